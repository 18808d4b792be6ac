"""What a route is flown in, in either model; and the route that a copter flies for a sketch.

A sketch has the columns of a route (see scurve). But its Z is a height above the ground, which is brought within the
course's, and its SPEED is the speed on *leaving* a row. That speed counts only at the start and after a hold, where
the autopilot takes it cleanly.
"""

import math
from typing import NamedTuple

import numpy as np

from dronetank.solver.compiled import Floats, Ints, kernel, lean
from dronetank.solver.motion.airframe import Airframe
from dronetank.solver.motion.scurve import HOLD, SPEED, Limits, X, Y, Z
from dronetank.solver.paper import PaperMotion

LEAST_SPEED_M_S = 0.5
OTHER_ITEMS = 3  # home, take-off and landing; a route's first row becomes its first speed
NOTHING = np.zeros((0, 4))  # as ground, walls, masts or winds


class PaperCourse(NamedTuple):
    """The paper's model, for a route or a piece of one."""

    motion: PaperMotion
    first_slot_s: float = 1.0  # above 0 and below 1 for a piece in the middle of a route


class CopterCourse(NamedTuple):
    """The drone and the surroundings of one sortie. Places are in metres from home, heights above it."""

    limits: Limits
    airframe: Airframe
    top_speed_m_s: float  # over the ground
    top_airspeed_m_s: float  # what is planned, short of what the drone can do
    altitude_m: float  # where the take-off ends and the landing begins
    lowest_m: float  # above the ground, everywhere else
    highest_m: float
    tolerance_m: float
    most_items: int
    climb_m: Floats  # heights, every SAMPLE_S, of the take-off
    descent_m: Floats  # and from the end of the route to disarming
    vertical_j: float  # what those two cost
    deaf_s: float = 0.0  # from the start of the take-off, while sensors wake
    ground_m: Floats = NOTHING  # [row, column] along y and x; empty if flat, NaN if unknown
    ground_origin: tuple[float, float] = (0.0, 0.0)
    ground_cell_m: float = 1.0
    walls: Floats = NOTHING  # rows of (x0, y0, x1, y1) that no leg may cross
    masts: Floats = NOTHING  # rows of (x, y, z, radius): within the radius, the drone stays above z
    other_winds: Floats = NOTHING  # rows of (x, y) that the air may do instead, and the top airspeed in it
    other_winds_share: float = 1.0  # of a flight's energy in those, this much must fit the budget


class Layout(NamedTuple):
    """A sketch and the route for it."""

    sketch: Floats
    route: Floats  # empty if it cannot be flown
    ends: Ints  # for each row of the sketch, its row in the route


@lean
def _ground_m(x: float, y: float, grid: Floats, origin: tuple[float, float], cell_m: float) -> float:
    if len(grid) == 0:
        return 0.0
    across, up = (x - origin[0]) / cell_m, (y - origin[1]) / cell_m
    if not (0.0 <= across < grid.shape[1] - 1 and 0.0 <= up < grid.shape[0] - 1):
        return math.nan
    column, row = int(across), int(up)
    across, up = across - column, up - row
    south = grid[row, column] + across * (grid[row, column + 1] - grid[row, column])
    north = grid[row + 1, column] + across * (grid[row + 1, column + 1] - grid[row + 1, column])
    return float(south + up * (north - south))


@lean
def crosses(x: float, y: float, dx: float, dy: float, walls: Floats) -> bool:
    """Does the leg from (x, y) meet a wall?"""
    for w in range(len(walls)):
        ax, ay, bx, by = walls[w, 0] - x, walls[w, 1] - y, walls[w, 2] - x, walls[w, 3] - y
        if (dx * ay - dy * ax) * (dx * by - dy * bx) <= 0.0:
            side = ax * by - ay * bx
            if side * (side - dx * (by - ay) + dy * (bx - ax)) < 0.0:
                return True
    return False


@lean
def fastest_m_s(dx: float, dy: float, wind_x_m_s: float, wind_y_m_s: float, airspeed_m_s: float) -> float:
    """The ground speed along a leg at this airspeed."""
    length = math.sqrt(dx * dx + dy * dy)
    if length < 1e-3:
        return math.inf
    tail, cross = (wind_x_m_s * dx + wind_y_m_s * dy) / length, (wind_x_m_s * dy - wind_y_m_s * dx) / length
    return tail + math.sqrt(max(0.0, airspeed_m_s * airspeed_m_s - cross * cross))


@lean
def _over_masts(route: Floats, count: int, x: float, y: float, z: float, masts: Floats) -> int:
    """Add rows from the last one to (x, y, z), like a string drawn tight over the masts. Returns 0 if they overflow."""
    x0, y0 = route[count - 1, X], route[count - 1, Y]
    length_m = math.sqrt((x - x0) ** 2 + (y - y0) ** 2) + 1e-9
    east, north, done_m = (x - x0) / length_m, (y - y0) / length_m, 0.0
    for m in range(len(masts)):
        if (masts[m, X] - x) ** 2 + (masts[m, Y] - y) ** 2 <= (masts[m, 3] + 1e-3) ** 2:
            z = max(z, masts[m, Z])
    while done_m < length_m and count < len(route):
        next_m, next_z, now_z = length_m, z, route[count - 1, Z]
        for m in range(len(masts)):
            ax, ay = masts[m, X] - x0, masts[m, Y] - y0
            half_sq = masts[m, 3] ** 2 - (ax * north - ay * east) ** 2
            for side in range(-1, 2 if half_sq > 0.0 else -1, 2):
                at_m = ax * east + ay * north + side * math.sqrt(half_sq)
                line_z = now_z + (next_z - now_z) * (at_m - done_m) / (next_m - done_m)
                if done_m < at_m < length_m and masts[m, Z] > line_z + (-1e-6 if at_m > next_m else 1e-6):
                    next_m, next_z = at_m, masts[m, Z]
        left_m = length_m - next_m
        route[count, X], route[count, Y], route[count, Z] = x - left_m * east, y - left_m * north, next_z
        count, done_m = count + 1, next_m
    return count if done_m == length_m else 0


