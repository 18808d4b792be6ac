"""The user's radio, or the paper's, as the solvers' Link."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from dronetank.mission.frame import Floats, LocalFrame
from dronetank.mission.plan import Plan, Sortie
from dronetank.mission.settings import Radio, Settings
from dronetank.solver.link import Link, as_floats, floors_mw
from dronetank.solver.sensors import OPEN_SKY, Sensors

# a, b, and the excess loss in dB in and out of sight (Al-Hourani, Kandeepan and Lardner 2014).
_GROUND = {
    "open": (0.0, 0.0, 0.0, 0.0),
    "suburban": (4.88, 0.43, 0.1, 21.0),
    "urban": (9.61, 0.16, 1.0, 20.0),
    "dense-urban": (12.08, 0.11, 1.6, 23.0),
}
_WHIP_OVERHEAD_DB = 13.5  # 12 to 15 dB on one flight of AERPAW's AFAR data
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
        connect_slots=math.ceil(radio.connect_s - 1e-9),
        min_power_mw=0.0 if radio.min_power_dbm is None else _ratio(radio.min_power_dbm),
        overhead_db=_WHIP_OVERHEAD_DB if radio.antenna == "whip" else 0.0,
        burst_s=min(1.0, radio.duty_cycle_percent / 100 * radio.duty_window_s),
    )


def link_for(settings: Settings, planning: bool = True) -> Link:
    """The link as plans see it, short of the edge of range; or, for scoring a flight, as it is."""
    if settings.model == "paper":
        return as_floats(Link(settings.paper.max_power_mw, settings.paper.range_m, settings.paper.path_loss_exponent))
    return as_floats(_real_link(settings.radio, settings.radio.edge_margin_db if planning else 0.0))


def pooled(link: Link, sensors: int) -> Link:
    """For the search and the bound: so many sensors that take turns, seen as sharing one longer duty."""
    return link._replace(duty=min(1.0, link.duty * sensors), burst_s=0.0) if link.burst_s > link.duty else link


def unlimited(link: Link) -> Link:
    """The same link with floors that go on beyond its range, where a lucky link may still be heard."""
    return link._replace(range_m=math.inf, min_snr=0.0, min_power_mw=0.0)


def loss_of(gains_db: Sequence[float | None]) -> Floats:
    """Measured link gains as factors on the floors."""
    return np.array([_ratio(-(gain_db or 0.0)) for gain_db in gains_db])


def planned_sensors(plan: Plan, sortie: Sortie) -> Sensors:
    """All of a plan's sensors before any flight, in metres from that sortie's home and above it."""
    rows = np.array([(s.lat, s.lon, s.ground_m + s.height_m, s.energy_j, s.priority) for s in plan.sensors]).T
    lat, lon, antenna_m, energy_j, priority = rows
    places = np.column_stack(
        [LocalFrame(sortie.home.lat, sortie.home.lon).to_xy(lat, lon), antenna_m - sortie.ground_m]
    )
    waiting = [math.inf if sensor.waiting is None else sensor.waiting for sensor in plan.sensors]
    width = max(len(sensor.skyline) for sensor in plan.sensors)
    return replace(
        Sensors.of(places, 1000 * energy_j, waiting, priority),
        loss=loss_of([sensor.link_gain_db for sensor in plan.sensors]),
        skyline=np.array([sensor.skyline or [OPEN_SKY] * width for sensor in plan.sensors]),
    )


def tank_floors_mw(plan: Plan, sensor_index: int, distances_m: ArrayLike) -> Floats:
    """The floors of a sensor's tanks (Fig. 3) with the drone at cruising height and these distances away."""
    distances = np.asarray(distances_m, float)
    up_m = np.minimum(distances, plan.settings.conventions.altitude_m - plan.sensors[sensor_index].height_m)
    offsets = np.stack([np.sqrt(distances**2 - up_m**2), np.zeros_like(distances), up_m], axis=-1)
    loss = loss_of([plan.sensors[sensor_index].link_gain_db])
    return loss * floors_mw(offsets, unlimited(link_for(plan.settings)))
