"""A copter's flight second by second: where it is, and what that costs."""

import math

import numpy as np

from dronetank.solver.compiled import Floats, kernel, lean, lean_kernel
from dronetank.solver.link import Link
from dronetank.solver.motion.airframe import SAMPLE_S, level_power_w, power_w
from dronetank.solver.motion.scurve import (
    DIRECTION,
    DURATION,
    HOLD,
    LENGTH,
    SPEED,
    START,
    X,
    Y,
    Z,
    shape_legs,
    target_at,
)
from dronetank.solver.schedule.passes import serve
from dronetank.solver.search.course import CopterCourse, fastest_m_s, flesh_out
from dronetank.solver.sents import IDLE

# A table of slots has the columns x, y, z and these. TIME, from the end of the take-off, and SPAN are those of the
# autopilot's target. It waits for the vehicle, so the slot LASTS a little longer. JOULES is what it costs beyond a
# hover for its span. Its OWNER sends DATA in it, and spends SPENT millijoules.
TIME, SPAN, LASTS, JOULES, OWNER, DATA, SPENT, COLUMNS = range(3, 11)

UNHEARD_M = 1e12  # as the height of a slot in which no sensor is awake
_LAG_S_PER_M_S = 0.034  # about what the target loses, waiting for the vehicle, for each gain in speed
_TURN_LAG_S, _FULL_LAG_LEG_M = 0.8, 60.0  # and for turning back, onto a leg this long; fitted to `fly_route`


@kernel
def fly_stretch(
    route: Floats, legs: Floats, began_s: float, from_s: float, to_s: float, ends: bool, course: CopterCourse
) -> Floats:
    """Idle slots of about a second, from one time to another, along a part of a route that begins at `began_s`.

    If the route `ends` with this part, the landing follows it.
    """
    slots, state = np.empty((max(1, int(to_s - from_s + 0.5)), COLUMNS)), np.empty((3, 3))
    span_s, hover_w, leg = (to_s - from_s) / len(slots), course.airframe.power_w[0], 0
    for j in range(len(slots)):
        t_s = from_s + (j + 0.5) * span_s
        leg = target_at(route, legs, leg, t_s - began_s, course.limits, state)
        speeding_up = max(0.0, state[1, X] * state[2, X] + state[1, Y] * state[2, Y])
        lag_s = _LAG_S_PER_M_S * speeding_up / (1.0 + math.sqrt(state[1, X] ** 2 + state[1, Y] ** 2))
        watts, landing_s = power_w(state, course.airframe) - hover_w * (1.0 - lag_s), t_s - began_s - legs[-1, START]
        if t_s < 0.0:
            watts, state[0, Z] = 0.0, course.climb_m[max(0, len(course.climb_m) - 1 + int(t_s / SAMPLE_S))]
        elif ends and landing_s >= 0.0:
            watts, state[0, Z] = 0.0, course.descent_m[min(len(course.descent_m) - 1, int(landing_s / SAMPLE_S))]
        deaf = t_s + SAMPLE_S * (len(course.climb_m) - 1) < course.deaf_s
        slots[j, X], slots[j, Y], slots[j, Z] = state[0, X], state[0, Y], UNHEARD_M if deaf else state[0, Z]
        slots[j, TIME], slots[j, SPAN], slots[j, JOULES] = t_s - 0.5 * span_s, span_s, watts * span_s
        slots[j, LASTS], slots[j, OWNER], slots[j, DATA], slots[j, SPENT] = span_s * (1.0 + lag_s), IDLE, 0.0, 0.0
    for k in range(1, len(legs) - 1):
        after = math.floor((began_s + legs[k - 1, START] + legs[k - 1, DURATION] - from_s) / span_s)
        if not 0 <= after < len(slots):
            continue
        dx, dy = legs[k, DIRECTION] - legs[k - 1, DIRECTION], legs[k, DIRECTION + 1] - legs[k - 1, DIRECTION + 1]
        turn = 0.25 * (dx * dx + dy * dy)  # from 0 straight on to 1 straight back
        lag_s = _TURN_LAG_S * turn * min(1.0, 0.5 + 0.5 * legs[k, LENGTH] / _FULL_LAG_LEG_M)
        lag_s *= 0.2 + 0.8 * turn if route[k, HOLD] > 0.0 else turn**3
        for j in range(after - 2, after + 1):
            slots[max(0, j), LASTS] += lag_s / 3.0
            slots[max(0, j), JOULES] += lag_s / 3.0 * hover_w
    return slots


