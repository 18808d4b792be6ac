"""The annealer's moves, on waypoints whose first and last rows are home.

A move changes nothing. It names two rows, and lists in `picks` the rows to fly between them
instead. New waypoints are written behind the path's last row, and listed like the others. Each
move returns those two rows and the number of picks, which is -1 if it found nothing to do.
"""

import math

from dronetank.solver.arrays import Floats, Ints
from dronetank.solver.compiled import lean
from dronetank.solver.motion.scurve import HOLD, X, Y, Z
from dronetank.solver.search.copter.harvest import EDGE_M, NEED_S, USUAL, Targets, cell_at

NEW_ROWS = 3  # the most that a move writes
LEAST_HOLD_S = 3.0  # a shorter one is over before `collect` can lengthen it

# Uniform random numbers for one move, by their use. Each new visit takes three more.
_KIND, _ROW, _SIZE, _EAST, _NORTH, _RUN, _STYLE, _PLACE, _VISITS = range(9)
DRAWS = _VISITS + 3 * NEW_ROWS

# Where each kind of move ends among the draws. Climbing comes on top, if heights are free.
_NUDGE = 0.25
_TIGHTEN = 0.37
_DROP = 0.50
_HOLD = 0.66
_SPLIT = 0.73
_VISIT = 0.93
_REVERSE = 0.965
_CLIMBING = 0.1
_FINEST_STEP = 0.004  # of the longest
_LONGEST_RUN = 6  # waypoints that one move drops

Move = tuple[int, int, int]


@lean
def _copy(path: Floats, source: int, to: int) -> None:
    for column in range(path.shape[1]):
        path[to, column] = path[source, column]


@lean
def _as_hold(seconds: float) -> float:
    return math.floor(seconds + 0.5) * 1.0 if seconds > LEAST_HOLD_S - 0.5 else 0.0


@lean
def _nearest_leg(
    path: Floats, rows: int, x: float, y: float, skip_from: int, skip_to: int, noise: float
) -> int:
    """A row whose onward leg passes near (x, y), outside the skipped ones; or -1."""
    best = -1
    best_sq = math.inf
    for k in range(rows - 1):
        dx = path[k + 1, X] - path[k, X]
        dy = path[k + 1, Y] - path[k, Y]
        ax = x - path[k, X]
        ay = y - path[k, Y]
        along = min(1.0, max(0.0, (ax * dx + ay * dy) / (dx * dx + dy * dy + 1e-9)))
        gap_sq = (ax - along * dx) ** 2 + (ay - along * dy) ** 2
        gap_sq *= 0.1 + abs(k / rows - noise)  # of two passes, either may win
        if gap_sq < best_sq and not skip_from <= k <= skip_to:
            best = k
            best_sq = gap_sq
    return best


@lean
def _shift(
    path: Floats, rows: int, k: int, run: int, by: tuple[float, float, float], picks: Ints
) -> Move:
    for count in range(run):
        _copy(path, k + count, rows + count)
        path[rows + count, X] += by[X]
        path[rows + count, Y] += by[Y]
        path[rows + count, Z] += by[Z]
        picks[count] = rows + count
    return k - 1, k + run, run


@lean
def _tightening(path: Floats, k: int, step_m: float, draw: Floats) -> tuple[float, float, float]:
    """A step towards the line between the neighbours. Along a leg, it keeps what that hears."""
    towards = min(1.0, max(0.0, 3.0 * draw[_STYLE] - 1.0))
    dx = path[k - 1, X] + towards * (path[k + 1, X] - path[k - 1, X]) - path[k, X]
    dy = path[k - 1, Y] + towards * (path[k + 1, Y] - path[k - 1, Y]) - path[k, Y]
    share = min(0.9, step_m / math.sqrt(dx * dx + dy * dy + 1e-9))
    share *= -1.0 if draw[_EAST] < 0.25 else 1.0
    return share * dx, share * dy, 0.0


