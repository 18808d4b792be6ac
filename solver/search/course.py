"""From a sketch of a route to its slots and its energy, in either model. This is what the searches score.

A sketch has the columns of a route (see scurve) but no heights, and its SPEED is the speed on *leaving* a row.
That speed counts only at the start and after a hold, where the autopilot takes it cleanly.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from dronetank.solver.compiled import Floats, Ints, by_model, inner, kernel
from dronetank.solver.link import Link
from dronetank.solver.motion.airframe import SAMPLE_S, Airframe, power_w
from dronetank.solver.motion.scurve import HOLD, SPEED, START, Limits, X, Y, Z, shape_legs, target_at
from dronetank.solver.paper import PaperMotion, fly_paper
from dronetank.solver.schedule.passes import serve

LEAST_SPEED_M_S = 0.5
_LAG_S_PER_M_S = 0.034  # about what the target loses, waiting for the vehicle, for each gain in speed
OTHER_ITEMS = 3  # home, take-off and return; a route's first row becomes its first speed
NOTHING = np.zeros((0, 4))  # as ground or as walls


class PaperCourse(NamedTuple):
    """The paper's model, for a route or a piece of one."""

    motion: PaperMotion
    first_slot_s: float = 1.0  # above 0 and below 1 for a piece in the middle of a route
    walls: Floats = NOTHING


class CopterCourse(NamedTuple):
    """The drone and the surroundings of one sortie. Places are in metres from home, heights above it."""

    limits: Limits
    airframe: Airframe
    top_speed_m_s: float  # over the ground
    top_airspeed_m_s: float  # what is planned, short of what the drone can do
    altitude_m: float
    tolerance_m: float
    most_items: int
    climb_m: Floats  # heights, every SAMPLE_S, of the take-off
    descent_m: Floats  # and from the end of the route to disarming
    vertical_j: float  # what those two cost
    ground_m: Floats = NOTHING  # [row, column] along y and x; empty if flat, NaN if unknown
    ground_origin: tuple[float, float] = (0.0, 0.0)
    ground_cell_m: float = 1.0
    walls: Floats = NOTHING  # rows of (x0, y0, x1, y1) that no leg may cross


Course = PaperCourse | CopterCourse


@inner
def _ground_m(x: float, y: float, grid: Floats, origin: tuple[float, float], cell_m: float) -> float:
    across, up = (x - origin[0]) / cell_m, (y - origin[1]) / cell_m
    if not (0.0 <= across < grid.shape[1] - 1 and 0.0 <= up < grid.shape[0] - 1):
        return math.nan
    column, row = int(across), int(up)
    across, up = across - column, up - row
    south = grid[row, column] + across * (grid[row, column + 1] - grid[row, column])
    north = grid[row + 1, column] + across * (grid[row + 1, column + 1] - grid[row + 1, column])
    return float(south + up * (north - south))


@inner
def _crosses(x: float, y: float, dx: float, dy: float, walls: Floats) -> bool:
    for w in range(len(walls)):
        ax, ay, bx, by = walls[w, 0] - x, walls[w, 1] - y, walls[w, 2] - x, walls[w, 3] - y
        if (dx * ay - dy * ax) * (dx * by - dy * bx) <= 0.0:
            side = ax * by - ay * bx
            if side * (side - dx * (by - ay) + dy * (bx - ax)) < 0.0:
                return True
    return False


@inner
def _fastest_m_s(dx: float, dy: float, airframe: Airframe, top_airspeed_m_s: float) -> float:
    """The ground speed along a leg at which the target need not wait for the drone."""
    length = math.sqrt(dx * dx + dy * dy)
    if length < 1e-3:
        return math.inf
    tail = (airframe.wind_x_m_s * dx + airframe.wind_y_m_s * dy) / length
    cross = (airframe.wind_x_m_s * dy - airframe.wind_y_m_s * dx) / length
    return tail + math.sqrt(max(0.0, top_airspeed_m_s**2 - cross * cross))


@inner
def _follow_ground(route: Floats, count: int, x: float, y: float, course: CopterCourse) -> int:
    """Add rows from the last one to (x, y), each as far on as the tolerance allows. Returns 0 if that fails."""
    x0, y0 = route[count - 1, X], route[count - 1, Y]
    grid, origin, cell_m = course.ground_m, course.ground_origin, course.ground_cell_m
    steps = 1 + int(2.0 * math.hypot(x - x0, y - y0) / cell_m) if len(grid) else 1
    done = 0
    while done < steps:
        if count == len(route):
            return 0
        low, high, start = -math.inf, math.inf, done  # slopes that pass all the ground so far
        for step in range(start + 1, steps + 1):
            px, py = x0 + (x - x0) * step / steps, y0 + (y - y0) * step / steps
            z = course.altitude_m + (_ground_m(px, py, grid, origin, cell_m) if len(grid) else 0.0)
            if math.isnan(z):
                return 0
            slope, play = (z - route[count - 1, Z]) / (step - start), course.tolerance_m / (step - start)
            if low <= slope <= high:
                done, route[count, X], route[count, Y], route[count, Z] = step, px, py, z
            low, high = max(low, slope - play), min(high, slope + play)
            if low > high:
                break
        count += 1
    return count


