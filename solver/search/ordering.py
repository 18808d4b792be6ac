"""A short way through sensors that come in no order. PyVRP finds it."""

import numpy as np

from dronetank.solver.arrays import Floats, Ints

_MOST_STOPS = 200  # PyVRP needs all pairwise distances, so on larger sites neighbours share a stop
_ITERATIONS = 150


def _spread(xy: Floats) -> tuple[Ints, Ints]:
    """Points that lie far apart, and for every point the nearest of them."""
    chosen = [0]
    nearest = np.zeros(len(xy), np.int64)
    gaps = np.hypot(*(xy - xy[0]).T)
    while len(chosen) < _MOST_STOPS and gaps.max() > 0:
        chosen.append(int(gaps.argmax()))
        new = np.hypot(*(xy - xy[chosen[-1]]).T)
        nearest[new < gaps] = len(chosen) - 1
        gaps = np.minimum(gaps, new)
    return np.array(chosen, np.int64), nearest


def _solve(stops: Floats, start: Floats, closed: bool) -> list[int]:
    from pyvrp import Client, Depot, Location, ProblemData, VehicleType, solve
    from pyvrp.stop import MaxIterations

    points = np.vstack([start, stops])
    # Long hops get a slight discount, so that a line is flown in order and then straight back.
    apart_m = np.linalg.norm(points[:, None] - points, axis=2)
    centimetres = np.rint(100 * apart_m**0.98).astype(np.int64)
    if not closed:
        centimetres[:, 0] = 0
    data = ProblemData(
        [Location(x, y) for x, y in points],
        [Client(place) for place in range(1, len(points))],
        [Depot(0)],
        [VehicleType()],
        [centimetres],
        [np.zeros_like(centimetres)],
    )
    (route,) = solve(data, MaxIterations(_ITERATIONS), seed=1, collect_stats=False).best.routes()
    return [activity.idx for activity in route if activity.is_client()]


def tour(xy: Floats, start: Floats, closed: bool = True) -> Ints:
    """The indices of the points in a short order from `start`, and back to it if `closed`."""
    if len(xy) < 2:
        return np.arange(len(xy), dtype=np.int64)
    chosen, nearest = _spread(xy)
    visits = _solve(xy[chosen], start, closed)
    first_m, last_m = np.hypot(*(xy[chosen[[visits[0], visits[-1]]]] - start).T)
    if closed and first_m > last_m:
        visits.reverse()
    order: list[int] = []
    at = start
    for stop, onward in zip(
        visits, [*xy[chosen[visits[1:]]], start if closed else None], strict=True
    ):
        members = np.flatnonzero(nearest == stop)
        heading = (xy[chosen[stop]] if onward is None else onward) - at
        order.extend(members[np.argsort(xy[members] @ heading, kind="stable")])
        at = xy[chosen[stop]]
    return np.array(order, np.int64)
