"""The user's radio, or the paper's, as the solvers' Link."""

import math

import numpy as np
from numpy.typing import ArrayLike

from dronetank.mission.frame import Floats
from dronetank.mission.plan import Plan
from dronetank.mission.settings import Radio, Settings
from dronetank.solver.link import Link, as_floats, floors_mw

# a, b, and the excess loss in dB in and out of sight (Al-Hourani, Kandeepan and Lardner 2014).
_GROUND = {
    "open": (0.0, 0.0, 0.0, 0.0),
    "suburban": (4.88, 0.43, 0.1, 21.0),
    "urban": (9.61, 0.16, 1.0, 20.0),
    "dense-urban": (12.08, 0.11, 1.6, 23.0),
}
_LIGHT_M_PER_US = 299.792458


def _ratio(decibels: float) -> float:
    return float(10 ** (decibels / 10))


def _real_link(radio: Radio, margin_db: float) -> Link:
    min_snr, max_snr = (2 ** (kbps / radio.bandwidth_khz) - 1 for kbps in (radio.min_rate_kbps, radio.max_rate_kbps))
    loss_at_1_m = (4 * math.pi * radio.frequency_mhz / _LIGHT_M_PER_US) ** 2 * _ratio(radio.fade_margin_db)
    floor_mw = loss_at_1_m * _ratio(radio.sensitivity_dbm) / min_snr
    min_snr *= _ratio(margin_db)
    if min_snr > max_snr:  # a radio with one rate: the margin adds power and no data
        floor_mw, min_snr = floor_mw * min_snr / max_snr, max_snr
    max_power_mw = _ratio(radio.max_power_dbm)
    return Link(
        max_power_mw,
        (max_power_mw / min_snr / floor_mw) ** (1 / radio.path_loss_exponent),
        radio.path_loss_exponent,
        floor_mw,
        radio.bandwidth_khz * 1000 / 8,
        min_snr,
        max_snr,
        radio.circuit_power_mw,
        radio.amplifier_efficiency,
        radio.duty_cycle_percent / 100,
        *_GROUND[radio.ground],
    )


def link_for(settings: Settings, planning: bool = True) -> Link:
    """The link as plans see it, short of the edge of range; or, for scoring a flight, as it is."""
    if settings.model == "paper":
        return as_floats(Link(settings.paper.max_power_mw, settings.paper.range_m, settings.paper.path_loss_exponent))
    return as_floats(_real_link(settings.radio, settings.radio.edge_margin_db if planning else 0.0))


def tank_floors_mw(plan: Plan, sensor_index: int, distances_m: ArrayLike) -> Floats:
    """The floors of a sensor's tanks (Fig. 3) with the drone at cruising height and these distances away."""
    distances = np.asarray(distances_m, float)
    up_m = np.minimum(distances, plan.settings.conventions.altitude_m - plan.sensors[sensor_index].height_m)
    offsets = np.stack([np.sqrt(distances**2 - up_m**2), np.zeros_like(distances), up_m], axis=-1)
    return floors_mw(offsets, link_for(plan.settings)._replace(range_m=math.inf, min_snr=0.0))
