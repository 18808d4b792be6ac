"""Which sensors are in reach of which launch point, and how sorties would share them."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from dronetank.mission.frame import Floats, LocalFrame
from dronetank.mission.planning.area import Area
from dronetank.mission.planning.site_table import SiteTable
from dronetank.solver.arrays import Flags, Ints
from dronetank.solver.link import floors_mw, full_power
from dronetank.solver.search.copter.targets import Radio, sendable
from dronetank.solver.search.ordering import tour
from dronetank.solver.search.split import Tour, split
from dronetank.solver.sensors import Sensors

_CRUMB = 1e-3  # of a sensor's data: not worth a flight
_ASIDE_RANGES = np.linspace(0.05, 0.7, 14)[:, None]  # how far aside the drone might pass...
_ASIDE_SLOWER = 1.3  # ...if the contact then takes at most this many times as long
_LEAST_ROOM = 1.05  # times the seconds that a sensor needs by the radio model...
_ROOM_PER_DB = 0.07  # ...and more for each decibel of spread, so that poor links are emptied too
_AMPLE_ENERGY = 2.0  # times what a sensor needs at its best place
_LEAST_HELP = 0.3  # of a battery; less could save one only by the luck of the search
_MOST_COUNTED = 200  # batteries or sensors; with more, a hint only estimates the batteries


class Claim(NamedTuple):
    """What one sortie is to fetch, and from where."""

    area: Area
    sensors: Ints  # numbers in the site's table
    shares: Floats  # of what each holds
    load: float  # of its battery
    trip_s: float  # on the way there and back
    wait_s: float

    def of(self, state: Sensors) -> Sensors:
        """The site's sensors with only what this sortie may take."""
        shares = np.zeros(len(state))
        shares[self.sensors] = np.where(self.shares > 1 - 1e-9, 1.0, self.shares)
        return replace(state, waiting=state.waiting * shares, energy_mj=state.energy_mj * shares)


