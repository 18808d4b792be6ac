"""Scores routes in the quick form, and improves them with chains of annealing, side by side.

Effort is counted in work done, not in seconds, so a seed gives the same route on any machine.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dronetank.solver.arrays import Floats
from dronetank.solver.search.copter.anneal import (
    COST_J,
    EXPECTED,
    MERIT,
    Climate,
    Desk,
    Problem,
    anneal,
)
from dronetank.solver.search.copter.costs import JOULES
from dronetank.solver.search.copter.moves import DRAWS
from dronetank.solver.search.pace import Pace, in_rounds, side_by_side

_BIDDINGS = 8  # settle the shares of a route that is new
_ROUND_WORK = 2e6  # about 30 ms, so that Ctrl-C and the clock are heeded
_LEAST_ROUNDS = 10  # the heat falls from round to round
_LEAST_STEP_WORK = 150  # sizes a round's random numbers
_PRICE_DRIFT = 40.0  # the most that the log of the price could move in one cooling


class Score(NamedTuple):
    """A route in the quick form."""

    waypoints: Floats
    merit: float  # -inf if it cannot be flown
    expected: float  # the share of what all targets are worth
    cost_j: float  # against the budget: with the wind margin
    told_j: float  # in the told wind
    ledger: Floats  # each target's progress and bid


def score(waypoints: Floats, problem: Problem, biddings: int = _BIDDINGS) -> Score:
    """With no biddings, only its costs count."""
    desk = Desk.holding(waypoints, 1.0, problem)
    no_steps = Climate(0.0, 0.0, 0.0, 0.0, math.inf, biddings)
    anneal(desk, len(waypoints), problem, no_steps, np.zeros((1, DRAWS + 1)))
    merit, expected, cost_j = desk.stock[[MERIT, EXPECTED, COST_J]].tolist()
    return Score(waypoints, merit, expected, cost_j, desk.totals[JOULES], desk.ledger.now)


def cost_j(waypoints: Floats, problem: Problem) -> float:
    """What counts against the budget; infinite if the route cannot be flown."""
    return score(waypoints, problem, 0).cost_j


class Chain(NamedTuple):
    """Where a chain of annealing is, and the best route within the budget that it has met."""

    waypoints: Floats
    ledger: Floats
    price: float
    best: Floats | None = None
    merit: float = -math.inf

    @classmethod
    def starting_at(cls, start: Score) -> "Chain":
        return cls(start.waypoints, start.ledger, 0.3 * start.expected / start.cost_j)

    def at_its_best(self) -> "Chain":
        return self if self.best is None else self._replace(waypoints=self.best)


class Cooling(NamedTuple):
    """The heat at first and at last, in what it costs to fly one stride."""

    first: float
    last: float


def _round(chain: Chain, problem: Problem, climate: Climate, random: np.random.Generator) -> Chain:
    desk = Desk.holding(chain.waypoints, chain.ledger, problem)
    draws = random.random((2 + int(climate.work / _LEAST_STEP_WORK), DRAWS + 1))
    rows, price, best_rows, merit = anneal(desk, len(chain.waypoints), problem, climate, draws)
    best = desk.best[:best_rows].copy() if best_rows else chain.best
    return Chain(desk.path[:rows].copy(), desk.ledger.now, price, best, merit)


def cool(
    chains: Sequence[Chain],
    problem: Problem,
    cooling: Cooling,
    work: float,
    seed: Sequence[int],
    pace: Pace,
) -> list[Chain]:
    """The chains after this much work in all, the best first. Each looks for its best afresh."""
    now = [chain._replace(best=None, merit=-math.inf) for chain in chains]
    generators = [np.random.default_rng([*seed, number]) for number in range(len(now))]
    rounds = max(_LEAST_ROUNDS, math.ceil(work / len(now) / _ROUND_WORK))
    costs = problem.costs
    stride_j = problem.stride_m / costs.speed_m_s * costs.airframe.power_w[0]

    def one_round(_: float, done: float) -> None:
        heat = cooling.first * (cooling.last / cooling.first) ** min(1.0, done + 1 / rounds)

        def advance(number: int) -> Chain:
            chain = now[number]
            share = work / len(now) / rounds
            climate = Climate(
                heat * stride_j, chain.price, _PRICE_DRIFT / rounds, share, chain.merit
            )
            return _round(chain, problem, climate, generators[number])

        now[:] = side_by_side(advance, len(now))

    if work > 0:
        in_rounds(one_round, rounds, pace)
    return sorted(now, key=lambda chain: -chain.merit)
