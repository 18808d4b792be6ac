"""How far the crew's vehicle drives, and in what order it takes its stops."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray

from dronetank.mission.frame import Floats, LocalFrame

_NODE_SPACING_M = 25.0  # along a road; a line that ends this near another joins it
_AROUND_M = 30_000.0  # roads farther from every sensor are left out, so that a country's will do
_ROWS_KEPT = 256  # of distances from one node to all
_ORDER_ITERATIONS = 200  # PyVRP's; stops along roads are ordered well within these


@dataclass(frozen=True)
class Road:
    """One line as it was drawn."""

    degrees: Floats  # rows of latitude and longitude
    may_stop: bool = True  # False on a motorway or a bridge, which joins others only at its corners


class Straight:
    """Driving where no road is known. Places are rows of (x, y)."""

    def metres(self, starts: Floats, ends: Floats) -> Floats:
        """A row for each start, and a column for each end."""
        apart_m: Floats = np.linalg.norm(starts[:, None] - ends, axis=2)
        return apart_m

    def path(self, start: Floats, end: Floats) -> Floats:
        return np.array([start, end])

    def joins(self, start: Floats, end: Floats) -> bool:
        """False if the way is a guess that the user should hear of."""
        return True


class Network(Straight):
    """Driving along roads. A place beside them is reached from the nearest point of one."""

    def __init__(self, roads: Sequence[Road], frame: LocalFrame, sensors_xy: Floats) -> None:
        from scipy.sparse import coo_array
        from scipy.sparse.csgraph import connected_components
        from scipy.spatial import KDTree

        self._nodes, edges, may_stop = _graph(roads, frame, sensors_xy)
        self.verges: Floats = self._nodes[may_stop]  # where the vehicle may park
        self._tree = KDTree(self._nodes)
        ends = np.flatnonzero(np.bincount(edges.ravel(), minlength=len(self._nodes)) == 1)
        beside = self._tree.query_ball_point(self._nodes[ends], _NODE_SPACING_M)
        joins = [(end, node) for end, nodes in zip(ends, beside, strict=True) for node in nodes]
        edges = np.unique(np.vstack([edges, np.array(joins, int).reshape(-1, 2)]), axis=0)
        lengths_m = np.hypot(*(self._nodes[edges[:, 0]] - self._nodes[edges[:, 1]]).T)
        self._graph = coo_array((lengths_m, tuple(edges.T)), (len(self._nodes),) * 2).tocsr()
        self._piece = connected_components(self._graph, directed=False)[1]
        self._from_node = lru_cache(_ROWS_KEPT)(self._search)

    def _search(self, node: int) -> tuple[NDArray[np.float32], NDArray[np.int32]]:
        """The metres to every node, and the node before each on the way."""
        from scipy.sparse.csgraph import dijkstra

        metres, before = dijkstra(self._graph, False, node, return_predecessors=True)
        return metres.astype(np.float32), before

    def metres(self, starts: Floats, ends: Floats) -> Floats:
        to_road_m, firsts = self._tree.query(starts)
        from_road_m, lasts = self._tree.query(ends)
        along_m = np.array([self._from_node(int(first))[0][lasts] for first in firsts], float)
        by_road_m = to_road_m[:, None] + along_m + from_road_m
        is_direct = np.isinf(along_m) | (along_m == 0)
        return np.where(is_direct, super().metres(starts, ends), by_road_m)

    def path(self, start: Floats, end: Floats) -> Floats:
        first, node = self._tree.query([start, end])[1]
        before = self._from_node(int(first))[1]
        backwards = [end]
        while before[node] >= 0:
            backwards += [self._nodes[node], self._nodes[before[node]]]
            node = before[node]
        line = shapely.linestrings([start, *backwards[::-1]])
        line = shapely.simplify(line, 1.0, preserve_topology=False)
        corners: Floats = shapely.get_coordinates(line)
        return corners

    def joins(self, start: Floats, end: Floats) -> bool:
        first, last = self._tree.query([start, end])[1]
        return bool(self._piece[first] == self._piece[last])


def _graph(
    roads: Sequence[Road],
    frame: LocalFrame,
    sensors_xy: Floats,
) -> tuple[Floats, NDArray[np.int64], NDArray[np.bool_]]:
    """The nodes, the pairs of them that a road joins, and the nodes at which one may park."""
    owners = np.repeat(np.arange(len(roads)), [len(road.degrees) for road in roads])
    xy = frame.to_xy(*np.vstack([road.degrees for road in roads]).T)
    lines = shapely.linestrings(xy, indices=owners)
    away_m = shapely.distance(lines, shapely.multipoints(sensors_xy).convex_hull)
    is_near = away_m <= away_m.min() + _AROUND_M
    may_stop = np.array([road.may_stop for road in roads])
    crossed = shapely.get_parts(shapely.union_all(lines[is_near & may_stop]))  # cut at crossings
    pieces = shapely.segmentize(np.append(crossed, lines[is_near & ~may_stop]), _NODE_SPACING_M)
    points, piece = shapely.get_coordinates(pieces, return_index=True)
    nodes, node = np.unique(points.round(2), axis=0, return_inverse=True)
    edges = np.column_stack([node[:-1], node[1:]])[piece[:-1] == piece[1:]]
    return nodes, edges, np.isin(np.arange(len(nodes)), node[piece < len(crossed)])


def driving_order(metres: Floats) -> list[int]:
    """The shortest way through all stops, from any to any. It starts at the end nearer to stop 0.

    >>> along_m = np.array([300.0, 900.0, 0.0, 600.0])
    >>> driving_order(abs(along_m[:, None] - along_m))
    [2, 0, 3, 1]
    """
    if len(metres) < 3:
        return list(range(len(metres)))
    from pyvrp import Client, Depot, Location, ProblemData, VehicleType, solve
    from pyvrp.stop import MaxIterations

    # A depot that is no distance from anywhere turns the round trip into an open way.
    distances: Any = np.pad(np.rint(metres).astype(np.int64), ((1, 0), (1, 0)))
    np.fill_diagonal(distances, 0)
    data = ProblemData(
        [Location(0, 0) for _ in distances],
        [Client(place) for place in range(1, len(distances))],
        [Depot(0)],
        [VehicleType()],
        [distances],
        [np.zeros_like(distances)],
    )
    solved = solve(data, MaxIterations(_ORDER_ITERATIONS), seed=1, collect_stats=False)
    (route,) = solved.best.routes()
    order = [visit.idx for visit in route if visit.is_client()]
    return order if metres[0, order[0]] <= metres[0, order[-1]] else order[::-1]
