"""Upper bounds on the weighted data of any flight, by Lagrangian relaxation.

Give a second of flight a price, and charge each sensor for its data and its energy so much that no slot earns
more than that price. The charges on all that the sensors hold, plus the most that a flight can earn, then bound
any schedule. Every choice of prices gives a valid bound; searching among them only tightens it.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from dronetank.solver.compiled import Floats
from dronetank.solver.link import Link, floors_mw
from dronetank.solver.motion.airframe import Airframe
from dronetank.solver.paper import PaperMotion, fly_paper
from dronetank.solver.sensors import Sensors

_MOST_RINGS, _NARROWEST_RING_M = 160, 10.0
_OVERSHOOT = 1.02  # of a speed, by a vehicle that catches up
_LEVELS = np.concatenate([[1.0], 1 + np.geomspace(0.002, 3000, 40)])  # times the opening level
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


def _earning(floors: Floats, level: Floats, link: Link) -> Floats:
    """The most data a slot carries, less its energy at the price that this water level stands for."""
    floors = np.minimum(floors, 1e100)
    power = np.minimum(np.maximum(level - floors, floors * link.min_snr), floors * link.max_snr)
    power = np.minimum(power, link.max_power_mw)
    nats = np.log1p(power / floors) - (power + link.circuit_mw * link.efficiency) / level
    earned: Floats = np.maximum(nats, 0.0) * (floors < 1e100) * link.duty * link.bandwidth / math.log(2)
    return earned


class _Market:
    """The charges for sensors whose floors can be no lower than these."""

    def __init__(self, sensors: Sensors, floors: Floats, link: Link) -> None:
        self.weight, self.waiting = sensors.weight[:, None], sensors.waiting[:, None]
        low, high = np.log(floors), np.log(floors) + 60
        for _ in range(36):  # the highest level at which the best slot still earns nothing
            middle = (low + high) / 2
            idle = _earning(floors, np.exp(middle), link) <= 0
            low, high = np.where(idle, middle, low), np.where(idle, high, middle)
        self.levels = np.column_stack([np.exp(low)[:, None] * _LEVELS, np.full(len(floors), math.inf)])
        self.earning = _earning(floors[:, None], self.levels, link)
        self.energy_worth = sensors.energy_mj[:, None] * link.efficiency * link.bandwidth / math.log(2) / self.levels
        self.top_price = float(np.max(self.weight * self.earning, initial=0.0))

    def charge(self, price: float) -> tuple[float, Floats, Floats]:
        """The sum of the charges; and for each sensor what its data still earns, and its water level."""
        kept = np.minimum(self.weight, np.where(self.earning > 0, price / np.maximum(self.earning, 1e-300), math.inf))
        charged = np.where(kept < self.weight, self.waiting, 0.0) * (self.weight - kept)
        totals = charged + kept * self.energy_worth
        rows, best = np.arange(len(totals)), totals.argmin(axis=1)
        everything = np.where(self.weight > 0, self.waiting, 0.0)[:, 0] * self.weight[:, 0]
        cheaper = everything < totals[rows, best]
        total = float(np.where(cheaper, everything, totals[rows, best]).sum())
        return total, np.where(cheaper, 0.0, kept[rows, best]), self.levels[rows, best]


def _least(bound_at: Callable[[float], float], top_price: float, steps: int = 18) -> tuple[float, float]:
    """The lowest bound found over prices, and its price. Golden section, on the square root of the price."""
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
    root = min(tried, key=tried.__getitem__)
    return tried[root], top_price * root**2


def bound_by_time(sensors: Sensors, best_floors: Floats, link: Link, slots: float) -> float:
    """As if the drone could spend each of its slots at any sensor's best place."""
    heard = np.isfinite(best_floors)
    market = _Market(sensors[heard], best_floors[heard], link)
    if math.isinf(slots):
        return market.charge(0.0)[0]
    return _least(lambda price: market.charge(price)[0] + price * slots, market.top_price)[0]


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


