"""The aircraft: how it follows its target through the air, and what that costs."""

import math
from typing import NamedTuple

import numpy as np

from dronetank.solver.arrays import Floats
from dronetank.solver.compiled import inner, kernel
from dronetank.solver.motion.scurve import DURATION, LIMIT, START, Limits, shape_legs, target_at

GRAVITY_M_S2 = 9.80665
SAMPLE_S = 0.1

_STEPS_PER_SAMPLE = 4
_MOST_THRUST_M_S2 = GRAVITY_M_S2 * math.tan(math.radians(30.0))  # sideways, at the default lean limit
# ArduCopter's default position gain, and the lag that its target lets pass.
_POSITION_GAIN, _TOLERATED_LAG = 1.0, 0.05
# Fitted to flights of ArduCopter SITL's stock quad. The gains stand for its whole velocity loop.
_VELOCITY_GAIN, _INTEGRAL_GAIN = 1.72, 0.77
_QUADRATIC_SHARE_OF_DRAG = 0.38
_LEAN_LAG_S = 0.15


class Airframe(NamedTuple):
    """A drone in a steady wind."""

    power_w: tuple[float, float, float, float]  # in level flight: a polynomial in airspeed, constant first
    climb_w_per_m_s: float
    top_airspeed_m_s: float
    wind_x_m_s: float  # where the air is going
    wind_y_m_s: float
    fastest_flown_m_s: float = math.inf  # above it, within `fade_m_s`, power rises to at least `untried_power_w`
    fade_m_s: float = 1.0
    untried_power_w: tuple[float, float, float, float] = (0.0, 0.0, 0.0, 0.0)


@inner
def _cubic(c: tuple[float, float, float, float], x: float) -> float:
    return c[0] + x * (c[1] + x * (c[2] + x * c[3]))


@inner
def level_power_w(airspeed_m_s: float, airframe: Airframe) -> float:
    """Power in steady, level flight. Nothing that the drone does at this airspeed costs less."""
    watts = _cubic(airframe.power_w, airspeed_m_s)
    if airspeed_m_s > airframe.fastest_flown_m_s:
        untried = min(1.0, (airspeed_m_s - airframe.fastest_flown_m_s) / airframe.fade_m_s)
        watts += untried * max(0.0, _cubic(airframe.untried_power_w, airspeed_m_s) - watts)
    return watts


@inner
def power_w(state: Floats, airframe: Airframe) -> float:
    """Power in a state of `target_at`. A descent wins nothing back."""
    airspeed = math.hypot(state[1, 0] - airframe.wind_x_m_s, state[1, 1] - airframe.wind_y_m_s)
    # Power grows as thrust to the 3/2, here to first order.
    leaning = 1.0 + 0.75 * (state[2, 0] ** 2 + state[2, 1] ** 2) / GRAVITY_M_S2**2
    return float(level_power_w(airspeed, airframe) * leaning + airframe.climb_w_per_m_s * max(0.0, state[1, 2]))


@kernel
def _powers_w(states: Floats, airframe: Airframe) -> Floats:
    """`power_w` for a stack of states."""
    watts = np.empty(len(states))
    for row in range(len(states)):
        watts[row] = power_w(states[row], airframe)
    return watts


def hover_power_w(airframe: Airframe) -> float:
    """Power while it holds its place in the wind."""
    return float(_powers_w(np.zeros((1, 3, 3)), airframe)[0])


def joules_along(t_s: Floats, xyz_m: Floats, airframe: Airframe) -> Floats:
    """The energy spent up to each row of any track, by the power model. Times must rise."""
    velocity = np.gradient(xyz_m, t_s, axis=0)
    watts = _powers_w(np.stack([xyz_m, velocity, np.gradient(velocity, t_s, axis=0)], axis=1), airframe)
    return np.append(0.0, np.cumsum(np.diff(t_s) * (watts[1:] + watts[:-1]) / 2))


@inner
def _drag_per_m_s(airspeed_m_s: float, airframe: Airframe) -> float:
    share = airspeed_m_s / airframe.top_airspeed_m_s
    mix = 1.0 + _QUADRATIC_SHARE_OF_DRAG * (share - 1.0)
    return _MOST_THRUST_M_S2 * mix / airframe.top_airspeed_m_s


