"""Where a copter may fly, and the route that follows from the search's waypoints.

Waypoints have the columns of a route (see scurve), but their Z is a height above the ground, and
the SPEED of the first one holds for all. A route adds the points that hills and masts need.
"""

import math
from typing import NamedTuple

import numpy as np

from dronetank.solver.arrays import Floats
from dronetank.solver.compiled import lean, lean_kernel
from dronetank.solver.motion.scurve import HOLD, SPEED, X, Y, Z
from dronetank.solver.motion.wind import ground_speed_m_s

LEAST_SPEED_M_S = 0.5  # the least that a mission asks for
SHORTEST_LEG_M = 3.0  # below this the autopilot eases its jerk differently from the model
OTHER_ITEMS = 3  # home, take-off and landing; a route's first row becomes its first speed
NOTHING = np.zeros((0, 4))  # as ground, walls or masts

_RADIUS = 3  # the last column of `masts`
_ROUNDING_M = 1e-6  # so that rounding does not decide a tie


class Space(NamedTuple):
    """The surroundings of one sortie. Places are in metres from home, heights above it."""

    lowest_m: float  # above the ground
    highest_m: float
    tolerance_m: float  # by which a leg may stray from its height above the ground
    most_items: int
    ground_m: Floats = NOTHING  # [row, column] along y and x; empty if flat, NaN if unknown
    ground_origin: tuple[float, float] = (0.0, 0.0)
    ground_cell_m: float = 1.0
    walls: Floats = NOTHING  # rows of (x0, y0, x1, y1) that no leg may cross
    masts: Floats = NOTHING  # rows of (x, y, z, radius): within the radius, stay above z


@lean
def _ground_m(x: float, y: float, space: Space) -> float:
    grid = space.ground_m
    if len(grid) == 0:
        return 0.0
    across = (x - space.ground_origin[0]) / space.ground_cell_m
    up = (y - space.ground_origin[1]) / space.ground_cell_m
    if not (0.0 <= across < grid.shape[1] - 1 and 0.0 <= up < grid.shape[0] - 1):
        return math.nan
    column = int(across)
    row = int(up)
    across -= column
    south = grid[row, column] + across * (grid[row, column + 1] - grid[row, column])
    north = grid[row + 1, column] + across * (grid[row + 1, column + 1] - grid[row + 1, column])
    return float(south + (up - row) * (north - south))


@lean
def _crosses(x: float, y: float, dx: float, dy: float, walls: Floats) -> bool:
    for w in range(len(walls)):
        ax = walls[w, 0] - x
        ay = walls[w, 1] - y
        bx = walls[w, 2] - x
        by = walls[w, 3] - y
        if (dx * ay - dy * ax) * (dx * by - dy * bx) <= 0.0:
            side = ax * by - ay * bx
            if side * (side - dx * (by - ay) + dy * (bx - ax)) < 0.0:
                return True
    return False


@lean
def _lifted_m(x: float, y: float, z: float, masts: Floats) -> float:
    for m in range(len(masts)):
        if (masts[m, X] - x) ** 2 + (masts[m, Y] - y) ** 2 <= (masts[m, _RADIUS] + 1e-3) ** 2:
            z = max(z, masts[m, Z])
    return z


@lean
def _over_masts(leg: Floats, count: int, x: float, y: float, z: float, masts: Floats) -> int:
    """Add rows up to (x, y, z), like a string drawn tight over the masts. 0 if they overflow."""
    x0 = leg[count - 1, X]
    y0 = leg[count - 1, Y]
    length_m = math.sqrt((x - x0) ** 2 + (y - y0) ** 2) + 1e-9
    east = (x - x0) / length_m
    north = (y - y0) / length_m
    z = _lifted_m(x, y, z, masts)
    done_m = 0.0
    while done_m < length_m and count < len(leg):
        next_m = length_m
        next_z = z
        now_z = leg[count - 1, Z]
        for m in range(len(masts)):
            ax = masts[m, X] - x0
            ay = masts[m, Y] - y0
            half_sq = masts[m, _RADIUS] ** 2 - (ax * north - ay * east) ** 2
            for side in range(-1, 2 if half_sq > 0.0 else -1, 2):
                at_m = ax * east + ay * north + side * math.sqrt(half_sq)
                line_z = now_z + (next_z - now_z) * (at_m - done_m) / (next_m - done_m)
                line_z += -_ROUNDING_M if at_m > next_m else _ROUNDING_M
                if done_m < at_m < length_m and masts[m, Z] > line_z:
                    next_m = at_m
                    next_z = masts[m, Z]
        leg[count, X] = x - (length_m - next_m) * east
        leg[count, Y] = y - (length_m - next_m) * north
        leg[count, Z] = next_z
        count += 1
        done_m = next_m
    return count if done_m == length_m else 0


