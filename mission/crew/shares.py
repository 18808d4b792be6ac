"""Shares a site among drones, by where their pads stand.

Each drone gets the ground that is nearer to its pad than to any other. That ground is convex, so a
straight return never leaves it. Pads in a ring cut a field like a cake. Pads in a row make lanes,
and a line of sensors that crosses the lanes at a slant is cut into near, middle and far.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import shapely
from numpy.typing import NDArray

from dronetank.mission.frame import Floats, LocalFrame
from dronetank.mission.physics.outlines import Shape
from dronetank.mission.plan import Plan

Ints = NDArray[np.int64]

BORDER_M = 21.0  # from a route to the edge of its ground: half the separation, and room to brake
PADS_APART_M = 55.0  # leaves a lane about 10 m wide between two borders

_STARTS = 10  # of the search for pads, each from a random choice
_SWEEPS = 4  # at most, in which each pad is moved to its best place
_MOST_PAIRS = 200_000  # of a place and a sensor, in one sweep; beyond that, places are drawn
_EVENNESS = 6  # the norm of the drones' times that is minimised: nearly their greatest, but smooth
_ENDS_S = 50.0  # about what a take-off and a landing take
_USABLE_SHARE = 0.93  # of a battery's time; the wind margin and unfilled ends take the rest
_LEAST_ON_SITE = 0.03  # of a battery, for a sensor at the edge of reach or beyond


@dataclass(frozen=True)
class Work:
    """A rough model of how long a drone takes over some sensors, fitted to a plan for one drone."""

    xy: Floats
    seconds: Floats  # for each sensor: its transfer, and the way from its neighbours
    battery_s: float
    speed_m_s: float
    change_s: float
    sight_m: float  # the farthest that a drone may go from its pad

    @classmethod
    def of(cls, plan: Plan, frame: LocalFrame) -> Self:
        """Each second of flight that is not the way out or back goes to the nearest sensor."""
        from scipy.spatial import KDTree

        settings = plan.settings
        xy = frame.to_xy([s.lat for s in plan.sensors], [s.lon for s in plan.sensors])
        speed_m_s = settings.flight.speed_m_s or settings.navigation.speed_m_s
        seconds = np.zeros(len(xy))
        for sortie in plan.sorties:
            airtime_s = np.bincount(sortie.schedule.sensor, minlength=len(xy))
            own = np.flatnonzero(airtime_s)
            if not len(own):
                continue
            gaps_m = KDTree(xy[own]).query(xy[own], [2, 3])[0]
            hops_s = np.where(np.isfinite(gaps_m), gaps_m, 0.0).mean(axis=1) / speed_m_s
            shares = np.maximum(airtime_s[own], hops_s)
            shares /= shares.sum()
            away_m = np.hypot(*(xy[own] - frame.to_xy(sortie.home.lat, sortie.home.lon)).T)
            on_site_s = sortie.duration_s - _ENDS_S - 2 * (shares @ away_m) / speed_m_s
            seconds[own] += shares * max(on_site_s, _LEAST_ON_SITE * sortie.duration_s)
        s_per_wh = sum(s.duration_s for s in plan.sorties) / sum(s.energy for s in plan.sorties)
        longest_s = max(sortie.duration_s for sortie in plan.sorties)
        battery_s = max(_USABLE_SHARE * settings.drone.usable_wh * s_per_wh, longest_s)
        sight_m = settings.flight.max_distance_m or np.inf
        return cls(xy, seconds, battery_s, speed_m_s, 60 * settings.crew.change_min, sight_m)

    def of_sensors(self, which: Ints) -> Self:
        return replace(self, xy=self.xy[which], seconds=self.seconds[which])

    def terms(self, away_m: Floats) -> Floats:
        """What sensors at these distances add to a drone's sums, along a new first axis."""
        trip_s = _ENDS_S + 2 * away_m / self.speed_m_s
        on_site = np.maximum(_LEAST_ON_SITE, 1 - trip_s / self.battery_s)
        batteries = self.seconds / on_site / self.battery_s
        is_lost = (self.seconds > 0) & ((away_m > self.sight_m) | (trip_s > self.battery_s))
        batteries += is_lost * (1 + trip_s / self.battery_s)  # the farther, the worse
        seconds = np.broadcast_to(self.seconds, away_m.shape)
        return np.stack([seconds, batteries, batteries * trip_s])

    def time_s(self, sums: Floats) -> Floats:
        """From a drone's sums of `terms`. A battery that is begun costs a whole trip."""
        seconds, batteries, trips_s = sums
        trip_s = trips_s / np.maximum(batteries, 1e-9)
        time_s: Floats = seconds + np.ceil(batteries - 1e-6) * (trip_s + self.change_s)
        return time_s

    def times_s(self, pads: Floats) -> Floats:
        """For each pad."""
        away_m = _apart_m(pads, self.xy)
        is_own = away_m.argmin(axis=0) == np.arange(len(pads))[:, None]
        return self.time_s((self.terms(away_m) * is_own).sum(axis=2))


