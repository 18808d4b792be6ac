"""The joint search's moves: small changes to a sketch whose two ends stay where they are."""

import math

import numpy as np

from dronetank.solver.compiled import Floats, inner, lean
from dronetank.solver.motion.scurve import HOLD, SPEED, X, Y, Z
from dronetank.solver.search.course import LEAST_SPEED_M_S

DRAWS = 6  # uniform random numbers for one move
SHORTEST_LEG_M = 3.0  # below this the autopilot eases its jerk differently from the model

# Where each kind of move ends among the draws. Those that the paper lacks come last.
_NUDGE, _SNAP, _DROP, _SPLIT, _VISIT, _HOLD, _SPEED, _SWAP, _CLIMB = 0.36, 0.41, 0.52, 0.62, 0.7, 0.92, 0.98, 1.0, 1.12


@inner
def _resized(sketch: Floats, row: int, change: int) -> Floats:
    """A copy with `row` doubled (+1), dropped (-1) or as it is (0)."""
    copy = np.empty((len(sketch) + change, sketch.shape[1]))
    for k in range(len(copy)):
        source = k - change if k > row or (k == row and change < 0) else k
        for column in range(sketch.shape[1]):
            copy[k, column] = sketch[source, column]
    return copy


@lean
def _gap_m(sketch: Floats, k: int, x: float, y: float) -> float:
    return math.sqrt((sketch[k, X] - x) ** 2 + (sketch[k, Y] - y) ** 2)


@lean
def speed_row(sketch: Floats, k: int) -> int:
    """The row whose speed is in force on leaving row k."""
    while k > 0 and sketch[k, HOLD] == 0.0:
        k -= 1
    return k


@lean
def _set_hold(sketch: Floats, k: int, hold_s: float) -> None:
    if sketch[k, HOLD] == 0.0:
        sketch[k, SPEED] = sketch[speed_row(sketch, k), SPEED]
    sketch[k, HOLD] = max(0.0, hold_s)


@lean
def _shortest_detour(sketch: Floats, x: float, y: float, noise: float) -> int:
    """The row after which (x, y) fits best. The noise picks among legs that pass equally near."""
    best, best_m = 0, math.inf
    for k in range(len(sketch) - 1):
        detour_m = _gap_m(sketch, k, x, y) + _gap_m(sketch, k + 1, x, y)
        detour_m -= _gap_m(sketch, k, sketch[k + 1, X], sketch[k + 1, Y])
        detour_m = (detour_m + 1.0) * (1.0 + (noise * 997.0 * (k + 1)) % 1.0)
        if detour_m < best_m:
            best, best_m = k, detour_m
    return best


@inner
def moved(
    sketch: Floats, spots: Floats, draw: Floats, stride_m: float, top_speed_m_s: float, heights_m: tuple[float, float]
) -> Floats:
    """A changed copy. `spots` are the places nearest the sensors. A top speed of 0 leaves holds and speeds alone."""
    timed, (lowest_m, highest_m) = top_speed_m_s > 0.0, heights_m
    kind = draw[0] * (_VISIT if not timed else _CLIMB if lowest_m < highest_m else _SWAP)
    inner_rows = len(sketch) - 2
    k = 1 + int(draw[1] * inner_rows)
    step_m, angle = stride_m * 0.015 ** draw[2], 2.0 * math.pi * draw[3]
    dx, dy = step_m * math.cos(angle), step_m * math.sin(angle)
    if kind >= _SPEED and inner_rows > 0:
        new, last = _resized(sketch, k, 0), min(inner_rows, k + int(6.0 * draw[4] ** 3))
        if kind >= _SWAP:
            rise_m = (highest_m - lowest_m) * 0.05 ** draw[2] * (1.0 if draw[3] < 0.4 else -1.0)
            for row in range(k, last + 1):
                new[row, Z] = min(highest_m, max(lowest_m, max(lowest_m, new[row, Z]) + rise_m))
        else:  # fly a few rows the other way round
            last = min(inner_rows, last + 1)
            for row in range(k, last + 1):
                for column in range(sketch.shape[1]):
                    new[row, column] = sketch[k + last - row, column]
    elif kind >= _HOLD:
        new = _resized(sketch, k, 0)
        k = speed_row(new, int(draw[1] * (inner_rows + 1)))
        speed = min(top_speed_m_s, new[k, SPEED]) * math.exp(2.0 * (draw[3] - 0.5) * 0.05 ** draw[2])
        new[k, SPEED] = max(LEAST_SPEED_M_S, speed)
    elif kind >= _VISIT:
        new = _resized(sketch, k, 0)
        k = 1 + int(draw[1] * (inner_rows + 1))
        change_s = math.floor(max(8.0, 0.5 * new[k, HOLD]) ** (draw[2] * draw[2]) + 0.3)
        _set_hold(new, k, new[k, HOLD] + (change_s if draw[3] < 0.5 or new[k, HOLD] == 0.0 else -change_s))
    elif kind >= _DROP or inner_rows == 0:
        if kind >= _SPLIT:
            spot = int(draw[4] * len(spots))
            x, y = spots[spot, X], spots[spot, Y]
            k = _shortest_detour(sketch, x, y, draw[1])
        else:
            k, share = int(draw[1] * (inner_rows + 1)), 0.5 - 0.5 * math.cos(math.pi * draw[4])
            x = sketch[k, X] + share * (sketch[k + 1, X] - sketch[k, X]) + dx
            y = sketch[k, Y] + share * (sketch[k + 1, Y] - sketch[k, Y]) + dy
        new = _resized(sketch, k, 1)
        new[k + 1, X], new[k + 1, Y], new[k + 1, HOLD] = x, y, 0.0
        new[k + 1, Z] = 0.5 * (sketch[k, Z] + sketch[k + 1, Z])
        if timed and draw[5] < 0.25:
            _set_hold(new, k + 1, math.floor(30.0 ** (4.0 * draw[5])))
    elif kind >= _SNAP:
        new = _resized(sketch, k, -1)
        if k > 1 and draw[4] < 0.3:  # merge with the row before
            new[k - 1, X], new[k - 1, Y] = (0.5 * (new[k - 1, X] + sketch[k, X]), 0.5 * (new[k - 1, Y] + sketch[k, Y]))
            _set_hold(new, k - 1, new[k - 1, HOLD] + sketch[k, HOLD])
    elif kind >= _NUDGE:
        new = _resized(sketch, k, 0)
        nearest_m = math.inf
        for spot in range(len(spots)):
            gap_m = _gap_m(spots, spot, sketch[k, X] + dx, sketch[k, Y] + dy)
            if gap_m < nearest_m:
                nearest_m, new[k, X], new[k, Y] = gap_m, spots[spot, X], spots[spot, Y]
    else:
        new = _resized(sketch, k, 0)
        for row in range(k, min(inner_rows, k + (0 if draw[4] < 0.8 else 1 if draw[4] < 0.93 else 2)) + 1):
            new[row, X] += dx
            new[row, Y] += dy
    return new


@lean
def short_legs(sketch: Floats, shortest_m: float) -> int:
    """How many legs are shorter than this."""
    count = 0
    for k in range(1, len(sketch)):
        count += _gap_m(sketch, k, sketch[k - 1, X], sketch[k - 1, Y]) < shortest_m
    return count
