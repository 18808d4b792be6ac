"""Keeps drones apart by space: over the ground, so that no height and no time matters.

A sortie's footprint is all the ground that it may be above: its pad, its route, and the straight
way back from every point of it. So the separation holds at any RTL height and over any terrain.
"""

from collections.abc import Sequence

import numpy as np
import shapely

from dronetank.mission.frame import Floats, LocalFrame
from dronetank.mission.physics.outlines import Shape
from dronetank.mission.plan import Sortie
from dronetank.mission.together import APART_M

PLANNED_APART_M = APART_M + 5.0  # the rest is for GPS, gusts and a pad that is a little off

_ROUGH_M = 0.5  # a footprint's outline is simplified by this much
_BRAKING_LAG_S = 0.5  # a failsafe's braking takes about twice this to build up


def footprint(sortie: Sortie, frame: LocalFrame, braking_m_s2: float) -> Shape:
    """A failsafe first brakes straight ahead, which at a corner takes it off the route."""
    t_s = np.array(sortie.track.t_s)
    route = sortie.track.xyz(frame)[:, :2]
    velocity = np.gradient(route, t_s, axis=0)
    braking_s = np.hypot(*velocity.T) / (2 * braking_m_s2) + _BRAKING_LAG_S
    pad = frame.to_xy(sortie.home.lat, sortie.home.lon)
    halts = route + velocity * braking_s[:, None]
    return shapely.geometrycollections([*_fan(pad, route), *_fan(pad, halts)])


def _fan(pad: Floats, line: Floats) -> Shape:
    """The triangles between the pad and each leg of a line."""
    simple = shapely.simplify(shapely.linestrings(line), _ROUGH_M)
    corners = shapely.get_coordinates(simple)
    pads = np.broadcast_to(pad, corners[1:].shape)
    triangles = np.stack([corners[:-1], corners[1:], pads], axis=1)
    return shapely.convex_hull(shapely.multipoints(triangles))


class Separation:
    """Among some sorties, given by their indices. Each figure is worked out when first needed."""

    def __init__(self, sorties: Sequence[Sortie], frame: LocalFrame, braking_m_s2: float) -> None:
        self._sorties = sorties
        self._frame = frame
        self._braking_m_s2 = braking_m_s2
        self._footprints: dict[int, Shape] = {}
        self._apart_m: dict[tuple[int, int], float] = {}

    def apart_m(self, one: int, other: int) -> float:
        """The least distance over the ground, whatever fails."""
        pair = min(one, other), max(one, other)
        if pair not in self._apart_m:
            apart_m = self._footprint(one).distance(self._footprint(other))
            self._apart_m[pair] = max(0.0, apart_m - 2 * _ROUGH_M)
        return self._apart_m[pair]

    def may_fly_together(self, one: int, other: int) -> bool:
        """They keep apart, and call no sensor in common."""
        called = set(self._sorties[one].schedule.sensor)
        if not called.isdisjoint(self._sorties[other].schedule.sensor):
            return False
        return self.apart_m(one, other) >= PLANNED_APART_M

    def _footprint(self, index: int) -> Shape:
        if index not in self._footprints:
            sortie = self._sorties[index]
            self._footprints[index] = footprint(sortie, self._frame, self._braking_m_s2)
        return self._footprints[index]
