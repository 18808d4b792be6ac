"""The joint search beside the first release: `search.py OLD_PYTHON sites|batteries|heights|speed [EFFORT]`.

OLD_PYTHON has commit 2aa09fe installed. EFFORT is that of the references for `sites`, by default 50. Those take long,
so they are kept in build/references.json; delete it after changing the search.
"""

import json
import math
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

import dronetank
from dronetank.mission.physics.radio import link_for
from dronetank.mission.planning.aircraft import Aircraft
from dronetank.solver.link import floors_mw, full_power

from planning import planned, tidy
from results import publish
from sites import SEVERAL_SORTIES, TWENTY_SITES, Recipe, write_geojson

REFERENCES = Path(__file__).parents[1] / "build" / "references.json"
SEEDS = 5


def _job(recipe: Recipe, folder: Path) -> tuple[Path, list[tuple[float, float]]]:
    return write_geojson(recipe.site(), folder / f"{recipe.name}.geojson"), recipe.homes()


def _reference(recipe: Recipe, folder: Path, python: str | None, effort: float) -> float:
    known = json.loads(REFERENCES.read_text()) if REFERENCES.exists() else {}
    key = f"{recipe} {'old' if python else 'new'} {effort:g}"
    if key not in known:
        found = planned(*_job(recipe, folder), python, drone={"battery_wh": recipe.battery_wh}, effort=effort)
        known[key] = found.weighted
        REFERENCES.parent.mkdir(exist_ok=True)
        REFERENCES.write_text(json.dumps(known, indent=1))
    return float(known[key])


def sites(old_python: str, folder: Path, effort: float = 50) -> None:
    rows, figures = [], []
    for recipe in TWENTY_SITES:
        job, drone = _job(recipe, folder), {"battery_wh": recipe.battery_wh}
        seeds = [planned(*job, drone=drone, seed=seed) for seed in range(SEEDS)]
        values, old = [found.weighted for found in seeds], _reference(recipe, folder, old_python, 1)
        best = max(*values, *(_reference(recipe, folder, python, effort) for python in (None, old_python)))
        figures.append([old / best, values[0] / best, np.ptp(values) / max(values), values[0] / seeds[0].bound])
        rows.append([recipe.name, f"{best / 1e6:,.0f}", *(f"{100 * share:.1f} %" for share in figures[-1])])
        print(*rows[-1], file=sys.stderr)
    rows.append(["**mean**", "", *(f"**{100 * share:.1f} %**" for share in np.mean(figures, axis=0))])
    header = [
        "Site",
        f"Best MB, with effort {effort:g}",
        "First release",
        "Now",
        "Five seeds differ by",
        "Of the bound",
    ]
    publish("sites", header, rows, page="search")


def with_stops(recipe: Recipe) -> int:
    """The batteries that PyVRP needs with a stop above each sensor, at top speed and with the same ends."""
    from pyvrp import Model
    from pyvrp.stop import MaxIterations

    settings = dronetank.Settings(**tidy(drone={"battery_wh": recipe.battery_wh}))
    aircraft, link = Aircraft(settings, 0.0), link_for(settings)
    speed_m_s, watts = aircraft.course.top_speed_m_s, aircraft.airframe.power_w
    per_second = full_power(floors_mw(np.array([0.0, 0.0, settings.flight.altitude_m]), link), link)[0]
    stop_s = speed_m_s / settings.navigation.accel_m_s2 + settings.navigation.accel_m_s2 / settings.navigation.jerk_m_s3
    model = Model()
    places = [model.add_location(x, y) for x, y in [(0.0, 0.0), *recipe.xy().tolist()]]
    model.add_depot(places[0])
    for place, sensor in zip(places[1:], recipe.site().sensors, strict=True):
        model.add_client(place, service_duration=int(watts[0] * math.ceil(1e6 * (sensor.data_mb or 0) / per_second)))
    for here in places:
        for there in places:
            apart_m = math.hypot(here.x - there.x, here.y - there.y)
            leg_s = max(apart_m / speed_m_s, 0.0) + stop_s * min(1.0, apart_m / (speed_m_s * stop_s)) ** (1 / 3)
            joules = int(np.polyval(watts[::-1], speed_m_s) * leg_s)
            model.add_edge(here, there, joules, joules)
    room_j = int(aircraft.budget_j - aircraft.course.vertical_j)
    model.add_vehicle_type(recipe.count, fixed_cost=room_j, shift_duration=room_j)
    result = model.solve(MaxIterations(2000), seed=1, display=False)
    assert result.is_feasible()
    return result.best.num_routes()


