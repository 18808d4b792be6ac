"""Spends a route's spare seconds on holds, each where it buys most data on average over the links' luck."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from dronetank.mission.contact.fluid import MEAN_SIZE, PASSING_SHARE, Rates, Shares, bell_points
from dronetank.mission.frame import Floats, resampled
from dronetank.mission.settings import Settings
from dronetank.solver.compiled import Ints
from dronetank.solver.route import Point, as_route, points

LEAST_HOLD_S = 3.0  # a shorter one is over before `collect` can lengthen it

_WORLDS = 12
_PLACE_EVERY_M, _MOST_PLACES = 25.0, 400
_STOPS_APART_M = 40.0
_NEW_STOP_AT = 1.1  # times the best price at a stop that exists
_NEARLY_AS_GOOD = 0.85  # of the best price: such places get their seconds in the same round
_LEAST_GAIN = 0.02  # a flight that is 10 % longer must bring 0.2 % more
_CONNECTS = 0.8  # what a sensor's contacts cost the channel, in times of `connect_s`
_MOST_ROUNDS = 150
_PASS_M = 120.0  # what lies farther along the route is another pass
_NEARLY_ALL, _UNSTORED_SHARE = 0.97, 0.3  # with nearly all fetched, this share of the holds' time is left to steering


class Prospect(NamedTuple):
    """What is to be fetched, and how the drone and the radio would fare."""

    settings: Settings
    sizes: Floats
    weights: Floats
    margins_db: Callable[[Floats], Floats]  # places of the drone -> a row for each, and a column for each sensor
    route: Callable[[Floats], Floats]  # sketch -> route with heights and real speeds; empty if it cannot be flown
    seconds: Callable[[Floats], float]  # sketch -> its energy, in seconds of holding


class Filled(NamedTuple):
    """A sketch with its holds, and the weighted data to expect of it."""

    sketch: Floats
    value: float
    seconds: float
    nearly_all: bool

    @property
    def merit(self) -> float:
        # Steering ends the holds once the data is in, so they count for less than the flying does.
        return merit(self.value, self.seconds - 0.5 * sum(point.hold_s for point in points(self.sketch)))


def merit(value: float, seconds: float) -> float:
    """Weighted data, less a little for the length of the flight."""
    return value / math.pow(seconds, _LEAST_GAIN)


class Holds:
    """Places along one sketch, among them its own points, of which any may become a stop."""

    def __init__(self, prospect: Prospect, sketch: Floats) -> None:
        self._prospect, self._corners = prospect, points(sketch)
        route = points(prospect.route(sketch))
        corners_m, route_m = _along_m(self._corners), _along_m(route)
        every_m = max(_PLACE_EVERY_M, corners_m[-1] / _MOST_PLACES)
        steps = np.maximum(1, np.round(np.diff(corners_m) / every_m)).astype(int)
        self._corner_places = np.append(0, np.cumsum(steps))
        self._along_m = np.interp(np.arange(steps.sum() + 1), self._corner_places, corners_m)
        self._xyz = resampled(route_m, np.array([(p.x, p.y, p.z) for p in route]), self._along_m)
        self.hold_s = np.zeros(len(self._xyz))
        self.hold_s[self._corner_places] = [max(p.hold_s, LEAST_HOLD_S) * (p.hold_s > 0) for p in self._corners]
        self._flying_s = self._spread_seconds(route, route_m)
        self._shares = self._worlds()

    def _spread_seconds(self, route: list[Point], route_m: Floats) -> Floats:
        """The time around each place. What cruising does not explain goes to the turns, the stops and the two ends."""
        cruising_s = np.append(0.0, np.cumsum(np.diff(route_m) / [p.speed_m_s for p in route[1:]]))
        edges_m = np.concatenate([[0.0], (self._along_m[1:] + self._along_m[:-1]) / 2, self._along_m[-1:]])
        seconds: Floats = np.diff(np.interp(edges_m, route_m, cruising_s))
        legs = np.diff([complex(p.x, p.y) for p in self._corners])
        slowing = np.zeros(len(seconds))
        slowing[self._corner_places[1:-1]] = np.minimum(1.0, np.abs(np.angle(legs[1:] * legs[:-1].conj())) / 2)
        slowing[self.hold_s > 0] = 1.0
        slowing[[0, -1]] = 3.0, 6.0  # the take-off and the landing last about as long as so many stops
        rest_s = self._prospect.seconds(self.sketch()) - self.hold_s.sum() - seconds.sum()
        seconds += max(0.0, rest_s) * slowing / slowing.sum()
        return seconds

    def _worlds(self) -> Shares:
        prospect, radio = self._prospect, self._prospect.settings.radio
        rates, margins_db = Rates(prospect.settings, PASSING_SHARE * radio.spread_db), prospect.margins_db(self._xyz)
        # Every sensor meets each luck once, in an order of its own.
        luck = np.random.default_rng(0).permuted(np.tile(bell_points(_WORLDS), (len(prospect.sizes), 1)), axis=1).T
        heard = np.flatnonzero(margins_db.max(axis=0) > -radio.spread_db)
        tables = rates.expected(margins_db[:, heard] + radio.spread_db * luck[:, None, heard])
        sizes = MEAN_SIZE * prospect.sizes[heard]
        self._everything = MEAN_SIZE * float(prospect.sizes @ prospect.weights)
        padded = sizes + _CONNECTS * radio.connect_s * 0.7 * tables.max(axis=1)
        useful = (sizes / np.maximum(padded, 1e-9))[:, None]  # the share of a sensor's seconds that carries data
        self._last_pass = self._on_last_pass(rates.expected(margins_db[:, heard]))
        at_once = 100 / radio.duty_cycle_percent
        return Shares(tables * useful, np.tile(sizes, (_WORLDS, 1)), prospect.weights[heard], at_once)

    def _on_last_pass(self, rates: Floats) -> Floats:
        """For each place, from 0 to 1, how little its sensors will get on later passes."""
        chances = rates**3
        after = np.vstack([np.cumsum(chances[::-1], axis=0)[::-1], np.zeros(rates.shape[1])])
        later = after[np.searchsorted(self._along_m, self._along_m + _PASS_M)] / np.maximum(after[0], 1e-300)
        share: Floats = (chances * later).sum(axis=1) / np.maximum(chances.sum(axis=1), 1e-300)
        return 1 - share

    def sketch(self) -> Floats:
        """With the holds as they are now."""
        rows, speed_m_s = [], self._corners[0].speed_m_s
        for place in np.union1d(self._corner_places, np.flatnonzero(self.hold_s)).tolist():
            leg = int(np.searchsorted(self._corner_places, place, "right")) - 1
            corner = self._corners[leg]
            speed_m_s = corner.speed_m_s if corner.hold_s else speed_m_s
            if place > self._corner_places[leg]:
                share = (place - self._corner_places[leg]) / (self._corner_places[leg + 1] - self._corner_places[leg])
                corner = Point(*(a + share * (b - a) for a, b in zip(corner, self._corners[leg + 1], strict=True)))
            rows.append(corner._replace(hold_s=float(self.hold_s[place]), speed_m_s=speed_m_s))
        return as_route(rows)

    def fill(self, budget_s: float) -> Filled | None:
        """Add holds while they pay and the budget lasts. None if the sketch is over it even with the shortest."""
        shares = self._shares
        if not self._trim(budget_s):
            return None
        shares.settle(self._flying_s + self.hold_s, rounds=10)
        may_open = True
        for _ in range(_MOST_ROUNDS):
            prices, value, spent_s = shares.prices(), shares.value(), self._seconds()
            limit_s = budget_s - self._nearly_all() * _UNSTORED_SHARE * self.hold_s.sum()
            least, stops = _LEAST_GAIN * value / spent_s, np.flatnonzero(self.hold_s)
            best = prices[stops].max(initial=0.0)
            openings = self._openings(prices, stops, max(least, _NEW_STOP_AT * best)) if may_open else []
            if limit_s - spent_s < 1 or (not openings and best <= least):
                break
            if openings:
                may_open = all(self._open(place, limit_s) for place in openings)
            else:
                self._lengthen(stops[prices[stops] >= max(least, _NEARLY_AS_GOOD * best)], prices, limit_s - spent_s)
            shares.settle(self._flying_s + self.hold_s, rounds=3)
        shares.settle(self._flying_s + self.hold_s, rounds=5)
        return Filled(self.sketch(), shares.value(), self._seconds(), self._nearly_all())

    def _nearly_all(self) -> bool:
        return self._shares.value() > _NEARLY_ALL * self._everything

    def _seconds(self) -> float:
        return self._prospect.seconds(self.sketch())

    def _trim(self, budget_s: float) -> bool:
        """Shorten the longest holds until the sketch fits, if it can."""
        while (over_s := self._seconds() - budget_s) > 0:
            longest = self.hold_s.argmax()
            if self.hold_s[longest] <= LEAST_HOLD_S or math.isinf(over_s):
                return False
            self.hold_s[longest] -= math.ceil(min(over_s, 0.2 * (self.hold_s[longest] - LEAST_HOLD_S)))
        return True

    def _open(self, place: int, limit_s: float) -> bool:
        """Make a stop there, if that fits."""
        before_s, self.hold_s[place] = self._seconds(), LEAST_HOLD_S
        if (after_s := self._seconds()) > limit_s:
            self.hold_s[place] = 0.0
            return False
        self._flying_s[place] += max(0.0, after_s - before_s - LEAST_HOLD_S)  # braking and speeding up again
        return True

    def _lengthen(self, stops: Ints, prices: Floats, spare_s: float) -> None:
        for place in stops[np.argsort(-prices[stops])]:
            more_s = min(math.ceil(max(2.0, 0.25 * self.hold_s[place])), math.floor(spare_s))
            self.hold_s[place] += more_s
            spare_s -= more_s

    def _openings(self, prices: Floats, stops: Ints, least: float) -> list[int]:
        """The best places for new stops, so far apart that they serve different sensors."""
        # On the last pass the drone need only wait for what the earlier ones have really left.
        offers = prices * (prices > least) * (1 + self._last_pass)
        offers[self._corner_places] *= 1.1  # the drone slows down there anyway
        offers[0] = 0.0  # the take-off cannot hold
        for stop in stops:
            offers[np.abs(self._along_m - self._along_m[stop]) < _STOPS_APART_M] = 0.0
        least, found = max(least, _NEARLY_AS_GOOD * offers.max()), []
        while offers.max() > least:
            found.append(place := int(offers.argmax()))
            offers[np.hypot(*(self._xyz[:, :2] - self._xyz[place, :2]).T) < 5 * _STOPS_APART_M] = 0.0
        return found


def _along_m(rows: list[Point]) -> Floats:
    return np.append(0.0, np.cumsum(np.abs(np.diff([complex(p.x, p.y) for p in rows]))))
