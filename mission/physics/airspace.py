"""Where one sortie may fly, in its own frame: the walls that legs must not cross, and the ways around."""

import math
from collections.abc import Sequence
from functools import cached_property
from itertools import pairwise

import numpy as np
import shapely

from dronetank.mission.errors import DroneTankError
from dronetank.mission.frame import Floats, LocalFrame
from dronetank.mission.physics.detours import Detours
from dronetank.mission.physics.outlines import Shape, corner_count, grown, outlines_of, polygons_in
from dronetank.mission.site import Home, Zone
from dronetank.solver.route import as_route, points

_WORLD_M = 1e7
_ORIGIN = shapely.Point(0, 0)
_WAYPOINT_GAP_M = 0.5  # waypoints keep this much more from a wall than legs must
_CIRCLE_MARGIN_M = 5.0  # less than at a zone, because cut corners fall on the inside of a circle
_MOST_CORNERS = 1000  # the search tests every leg against every wall
_LEAST_BORDER_M = 150.0
_WORTH_M = 5.0  # of flight, to serve a sensor from its other side
_ANOTHER_HOME = "Choose another with --home LAT,LON"


class Airspace:
    """Legs keep `margin_m` from the zones and from the edge of `keep_in`, and their waypoints a little more.

    Given `sensors_xy`, a flight among very many corners stays near its sensors, and the rest need no walls.
    """

    def __init__(
        self,
        zones: Sequence[Zone],
        home: Home,
        frame: LocalFrame,
        margin_m: float,
        reach_m: float,
        keep_in: Sequence[Zone] = (),
        max_distance_m: float | None = None,
        sensors_xy: Floats | None = None,
    ) -> None:
        self._margin_m, self._max_distance_m = margin_m, max_distance_m
        self._launch_point = f"The launch point {home.lat:.6f},{home.lon:.6f}"
        outlines = outlines_of(zones, frame)
        near = np.flatnonzero(shapely.distance(outlines, _ORIGIN) < reach_m)
        self._outlines = outlines[near]
        self.zones = [(zones[i].name, outlines[i]) for i in near.tolist()]
        self._keep_in = shapely.union_all(outlines_of(keep_in, frame)) if keep_in else None
        self._detours: dict[tuple[float, ...], Floats] = {}
        self.walls = np.zeros((0, 4))

        world = shapely.box(-_WORLD_M, -_WORLD_M, _WORLD_M, _WORLD_M)
        closed = self._outlines if self._keep_in is None else np.append(self._outlines, world - self._keep_in)
        has_circle = max_distance_m is not None and max_distance_m < reach_m
        self.is_limited = has_circle or len(closed) > 0
        if not self.is_limited:
            return
        bounds = _circle(max_distance_m) if max_distance_m and has_circle else world
        self._air, self._open = self._air_round_site(closed, bounds, sensors_xy, reach_m)
        rings = [shapely.get_coordinates(ring) for ring in shapely.get_rings(self._air)]
        walls = np.vstack([np.hstack([ring[:-1], ring[1:]]) for ring in rings])
        self.walls = walls[np.abs(walls).max(axis=1) < _WORLD_M]

    def _air_round_site(
        self, closed: Shape, bounds: Shape, sensors_xy: Floats | None, reach_m: float
    ) -> tuple[Shape, Shape]:
        """With too many corners, only a border round the site is used. It widens while that may open a way."""
        if sensors_xy is not None and corner_count(closed) > _MOST_CORNERS:
            site = shapely.multipoints(np.vstack([[0.0, 0.0], sensors_xy])).convex_hull
            corners = shapely.points(shapely.get_coordinates(shapely.simplify(closed, 1.0, preserve_topology=False)))
            away_m = np.append(np.sort(shapely.distance(site, corners))[: _MOST_CORNERS + 1], math.inf)
            border_m = max(_LEAST_BORDER_M + self._margin_m, away_m[min(_MOST_CORNERS, len(corners))])
            while border_m < reach_m:
                window = grown(site, border_m)
                around = grown(window, 2 * self._margin_m)
                air, open_air, cut_off = self._air_in(
                    polygons_in(shapely.intersection(closed[shapely.intersects(around, closed)], around)),
                    bounds & window,
                )
                # Air that ends at the window may join ours further out; it matters if it is nearer to a sensor.
                cut_off = shapely.multipolygons(cut_off[shapely.dwithin(window.boundary, cut_off, 1.0)])
                sensors = shapely.points(sensors_xy)
                if cut_off is None or not shapely.dwithin(cut_off, sensors, shapely.distance(open_air, sensors)).any():
                    return air, open_air
                border_m *= 3
        return self._air_in(closed, bounds)[:2]

    def _air_in(self, closed: Shape, bounds: Shape) -> tuple[Shape, Shape, Shape]:
        """The air that joins the launch point, for legs and for waypoints; and the parts that do not join it."""
        core, smoothing_m = self._smoothed(closed)
        by_m = self._margin_m + smoothing_m
        air = polygons_in(bounds - grown(core, by_m))
        open_air = polygons_in(grown(bounds, -_WAYPOINT_GAP_M) - grown(core, by_m + _WAYPOINT_GAP_M))
        ours = shapely.contains(open_air, _ORIGIN)
        if not ours.any():
            raise DroneTankError(self._why_no_launch())
        return air[shapely.contains(air, _ORIGIN)][0], open_air[ours][0], open_air[~ours]

    def _smoothed(self, closed: Shape) -> tuple[Shape, float]:
        """One shape with fewer corners, and how far its outline may be off. Ragged outlines are smoothed more."""
        smoothing_m = min(1.0, 0.1 * self._margin_m)
        if corner_count(closed) <= _MOST_CORNERS:
            return shapely.simplify(shapely.union_all(closed), smoothing_m), smoothing_m
        spare_m = shapely.distance(closed, _ORIGIN).min() - self._margin_m - _WAYPOINT_GAP_M
        most_m = min(self._margin_m, spare_m / 3)  # or the launch point would end up inside the margin
        simple = shapely.simplify(closed, smoothing_m)
        while corner_count(simple) > max(_MOST_CORNERS, 8 * len(closed)) and 2 * smoothing_m <= most_m:
            smoothing_m *= 2
            simple = shapely.simplify(closed, smoothing_m)
        return shapely.geometrycollections(simple), smoothing_m

    def _why_no_launch(self) -> str:
        margin = f"within the {self._margin_m:g} m margin of"
        away_m = shapely.distance(self._outlines, _ORIGIN)
        if self._keep_in is not None:
            if not self._keep_in.contains(_ORIGIN):
                return f"{self._launch_point} is outside the keep-in area. {_ANOTHER_HOME}, or draw the area round it."
            if self._keep_in.boundary.distance(_ORIGIN) < away_m.min(initial=math.inf):
                return f"{self._launch_point} is {margin} the keep-in area's edge. {_ANOTHER_HOME}, further in."
        name = self.zones[away_m.argmin()][0]
        return (
            f"{self._launch_point} is {margin if away_m.min() else 'inside'} the no-fly zone {name}. "
            f'{_ANOTHER_HOME}. If you have permission to fly in that zone, pass --allow-zone "{name}".'
        )

    def nearest_open(self, xy: Floats) -> Floats:
        """For each point, the nearest that the drone can get to.

        A sensor on a power line is as near to either side. It gets the side that is quicker to reach from its
        neighbour, or the route would go round the end of the line from one sensor to the next.
        """
        if not self.is_limited:
            return xy.copy()
        spots = self._nearest(xy)
        opposite = self._nearest(2 * xy - spots)
        gap_m, other_gap_m, apart_m = (np.hypot(*step.T) for step in (spots - xy, opposite - xy, opposite - spots))
        either = np.flatnonzero((apart_m > gap_m + 1) & (other_gap_m < 1.5 * gap_m + _WAYPOINT_GAP_M))
        settled = np.zeros((1, 2))
        for i in either[np.argsort(np.hypot(*xy[either].T))]:
            neighbour = settled[np.hypot(*(settled - xy[i]).T).argmin()]
            if self._ways.way_m(neighbour, opposite[i]) + _WORTH_M < self._ways.way_m(neighbour, spots[i]):
                spots[i] = opposite[i]
            settled = np.vstack([settled, spots[i]])
        return spots

    def _nearest(self, xy: Floats) -> Floats:
        return np.ascontiguousarray(shapely.get_coordinates(shapely.shortest_line(self._open, shapely.points(xy)))[::2])

    @cached_property
    def _ways(self) -> Detours:
        return Detours(self._air, self._open)

    def with_detours(self, waypoints: Floats) -> Floats:
        """The waypoints, and the shortest way around on each leg that needs one."""
        if not self.is_limited:
            return waypoints
        rows, lengths_m = points(waypoints[:1]), self._ways.lengths_m(waypoints[:-1, :2], waypoints[1:, :2])
        for (start, end), length_m in zip(pairwise(points(waypoints)), lengths_m, strict=True):
            if math.isinf(length_m):
                if (key := (start.x, start.y, end.x, end.y)) not in self._detours:
                    self._detours[key] = self._ways.way(np.array(key[:2]), np.array(key[2:]))
                rows += [start._replace(x=x, y=y, hold_s=0.0) for x, y in self._detours[key]]
            rows.append(end)
        return as_route(rows)

    def breach(self, track_xy: Floats) -> str | None:
        """What is wrong with a track, judged without the margins; None if it stays where it may."""
        remedy = "Raise no_fly_margin_m under [flight]."
        if entered := self.entered_by(track_xy):
            return f"The route would cut into the no-fly zone {entered[0]}. {remedy}"
        if self._keep_in is not None and not self._keep_in.covers(shapely.linestrings(track_xy)):
            return f"The route would leave the keep-in area. {remedy}"
        furthest_m = np.hypot(*track_xy.T).max()
        if self._max_distance_m is not None and furthest_m > self._max_distance_m:
            return (
                f"The route would go {furthest_m:.0f} m from the launch point, and the limit is "
                f"{self._max_distance_m:g} m. Raise --max-distance, or move --home."
            )
        return None

    def entered_by(self, track_xy: Floats) -> list[str]:
        """The zones themselves, without their margin, that a track touches."""
        return self._touched(shapely.linestrings([track_xy]))

    def crossed_on_return(self, track_xy: Floats) -> list[str]:
        """The zones that a straight way home from anywhere on a track would cross."""
        return self._touched(_ways_home(track_xy)) if self.zones else []

    def leaves_keep_in_on_return(self, track_xy: Floats) -> bool:
        """Whether a straight way home from anywhere on a track would leave the keep-in area."""
        if self._keep_in is None:
            return False
        shapely.prepare(self._keep_in)
        return not shapely.covers(self._keep_in, _ways_home(track_xy)).all()

    def _touched(self, lines: Shape) -> list[str]:
        touched = np.unique(shapely.STRtree(lines).query(self._outlines, predicate="intersects")[0])
        return list(dict.fromkeys(self.zones[i][0] for i in touched.tolist()))


def _ways_home(track_xy: Floats) -> Shape:
    return shapely.linestrings(np.stack([track_xy, np.zeros_like(track_xy)], axis=1))


def _circle(max_distance_m: float) -> Shape:
    """A polygon inside the limit, whose sides cut off about a metre."""
    radius_m = max_distance_m - min(_CIRCLE_MARGIN_M, max_distance_m / 4)
    return shapely.buffer(_ORIGIN, radius_m, quad_segs=int(np.clip(0.6 * math.sqrt(radius_m), 6, 48)))
