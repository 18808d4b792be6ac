"""The radio link in the solvers' terms. Powers are in mW, energies in mJ, and a slot lasts one second."""

import math
from typing import NamedTuple

import numpy as np

from dronetank.solver.compiled import Floats, inner, kernel


class Link(NamedTuple):
    """Eq. 6 with the limits of a real radio. The defaults are the paper's. All fields are floats.

    At power p, a slot whose tank has its floor at f carries `bandwidth * log2(1 + p / f)` for each second on.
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
    connect_slots: float = 0.0  # whole slots in range and on the channel, before each contact carries data
    min_power_mw: float = 0.0
    overhead_db: float = 0.0  # what a whip antenna loses straight up
    burst_s: float = 0.0  # above 0, a sensor with a duty below 1 may send this long at once, and then keeps silent


# A whip's loss sets in between these elevations.
_WHIP_FROM_DEG, _WHIP_FULL_DEG = 45.0, 60.0


@inner
def floor_mw(flat_sq_m2: float, up_m: float, link: Link, loss: float) -> float:
    """The floor of the tank (Fig. 3) for a drone this far aside and above; infinite if out of range."""
    distance_sq = max(1e-6, flat_sq_m2 + up_m * up_m)
    if distance_sq > link.range_m * link.range_m:
        return math.inf
    floor = link.floor_at_1_m_mw * (distance_sq if link.exponent == 2.0 else distance_sq ** (0.5 * link.exponent))
    if link.ground_a > 0.0:
        elevation_deg = math.degrees(math.atan2(up_m, math.sqrt(flat_sq_m2)))
        in_sight = 1.0 / (1.0 + link.ground_a * math.exp(-link.ground_b * (elevation_deg - link.ground_a)))
        floor *= 10.0 ** (0.1 * (in_sight * link.in_sight_db + (1.0 - in_sight) * link.out_of_sight_db))
    if link.overhead_db > 0.0 and up_m * up_m > flat_sq_m2:
        steep_deg = math.degrees(math.atan2(abs(up_m), math.sqrt(flat_sq_m2))) - _WHIP_FROM_DEG
        floor *= 10.0 ** (0.1 * link.overhead_db * min(1.0, steep_deg / (_WHIP_FULL_DEG - _WHIP_FROM_DEG)))
    # Nearer than where its least power reaches the rate cap, a sensor gains nothing.
    floor = max(floor * loss, link.min_power_mw / link.max_snr)
    return math.inf if floor * link.min_snr > link.max_power_mw else float(floor)


@kernel
def connect_mj(link: Link) -> float:
    """What a sensor spends on starting one contact, at full power."""
    return link.connect_slots * link.duty * (link.max_power_mw / link.efficiency + link.circuit_mw)


@kernel
def _floors_mw(offsets_m: Floats, link: Link) -> Floats:
    floors = np.empty(len(offsets_m))
    for j in range(len(floors)):
        floors[j] = floor_mw(offsets_m[j, 0] ** 2 + offsets_m[j, 1] ** 2, offsets_m[j, 2], link, 1.0)
    return floors


def floors_mw(offsets_m: Floats, link: Link) -> Floats:
    """Tank floors for offsets (x, y, z) from a sensor to the drone, given along the last axis."""
    flat = np.ascontiguousarray(offsets_m, np.float64).reshape(-1, 3)
    return _floors_mw(flat, link).reshape(offsets_m.shape[:-1])


def rate(power_mw: Floats, floors: Floats, link: Link) -> Floats:
    """Data a second while on."""
    snr = power_mw / floors
    heard = snr >= link.min_snr * (1 - 1e-9)
    return np.where(heard, link.bandwidth * np.log2(1 + np.minimum(snr, link.max_snr)), 0.0)


def draw_mw(power_mw: Floats, link: Link) -> Floats:
    """What the sensor's battery gives while it radiates this much."""
    return power_mw / link.efficiency + link.circuit_mw


def full_power(floors: Floats, link: Link) -> tuple[Floats, Floats]:
    """The data and the millijoules of a slot in which the sensor sends as fast as it can."""
    power_mw = np.minimum(link.max_power_mw, floors * link.max_snr)
    return rate(power_mw, floors, link) * link.duty, draw_mw(power_mw, link) * link.duty


def as_floats(link: Link) -> Link:
    """The same link with no integer in it, so that the kernels are compiled only once."""
    return Link(*map(float, link))
