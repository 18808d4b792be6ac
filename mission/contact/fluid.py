"""What the planner's margin pass needs of rates and shares."""

import math
from statistics import NormalDist

import numpy as np
from numpy.typing import NDArray

from dronetank.mission.frame import Floats
from dronetank.mission.physics.radio import link_for, unlimited
from dronetank.mission.settings import Settings
from dronetank.solver.arrays import Ints
from dronetank.solver.sensors import Sensors

Flags = NDArray[np.bool_]

# Of the spread, 4 parts stay with a sensor and 4.5 change as the drone moves. They add up as squares.
LASTING_SHARE, PASSING_SHARE = 4.0 / math.hypot(4.0, 4.5), 4.5 / math.hypot(4.0, 4.5)
FADE_M = 30.0  # over this much flight, the passing part's correlation falls to 1/e

_STEPS_PER_DB, _TABLE_DB = 4, 100


class Rates:
    """Bytes a second for a sensor that has the channel to itself, its silences included."""

    def __init__(self, settings: Settings, blur_db: float = 0.0) -> None:
        """`blur_db` is the standard deviation that `expected` averages over."""
        self._link = link_for(settings, planning=False)
        self.full_db = 10 * math.log10(self._link.max_snr / self._link.min_snr)  # more margin adds nothing
        self.slowest = float(self.at(np.zeros(1))[0])
        steps = np.arange(-_TABLE_DB * _STEPS_PER_DB, _TABLE_DB * _STEPS_PER_DB) + 0.5
        reach = math.ceil(3 * blur_db * _STEPS_PER_DB)
        bell = np.exp(-0.5 * (np.arange(-reach, reach + 1) / max(blur_db * _STEPS_PER_DB, 1e-9)) ** 2)
        self._table = np.convolve(np.pad(self.at(steps / _STEPS_PER_DB), reach, "edge"), bell / bell.sum(), "valid")

    def at(self, margin_db: Floats) -> Floats:
        """The rate at a margin that is known."""
        link = self._link
        snr = link.min_snr * 10 ** (0.1 * np.minimum(margin_db, self.full_db))
        return np.where(margin_db >= 0, link.duty * link.bandwidth * np.log2(1 + snr), 0.0)

    def expected(self, margin_db: Floats) -> Floats:
        """The mean rate around a margin."""
        return self._table.take(((margin_db + _TABLE_DB) * _STEPS_PER_DB).astype(np.intp), mode="clip")

    def margin_db(self, rate: Floats) -> Floats:
        """The margin that gives this rate, from 0 to `full_db`."""
        link = self._link
        bits = np.clip(rate, self.slowest, 40 * link.duty * link.bandwidth) / (link.duty * link.bandwidth)
        margin_db: Floats = np.minimum(10 * np.log10((2**bits - 1) / link.min_snr), self.full_db)
        return margin_db


class Links:
    """The radio model's mean margins between these sensors and a drone."""

    def __init__(self, settings: Settings, sensors: Sensors) -> None:
        self.sensors, self._link = sensors, link_for(settings, planning=False)

    def between(self, who: Ints, xyz: Floats) -> Floats:
        """For sensors, by number, and places of the drone. The two are broadcast."""
        link = self._link
        floors_mw = np.minimum(self.sensors.floors_mw(who, xyz, unlimited(link)), 1e30)  # behind a hill, infinite
        margins: Floats = np.maximum(10 * np.log10(link.max_power_mw / link.min_snr / floors_mw), -_TABLE_DB)
        return margins

    def margins_db(self, xyz: Floats) -> Floats:
        """A row for each place of the drone, and a column for each sensor."""
        return self.between(np.arange(len(self.sensors)), xyz[:, None])

    def best_db(self, track: Floats) -> Floats:
        """About each sensor's best margin along a track with a row for each second."""
        parts = np.array_split(track[::8], 1 + len(track) * len(self.sensors) // 2_000_000)
        best: Floats = np.max([self.margins_db(part).max(axis=0) for part in parts], axis=0)
        return best


MEAN_SIZE = 1.025
_SHARPNESS = 4  # a bid twice as high gets 2**4 times the seconds
_IDLE_BID = 1e-3  # of the best rate times the highest priority


class Shares:
    """Arrays start with an axis of worlds, which are solved side by side."""

    def __init__(self, rates: Floats, sizes: Floats, weights: Floats, at_once: float = 1.0) -> None:
        """`rates[world, place, sensor]`; `sizes[world, sensor]`. Duty-cycled sensors send `at_once` at no cost."""
        self._unit, self._top_weight = max(float(rates.max()), 1e-9), max(float(weights.max()), 1e-300)
        self._rates = (rates / self._unit).astype(np.float32)
        self._bids = np.where(self._rates > 1e-4, self._rates, np.float32(0)) ** _SHARPNESS
        self._yields = self._bids * self._rates
        self._sizes = np.maximum(sizes / self._unit, 1e-9)
        self._weights = weights / self._top_weight
        self._most = np.maximum(self._weights, 10 * _IDLE_BID) ** _SHARPNESS
        self._scale = np.tile(self._most, (len(sizes), 1))  # the worth of a byte, to the power of the sharpness
        self._at_once = at_once
        self._got = np.zeros_like(self._sizes)

    def _summed(self, table: Floats, by_sensor: Floats) -> Floats:
        total: Floats = (table @ by_sensor.astype(np.float32)[..., None])[..., 0].astype(float)
        return total

    def _crowd(self) -> Floats:
        return self._summed(self._bids, self._scale) + _IDLE_BID**_SHARPNESS

    def settle(self, seconds: Floats, rounds: int) -> None:
        """Come nearer the best shares for this many seconds at each place, starting from the last ones."""
        for _ in range(rounds):
            per_bid = (self._at_once * seconds / self._crowd()).astype(np.float32)
            self._got = self._scale * (per_bid[:, None, :] @ self._yields)[:, 0]
            self._scale = np.minimum(self._most, self._scale * self._sizes / np.maximum(self._got, 1e-30))

    def value(self) -> float:
        """The mean of the weighted data."""
        return float(np.mean(np.minimum(self._got, self._sizes) @ self._weights)) * self._unit * self._top_weight

    def prices(self) -> Floats:
        """The mean weighted data that one more second buys at each place."""
        bought = self._summed(self._yields, self._scale ** (1 + 1 / _SHARPNESS)) / self._crowd()
        prices: Floats = bought.mean(axis=0) * self._at_once * self._unit * self._top_weight
        return prices

    def flows(self) -> Floats:
        """Bytes a second for each world, place and sensor, if the idle seconds were shared out too."""
        bids = self._bids * self._scale[:, None, :]
        share = self._at_once * bids / np.maximum(bids.sum(axis=2, keepdims=True), 1e-300)
        flows: Floats = np.minimum(share, 1.0) * self._rates * self._unit
        return flows


def bell_points(count: int) -> Floats:
    """Equally likely values of a standard normal variable."""
    return np.array([NormalDist().inv_cdf((k + 0.5) / count) for k in range(count)])


def airtime_s(settings: Settings, energy_j: Floats) -> Floats:
    """How long this energy lasts at full power, silences included."""
    radio = settings.radio
    draw_mw = 10 ** (radio.max_power_dbm / 10) / radio.amplifier_efficiency + radio.circuit_power_mw
    seconds: Floats = 1000 * energy_j / draw_mw * 100 / radio.duty_cycle_percent
    return seconds