def _lowest_floors(aside_m: Floats, envelope: Envelope, link: Link, at_home: bool = False) -> Floats:
    """No floor is lower while the drone is at least this far aside: the least distance at the best elevation."""
    highest = floors_mw(
        np.stack(np.broadcast_arrays(aside_m, 0.0, envelope.most_up_m), axis=-1),
        link._replace(range_m=math.inf, min_snr=0.0),
    )
    distance_sq = aside_m**2
    if not at_home:
        distance_sq = np.maximum(distance_sq + envelope.least_up_m**2, envelope.least_distance_m**2)
    ratio = np.maximum(distance_sq, 1e-6) / np.maximum(aside_m**2 + envelope.most_up_m**2, 1e-6)
    floors: Floats = highest * ratio ** (link.exponent / 2)
    return np.where(floors * link.min_snr <= link.max_power_mw * (1 + 1e-9), floors, math.inf)


def best_floors(from_home_m: Floats, envelope: Envelope, link: Link) -> Floats:
    """Each sensor's lowest floor on any flight: from above it, or during take-off and landing."""
    overhead = _lowest_floors(np.zeros(len(from_home_m)), envelope, link)
    return np.minimum(overhead, _lowest_floors(np.maximum(0.0, from_home_m - 1.0), envelope, link, at_home=True))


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


def sortie_bound(sensors: Sensors, envelope: Envelope, link: Link) -> float:
    """For one flight from the origin and back.

    A flight that gets R metres from home crosses every ring inside R twice, and on a ring it earns no more than
    the sensors near that ring can pay. The bound is the highest over R.
    """
    watts, speeds = _power_table(envelope)
    least_w, cruise_j = float(watts.min()), max(0.0, envelope.budget_j - envelope.vertical_j)
    shares = np.linspace(0.0, 1.0, 65)  # of the price that a ring pays back
    lost_s_per_m = ((watts / least_w - shares[:, None]) / speeds).min(axis=1)  # concave, so chords lie below
    from_home_m = np.hypot(*sensors.places_m[:, :2].T)
    farthest_m = min(float(from_home_m.max(initial=0.0)) + 1.0, cruise_j / least_w / lost_s_per_m[0] / 2 + 1.0)
    count = min(_MOST_RINGS, math.ceil(farthest_m / _NARROWEST_RING_M))
    width_m = farthest_m / count
    blur_m = 0.5 * width_m + 0.5 * float(speeds[-1])  # a slot is scored at its middle
    aside_m = np.maximum(0.0, np.abs((np.arange(count)[:, None] + 0.5) * width_m - from_home_m) - blur_m)
    floors = _lowest_floors(aside_m, envelope, link)
    at_home = _lowest_floors(np.maximum(0.0, from_home_m - 1.0), envelope, link, at_home=True)
    best = np.minimum(np.minimum.accumulate(floors), at_home)

    def for_reach(ring: int) -> tuple[Callable[[float], float], float]:
        heard = np.isfinite(best[ring])
        market = _Market(sensors[heard], best[ring, heard], link)
        inside = np.vstack([np.minimum(at_home, floors[0]), floors[:ring]])[:, heard]
        rings, near = np.nonzero(np.isfinite(inside))

        def bound_at(price: float) -> float:
            charges, kept, levels = market.charge(price)
            if price == 0:
                return charges
            earned = np.zeros(len(inside))
            np.maximum.at(earned, rings, kept[near] * _earning(inside[rings, near], levels[near], link))
            lost_s = 2 * width_m * np.interp(earned[1:] / price, shares, lost_s_per_m).sum()
            return float(charges + envelope.vertical_s * earned[0] + price * (cruise_j / least_w + 2 - lost_s))

        return bound_at, market.top_price

    # Most rings are settled by the price of their neighbour, once a high one has been found.
    highest, price = 0.0, 0.0
    for ring in sorted(range(count), key=lambda ring: (-((ring + 1) & -(ring + 1)), -ring)):
        bound_at, top_price = for_reach(ring)
        if bound_at(price) > highest:
            value, found = _least(bound_at, top_price, steps=12)
            if value > highest:
                highest, price = value, found
    return highest
