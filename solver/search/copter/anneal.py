"""What a route is worth, and simulated annealing on that.

Energy has a price, which rises while the route is over budget and falls otherwise. So the search
trades freely along the budget's edge.
"""

import math
from typing import NamedTuple

import numpy as np

from dronetank.solver.arrays import Floats, Ints
from dronetank.solver.compiled import inlined, lean, lean_kernel
from dronetank.solver.motion.scurve import X, Y, Z
from dronetank.solver.search.copter.costs import (
    HELD_S,
    ITEMS,
    JOULES,
    Costs,
    add_costs,
    against_budget_j,
    clear_totals,
)
from dronetank.solver.search.copter.harvest import (
    BID,
    Ledger,
    Targets,
    add_progress,
    bid_again,
    close_change,
    gains,
)
from dronetank.solver.search.copter.moves import DRAWS, NEW_ROWS, propose
from dronetank.solver.search.copter.space import SHORTEST_LEG_M, Space

# All worths are shares of what all targets are worth.
_THRIFT = 0.04  # a flight that is 10 % longer must bring 0.4 % more
_UNHELD = 0.9  # of a stored hold does not count for that: steering ends it once the data is in
_ITEM_S = 2.0  # and a mission item counts as this much flying, which keeps routes plain
_SLACK = 0.03  # of the budget; this far over it, energy costs double
_MOST_HOT_EXCESS = 0.2  # of the budget; heat puts kinks in every leg, and they go as it cools
_LEAST_WORTH = 1e-4  # keeps heat and price above 0 while a route fetches nothing
_STEPS_A_BID = 6  # for each waypoint, between two rounds of bidding
_STEP_WORK = 25  # for a step, and for each leg in each wind; against 1 for a look at a target
_LEG_WORK = 1
_LEAST_PRICE = 1e-3  # of what a joule fetches on average

# What `gains` returns; with the merit and the joules against the budget, the stock of a route.
EXPECTED, PAID, COVERED, MERIT, COST_J = range(5)


class Problem(NamedTuple):
    """What the search works on."""

    targets: Targets
    costs: Costs
    space: Space
    budget_j: float
    stride_m: float  # the farthest that a move takes a waypoint


class Desk(NamedTuple):
    """The arrays that one chain of the search changes in place."""

    path: Floats  # waypoints, with room to grow
    best: Floats
    spare: Floats
    order: Ints  # 0, 1, 2...
    new_order: Ints  # the rows of the path after a move
    totals: Floats
    new_totals: Floats
    stock: Floats
    ledger: Ledger

    @classmethod
    def holding(cls, waypoints: Floats, ledger_now: Floats | float, problem: Problem) -> "Desk":
        room = max(len(waypoints), problem.space.most_items) + 2 * NEW_ROWS
        count = len(problem.targets.table)
        ledger = Ledger(
            now=np.empty((count, BID + 1)),
            change=np.zeros((count, BID + 1)),
            changed=np.zeros(count + 1, np.int64),
            crowd=np.zeros((count + 1, 6)),
            leg=np.zeros((room, waypoints.shape[1])),
            work=np.zeros(1),
        )
        ledger.now[:] = ledger_now
        path, best, spare = np.zeros((3, room, waypoints.shape[1]))
        path[: len(waypoints)] = waypoints
        totals, new_totals = np.zeros((2, JOULES + len(problem.costs.winds)))
        stock = np.array([0.0, 0.0, 0.0, -math.inf, math.inf])
        order = np.arange(room, dtype=np.int64)
        return cls(path, best, spare, order, order.copy(), totals, new_totals, stock, ledger)


class Climate(NamedTuple):
    """What decides on a step."""

    heat_j: float  # a step that wastes this much energy is often taken
    price: float  # of a joule
    drift: float  # the most that the log of the price moves in one round
    work: float  # for that round
    to_beat: float  # the merit of the best route so far
    biddings: int = 1  # before the first step