@lean
def _height_m(sketch: Floats, k: int, course: CopterCourse) -> float:
    if k == 0 or k == len(sketch) - 1:
        return course.altitude_m
    return float(min(course.highest_m, max(course.lowest_m, sketch[k, Z])))


@lean
def _follow_ground(route: Floats, count: int, sketch: Floats, k: int, course: CopterCourse) -> int:
    """Add the rows up to row k of the sketch, each as far on as the tolerance allows. Returns 0 if that fails."""
    x0, y0, from_m = sketch[k - 1, X], sketch[k - 1, Y], _height_m(sketch, k - 1, course)
    dx, dy, rise_m = sketch[k, X] - x0, sketch[k, Y] - y0, _height_m(sketch, k, course) - from_m
    if crosses(x0, y0, dx, dy, course.walls):
        return 0
    grid, origin, cell_m = course.ground_m, course.ground_origin, course.ground_cell_m
    steps = 1 + int(2.0 * math.sqrt(dx * dx + dy * dy) / cell_m) if len(grid) else 1
    done, done_z = 0, from_m + _ground_m(x0, y0, grid, origin, cell_m)
    while done < steps and count > 0:
        low, high, start, start_z = -math.inf, math.inf, done, done_z  # slopes that pass all the ground so far
        for step in range(start + 1, steps + 1):
            share = step / steps
            z = from_m + share * rise_m + _ground_m(x0 + share * dx, y0 + share * dy, grid, origin, cell_m)
            if math.isnan(z + start_z):
                return 0
            slope, play = (z - start_z) / (step - start), course.tolerance_m / (step - start)
            if low <= slope <= high:
                done, done_z = step, z
            low, high = max(low, slope - play), min(high, slope + play)
            if low > high:
                break
        left = 1.0 - done / steps
        count = _over_masts(route, count, sketch[k, X] - left * dx, sketch[k, Y] - left * dy, done_z, course.masts)
    return count


@lean
def same_place(rows: Floats, k: int, others: Floats, other: int) -> bool:
    """Is row k where the other one is?"""
    return bool(rows[k, X] == others[other, X] and rows[k, Y] == others[other, Y] and rows[k, Z] == others[other, Z])


@kernel
def lay_out(sketch: Floats, course: CopterCourse, known: Layout) -> Layout:
    """Find the route, with heights and with speeds that the wind allows. Legs that are `known` are copied."""
    most_rows, air = course.most_items - OTHER_ITEMS, course.airframe
    simple = len(course.ground_m) + len(course.masts) == 0
    route = np.empty((min(most_rows, len(sketch)) if simple else most_rows, SPEED + 1))
    ends = np.empty(len(sketch), np.int64)
    route[0, X], route[0, Y], route[0, Z] = sketch[0, X], sketch[0, Y], course.altitude_m
    route[0, HOLD] = route[0, SPEED] = ends[0] = 0
    count, section, speed, changes = 1, 1, min(sketch[0, SPEED], course.top_speed_m_s), 0
    for k in range(1, len(sketch)):
        before, last = count, len(known.sketch) - 1
        old = k if k < last and same_place(sketch, k, known.sketch, k) else k + last + 1 - len(sketch)
        if 1 < old < last and 1 < k < len(sketch) - 1 and _same_leg(sketch, k, known.sketch, old):
            for row in range(known.ends[old - 1] + 1, known.ends[old] + 1):
                for axis in range(3 if count < len(route) else 0):
                    route[count, axis] = known.route[row, axis]
                count += 1
        else:
            count = _follow_ground(route, count, sketch, k, course)
        if not 0 < count <= len(route):
            return Layout(sketch, route[:0], ends)
        for row in range(before, count):
            route[row, HOLD] = sketch[k, HOLD] if row == count - 1 else 0.0
        ends[k], dx, dy = count - 1, sketch[k, X] - sketch[k - 1, X], sketch[k, Y] - sketch[k - 1, Y]
        speed = min(speed, fastest_m_s(dx, dy, air.wind_x_m_s, air.wind_y_m_s, course.top_airspeed_m_s))
        if sketch[k, HOLD] > 0.0 or k == len(sketch) - 1:
            for row in range(section, count):
                route[row, SPEED] = max(LEAST_SPEED_M_S, math.floor(10.0 * speed + 1e-6) / 10.0)
            changes += section > 1 and route[section, SPEED] != route[section - 1, SPEED]
            section, speed = count, min(sketch[k, SPEED], course.top_speed_m_s)
    return Layout(sketch, route[: count if count + changes <= most_rows else 0], ends)


@lean
def _same_leg(sketch: Floats, k: int, other: Floats, old: int) -> bool:
    return same_place(sketch, k, other, old) and same_place(sketch, k - 1, other, old - 1)


NO_LAYOUT = Layout(NOTHING, NOTHING, np.zeros(0, np.int64))


def flesh_out(sketch: Floats, course: CopterCourse) -> Floats:
    """The route to fly. Empty if it cannot be flown."""
    return lay_out(sketch, course, NO_LAYOUT).route
