"""Routes and sketches point by point, for callers that need not know the solvers' arrays."""

from collections.abc import Iterable
from typing import NamedTuple

from dronetank.solver.arrays import Floats, floats


class Point(NamedTuple):
    """One row of a route or a sketch."""

    x: float
    y: float
    z: float = 0.0
    hold_s: float = 0.0
    speed_m_s: float = 0.0  # in a route on the way here; in a sketch on leaving


def points(route: Floats) -> list[Point]:
    return [Point(*row) for row in route.tolist()]


def as_route(rows: Iterable[Point]) -> Floats:
    return floats(list(rows))
