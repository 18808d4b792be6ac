"""Flies random missions in ArduCopter SITL and compares them with the prediction. Run it once for each version."""

import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from dronetank.adapters.logs.reader import read_flights
from dronetank.adapters.missions.reader import read_mission
from dronetank.mission.frame import Floats, LocalFrame, resampled
from dronetank.mission.items import Mission, MissionItem
from dronetank.mission.physics.drone import Wind
from dronetank.mission.physics.predict import predict
from dronetank.mission.settings import Drone, Navigation
from dronetank.mission.settings.navigation import Firmware, firmware_for
from dronetank.sitl.flying import fly_mission
from dronetank.sitl.locate import version_of

from random_missions import random_mission
from results import publish, real_arducopter

RECORDED = Path(__file__).parents[1] / "tests/data/flights"
OTHER_LIMITS = {
    "speed_m_s": 8,
    "speed_up_m_s": 4,
    "speed_down_m_s": 2.5,
    "accel_m_s2": 1.5,
    "accel_z_m_s2": 2,
    "jerk_m_s3": 3,
    "radius_m": 5,
    "land_speed_m_s": 0.8,
}
# A made-up 12 kg quad that makes 20 m/s at 30 degrees. Its drag does not follow the model's law.
HEAVY = {
    "mass": 12,
    "diagonal_size": 0.9,
    "disc_area": 1.2,
    "mdrag_coef": 0.1,
    "refSpd": 20,
    "refAngle": 30,
    "refAlt": 300,
    "refCurrent": 110,
    "refBatRes": 0.002,
}
# Name, flights, their top speed, navigation keys, the drone's top airspeed, and SITL's airframe.
KINDS: list[tuple[str, int, float, dict[str, Any], float, dict[str, float] | None]] = [
    ("stock quad", 4, 9.5, {}, 10.6, None),
    ("stock quad, other limits", 2, 9.5, OTHER_LIMITS, 10.6, None),
    ("heavy quad at 15 m/s", 3, 15, {"speed_m_s": 15}, 20, HEAVY),
    ("the quad that `fly` makes for 15 m/s", 1, 15, {"speed_m_s": 15}, 16.7, None),
]

Errors = tuple[float, float, float]


def flown_track(log: Path, home: MissionItem) -> tuple[Floats, Floats, float]:
    """Times from the take-off item, metres from home, and the seconds until disarming."""
    (flight,), frame = read_flights(log), LocalFrame(home.lat, home.lon)
    assert flight.disarmed_s is not None
    start_s = flight.item_starts_s[1]
    fixes = np.array([(f.t_s - start_s, f.lat, f.lon, f.alt_m) for f in flight.fixes if f.t_s >= start_s])
    xyz = np.column_stack([frame.to_xy(fixes[:, 1], fixes[:, 2]), fixes[:, 3]])
    return fixes[:, 0], xyz, flight.disarmed_s - start_s


def errors(
    items: Mission, log: Path, wind: Wind = (0.0, 0.0), navigation: Navigation | None = None, drone: Drone | None = None
) -> Errors:
    """The flown seconds, the prediction's error as a share of them, and the RMS distance at equal times."""
    t_s, flown, flown_s = flown_track(log, items[0])
    prediction, frame = predict(items, navigation, drone, wind), LocalFrame(items[0].lat, items[0].lon)
    expected = np.column_stack([frame.to_xy(prediction.lat, prediction.lon), prediction.alt_m])
    misses_sq = ((resampled(prediction.t_s, expected, t_s) - flown) ** 2).sum(axis=1)
    return flown_s, prediction.duration_s / flown_s - 1, float(np.sqrt(misses_sq.mean()))


def recorded_errors(log: Path) -> Errors:
    """For a flight of the test data: those in the folder 4.6 hold their own mission, and the others are of 4.5."""
    wind = {"speeds-wind": (7, 20), "headwind": (5, 90)}.get(log.stem, (0, 0))
    if log.parent.name == "4.6":
        return errors(read_flights(log)[0].mission or (), log, wind, Navigation(firmware="4.6"))
    items = read_mission(log.with_name(log.stem.removesuffix("-wind") + ".waypoints")).items
    return errors(items, log, wind, Navigation(firmware="4.5"))


def firmware_of(simulator: Path) -> Firmware:
    if (version := version_of(simulator)) is None:
        sys.exit(f"{simulator}: does not say its version. Name the binary itself.")
    major, minor, _ = map(int, version.split("."))
    return firmware_for(major, minor)


def _fresh(simulator: Path, seed: int) -> Iterator[tuple[str, Errors]]:
    for name, count, speed_m_s, keys, top_m_s, frame in KINDS:
        navigation, drone = Navigation(firmware=firmware_of(simulator), **keys), Drone(top_airspeed_m_s=top_m_s)
        for _ in range(count):
            with tempfile.TemporaryDirectory() as folder:
                items, log = random_mission(seed, 12, speed_m_s), Path(folder) / "flight.tlog"
                fly_mission(items, log, simulator=simulator, navigation=navigation, drone=drone, frame=frame)
                yield f"{seed}: {name}", errors(items, log, navigation=navigation, drone=drone)
            seed += 1


def _publish(name: str, flights: Iterator[tuple[str, Errors]]) -> None:
    rows = [[what, f"{s:.0f} s", f"{100 * error:+.2f} %", f"{rms_m:.1f} m"] for what, (s, error, rms_m) in flights]
    publish(name, ["Flight", "Flown", "Duration error", "Position error (RMS)"], rows, page="motion")


def main(first_seed: int) -> None:
    logs = [*sorted(RECORDED.glob("*.tlog")), *sorted(RECORDED.glob("4.6/*.tlog"))]
    _publish("recorded", ((str(log.relative_to(RECORDED).with_suffix("")), recorded_errors(log)) for log in logs))
    simulator = real_arducopter()
    _publish(f"random-{firmware_of(simulator)}", _fresh(simulator, first_seed))


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 101)
