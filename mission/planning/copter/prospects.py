"""A rough view of what each sensor still has to give, and from which launch point. It steers the sorties."""

import math
from collections.abc import Sequence

import numpy as np

from dronetank.mission.frame import Floats
from dronetank.mission.planning.area import Area
from dronetank.mission.planning.roster import Roster
from dronetank.solver.link import connect_mj, full_power
from dronetank.solver.schedule.passes import affordable_floors
from dronetank.solver.sensors import Sensors

CRUMB = 1e-6  # of the data: not worth a flight
_NEARLY_BEST_FLOOR = 1.2
_URGENCY_FALL = 8.0
# Sensors of other launch points count this much, if they are not much farther from this one.
_NEIGHBOURS_URGENCY, _NEIGHBOUR_SHARE_OF_RANGE = 0.1, 0.15


class Prospects:
    """Each sensor belongs to its nearest launch point, `base`."""

    def __init__(self, roster: Roster, areas: Sequence[Area]) -> None:
        self.full, self.areas, count = roster.full, areas, len(roster.sensors)
        self.base, self.trip_m = np.zeros(count, int), np.full(count, math.inf)
        self._floors = np.full(count, math.inf)
        for number, area in enumerate(areas):
            trip_m = np.hypot(*area.spots.T)
            nearer = (trip_m < self.trip_m[area.near]) & np.isfinite(area.floors)
            own = area.near[nearer]
            self.base[own], self.trip_m[own], self._floors[own] = (number, trip_m[nearer], area.floors[nearer])
        self.in_reach = np.zeros(count, bool)
        for number, area in enumerate(areas):
            own = np.flatnonzero((self.base[area.near] == number) & np.isfinite(area.floors))
            self.in_reach[area.near[own]] = area.aircraft.can_visit_each(area.spots[own])
        self._per_second, self._draw_mw = full_power(self._floors, areas[0].link)
        self._connect_mj = connect_mj(areas[0].link)

    def sendable(self, state: Sensors) -> Floats:
        """About how much each sensor in reach could still send, given all the time it needs."""
        data = np.minimum(state.waiting, (state.energy_mj - self._connect_mj) / self._draw_mw * self._per_second)
        worth_it = self.in_reach & (state.weight > 0) & (data > CRUMB * self.full.waiting)
        return np.where(worth_it, data, 0.0)

    def send_s(self, data: Floats) -> Floats:
        """About how long each sensor takes to connect and to send this much, from its best place."""
        return np.where(data > 0, data / np.maximum(self._per_second, 1e-300) + self.areas[0].link.connect_slots, 0.0)

    def batteries_needed(self, state: Sensors) -> int:
        """About how many would fetch all that is left."""
        aircraft = self.areas[0].aircraft
        sortie_s = max(1.0, aircraft.budget_j - aircraft.course.vertical_j) / aircraft.airframe.power_w[0]
        seconds = self.send_s(self.sendable(state))
        on_site = np.clip(1 - self.trip_m / max(aircraft.range_m, 1.0), 0.05, 1.0)  # some data flows on the way too
        return int(np.ceil(np.bincount(self.base, seconds / np.sqrt(on_site) / sortie_s)).sum())

    def promise(self, area: Area, sendable: Floats) -> float:
        """How much there is to fetch from a launch point, counting near sensors most."""
        worth = sendable[area.near] * self.full.weight[area.near]
        return float(worth @ np.clip(1 - np.hypot(*area.spots.T) / max(area.aircraft.range_m, 1.0), 1e-3, 1))

    def urgency(self, area: Area, sendable: Floats) -> Floats:
        """Weights that replace the priorities when all is to be fetched; zeros if this launch point is done.

        They fall with the distance from its farthest sensor. So a sortie leaves no crumbs out there, and what it
        does leave is near home and cheap to fetch.
        """
        from_home_m, waiting = np.hypot(*area.spots.T), sendable[area.near] > 0
        own = waiting & (self.base[area.near] == self.areas.index(area))
        if not own.any():
            return np.zeros(len(own))
        farthest = np.where(own, from_home_m, -1.0).argmax()
        beside = from_home_m <= self.trip_m[area.near] + _NEIGHBOUR_SHARE_OF_RANGE * area.aircraft.range_m
        apart = np.hypot(*(area.spots - area.spots[farthest]).T) / max(from_home_m[farthest], area.link.range_m)
        urgency = np.where(own, 1.0, _NEIGHBOURS_URGENCY * beside) / (1 + _URGENCY_FALL * apart**2)
        return np.where(waiting, urgency / np.maximum(self.full.weight[area.near], 1e-300), 0.0)

    def thrifty_floors(self, state: Sensors) -> Floats:
        """Slots with higher floors would use up energy that a later sortie can turn into more data."""
        affordable = affordable_floors(state.table(), self.areas[0].link)
        return np.where(self.in_reach, np.maximum(affordable, _NEARLY_BEST_FLOOR * self._floors), math.inf)
