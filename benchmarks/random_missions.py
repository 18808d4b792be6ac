"""Missions of random legs, corners, holds, speeds and slopes, of the kind that the planner emits."""

import numpy as np

from dronetank.mission.frame import LocalFrame
from dronetank.mission.items import MissionItem, land_item
from dronetank.mission.planning.predicted import mission_items


def random_mission(seed: int, legs: int = 14, top_speed_m_s: float = 9.5) -> list[MissionItem]:
    """At a random place on Earth. Half the legs slope, by up to about 1 in 2. It comes back and lands at home."""
    rng = np.random.default_rng([45, seed])
    rows, heading = [[0.0, 0.0, rng.uniform(10, 50), 1.0, 0.0]], rng.uniform(0, 2 * np.pi)
    for _ in range(legs):
        x, y, z, held_s, speed_m_s = rows[-1]
        heading += rng.normal(0, 0.5) if rng.random() < 0.6 else rng.uniform(-np.pi, np.pi)
        length_m = 6 * (5.3 * top_speed_m_s) ** rng.random()
        z = float(np.clip(z + rng.normal(0, 0.25) * length_m, 10, 100)) if rng.random() < 0.5 else z
        speed_m_s = round(top_speed_m_s * min(1.0, rng.uniform(0.3, 1.5)), 1) if held_s else speed_m_s
        hold_s = float(rng.integers(1, 8)) if rng.random() < 0.3 else 0.0
        rows.append([x + length_m * np.cos(heading), y + length_m * np.sin(heading), z, hold_s, speed_m_s])
    rows.append([0.0, 0.0, rows[0][2], 0.0, rows[-1][4]])
    frame = LocalFrame(round(rng.uniform(-60, 60), 7), round(rng.uniform(-180, 180), 7))
    items = mission_items(np.array(rows), frame, round(rng.uniform(0, 600)))
    return [*items[:-1], land_item(items[0])]
