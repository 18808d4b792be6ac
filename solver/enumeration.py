"""The exhaustive search (Algorithm 5): every choice of turning points that fits the budget."""

import math
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from dronetank.solver.arrays import Floats, floats
from dronetank.solver.link import Link, as_floats
from dronetank.solver.motion.scurve import SPEED
from dronetank.solver.paper import PaperMotion
from dronetank.solver.search.paper.anneal import Timing, rate_routes
from dronetank.solver.sensors import Sensors
from dronetank.solver.uavfp import BudgetTooSmallError

MAX_CHOICES = 3_000_000
_BATCH = 4096


class Optimum(NamedTuple):
    """Turning points as indices of sensors, and what SEN-TS collects along them."""

    turning_points: list[int]
    data: float


class TooManyChoicesError(ValueError):
    """The search would not end in reasonable time."""


def choices(xy: Floats, budget: float, turn_cost: float) -> Iterator[tuple[int, ...]]:
    """All rising lists of sensors from the first to the last whose legs fit the budget (Eq. 12)."""
    last, points = len(xy) - 1, xy.tolist()
    to_end = [turn_cost + math.dist(point, points[last]) for point in points]
    stack: list[tuple[tuple[int, ...], float]] = [((0,), budget)]
    while stack:
        chosen, left = stack.pop()
        yield (*chosen, last) if last else chosen
        for j in range(chosen[-1] + 1, last if left >= to_end[chosen[-1]] + turn_cost else 0):
            after = left - turn_cost - math.dist(points[chosen[-1]], points[j])
            if after >= to_end[j]:
                stack.append(((*chosen, j), after))


def best_choice(sensors: Sensors, motion: PaperMotion, link: Link, budget: float) -> Optimum:
    """Score every choice in the paper's model."""
    xy, table, turn_cost = sensors.places_m[:, :2], sensors.table(), motion.turn_cost
    if len(xy) > 1 and budget < (needed := turn_cost + math.dist(xy[0], xy[-1])):
        raise BudgetTooSmallError(needed)
    most = MAX_CHOICES * 30 // max(30, len(xy))
    if sum(1 for _ in islice(choices(xy, budget, turn_cost), most + 1)) > most:
        raise TooManyChoicesError(f"more than {most:,} choices of turning points fit the budget")
    rows = np.zeros((len(xy), SPEED + 1))
    rows[:, :2] = xy
    best, pending = Optimum([], -1.0), choices(xy, budget, turn_cost)
    while batch := list(islice(pending, _BATCH)):
        ends = np.cumsum([0, *map(len, batch)], dtype=np.int64)
        values = rate_routes(rows[[i for chosen in batch for i in chosen]], ends, table, Timing(motion), link)
        if values.max() > best.data:
            best = Optimum(list(batch[int(values.argmax())]), float(values.max()))
    return best


def exhaustive(
    sensors_m: ArrayLike,
    energy_mj: ArrayLike,
    budget: float = 300.0,
    motion: PaperMotion | None = None,
    link: Link | None = None,
) -> Optimum:
    """The turning points above sensors at these (x, y) that collect the most, from the first to the last.

    >>> exhaustive([(0, 0), (30, 30), (60, 0), (90, 0)], [100, 100, 1, 100], budget=150).turning_points
    [0, 1, 3]
    """
    xy = floats(sensors_m)
    if xy.ndim != 2 or xy.shape[1] != 2 or not len(xy):
        raise ValueError("give at least one sensor, each an (x, y)")
    sensors = Sensors.of(np.column_stack([xy, np.zeros(len(xy))]), energy_mj)
    return best_choice(sensors, PaperMotion(*map(float, motion or PaperMotion())), as_floats(link or Link()), budget)
