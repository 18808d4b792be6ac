"""What is known of a sortie before take-off, as tables with a row for each row of its path."""

import math
from dataclasses import dataclass
from functools import cached_property
from statistics import NormalDist

import numpy as np

from dronetank.mission.contact.path import Path, path_of
from dronetank.mission.contact.rates import PASSING_SHARE, Links, Rates
from dronetank.mission.contact.shares import Shares
from dronetank.mission.errors import InputError
from dronetank.mission.frame import Floats
from dronetank.mission.physics.radio import link_for, planned_sensors
from dronetank.mission.plan import Plan
from dronetank.mission.settings import Settings
from dronetank.solver.arrays import Ints

_LEAST_SPREAD_DB = 3.0  # no real link is steadier, whatever the plan was told
_LUCKIEST_SPREADS = 1.5  # a sensor that needs more luck than this to be heard is left out

_MOST_UNPLANNED_SENSORS = 200
_PRICES = np.geomspace(1e-3, 2.0, 45)  # of the best rate times the highest priority
_FETCHED_SHARE = 0.9  # of what an earlier sortie planned
_WORTH_CALLING = 0.15  # of the best rate that the flight offers a sensor


def bell_points(count: int) -> Floats:
    """Equally likely values of a standard normal variable."""
    return np.array([NormalDist().inv_cdf((k + 0.5) / count) for k in range(count)])


@dataclass(frozen=True)
class Stock:
    """The sensors that a sortie may hear."""

    told: Floats  # the bytes that each is said to hold
    weights: Floats
    airtime_s: Floats  # how long its energy lets it send, its silences included
    before: Floats  # the bytes that earlier sorties were to fetch
    afterwards: Floats  # and those of later ones


class Outlook:
    """`margins_db[row, sensor]` is the radio model's; the other tables say what the rest of the flight offers."""

    def __init__(self, settings: Settings, path: Path, margins_db: Floats, stock: Stock) -> None:
        self.settings, self.path, self.margins_db, self.stock = settings, path, margins_db, stock
        self.spread_db = max(settings.radio.spread_db, _LEAST_SPREAD_DB)
        self.rates = Rates(settings, PASSING_SHARE * self.spread_db)
        self.duty = settings.radio.duty_cycle_percent / 100
        self.burst_s = link_for(settings).burst_s if self.duty < 1 else 0.0
        self._mean_rates = self.rates.expected(margins_db)
        self.best_db = margins_db.max(axis=0)
        self.best_rates = np.maximum(self._mean_rates.max(axis=0), 1e-9)
        own = np.maximum(0.0, stock.told - _FETCHED_SHARE * stock.before - stock.afterwards)
        # Only a sensor that could not send everything even from its best place has its airtime rationed.
        self.rationed = stock.airtime_s * self.best_rates < stock.told - stock.afterwards
        sizes = np.minimum(own, stock.airtime_s * self.best_rates)
        shares = Shares(self._mean_rates[None], sizes[None], stock.weights, 1 / self.duty)
        shares.settle(path.step_s + path.stored_s, rounds=40)
        flows = shares.flows()[0]
        self.in_flight = _from_here_on(flows * path.step_s[:, None])  # bytes that need no hold
        self.at_holds = _from_here_on(flows * path.stored_s[:, None])  # if they are flown as stored
        self.flows = flows
        self._sizes = sizes

    @cached_property
    def later_hold_db(self) -> Floats:
        """The best margin at any hold after each row."""
        at_holds = np.where(self.path.stored_s[:, None] > 0, self.margins_db, -1000.0)
        best: Floats = np.maximum.accumulate(np.vstack([at_holds[1:], at_holds[-1:]])[::-1])[::-1]
        return best

    @cached_property
    def hold_rates(self) -> Floats:
        """The rate to expect at that hold."""
        return self.rates.expected(self.later_hold_db)

    @cached_property
    def wake_at_s(self) -> Floats:
        """When to wake each sensor, in flown seconds, so that it is ready even if every hold is cut short."""
        first_rows = (self._mean_rates >= _WORTH_CALLING * self.best_rates).argmax(axis=0)
        first_s: Floats = self.path.flown_s[first_rows]
        return first_s - self.settings.radio.wake_s

    @cached_property
    def _demand(self) -> tuple[Floats, Floats]:
        holds, weights = self.path.holds, self.stock.weights
        own_holds = holds[self.margins_db[holds].argmax(axis=0)] if len(holds) else np.zeros(len(weights), np.int64)
        luck_db = self.spread_db * bell_points(15)[:, None]
        mean_db = self.margins_db[own_holds, np.arange(len(weights))]
        rates = self.rates.at(mean_db + luck_db)
        # A link that is good at its hold is, by its lasting part, also better in flight.
        in_flight = self.in_flight[0] * self.rates.expected(mean_db + 0.45 * luck_db)
        left = np.maximum(0.0, self._sizes - in_flight / np.maximum(self.rates.expected(mean_db), 1e-9))
        seconds = np.where(rates > 0, self.duty * left / np.maximum(rates, 1e-9), 0.0) / len(luck_db)
        prices = _PRICES * float(self.best_rates.max() * weights.max())
        wanted_s = np.zeros((len(self.margins_db) + 1, len(prices) + 1))
        np.add.at(
            wanted_s, (np.broadcast_to(own_holds, rates.shape), np.searchsorted(prices, rates * weights)), seconds
        )
        return prices, _from_here_on(_from_here_on(wanted_s)[1:].T).T

    def price_later(self, rows: Ints, spare_s: Floats) -> Floats:
        """The weighted data that the last of these spare seconds can expect to buy at the holds after these rows."""
        prices, wanted_s = self._demand
        too_low: Ints = (wanted_s[rows, 1:] >= spare_s[:, None]).sum(axis=1)
        return prices.take(too_low, mode="clip")


