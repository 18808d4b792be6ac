"""ArduCopter's moving target: rest-to-rest S-curves that overlap at fly-through waypoints.

A route has one row for each waypoint (X, Y, Z, HOLD, SPEED) and starts at rest in row 0. SPEED is the ground
speed asked for on the way to that row. Any HOLD above 0 is a stop, and so is the last row. A route may
have two more columns, UP and DOWN: the vertical speeds on the way to that row, in place of those of its limits.
"""

import math
from typing import NamedTuple

import numpy as np

from dronetank.solver.arrays import Floats
from dronetank.solver.compiled import inner

X, Y, Z, HOLD, SPEED, UP, DOWN = range(7)

# A leg's distance is the sum of three ramps: speeding up, a late change of speed, and braking.
# Each ramp is stored as (start, change of speed, peak acceleration, duration).
START, DURATION, LENGTH, LIMIT, ACCEL, DIRECTION = range(6)  # a direction takes three columns
RISE, CHANGE, BRAKE, _WIDTH = range(8, 24, 4)
_AT, _GAIN, _PEAK, _SPAN = range(4)

_NEW_CORNERS_FROM = 4.6
_ROOM_FOR_CHANGE_JERK_TIMES = 12.0  # with less cruise left than this, a change of speed is dropped


class Limits(NamedTuple):
    """What shapes the target's path."""

    speed_up_m_s: float
    speed_down_m_s: float
    accel_m_s2: float
    accel_z_m_s2: float
    accel_corner_m_s2: float
    jerk_m_s3: float
    jerk_time_s: float  # how long the jerk takes to build up
    radius_m: float
    scale_x: float  # the autopilot's metres in a true metre: it takes the Earth for a sphere
    scale_y: float
    firmware: float  # 4.5, or from 4.6 with other corners


@inner
def ramp_shape(gain_m_s: float, accel_m_s2: float, limits: Limits) -> tuple[float, float]:
    """Peak acceleration and duration of a ramp that changes the speed by `gain_m_s`."""
    if gain_m_s <= 0.0:
        return 0.0, 0.0
    jerk, ease = limits.jerk_m_s3, limits.jerk_time_s
    peak = min(accel_m_s2, 0.5 * jerk * (math.sqrt(ease * ease + 4.0 * gain_m_s / jerk) - ease))
    return peak, gain_m_s / peak + peak / jerk + ease


@inner
def _set_ramp(legs: Floats, k: int, ramp: int, at_s: float, gain_m_s: float, limits: Limits) -> None:
    legs[k, ramp + _AT] = at_s
    legs[k, ramp + _GAIN] = gain_m_s
    legs[k, ramp + _PEAK], legs[k, ramp + _SPAN] = ramp_shape(abs(gain_m_s), legs[k, ACCEL], limits)


@inner
def _gain_within(base_m_s: float, most_m_s: float, room_m: float, accel_m_s2: float, limits: Limits) -> float:
    """The greatest gain in speed, up to `most_m_s`, that a ramp from `base_m_s` makes within `room_m`."""
    low, high = 0.0, most_m_s
    if (base_m_s + 0.5 * high) * ramp_shape(high, accel_m_s2, limits)[1] <= room_m:
        return high
    for _ in range(22):
        middle = 0.5 * (low + high)
        if (base_m_s + 0.5 * middle) * ramp_shape(middle, accel_m_s2, limits)[1] <= room_m:
            low = middle
        else:
            high = middle
    return max(low, 1e-6)


@inner
def _close_leg(legs: Floats, k: int, limits: Limits) -> None:
    """Place the braking ramp so that the leg ends at its length."""
    first, change = legs[k, RISE + _GAIN], legs[k, CHANGE + _GAIN]
    _set_ramp(legs, k, BRAKE, 0.0, -(first + change), limits)
    lost_m = 0.5 * first * legs[k, RISE + _SPAN]
    lost_m += change * (legs[k, CHANGE + _AT] + 0.5 * legs[k, CHANGE + _SPAN])
    legs[k, DURATION] = (legs[k, LENGTH] + lost_m) / (first + change) + 0.5 * legs[k, BRAKE + _SPAN]
    legs[k, BRAKE + _AT] = legs[k, DURATION] - legs[k, BRAKE + _SPAN]


@inner
def _along(legs: Floats, k: int, level: float, up: float, down: float, limits: Limits) -> float:
    """The most along the leg that keeps within a horizontal, an upward and a downward limit."""
    flat = math.hypot(legs[k, DIRECTION] * limits.scale_x, legs[k, DIRECTION + 1] * limits.scale_y)
    rise = legs[k, DIRECTION + 2]
    return min(level / max(flat, 1e-9), (up if rise > 0.0 else down) / max(abs(rise), 1e-9))


