"""Turns what a file draws into plain polygons in metres: without circles, points, lines, kinks or holes."""

import math

import numpy as np
import shapely

from dronetank.adapters.geodata.layer import Geometry, dense
from dronetank.mission.frame import Floats, LocalFrame
from dronetank.mission.physics.outlines import grown, polygons_in

_OBSTACLE_M = 0.25  # how far a point or a line reaches; the plan's margin comes on top
_LONGEST_EDGE_DEG = 0.03  # an edge this long in degrees bows under 0.2 m from the straight line
POLAR_DEG = 89.0
_STRAIGHT_M = 0.05  # a corner that bends an edge by less only fills the fence
_LEAST_AREA_M2 = 0.01
_CIRCLE_ERROR_M = 1.5
_FEW_CORNERS = 20


def in_metres(shapes: Geometry, frame: LocalFrame, drawn_in_degrees: bool) -> Geometry:
    """An array of shapes in the frame. A file in degrees draws its long edges along parallels, and not straight."""
    west, south, east, north = shapely.bounds(shapes).T
    shapes = shapes.copy()
    is_long = (east - west > _LONGEST_EDGE_DEG) & (np.maximum(north, -south) < POLAR_DEG)
    for i in np.flatnonzero(is_long & drawn_in_degrees).tolist():
        shapes[i] = dense(shapes[i], _LONGEST_EDGE_DEG)
    return _projected(shapes, frame)


def cut_in_metres(cut: Geometry, frame: LocalFrame) -> Geometry:
    """What `wide.cut` left, in the frame. Round a pole it meets itself, and is joined there."""
    flat = _projected(dense(cut, _LONGEST_EDGE_DEG), frame)
    whole = shapely.make_valid(flat, method="structure", keep_collapsed=False)
    return shapely.simplify(whole, _STRAIGHT_M)


def _projected(shapes: Geometry, frame: LocalFrame) -> Geometry:
    return shapely.transform(shapes, lambda lon_lat: frame.to_xy(lon_lat[:, 1], lon_lat[:, 0]))


def circle(lon_lat: Floats, radius_m: float, frame: LocalFrame, inside: bool) -> Geometry:
    """A polygon just outside the circle, or just inside it, with as few corners as a fence would want."""
    sides = int(np.clip(math.pi * math.sqrt(radius_m / (2 * _CIRCLE_ERROR_M)) + 1, 8, 720))
    angles = 2 * np.pi * np.arange(sides) / sides
    corner_m = radius_m if inside else radius_m / math.cos(math.pi / sides)
    xy = corner_m * np.column_stack([np.sin(angles), np.cos(angles)])
    return shapely.Polygon(frame.to_xy(*LocalFrame(lon_lat[1], lon_lat[0]).to_degrees(xy)))


def obstacle(shape: Geometry, radius_m: float = _OBSTACLE_M) -> Geometry:
    """An area round a point or a line, without the corners that a finely drawn line does not need."""
    return grown(shapely.simplify(shape, _OBSTACLE_M, preserve_topology=False), radius_m + _OBSTACLE_M)


def is_sound(polygons: Geometry) -> Geometry:
    return shapely.is_valid(polygons) & (shapely.area(polygons) > _LEAST_AREA_M2)


def is_flat(polygon: Geometry) -> bool:
    """As the wall of a zone that is drawn in three dimensions."""
    return bool(polygon.convex_hull.area <= max(_LEAST_AREA_M2, 0.1 * polygon.length))


def mended(polygon: Geometry) -> Geometry | None:
    """All that a crossed outline encloses. None for a bow tie of few corners, which are just in the wrong order."""
    outer = shapely.Polygon(polygon.exterior)
    whole = shapely.make_valid(outer, method="structure", keep_collapsed=False)
    is_bow_tie = len(outer.exterior.coords) <= _FEW_CORNERS and abs(whole.area - outer.area) > 0.01 * whole.area
    if whole.area <= _LEAST_AREA_M2 or is_bow_tie:
        return None
    return shapely.make_valid(polygon, method="structure", keep_collapsed=False)


def without_holes(polygon: Geometry) -> list[Geometry]:
    """Pieces that together cover the same ground, cut apart through the holes. A fence has no holes."""
    holes = [ring for ring in polygon.interiors if shapely.Polygon(ring).area > 1.0]
    if not holes:
        return [shapely.Polygon(polygon.exterior)]
    middles = sorted((ring.bounds[0] + ring.bounds[2]) / 2 for ring in holes)
    cut = middles[len(middles) // 2]
    west, south, east, north = polygon.bounds
    halves = shapely.box([west - 1, cut], south - 1, [cut, east + 1], north + 1)
    return [piece for part in polygons_in(shapely.intersection(polygon, halves)) for piece in without_holes(part)]