@inner
def _push(body: Floats, target: Floats, airframe: Airframe, dt_s: float) -> None:
    """One step of a point mass under a position controller. Rows 3 and 4 are its thrust and its trim."""
    miss_x = target[1, 0] + _POSITION_GAIN * (target[0, 0] - body[0, 0]) - body[1, 0]
    miss_y = target[1, 1] + _POSITION_GAIN * (target[0, 1] - body[0, 1]) - body[1, 1]
    want_x = target[2, 0] + _VELOCITY_GAIN * miss_x + body[4, 0]
    want_y = target[2, 1] + _VELOCITY_GAIN * miss_y + body[4, 1]
    granted = min(1.0, _MOST_THRUST_M_S2 / max(1e-9, math.hypot(want_x, want_y)))
    # Drag comes from the air that moves along the rotors' plane. Leaning, a climb takes from that and a descent adds.
    tilt_share = body[1, 2] / GRAVITY_M_S2
    air_x = body[1, 0] - airframe.wind_x_m_s - tilt_share * body[3, 0]
    air_y = body[1, 1] - airframe.wind_y_m_s - tilt_share * body[3, 1]
    drag = _drag_per_m_s(math.hypot(air_x, air_y), airframe)
    trimming = granted == 1.0 or miss_x * want_x + miss_y * want_y < 0.0
    for axis in range(2):
        want, miss, air = (want_x, miss_x, air_x) if axis == 0 else (want_y, miss_y, air_y)
        if trimming:
            body[4, axis] += _INTEGRAL_GAIN * miss * dt_s
        body[3, axis] += (granted * want - body[3, axis]) * dt_s / _LEAN_LAG_S
        body[2, axis] = body[3, axis] - drag * air
        body[1, axis] += body[2, axis] * dt_s
        body[0, axis] += body[1, axis] * dt_s


@inner
def _pace(body: Floats, target: Floats, least: float) -> float:
    """How fast the target should move, from `least` to 1, to wait for a vehicle that lags."""
    speed_sq, keeping_up = 0.0, 0.0
    for axis in range(3):
        speed_sq += target[1, axis] ** 2
        keeping_up += target[1, axis] * (body[1, axis] - _POSITION_GAIN * (target[0, axis] - body[0, axis]))
    return 1.0 if speed_sq < 1e-6 else min(1.0, max(least, _TOLERATED_LAG + keeping_up / speed_sq))


@kernel
def fly_route(route: Floats, limits: Limits, airframe: Airframe) -> tuple[Floats, Floats]:
    """Fly a route from rest to rest.

    Returns rows of (t, x, y, z, joules so far), every SAMPLE_S and at the end, and for each waypoint the
    time at which the autopilot moves on from it.
    """
    legs = shape_legs(route, limits)
    end_s = legs[-1, START]
    wind_m_s = math.hypot(airframe.wind_x_m_s, airframe.wind_y_m_s)
    least_pace = 0.1  # and less if the target would run away from a drone that hardly makes headway
    for k in range(len(legs) - 1):
        least_pace = min(least_pace, max(0.01, 0.5 * (airframe.top_airspeed_m_s - wind_m_s) / legs[k, LIMIT]))
    samples = np.empty((int(end_s / least_pace / SAMPLE_S) + 4, 5))
    samples[0, 0] = samples[0, 4] = 0.0
    passed_s = np.zeros(len(route))
    target, body = np.zeros((3, 3)), np.zeros((5, 3))
    wind_drag = _drag_per_m_s(wind_m_s, airframe)
    body[3, 0] = body[4, 0] = -wind_drag * airframe.wind_x_m_s
    body[3, 1] = body[4, 1] = -wind_drag * airframe.wind_y_m_s
    for axis in range(3):
        body[0, axis] = samples[0, 1 + axis] = route[0, axis]
    dt_s = SAMPLE_S / _STEPS_PER_SAMPLE
    route_s, pace, joules = 0.0, 1.0, 0.0
    leg, waypoint, step, row = 0, 1, 0, 0
    while waypoint < len(route):
        step += 1
        route_s += dt_s * (1.0 if route_s < legs[leg, START] else pace)  # holds run on the clock
        leg = target_at(route, legs, leg, route_s, limits, target)
        _push(body, target, airframe, dt_s)
        body[0, 2], body[1, 2] = target[0, 2], target[1, 2] * pace
        pace += (_pace(body, target, least_pace) - pace) * min(1.0, dt_s * limits.jerk_m_s3 / limits.accel_m_s2)
        joules += power_w(body, airframe) * dt_s
        while waypoint < len(route):
            arrival_s = legs[waypoint - 1, START] + legs[waypoint - 1, DURATION]
            if route_s < max(legs[waypoint, START], 0.5 * (arrival_s + legs[waypoint, START])):
                break
            passed_s[waypoint] = step * dt_s
            waypoint += 1
        if step % _STEPS_PER_SAMPLE == 0 or waypoint == len(route):
            row += 1
            samples[row, 0], samples[row, 4] = step * dt_s, joules
            for axis in range(3):
                samples[row, 1 + axis] = body[0, axis]
    return samples[: row + 1], passed_s
