"""UAV-FP (Eq. 9-12 and 17): the turning points with the least error that fit the budget.

That is a shortest path with one resource, and lengths are not rounded. Putting a price on energy gives a lower
bound and a good plan; a search over labels (energy, error), pruned by that bound, closes the gap between them.
"""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from dronetank.solver.arrays import Floats, floats
from dronetank.solver.compiled import kernel
from dronetank.solver.tank import sort_by

EXACT_UP_TO = 300  # sensors; beyond that the error is proven to be within GAP of the least
GAP = 0.00099
LINE_WEIGHT = 7.0

_FEW = 30
_TIE = 1e-12  # costs this close count as equal, or every tie would be worked out in full

# Columns of the node table. The last six sum weight times 1, x, y, xx, xy and yy over the sensors before.
_X, _Y, _WEIGHT, _TURN_ERROR, _ZONE_FIRST, _ZONE_LAST, _SUMS = range(7)
_NODE, _SPENT, _ERROR, _NEXT = range(4)


class FlightPlan(NamedTuple):
    """Turning points as indices of sensors, with Eq. 11 and Eq. 12."""

    turning_points: list[int]
    error: float
    energy: float


class BudgetTooSmallError(ValueError):
    """Not even the straight leg from the first sensor to the last fits."""

    def __init__(self, needed: float) -> None:
        super().__init__(f"the straight leg needs a budget of {needed:.6g}")
        self.needed = needed


@kernel
def _node_table(xy: Floats, weight: Floats, ramp_m: float, height_sq: float) -> Floats:
    nodes = np.zeros((len(xy) + 1, _SUMS + 6))
    heading = math.atan2(xy[-1, 1] - xy[0, 1], xy[-1, 0] - xy[0, 0])
    cos, sin = math.cos(heading), math.sin(heading)
    for i in range(len(xy)):
        east, north, w = xy[i, 0] - xy[0, 0], xy[i, 1] - xy[0, 1], weight[i]
        x, y = cos * east + sin * north, cos * north - sin * east  # along the site, the sums lose least to rounding
        nodes[i, _X], nodes[i, _Y], nodes[i, _WEIGHT], nodes[i, _TURN_ERROR] = x, y, w, w * height_sq
        for column, term in enumerate((1.0, x, y, x * x, x * y, y * y)):
            nodes[i + 1, _SUMS + column] = nodes[i, _SUMS + column] + w * term
        for step in (-1, 1):
            k = i
            while 0 <= k + step < len(xy):
                flat_sq = (xy[k + step, 0] - xy[i, 0]) ** 2 + (xy[k + step, 1] - xy[i, 1]) ** 2
                if flat_sq > ramp_m * ramp_m:
                    break
                k += step
                nodes[i, _TURN_ERROR] += weight[k] * (flat_sq + height_sq)
            nodes[i, _ZONE_FIRST if step < 0 else _ZONE_LAST] = k
    return nodes


@kernel
def _leg(nodes: Floats, i: int, j: int, height_sq: float, price: float, limit: float) -> tuple[float, float]:
    """Error (Eq. 9 plus Eq. 10) and length of a leg. The error is infinite if error + price * length > limit."""
    first, stop = int(nodes[i, _ZONE_LAST]) + 1, int(nodes[j, _ZONE_FIRST])
    x, y = nodes[i, _X], nodes[i, _Y]
    dx, dy = nodes[j, _X] - x, nodes[j, _Y] - y
    length_sq = dx * dx + dy * dy
    total = nodes[stop, _SUMS] - nodes[first, _SUMS]
    error = nodes[i, _TURN_ERROR] + LINE_WEIGHT * height_sq * total
    length = math.sqrt(length_sq)
    limit -= price * length
    if first > stop or error > limit:
        return math.inf, 0.0
    # No sensor is nearer the leg than its endless line, and the sums give that distance in constant time.
    offset = dx * y - dy * x
    across = offset * offset * total
    for column, factor in enumerate((2 * offset * dy, -2 * offset * dx, dy * dy, -2 * dx * dy, dx * dx)):
        across += factor * (nodes[stop, _SUMS + 1 + column] - nodes[first, _SUMS + 1 + column])
    rounding = 1e-13 * (offset * offset * total + dy * dy * nodes[stop, _SUMS + 3] + dx * dx * nodes[stop, _SUMS + 5])
    if LINE_WEIGHT * (across - rounding) > (limit - error) * length_sq:
        return math.inf, 0.0
    for k in range(first, stop):
        px, py = nodes[k, _X] - x, nodes[k, _Y] - y
        along = min(1.0, max(0.0, (px * dx + py * dy) / length_sq)) if length_sq > 0.0 else 0.0
        error += LINE_WEIGHT * nodes[k, _WEIGHT] * ((px - along * dx) ** 2 + (py - along * dy) ** 2)
        if error > limit:
            return math.inf, 0.0
    return error, length


