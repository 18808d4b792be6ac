"""The joint search: simulated annealing on the data that SEN-TS delivers.

Energy has a price that rises while the route is over budget or collects as much as the best, and falls otherwise.
So the search trades freely along the budget's edge, and a route that empties the sensors shrinks.
Effort is counted in work done, not in seconds, so a seed gives the same route on any machine.
"""

import math
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from dronetank.solver.compiled import Floats, inner, kernel
from dronetank.solver.link import Link
from dronetank.solver.search.course import rate_sketch
from dronetank.solver.search.moves import DRAWS, moved, short_legs

CHAINS = 2  # fixed, so that the result does not depend on the cores

_LEAST_ROUNDS = 60
_MOST_WORK_IN_A_ROUND = 6e6  # so that Ctrl-C and the clock are heeded within a moment
# As shares of the search:
_MEETINGS = (0.5, 0.7, 0.86, 0.93)  # here the chains go on from the better one's best
_POLISHING_FROM = 0.86  # from here on, no step goes over budget
_LAST_HEAT = 0.02  # of the first
_PRICE_DRIFT = 30.0  # the most that the log of the price could move in a whole search
_SECOND_MOVE = 0.3  # the chance that a step makes two moves
# Against data worth 1: the whole budget, and one waypoint. A tenth of the battery must buy 0.1 % more data...
_ENERGY_COST, _WAYPOINT_COST = 1e-2, 1e-9
# ...but up to a little above the best start, data counts this many times more: the search must not end below it.
_START_MARGIN, _BELOW_START = 3e-4, 100.0


class Problem(NamedTuple):
    """What a search works on."""

    sensors: Floats  # see Sensors.table
    spots: Floats  # rows of (x, y): where the drone comes nearest each sensor
    course: Any  # a PaperCourse or a CopterCourse
    link: Link
    budget: float
    stride_m: float  # the farthest that a move takes a waypoint
    heat: float  # at first, a step that wastes this much energy is often taken
    top_speed_m_s: float = 0.0  # 0 leaves holds and speeds alone
    shortest_leg_m: float = 0.0


@dataclass
class Pace:
    """Lets the caller watch a search and cut it short."""

    deadline: float = math.inf  # on time.monotonic()
    on_progress: Callable[[float], None] = field(default=lambda _: None)
    interrupted: bool = False  # Ctrl-C came, and searches return their best so far

    def share(self, done: float, left: float) -> "Pace":
        """The pace of the next of `left` equal parts, after `done` such parts. Copy `interrupted` back afterwards."""
        now = time.monotonic()
        deadline = now + (self.deadline - now) / left
        return Pace(deadline, lambda part: self.on_progress((done + part) / (done + left)), self.interrupted)

    def is_over(self) -> bool:
        return self.interrupted or time.monotonic() >= self.deadline


class _Chain(NamedTuple):
    current: Floats
    best: Floats
    best_value: float
    best_merit: float
    price: float


@inner
def _utility(value: float, worth: float) -> float:
    return value + _BELOW_START * min(0.0, value - worth * (1.0 + _START_MARGIN))


@kernel
def _anneal(
    chain: _Chain,
    problem: Problem,
    draws: Floats,
    quota: float,
    heat: float,
    drift: float,
    worth: float,
    polishing: bool,
) -> _Chain:
    """Take steps until the quota of work or the draws are used up."""
    current, best, best_value, best_merit, price = chain
    budget = problem.budget
    slack = 30.0 * problem.heat  # over budget by this much, energy costs double
    wall = budget if polishing else budget + 2.0 * slack
    value, energy, work = -math.inf, 0.0, 0
    for step in range(len(draws)):
        draw, trial = draws[step], current
        for move in range(0 if step == 0 else 2 if draw[0] < _SECOND_MOVE else 1):
            trial = moved(trial, problem.spots, draw[2 + DRAWS * move :], problem.stride_m, problem.top_speed_m_s)
        if short_legs(trial, problem.shortest_leg_m) > short_legs(current, problem.shortest_leg_m):
            continue
        new_value, new_energy, done, _ = rate_sketch(trial, problem.sensors, problem.course, problem.link, wall)
        merit = _utility(new_value, worth) - worth * (_ENERGY_COST * new_energy / budget + _WAYPOINT_COST * len(trial))
        if new_energy <= budget and merit > best_merit:
            best, best_value, best_merit = trial, new_value, merit
        cost = new_energy - energy + (max(0.0, new_energy - budget) ** 2 - max(0.0, energy - budget) ** 2) / slack
        cost += 0.5 * heat * (len(trial) - len(current))  # or idle waypoints would pile up
        gain = new_value - value - price * cost
        if polishing:
            gain = _utility(new_value, worth) - _utility(value, worth) - worth * _ENERGY_COST / budget * cost
        if gain > price * heat * math.log(draw[1]) and new_value > -math.inf:
            current, value, energy = trial, new_value, new_energy
        sated = value >= best_value * (1.0 - 1e-9)
        price *= math.exp(drift * done / quota * (1.0 if energy > budget or sated else -1.0))
        work += done
        if work >= quota:
            break
    return _Chain(current, best, best_value, best_merit, price)


def improve(
    problem: Problem, starts: Sequence[Floats], work: float, seed: Sequence[int], pace: Pace, chains: int = CHAINS
) -> Floats:
    """The best sketch found from `starts`. The first of them is returned if nothing fits the budget."""
    worth, _, step_work, _ = rate_sketch(starts[0], problem.sensors, problem.course, problem.link, math.inf)
    if worth <= 0 or work <= 0 or problem.budget <= 0:
        return starts[0]
    rounds = max(_LEAST_ROUNDS, math.ceil(work / _MOST_WORK_IN_A_ROUND))
    price, quota = 0.5 * worth / problem.budget, work / rounds
    states = [_Chain(starts[c % len(starts)], starts[0], worth, -math.inf, price) for c in range(chains)]
    generators = [np.random.default_rng([*seed, c]) for c in range(chains)]
    shape = (4 + int(3 * quota / step_work), 2 + 2 * DRAWS)
    began, before, done = time.monotonic(), -1 / rounds, 0.0

    def advance(c: int) -> _Chain:
        heat, drift = problem.heat * _LAST_HEAT**done, _PRICE_DRIFT * min(done - before, 1 / _LEAST_ROUNDS)
        draws = generators[c].random(shape)
        return _anneal(states[c], problem, draws, quota, heat, drift, worth, done >= _POLISHING_FROM)

    with ThreadPoolExecutor(chains) as pool:
        try:
            while done < 1 - 1e-9 and not pace.is_over():
                states = list(pool.map(advance, range(chains)))
                # Short of time, skip rounds so as to end cool.
                on_clock = (time.monotonic() - began) / max(1e-9, pace.deadline - began)
                before, done = done, max(done + 1 / rounds, on_clock)
                if any(before < meeting <= done for meeting in _MEETINGS):
                    leader = max(states, key=lambda state: state.best_merit)
                    states = [leader._replace(current=leader.best)] * chains
                pace.on_progress(min(1.0, done))
        except KeyboardInterrupt:
            pace.interrupted = True
    return max(states, key=lambda state: state.best_merit).best