@inlined
def _merit(
    stock: Floats, more: tuple[float, float, float], totals: Floats, problem: Problem
) -> float:
    """The one score: expected bytes and sensors emptied, less a little for the flight's length."""
    hover_w = problem.costs.airframe.power_w[0]
    insured = problem.targets.doubt * (stock[COVERED] + more[COVERED])
    extra_s = _ITEM_S * totals[ITEMS] - _UNHELD * totals[HELD_S]
    thrift = (problem.costs.vertical_j / (totals[JOULES] + extra_s * hover_w)) ** _THRIFT
    return float((stock[EXPECTED] + more[EXPECTED] + insured) * thrift + stock[PAID] + more[PAID])


@inlined
def _book(desk: Desk, more: tuple[float, float, float], problem: Problem) -> None:
    stock = desk.stock
    stock[MERIT] = _merit(stock, more, desk.totals, problem)
    stock[COST_J] = against_budget_j(desk.totals, problem.costs.winds)
    stock[EXPECTED] += more[EXPECTED]
    stock[PAID] += more[PAID]
    stock[COVERED] += more[COVERED]
    close_change(desk.ledger, 1.0)


@inlined
def _take_stock(desk: Desk, rows: int, problem: Problem, biddings: int) -> bool:
    """Work out the path afresh, after so many rounds of bidding. False if it cannot be flown."""
    targets, costs, space, _, _ = problem
    order = desk.order[:rows]
    clear_totals(desk.totals, costs)
    flies = add_costs(
        desk.path, order, 0, rows - 1, costs, space, 1.0, desk.ledger.leg, desk.totals
    )
    if not flies or desk.totals[ITEMS] > space.most_items:
        return False
    for _ in range(max(1, biddings)):
        bid_again(targets, desk.ledger)
        if biddings:
            add_progress(desk.path, order, 0, rows - 1, targets, costs, space, 1.0, desk.ledger)
        desk.stock[EXPECTED] = desk.stock[PAID] = desk.stock[COVERED] = 0.0
        _book(desk, gains(targets, desk.ledger), problem)
    return True


@inlined
def _arrange(desk: Desk, rows: int, a: int, b: int, count: int, space: Space) -> int:
    """Put a move's picks, which stand at the start of `new_order`, among the other rows.

    Returns the number of rows, or 0 if a new leg is too short.
    """
    path = desk.path
    order = desk.new_order
    for k in range(count - 1, -1, -1):
        order[a + 1 + k] = order[k]
    for k in range(a + 1):
        order[k] = k
    for k in range(b, rows):
        order[a + 1 + count + k - b] = k
    for k in range(rows, rows + NEW_ROWS):
        path[k, Z] = min(space.highest_m, max(space.lowest_m, path[k, Z]))
    new_rows = a + 1 + count + rows - b
    for k in range(a, min(new_rows - 1, a + count + 1) if new_rows > 2 else 0):
        dx = path[order[k + 1], X] - path[order[k], X]
        dy = path[order[k + 1], Y] - path[order[k], Y]
        if dx * dx + dy * dy < SHORTEST_LEG_M**2:
            return 0
    return new_rows


@lean
def _copy_rows(source: Floats, order: Ints, first: int, to: Floats) -> None:
    for k in range(first, len(order)):
        for column in range(source.shape[1]):
            to[k, column] = source[order[k], column]


@inlined
def _cost_move(desk: Desk, old: Ints, new: Ints, first: int, last: int, problem: Problem) -> float:
    """Fill `new_totals`, and return the joules against the budget. `last` is the old path's."""
    _, costs, space, _, _ = problem
    leg = desk.ledger.leg
    totals = desk.new_totals
    for k in range(len(totals)):
        totals[k] = desk.totals[k]
    new_last = last + len(new) - len(old)
    desk.ledger.work[0] += _LEG_WORK * (last + new_last - 2 * first) * len(costs.winds)
    if not add_costs(desk.path, new, first, new_last, costs, space, 1.0, leg, totals):
        return math.inf
    add_costs(desk.path, old, first, last, costs, space, -1.0, leg, totals)
    if totals[ITEMS] > space.most_items:
        return math.inf
    return against_budget_j(totals, costs.winds)