@kernel
def _cheapest(nodes: Floats, height_sq: float, turn_cost: float, price: float) -> Floats:
    """Eq. 17 with a price on energy instead of a budget: each node's best way in, as a label."""
    labels = np.zeros((len(nodes) - 1, 4))
    for j in range(1, len(labels)):
        best = labels[j, _ERROR] = math.inf
        for turn in range(j + 1):
            i = j - turn if turn else int(labels[j - 1, _NEXT])  # a good guess first, to rule out the rest cheaply
            so_far = labels[i, _ERROR] + price * (labels[i, _SPENT] + turn_cost)
            if so_far < best:
                error, length = _leg(nodes, i, j, height_sq, price, best * (1.0 - _TIE) - so_far)
                if so_far + error + price * length < best:
                    best = so_far + error + price * length
                    labels[j, _SPENT] = labels[i, _SPENT] + turn_cost + length
                    labels[j, _ERROR], labels[j, _NEXT] = labels[i, _ERROR] + error, i
        labels[j, _NODE] = j
    return labels


@kernel
def _close_gap(
    nodes: Floats,
    height_sq: float,
    turn_cost: float,
    price: float,
    budget: float,
    lead_in: Floats,
    limit: float,
    labels: Floats,
) -> int:
    """Grow labels back from the last node, keeping those that could end with error + price * energy <= limit.

    Returns the label at node 0 with the least error, -1 if there is none, or -2 if `labels` is too short.
    """
    last = len(nodes) - 2
    ends = np.zeros(last + 2, np.int64)  # node j has labels ends[j + 1] to ends[j] - 1
    lead_out = np.zeros(last + 1)
    labels[0, _NODE], ends[last] = last, 1
    for i in range(last - 1, -1, -1):
        start = stop = ends[i + 1]
        home_leg = turn_cost + math.hypot(nodes[i, _X] - nodes[0, _X], nodes[i, _Y] - nodes[0, _Y]) if i else 0.0
        room = limit - lead_in[i] - price * turn_cost
        for j in range(i + 1, last + 1):
            if ends[j] == ends[j + 1] or room < lead_out[j]:
                continue
            error, length = _leg(nodes, i, j, height_sq, price, room - lead_out[j])
            for label in range(ends[j + 1], ends[j] if error < math.inf else 0):
                spent, total = labels[label, _SPENT] + length, labels[label, _ERROR] + error
                if total + price * spent <= room and spent + turn_cost + home_leg <= budget:
                    if 2 * (stop + 1) - start >= len(labels):
                        return -2
                    labels[stop, _SPENT], labels[stop, _ERROR], labels[stop, _NEXT] = (spent + turn_cost, total, label)
                    stop += 1
        spent_by = np.empty(stop - start)
        for label in range(start, stop):
            spent_by[label - start] = labels[label, _SPENT]
            for column in range(4):
                labels[label + stop - start, column] = labels[label, column]
        ends[i], lead_out[i], least = start, math.inf, math.inf
        for label in sort_by(spent_by):  # keep those that no other beats in both energy and error
            if labels[stop + label, _ERROR] < least * (1.0 - 1e-13):
                least = labels[stop + label, _ERROR]
                for column in range(4):
                    labels[ends[i], column] = labels[stop + label, column]
                labels[ends[i], _NODE] = i
                lead_out[i] = min(lead_out[i], least + price * labels[stop + label, _SPENT])
                ends[i] += 1
    return int(ends[0] - 1) if ends[0] > ends[1] else -1


def _trace(labels: Floats, label: int) -> FlightPlan:
    error, energy = float(labels[label, _ERROR]), float(labels[label, _SPENT])
    points = [int(labels[label, _NODE])]
    while label:
        label = int(labels[label, _NEXT])
        points.append(int(labels[label, _NODE]))
    return FlightPlan(sorted(points), error, energy)


def _plan_through(points: list[int], nodes: Floats, height_sq: float, turn_cost: float) -> FlightPlan:
    legs = [_leg(nodes, i, j, height_sq, 0.0, math.inf) for i, j in pairwise(points)]
    return FlightPlan(points, sum(error for error, _ in legs), sum(length + turn_cost for _, length in legs))


