"""Finds short paths with large prizes: many brief chains of annealing, of which the best go on."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from dronetank.solver.compiled import Floats
from dronetank.solver.search.coarse.anneal import MOST_LEGS, Walk, Ways, anneal
from dronetank.solver.search.coarse.discs import Discs
from dronetank.solver.search.coarse.moves import DRAWS, NEW_POINTS
from dronetank.solver.search.joint import Effort, Stage, race

_WIDE, _DEEP = Stage(8, 1.0, 1.0, 0.05), Stage(2, 1.0, 0.3, 0.01)
_STEPS_IN_A_ROUND = 30_000
_PRICE_DRIFT = 40.0  # the most that the log of the price could move in one stage


@dataclass(frozen=True)
class Path:
    """Where a chain is, and the best that it has found."""

    now: Floats
    best: Floats
    price: float
    merit: float = 0.0
    best_m: float = 0.0


def _advance(path: Path, discs: Discs, ways: Ways, most_rows: int, draws: Floats, heat: float, drift: float) -> Path:
    room, count = max(most_rows, len(path.now)) + NEW_POINTS, len(discs.table)
    scratch = (np.empty(size, np.int64) for size in (count, room + 4, room, MOST_LEGS * count + 1))
    walk = Walk(np.empty((room, 2)), np.empty((room, 2)), np.empty((room, 2)), *scratch)
    walk.path[: len(path.now)] = path.now
    rows, price, best_rows, merit, best_m = anneal(
        walk, len(path.now), discs, ways, draws, heat, path.price, drift, path.merit
    )
    path = replace(path, now=walk.path[:rows].copy(), price=price)
    return replace(path, best=walk.best[:best_rows].copy(), merit=merit, best_m=best_m) if best_rows else path


def _ranked(paths: list[Path]) -> list[Path]:
    return sorted(paths, key=lambda path: -path.merit)


def best_paths(
    discs: Discs,
    ways: Ways,
    starts: Sequence[Floats],
    most_rows: int,
    true_share: Callable[[Floats], float],
    effort: Effort,
) -> list[Floats]:
    """The work is counted in steps. `true_share` says how many times the battery could really fly a path."""

    def advance(path: Path, random: np.random.Generator, heat: float, steps: float, share: float) -> Path:
        draws = random.random((math.ceil(steps), DRAWS + 1))
        # A typical prize: that of one disc, or of all along one radius of the path.
        prize = max(discs.all_prizes / len(discs.table), path.merit * discs.reach_m / max(path.best_m, discs.reach_m))
        return _advance(path, discs, ways, most_rows, draws, heat * prize, _PRICE_DRIFT * share)

    paths = [Path(start, start, 0.1 * discs.all_prizes / ways.budget_m) for start in starts]
    paths = race(paths, [_WIDE], advance, _ranked, _STEPS_IN_A_ROUND, effort.part(0.5, 0, 0.0))
    # Wind, hills and short legs cost what the ways do not know.
    if (budget_m := paths[0].best_m * true_share(paths[0].best)) > 0.5 * ways.budget_m:
        ways = ways._replace(budget_m=min(budget_m, 1.2 * ways.budget_m))
    paths = [replace(path, merit=path.merit * (1 if path.best_m <= ways.budget_m else 0.8)) for path in paths]
    paths = race(paths, [_DEEP], advance, _ranked, _STEPS_IN_A_ROUND, effort.part(0.5, 1, 0.5))
    return [path.best for path in paths if path.merit > 0]
