"""The quick form's first half: what a route costs, leg by leg, in the told wind and the margin's.

A stretch is the waypoints `order[first]` to `order[last]` and the legs between them. Its cost does
not depend on the rest of the route, so a move needs to look only at the stretch that it changes.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from dronetank.solver.arrays import Floats, Ints
from dronetank.solver.compiled import inlined, lean
from dronetank.solver.motion.airframe import Airframe, fly_route, level_power_w
from dronetank.solver.motion.scurve import HOLD, SPEED, Limits, X, Y, Z
from dronetank.solver.motion.wind import ground_speed_m_s
from dronetank.solver.search.copter.space import OTHER_ITEMS, SHORTEST_LEG_M, Space, lay_leg

HELD_S, ITEMS, JOULES = range(3)  # a route's totals; from JOULES on, one for each wind
AIRSPEED, COUNTS = range(2, 4)  # a wind is (x, y) and these

_LENGTHS = 10  # rows of the table of lost seconds
_TURNS = 8  # its columns go from straight on to straight back in so many steps; a stop comes last
_LONG_LEG_RAMPS = 2.5  # a leg that is this many times the way to reach top speed loses no more
_LEAST_HEADWAY_M_S = 1e-3  # a leg into too strong a wind is then very dear, but finite


class Costs(NamedTuple):
    """What flying takes from the battery."""

    airframe: Airframe
    limits: Limits
    speed_m_s: float  # the most that is worth flying over the ground
    # Rows of: where the air goes, the top airspeed in it, and the share of the joules in it that
    # must fit the budget. The told wind comes first.
    winds: Floats
    lost_s: Floats  # [length, turn]: what a leg loses at one end, against cruising on
    long_leg_m: float  # the length of that table's last row; rows go by its square root
    takeoff_s: float
    landing_s: float
    vertical_j: float  # what those two cost


@lru_cache(maxsize=16)
def turn_losses(limits: Limits, airframe: Airframe, speed_m_s: float) -> tuple[Floats, float]:
    """`lost_s` and `long_leg_m`, from zigzags that the full model flies in still air."""
    calm = airframe._replace(wind_x_m_s=0.0, wind_y_m_s=0.0)
    speed_m_s = min(speed_m_s, calm.top_airspeed_m_s)
    ramp_s = speed_m_s / limits.accel_m_s2 + limits.accel_m_s2 / limits.jerk_m_s3
    long_leg_m = _LONG_LEG_RAMPS * speed_m_s * ramp_s
    lost_s = np.zeros((_LENGTHS, _TURNS + 2))
    for row, column in np.ndindex(lost_s.shape):
        length_m = max(SHORTEST_LEG_M, long_leg_m * (row / (_LENGTHS - 1)) ** 2)
        is_stop = column > _TURNS
        sine = 0.5 if is_stop else column / _TURNS  # of half the turn
        zigzag = np.zeros((6, SPEED + 1))
        zigzag[:, X] = np.arange(6) * length_m * math.sqrt(1 - sine**2)
        zigzag[1::2, Y] = length_m * sine
        zigzag[:, HOLD] = is_stop
        zigzag[:, SPEED] = speed_m_s
        samples, passed_s = fly_route(zigzag, limits, calm)
        joules = np.diff(np.interp(passed_s[[2, 4]], samples[:, 0], samples[:, 4]))[0]
        cruise_w = np.polyval(calm.power_w[::-1], speed_m_s / limits.scale_x)
        cruise_j = cruise_w * length_m * limits.scale_x / speed_m_s
        leg_s = (joules / 2 - cruise_j) / calm.power_w[0] - is_stop
        lost_s[row, column] = max(0.0, leg_s / 2)
    return lost_s, long_leg_m


@inlined
def _end_loss_s(length_m: float, turn: float, costs: Costs) -> float:
    at = (_LENGTHS - 1) * min(1.0 - 1e-9, math.sqrt(length_m / costs.long_leg_m))
    row = int(at)
    column = min(_TURNS, int(turn))
    table = costs.lost_s
    shorter = table[row, column] + (turn - column) * (table[row, column + 1] - table[row, column])
    longer = table[row + 1, column]
    longer += (turn - column) * (table[row + 1, column + 1] - longer)
    return float(shorter + (at - row) * (longer - shorter))


@lean
def lost_at_s(path: Floats, order: Ints, k: int, costs: Costs) -> float:
    """The seconds lost to slowing down for waypoint `order[k]`, without its hold."""
    here = order[k]
    before = order[max(0, k - 1)]
    after = order[min(len(order) - 1, k + 1)]
    in_x = path[here, X] - path[before, X]
    in_y = path[here, Y] - path[before, Y]
    out_x = path[after, X] - path[here, X]
    out_y = path[after, Y] - path[here, Y]
    in_m = math.sqrt(in_x * in_x + in_y * in_y)
    out_m = math.sqrt(out_x * out_x + out_y * out_y)
    turn = _TURNS + 1.0
    if path[here, HOLD] == 0.0 and in_m * out_m > 0.0:
        cosine = (in_x * out_x + in_y * out_y) / (in_m * out_m)
        turn = _TURNS * math.sqrt(min(1.0, max(0.0, 0.5 - 0.5 * cosine)))
    lost_s = _end_loss_s(in_m, turn, costs) if in_m > 0.0 else 0.0
    lost_s += _end_loss_s(out_m, turn, costs) if out_m > 0.0 else 0.0
    return float(lost_s * path[0, SPEED] / costs.speed_m_s)


@inlined
def fastest_m_s(dx: float, dy: float, winds: Floats, w: int) -> float:
    """The ground speed along a leg, at the top airspeed in wind w."""
    per_m = 1.0 / (math.sqrt(dx * dx + dy * dy) + 1e-9)
    tail_m_s = (winds[w, X] * dx + winds[w, Y] * dy) * per_m
    cross_m_s = (winds[w, X] * dy - winds[w, Y] * dx) * per_m
    speed_m_s = ground_speed_m_s(tail_m_s, cross_m_s, winds[w, AIRSPEED])
    return float(max(_LEAST_HEADWAY_M_S, speed_m_s))


@inlined
def flying_s(length_m: float, rise_m: float, speed_m_s: float, limits: Limits) -> float:
    """At a steady speed, unless the climb or the descent takes longer."""
    vertical_s = max(rise_m / limits.speed_up_m_s, -rise_m / limits.speed_down_m_s)
    return max(length_m * limits.scale_x / speed_m_s, vertical_s) + 1e-9


@inlined
def _add_leg(
    leg: Floats, count: int, speed: float, costs: Costs, sign: float, totals: Floats
) -> None:
    winds = costs.winds
    for p in range(1, count):
        dx = leg[p, X] - leg[p - 1, X]
        dy = leg[p, Y] - leg[p - 1, Y]
        rise_m = leg[p, Z] - leg[p - 1, Z]
        length_m = math.sqrt(dx * dx + dy * dy)
        told_s = flying_s(length_m, rise_m, speed, costs.limits)
        extra_j = costs.airframe.climb_w_per_m_s * max(0.0, rise_m)
        if count > 2:  # each point for a hill or a mast starts the S-curve again
            extra_j += 2.0 * _end_loss_s(length_m, 0.0, costs) * costs.airframe.power_w[0]
        for w in range(len(winds)):
            seconds = max(told_s, length_m / fastest_m_s(dx, dy, winds, w))
            air_sq = (dx / seconds - winds[w, X]) ** 2 + (dy / seconds - winds[w, Y]) ** 2
            watts = level_power_w(math.sqrt(air_sq), costs.airframe)
            totals[JOULES + w] += sign * (seconds * watts + extra_j)


@lean
def _section_speed_m_s(path: Floats, order: Ints, first: int, last: int, winds: Floats) -> float:
    """From one stop to the next there is one speed, and the leg most into the wind sets it."""
    speed_m_s = path[0, SPEED]
    for k in range(first + 1, last + 1):
        dx = path[order[k], X] - path[order[k - 1], X]
        dy = path[order[k], Y] - path[order[k - 1], Y]
        speed_m_s = min(speed_m_s, fastest_m_s(dx, dy, winds, 0))
        if path[order[k], HOLD] > 0.0:
            break
    return float(speed_m_s)


@lean
def add_costs(
    path: Floats,
    order: Ints,
    first: int,
    last: int,
    costs: Costs,
    space: Space,
    sign: float,
    leg: Floats,
    totals: Floats,
) -> bool:
    """Add a stretch to the totals, or take it out. False if it cannot be flown."""
    winds = costs.winds
    is_windy = winds[0, X] != 0.0 or winds[0, Y] != 0.0
    while is_windy and first > 0 and path[order[first], HOLD] == 0.0:
        first -= 1
    while is_windy and last < len(order) - 1 and path[order[last], HOLD] == 0.0:
        last += 1
    speed_m_s = path[0, SPEED]
    standing_s = 0.0
    for k in range(first, last + 1):
        hold_s = path[order[k], HOLD]
        standing_s += hold_s + lost_at_s(path, order, k, costs)
        totals[HELD_S] += sign * hold_s
        if k == last:
            break
        if is_windy and (k == first or hold_s > 0.0):
            speed_m_s = _section_speed_m_s(path, order, k, last, winds)
            totals[ITEMS] += sign * (hold_s > 0.0)
        count = lay_leg(path, order[k], order[k + 1], space, leg)
        if count == 0:
            return False
        totals[ITEMS] += sign * (count - 1)
        _add_leg(leg, count, speed_m_s, costs, sign, totals)
    for w in range(len(winds)):
        totals[JOULES + w] += sign * standing_s * costs.airframe.power_w[0]
    return True


@lean
def clear_totals(totals: Floats, costs: Costs) -> None:
    """Set them to those of a take-off and a landing."""
    totals[HELD_S] = 0.0
    totals[ITEMS] = OTHER_ITEMS + 1
    for w in range(len(costs.winds)):
        totals[JOULES + w] = costs.vertical_j


@inlined
def against_budget_j(totals: Floats, winds: Floats) -> float:
    """The joules that count against the budget, in the wind that leaves least."""
    most_j = 0.0
    for w in range(len(winds)):
        most_j = max(most_j, winds[w, COUNTS] * totals[JOULES + w])
    return most_j
