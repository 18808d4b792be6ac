"""The joint search on a long route of the paper's model, a few legs at a time.

Each leg there starts at rest and sensors send in order, so a move touches only the legs and sensors
around it.
"""

import math
from itertools import pairwise

import numpy as np

from dronetank.solver.arrays import Floats
from dronetank.solver.paper import fly_paper
from dronetank.solver.search.pace import Pace
from dronetank.solver.search.paper.anneal import Problem, improve, rate_turns
from dronetank.solver.sents import windows_for

LEGS_PER_PIECE = 6


def _sweep(
    problem: Problem, turns: Floats, first_legs: int, work: float, seed: list[int], pace: Pace
) -> Floats:
    motion = problem.timing.motion
    sensors = problem.sensors
    positions, energy, _ = fly_paper(turns, motion, 1.0, 1.0)
    owner = windows_for(positions, sensors, np.arange(len(sensors), dtype=np.int64), problem.link)
    # How many sensors have had their turn by each slot.
    served_by = np.maximum.accumulate(owner) + 1
    cuts = [0, *range(first_legs, len(turns) - 2, LEGS_PER_PIECE), len(turns) - 1]
    rows = [turns[:1]]
    spare = problem.budget - energy
    old_s = 0.0
    new_s = 0.0
    first_sensor = 0
    for number, (start, stop) in enumerate(pairwise(cuts)):
        piece = turns[start : stop + 1].copy()
        _, cost, span_s = fly_paper(piece, motion, 1.0, 1.0)
        old_s += span_s
        stop_sensor = (
            len(sensors) if stop == cuts[-1] else served_by[min(int(old_s), len(owner) - 1)]
        )
        own = slice(first_sensor, stop_sensor)
        budget = cost + spare * (1 - 1e-9)
        if stop_sensor > first_sensor and not pace.is_over():
            timing = problem.timing._replace(first_slot_s=1.0 - new_s % 1.0)
            part = problem._replace(
                sensors=sensors[own], spots=problem.spots[own], timing=timing, budget=budget
            )
            share = pace.share(number, len(cuts) - 1 - number)
            piece = improve(
                part, [piece], work * (stop - start) / cuts[-1], [*seed, number], share, chains=1
            )
        _, new_cost, span_s = fly_paper(piece, motion, 1.0, 1.0)
        spare = spare + cost - new_cost
        new_s = new_s + span_s
        first_sensor = stop_sensor
        rows.append(piece[1:])
    return np.vstack(rows)


def improve_in_pieces(
    problem: Problem, turns: Floats, work: float, seed: int, pace: Pace
) -> Floats:
    """Two sweeps along the route, the second cut between the cuts of the first."""

    def value(route: Floats) -> float:
        return rate_turns(route, problem.sensors, problem.timing, problem.link, problem.budget)[0]

    for sweep, first_legs in enumerate((LEGS_PER_PIECE, math.ceil(LEGS_PER_PIECE / 2))):
        share = pace.share(sweep, 2 - sweep)
        turns = max(
            turns, _sweep(problem, turns, first_legs, work / 2, [seed, sweep], share), key=value
        )
    return turns
