"""Simulated annealing of a closed path among discs. A step looks only at the legs that it changes."""

import math
from typing import NamedTuple

from dronetank.solver.compiled import Floats, Ints, lean, lean_kernel
from dronetank.solver.motion.scurve import X, Y
from dronetank.solver.search.coarse.discs import PASSING, WAIT_M, WAITING_FOR, Discs, list_touched
from dronetank.solver.search.coarse.moves import DRAWS, NEW_POINTS, propose
from dronetank.solver.search.course import crosses

MOST_LEGS = 24  # old and new, in one move
_LENGTH_COST = 1e-2  # of the whole budget, against a prize worth 1
_SLACK_SHARE = 0.03  # this far over budget, a metre costs double


class Ways(NamedTuple):
    """What flying costs, in metres of cruise."""

    corner_m: Floats  # by the sine of half the turn, from 0 to 1
    full_speed_leg_m: float  # a shorter leg never reaches the top speed
    budget_m: float
    walls: Floats


class Walk(NamedTuple):
    """One chain of the search. A round changes its arrays."""

    path: Floats  # with room to grow
    best: Floats
    spare: Floats  # from here on, scratch
    touches: Ints  # how many legs touch each disc
    picks: Ints
    kept: Ints
    listed: Ints


@lean
def cost_m(path: Floats, rows: Ints, count: int, ways: Ways) -> float:
    """The legs through the first `count` of these rows, and the corners between them."""
    total_m, east, north, steps = 0.0, 0.0, 0.0, len(ways.corner_m) - 1
    for k in range(1, count):
        dx, dy = path[rows[k], X] - path[rows[k - 1], X], path[rows[k], Y] - path[rows[k - 1], Y]
        length_m = math.sqrt(dx * dx + dy * dy) + 1e-9
        total_m += max(length_m, 0.5 * (length_m + ways.full_speed_leg_m))
        dx, dy = dx / length_m, dy / length_m
        if k > 1:
            turn = steps * min(1.0 - 1e-9, 0.5 * math.sqrt((dx - east) ** 2 + (dy - north) ** 2))
            step = int(turn)
            total_m += ways.corner_m[step] + (turn - step) * (ways.corner_m[step + 1] - ways.corner_m[step])
        east, north = dx, dy
    return total_m


@lean
def _count(discs: Discs, walk: Walk, start: int, stop: int, change: int) -> tuple[float, float, float]:
    """Touch the listed discs once more or once less. Returns the changes in the three prizes."""
    passing, waiting_for, wait_m = 0.0, 0.0, 0.0
    for k in range(start, stop):
        disc = walk.listed[k]
        walk.touches[disc] += change
        if 2 * walk.touches[disc] == change + 1:
            passing += change * discs.table[disc, PASSING]
            waiting_for += change * discs.table[disc, WAITING_FOR]
            wait_m += change * discs.table[disc, WAIT_M]
    return passing, waiting_for, wait_m


@lean
def _worth(passing: float, waiting_for: float, wait_m: float, spare_m: float) -> float:
    return passing + waiting_for * min(1.0, max(0.0, spare_m) / max(wait_m, 1e-6))


