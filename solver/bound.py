"""Upper bounds on the weighted data of any flight, by Lagrangian relaxation.

Give each second of flight a price. What the sensors would gain if they had to pay that for their slots, plus the most
that a flight can be paid, then bounds any schedule. Every choice of prices gives a valid bound; searching among them
only tightens it.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from dronetank.solver.arrays import Floats, Ints, floats
from dronetank.solver.link import Link, floors_mw, full_power
from dronetank.solver.motion.airframe import Airframe
from dronetank.solver.paper import PaperMotion, fly_paper
from dronetank.solver.sensors import Sensors
from dronetank.solver.surplus import surplus

_MOST_RINGS, _NARROWEST_RING_M = 160, 10.0
_OVERSHOOT = 1.02  # of a speed, by a vehicle that catches up
_MOST_PAIRS, _MOST_PAIRS_PRICED = 100_000, 3000  # of a sensor and a place
_SPEEDS_PRICED, _MOST_PRICINGS = 4, 10
_GOLDEN = (math.sqrt(5) - 1) / 2


class Envelope(NamedTuple):
    """What every flight has in common. Heights are the drone's above each sensor, outside take-off and landing."""

    airframe: Airframe
    speed_limit_m_s: float  # over the ground
    budget_j: float
    vertical_s: float  # take-off and landing, right above home
    vertical_j: float
    least_up_m: Floats
    most_up_m: Floats
    least_distance_m: Floats


def _least(bound_at: Callable[[float], float], top_price: float, steps: int = 16) -> float:
    """The lowest bound found over prices. Golden section, on the square root of the price."""
    low, high = 0.0, 1.0
    tried = {root: bound_at(top_price * root**2) for root in (low, high, 1 - _GOLDEN, _GOLDEN)}
    left, right = 1 - _GOLDEN, _GOLDEN
    for _ in range(steps):
        if tried[left] < tried[right]:
            high, right = right, left
            root = left = high - _GOLDEN * (high - low)
        else:
            low, left = left, right
            root = right = low + _GOLDEN * (high - low)
        tried[root] = bound_at(top_price * root**2)
    return min(tried.values())


def bound_by_time(sensors: Sensors, best_floors: Floats, link: Link, slots: float) -> float:
    """As if the drone could spend each of its slots at any sensor's best place."""

    def gains_at(price: float) -> float:
        return float(surplus(sensors, best_floors[:, None], np.array(price), link).sum())

    if math.isinf(slots):
        return gains_at(0.0)
    top_price = float(np.max(sensors.weight * full_power(best_floors, link)[0], initial=0.0))
    return _least(lambda price: gains_at(price) + price * slots, top_price)


def paper_bound(sensors: Sensors, motion: PaperMotion, link: Link, budget: float) -> float:
    """For any turning points. A leg's time is concave in its length, so equal legs last longest."""
    floors = floors_mw(np.tile([0.0, 0.0, motion.height_m], (len(sensors), 1)), link)
    if motion.turn_cost <= 0 or motion.speed_m_s * motion.ramp_s < motion.ramp_m:
        return bound_by_time(sensors, floors, link, math.inf)

    def flight_s(legs: int) -> float:
        leg = np.array([[0.0, 0.0], [max(0.0, budget / legs - motion.turn_cost), 0.0]])
        return legs * fly_paper(leg, motion, 1e18, 1e18)[2]

    low, high = 1, max(1, int(budget / motion.turn_cost))
    while low < high:  # concave in the number of legs too
        middle = (low + high) // 2
        low, high = (middle + 1, high) if flight_s(middle) < flight_s(middle + 1) else (low, middle)
    return bound_by_time(sensors, floors, link, max(1, math.ceil(flight_s(low))))


def _lowest_floors(aside_m: Floats, loss: Floats, envelope: Envelope, link: Link, at_home: bool = False) -> Floats:
    """No floor is lower while the drone is at least this far aside: the least distance at the best elevation."""
    highest = floors_mw(
        np.stack(np.broadcast_arrays(aside_m, 0.0, envelope.most_up_m), axis=-1),
        link._replace(range_m=math.inf, min_snr=0.0, overhead_db=0.0, min_power_mw=0.0),
    )
    distance_sq = aside_m**2
    if not at_home:
        distance_sq = np.maximum(distance_sq + envelope.least_up_m**2, envelope.least_distance_m**2)
    ratio = np.maximum(distance_sq, 1e-6) / np.maximum(aside_m**2 + envelope.most_up_m**2, 1e-6)
    floors: Floats = np.maximum(highest * loss * ratio ** (link.exponent / 2), link.min_power_mw / link.max_snr)
    heard = (floors * link.min_snr <= link.max_power_mw * (1 + 1e-9)) & (distance_sq <= link.range_m**2 * (1 + 1e-9))
    return np.where(heard, floors, math.inf)