@kernel
def flesh_out(sketch: Floats, course: CopterCourse) -> Floats:
    """The route to fly, with heights and with speeds that the wind allows. Empty if it cannot be flown."""
    most_rows = course.most_items - OTHER_ITEMS
    route = np.zeros((most_rows if len(course.ground_m) else min(most_rows, len(sketch)), SPEED + 1))
    route[0, X], route[0, Y], route[0, Z] = sketch[0, X], sketch[0, Y], course.altitude_m
    count, section, speed, changes = 1, 1, min(sketch[0, SPEED], course.top_speed_m_s), 0
    for k in range(1, len(sketch)):
        dx, dy = sketch[k, X] - sketch[k - 1, X], sketch[k, Y] - sketch[k - 1, Y]
        count = _follow_ground(route, count, sketch[k, X], sketch[k, Y], course)
        if count == 0 or _crosses(sketch[k - 1, X], sketch[k - 1, Y], dx, dy, course.walls):
            return route[:0]
        route[count - 1, HOLD] = sketch[k, HOLD]
        speed = min(speed, _fastest_m_s(dx, dy, course.airframe, course.top_airspeed_m_s))
        if sketch[k, HOLD] > 0.0 or k == len(sketch) - 1:
            for row in range(section, count):
                route[row, SPEED] = max(LEAST_SPEED_M_S, math.floor(10.0 * speed + 1e-6) / 10.0)
            changes += section > 1 and route[section, SPEED] != route[section - 1, SPEED]
            section, speed = count, min(sketch[k, SPEED], course.top_speed_m_s)
    return route[: count if count + changes <= most_rows else 0]


@inner
def _copter_slots(course: Any, sketch: Floats, most_energy: float) -> tuple[Floats, float, bool]:
    route = flesh_out(sketch, course)
    if len(route) == 0:
        return route, math.inf, False
    limits, airframe, climb, descent = course.limits, course.airframe, course.climb_m, course.descent_m
    legs = shape_legs(route, limits)
    start_s, route_s = SAMPLE_S * (len(climb) - 1), legs[-1, START]
    if 0.5 * route_s * airframe.power_w[0] > most_energy:
        return route[:0], 0.5 * route_s * airframe.power_w[0] + course.vertical_j, False
    positions = np.zeros((int(start_s + route_s + SAMPLE_S * (len(descent) - 1)), 3))
    state = np.zeros((3, 3))
    joules, leg = course.vertical_j + airframe.power_w[0] * route_s, 0
    for j in range(len(positions)):
        t_s = j + 0.5 - start_s
        if t_s < 0.0:
            positions[j, Z] = climb[int((j + 0.5) / SAMPLE_S)]
        elif t_s >= route_s:
            positions[j, Z] = descent[int((t_s - route_s) / SAMPLE_S)]
        else:
            leg = target_at(route, legs, leg, t_s, limits, state)
            positions[j, X], positions[j, Y], positions[j, Z] = state[0, X], state[0, Y], state[0, Z]
            speeding_up = state[1, X] * state[2, X] + state[1, Y] * state[2, Y]
            lag_s = _LAG_S_PER_M_S * max(0.0, speeding_up) / (1.0 + math.hypot(state[1, X], state[1, Y]))
            joules += power_w(state, airframe) - airframe.power_w[0] * (1.0 - lag_s)
    return positions, joules, False


@inner
def _paper_slots(course: Any, sketch: Floats, most_energy: float) -> tuple[Floats, float, bool]:
    positions, energy, _ = fly_paper(sketch, course.motion, course.first_slot_s, 1.0)
    return positions, energy, True


# The drone's place in each slot, its energy, and whether sensors send in one pass and in their given order.
_slots = by_model({CopterCourse: _copter_slots, PaperCourse: _paper_slots})


@kernel
def rate_sketch(
    sketch: Floats, sensors: Floats, course: Course, link: Link, most_energy: float
) -> tuple[float, float, int, Floats]:
    """Weighted data, energy, work done, and the sensor table afterwards. Above `most_energy` the data is -inf."""
    positions, energy, in_order = _slots(course, sketch, most_energy)
    work = 100 + 3 * len(positions) + len(sketch) * (30 + len(course.walls) // 8)
    if not energy <= most_energy or len(positions) == 0:
        return -math.inf, energy, work, sensors
    left = sensors.copy()
    value, done = serve(positions, left, link, in_order, np.empty(len(positions), np.int64))
    return value, energy, work + done, left


@kernel
def rate_routes(rows: Floats, ends: Ints, sensors: Floats, course: Course, link: Link) -> Floats:
    """The weighted data of many sketches, stored one after the other."""
    values = np.empty(len(ends) - 1)
    for k in range(len(values)):
        values[k] = rate_sketch(rows[ends[k] : ends[k + 1]], sensors, course, link, math.inf)[0]
    return values