def _spliced(over: list[int], within: list[int], nodes: Floats, turn_cost: float, budget: float) -> list[int]:
    """As much of a route that is over budget as fits, then the rest of one that is within it."""
    spent, spent_within = (
        np.append(0, np.cumsum(np.hypot(*np.diff(nodes[points, :2], axis=0).T) + turn_cost))
        for points in (over, within)
    )
    joins = np.searchsorted(nodes[within, _ZONE_FIRST], nodes[over, _ZONE_LAST], side="right").clip(max=len(within) - 1)
    starts, ends = nodes[over], nodes[np.array(within)[joins]]
    energy = spent + turn_cost + np.hypot(*(ends - starts)[:, :2].T) + spent_within[-1] - spent_within[joins]
    fits = np.flatnonzero((energy < budget * (1 - 1e-12)) & (starts[:, _ZONE_LAST] < ends[:, _ZONE_FIRST]))
    return over[: fits[-1] + 1] + within[joins[fits[-1]] :] if len(fits) else within


def uav_fp(
    sensors_m: ArrayLike,
    energy_mj: ArrayLike,
    budget: float = 300.0,
    turn_cost: float = 20.0,
    ramp_m: float = 7.0,
    height_m: float = 5.0,
) -> FlightPlan:
    """The best turning points above sensors at these (x, y), from the first to the last.

    >>> uav_fp([(0, 0), (30, 30), (60, 0), (90, 0)], [100, 100, 1, 100], budget=150).turning_points
    [0, 1, 3]
    """
    xy = floats(sensors_m)
    weight = np.zeros(len(xy)) + floats(energy_mj)
    if xy.ndim != 2 or xy.shape[1] != 2 or not len(xy) or not (np.isfinite(xy).all() and (weight >= 0).all()):
        raise ValueError("give at least one sensor, each a finite (x, y) with an energy that is not negative")
    if len(xy) == 1:
        return FlightPlan([0], 0.0, 0.0)
    needed = float(turn_cost + math.dist(xy[0], xy[-1]))
    if budget < needed:
        raise BudgetTooSmallError(needed)
    height_sq, turn_cost = float(height_m) ** 2, float(turn_cost)
    nodes = _node_table(xy, np.sqrt(weight), float(ramp_m), height_sq)
    if nodes[0, _ZONE_LAST] >= nodes[-2, _ZONE_FIRST]:
        return FlightPlan([0, len(xy) - 1], float(nodes[0, _TURN_ERROR]), needed)
    within = best = _plan_through([0, len(xy) - 1], nodes, height_sq, turn_cost)

    # Walk along the lower hull of (energy, error) to the edge that crosses the budget.
    price = 0.0
    labels = _cheapest(nodes, height_sq, turn_cost, price)
    over = _trace(labels, len(xy) - 1)
    if over.energy <= budget:
        return over
    while True:
        price = max(0.0, (within.error - over.error) / (over.energy - within.energy))
        labels = _cheapest(nodes, height_sq, turn_cost, price)
        found = _trace(labels, len(xy) - 1)
        if found.error + price * found.energy >= (within.error + price * within.energy) * (1 - len(xy) * _TIE):
            break
        if found.energy > budget:
            over = found
        else:
            within = best = found

    if len(xy) > _FEW:  # many routes can tie at that price, as on a straight line; one of them fills the budget
        points = _spliced(over.turning_points, within.turning_points, nodes, turn_cost, budget)
        best = min(best, _plan_through(points, nodes, height_sq, turn_cost), key=lambda plan: plan.error)

    # The work grows fast with the gap, so try narrow ones first.
    lead_in = labels[:, _ERROR] + price * labels[:, _SPENT]
    least, slack, size = lead_in[-1] - price * budget, 0.0 if len(xy) <= EXACT_UP_TO else GAP, 4096
    share = 1.0 if len(xy) <= _FEW else 1 / 64
    while (goal := best.error * (1 - slack)) > least:
        tried = goal if share >= 1 else least + share * (goal - least)
        labels = np.zeros((size, 4))
        limit = (tried + price * budget) * (1 + len(xy) * _TIE)
        label = _close_gap(nodes, height_sq, turn_cost, price, float(budget), lead_in, limit, labels)
        if label == -2:
            size *= 4
            continue
        if label >= 0 and labels[label, _ERROR] < best.error:
            best = _trace(labels, label)
        if best.error * (1 - slack) <= tried:
            break
        share *= 4
    return best