def _floors_at_home(sensors: Sensors, envelope: Envelope, link: Link) -> Floats:
    """During take-off and landing."""
    aside_m = np.maximum(0.0, np.hypot(*sensors.places_m[:, :2].T) - 1.0)
    return _lowest_floors(aside_m, sensors.loss, envelope, link, at_home=True)


def best_floors(sensors: Sensors, envelope: Envelope, link: Link) -> Floats:
    """Each sensor's lowest floor on any flight."""
    overhead = _lowest_floors(np.zeros(len(sensors)), sensors.loss, envelope, link)
    return np.minimum(overhead, _floors_at_home(sensors, envelope, link))


def _power_table(envelope: Envelope) -> tuple[Floats, Floats]:
    """For small steps of airspeed: no more than the least power, and no less than the greatest ground speed."""
    airframe, limit_m_s = envelope.airframe, _OVERSHOOT * envelope.speed_limit_m_s
    wind_m_s = math.hypot(airframe.wind_x_m_s, airframe.wind_y_m_s)
    edges = np.linspace(0.0, min(_OVERSHOOT * airframe.top_airspeed_m_s, limit_m_s + wind_m_s), 200)
    watts = np.polyval(airframe.power_w[::-1], edges)
    return np.minimum(watts[1:], watts[:-1]) * (1 - 1e-4), np.minimum(edges[1:] + wind_m_s, limit_m_s)


def most_slots(envelope: Envelope) -> float:
    """No flight on this battery has more."""
    least_w = float(_power_table(envelope)[0].min())
    return envelope.vertical_s + (envelope.budget_j - envelope.vertical_j) / least_w + 1


def _shadow_prices(gains: Floats, rows: Ints, columns: Ints, values: Floats, limits: Floats) -> Floats | None:
    """Of the limits of a linear program, whose matrix has these entries. None if it has no solution."""
    import highspy  # scipy has the same solver, and takes a second to import

    by_column = np.argsort(columns, kind="stable")
    starts = np.searchsorted(columns[by_column], np.arange(len(gains)))
    none = np.zeros(0, np.int32)
    solver: Any = highspy.Highs()  # type: ignore[no-untyped-call]
    solver.setOptionValue("output_flag", False)
    solver.addRows(len(limits), np.full(len(limits), -math.inf), limits, 0, none, none, np.zeros(0))
    bounds = np.zeros(len(gains)), np.full(len(gains), math.inf)
    entries = starts.astype(np.int32), rows[by_column].astype(np.int32), values[by_column]
    solver.addCols(len(gains), -gains, *bounds, len(values), *entries)
    solver.run()
    if solver.getModelStatus() != highspy.HighsModelStatus.kOptimal:
        return None
    return np.maximum(0.0, -floats(solver.getSolution().row_dual))


