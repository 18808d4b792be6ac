"""Flies any mix of straight legs, splines and circles, each stretch in its own model."""

from collections.abc import Iterator, Sequence
from itertools import groupby, pairwise
from typing import NamedTuple

import numpy as np

from dronetank.solver.arrays import Floats, floats
from dronetank.solver.motion.airframe import Airframe, fly_route
from dronetank.solver.motion.curves import Circle, fly_circle, fly_splines
from dronetank.solver.motion.scurve import Limits


class Leg(NamedTuple):
    """The way to a place, and the hold there. The first of a flight only says where it starts."""

    x: float
    y: float
    z: float
    hold_s: float
    speed_m_s: float
    up_m_s: float
    down_m_s: float
    is_spline: bool = False
    circle: Circle | None = None  # needs a stop before it and after it

    @property
    def place(self) -> tuple[float, float, float]:
        return self.x, self.y, self.z


def fly_legs(legs: Sequence[Leg], limits: Limits, airframe: Airframe) -> tuple[Floats, Floats]:
    """Rows of (t, x, y, z, joules so far), and for each leg the time at which the autopilot moves on from it."""
    route = floats([(*leg.place, leg.hold_s, leg.speed_m_s, leg.up_m_s, leg.down_m_s) for leg in legs])
    parts, passed_s = [np.array([[0.0, *legs[0].place, 0.0]])], np.zeros(len(legs))
    for first, last in _stretches(legs):
        rows, is_spline = route[first : last + 1], [leg.is_spline for leg in legs[first + 1 : last + 1]]
        if circle := legs[last].circle:
            samples, left_s = fly_circle(rows, circle, limits, airframe)
        elif any(is_spline):
            samples, left_s = fly_splines(rows, is_spline, limits, airframe)
        else:
            samples, left_s = fly_route(rows, limits, airframe)
        passed_s[first + 1 : last + 1] = parts[-1][-1, 0] + left_s[1:]
        parts.append(samples[1:] + parts[-1][-1] * (1, 0, 0, 0, 1))
    return np.vstack(parts), passed_s


def _stretches(legs: Sequence[Leg]) -> Iterator[tuple[int, int]]:
    """Where each circle, each run of splines, and all the straight legs between them start and end.

    A run of splines takes in the straight leg on either side, unless there is a stop between them.
    """
    ends = 0, len(legs) - 1
    cuts = [k for k, leg in enumerate(legs) if k in ends or leg.hold_s or not (leg.is_spline or legs[k + 1].is_spline)]

    def is_curved(run: tuple[int, int]) -> bool:
        return any(leg.is_spline or leg.circle for leg in legs[run[0] + 1 : run[1] + 1])

    for curved, group in groupby(pairwise(cuts), is_curved):
        runs = list(group)
        yield from runs if curved else [(runs[0][0], runs[-1][1])]