@inlined
def _step(
    desk: Desk,
    rows: int,
    problem: Problem,
    heat: float,
    price: float,
    allowed_j: float,
    draw: Floats,
) -> int:
    """Try one move, and return the path's rows afterwards."""
    targets, costs, space, budget_j, stride_m = problem
    ledger = desk.ledger
    heights_m = space.highest_m - space.lowest_m
    first, last, count = propose(
        desk.path, rows, targets, ledger.now, stride_m, heights_m, draw, desk.new_order
    )
    new_rows = _arrange(desk, rows, first, last, count, space) if count >= 0 else 0
    if new_rows == 0 or new_rows + NEW_ROWS > len(desk.path):
        return rows
    old = desk.order[:rows]
    new = desk.new_order[:new_rows]
    last = min(last, rows - 1)
    if targets.deaf_s > costs.takeoff_s:  # who is awake depends on all that comes before
        first = 0
        last = rows - 1
    new_j = _cost_move(desk, old, new, first, last, problem)
    if new_j == math.inf:
        return rows
    old_j = desk.stock[COST_J]
    over_j = max(0.0, new_j - allowed_j) ** 2 - max(0.0, old_j - allowed_j) ** 2
    over_j /= _SLACK * budget_j
    luck = heat * (0.5 * (new_rows - rows) + math.log(draw[DRAWS]))  # or idle waypoints pile up
    needed = desk.stock[MERIT] + price * (new_j - old_j + over_j) + luck
    # Another order of many waypoints is slow to score, and can hardly fetch more.
    if count > NEW_ROWS and _merit(desk.stock, (0.0, 0.0, 0.0), desk.new_totals, problem) < needed:
        return rows
    add_progress(desk.path, new, first, last + new_rows - rows, targets, costs, space, 1.0, ledger)
    add_progress(desk.path, old, first, last, targets, costs, space, -1.0, ledger)
    more = gains(targets, ledger)
    if _merit(desk.stock, more, desk.new_totals, problem) <= needed:
        close_change(ledger, 0.0)
        return rows
    for k in range(len(desk.totals)):
        desk.totals[k] = desk.new_totals[k]
    _book(desk, more, problem)
    _copy_rows(desk.path, new, first, desk.spare)
    _copy_rows(desk.spare, desk.order[:new_rows], first, desk.path)
    return new_rows


@lean_kernel
def anneal(
    desk: Desk, rows: int, problem: Problem, climate: Climate, draws: Floats
) -> tuple[int, float, int, float]:
    """Take stock of the path, and then steps until the work or the draws are used up.

    Returns the path's rows and the price; then the rows and the merit of a path in `desk.best`
    that is within the budget and beats `climate.to_beat`, or 0 rows.
    """
    stock = desk.stock
    work = desk.ledger.work
    budget_j = problem.budget_j
    price = climate.price
    to_beat = climate.to_beat
    best_rows = 0
    bid_at = 0
    priced = 0.0
    for step in range(len(draws)):
        if step == bid_at:
            if not _take_stock(desk, rows, problem, 1 if step else climate.biddings):
                break
            bid_at += _STEPS_A_BID * rows
        if stock[COST_J] <= budget_j and stock[MERIT] > to_beat:
            to_beat = stock[MERIT]
            best_rows = rows
            _copy_rows(desk.path, desk.order[:rows], 0, desk.best)
        if work[0] >= climate.work:
            break
        allowed_j = budget_j + min(_MOST_HOT_EXCESS * budget_j, 0.5 * rows * climate.heat_j)
        mean_price = max(stock[EXPECTED], _LEAST_WORTH) / stock[COST_J]
        drift = climate.drift * (work[0] - priced) / climate.work
        price *= math.exp(drift if stock[COST_J] > allowed_j else -drift)
        price = max(price, _LEAST_PRICE * mean_price)
        priced = work[0]
        work[0] += _STEP_WORK
        heat = climate.heat_j * min(price + _THRIFT * mean_price, mean_price)
        rows = _step(desk, rows, problem, heat, price, allowed_j, draws[step])
    return rows, price, best_rows, to_beat
