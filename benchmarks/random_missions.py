"""Missions of random legs, corners, holds, speeds and heights, of the kind that the planner emits."""

import numpy as np

from dronetank.mission.frame import LocalFrame
from dronetank.mission.items import MissionItem
from dronetank.mission.planning.trial import mission_items


def random_mission(seed: int, legs: int = 14) -> list[MissionItem]:
    """At a random place on Earth. It ends with a return from wherever it is."""
    rng = np.random.default_rng([45, seed])
    rows, heading = [[0.0, 0.0, rng.uniform(10, 50), 1.0, 0.0]], rng.uniform(0, 2 * np.pi)
    for _ in range(legs):
        x, y, z, held_s, speed_m_s = rows[-1]
        heading += rng.normal(0, 0.5) if rng.random() < 0.6 else rng.uniform(-np.pi, np.pi)
        length_m = 6 * 50 ** rng.random()
        z = float(np.clip(z + rng.normal(0, 0.1) * length_m, 10, 80)) if rng.random() < 0.25 else z
        speed_m_s = round(min(9.5, rng.uniform(3, 12)), 1) if held_s else speed_m_s
        hold_s = float(rng.integers(1, 8)) if rng.random() < 0.35 else 0.0
        rows.append([x + length_m * np.cos(heading), y + length_m * np.sin(heading), z, hold_s, speed_m_s])
    frame = LocalFrame(round(rng.uniform(-60, 60), 7), round(rng.uniform(-180, 180), 7))
    return mission_items(np.array(rows), frame, round(rng.uniform(0, 600)))