@lean_kernel
def lay_leg(waypoints: Floats, a: int, b: int, space: Space, leg: Floats) -> int:
    """Fill `leg` with the points from waypoint a to b, and count them; 0 if it cannot be flown.

    Each point lies as far on as the tolerance allows.
    """
    x = waypoints[a, X]
    y = waypoints[a, Y]
    dx = waypoints[b, X] - x
    dy = waypoints[b, Y] - y
    if _crosses(x, y, dx, dy, space.walls):
        return 0
    from_m = min(space.highest_m, max(space.lowest_m, waypoints[a, Z]))
    rise_m = min(space.highest_m, max(space.lowest_m, waypoints[b, Z])) - from_m
    steps = 1
    if len(space.ground_m):
        steps += int(2.0 * math.sqrt(dx * dx + dy * dy) / space.ground_cell_m)
    done = 0
    done_z = from_m + _ground_m(x, y, space)
    leg[0, X] = x
    leg[0, Y] = y
    leg[0, Z] = _lifted_m(x, y, done_z, space.masts)
    count = 1
    while done < steps and count > 0:
        low = -math.inf  # this and `high` bound the slopes that pass all the ground so far
        high = math.inf
        start = done
        start_z = done_z
        for step in range(start + 1, steps + 1):
            share = step / steps
            z = from_m + share * rise_m + _ground_m(x + share * dx, y + share * dy, space)
            if math.isnan(z + start_z):
                return 0
            slope = (z - start_z) / (step - start)
            if low <= slope <= high:
                done = step
                done_z = z
            low = max(low, slope - space.tolerance_m / (step - start))
            high = min(high, slope + space.tolerance_m / (step - start))
            if low > high:
                break
        left = 1.0 - done / steps
        to_x = waypoints[b, X] - left * dx
        count = _over_masts(leg, count, to_x, waypoints[b, Y] - left * dy, done_z, space.masts)
    return count


def _speeds_m_s(waypoints: Floats, told_wind: Floats) -> Floats:
    """For each leg, in whole tenths. The autopilot takes a new speed cleanly only after a stop."""
    wind_x, wind_y, airspeed_m_s = told_wind[:3]
    dx, dy = np.diff(waypoints[:, :Z], axis=0).T
    length_m = np.maximum(np.hypot(dx, dy), 1e-9)
    tail_m_s = (wind_x * dx + wind_y * dy) / length_m
    fastest = ground_speed_m_s(tail_m_s, (wind_x * dy - wind_y * dx) / length_m, airspeed_m_s)
    section = np.cumsum(waypoints[:-1, HOLD] > 0)
    speeds = np.full(section[-1] + 1, waypoints[0, SPEED])
    np.minimum.at(speeds, section, fastest)
    rounded: Floats = np.floor(10 * speeds[section] + 1e-6) / 10
    return np.maximum(LEAST_SPEED_M_S, rounded)


def route_for(waypoints: Floats, space: Space, told_wind: Floats) -> Floats | None:
    """None if it cannot be flown. `told_wind` is where the air goes, and the top airspeed."""
    leg = np.zeros((space.most_items, SPEED + 1))
    parts: list[Floats] = []
    for k, speed_m_s in enumerate(_speeds_m_s(waypoints, told_wind), 1):
        count = lay_leg(waypoints, k - 1, k, space, leg)
        if count == 0:
            return None
        part = leg[1 if parts else 0 : count].copy()
        part[:, SPEED] = speed_m_s
        part[-1, HOLD] = waypoints[k, HOLD]
        parts.append(part)
    route = np.vstack(parts)
    items = OTHER_ITEMS + len(route) + np.count_nonzero(np.diff(route[:, SPEED]))
    return route if items <= space.most_items else None
