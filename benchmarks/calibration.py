"""Calibration against real flights and against known curves: python benchmarks/calibration.py FOLDER

FOLDER holds other people's files, which docs/benchmarks/calibration.md names with their sources:
hardware/*.tlog with a .waypoints beside each, hardware/vehicle.param, and m100-power.csv.
"""

import csv
import math
import sys
import tempfile
from collections import defaultdict
from pathlib import Path

import numpy as np

sys.path.append(str(Path(__file__).parents[1] / "tests"))

from dronetank.adapters.logs.reader import read_flights
from dronetank.adapters.missions.reader import read_mission
from dronetank.adapters.store.parameters import read_parameters
from dronetank.adapters.store.settings_file import load_settings
from dronetank.calibrating import calibrate
from dronetank.mission.flight import Flight
from dronetank.mission.flying.battery import draw
from dronetank.mission.flying.calibration.curve import fit_curve
from dronetank.mission.flying.calibration.seconds import Seconds, airborne_seconds
from dronetank.mission.physics.power import level_w
from dronetank.mission.physics.predict import predict
from dronetank.mission.settings import Settings
from support.known_drone import KnownDrone, hexacopter_w, known_flight, rising_w, rotor_theory_w

from results import publish

PAGE = "calibration"
DRAWS = 10


def off(predicted: float, true: float) -> str:
    return f"{100 * (predicted / true - 1):+.1f} %"


def hovering_w(flight: Flight) -> float:
    """What a pilot would read off the log: the mean power while the copter stood still in the air."""
    seconds = airborne_seconds(flight, draw(flight))
    level_m_s, up_m_s = np.hypot(*seconds.velocity_m_s[:, :2].T), seconds.velocity_m_s[:, 2]
    return float(np.nanmean(seconds.watts[(level_m_s < 0.5) & (np.abs(up_m_s) < 0.2)]))


def hardware(folder: Path, scratch: Path) -> None:
    logs, parameters = sorted(folder.glob("*.tlog")), read_parameters(folder / "vehicle.param")
    rows = []
    for log, other in zip(logs, logs[::-1], strict=True):
        (flight,) = read_flights(log)
        used_wh, flown_s = draw(flight).used_wh, flight.disarmed_s - flight.item_starts_s[1]
        calibrate(other, output=(file := scratch / f"{other.stem}.toml"))
        hover = {"hover_power_w": round(hovering_w(flight))}
        ways: dict[str, Settings] = {
            "Calibrated on the other log": load_settings(file),
            "The same, with `--params`": load_settings(file, parameters=parameters),
            f"Only {hover['hover_power_w']} W in hover": load_settings(None, {"drone": hover}),
            "The same, with `--params` ": load_settings(None, {"drone": hover}, parameters=parameters),
            "The same, with a saving of 17 %": load_settings(
                None, {"drone": hover | {"cruise_saving_percent": 17}}, parameters=parameters
            ),
        }
        name = f"{log.stem}: {used_wh:.1f} Wh, {flown_s:.0f} s"
        for way, settings in ways.items():
            predicted = predict(read_mission(log.with_suffix(".waypoints")).items, settings.navigation, settings.drone)
            rows.append([name, way.strip(), off(predicted.energy_wh, used_wh), off(predicted.duration_s, flown_s)])
            name = ""
    publish("hardware", ["Flight", "Settings", "Energy", "Duration"], rows, page=PAGE)


def m100(file: Path) -> None:
    """The table has means of level seconds, without heading or attitude, so the air is taken to be still."""
    by_payload = defaultdict(list)
    with file.open(newline="") as opened:
        for row in csv.DictReader(opened):
            second = [float(row[key]) for key in ("bin", "ground_m_s", "power_w")]
            by_payload[float(row["payload"])] += [second] * int(row["seconds"])
    rows = []
    for payload_g, seconds in sorted(by_payload.items()):
        bins, speeds_m_s, watts = np.array(seconds).T
        if 10 not in bins:
            continue
        slow = bins <= 8
        zeros = np.zeros((slow.sum(), 3))
        velocity = speeds_m_s[slow, None] * (1, 0, 0)
        table = Seconds(zeros[:, 0], velocity, zeros, zeros[:, :2], zeros[:, :2], watts[slow])
        drone = fit_curve([table], [np.zeros(2)]).drone
        misses = [off(level_w(drone, speeds_m_s[bins == v]).mean(), watts[bins == v].mean()) for v in (0, 4, 8, 10, 12)]
        rows.append([f"{payload_g:g} g", f"{drone.cruise_saving_percent:.1f} %", *misses])
    header = ["Payload", "Saving found", "Hover", "4 m/s", "8 m/s", "10 m/s, not fitted", "12 m/s, not fitted"]
    publish("m100", header, rows, page=PAGE)


def known_curves(scratch: Path) -> None:
    curves = {"Hexacopter": hexacopter_w, "Rotor theory": rotor_theory_w, "Only rising": rising_w}
    rows = []
    for (name, true_w), attitude in ((curve, attitude) for attitude in (True, False) for curve in curves.items()):
        drone, curve_misses, wind_misses, tops_m_s, hovers = KnownDrone(true_w), [], [], [], []
        for seed in range(DRAWS):
            random = np.random.default_rng(seed)
            wind = random.uniform(3, 6), random.uniform(0, 360)
            (log := scratch / "known.tlog").write_bytes(known_flight(drone, wind=wind, seed=seed, attitude=attitude))
            found = calibrate(log)
            fitted, air = found.settings.drone, found.flights[0].wind
            flown = np.linspace(found.curve.slowest_m_s, fitted.fastest_flown_m_s, 30)
            curve_misses.append(100 * np.abs(level_w(fitted, flown) / true_w(flown) - 1))
            true_air = -wind[0] * np.array([math.sin(math.radians(wind[1])), math.cos(math.radians(wind[1]))])
            wind_misses.append(np.linalg.norm(true_air - (air.velocity_m_s if air else 0)))
            tops_m_s.append(fitted.top_airspeed_m_s)
            hovers.append((fitted.hover_w, abs(fitted.hover_w - true_w(0.0)) <= found.findings[0].error))
        rows.append(
            [
                name,
                "yes" if attitude else "no",
                f"{np.mean(curve_misses):.1f} %, {np.max(curve_misses):.1f} %",
                f"{off(min(hovers)[0], true_w(0.0))} to {off(max(hovers)[0], true_w(0.0))}",
                f"{sum(covered for _, covered in hovers)} of {DRAWS}",
                f"{max(wind_misses):.1f} m/s",
                f"{min(tops_m_s):g} to {max(tops_m_s):g} m/s",
            ]
        )
    header = ["True curve", "Attitude logged", "Miss at the speeds flown: mean, worst"]
    header += ["Hover", "Hover within its stated error", "Worst miss of the wind", "Top airspeed, truly 18 m/s"]
    publish("known", header, rows, page=PAGE)


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    with tempfile.TemporaryDirectory() as scratch:
        hardware(Path(sys.argv[1]) / "hardware", Path(scratch))
        m100(Path(sys.argv[1]) / "m100-power.csv")
        known_curves(Path(scratch))