@inner
def _speed_limit(legs: Floats, route: Floats, k: int, asked_in: int, limits: Limits) -> float:
    """The most along leg k under the speeds of row `asked_in`."""
    up, down = limits.speed_up_m_s, limits.speed_down_m_s
    if route.shape[1] > DOWN:
        up, down = route[asked_in, UP], route[asked_in, DOWN]
    return _along(legs, k, route[asked_in, SPEED], up, down, limits)


@inner
def _open_leg(legs: Floats, route: Floats, k: int, asked_in: int, limits: Limits) -> None:
    """Shape the leg from row k to row k + 1, with the speeds of row `asked_in`.

    Lengths are the autopilot's; DIRECTION turns them into true ones.
    """
    dx, dy, dz = route[k + 1, X] - route[k, X], route[k + 1, Y] - route[k, Y], route[k + 1, Z] - route[k, Z]
    length = math.sqrt((dx * limits.scale_x) ** 2 + (dy * limits.scale_y) ** 2 + dz * dz)
    if length < 1e-3:
        return
    legs[k, LENGTH] = length
    legs[k, DIRECTION], legs[k, DIRECTION + 1], legs[k, DIRECTION + 2] = dx / length, dy / length, dz / length
    legs[k, LIMIT] = _speed_limit(legs, route, k, asked_in, limits)
    legs[k, ACCEL] = _along(legs, k, limits.accel_m_s2, limits.accel_z_m_s2, limits.accel_z_m_s2, limits)
    top_m_s = _gain_within(0.0, legs[k, LIMIT], 0.5 * length, legs[k, ACCEL], limits)
    _set_ramp(legs, k, RISE, 0.0, top_m_s, limits)
    _close_leg(legs, k, limits)


@inner
def _easing_s(legs: Floats, k: int, limits: Limits) -> float:
    """How long the first ramp takes to reach its peak acceleration, and to leave it."""
    return float(legs[k, RISE + _PEAK] / limits.jerk_m_s3 + limits.jerk_time_s)


@inner
def _change_speed(legs: Floats, k: int, wanted: float, now_s: float, limits: Limits) -> None:
    """A new speed that arrives after the leg has begun: it waits for the first ramp, and needs room."""
    legs[k, LIMIT] = wanted
    easing_s = _easing_s(legs, k, limits)
    steady_s = legs[k, RISE + _SPAN] - easing_s - max(now_s, easing_s)
    first = legs[k, RISE + _GAIN]
    if wanted < first and steady_s > 1e-6:
        first = max(wanted, first - legs[k, RISE + _PEAK] * steady_s)
        _set_ramp(legs, k, RISE, 0.0, first, limits)
        _close_leg(legs, k, limits)
    at_s = max(now_s, legs[k, RISE + _SPAN])
    cruise_m = (legs[k, BRAKE + _AT] - at_s) * first
    fastest = cruise_m / (_ROOM_FOR_CHANGE_JERK_TIMES * limits.jerk_time_s)
    if fastest > first and wanted != first:
        most = abs(min(wanted, fastest) - first)
        gain = _gain_within(min(wanted, first), most, 0.5 * cruise_m, legs[k, ACCEL], limits)
        _set_ramp(legs, k, CHANGE, at_s, math.copysign(gain, wanted - first), limits)
        _close_leg(legs, k, limits)


@inner
def leg_state(legs: Floats, k: int, t_s: float, limits: Limits) -> tuple[float, float, float]:
    """Distance, speed and acceleration along leg k, `t_s` after it began."""
    distance, speed, accel = 0.0, 0.0, 0.0
    for ramp in range(RISE, _WIDTH, 4):
        # Easing the jerk in and out moves the path by millimetres, so it counts as a delay alone.
        t = t_s - legs[k, ramp + _AT] - 0.5 * limits.jerk_time_s
        gain = legs[k, ramp + _GAIN]
        if t <= 0.0 or gain == 0.0:
            continue
        span = legs[k, ramp + _SPAN] - limits.jerk_time_s
        edge = max(0.0, min(t, span - t))  # the second half mirrors the first
        building = min(edge, legs[k, ramp + _PEAK] / limits.jerk_m_s3)
        steady = edge - building
        a = math.copysign(limits.jerk_m_s3, gain) * building
        v = a * (0.5 * building + steady)
        s = a * (building * building / 6.0 + 0.5 * steady * (building + steady))
        late = 2.0 * t > span
        distance += s + gain * (t - 0.5 * span) if late else s
        speed += gain - v if late else v
        accel += a
    return distance, speed, accel