@lean
def _drop(path: Floats, rows: int, k: int, run: int, draw: Floats, picks: Ints) -> Move:
    """Leave out a run of waypoints, or merge it with the next one."""
    if draw[_STYLE] < 0.55 or k + run == rows - 1:
        return k - 1, k + run, 0
    _copy(path, k + run, rows)
    path[rows, X] += draw[_PLACE] * (path[k, X] - path[rows, X])
    path[rows, Y] += draw[_PLACE] * (path[k, Y] - path[rows, Y])
    path[rows, HOLD] += path[k, HOLD]
    picks[0] = rows
    return k - 1, k + run + 1, 1


@lean
def _change_hold(path: Floats, rows: int, draw: Floats, picks: Ints) -> Move:
    """The last waypoint may hold too. Then the second row of the move lies beyond the path."""
    k = 1 + int(draw[_ROW] * (rows - 1))
    _copy(path, k, rows)
    hold_s = path[k, HOLD]
    step_s = max(20.0, hold_s) ** (draw[_SIZE] ** 2)
    if hold_s == 0.0:
        path[rows, HOLD] = _as_hold(LEAST_HOLD_S - 1.0 + step_s)
    else:
        path[rows, HOLD] = _as_hold(hold_s + (step_s if draw[_STYLE] < 0.5 else -step_s))
    picks[0] = rows
    return k - 1, k + 1, 1


@lean
def _hungry_near(targets: Targets, progress: Floats, x: float, y: float, pick: float) -> int:
    """A target that can be heard near a place, if possible one that is not emptied; or -1."""
    cell = cell_at(targets, x, y)
    count = targets.starts[cell + 1] - targets.starts[cell] if cell >= 0 else 0
    found = -1
    for look in range(count):
        found = targets.members[targets.starts[cell] + (int(pick * count) + look) % count]
        if progress[found, USUAL] < 1.0:
            break
    return found


@lean
def _write_visit(
    path: Floats, new: int, a: int, b: int, table: Floats, i: int, depth: float
) -> None:
    """A waypoint by target i, on the side that lengthens the way from row a to row b least."""
    ax = path[a, X] - table[i, X]
    ay = path[a, Y] - table[i, Y]
    bx = path[b, X] - table[i, X]
    by = path[b, Y] - table[i, Y]
    to_a = math.sqrt(ax * ax + ay * ay) + 1e-9
    to_b = math.sqrt(bx * bx + by * by) + 1e-9
    share = to_a / (to_a + to_b)  # where the angle's bisector meets the leg
    dx = ax + share * (bx - ax)
    dy = ay + share * (by - ay)
    out_m = table[i, EDGE_M] * min(1.0, max(0.0, 1.8 * depth - 0.3))
    scale = min(1.0, out_m / (math.sqrt(dx * dx + dy * dy) + 1e-9))
    _copy(path, a, new)
    path[new, X] = table[i, X] + scale * dx
    path[new, Y] = table[i, Y] + scale * dy
    path[new, HOLD] = 0.0


@lean
def _visit(
    path: Floats,
    rows: int,
    targets: Targets,
    progress: Floats,
    stride_m: float,
    draw: Floats,
    picks: Ints,
) -> Move:
    """Leave out a run of waypoints, perhaps an empty one, and fly by other targets instead."""
    a = int(draw[_ROW] * (rows - 1))
    b = min(rows - 1, a + 1 + int(_LONGEST_RUN * draw[_RUN] ** 3))
    wanted = 1 + int(NEW_ROWS * draw[_SIZE] ** 3)
    anywhere = draw[_STYLE] < 0.08 or rows == 2
    for count in range(wanted):
        along = (count + draw[_PLACE]) / wanted
        at = _VISITS + 3 * count
        x = path[a, X] + along * (path[b, X] - path[a, X]) + stride_m * (3.0 * draw[at] - 1.5)
        y = path[a, Y] + along * (path[b, Y] - path[a, Y]) + stride_m * (3.0 * draw[at + 1] - 1.5)
        i = _hungry_near(targets, progress, x, y, draw[at + 2])
        if anywhere and count == 0:
            i = int(draw[at + 2] * len(progress))
            a = _nearest_leg(
                path, rows, targets.table[i, X], targets.table[i, Y], 0, -1, draw[_ROW]
            )
            b = a + 1
        if i < 0:
            return a, b, count if count else -1
        _write_visit(
            path, rows + count, rows + count - 1 if count else a, b, targets.table, i, draw[_EAST]
        )
        if draw[_NORTH] < 0.5:
            lacking = max(0.0, 1.0 - progress[i, USUAL]) * 2.0 * draw[_NORTH]
            path[rows + count, HOLD] = _as_hold(lacking * targets.table[i, NEED_S])
        picks[count] = rows + count
        if anywhere:
            return a, b, 1
    return a, b, wanted


