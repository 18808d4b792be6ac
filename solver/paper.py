"""The paper's motion and flight energy (Section 7.2, Eq. 12): each leg runs from rest to rest."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from dronetank.solver.arrays import Floats, floats
from dronetank.solver.compiled import inner, kernel


class PaperMotion(NamedTuple):
    """The defaults are the paper's. All fields are floats."""

    speed_m_s: float = 7.0
    ramp_m: float = 7.0
    ramp_s: float = 3.0
    turn_cost: float = 20.0
    height_m: float = 5.0


@inner
def _ramp_exponent(motion: PaperMotion) -> float:
    """The ramp covers ramp_m * (t / ramp_s) ** this, and so ends at the cruising speed."""
    return motion.speed_m_s * motion.ramp_s / motion.ramp_m


@inner
def leg_s(length_m: float, motion: PaperMotion) -> float:
    """How long a leg takes."""
    if length_m >= 2.0 * motion.ramp_m:
        return 2.0 * motion.ramp_s + (length_m - 2.0 * motion.ramp_m) / motion.speed_m_s
    return float(2.0 * motion.ramp_s * (0.5 * length_m / motion.ramp_m) ** (1.0 / _ramp_exponent(motion)))


@inner
def _covered_m(t_s: float, motion: PaperMotion) -> float:
    if t_s >= motion.ramp_s:
        return motion.ramp_m + (t_s - motion.ramp_s) * motion.speed_m_s
    return float(motion.ramp_m * (max(0.0, t_s) / motion.ramp_s) ** _ramp_exponent(motion))


@kernel
def fly_paper(route: Floats, motion: PaperMotion, first_s: float, step_s: float) -> tuple[Floats, float, float]:
    """Positions at first_s, first_s + step_s, ... until the flight is over; its energy; and its duration.

    With 1.0 and 1.0 these are the paper's slots. A lone point has one.
    """
    duration_s, energy = 0.0, 0.0
    for k in range(1, len(route)):
        length_m = math.hypot(route[k, 0] - route[k - 1, 0], route[k, 1] - route[k - 1, 1])
        duration_s, energy = duration_s + leg_s(length_m, motion), energy + length_m + motion.turn_cost
    positions = np.empty((max(1, 1 + math.ceil((duration_s - first_s) / step_s - 1e-9)), 3))
    k, began_s, span_s, length_m = 0, 0.0, 0.0, 0.0
    for j in range(len(positions)):
        t_s = first_s + j * step_s
        while t_s >= began_s + span_s and k + 1 < len(route):
            k, began_s = k + 1, began_s + span_s
            length_m = math.hypot(route[k, 0] - route[k - 1, 0], route[k, 1] - route[k - 1, 1])
            span_s = leg_s(length_m, motion)
        left_s = began_s + span_s - t_s
        to_go = 0.0
        if left_s > 0.5 * span_s:
            to_go = 1.0 - _covered_m(t_s - began_s, motion) / length_m
        elif left_s > 0.0:
            to_go = _covered_m(left_s, motion) / length_m
        for axis in range(2):
            positions[j, axis] = route[k, axis] + to_go * (route[max(0, k - 1), axis] - route[k, axis])
        positions[j, 2] = motion.height_m
    return positions, energy, duration_s


def paper_positions(turning_points_m: ArrayLike, motion: PaperMotion | None = None) -> Floats:
    """The drone's (x, y, z) in each slot of a flight through these (x, y).

    >>> paper_positions([(0, 0), (21, 0)])[:, 0].round(1).tolist()
    [0.3, 2.1, 7.0, 14.0, 18.9, 20.7, 21.0]
    """
    route = floats(turning_points_m)
    if route.ndim != 2 or route.shape[1] != 2 or not len(route) or not np.isfinite(route).all():
        raise ValueError("give at least one turning point, each a finite (x, y)")
    return fly_paper(route, PaperMotion(*map(float, motion or PaperMotion())), 1.0, 1.0)[0]
