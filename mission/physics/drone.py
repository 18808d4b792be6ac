"""The user's drone in the solvers' terms, and its vertical take-off and landing."""

import math

import numpy as np

from dronetank.mission.frame import WGS84, Floats
from dronetank.mission.settings import Drone, Navigation
from dronetank.mission.settings.drone import DEFAULT_HOVER_POWER_W
from dronetank.solver.motion.airframe import SAMPLE_S, Airframe, powers_w
from dronetank.solver.motion.scurve import Limits

Wind = tuple[float, float]  # metres a second, and the degrees from which it blows

# Watts by airspeed, measured on a 2 kg hexacopter from 0 to 18 m/s (Huang, Shan, Luo, Xiong and Wu, "ASSUME").
_MEASURED_POWER_W = (DEFAULT_HOVER_POWER_W, -13.196, 0.0391, 0.07)
# Lifting those 2 kg at 50 % efficiency.
_CLIMB_SHARE_OF_HOVER_PER_M_S = 0.1

_AUTOPILOT_M_PER_DEGREE = 111_318.845
_POLAR_LAT = 89.0  # nearer the poles the autopilot's own frame fails, and has no scale to speak of

# Measured in ArduCopter 4.5.7 SITL.
_RTL_DELAY_S = 0.07  # RTL first settles where it is
_MORE_FROM_10_M_S = 0.9  # and longer, straight after braking from this speed
LAND_DELAY_S = 1.0  # a LAND with a place first flies the few centimetres to it
_SPOOL_UP_S = 3.2
_CLIMB_BRAKING_SHARE = 0.55  # of the vertical acceleration
_CLIMB_ENDS_AT_SHARE = 0.1  # of the climb rate
_DESCENT_DELAY_S = 0.7
_DISARM_S = 2.1


def airframe(drone: Drone, wind: Wind) -> Airframe:
    """The measured power curve, scaled to this drone's hover power."""
    c0, c1, c2, c3 = (term * drone.hover_w / DEFAULT_HOVER_POWER_W for term in _MEASURED_POWER_W)
    speed_m_s, angle = wind[0], math.radians(wind[1])
    return Airframe(
        (c0, c1, c2, c3),
        _CLIMB_SHARE_OF_HOVER_PER_M_S * drone.hover_w,
        drone.top_airspeed_m_s,
        -speed_m_s * math.sin(angle),
        -speed_m_s * math.cos(angle),
    )


def limits(navigation: Navigation, lat: float) -> Limits:
    """The navigation limits, as they act at this latitude."""
    scale_x = scale_y = 1.0
    if abs(lat) < _POLAR_LAT:
        flattened = 1 - WGS84.es * math.sin(math.radians(lat)) ** 2
        scale_x = _AUTOPILOT_M_PER_DEGREE / math.radians(WGS84.a / math.sqrt(flattened))
        scale_y = scale_x * flattened / (1 - WGS84.es)
    return Limits(
        navigation.speed_up_m_s,
        navigation.speed_down_m_s,
        navigation.accel_m_s2,
        navigation.accel_z_m_s2,
        navigation.accel_corner_m_s2 or 2 * navigation.accel_m_s2,
        navigation.jerk_m_s3,
        2 * max(navigation.input_time_s, 0.1),
        navigation.radius_m,
        scale_x,
        scale_y,
        float(navigation.firmware),
    )


def rtl_delay_s(braked_from_m_s: float) -> float:
    """How long RTL waits before it moves off. It varies by about 0.4 s from flight to flight."""
    return _RTL_DELAY_S + _MORE_FROM_10_M_S * min(1.0, braked_from_m_s / 10) ** 2


def _vertical(t_s: Floats, height_m: Floats, craft: Airframe) -> Floats:
    """Rows of (t, x, y, z, joules) over one spot. Time on the ground and in the wind costs no less than a hover."""
    wind_m_s = math.hypot(craft.wind_x_m_s, craft.wind_y_m_s)
    watts = max(craft.power_w[0], float(np.polyval(craft.power_w[::-1], wind_m_s)))
    climbed_m = np.maximum.accumulate(height_m) - height_m[0]
    zeros = np.zeros_like(t_s)
    return np.column_stack([t_s, zeros, zeros, height_m, watts * t_s + craft.climb_w_per_m_s * climbed_m])


def _times(duration_s: float) -> Floats:
    return np.append(np.arange(0.0, duration_s - 1e-6, SAMPLE_S), duration_s)


def takeoff(height_m: float, navigation: Navigation, craft: Airframe) -> Floats:
    """From the start of the take-off item to its end."""
    up, braking = navigation.accel_z_m_s2, _CLIMB_BRAKING_SHARE * navigation.accel_z_m_s2
    rate = min(navigation.speed_up_m_s, math.sqrt(2 * height_m / (1 / up + 1 / braking)))
    climb_s = height_m / rate + rate / (2 * up) + rate / (2 * braking)
    early_s = min(rate, _CLIMB_ENDS_AT_SHARE * navigation.speed_up_m_s) / braking
    t_s = _times(_SPOOL_UP_S + climb_s - early_s)
    flying_s = np.clip(t_s - _SPOOL_UP_S, 0, None)
    rates = np.minimum(rate, np.minimum(up * flying_s, braking * (climb_s - flying_s)))
    heights = np.append(0.0, np.cumsum(np.diff(t_s) * (rates[1:] + rates[:-1]) / 2))
    return _vertical(t_s, heights * height_m / max(heights[-1], 1e-9), craft)


def landing(height_m: float, navigation: Navigation, craft: Airframe) -> Floats:
    """From the start of the descent to disarming."""
    slow = navigation.land_speed_m_s
    fast = max(slow, navigation.land_speed_high_m_s or navigation.speed_down_m_s)
    low_m = min(height_m, max(navigation.land_alt_low_m, 1.0))
    rate = fast if height_m > low_m else slow
    steps_s = [0.0, _DESCENT_DELAY_S + rate / (2 * navigation.accel_z_m_s2), (height_m - low_m) / fast]
    knots_s = np.cumsum([*steps_s, low_m / slow, _DISARM_S])
    t_s = _times(float(knots_s[-1]))
    return _vertical(t_s, np.interp(t_s, knots_s, [height_m, height_m, low_m, 0.0, 0.0]), craft)


def vertical_ends(
    takeoff_m: float, landing_m: float, navigation: Navigation, drone: Drone, wind: Wind
) -> tuple[Floats, Floats, float]:
    """What a mission adds to its route if it ends with a LAND below its last waypoint.

    Returns the heights, every SAMPLE_S, of the take-off and from that waypoint to disarming, and their joules.
    """
    craft = airframe(drone, wind)
    climb, descent = takeoff(takeoff_m, navigation, craft), landing(landing_m, navigation, craft)
    waiting = _vertical(_times(LAND_DELAY_S), np.full_like(_times(LAND_DELAY_S), landing_m), craft)
    joules = float(climb[-1, 4] + waiting[-1, 4] + descent[-1, 4])
    return np.ascontiguousarray(climb[:, 3]), np.append(waiting[:-1, 3], descent[:, 3]), joules


def joules_along(t_s: Floats, xyz_m: Floats, craft: Airframe) -> Floats:
    """The energy spent up to each row of any track, by the power model. Times must rise."""
    velocity = np.gradient(xyz_m, t_s, axis=0)
    watts = powers_w(np.stack([xyz_m, velocity, np.gradient(velocity, t_s, axis=0)], axis=1), craft)
    return np.append(0.0, np.cumsum(np.diff(t_s) * (watts[1:] + watts[:-1]) / 2))
