"""The moves of the paper's search: small changes to turning points whose two ends stay put."""

import math

import numpy as np

from dronetank.solver.arrays import Floats
from dronetank.solver.compiled import inner, lean
from dronetank.solver.motion.scurve import X, Y

DRAWS = 6  # uniform random numbers for one move

_NUDGE, _SNAP, _DROP, _SPLIT, _VISIT = 0.36, 0.41, 0.52, 0.62, 0.7  # where each kind's draws end
_FINEST_STEP = 0.015  # of the longest


@inner
def _resized(turns: Floats, row: int, change: int) -> Floats:
    """A copy with `row` doubled (+1), dropped (-1) or as it is (0)."""
    copy = np.empty((len(turns) + change, turns.shape[1]))
    for k in range(len(copy)):
        source = k - change if k > row or (k == row and change < 0) else k
        for column in range(turns.shape[1]):
            copy[k, column] = turns[source, column]
    return copy


@lean
def _gap_m(turns: Floats, k: int, x: float, y: float) -> float:
    return math.sqrt((turns[k, X] - x) ** 2 + (turns[k, Y] - y) ** 2)


@lean
def _shortest_detour(turns: Floats, x: float, y: float) -> int:
    """The row after which (x, y) fits best."""
    best = 0
    best_m = math.inf
    for k in range(len(turns) - 1):
        detour_m = _gap_m(turns, k, x, y) + _gap_m(turns, k + 1, x, y)
        detour_m -= _gap_m(turns, k, turns[k + 1, X], turns[k + 1, Y])
        if detour_m < best_m:
            best = k
            best_m = detour_m
    return best


@inner
def moved(turns: Floats, spots: Floats, draw: Floats, stride_m: float) -> Floats:
    """A changed copy. `spots` are the places of the sensors."""
    kind = draw[0] * _VISIT
    inner_rows = len(turns) - 2
    k = 1 + int(draw[1] * inner_rows)
    step_m = stride_m * _FINEST_STEP ** draw[2]
    dx = step_m * math.cos(2.0 * math.pi * draw[3])
    dy = step_m * math.sin(2.0 * math.pi * draw[3])
    if kind >= _DROP or inner_rows == 0:
        if kind >= _SPLIT:
            spot = int(draw[4] * len(spots))
            x = spots[spot, X]
            y = spots[spot, Y]
            k = _shortest_detour(turns, x, y)
        else:
            k = int(draw[1] * (inner_rows + 1))
            share = 0.5 - 0.5 * math.cos(math.pi * draw[4])
            x = turns[k, X] + share * (turns[k + 1, X] - turns[k, X]) + dx
            y = turns[k, Y] + share * (turns[k + 1, Y] - turns[k, Y]) + dy
        new = _resized(turns, k, 1)
        new[k + 1, X] = x
        new[k + 1, Y] = y
    elif kind >= _SNAP:
        new = _resized(turns, k, -1)
        if k > 1 and draw[4] < 0.3:  # merge with the row before
            new[k - 1, X] = 0.5 * (new[k - 1, X] + turns[k, X])
            new[k - 1, Y] = 0.5 * (new[k - 1, Y] + turns[k, Y])
    elif kind >= _NUDGE:
        new = _resized(turns, k, 0)
        nearest_m = math.inf
        for spot in range(len(spots)):
            gap_m = _gap_m(spots, spot, turns[k, X] + dx, turns[k, Y] + dy)
            if gap_m < nearest_m:
                nearest_m = gap_m
                new[k, X] = spots[spot, X]
                new[k, Y] = spots[spot, Y]
    else:
        new = _resized(turns, k, 0)
        more = 0 if draw[4] < 0.8 else 1 if draw[4] < 0.93 else 2
        for row in range(k, min(inner_rows, k + more) + 1):
            new[row, X] += dx
            new[row, Y] += dy
    return new
