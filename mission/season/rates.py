"""Learns how fast each sensor fills.

Between two days on which a sensor said what it had left, it logged what was fetched meanwhile plus
the change in what is left. If it was full meanwhile, it logged at least that.
"""

import numpy as np

from dronetank.mission.known import SIZE_SPREAD
from dronetank.solver.arrays import Flags, Floats, Ints

_MEMORY_DAYS = 90.0  # a season: older days count 1/e as much
_LEAST_SPAN_DAYS = 3  # time is counted in whole days, so a shorter span would mislead
_MOST_SPREAD = 1.0  # of the logarithm of a rate; also that of a rate that nobody knows


class Rates:
    """Bytes a day, with an entry for each sensor. NaN stands for not known."""

    def __init__(self, told: Floats) -> None:
        self._told = told
        self._since = np.full(len(told), np.nan)  # the day on which the open span began
        self._logged = np.zeros(len(told))  # fetched in that span, less what was left at its start
        self._was_full = np.zeros(len(told), bool)
        self._bytes = np.zeros(len(told))  # of the closed spans, fading with age
        self._days = np.zeros(len(told))
        self._at_least = np.full(len(told), np.nan)
        self.against_usual = np.full(len(told), np.nan)  # the last span's rate over the one before

    @property
    def measured(self) -> Floats:
        unknown = np.full(len(self._days), np.nan)
        rate: Floats = np.divide(self._bytes, self._days, out=unknown, where=self._days > 0)
        return rate

    @property
    def best(self) -> Floats:
        """What was measured beats what was told."""
        rate: Floats = np.fmax(np.where(self._days > 0, self.measured, self._told), self._at_least)
        return rate

    @property
    def only_a_bound(self) -> Flags:
        """It was found full, so it may fill faster."""
        bound: Flags = self.best == self._at_least
        return bound

    @property
    def spread(self) -> Floats:
        """Of the logarithm of the rate: as far as the last span was off."""
        off = np.abs(np.log(np.clip(np.nan_to_num(self.against_usual, nan=1.0), 1e-3, 1e3)))
        unsure = np.isnan(self.best) | self.only_a_bound
        return np.where(unsure, _MOST_SPREAD, np.clip(off, SIZE_SPREAD, _MOST_SPREAD))

    def start(self, rows: Ints | int, day: float, left: Floats | float) -> None:
        """Begin a span. A day of NaN ends the open one without a result."""
        self._since[rows] = day
        self._logged[rows] = -left
        self._was_full[rows] = False

    def see(self, day: int, rows: Ints, data: Floats, left: Floats, was_full: Flags) -> None:
        """These sensors gave `data` and have `left`, which is NaN if they did not say."""
        self._logged[rows] += data
        self._was_full[rows] |= was_full
        days = day - self._since[rows]
        least_days = np.where(np.isnan(self.best[rows]), 1, _LEAST_SPAN_DAYS)
        closing = ~np.isnan(left) & (days >= least_days)
        logged = self._logged[rows] + left
        sound = closing & (logged >= 0)  # otherwise somebody emptied it by hand
        self._close(rows[sound], logged[sound], days[sound])
        starting = closing | (~np.isnan(left) & np.isnan(days))
        self.start(rows[starting], day, left[starting])

    def _close(self, rows: Ints, logged: Floats, days: Floats) -> None:
        full = self._was_full[rows]
        rate = logged / days
        self._at_least[rows] = np.where(full, np.fmax(self._at_least[rows], rate), np.nan)
        usual = self.measured[rows]
        compared = ~full & (usual > 0)
        self.against_usual[rows] = np.where(compared, rate / np.where(compared, usual, 1.0), np.nan)
        kept = np.exp(-days[~full] / _MEMORY_DAYS)
        rows = rows[~full]
        self._bytes[rows] = kept * self._bytes[rows] + logged[~full]
        self._days[rows] = kept * self._days[rows] + days[~full]