@kernel
def legs_of(route: Floats, course: CopterCourse) -> Floats:
    return shape_legs(route, course.limits)


@lean_kernel
def against_budget_j(route: Floats, joules: float, course: CopterCourse) -> float:
    """A route's joules, or the share that counts of what it would cost in the worst of the other winds."""
    air, winds, most_j = course.airframe, course.other_winds, 0.0
    for w in range(len(winds)):
        more_j = 0.0
        for k in range(1, len(route)):
            dx, dy, speed = route[k, X] - route[k - 1, X], route[k, Y] - route[k - 1, Y], route[k, SPEED]
            held = max(1e-3, min(speed, fastest_m_s(dx, dy, winds[w, X], winds[w, Y], winds[w, 2])))
            more_j += _cruise_j(dx, dy, held, route[k, HOLD], winds[w, X], winds[w, Y], course)
            more_j -= _cruise_j(dx, dy, speed, route[k, HOLD], air.wind_x_m_s, air.wind_y_m_s, course)
        most_j = max(most_j, more_j)
    return max(joules, course.other_winds_share * (joules + most_j)) if len(winds) else joules


@lean
def _cruise_j(dx: float, dy: float, speed_m_s: float, hold_s: float, x: float, y: float, course: CopterCourse) -> float:
    """A leg at a steady speed and its hold, in the wind (x, y)."""
    leg_s = (math.sqrt(dx * dx + dy * dy) + 1e-9) / speed_m_s
    flying_w = level_power_w(math.sqrt((dx / leg_s - x) ** 2 + (dy / leg_s - y) ** 2), course.airframe)
    return leg_s * flying_w + hold_s * level_power_w(math.sqrt(x * x + y * y), course.airframe)


def fly_whole(route: Floats, course: CopterCourse, most_j: float = math.inf) -> tuple[Floats, Floats, float]:
    """A route's legs, its slots from take-off to disarming, and its joules. No slots if it is far over `most_j`."""
    legs, hover_w = legs_of(route, course), course.airframe.power_w[0]
    route_s, climb_s = float(legs[-1, START]), SAMPLE_S * (len(course.climb_m) - 1)
    if 0.5 * route_s * hover_w > most_j:
        return legs, np.zeros((0, COLUMNS)), 0.5 * route_s * hover_w + course.vertical_j
    count = int(climb_s + route_s + SAMPLE_S * (len(course.descent_m) - 1))
    slots = fly_stretch(route, legs, 0.0, -climb_s, count - climb_s, True, course)
    return legs, slots, course.vertical_j + hover_w * route_s + float(slots[:, JOULES].sum())


def rate_sketch(
    sketch: Floats, sensors: Floats, course: CopterCourse, link: Link, most_j: float
) -> tuple[float, float, int, Floats]:
    """Weighted data, the joules that count against the budget, work done, and the sensor table afterwards.

    The schedule is the quick one of `serve`. Above `most_j` the data is -inf.
    """
    route = flesh_out(sketch, course)
    if len(route) == 0:
        return -math.inf, math.inf, 0, sensors
    _, slots, joules = fly_whole(route, course, most_j)
    joules, left = against_budget_j(route, joules, course), sensors.copy()
    if not joules <= most_j or len(sensors) == 0:
        return 0.0 if joules <= most_j else -math.inf, joules, 0, left
    value, work = serve(slots, left, link, False, np.empty(len(slots), np.int64))
    return value, joules, work, left
