"""Flies random missions in ArduCopter SITL and compares them with the prediction."""

import sys
import tempfile
from pathlib import Path

import numpy as np

from dronetank.adapters.logs.reader import read_flights
from dronetank.mission.frame import LocalFrame, resampled
from dronetank.mission.items import Mission
from dronetank.mission.physics.drone import Wind
from dronetank.mission.physics.predict import predict
from dronetank.mission.settings import Navigation
from dronetank.sitl.flying import fly_mission

from random_missions import random_mission
from results import publish, real_arducopter

BRISK = Navigation(
    speed_m_s=8,
    speed_up_m_s=4,
    speed_down_m_s=2.5,
    accel_m_s2=1.5,
    accel_z_m_s2=2,
    jerk_m_s3=3,
    radius_m=5,
    land_speed_m_s=0.8,
)


def errors(
    items: Mission, log: Path, wind: Wind = (0.0, 0.0), navigation: Navigation | None = None
) -> tuple[float, float, float]:
    """The flown seconds, the prediction's error as a share of them, and the RMS distance at equal times."""
    (flight,), frame = read_flights(log), LocalFrame(items[0].lat, items[0].lon)
    assert flight.disarmed_s is not None
    start_s, prediction = flight.item_starts_s[1], predict(items, navigation, wind=wind)
    fixes = np.array([(f.t_s - start_s, f.lat, f.lon, f.alt_m) for f in flight.fixes if f.t_s >= start_s])
    expected = np.column_stack([frame.to_xy(prediction.lat, prediction.lon), prediction.alt_m])
    flown = np.column_stack([frame.to_xy(fixes[:, 1], fixes[:, 2]), fixes[:, 3]])
    misses_sq = ((resampled(prediction.t_s, expected, fixes[:, 0]) - flown) ** 2).sum(axis=1)
    flown_s = flight.disarmed_s - start_s
    return flown_s, prediction.duration_s / flown_s - 1, float(np.sqrt(misses_sq.mean()))


def main(first_seed: int) -> None:
    from dronetank.adapters.missions.reader import read_mission

    rows, simulator = [], real_arducopter()
    for log in sorted((Path(__file__).parents[1] / "tests/data/flights").glob("*.tlog")):
        items = read_mission(log.with_name(log.stem.removesuffix("-wind") + ".waypoints")).items
        rows.append((f"recorded: {log.stem}", *errors(items, log, (7, 20) if "wind" in log.stem else (0, 0))))
    with tempfile.TemporaryDirectory() as folder:
        for seed in range(first_seed, first_seed + 8):
            items, log = random_mission(seed), Path(folder) / "flight.tlog"
            navigation = BRISK if seed >= first_seed + 5 else None
            fly_mission(items, log, simulator=simulator, navigation=navigation)
            rows.append(
                (
                    f"random {seed}{', other limits' * bool(navigation)}",
                    *errors(items, log, navigation=navigation),
                )
            )
    publish(
        "motion",
        ["Flight", "Flown", "Duration error", "Position error (RMS)"],
        [[name, f"{flown_s:.0f} s", f"{100 * error:+.2f} %", f"{rms_m:.1f} m"] for name, flown_s, error, rms_m in rows],
    )


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 1)
