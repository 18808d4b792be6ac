"""The moves of routing: on a closed path whose first and last rows are home.

A move changes nothing. It names two rows, and lists in `picks` the rows to fly between them instead. New points are
written behind the path's last row, and listed like the others.
"""

import math

from dronetank.solver.compiled import Floats, Ints, lean
from dronetank.solver.motion.scurve import X, Y
from dronetank.solver.search.coarse.discs import RADIUS, Discs, disc_near

DRAWS = 7  # uniform random numbers for one move
NEW_POINTS = 4  # the most that a move writes

# Where each kind of move ends among the draws from 0 to 1.
_NUDGE, _TIGHTEN, _DROP, _SPLIT, _TOUCH, _RECREATE, _REVERSE = 0.30, 0.44, 0.58, 0.64, 0.84, 0.93, 0.965
_FINEST_STEP = 0.004  # of the longest
_JUST_INSIDE = 1.0 - 1e-6


@lean
def _nearest_row(path: Floats, rows: int, x: float, y: float, skip_from: int, skip_to: int, noise: float) -> int:
    """A row whose onward leg passes near (x, y), outside the skipped ones; -1 if there is none."""
    best, best_sq = -1, math.inf
    for k in range(rows - 1):
        noise = 97.0 * noise - int(97.0 * noise)
        dx, dy, ax, ay = path[k + 1, X] - path[k, X], path[k + 1, Y] - path[k, Y], x - path[k, X], y - path[k, Y]
        along = min(1.0, max(0.0, (ax * dx + ay * dy) / (dx * dx + dy * dy + 1e-9)))
        gap_sq = ((ax - along * dx) ** 2 + (ay - along * dy) ** 2) * (0.1 + noise)
        if gap_sq < best_sq and not skip_from <= k <= skip_to:
            best, best_sq = k, gap_sq
    return best


@lean
def _touch(path: Floats, new: int, a: int, b: int, discs: Discs, disc: int, draw: float) -> None:
    """Write the point of a disc that lengthens the way from row a to row b about least, or now and then its centre."""
    x, y = discs.table[disc, X], discs.table[disc, Y]
    ax, ay, bx, by = path[a, X] - x, path[a, Y] - y, path[b, X] - x, path[b, Y] - y
    to_a, to_b = math.sqrt(ax * ax + ay * ay) + 1e-9, math.sqrt(bx * bx + by * by) + 1e-9
    dx, dy = ax / to_a + bx / to_b, ay / to_a + by / to_b
    out_m = _JUST_INSIDE * max(0.0, discs.table[disc, RADIUS] - discs.cut_m) * min(1.0, max(0.0, 2.5 * draw - 0.4))
    scale = out_m / (math.sqrt(dx * dx + dy * dy) + 1e-9)
    path[new, X], path[new, Y] = x + scale * dx, y + scale * dy


@lean
def propose(path: Floats, rows: int, discs: Discs, touches: Ints, draw: Floats, picks: Ints) -> tuple[int, int, int]:
    """The two rows, and how many picks lie between them; or -1 picks for no move."""
    kind = draw[0] if rows > 2 else _SPLIT
    k = 1 + int(draw[1] * (rows - 2))
    step_m = discs.reach_m * math.exp(math.log(_FINEST_STEP) * draw[2])
    dx, dy = step_m * (2.0 * draw[3] - 1.0), step_m * (2.0 * draw[4] - 1.0)
    run = min(rows - 1 - k, int(1.0 / (0.1 + 0.9 * math.sqrt(draw[5])) + 0.2))  # mostly one row, and up to ten
    count = 0
    if kind < _NUDGE:
        run = min(run, NEW_POINTS)
        for count in range(run):
            path[rows + count, X], path[rows + count, Y] = path[k + count, X] + dx, path[k + count, Y] + dy
            picks[count] = rows + count
        return k - 1, k + run, run
    picks[0] = rows
    if kind < _TIGHTEN:  # sliding along one leg keeps what that leg touches
        towards = 0.0 if draw[5] < 0.35 else 1.0 if draw[5] < 0.7 else draw[3]
        dx = path[k - 1, X] + towards * (path[k + 1, X] - path[k - 1, X]) - path[k, X]
        dy = path[k - 1, Y] + towards * (path[k + 1, Y] - path[k - 1, Y]) - path[k, Y]
        share = min(0.9, step_m / math.sqrt(dx * dx + dy * dy + 1e-9)) * (-1.0 if draw[4] < 0.25 else 1.0)
        path[rows, X], path[rows, Y] = path[k, X] + share * dx, path[k, Y] + share * dy
        return k - 1, k + 1, 1
    if kind < _DROP:
        if draw[6] < 0.6 or k + run == rows - 1:
            return k - 1, k + run, 0
        path[rows, X] = 0.5 * (path[k, X] + path[k + run, X]) + dx
        path[rows, Y] = 0.5 * (path[k, Y] + path[k + run, Y]) + dy
        return k - 1, k + run + 1, 1
    k = int(draw[1] * (rows - 1))
    x = path[k, X] + draw[6] * (path[k + 1, X] - path[k, X])
    y = path[k, Y] + draw[6] * (path[k + 1, Y] - path[k, Y])
    if kind < _SPLIT and rows > 2:
        path[rows, X], path[rows, Y] = x + dx, y + dy
        return k, k + 1, 1
    if kind < _RECREATE:  # ruin a run of rows, perhaps an empty one, and fly through other discs instead
        wanted, b = 1, min(rows - 1, k + 1 + int(draw[5] < 0.5))
        if kind >= _TOUCH:
            wanted, b = 1 + int(draw[2] * draw[2] * NEW_POINTS), min(rows - 1, k + 1 + int(8.0 * draw[5] * draw[5]))
        noise = draw[3]
        while count < wanted:
            disc = disc_near(discs, touches, x, y, noise)
            if draw[2] < 0.05 or rows == 2:  # anywhere
                disc = int(noise * len(touches))
                k = _nearest_row(path, rows, discs.table[disc, X], discs.table[disc, Y], 0, -1, noise)
                b, wanted = k + 1, 1
            if disc < 0:
                return 0, 0, -1
            _touch(path, rows + count, rows + count - 1 if count else k, b, discs, disc, draw[4])
            picks[count] = rows + count
            count, noise = count + 1, 8191.0 * noise - int(8191.0 * noise)
            x = path[rows + count - 1, X] + (path[b, X] - path[rows + count - 1, X]) / (wanted - count + 1)
            y = path[rows + count - 1, Y] + (path[b, Y] - path[rows + count - 1, Y]) / (wanted - count + 1)
        return k, b, count
    if kind < _REVERSE:
        other = _nearest_row(path, rows, x, y, k - 1, k + 1, draw[3])
        a, b = min(k, other), max(k, other) + 1
        for count in range(b - a - 1):
            picks[count] = b - 1 - count
        return a, b, b - a - 1 if other >= 0 else -1
    # Relocate the rows from k + 1 to last, either way round, behind a row that is near them.
    last = min(rows - 2, k + 1 + int(draw[5] ** 3 * 0.5 * rows))
    other = _nearest_row(path, rows, path[k + 1, X], path[k + 1, Y], k, last, draw[3])
    if other < 0 or last <= k:
        return 0, 0, -1
    a, b = min(k, other), max(last, other) + 1
    for row in range(a, b):
        if row > a and not k < row <= last:
            picks[count] = row
            count += 1
        for moved in range(last - k if row == other else 0):
            picks[count] = k + 1 + moved if draw[4] < 0.5 else last - moved
            count += 1
    return a, b, count
