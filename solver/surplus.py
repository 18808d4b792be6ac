"""What sensors gain at most if they must pay for their slots. A bound is the sum of the gains and the payments."""

import math

import numpy as np

from dronetank.solver.arrays import Floats, floats
from dronetank.solver.link import Link, full_power
from dronetank.solver.sensors import Sensors

_KEPT_SHARES = (0.7, 0.4, 0.15)  # of a sensor's weight, tried where both its data and its energy may run out
_HIGHEST_LEVEL = 30.0  # the log of a water level over its floor


def _earning(floors: Floats, level: Floats, link: Link) -> Floats:
    """The most data a slot carries, less its energy at the price that this water level stands for."""
    power = np.minimum(np.clip(level - floors, floors * link.min_snr, floors * link.max_snr), link.max_power_mw)
    nats: Floats = np.log1p(power / floors) - (power + link.circuit_mw * link.efficiency) / level
    return nats * link.duty * link.bandwidth / math.log(2)


def _highest_levels(floors: Floats, most_data: Floats, link: Link) -> Floats:
    """Water levels just low enough that no slot earns more than `most_data`."""
    levels, step = floors.copy(), _HIGHEST_LEVEL
    while (step := step / 2) > 2e-4:
        higher = levels * math.exp(step)
        levels = np.where(_earning(floors, higher, link) <= most_data, higher, levels)
    return levels


def surplus(sensors: Sensors, floors: Floats, prices: Floats, link: Link) -> Floats:
    """For each sensor and k: no less than its weighted data less the price of its slots, at its first k + 1 places.

    `floors` and `prices` have a row for each sensor, and a column for each place. This is the dual of the water tank:
    any charge on data and on energy at which no slot makes a profit gives a valid answer, and the least is taken.
    """
    weight, heard = sensors.weight[:, None], np.isfinite(floors)
    waiting, prices = np.minimum(sensors.waiting, 1e200)[:, None], np.broadcast_to(prices, floors.shape)
    per_slot, draw_mj = full_power(floors, link)
    per_slot = np.maximum(per_slot, 1e-100)
    least = waiting * (
        weight - np.minimum(weight, np.minimum.accumulate(np.where(heard, prices / per_slot, np.inf), 1))
    )
    data_at_full_power = sensors.energy_mj[:, None] * per_slot / draw_mj
    short = (heard & (data_at_full_power < waiting)).any(axis=1)
    both = short & (2 * data_at_full_power.max(axis=1) > waiting[:, 0])
    for share, who in [(1.0, short), *((share, both) for share in _KEPT_SHARES)]:
        pairs, levels = heard & np.reshape(who, (-1, 1)) & (weight > 0), np.full(floors.shape, math.inf)
        levels[pairs] = _highest_levels(floors[pairs], (prices / np.maximum(share * weight, 1e-100))[pairs], link)
        for_energy = sensors.energy_mj[:, None] * link.efficiency * link.bandwidth / math.log(2)
        charged = weight * (waiting * (1 - share) + share * for_energy / np.minimum.accumulate(levels, axis=1))
        least[who] = np.minimum(least, charged)[who]
    if link.burst_s > link.duty:  # such sensors take turns within a slot
        return floats(least)
    # A sensor takes whole slots, and more to connect. At best they are all as cheap and as fast as any of its places'.
    cheapest = np.minimum.accumulate(np.where(heard, prices, 1e50), axis=1)
    fastest = np.maximum.accumulate(per_slot, axis=1)
    whole = np.floor(np.minimum(waiting / fastest, 1e9))
    in_whole = whole * (weight * fastest - cheapest) + np.maximum(0.0, weight * (waiting - whole * fastest) - cheapest)
    return floats(np.maximum(0.0, np.minimum(least, in_whole) - link.connect_slots * cheapest))