def batteries(old_python: str, folder: Path) -> None:
    rows = []
    for recipe in SEVERAL_SORTIES:
        job, drone = _job(recipe, folder), {"battery_wh": recipe.battery_wh}
        waiting = 1e6 * sum(sensor.data_mb or 0.0 for sensor in recipe.site().sensors)
        auto, old = (planned(*job, python, drone=drone, sorties="auto") for python in (None, old_python))
        count = len(auto.energies_wh)
        fewer = planned(*job, drone=drone, sorties=count - 1).weighted if count > 1 else 0.0
        used = f"{min(auto.energies_wh):.0f} to {max(auto.energies_wh):.0f} Wh"
        shares = (f"{100 * data / waiting:.2f} %" for data in (auto.weighted, fewer))
        rows.append([recipe.name, len(old.energies_wh), with_stops(recipe), count, used, *shares])
        print(*rows[-1], file=sys.stderr)
    header = ["Site", "First release", "PyVRP with stops", "`auto`", "Its sorties", "It fetches", "One fewer fetches"]
    publish("batteries", header, rows, page="search")


def heights(old_python: str, folder: Path) -> None:
    rows = []
    for recipe, radio, tallest_m in zip(
        TWENTY_SITES[1::4], [{}, {}, {"antenna": "whip"}, {"ground": "urban"}, {}], [0, 0, 0, 0, 24], strict=True
    ):
        job, values = _job(recipe._replace(tallest_m=tallest_m), folder), []
        for low_m, high_m in ((15, 15), (30, 30), (15, 30))[tallest_m > 10 :]:
            flight = {"altitude_m": high_m, "lowest_altitude_m": low_m if low_m < high_m else None}
            values.append(planned(*job, drone={"battery_wh": recipe.battery_wh}, radio=radio, flight=flight).weighted)
        name = ", ".join([recipe.name, *radio.values(), *[f"masts up to {tallest_m} m"] * (tallest_m > 0)])
        megabytes = [*["too low"] * (3 - len(values)), *(f"{value / 1e6:,.0f}" for value in values)]
        rows.append([name, *megabytes, f"{100 * values[-1] / max(values[:-1]):.1f} %"])
        print(*rows[-1], file=sys.stderr)
    publish("heights", ["Site", "15 m", "30 m", "15 to 30 m", "Of the better"], rows, page="search")


def _command(python: str, file: Path, settings: Path | None, cache: Path | None = None) -> tuple[float, float, float]:
    """The seconds, processor seconds and data of the whole `plan` command."""
    words = [python, "-m", "dronetank", "plan", file, "-o", tempfile.mkdtemp(dir=file.parent), "--json"]
    before, began_s = os.times(), time.perf_counter()
    environment = os.environ | ({"NUMBA_CACHE_DIR": str(cache)} if cache else {})
    words += ["--config", settings] if settings else []
    output = subprocess.check_output(words, env=environment, cwd=file.parent)
    cpu_s = sum(os.times()[2:4]) - sum(before[2:4])
    return time.perf_counter() - began_s, cpu_s, json.loads(output)["weighted"]


def speed(old_python: str, folder: Path) -> None:
    settings, rows = folder / "tidy.toml", []
    settings.write_text("".join(f"{a}.{b} = {value!r}\n" for a, keys in tidy().items() for b, value in keys.items()))
    for name, count, config, fresh in (
        ("First run, with compiling", 8, settings, True),
        ("100 sensors, with the defaults", 100, None, False),
        ("1,000 sensors", 1000, settings, False),
        ("10,000 sensors", 10_000, settings, False),
    ):
        file = write_geojson(Recipe("copter", count, 2500, 40, 2000 / count, 100).site(), folder / "site.geojson")
        if count == 100:  # the first large site compiles a few more functions
            for python in (old_python, sys.executable):
                _command(python, file, None)
        old = _command(old_python, file, None, folder / "old" if fresh else None)
        new = _command(sys.executable, file, config, folder / "new" if fresh else None)
        times = (f"{took_s:.0f} s ({cpu_s:.0f} s)" for took_s, cpu_s, _ in (old, new))
        rows.append([name, *times, f"{old[0] / new[0]:.1f}", f"{100 * new[2] / old[2]:.1f} %" if config else ""])
        print(*rows[-1], file=sys.stderr)
    publish("speed", ["Command", "First release", "Now", "Times faster", "Data"], rows, page="search")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        benchmark = {"sites": sites, "batteries": batteries, "heights": heights, "speed": speed}[sys.argv[2]]
        benchmark(sys.argv[1], Path(scratch), *map(float, sys.argv[3:]))
