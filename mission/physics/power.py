"""What flying costs: watts by airspeed, from the keys under [drone]. docs/models/power.md explains the curve."""

import math

import numpy as np
from numpy.typing import ArrayLike

from dronetank.mission.frame import Floats
from dronetank.mission.settings import Drone
from dronetank.mission.settings.drone import DEFAULT_HOVER_POWER_W

Cubic = tuple[float, float, float, float]  # watts as a polynomial in airspeed, constant first

CRUISE_AIRSPEED_M_S = 7.743  # where the measured curve is lowest
SAVING_PER_PERCENT = 17.226 / 17  # it is 17.2 % below hover there, which the setting calls 17
SAVING_FADES_OVER_M_S = 1.0  # above the fastest airspeed flown

# Measured on a 2 kg hexacopter from 0 to 18 m/s (Huang, Shan, Luo, Xiong and Wu, "ASSUME").
_MEASURED_W = np.array([DEFAULT_HOVER_POWER_W, -13.196, 0.0391, 0.07])
_MEASURED_SAVING_PERCENT = 17.0
# v (v - cruise)^2: adding it bends a curve upwards, but moves neither its hover nor its cruise.
_BEND = np.array([0.0, CRUISE_AIRSPEED_M_S**2, -2 * CRUISE_AIRSPEED_M_S, 1.0])
# A drone that saves nothing has the least bend that keeps it above the measured curve at every speed.
_NO_SAVING_W = np.array([DEFAULT_HOVER_POWER_W, 0.0, 0.0, 0.0]) + 0.107 * _BEND


def curve_w(drone: Drone) -> Cubic:
    """Power in steady, level flight, up to the fastest airspeed flown.

    >>> hover_w, *_ = curve = curve_w(Drone(hover_power_w=200, cruise_saving_percent=5))
    >>> hover_w, round(float(np.polyval(curve[::-1], 7.7)))
    (200.0, 190)
    """
    share = drone.cruise_saving_percent / _MEASURED_SAVING_PERCENT
    terms = share * _MEASURED_W + (1 - share) * _NO_SAVING_W
    if drone.fast_extra_percent is not None:
        fast_m_s = 2 * CRUISE_AIRSPEED_M_S
        missing_w = terms[0] * (1 + drone.fast_extra_percent / 100) - np.polyval(terms[::-1], fast_m_s)
        terms = terms + _BEND * missing_w / np.polyval(_BEND[::-1], fast_m_s)
    if drone.cruise_airspeed_m_s is not None:
        terms = terms * (CRUISE_AIRSPEED_M_S / drone.cruise_airspeed_m_s) ** np.arange(4)
    return _scaled(terms, drone)


def untried_curve_w(drone: Drone) -> Cubic:
    """The least that is assumed above the fastest airspeed flown: the curve of a drone that saves nothing."""
    return _scaled(_NO_SAVING_W, drone)


def _scaled(terms_w: Floats, drone: Drone) -> Cubic:
    c0, c1, c2, c3 = (float(term) * drone.hover_w / DEFAULT_HOVER_POWER_W for term in terms_w)
    return c0, c1, c2, c3


def fastest_flown_m_s(drone: Drone) -> float:
    """Up to this airspeed `curve_w` holds."""
    return math.inf if drone.fastest_flown_m_s is None else drone.fastest_flown_m_s


def climb_w_per_m_s(drone: Drone) -> float:
    """What each metre a second of climb adds."""
    return drone.climb_percent_per_m_s / 100 * drone.hover_w


def level_w(drone: Drone, airspeed_m_s: ArrayLike) -> Floats:
    """Power in steady, level flight at any airspeed. The solver's `level_power_w` is its compiled twin."""
    speeds = np.asarray(airspeed_m_s, dtype=float)
    fitted_w, untried_w = (np.polyval(curve[::-1], speeds) for curve in (curve_w(drone), untried_curve_w(drone)))
    untried = np.clip((speeds - fastest_flown_m_s(drone)) / SAVING_FADES_OVER_M_S, 0.0, 1.0)
    return np.asarray(fitted_w + untried * np.maximum(0.0, untried_w - fitted_w))
