"""Sketches for the joint search's second stage to start from."""

from collections.abc import Sequence

import numpy as np

from dronetank.solver.compiled import Floats, floats
from dronetank.solver.motion.scurve import Z
from dronetank.solver.search.coarse.routing import best_paths
from dronetank.solver.search.coarse.survey import discs_for, ways_for
from dronetank.solver.search.course import OTHER_ITEMS
from dronetank.solver.search.joint import Effort
from dronetank.solver.search.pilot import Pilot

_STEP_WORK, _DISC_WORK = 40, 8  # of one step of routing; and more for each disc that shares a cell
_SPEEDS_TRIED = 4


def _routed(pilot: Pilot, up_m: Floats, sketches: Sequence[Floats], effort: Effort) -> list[Floats]:
    """The best paths that routing finds, from these sketches and from nothing, each timed in two ways."""
    problem, course = pilot.problem, pilot.problem.course
    if effort.work <= 0 or (discs := discs_for(problem, up_m)) is None:
        return []

    def true_share(path: Floats) -> float:
        return float(
            (problem.budget - course.vertical_j) / max(1.0, pilot.energy(pilot.sketch(path[1:-1])) - course.vertical_j)
        )

    starts, found = [np.zeros((2, 2)), *(floats(sketch[:, :2]) for sketch in sketches)], []
    crowd = float(np.sum(np.diff(discs.first) ** 2)) / len(discs.table)
    in_steps = effort._replace(work=effort.work / (_STEP_WORK + _DISC_WORK * crowd))
    for path in best_paths(discs, ways_for(problem), starts, course.most_items - OTHER_ITEMS, true_share, in_steps):
        sketch = pilot.sketch(path[1:-1])
        found += [pilot.best_speed(sketch, _SPEEDS_TRIED).sketch, pilot.with_stops(sketch)]
    return found


def starts_for(pilot: Pilot, up_m: Floats, sketches: Sequence[Floats], effort: Effort) -> list[Floats]:
    """These sketches, routed ones, and a hover above home; each also at the top, if heights are free.

    `up_m` is the drone's height above each sensor.
    """
    course, at_home = pilot.problem.course, pilot.share_holds(pilot.sketch(np.zeros((0, 2)))).sketch
    starts = [*sketches, *_routed(pilot, up_m, sketches, effort), at_home]
    if course.highest_m > course.lowest_m:
        starts += [np.where(np.arange(start.shape[1]) == Z, course.highest_m, start) for start in starts]
    return list({start.tobytes(): start for start in starts}.values())