@inner
def _corner_fits(legs: Floats, k: int, overlap_s: float, limits: Limits) -> bool:
    """Halfway through the overlap of legs k - 1 and k, is the target near, slow and gentle enough?"""
    s0, v0, a0 = leg_state(legs, k - 1, legs[k - 1, DURATION] - 0.5 * overlap_s, limits)
    s1, v1, a1 = leg_state(legs, k, 0.5 * overlap_s, limits)
    off_sq, speed_sq, accel_sq = 0.0, 0.0, 0.0
    for axis in range(3):
        scale = limits.scale_x if axis == 0 else limits.scale_y if axis == 1 else 1.0
        before, after = scale * legs[k - 1, DIRECTION + axis], scale * legs[k, DIRECTION + axis]
        off_sq += ((s0 - legs[k - 1, LENGTH]) * before + s1 * after) ** 2
        if axis < 2:
            speed_sq += (v0 * before + v1 * after) ** 2
            accel_sq += (a0 * before + a1 * after) ** 2
        elif limits.firmware >= _NEW_CORNERS_FROM:
            speed_sq += (v0 * before + v1 * after) ** 2
            if abs(a0 * before + a1 * after) >= limits.accel_z_m_s2:
                return False
    slowest = min(legs[k - 1, LIMIT], legs[k, LIMIT])
    return bool(off_sq < limits.radius_m**2 and speed_sq < slowest**2 and accel_sq < limits.accel_corner_m_s2**2)


@inner
def _overlap_s(legs: Floats, k: int, limits: Limits) -> float:
    """How long before the end of leg k - 1 the next one begins: as early as the corner allows."""
    if legs[k - 1, LENGTH] == 0.0 or legs[k, LENGTH] == 0.0:
        return 0.0
    if limits.firmware >= _NEW_CORNERS_FROM:  # only while the one leg brakes and the other speeds up
        high = min(legs[k - 1, BRAKE + _SPAN], legs[k, RISE + _SPAN])
    else:  # sooner, but only in the nearer half of each leg
        high = legs[k - 1, BRAKE + _SPAN] + legs[k, RISE + _SPAN] - _easing_s(legs, k, limits)
        high = min(high, 0.5 * legs[k, DURATION])
        if legs[k - 1, CHANGE + _GAIN] == 0.0:
            high = min(high, 0.5 * legs[k - 1, DURATION])
        while leg_state(legs, k - 1, legs[k - 1, DURATION] - high, limits)[0] < 0.5 * legs[k - 1, LENGTH] - 1e-3:
            high -= 0.05
    low = high
    while low > 0.0 and not _corner_fits(legs, k, low, limits):
        high, low = low, max(0.0, low - 0.4)
    while high - low > 0.004:
        middle = 0.5 * (low + high)
        if _corner_fits(legs, k, middle, limits):
            low = middle
        else:
            high = middle
    return float(low)


@inner
def shape_legs(route: Floats, limits: Limits) -> Floats:
    """The legs of a route, with their times. A last, empty leg starts when the route is over."""
    count = len(route) - 1
    legs = np.zeros((count + 1, _WIDTH))
    for k in range(count + 1):
        if k > 0:
            legs[k, START] = legs[k - 1, START] + legs[k - 1, DURATION] + route[k, HOLD]
        if k == count:
            break
        overlap_s = 0.0
        if k > 0 and route[k, HOLD] == 0.0:
            # The autopilot looks one leg ahead, but not past a change of speed.
            _open_leg(legs, route, k, k, limits)
            overlap_s = _overlap_s(legs, k, limits)
            legs[k, START] -= overlap_s
        if overlap_s == 0.0:
            _open_leg(legs, route, k, k + 1, limits)
            continue
        wanted = _speed_limit(legs, route, k, k + 1, limits)
        if wanted != legs[k, LIMIT]:
            _change_speed(legs, k, wanted, 0.5 * overlap_s, limits)
    return legs


@inner
def target_at(route: Floats, legs: Floats, k: int, t_s: float, limits: Limits, state: Floats) -> int:
    """Fill `state` with position, velocity and acceleration, a row each. Returns the first unfinished leg.

    `k` is that leg at any earlier time.
    """
    while k < len(legs) - 1 and t_s >= legs[k, START] + legs[k, DURATION]:
        k += 1
    for axis in range(3):
        state[0, axis], state[1, axis], state[2, axis] = route[k, axis], 0.0, 0.0
    for active in range(k, min(k + 2, len(legs) - 1)):
        if t_s > legs[active, START]:
            distance, speed, accel = leg_state(legs, active, t_s - legs[active, START], limits)
            for axis in range(3):
                state[0, axis] += distance * legs[active, DIRECTION + axis]
                state[1, axis] += speed * legs[active, DIRECTION + axis]
                state[2, axis] += accel * legs[active, DIRECTION + axis]
    return k
