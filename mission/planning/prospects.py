"""A rough view of what each sensor still has to give, and from which launch point. It steers the sorties."""

import math
from collections.abc import Sequence

import numpy as np

from dronetank.mission.frame import Floats
from dronetank.mission.planning.roster import Field
from dronetank.mission.planning.surroundings import Launch
from dronetank.solver.link import full_power
from dronetank.solver.schedule.passes import affordable_floors
from dronetank.solver.sents import ENERGY, WAITING, WEIGHT

CRUMB = 1e-6  # of the data: not worth a flight
_NEARLY_BEST_FLOOR = 1.2
_URGENCY_FALL = 8.0
# Sensors of other launch points count this much, if they are not much farther from this one.
_NEIGHBOURS_URGENCY, _NEIGHBOUR_SHARE_OF_RANGE = 0.1, 0.15


class Prospects:
    """Each sensor belongs to its nearest launch point, `base`."""

    def __init__(self, field: Field, launches: Sequence[Launch]) -> None:
        self.field, self.launches, count = field, launches, len(field.sensors)
        self.base, self.trip_m = np.zeros(count, int), np.full(count, math.inf)
        self._floors = np.full(count, math.inf)
        for number, launch in enumerate(launches):
            trip_m = np.hypot(*launch.spots.T)
            nearer = (trip_m < self.trip_m[launch.near]) & np.isfinite(launch.floors)
            own = launch.near[nearer]
            self.base[own], self.trip_m[own], self._floors[own] = (
                number,
                trip_m[nearer],
                launch.floors[nearer],
            )
        self.in_reach = np.zeros(count, bool)
        for number, launch in enumerate(launches):
            own = np.flatnonzero((self.base[launch.near] == number) & np.isfinite(launch.floors))
            self.in_reach[launch.near[own]] = [launch.can_visit(spot) for spot in launch.spots[own]]
        self._per_second, self._draw_mw = full_power(self._floors, launches[0].link)

    def sendable(self) -> Floats:
        """About how much each sensor in reach could still send, given all the time it needs."""
        table = self.field.table
        data = np.minimum(table[:, WAITING], table[:, ENERGY] / self._draw_mw * self._per_second)
        worth_it = self.in_reach & (table[:, WEIGHT] > 0) & (data > CRUMB * self.field.at_first[:, WAITING])
        return np.where(worth_it, data, 0.0)

    def batteries_needed(self) -> int:
        """About how many would fetch all that is left."""
        launch = self.launches[0]
        sortie_s = max(1.0, launch.budget_j - launch.course.vertical_j) / launch.airframe.power_w[0]
        seconds = self.sendable() / np.maximum(self._per_second, 1e-300)
        on_site = np.clip(1 - self.trip_m / max(launch.range_m, 1.0), 0.05, 1.0)  # some data flows on the way too
        return int(np.ceil(np.bincount(self.base, seconds / np.sqrt(on_site) / sortie_s)).sum())

    def promise(self, launch: Launch, sendable: Floats) -> float:
        """How much there is to fetch from a launch point, counting near sensors most."""
        worth = sendable[launch.near] * self.field.table[launch.near, WEIGHT]
        return float(worth @ np.clip(1 - np.hypot(*launch.spots.T) / max(launch.range_m, 1.0), 1e-3, 1))

    def urgency(self, launch: Launch, sendable: Floats) -> Floats:
        """Weights that replace the priorities when all is to be fetched; zeros if this launch point is done.

        They fall with the distance from its farthest sensor. So a sortie leaves no crumbs out there, and what it
        does leave is near home and cheap to fetch.
        """
        from_home_m, waiting = np.hypot(*launch.spots.T), sendable[launch.near] > 0
        own = waiting & (self.base[launch.near] == self.launches.index(launch))
        if not own.any():
            return np.zeros(len(own))
        farthest = np.where(own, from_home_m, -1.0).argmax()
        beside = from_home_m <= self.trip_m[launch.near] + _NEIGHBOUR_SHARE_OF_RANGE * launch.range_m
        apart = np.hypot(*(launch.spots - launch.spots[farthest]).T) / max(from_home_m[farthest], launch.link.range_m)
        urgency = np.where(own, 1.0, _NEIGHBOURS_URGENCY * beside) / (1 + _URGENCY_FALL * apart**2)
        return np.where(waiting, urgency / np.maximum(self.field.table[launch.near, WEIGHT], 1e-300), 0.0)

    def thrifty_floors(self) -> Floats:
        """Slots with higher floors would use up energy that a later sortie can turn into more data."""
        affordable = affordable_floors(self.field.table, self.launches[0].link)
        return np.where(self.in_reach, np.maximum(affordable, _NEARLY_BEST_FLOOR * self._floors), math.inf)
