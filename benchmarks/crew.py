"""A crew's day. `python benchmarks/crew.py [drones] [fleets] [line] [long]` runs those tables, or all."""

import json
import os
import pty
import re
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import shapely

from dronetank.mission.errors import DroneTankError
from dronetank.mission.plan import Plan

from crew_sites import FRAME, home, random_fleet, ten_sites, towers
from fleet_geometry import breaches
from results import publish
from sites import write_geojson

FLEETS = 200
SPACINGS = (6, 8, 10, 11, 12, 13, 14, 16, 20)  # launch points along 28 km


def minutes(seconds: float) -> str:
    return f"{seconds / 60:.0f}"


def least_day_s(alone: Plan, drones: int) -> float:
    """One drone's flights and changes of pack, shared evenly, after one setting up and with no driving."""
    crew = alone.settings.crew
    busy_s = sum(sortie.duration_s + 60 * crew.change_min for sortie in alone.sorties)
    return 60 * (crew.setup_min - crew.change_min) + busy_s / drones


def drones() -> None:
    rows = []
    figures = []
    for field in ten_sites():
        one = field.plan()
        three = field.plan(crew={"drones": 3})
        expected = three.forecast.steered.data.mean / one.forecast.steered.data.mean
        figures.append([one.day_s / three.day_s, one.day_s / least_day_s(one, 3), three.data / one.data, expected])
        sorties = f"{len(one.sorties)} / {len(three.sorties)}"
        rows.append([field.site.name, sorties, f"{minutes(one.day_s)} / {minutes(three.day_s)}"])
        print(*rows[-1], *np.round(figures[-1], 3), flush=True)
    rows.append(["**Mean**", "", ""])
    for row, (sooner, most, data, expected) in zip(rows, [*figures, np.mean(figures, axis=0)], strict=True):
        row += [f"{sooner:.2f}", f"{most:.2f}", f"{100 * data:.1f} %", f"{100 * expected:.1f} %"]
    header = ["Site", "Sorties, 1 / 3 drones", "Day, min", "Times sooner", "Flying time allows", "Data", "Forecast"]
    publish("drones", header, rows, "crew")


def fleets() -> None:
    totals = np.zeros(3, int)
    seed = 0
    while totals[0] < FLEETS:
        seed += 1
        try:
            plan = random_fleet(seed).plan()
        except DroneTankError as error:
            print(seed, "refused:", error)
            continue
        stored = plan.model_dump()
        rtl_alt_m = dict(enumerate(np.random.default_rng(seed).uniform(0, 100, plan.drones), 1))
        found = breaches(stored, rtl_alt_m)
        totals += 1, plan.drones > 1, bool(found)
        print(seed, plan.drones, "of", plan.settings.crew.drones, "drones; breaches:", found, flush=True)
    header = ["Fleets", "Flown by several drones", "With a breach"]
    publish("fleets", header, [totals], "crew")


def line() -> None:
    """The least driving through stops on one road is the stretch between the outer two."""
    field = towers(28_000, 80, 20, seed=0)
    field = field._replace(settings={"flight": {"altitude_m": 55}, "sensors": {"energy_j": 500}})
    road = shapely.LineString(field.roads[0])
    ours = field.plan()
    stops = shapely.points(FRAME.to_xy([s.lat for s in ours.stops], [s.lon for s in ours.stops]))
    least_m = np.ptp(road.project(stops))
    evenly = []
    for points in SPACINGS:
        places = road.interpolate((np.arange(points) + 0.5) / points, normalized=True)
        homes = tuple(home(*place) for place in shapely.get_coordinates(places))
        plan = field._replace(homes=homes, roads=()).plan()
        print(points, "points:", len(plan.sorties), "sorties,", plan.data / ours.data, flush=True)
        evenly += [plan] * (plan.data >= 0.999 * ours.data)
    best = min(evenly, key=lambda plan: (len(plan.sorties), plan.day_s))
    days = [f"{len(plan.sorties)} from {len(plan.stops)} stops, {minutes(plan.day_s)} min" for plan in (ours, best)]
    row = [f"{ours.drive_m / 1000:.1f}", f"{least_m / 1000:.1f}", *days]
    header = ["Driven, km", "Least, km", "Batteries with --road", "With the best even spacing"]
    publish("line", header, [row], "crew")


def long() -> None:
    """The whole command, on a terminal, so that it shows its progress."""
    field = towers(100_000, 1000, 20, seed=0)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        lat, lon = FRAME.to_degrees(field.roads[0])
        road = folder / "road.geojson"
        road.write_text(shapely.to_geojson(shapely.linestrings(lon, lat)))
        sensors = write_geojson(field.site, folder / "towers.geojson")
        command = [
            sys.executable,
            "-m",
            "dronetank",
            "plan",
            sensors,
            "--road",
            road,
            "--drones",
            "3",
            "-o",
            folder / "out",
        ]
        screen, terminal = pty.openpty()
        began_s = time.monotonic()
        process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=terminal)
        os.close(terminal)
        shown = b""
        try:
            while part := os.read(screen, 4096):
                shown += part
        except OSError:  # how Linux says that the terminal was closed
            pass
        usage = os.wait4(process.pid, 0)[2]
        wall_s = time.monotonic() - began_s
        plan = json.loads((folder / "out" / "plan.json").read_text())
    row = [f"{wall_s:.0f}", f"{usage.ru_utime + usage.ru_stime:.0f}", f"{usage.ru_maxrss / 1024:.0f}"]
    row += [len(set(re.findall(rb"\d+ ?%", shown))), len(plan["sorties"]), len(plan["stops"]), minutes(plan["day_s"])]
    row.append(f"{100 * plan['data'] / sum(sensor['waiting'] for sensor in plan['sensors']):.1f} %")
    header = ["Seconds", "Of processor", "MB", "Steps of progress", "Sorties", "Stops", "Day, min", "Data"]
    publish("long", header, [row], "crew")


if __name__ == "__main__":
    tables = {table.__name__: table for table in (drones, fleets, line, long)}
    for chosen in sys.argv[1:] or tables:
        tables[chosen]()