def _apart_m(these: Floats, those: Floats) -> Floats:
    return np.hypot(these[:, None, 0] - those[:, 0], these[:, None, 1] - those[:, 1])


def owners(pads: Floats, xy: Floats) -> Ints:
    """For each place, the pad on whose ground it lies."""
    nearest: Ints = _apart_m(pads, xy).argmin(axis=0)
    return nearest


def even_pads(
    work: Work,
    places: Floats,
    count: int,
    *,
    fixed: bool,
    s_per_m: float,
    seed: int,
) -> list[int]:
    """At most `count` of these places, from which the last drone is done soonest.

    If `fixed`, the first place is one of them. `s_per_m` is the price of the way between pads.
    """
    rng = np.random.default_rng(seed)
    most = max(2 * count, _MOST_PAIRS // len(work.xy))
    drawn = np.append(0, 1 + rng.permutation(len(places) - 1)[:most])
    search = _Search(work, places[drawn], s_per_m)
    found = []
    for _ in range(_STARTS):
        pads = search.start(count, 0 if fixed else int(rng.integers(len(drawn))), rng)
        found.append(search.settled(pads, int(fixed)))
    best = drawn[min(found)[1]]
    return [int(pad) for pad in best[work.times_s(places[best]) > 0]]


class _Search:
    """Tries one pad at every place at once."""

    def __init__(self, work: Work, places: Floats, s_per_m: float) -> None:
        self._work = work
        self._places = places
        self._s_per_m = s_per_m
        self._away_m = _apart_m(places, work.xy)
        self._terms = work.terms(self._away_m)

    def start(self, count: int, first: int, rng: np.random.Generator) -> list[int]:
        pads = [first]
        while len(pads) < count:
            free = np.flatnonzero(self._from_pads_m(pads) >= PADS_APART_M)
            if not len(free):
                break
            pads.append(int(rng.choice(free)))
        return pads

    def settled(self, pads: list[int], fixed: int) -> tuple[float, list[int]]:
        """The cost, and the pads. All but the first `fixed` go in turn to their best places."""
        cost_s = np.inf
        for _ in range(_SWEEPS if len(pads) > 1 else 0):
            before = list(pads)
            for index in range(fixed, len(pads)):
                costs_s = self._costs_s([*pads[:index], *pads[index + 1 :]])
                pads[index] = int(costs_s.argmin())
                cost_s = costs_s.min()
            if pads == before or len(pads) - fixed == 1:
                break
        return cost_s, pads

    def _from_pads_m(self, pads: Sequence[int]) -> Floats:
        from_pads_m: Floats = _apart_m(self._places[list(pads)], self._places).min(axis=0)
        return from_pads_m

    def _costs_s(self, others: list[int]) -> Floats:
        """With one more pad at each of the places."""
        nearest = self._away_m[others].argmin(axis=0)
        is_taken = (self._away_m < self._away_m[others].min(axis=0)).astype(float)
        sums = [np.einsum("tps,ps->tp", self._terms, is_taken)]
        for index, pad in enumerate(others):
            terms = self._terms[:, pad] * (nearest == index)
            sums.append(np.maximum(0.0, terms.sum(axis=1)[:, None] - terms @ is_taken.T))
        times_s = np.array([self._work.time_s(each) for each in sums])
        from_others_m = self._from_pads_m(others)
        pads = self._places[others]
        spread_m = np.maximum(_apart_m(pads, self._places).max(axis=0), _apart_m(pads, pads).max())
        costs_s = np.linalg.norm(times_s, _EVENNESS, axis=0) + self._s_per_m * spread_m
        return np.where(from_others_m >= PADS_APART_M, costs_s, np.inf)


def ground_of(others: Floats, inset_m: float, reach_m: float) -> Shape:
    """The ground in reach that is nearer to a pad at (0, 0) than to the others, less `inset_m`."""
    ground = shapely.box(-reach_m, -reach_m, reach_m, reach_m)
    for other in others:
        apart_m = np.hypot(*other)
        towards = other / apart_m
        along = np.array([-towards[1], towards[0]])
        edge = towards * (apart_m / 2 - inset_m)
        size_m = 2 * (reach_m + apart_m)
        sides = [along, -along, -along - towards, along - towards]
        ground &= shapely.Polygon(edge + size_m * np.array(sides))
    return ground
