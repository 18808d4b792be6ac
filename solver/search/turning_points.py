"""The paper's two planners, put to work for a copter."""

import math

import numpy as np

from dronetank.solver.compiled import Floats, Ints
from dronetank.solver.enumeration import choices
from dronetank.solver.search.course import NOTHING
from dronetank.solver.search.pilot import Pilot, Tried
from dronetank.solver.sensors import ENERGY
from dronetank.solver.uavfp import BudgetTooSmallError, uav_fp

_ATTEMPTS = 8


def _paper_terms(pilot: Pilot) -> tuple[float, float, float]:
    """Joules a metre, the turn cost in metres and the ramp in metres: Eq. 12 for this drone."""
    course = pilot.problem.course._replace(most_items=100, ground_m=NOTHING, walls=NOTHING)
    flat = Pilot(pilot.problem._replace(course=course, budget=math.inf), pilot.order, lambda sketch: sketch)
    length_m = 100 * course.top_speed_m_s

    def out_and_back_j(*stops_m: float) -> float:
        return flat.energy(flat.sketch(np.column_stack([stops_m, np.zeros(len(stops_m))]), hold_s=1.0))

    j_per_m = (out_and_back_j(2 * length_m) - out_and_back_j(length_m)) / (2 * length_m)
    turn_j = out_and_back_j(length_m, 2 * length_m) - out_and_back_j(2 * length_m)
    # A stop loses the time of one ramp, and a ramp covers half the ground of cruising.
    ramp_m = course.top_speed_m_s * (turn_j / course.airframe.power_w[0] - 1.0) / 2
    return j_per_m, turn_j / j_per_m, max(1.0, ramp_m)


def _ends(pilot: Pilot, chosen: Ints) -> Floats:
    """Stops at the first and the last sensor alone."""
    return pilot.sketch(pilot.problem.spots[chosen[[0, -1]] if len(chosen) else chosen], hold_s=1.0)


def _budget_m(pilot: Pilot, chosen: Ints, j_per_m: float, turn_m: float) -> float:
    """What is left for Eq. 12 after take-off, transit, return and landing."""
    straight_m = math.dist(*pilot.problem.spots[chosen[[0, -1]]]) + turn_m
    return straight_m + (pilot.problem.budget - pilot.energy(_ends(pilot, chosen))) / j_per_m


def by_uav_fp(pilot: Pilot, most: float = math.inf) -> Tried:
    """Stops at the turning points of UAV-FP, for the best subset of the sensors. Of more than `most`, a sample does."""
    j_per_m, turn_m, ramp_m = _paper_terms(pilot)
    spots, energy_mj, height_m = pilot.problem.spots, pilot.problem.sensors[:, ENERGY], pilot.problem.course.altitude_m

    def plan(chosen: Ints) -> Tried:
        if len(chosen) > most:
            chosen = chosen[np.linspace(0, len(chosen) - 1, int(most)).round().astype(int)]
        budget_m = _budget_m(pilot, chosen, j_per_m, turn_m) if len(chosen) > 2 else -math.inf
        for attempt in range(_ATTEMPTS if len(chosen) > 2 else 0):
            try:
                turns = uav_fp(spots[chosen], energy_mj[chosen], budget_m, turn_m, ramp_m, height_m)
            except BudgetTooSmallError:
                break
            tried = pilot.score(pilot.sketch(spots[chosen[turns.turning_points]], hold_s=1.0))
            if tried.value > -math.inf:
                return tried
            excess_m = min((tried.energy - pilot.problem.budget) / j_per_m, 0.1 * turns.energy)
            budget_m = turns.energy - (1 + attempt) * excess_m - 1e-6
        return pilot.score(_ends(pilot, chosen))

    return pilot.best_subset(lambda chosen: _ends(pilot, chosen), plan, by_priority=False)


def by_exhaustive(pilot: Pilot) -> Tried:
    """Stops at the best of all sets of turning points."""
    order = pilot.order
    best = by_uav_fp(pilot)._replace(visited=0)
    for chosen in choices(pilot.problem.spots[order], math.inf, 0.0) if len(order) else []:
        tried = pilot.score(pilot.sketch(pilot.problem.spots[order[list(chosen)]], hold_s=1.0))
        best = max(best, tried, key=Tried.rank)
    return best
