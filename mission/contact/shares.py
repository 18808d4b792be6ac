"""Shares a flight's seconds among its sensors as if time were a fluid, which is quick and near enough to look ahead.

Each second goes mostly to whoever has the highest bid: its rate times the worth of one more of its bytes. That worth
is its priority while it is short of time, and falls until it gets no more than it holds. This is Sinkhorn's scaling
for the smoothed linear programme, and the winning bid is the price of a second at that place.
"""

import numpy as np

from dronetank.mission.frame import Floats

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
