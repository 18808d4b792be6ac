"""Sensors as discs: a path that touches a disc wins its prize. This is close-enough orienteering.

A sensor has up to three discs, one inside the other, and each holds what it adds to the one around it. Part of a prize
comes in passing. The rest needs the drone to wait, and comes as far as the battery has seconds to spare.
"""

import math
from typing import NamedTuple

import numpy as np

from dronetank.solver.compiled import Floats, Ints, floats, lean
from dronetank.solver.motion.scurve import X, Y

RADIUS, PASSING, WAITING_FOR, WAIT_M = range(2, 6)  # the wait is counted in the metres that its energy would fly

_MOST_CELLS_A_SIDE = 200
_NEAR_REACHES = 2.5
_LOOKS = 6


class Discs(NamedTuple):
    """The table is sorted by the cells of a grid, row after row."""

    table: Floats
    first: Ints  # of each cell's discs
    columns: int
    west_m: float
    south_m: float
    cell_m: float
    reach_m: float  # the largest radius
    cut_m: float  # a corner is cut by this much, so a leg's ends touch nothing
    all_prizes: float  # less a rounding error


def on_a_grid(table: Floats, cut_m: float) -> Discs:
    """Sort the discs, so that those near a leg are found without looking at the others."""
    reach_m, low = float(table[:, RADIUS].max()), table[:, :2].min(axis=0)
    cell_m = max(0.8 * reach_m, float(np.ptp(table[:, :2], axis=0).max()) / _MOST_CELLS_A_SIDE, 1.0)
    column, row = ((table[:, :2] - low) / cell_m).astype(np.int64).T
    columns = int(column.max()) + 1
    cells = row * columns + column
    order = np.argsort(cells, kind="stable")
    first = np.searchsorted(cells[order], np.arange(columns * (row.max() + 1) + 1)).astype(np.int64)
    prizes = float(table[:, [PASSING, WAITING_FOR]].sum()) * (1 - 1e-9)
    return Discs(floats(table[order]), first, columns, float(low[0]), float(low[1]), cell_m, reach_m, cut_m, prizes)


@lean
def disc_near(discs: Discs, touches: Ints, x: float, y: float, noise: float) -> int:
    """Some disc near a point, if possible one that is not touched; or -1."""
    span_m, found = _NEAR_REACHES * discs.reach_m, -1
    west = max(0, int((x - span_m - discs.west_m) / discs.cell_m))
    east = min(discs.columns, int((x + span_m - discs.west_m) / discs.cell_m) + 1)
    for _ in range(_LOOKS):
        row = int((y + span_m * (2.0 * noise - 1.0) - discs.south_m) / discs.cell_m)
        noise = 131.0 * noise - int(131.0 * noise)
        if west < east and 0 <= row * discs.columns < len(discs.first) - 1:
            start, stop = discs.first[row * discs.columns + west], discs.first[row * discs.columns + east]
            if start < stop:
                found = start + int(noise * (stop - start))
                if touches[found] == 0:
                    break
    return found


@lean
def list_touched(discs: Discs, path: Floats, a: int, b: int, listed: Ints, count: int) -> int:
    """Add the discs that the leg between rows a and b touches to the `count` that are listed. Either way round."""
    if path[a, Y] > path[b, Y] or (path[a, Y] == path[b, Y] and path[a, X] > path[b, X]):
        a, b = b, a
    x, y, dx, dy = path[a, X], path[a, Y], path[b, X] - path[a, X], path[b, Y] - path[a, Y]
    length_m = math.sqrt(dx * dx + dy * dy) + 1e-9
    east, north, cut_m = dx / length_m, dy / length_m, min(discs.cut_m, 0.5 * length_m)
    table, per_m, columns = discs.table, 1.0 / discs.cell_m, discs.columns
    left = max(0, int((x + min(0.0, dx) - discs.reach_m - discs.west_m) * per_m))
    right = min(columns, int((x + max(0.0, dx) + discs.reach_m - discs.west_m) * per_m) + 1)
    low = max(0, int((y - discs.reach_m - discs.south_m) * per_m))
    high = int((y + dy + discs.reach_m - discs.south_m) * per_m) + 1
    for cell in range(low * columns, min(len(discs.first) - 1, high * columns) if left < right else 0, columns):
        for disc in range(discs.first[cell + left], discs.first[cell + right]):
            ax, ay = table[disc, X] - x, table[disc, Y] - y
            along_m = min(length_m - cut_m, max(cut_m, ax * east + ay * north))
            listed[count] = disc
            count += (ax - along_m * east) ** 2 + (ay - along_m * north) ** 2 <= table[disc, RADIUS] ** 2
    return count
