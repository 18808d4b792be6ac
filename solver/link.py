"""The one model of the radio link: its loss, its rate, and what connecting and sending cost.

Powers are in mW, energies in mJ, and a slot lasts one second. The formulas that take `Values` work
on numbers and on arrays alike, so the kernels compile the very lines that numpy runs.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from dronetank.solver.arrays import Floats, formula

Values = Any  # a number, or an array of them


class Link(NamedTuple):
    """Eq. 6 with the limits of a real radio. The defaults are the paper's. All fields are floats.

    At power p, a slot whose tank has its floor at f carries `bandwidth * log2(1 + p / f)` for each
    second on.
    """

    max_power_mw: float = 330.0
    range_m: float = 15.0
    exponent: float = 2.0
    floor_at_1_m_mw: float = 1.0
    bandwidth: float = 1.0  # data a second, for each bit of log2
    min_snr: float = 0.0  # the sensitivity: below this p / f nothing arrives
    max_snr: float = math.inf  # the rate cap: above it power is wasted
    circuit_mw: float = 0.0  # drawn whenever the sensor is on
    efficiency: float = 1.0  # radiated over drawn
    duty: float = 1.0  # the share of a slot for which a sensor may be on
    # Air-to-ground loss by elevation (Al-Hourani, Kandeepan and Lardner 2014); a = 0 leaves it out.
    ground_a: float = 0.0
    ground_b: float = 0.0
    in_sight_db: float = 0.0
    out_of_sight_db: float = 0.0
    connect_slots: float = 0.0  # in range and on the channel, before each contact carries data
    min_power_mw: float = 0.0
    overhead_db: float = 0.0  # what a whip antenna loses straight up
    burst_s: float = 0.0  # if set, a duty-cycled sensor sends this long at once, then keeps silent


# A whip's loss sets in between these elevations (one flight of AERPAW's AFAR data).
_WHIP_FROM_DEG = 45.0
_WHIP_FULL_DEG = 60.0
_NEAREST_SQ_M2 = 1e-6  # keeps the floor above 0 where the drone touches the antenna


@formula
def path_floor_mw(flat_sq_m2: Values, up_m: Values, link: Link) -> Values:
    """The floor of the tank (Fig. 3) for a drone this far aside and above, at any range."""
    distance_sq = np.maximum(_NEAREST_SQ_M2, flat_sq_m2 + up_m * up_m)
    spreading = distance_sq if link.exponent == 2.0 else distance_sq ** (0.5 * link.exponent)
    floor = link.floor_at_1_m_mw * spreading
    if link.ground_a == 0.0 and link.overhead_db == 0.0:
        return floor
    elevation_deg = np.degrees(np.arctan2(up_m, np.sqrt(flat_sq_m2)))
    steepness = (np.abs(elevation_deg) - _WHIP_FROM_DEG) / (_WHIP_FULL_DEG - _WHIP_FROM_DEG)
    loss_db = link.overhead_db * np.minimum(1.0, np.maximum(0.0, steepness))
    if link.ground_a > 0.0:
        odds = link.ground_a * np.exp(-link.ground_b * (elevation_deg - link.ground_a))
        loss_db = loss_db + (link.in_sight_db + odds * link.out_of_sight_db) / (1.0 + odds)
    return floor * 10.0 ** (0.1 * loss_db)


@formula
def floor_mw(flat_sq_m2: float, up_m: float, link: Link, loss: float) -> float:
    """The floor for one place, times a sensor's own `loss`; infinite if out of range."""
    if flat_sq_m2 + up_m * up_m > link.range_m * link.range_m:
        return math.inf
    # Nearer than where its least power reaches the rate cap, a sensor gains nothing.
    floor = max(loss * path_floor_mw(flat_sq_m2, up_m, link), link.min_power_mw / link.max_snr)
    return math.inf if floor * link.min_snr > link.max_power_mw else float(floor)


def floors_mw(offsets_m: Floats, link: Link, loss: Values = 1.0) -> Floats:
    """`floor_mw` for offsets (x, y, z) from a sensor to the drone, given along the last axis."""
    flat_sq_m2 = offsets_m[..., 0] ** 2 + offsets_m[..., 1] ** 2
    up_m = offsets_m[..., 2]
    floors = loss * path_floor_mw(flat_sq_m2, up_m, link)
    floors = np.maximum(floors, link.min_power_mw / link.max_snr)
    too_far = flat_sq_m2 + up_m * up_m > link.range_m * link.range_m
    return np.where(too_far | (floors * link.min_snr > link.max_power_mw), math.inf, floors)


@formula
def rate_at_snr(snr: Values, link: Link) -> Values:
    """Data a second while on (Eq. 6): none below the sensitivity, and no more above the cap."""
    heard = snr >= link.min_snr * (1 - 1e-9)  # for rounding
    return heard * link.bandwidth * np.log2(1.0 + np.minimum(snr, link.max_snr))


@formula
def snr_for_rate(data_per_s: Values, link: Link) -> Values:
    """`rate_at_snr` turned round."""
    return 2.0 ** (data_per_s / link.bandwidth) - 1.0


def rate(power_mw: Floats, floors: Floats, link: Link) -> Floats:
    """Data a second while on, at these powers over these floors."""
    data_per_s: Floats = rate_at_snr(power_mw / floors, link)
    return data_per_s


@formula
def draw_mw(power_mw: Values, link: Link) -> Values:
    """What the sensor's battery gives while it radiates this much."""
    return power_mw / link.efficiency + link.circuit_mw


@formula
def connect_mj(link: Link) -> float:
    """What a sensor spends on starting one contact, at full power."""
    return float(link.connect_slots * link.duty * draw_mw(link.max_power_mw, link))


def full_power(floors: Floats, link: Link) -> tuple[Floats, Floats]:
    """The data and the millijoules of a slot in which the sensor sends as fast as it can."""
    power_mw = np.minimum(link.max_power_mw, floors * link.max_snr)
    return rate(power_mw, floors, link) * link.duty, draw_mw(power_mw, link) * link.duty


def as_floats(link: Link) -> Link:
    """The same link with no integer in it, so that the kernels are compiled only once."""
    return Link(*map(float, link))