def _from_here_on(rows: Floats) -> Floats:
    return np.cumsum(rows[::-1], axis=0)[::-1]


def airtime_s(settings: Settings, energy_j: Floats) -> Floats:
    """How long this energy lasts at full power, silences included."""
    radio = settings.radio
    draw_mw = 10 ** (radio.max_power_dbm / 10) / radio.amplifier_efficiency + radio.circuit_power_mw
    seconds: Floats = 1000 * energy_j / draw_mw * 100 / radio.duty_cycle_percent
    return seconds


def planned_bytes(plan: Plan, sorties: slice) -> Floats:
    """What the schedules of these sorties take from each of the plan's sensors."""
    data = np.zeros(len(plan.sensors))
    for sortie in plan.sorties[sorties]:
        np.add.at(data, sortie.schedule.sensor, sortie.schedule.data)
    return data


def links_of(plan: Plan, sortie: int, sensors: Ints | None = None) -> Links:
    """For the plan's sensors, or some of them, in the frame of a sortie, counted from 1."""
    everyone = planned_sensors(plan, plan.sorties[sortie - 1])
    return Links(plan.settings, everyone if sensors is None else everyone[sensors])


def outlook_of(plan: Plan, sortie: int) -> tuple[Outlook, Ints]:
    """The outlook of a sortie, counted from 1, and the indices in the plan of the sensors that it covers."""
    if plan.model == "paper":
        raise InputError("A plan in the paper's model has no real radio and no bytes. Plan with --model copter.")
    path, settings = path_of(plan.sorties[sortie - 1]), plan.settings
    now, afterwards = planned_bytes(plan, slice(sortie - 1, sortie)), planned_bytes(plan, slice(sortie, None))
    everyone = links_of(plan, sortie)
    best_db, spread_db = everyone.best_db(path.xyz), max(settings.radio.spread_db, _LEAST_SPREAD_DB)
    heard = everyone.sensors.worth_hearing & (best_db > -_LUCKIEST_SPREADS * spread_db)
    extra = np.flatnonzero(heard & (now == 0))
    chosen = np.union1d(np.flatnonzero(now), extra[np.argsort(-best_db[extra])[:_MOST_UNPLANNED_SENSORS]])
    sensors = [plan.sensors[i] for i in chosen]
    planned = np.array([sensor.data for sensor in sensors])
    energy_j = np.array([sensor.energy_j for sensor in sensors])
    # Sorties share a sensor's energy as they share its data, unless it has enough for all of them.
    lasts = np.array([sensor.shortfall != "own energy" for sensor in sensors])
    share = np.where(lasts | (planned == 0), 1.0, now[chosen] / np.maximum(planned, math.ulp(1.0)))
    stock = Stock(
        told=np.array([sensor.waiting or 0.0 for sensor in sensors]),
        weights=np.array([sensor.priority for sensor in sensors]),
        airtime_s=airtime_s(settings, energy_j * share),
        before=planned_bytes(plan, slice(sortie - 1))[chosen],
        afterwards=afterwards[chosen],
    )
    return Outlook(settings, path, Links(settings, everyone.sensors[chosen]).margins_db(path.xyz), stock), chosen