@lean_kernel
def anneal(
    walk: Walk, rows: int, discs: Discs, ways: Ways, draws: Floats, heat: float, price: float, drift: float, best: float
) -> tuple[int, float, int, float, float]:
    """Take a step for each row of `draws`. `heat` is in prize, and `price` in prize a metre.

    Returns the path's rows and the price; then the rows, merit and cost of a path that beats `best`, or 0 rows.
    """
    path, picks, kept, budget_m = walk.path, walk.picks, walk.kept, ways.budget_m
    passing, waiting_for, wait_m, best_rows, best_m = 0.0, 0.0, 0.0, 0, 0.0
    for disc in range(len(walk.touches)):
        walk.touches[disc] = 0
    for k in range(rows):
        kept[k] = k
        listed = list_touched(discs, path, k - 1, k, walk.listed, 0) if k else 0
        more = _count(discs, walk, 0, listed, 1)
        passing, waiting_for, wait_m = passing + more[0], waiting_for + more[1], wait_m + more[2]
    spent_m = cost_m(path, kept, rows, ways)
    rise, slack_m = math.exp(drift / len(draws)), _SLACK_SHARE * budget_m
    value = _worth(passing, waiting_for, wait_m, budget_m - spent_m)
    for step in range(len(draws)):
        # Heat puts kinks in every leg. They go as it cools, so the path may be that much longer meanwhile.
        allowed_m = budget_m + min(0.2 * budget_m, rows * heat / max(price, 0.5 * value / budget_m))
        value = _worth(passing, waiting_for, wait_m, allowed_m - spent_m)
        if spent_m <= budget_m:
            true_value = _worth(passing, waiting_for, wait_m, budget_m - spent_m)
            merit = true_value * (1.0 - _LENGTH_COST * (spent_m + wait_m) / (budget_m + wait_m))
            if merit > best:
                best, best_rows, best_m = merit, rows, spent_m
                for k in range(rows):
                    walk.best[k, X], walk.best[k, Y] = path[k, X], path[k, Y]
        sated = passing + waiting_for >= discs.all_prizes and spent_m + wait_m < allowed_m
        price = price * rise if spent_m > allowed_m or sated else price / rise
        a, b, count = propose(path, rows, discs, walk.touches, draws[step], picks[2:])
        grown = count - (b - a - 1)
        if count < 0 or rows + grown + NEW_POINTS > len(path):
            continue
        # The window holds one more row at each end, for the corners there.
        first, last = max(0, a - 1), min(rows - 1, b + 1)
        picks[0], picks[1], picks[count + 2], picks[count + 3] = first, a, b, last
        for k in range(first, last + 1):
            kept[k] = k
        window = picks[1 - a + first :]
        new_m = spent_m + cost_m(path, window, last - first + 1 + grown, ways)
        new_m -= cost_m(path, kept[first:], last - first + 1, ways)
        over = (max(0.0, new_m - allowed_m) ** 2 - max(0.0, spent_m - allowed_m) ** 2) / slack_m
        needed = value + price * (new_m - spent_m + over) + heat * (0.5 * grown + math.log(draws[step, DRAWS]))
        added, blocked = 0, False
        for k in range(1, count + 2):
            here, there = picks[k], picks[k + 1]
            if abs(here - there) == 1 and max(here, there) < rows:
                kept[min(here, there)] = -1
            else:
                x, y = path[here, X], path[here, Y]
                blocked = blocked or crosses(x, y, path[there, X] - x, path[there, Y] - y, ways.walls)
                added = list_touched(discs, path, here, there, walk.listed, added)
        if blocked:
            continue
        won, removed = _count(discs, walk, 0, added, 1), added
        new = passing + won[0], waiting_for + won[1], wait_m + won[2]
        if _worth(new[0], new[1], min(wait_m, new[2]), allowed_m - new_m) > needed:
            for k in range(a, b):
                if kept[k] >= 0:
                    removed = list_touched(discs, path, k, k + 1, walk.listed, removed)
            lost = _count(discs, walk, added, removed, -1)
            new = new[0] + lost[0], new[1] + lost[1], new[2] + lost[2]
            if _worth(new[0], new[1], new[2], allowed_m - new_m) > needed:
                (passing, waiting_for, wait_m), spent_m = new, new_m
                _splice(path, rows, a, b, picks[2:], count, walk.spare)
                rows += grown
                continue
        for k in range(removed):
            walk.touches[walk.listed[k]] += -1 if k < added else 1
    return rows, price, best_rows, best, best_m


@lean
def _splice(path: Floats, rows: int, a: int, b: int, picks: Ints, count: int, spare: Floats) -> None:
    moving = count if count == b - a - 1 else count + rows - b
    for k in range(moving):
        source = picks[k] if k < count else b + k - count
        spare[k, X], spare[k, Y] = path[source, X], path[source, Y]
    for k in range(moving):
        path[a + 1 + k, X], path[a + 1 + k, Y] = spare[k, X], spare[k, Y]
