"""What a link carries at full power, by its margin: the decibels by which it is above the receiver's sensitivity."""

import math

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
