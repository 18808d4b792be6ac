"""No-fly zones in one sortie's frame: what legs must not cross, and the ways around."""

import math
from collections.abc import Sequence
from functools import cached_property
from itertools import pairwise

import numpy as np
import shapely

from dronetank.mission.errors import DroneTankError
from dronetank.mission.frame import Floats, LocalFrame
from dronetank.mission.site import Home, Zone
from dronetank.solver.route import as_route, points

_WORLD_M = 1e7


def _grown(zones: shapely.Geometry, by_m: float) -> shapely.Geometry:
    """At least this much larger all round, with few corners."""
    return shapely.buffer(zones, by_m, join_style="mitre", mitre_limit=1.5)


class Airspace:
    """Legs keep `margin_m` from the zones, and their waypoints a little more."""

    def __init__(self, zones: Sequence[Zone], home: Home, frame: LocalFrame, margin_m: float, reach_m: float) -> None:
        outlines = [shapely.make_valid(shapely.Polygon(frame.to_xy(*np.transpose(z.corners)))) for z in zones]
        origin = shapely.Point(0, 0)
        self.zones = [(z.name, o) for z, o in zip(zones, outlines, strict=True) if o.distance(origin) < reach_m]
        self._detours: dict[tuple[float, ...], Floats] = {}
        self.walls = np.zeros((0, 4))
        if not self.zones:
            return
        smoothing_m = min(1.0, 0.1 * margin_m)
        core = shapely.simplify(shapely.union_all([outline for _, outline in self.zones]), smoothing_m)
        self._closed = _grown(core, margin_m + smoothing_m)
        shapely.prepare(self._closed)
        outside = shapely.box(-_WORLD_M, -_WORLD_M, _WORLD_M, _WORLD_M) - _grown(core, margin_m + smoothing_m + 0.5)
        self._open = next((part for part in shapely.get_parts(outside) if part.contains(origin)), None)
        if self._open is None:
            name, outline = min(self.zones, key=lambda zone: zone[1].distance(origin))
            where = "inside" if outline.intersects(origin) else f"within the {margin_m:g} m margin of"
            raise DroneTankError(
                f"The launch point {home.lat:.6f},{home.lon:.6f} is {where} the no-fly zone {name}. "
                "Choose another with --home LAT,LON."
            )
        rings = [shapely.get_coordinates(ring) for ring in shapely.get_rings(shapely.get_parts(self._closed))]
        self.walls = np.vstack([np.hstack([ring[:-1], ring[1:]]) for ring in rings])

    def nearest_open(self, xy: Floats) -> Floats:
        """For each point, the nearest that the drone can get to."""
        if not self.zones:
            return xy.copy()
        return np.ascontiguousarray(shapely.get_coordinates(shapely.shortest_line(self._open, shapely.points(xy)))[::2])

    def _clear(self, starts: Floats, ends: Floats) -> Floats:
        """The lengths of these legs; infinite for those that are not clear."""
        starts, ends = np.broadcast_arrays(starts, ends)
        blocked = shapely.intersects(self._closed, shapely.linestrings(np.stack([starts, ends], axis=1)))
        return np.where(blocked, math.inf, np.hypot(*(ends - starts).T))

    @cached_property
    def _roads(self) -> tuple[Floats, Floats, Floats]:
        """The corners of the open air, and the lengths and steps of the shortest ways between them."""
        from scipy.sparse.csgraph import shortest_path

        corners = np.unique(shapely.get_coordinates(self._open), axis=0)
        corners = corners[np.abs(corners).max(axis=1) < _WORLD_M]
        first, second = np.triu_indices(len(corners), 1)
        lengths_m = np.full((len(corners), len(corners)), math.inf)
        lengths_m[first, second] = self._clear(corners[first], corners[second])
        return corners, *shortest_path(lengths_m, directed=False, return_predecessors=True)

    def _way_around(self, start: Floats, end: Floats) -> Floats:
        corners, lengths_m, before = self._roads
        totals_m = self._clear(start, corners)[:, None] + lengths_m + self._clear(end, corners)
        entry, corner = np.unravel_index(totals_m.argmin(), totals_m.shape)
        way = [corner]
        while way[-1] != entry and math.isfinite(totals_m[entry, corner]):
            way.append(before[entry, way[-1]])
        return corners[way[::-1]]

    def with_detours(self, sketch: Floats) -> Floats:
        """The sketch with the shortest way around on each leg that needs one."""
        if not self.zones:
            return sketch
        rows, lengths_m = points(sketch[:1]), self._clear(sketch[:-1, :2], sketch[1:, :2])
        for (start, end), length_m in zip(pairwise(points(sketch)), lengths_m, strict=True):
            if math.isinf(length_m):
                if (key := (start.x, start.y, end.x, end.y)) not in self._detours:
                    self._detours[key] = self._way_around(np.array(key[:2]), np.array(key[2:]))
                rows += [start._replace(x=x, y=y, hold_s=0.0) for x, y in self._detours[key]]
            rows.append(end)
        return as_route(rows)

    def entered_by(self, track_xy: Floats) -> list[str]:
        """The zones themselves, without their margin, that a track touches."""
        return [name for name, outline in self.zones if outline.intersects(shapely.linestrings(track_xy))]

    def crossed_on_return(self, track_xy: Floats) -> list[str]:
        """The zones that a straight way home from anywhere on a track would cross."""
        if not self.zones:
            return []
        ways = shapely.linestrings(np.stack([track_xy, np.zeros_like(track_xy)], axis=1))
        return [name for name, outline in self.zones if shapely.intersects(outline, ways).any()]
