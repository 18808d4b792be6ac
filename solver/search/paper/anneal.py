"""The joint search in the paper's model: simulated annealing on the data that SEN-TS delivers.

Energy has a price that rises while the route is over budget or collects as much as the best, and
falls otherwise. Effort is counted in work done, so a seed gives the same route on any machine.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dronetank.solver.arrays import Floats, Ints
from dronetank.solver.compiled import kernel, lean
from dronetank.solver.link import Link
from dronetank.solver.paper import PaperMotion, fly_paper
from dronetank.solver.search.pace import Pace, in_rounds, side_by_side
from dronetank.solver.search.paper.moves import DRAWS, moved
from dronetank.solver.sents import assign

CHAINS = 2  # their number never depends on the cores, so neither does the result

# Against data worth 1, the whole budget: a tenth of it must buy 0.1 % more data...
ENERGY_COST = 1e-2
# ...but up to a little above the start, data counts this many times more: never end below it.
_START_MARGIN = 3e-4
_BELOW_START = 100.0

_LEAST_ROUNDS = 60
_MOST_WORK_IN_A_ROUND = 6e6  # so that Ctrl-C and the clock are heeded within a moment
# As shares of the search:
_MEETINGS = (0.5, 0.7, 0.86, 0.93)  # here the chains go on from the better one's best
_POLISHING_FROM = 0.86  # from here on, no step goes over budget
_LAST_HEAT = 0.02  # of the first
_PRICE_DRIFT = 30.0  # the most that the log of the price could move in a whole search
_SECOND_MOVE = 0.3  # the chance that a step makes two moves
_WAYPOINT_COST = 1e-9  # against data worth 1


class Timing(NamedTuple):
    """The paper's motion, for a route or a piece of one."""

    motion: PaperMotion
    first_slot_s: float = 1.0  # above 0 and below 1 for a piece in the middle of a route


class Problem(NamedTuple):
    """What the search works on."""

    sensors: Floats  # see Sensors.table
    spots: Floats  # their (x, y)
    timing: Timing
    link: Link
    budget: float
    stride_m: float  # the farthest that a move takes a turning point
    heat: float  # at first, a step that wastes this much energy is often taken


@lean
def utility(value: float, start_value: float) -> float:
    """What weighted data counts for in the choice of the best."""
    return value + _BELOW_START * min(0.0, value - start_value * (1.0 + _START_MARGIN))


@kernel
def rate_turns(
    turns: Floats, sensors: Floats, timing: Timing, link: Link, most_energy: float
) -> tuple[float, float, int]:
    """Weighted data, energy and work done. Above `most_energy` the data is -inf."""
    positions, energy, _ = fly_paper(turns, timing.motion, timing.first_slot_s, 1.0)
    work = 100 + 3 * len(positions) + 30 * len(turns)
    if not energy <= most_energy:
        return -math.inf, energy, work
    order = np.empty(len(sensors), np.int64)
    for i in range(len(sensors)):
        order[i] = i
    value, done = assign(positions, sensors.copy(), order, link, np.empty(len(positions), np.int64))
    return value, energy, work + done


@kernel
def rate_routes(rows: Floats, ends: Ints, sensors: Floats, timing: Timing, link: Link) -> Floats:
    """The weighted data of many routes, stored one after the other."""
    values = np.empty(len(ends) - 1)
    for k in range(len(values)):
        values[k] = rate_turns(rows[ends[k] : ends[k + 1]], sensors, timing, link, math.inf)[0]
    return values


class _Chain(NamedTuple):
    current: Floats
    best: Floats
    best_value: float
    best_merit: float
    price: float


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
    value = -math.inf
    energy = 0.0
    work = 0
    for step in range(len(draws)):
        draw = draws[step]
        trial = current
        for move in range(0 if step == 0 else 2 if draw[0] < _SECOND_MOVE else 1):
            trial = moved(trial, problem.spots, draw[2 + DRAWS * move :], problem.stride_m)
        new_value, new_energy, done = rate_turns(
            trial, problem.sensors, problem.timing, problem.link, wall
        )
        merit = utility(new_value, worth) - worth * (
            ENERGY_COST * new_energy / budget + _WAYPOINT_COST * len(trial)
        )
        if new_energy <= budget and merit > best_merit:
            best = trial
            best_value = new_value
            best_merit = merit
        cost = (
            new_energy
            - energy
            + (max(0.0, new_energy - budget) ** 2 - max(0.0, energy - budget) ** 2) / slack
        )
        cost += 0.5 * heat * (len(trial) - len(current))  # or idle waypoints would pile up
        gain = new_value - value - price * cost
        if polishing:
            gain = (
                utility(new_value, worth)
                - utility(value, worth)
                - worth * ENERGY_COST / budget * cost
            )
        if gain > price * heat * math.log(draw[1]) and new_value > -math.inf:
            current = trial
            value = new_value
            energy = new_energy
        sated = value >= best_value * (1.0 - 1e-9)
        price *= math.exp(drift * done / quota * (1.0 if energy > budget or sated else -1.0))
        work += done
        if work >= quota:
            break
    return _Chain(current, best, best_value, best_merit, price)


def improve(
    problem: Problem,
    starts: Sequence[Floats],
    work: float,
    seed: Sequence[int],
    pace: Pace,
    chains: int = CHAINS,
) -> Floats:
    """The best turns found from `starts`; the first of them if nothing fits the budget."""
    worth, _, step_work = rate_turns(
        starts[0], problem.sensors, problem.timing, problem.link, math.inf
    )
    if worth <= 0 or work <= 0 or problem.budget <= 0:
        return starts[0]
    rounds = max(_LEAST_ROUNDS, math.ceil(work / _MOST_WORK_IN_A_ROUND))
    price = 0.5 * worth / problem.budget
    quota = work / rounds
    states = [
        _Chain(starts[c % len(starts)], starts[0], worth, -math.inf, price) for c in range(chains)
    ]
    generators = [np.random.default_rng([*seed, c]) for c in range(chains)]
    shape = (4 + int(3 * quota / step_work), 2 + 2 * DRAWS)

    def advance(before: float, done: float) -> None:
        if any(before < meeting <= done for meeting in _MEETINGS):
            leader = max(states, key=lambda state: state.best_merit)
            states[:] = [leader._replace(current=leader.best)] * chains
        heat = problem.heat * _LAST_HEAT**done
        drift = _PRICE_DRIFT * min(done - before, 1 / _LEAST_ROUNDS)
        draws = [generator.random(shape) for generator in generators]
        states[:] = side_by_side(
            lambda c: _anneal(
                states[c], problem, draws[c], quota, heat, drift, worth, done >= _POLISHING_FROM
            ),
            chains,
        )

    in_rounds(advance, rounds, pace)
    return max(states, key=lambda state: state.best_merit).best
