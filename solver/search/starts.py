"""Sketches for the joint search's second stage to start from."""

from collections.abc import Sequence

import numpy as np

from dronetank.solver.compiled import Floats, floats
from dronetank.solver.motion.scurve import Z
from dronetank.solver.search.coarse.discs import WAIT_M, WAITING_FOR
from dronetank.solver.search.coarse.routing import best_paths
from dronetank.solver.search.coarse.survey import discs_for, ways_for
from dronetank.solver.search.course import OTHER_ITEMS
from dronetank.solver.search.joint import Effort
from dronetank.solver.search.pilot import Pilot, Tried

_STEP_WORK, _DISC_WORK = 40, 8  # of one step of routing; and more for each disc that shares a cell
_SPEEDS_TRIED = 4
# Routing only guesses how long sensors need. If this share of the prizes takes waiting, it tries other guesses too.
_LEAST_WAITING, _WAIT_GUESSES = 0.1, (1.0, 0.65, 0.35)


def _routed(pilot: Pilot, up_m: Floats, sketches: Sequence[Floats], effort: Effort) -> list[Floats]:
    """The best paths that routing finds, from these sketches and from nothing, each at one speed or with stops."""
    problem, course = pilot.problem, pilot.problem.course
    if effort.work <= 0 or (discs := discs_for(problem, up_m)) is None:
        return []

    def true_share(path: Floats) -> float:
        joules = pilot.energy(pilot.sketch(path[1:-1]))
        return float((problem.budget - course.vertical_j) / max(1.0, joules - course.vertical_j))

    starts, found = [np.zeros((2, 2)), *(floats(sketch[:, :2]) for sketch in sketches)], []
    crowd = float(np.sum(np.diff(discs.first) ** 2)) / len(discs.table)
    in_steps = effort._replace(work=effort.work / (_STEP_WORK + _DISC_WORK * crowd))
    guesses = _WAIT_GUESSES if discs.table[:, WAITING_FOR].sum() > _LEAST_WAITING * discs.all_prizes else (1.0,)
    ways, most_rows = ways_for(problem), course.most_items - OTHER_ITEMS
    for number, guess in enumerate(guesses):
        table = discs.table.copy()
        table[:, WAIT_M] *= guess
        part = in_steps.part(1 / len(guesses), number, number / len(guesses))
        paths = best_paths(discs._replace(table=table), ways, starts, most_rows, true_share, part)
        for path in paths[: 1 if len(guesses) > 1 else 2]:
            sketch = pilot.sketch(path[1:-1])
            timed = pilot.best_speed(sketch, _SPEEDS_TRIED), pilot.score(pilot.with_stops(sketch))
            found.append(max(timed, key=Tried.rank).sketch)
    return found


def starts_for(pilot: Pilot, up_m: Floats, sketches: Sequence[Floats], effort: Effort) -> list[Floats]:
    """These sketches, routed ones, and a hover above home. If heights are free, also at the top where that is better.

    `up_m` is the drone's height above each sensor.
    """
    course, at_home = pilot.problem.course, pilot.share_holds(pilot.sketch(np.zeros((0, 2)))).sketch
    starts = [*sketches, *_routed(pilot, up_m, sketches, effort), at_home]
    if course.highest_m > course.lowest_m:
        unhurried = Pilot(pilot.problem._replace(budget=2 * pilot.problem.budget), pilot.order, pilot.detours)
        for start in list(starts):
            raised = np.where(np.arange(start.shape[1]) == Z, course.highest_m, start)
            if unhurried.score(raised).value > unhurried.score(start).value:
                starts.append(raised)
    return list({start.tobytes(): start for start in starts}.values())
