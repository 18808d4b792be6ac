"""Short ways through sensors that come in no order, for one battery or for several. PyVRP finds them."""

from typing import Any, NamedTuple

import numpy as np

from dronetank.solver.compiled import Floats, Ints

_MOST_STOPS = 200  # PyVRP needs all pairwise distances, so on larger sites neighbours share a stop
_ITERATIONS = 150
_SHARING_ITERATIONS_A_STOP = 8
_LONGEST_VISIT = 0.15  # of a battery; a longer one is cut into several, which different sorties may make
_OVERTIME_COST = 4
_TICKS_A_SECOND = 10


def _spread(xy: Floats) -> tuple[Ints, Ints]:
    """Points that lie far apart, and for every point the nearest of them."""
    chosen, nearest = [0], np.zeros(len(xy), np.int64)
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
    centimetres = np.rint(100 * np.linalg.norm(points[:, None] - points, axis=2) ** 0.98).astype(np.int64)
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
    if closed and np.hypot(*(xy[chosen[visits[0]]] - start)) > np.hypot(*(xy[chosen[visits[-1]]] - start)):
        visits.reverse()
    order: list[int] = []
    at = start
    for stop, onward in zip(visits, [*xy[chosen[visits[1:]]], start if closed else None], strict=True):
        members = np.flatnonzero(nearest == stop)
        heading = (xy[chosen[stop]] if onward is None else onward) - at
        order.extend(members[np.argsort(xy[members] @ heading, kind="stable")])
        at = xy[chosen[stop]]
    return np.array(order, np.int64)


class Fleet(NamedTuple):
    """Batteries, and about how their time is spent."""

    homes: Floats  # (x, y) for each battery
    flight_s: float  # between take-off and landing
    speed_m_s: float
    shortcut_m: float  # what each leg saves by not passing right above its sensors
    passing_s: float  # how long a sensor can send while the drone flies on


def shares(xy: Floats, send_s: Floats, fleet: Fleet, seed: int) -> Floats:
    """For each battery and sensor, the share of that sensor that the battery fetches. Sorties come out about even."""
    chosen, stop_of = _spread(xy)
    stop_s = np.bincount(stop_of, send_s)
    parts = np.maximum(1, np.ceil(stop_s / (_LONGEST_VISIT * fleet.flight_s))).astype(np.int64)
    stops = np.repeat(np.arange(len(chosen)), parts)
    points = np.vstack([fleet.homes, xy[chosen[stops]]])
    visit_s = np.append(np.zeros(len(fleet.homes)), (stop_s / parts)[stops])
    apart_m = np.linalg.norm(points[:, None] - points, axis=2)
    flying_s = np.maximum(apart_m - fleet.shortcut_m, 0.6 * apart_m) / fleet.speed_m_s
    legs_s = flying_s + np.maximum(0.0, (visit_s[:, None] + visit_s) / 2 - np.minimum(flying_s, fleet.passing_s))
    np.fill_diagonal(legs_s, 0.0)
    # The first solution tells what an even share of the time is.
    total_s = _solve_fleet(legs_s, len(fleet.homes), fleet.flight_s, seed)[1]
    routes = _solve_fleet(legs_s, len(fleet.homes), total_s / len(fleet.homes), seed)[0]
    fetched = np.zeros((len(fleet.homes), len(chosen)))
    for battery, visits in routes.items():
        np.add.at(fetched[battery], stops[visits], 1 / parts[stops[visits]])
    return fetched[:, stop_of]


def _solve_fleet(legs_s: Floats, batteries: int, even_s: float, seed: int) -> tuple[dict[int, list[int]], float]:
    """Each battery's visits, and the time of all. The first places are the batteries' homes."""
    from pyvrp import Client, Depot, Location, ProblemData, VehicleType, solve
    from pyvrp.stop import MaxIterations

    ticks: Any = np.rint(_TICKS_A_SECOND * legs_s).astype(np.int64)
    shift = int(_TICKS_A_SECOND * even_s)
    overtime: dict[str, Any] = {"shift_duration": shift, "max_overtime": 10**9, "unit_overtime_cost": _OVERTIME_COST}
    data = ProblemData(
        [Location(0, 0) for _ in ticks],
        [Client(place) for place in range(batteries, len(ticks))],
        [Depot(home) for home in range(batteries)],
        [VehicleType(start_depot=home, end_depot=home, **overtime) for home in range(batteries)],
        [ticks],
        [ticks],
    )
    best = solve(data, MaxIterations(_SHARING_ITERATIONS_A_STOP * len(ticks)), seed=seed, collect_stats=False).best
    routes = {route.vehicle_type(): [stop.idx for stop in route if stop.is_client()] for route in best.routes()}
    return routes, best.duration() / _TICKS_A_SECOND
