"""Fewer stops and less driving for the same sorties.

The planner launches each sortie from wherever suits its battery best. Here the sorties are taken
as they are, and the stops are moved, merged and dropped while that shortens the day.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import shapely

from dronetank.mission.crew.driving import Straight
from dronetank.mission.frame import Floats, LocalFrame
from dronetank.mission.plan import Sortie

_SIGHT_MARGIN_M = 6.0  # the planner keeps this far inside the limit on distance
_ROUGH_M = 5.0  # a route is simplified by this much
_WORTH_S = 1.0  # a change must save this much


class Prices(NamedTuple):
    """In seconds of the day."""

    stop_s: float
    driven_s_per_m: float
    flown_s_per_m: float


def detours_m(sortie: Sortie, frame: LocalFrame, places: Floats, sight_m: float) -> Floats:
    """How much longer the sortie would be from each of these places; infinite if out of sight."""
    home = frame.to_xy(sortie.home.lat, sortie.home.lon)
    points = frame.to_xy([w.lat for w in sortie.waypoints], [w.lon for w in sortie.waypoints])
    ring = shapely.linestrings(np.vstack([points, points[0]]))
    ring = shapely.get_coordinates(shapely.simplify(ring, _ROUGH_M))
    away_m = np.linalg.norm(np.vstack([home, places])[:, None] - ring, axis=2)
    added_m = (away_m[:, :-1] + away_m[:, 1:] - np.hypot(*np.diff(ring, axis=0).T)).min(axis=1)
    farthest_m = away_m.max(axis=1)
    in_sight = farthest_m[1:] <= max(sight_m - _SIGHT_MARGIN_M, farthest_m[0] + 1e-6)
    return np.where(in_sight, np.maximum(0.0, added_m[1:] - added_m[0]), np.inf)


def fewer_stops(
    places: Floats,
    used: Sequence[int],
    longer_m: Floats,
    driving: Straight,
    prices: Prices,
) -> list[int]:
    """Indices into `places`, in driving order like `used`. `longer_m` is from `detours_m`."""
    way = list(used)
    flown_s = prices.flown_s_per_m * longer_m
    is_settled = False
    while not is_settled:
        is_settled = True
        for stop in list(way):
            others = [other for other in way if other != stop]
            from_others_s = flown_s[:, others].min(axis=1, initial=np.inf)
            added_m, positions = _insertions(places, others, driving)
            with_s = np.minimum(flown_s, from_others_s[:, None]).sum(axis=0)
            with_s += prices.stop_s + prices.driven_s_per_m * added_m
            best = int(with_s.argmin())
            if from_others_s.sum() <= with_s[best]:
                way = others
            elif with_s[best] < with_s[stop] - _WORTH_S:
                way = [*others[: positions[best]], best, *others[positions[best] :]]
            else:
                continue
            is_settled = False
    return list(dict.fromkeys(way))


def overhead_s(stops: Floats, driving: Straight, prices: Prices) -> float:
    """Of stopping at these places in turn."""
    driven_m = np.trace(driving.metres(stops, stops), offset=1)
    return float(prices.stop_s * len(stops) + prices.driven_s_per_m * driven_m)


def _insertions(places: Floats, way: list[int], driving: Straight) -> tuple[Floats, list[int]]:
    """For each place, the least driving that it adds to the way, and its position in it then."""
    if not way:
        return np.zeros(len(places)), [0] * len(places)
    metres = driving.metres(places[way], places)
    legs_m = metres[np.arange(len(way) - 1), way[1:]]
    added_m = np.vstack([metres[0], metres[:-1] + metres[1:] - legs_m[:, None], metres[-1]])
    return added_m.min(axis=0), added_m.argmin(axis=0).tolist()
