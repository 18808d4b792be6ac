"""The shortest way through the air between walls: A* from corner to corner."""

import heapq
import math

import numpy as np
import shapely

from dronetank.mission.frame import Floats
from dronetank.mission.physics.outlines import Shape

_MOST_LEGS = 400  # tried from one corner, the shortest first, unless that finds no way at all
_BESIDE = 4  # this many of the nearest corners are always tried, since a way may start right at a wall


def _cross(first: Floats, second: Floats) -> Floats:
    return first[:, 0] * second[:, 1] - first[:, 1] * second[:, 0]


class Detours:
    """Legs stay inside `air`, and turn at the corners of `open_air`, which lies a little further from the walls.

    What can be seen from a corner is worked out only when a search gets there, so most corners cost nothing.
    """

    def __init__(self, air: Shape, open_air: Shape) -> None:
        self._air = air
        shapely.prepare(air)
        rings = [shapely.get_coordinates(ring)[:-1] for ring in shapely.get_rings(shapely.orient_polygons(open_air))]
        corners = np.vstack(rings)
        back, on = (np.vstack([np.roll(ring, by, axis=0) for ring in rings]) - corners for by in (1, -1))
        juts = _cross(back, on) > 0  # a shortest way turns only at corners that jut into the air
        self._corners, self._sides = corners[juts], (back[juts], on[juts])
        self._legs: dict[tuple[int, int], list[tuple[int, float]]] = {}

    def lengths_m(self, starts: Floats, ends: Floats) -> Floats:
        """The lengths of these legs; infinite for those that are not clear."""
        starts, ends = np.broadcast_arrays(starts, ends)
        clear = shapely.contains_properly(self._air, shapely.linestrings(np.stack([starts, ends], axis=1)))
        return np.where(clear, np.hypot(*(ends - starts).T), math.inf)

    def way(self, start: Floats, end: Floats) -> Floats:
        """The corners to turn at; none if there is no way."""
        way: list[int] = []
        if shapely.contains_xy(self._air, [start[0], end[0]], [start[1], end[1]]).all():
            way = self._search(start, end, _MOST_LEGS) or self._search(start, end, len(self._corners))
        return self._corners[way]

    def way_m(self, start: Floats, end: Floats) -> float:
        """The length of the shortest way."""
        if math.isfinite(straight_m := float(self.lengths_m(start[None], end)[0])):
            return straight_m
        way = np.vstack([start, self.way(start, end), end])
        return float(self.lengths_m(way[:-1], way[1:]).sum())

    def _search(self, start: Floats, end: Floats, most: int) -> list[int]:
        to_end_m = np.hypot(*(self._corners - end).T)
        queue = [(leg_m + to_end_m[to], leg_m, to, -1) for to, leg_m in self._legs_from(start, None, most)]
        heapq.heapify(queue)
        came_from: dict[int, int] = {}
        while queue:
            _, flown_m, corner, before = heapq.heappop(queue)
            if corner in came_from:
                continue
            came_from[corner] = before
            if math.isfinite(self.lengths_m(self._corners[[corner]], end)[0]):
                way = [corner]
                while came_from[way[-1]] >= 0:
                    way.append(came_from[way[-1]])
                return way[::-1]
            if (corner, most) not in self._legs:
                self._legs[corner, most] = self._legs_from(self._corners[corner], corner, most)
            for to, leg_m in self._legs[corner, most]:
                heapq.heappush(queue, (flown_m + leg_m + to_end_m[to], flown_m + leg_m, to, corner))
        return []

    def _legs_from(self, place: Floats, corner: int | None, most: int) -> list[tuple[int, float]]:
        """The corners in sight, and how far they are. A leg of a shortest way only grazes the corners at its ends."""
        steps = self._corners - place
        away_m = np.hypot(*steps.T)
        back, on = self._sides
        grazes = _cross(steps, back) * _cross(steps, on) > -1e-3
        if corner is None:
            grazes[np.argsort(away_m)[:_BESIDE]] = True
        else:
            grazes &= _cross(steps, back[[corner]]) * _cross(steps, on[[corner]]) > -1e-3
        tried = np.flatnonzero(grazes)
        if len(tried) > most:
            tried = tried[np.argpartition(away_m[tried], most)[:most]]
        tried = tried[np.isfinite(self.lengths_m(place, self._corners[tried]))]
        return list(zip(tried.tolist(), away_m[tried].tolist(), strict=True))
