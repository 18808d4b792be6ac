"""The user's drone in the solvers' terms, and its vertical take-off and landing."""

import math

import numpy as np

from dronetank.mission.frame import WGS84, Floats
from dronetank.mission.physics import power
from dronetank.mission.settings import Drone, Navigation
from dronetank.solver.motion.airframe import SAMPLE_S, Airframe, hover_power_w
from dronetank.solver.motion.airframe import joules_along as joules_along
from dronetank.solver.motion.scurve import Limits

Wind = tuple[float, float]  # metres a second, and the degrees from which it blows

# Into the wind a little less airspeed costs much more time, and dense air takes some away. SITL's quad makes up to
# 10.6 m/s in warm air at 600 m, 10.3 in standard air there, and 10.05 at sea level. In wind the lower figures count.
_DOUBT_AT_AMSL_M, _DOUBTED_SHARE = (0.0, 600.0), (0.06, 0.032)
_FULL_DOUBT_FROM_M_S = 0.5

_AUTOPILOT_M_PER_DEGREE = 111_318.845
_POLAR_LAT = 89.0  # nearer the poles the autopilot's own frame fails, and has no scale to speak of

# Measured in ArduCopter SITL, and alike in 4.5.7 and 4.6.2.
_RTL_DELAY_S = 0.07  # RTL first settles where it is
_MORE_FROM_10_M_S = 0.9  # and longer, straight after braking from this speed
LAND_DELAY_S = 1.1  # a LAND first flies the last centimetres to its place: mostly in 1.4 s, sometimes at once
_SPOOL_UP_S = 3.2
_CLIMB_BRAKING_SHARE = 0.55  # of the vertical acceleration
_CLIMB_ENDS_AT_SHARE = 0.1  # of the climb rate
_DESCENT_DELAY_S = 0.7
_DISARM_S = 2.1


def top_airspeed_m_s(drone: Drone, wind_m_s: float, amsl_m: float) -> float:
    """What can be counted on in this wind, at a site of this height."""
    doubted = float(np.interp(amsl_m, _DOUBT_AT_AMSL_M, _DOUBTED_SHARE))
    return drone.top_airspeed_m_s * (1 - doubted * min(1.0, wind_m_s / _FULL_DOUBT_FROM_M_S))


def airframe(drone: Drone, wind: Wind, amsl_m: float = 0.0) -> Airframe:
    """The drone's power curve and top airspeed, in this wind."""
    speed_m_s, angle = wind[0], math.radians(wind[1])
    return Airframe(
        power.curve_w(drone),
        power.climb_w_per_m_s(drone),
        top_airspeed_m_s(drone, speed_m_s, amsl_m),
        -speed_m_s * math.sin(angle),
        -speed_m_s * math.cos(angle),
        power.fastest_flown_m_s(drone),
        power.SAVING_FADES_OVER_M_S,
        power.untried_curve_w(drone),
    )


def limits(navigation: Navigation, lat: float) -> Limits:
    """The navigation limits, as they act at this latitude."""
    scale_x = scale_y = 1.0
    if abs(lat) < _POLAR_LAT:
        flattened = 1 - WGS84.es * math.sin(math.radians(lat)) ** 2
        scale_x = _AUTOPILOT_M_PER_DEGREE / math.radians(WGS84.a / math.sqrt(flattened))
        scale_y = scale_x * flattened / (1 - WGS84.es)
    # A slower pace plays each leg in slow motion. Level speeds come with the route, so the legs are stretched instead.
    pace = navigation.pace_percent / 100
    return Limits(
        navigation.speed_up_m_s * pace,
        navigation.speed_down_m_s * pace,
        navigation.accel_m_s2 * pace,
        navigation.accel_z_m_s2 * pace**2,
        (navigation.accel_corner_m_s2 or 2 * navigation.accel_m_s2) * pace,
        navigation.jerk_m_s3 * pace**2,
        2 * max(navigation.input_time_s, 0.1) / pace,
        navigation.radius_m / pace,
        scale_x / pace,
        scale_y / pace,
        float(navigation.firmware),
    )