class _Rings:
    """Place 0 is the take-off and the landing, and place k is the k-th ring around home.

    A flight that gets as far as ring k crosses each ring inside it twice. Each sensor has a band of places.
    """

    def __init__(self, sensors: Sensors, envelope: Envelope, link: Link) -> None:
        self.sensors, self.link, self.vertical_s = sensors, link, envelope.vertical_s
        watts, self.speeds = _power_table(envelope)
        self.drains = watts / watts.min()  # time is counted in seconds at the least power
        self.cruise_s = max(0.0, envelope.budget_j - envelope.vertical_j) / watts.min() + 2
        from_home_m = np.hypot(*sensors.places_m[:, :2].T)
        farthest_m = min(from_home_m.max() + 1.0, self.cruise_s * (self.speeds / self.drains).max() / 2)
        band_m = min(farthest_m, 2 * link.range_m)
        self.width_m = max(_NARROWEST_RING_M, farthest_m / _MOST_RINGS, band_m * len(sensors) / _MOST_PAIRS)
        self.count = 1 + math.ceil(farthest_m / self.width_m)
        blur_m = 0.5 * self.width_m + 0.5 * float(self.speeds[-1])  # a slot is scored at its middle
        band = min(self.count, 3 + math.ceil(2 * (link.range_m + blur_m) / self.width_m))
        first = np.clip((from_home_m - link.range_m - blur_m) // self.width_m, 0, self.count - band).astype(int)
        self.places = first[:, None] + np.arange(band)
        aside_m = np.maximum(0.0, np.abs((self.places.T - 0.5) * self.width_m - from_home_m) - blur_m)
        floors = _lowest_floors(aside_m, sensors.loss, envelope, link)
        self.floors = np.where(self.places.T == 0, _floors_at_home(sensors, envelope, link), floors).T

    def bounds(self, price: float, prices: Floats) -> Floats:
        """For each farthest ring, given the price of a second of the battery and of a slot at each place."""
        prices = np.append(prices[0], np.minimum(price, prices[1:]))
        gains = surplus(self.sensors, self.floors, prices[self.places], self.link)
        gains = np.cumsum(np.bincount(self.places.ravel(), np.diff(gains, prepend=0.0).ravel(), self.count))
        crossing = 2 * self.width_m * ((price * self.drains - prices[1:-1, None]) / self.speeds).min(axis=1)
        paid = self.vertical_s * prices[0] + price * self.cruise_s - np.append(0.0, np.cumsum(crossing))
        return floats(gains[1:] + paid)

    def prices_for(self, ring: int) -> tuple[float, Floats]:
        """Good prices for flights as far as this ring: those of a linear program for a sample of the sensors."""
        usable = np.isfinite(self.floors) & (self.places <= ring) & self.sensors.worth_hearing[:, None]
        heard = np.flatnonzero(usable.any(axis=1))
        stride = max(1, math.ceil(usable.sum() / _MOST_PAIRS_PRICED))
        sample = heard[np.argsort(self.places[heard, 0], kind="stable")][::stride]
        if not len(sample):
            return 0.0, np.zeros(self.count)
        who, column = np.nonzero(usable[sample])
        held, places = self.sensors[sample[who]], self.places[sample[who], column]
        per_slot, draw_mj = full_power(self.floors[sample[who], column], self.link)
        slots = np.minimum(held.waiting / per_slot, held.energy_mj / draw_mj)  # until it can send no more
        taken = slots if self.link.burst_s > self.link.duty else np.ceil(slots) + self.link.connect_slots
        worth = held.weight * per_slot * slots / taken
        # Columns: seconds given to a sensor at a place; seconds flown in a ring at a speed.
        # Rows: the seconds at each place; the crossing of each ring; each sensor; the battery.
        modes = np.linspace(self.drains.argmin(), len(self.drains) - 1, _SPEEDS_PRICED).astype(int)
        rings, mode = np.repeat(np.arange(1, ring + 1), len(modes)), np.tile(modes, ring)
        given, flown, battery = np.arange(len(who)), len(who) + np.arange(len(rings)), 2 * ring + 2 + len(sample)
        entries = (
            (places, given, 1.0),
            (2 * ring + 2 + who, given, 1 / (stride * taken)),
            (rings, flown, -1.0),
            (ring + 1 + rings, flown, -self.speeds[mode]),
            (battery, flown, self.drains[mode]),
        )
        rows, columns, values = map(np.concatenate, zip(*(np.broadcast_arrays(*e) for e in entries), strict=True))
        crossed_m = [0.0, *[-2 * self.width_m] * (ring - 1), 0.0]
        limits = [self.vertical_s, *[0.0] * ring, *crossed_m, *[1.0] * len(sample), self.cruise_s]
        gains = np.append(worth / worth.max(), np.zeros(len(rings)))
        duals = _shadow_prices(gains, rows, columns, values, floats(limits))
        if duals is None:  # too far for the battery, so the bound falls as the price rises
            return 1e6 * float(worth.max()), np.full(self.count, worth.max())
        duals *= worth.max()
        return float(duals[-1]), np.append(duals[: ring + 1], np.full(self.count - ring - 1, duals[-1]))


def sortie_bound(sensors: Sensors, envelope: Envelope, link: Link) -> float:
    """For one flight from the origin and back: the highest over the rings that it may get to."""
    rings = _Rings(sensors, envelope, link)
    bounds, priced = rings.bounds(0.0, np.zeros(rings.count)), set[int]()
    # Prices for one ring also settle its neighbours.
    while (ring := 1 + int(bounds.argmax())) not in priced and len(priced) < _MOST_PRICINGS:
        priced.add(ring)
        price, prices = rings.prices_for(ring)
        bounds = np.minimum.reduce([bounds, rings.bounds(price, prices), rings.bounds(price, 0 * prices + price)])
    return float(bounds.max())
