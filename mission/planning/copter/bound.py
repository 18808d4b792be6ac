"""The most weighted data that any flights on so many batteries could fetch."""

import math
from collections.abc import Sequence

import numpy as np

from dronetank.mission.physics.radio import pooled
from dronetank.mission.planning.area import Area
from dronetank.solver.bound import best_floors, bound_by_time, most_slots, sortie_bound

_MOST_FOR_RINGS = 8  # batteries or homes; with more, the bound by time alone is used


def upper_bound(areas: Sequence[Area], batteries: int) -> float:
    """Each flight may start from any of these areas' homes."""
    full = areas[0].table.full
    link = areas[0].link
    if link.burst_s > link.duty:  # several sensors may send in one slot
        link = pooled(link, len(full))._replace(burst_s=math.inf)
    envelopes = {area: area.envelope() for area in areas}
    floors = np.full(len(full), math.inf)
    for area, envelope in envelopes.items():
        best = best_floors(area.sensors(full), envelope, link)
        floors[area.near] = np.minimum(floors[area.near], best)
    slots = batteries * max(map(most_slots, envelopes.values()))
    by_time = bound_by_time(full, floors, link, slots)
    if max(batteries, len(areas)) > _MOST_FOR_RINGS:
        return by_time
    by_rings = max(sortie_bound(area.sensors(full), envelopes[area], link) for area in areas)
    return min(by_time, batteries * by_rings)