def rtl_delay_s(braked_from_m_s: float) -> float:
    """How long RTL waits before it moves off. It varies by about 0.4 s from flight to flight."""
    return _RTL_DELAY_S + _MORE_FROM_10_M_S * min(1.0, braked_from_m_s / 10) ** 2


def _vertical(t_s: Floats, height_m: Floats, craft: Airframe) -> Floats:
    """Rows of (t, x, y, z, joules) over one spot. Time on the ground and in the wind costs no less than a hover."""
    watts = max(craft.power_w[0], hover_power_w(craft))
    climbed_m = np.maximum.accumulate(height_m) - height_m[0]
    zeros = np.zeros_like(t_s)
    return np.column_stack([t_s, zeros, zeros, height_m, watts * t_s + craft.climb_w_per_m_s * climbed_m])


def _times(duration_s: float) -> Floats:
    return np.append(np.arange(0.0, duration_s - 1e-6, SAMPLE_S), duration_s)


def takeoff(height_m: float, navigation: Navigation, craft: Airframe, extra_s: float = 0.0) -> Floats:
    """From the start of the take-off item to its end. `extra_s` is spent on the ground."""
    spool_up_s = _SPOOL_UP_S + extra_s
    up, braking = navigation.accel_z_m_s2, _CLIMB_BRAKING_SHARE * navigation.accel_z_m_s2
    rate = min(navigation.speed_up_m_s, math.sqrt(2 * height_m / (1 / up + 1 / braking)))
    climb_s = height_m / rate + rate / (2 * up) + rate / (2 * braking)
    early_s = min(rate, _CLIMB_ENDS_AT_SHARE * navigation.speed_up_m_s) / braking
    t_s = _times(spool_up_s + climb_s - early_s)
    flying_s = np.clip(t_s - spool_up_s, 0, None)
    rates = np.minimum(rate, np.minimum(up * flying_s, braking * (climb_s - flying_s)))
    heights = np.append(0.0, np.cumsum(np.diff(t_s) * (rates[1:] + rates[:-1]) / 2))
    return _vertical(t_s, heights * height_m / max(heights[-1], 1e-9), craft)


def landing(height_m: float, navigation: Navigation, craft: Airframe, extra_s: float = 0.0) -> Floats:
    """From the start of the descent to disarming. `extra_s` is spent on the ground."""
    slow = navigation.land_speed_m_s
    fast = max(slow, navigation.land_speed_high_m_s or navigation.speed_down_m_s)
    low_m = min(height_m, max(navigation.land_alt_low_m, 1.0))
    rate = fast if height_m > low_m else slow
    steps_s = [0.0, _DESCENT_DELAY_S + rate / (2 * navigation.accel_z_m_s2), (height_m - low_m) / fast]
    knots_s = np.cumsum([*steps_s, low_m / slow, _DISARM_S + extra_s])
    t_s = _times(float(knots_s[-1]))
    return _vertical(t_s, np.interp(t_s, knots_s, [height_m, height_m, low_m, 0.0, 0.0]), craft)


def vertical_ends(
    takeoff_m: float, landing_m: float, navigation: Navigation, drone: Drone, wind: Wind
) -> tuple[Floats, Floats, float]:
    """What a mission adds to its route if it ends with a LAND below its last waypoint.

    Returns the heights, every SAMPLE_S, of the take-off and from that waypoint to disarming, and their joules.
    """
    craft = airframe(drone, wind)
    climb = takeoff(takeoff_m, navigation, craft, drone.takeoff_extra_s)
    descent = landing(landing_m, navigation, craft, drone.landing_extra_s)
    waiting = _vertical(_times(LAND_DELAY_S), np.full_like(_times(LAND_DELAY_S), landing_m), craft)
    joules = float(climb[-1, 4] + waiting[-1, 4] + descent[-1, 4])
    return np.ascontiguousarray(climb[:, 3]), np.append(waiting[:-1, 3], descent[:, 3]), joules