class Sharing:
    """A sensor is in reach if the battery lasts for a stop at its spot, or home hears it well."""

    def __init__(self, table: SiteTable, areas: Sequence[Area], radio: Radio) -> None:
        self._table = table
        self._areas = areas
        self.radio = radio
        self._trips_m = np.full((len(areas), len(table.sensors)), math.inf, np.float32)
        self._floors = np.full(len(table.sensors), math.inf)
        for number, area in enumerate(areas):
            at_spot = full_power(area.floors, area.link)[0]
            at_home = full_power(
                area.floors_from_home(area.aircraft.open_space.lowest_m), area.link
            )[0]
            needs_no_trip = at_home * _ASIDE_SLOWER >= at_spot
            reached = (at_spot > 0) & (needs_no_trip | area.aircraft.can_visit(area.spots))
            own = area.near[reached]
            self._trips_m[number, own] = (np.hypot(*area.spots.T) * ~needs_no_trip)[reached]
            self._floors[own] = np.minimum(self._floors[own], area.floors[reached])
        self.in_reach = np.isfinite(self._floors)
        self.room = _LEAST_ROOM + _ROOM_PER_DB * radio.spread_db

    def left_to_fetch(self, state: Sensors) -> Floats:
        """About how much each sensor in reach could still send, given all the time it needs."""
        data = sendable(state, self._floors, self.radio.link)[0]
        least = _CRUMB * sendable(self._table.full, self._floors, self.radio.link)[0]
        return np.where(self.in_reach & (state.weight > 0) & (data > least), data, 0.0)

    def has_ample_energy(self, state: Sensors) -> Flags:
        """Which sensors could send all their data even over a poor link."""
        larger = replace(state, waiting=_AMPLE_ENERGY * state.waiting)
        return sendable(larger, self._floors, self.radio.link)[0] >= larger.waiting

    def most_promising(self, state: Sensors) -> list[Area]:
        """The launch points with anything to fetch, by how much, counting near sensors most."""
        worth = self.left_to_fetch(state) * state.weight
        promises = []
        for area, trips_m in zip(self._areas, self._trips_m, strict=True):
            nearness = np.clip(1 - trips_m / max(area.aircraft.range_m, 1.0), 1e-3, 1)
            promises.append(float(worth @ (nearness * np.isfinite(trips_m))))
        ranked = np.argsort(np.negative(promises), kind="stable")
        return [self._areas[k] for k in ranked if promises[k] > 0]

    @cached_property
    def _xy(self) -> Floats:
        table = self._table
        middle = len(table.sensors) // 2
        return LocalFrame(table.lat[middle], table.lon[middle]).to_xy(table.lat, table.lon)

    @cached_property
    def order(self) -> Ints:
        """One short tour of all sensors. It must not depend on the launch points."""
        xy = self._xy
        given = np.flatnonzero(self._table.full.worth_hearing)
        found = given[tour(xy[given], xy[given[0]])] if len(given) > 3 else given
        tours = [given, found] if self._table.is_ordered else [found]
        return min(
            tours, key=lambda order: np.hypot(*(xy[order] - np.roll(xy[order], 1, axis=0)).T).sum()
        )

    @cached_property
    def ranks(self) -> Ints:
        """Each sensor's place in that tour."""
        ranks = np.zeros(len(self._table.sensors), np.int64)
        ranks[self.order] = np.arange(len(self.order))
        return ranks

    def _tour(self, state: Sensors, order: Ints, homes: Ints) -> Tour:
        radio = self.radio
        data, send_s = sendable(state[order], self._floors[order], radio.link)
        need_s = send_s + radio.contact_s
        aside_m = _ASIDE_RANGES * radio.range_m
        up_m = self._areas[0].aircraft.open_space.lowest_m
        offsets_m = np.stack(np.broadcast_arrays(aside_m, 0.0, up_m), axis=-1)
        floors = np.maximum(
            floors_mw(offsets_m, radio.link) * state.loss[order], self._floors[order]
        )
        aside_s = data / np.maximum(full_power(floors, radio.link)[0], 1e-300) + radio.contact_s
        aside_m = np.max(aside_m * (aside_s <= _ASIDE_SLOWER * need_s), axis=0)
        need_s *= self.room / min(radio.at_once, len(order))
        trips_m = self._trips_m[homes[:, None], order] - aside_m.astype(np.float32)
        return Tour(self._xy[order], need_s, aside_m, np.maximum(0.0, trips_m))

    def least_batteries(self, state: Sensors) -> float:
        """For the sending alone. It is quick, however much is waiting."""
        send_s = sendable(state, self._floors, self.radio.link)[1] + self.radio.contact_s
        send_s *= self.left_to_fetch(state) > 0
        craft = self._areas[0].aircraft
        return float(send_s.sum() / self.radio.at_once * craft.hover_w / craft.budget_j)

    def claims(self, state: Sensors, area: Area | None = None) -> list[Claim]:
        """The fewest sorties that fetch all that is left: from any launch points, or from one."""
        order = self.order[self.left_to_fetch(state)[self.order] > 0]
        if not len(order):
            return []
        homes = np.array([k for k, other in enumerate(self._areas) if area in (None, other)])
        battery = self._areas[0].aircraft.battery
        return [
            Claim(
                self._areas[homes[piece.home]],
                order[piece.sensors],
                piece.shares,
                piece.load,
                piece.trip_m / battery.speed_m_s,
                piece.wait_s,
            )
            for piece in split(self._tour(state, order, homes), battery)
        ]

    def could_be_fewer(self, claims: Sequence[Claim]) -> bool:
        """Might sorties from one home save a battery by fetching for each other on their way?"""
        helped_s = min(sum(claim.trip_s for claim in claims), sum(claim.wait_s for claim in claims))
        craft = claims[0].area.aircraft
        fixed = craft.costs.vertical_j / craft.budget_j
        helped = helped_s * craft.hover_w / craft.budget_j
        load = sum(claim.load for claim in claims) - helped - fixed
        return len(claims) > 1 and helped > _LEAST_HELP and load <= len(claims) - 1

    def more_batteries(self, state: Sensors) -> int:
        """About how many would fetch all that is left."""
        least = self.least_batteries(state)
        if least == 0 or max(least, float(np.count_nonzero(state.waiting))) > _MOST_COUNTED:
            return math.ceil(self.room * least)
        return len(self.claims(state))