@lean
def _reorder(path: Floats, rows: int, reverse: bool, draw: Floats, picks: Ints) -> Move:
    """Fly a run of waypoints the other way round, or behind a leg that passes near it."""
    k = int(draw[_ROW] * (rows - 2))
    last = k + 1 if reverse else min(rows - 2, k + 1 + int(draw[_RUN] ** 3 * 0.5 * rows))
    other = _nearest_leg(path, rows, path[k + 1, X], path[k + 1, Y], k, last, draw[_PLACE])
    if other < 0:
        return 0, 0, -1
    count = 0
    if reverse:
        for row in range(max(k, other), min(k, other), -1):
            picks[count] = row
            count += 1
        return min(k, other), max(k, other) + 1, count
    a = min(k, other)
    b = max(last, other) + 1
    for row in range(a, b):
        if row > a and not k < row <= last:
            picks[count] = row
            count += 1
        for moved in range(last - k if row == other else 0):
            picks[count] = k + 1 + moved if draw[_STYLE] < 0.5 else last - moved
            count += 1
    return a, b, count


@lean
def propose(
    path: Floats,
    rows: int,
    targets: Targets,
    progress: Floats,
    stride_m: float,
    heights_m: float,
    draw: Floats,
    picks: Ints,
) -> Move:
    """A random move. It takes a waypoint up to `stride_m` aside, or `heights_m` up or down."""
    kind = draw[_KIND] * (1.0 + _CLIMBING * (heights_m > 0.0))
    k = 1 + int(draw[_ROW] * (rows - 2))
    run = min(rows - 1 - k, 1 + int(_LONGEST_RUN * draw[_RUN] ** 6))
    size = _FINEST_STEP ** draw[_SIZE]
    east_m = stride_m * size * (2.0 * draw[_EAST] - 1.0)
    north_m = stride_m * size * (2.0 * draw[_NORTH] - 1.0)
    if _DROP <= kind < _HOLD:
        return _change_hold(path, rows, draw, picks)
    if _SPLIT <= kind < _VISIT or rows == 2:
        return _visit(path, rows, targets, progress, stride_m, draw, picks)
    if _TIGHTEN <= kind < _DROP:
        return _drop(path, rows, k, run, draw, picks)
    if _HOLD <= kind < _SPLIT:
        k = int(draw[_ROW] * (rows - 1))
        _copy(path, k, rows)
        path[rows, X] += draw[_PLACE] * (path[k + 1, X] - path[k, X]) + east_m
        path[rows, Y] += draw[_PLACE] * (path[k + 1, Y] - path[k, Y]) + north_m
        path[rows, HOLD] = _as_hold(20.0 * draw[_STYLE] - 10.0)
        picks[0] = rows
        return k, k + 1, 1
    if _VISIT <= kind < 1.0:
        return _reorder(path, rows, kind < _REVERSE, draw, picks)
    by = east_m, north_m, 0.0
    if kind >= 1.0:
        by = 0.0, 0.0, heights_m * math.sqrt(size) * (1.0 if draw[_STYLE] < 0.4 else -1.0)
    elif kind >= _NUDGE:
        by = _tightening(path, k, stride_m * size, draw)
        run = 1
    return _shift(path, rows, k, min(run, NEW_ROWS), by, picks)
