"""Cuts wide zones to the site's surroundings while in degrees. No flat map holds them whole."""

import math
from typing import NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray
from shapely.affinity import translate

from dronetank.adapters.geodata.layer import POLYGON, Geometry
from dronetank.adapters.geodata.zones import shapes
from dronetank.mission.frame import Floats
from dronetank.mission.physics.outlines import polygons_in

_WIDE_DEG = 2.0  # the site's frame is true to a few metres over this much
_LOCAL_DEG = 5.0  # a zone over the date line that is narrower is not a band round the world

BOTH_WAYS, SHORT_WAY, CROSSED, BROKEN = "both ways", "short way", "crossed", "broken"


class Cut(NamedTuple):
    shape: Geometry  # in degrees; it may be empty
    remark: str | None = None  # one of the four above, if the shape was in doubt


def are_wide(drawn: Geometry) -> NDArray[np.bool_]:
    """Right at a pole, a small zone spans many degrees."""
    west, south, east, north = shapely.bounds(drawn).T
    is_polar = (south > shapes.POLAR_DEG) | (north < -shapes.POLAR_DEG)
    return np.asarray((np.maximum(east - west, north - south) > _WIDE_DEG) & ~is_polar)


def cut(shape: Geometry, window: Geometry, keep_in: bool) -> Cut:
    """The part of a polygon or a line in the window, which is a box round the site.

    An edge that spans over 180 degrees may go either way round the world. A no-fly zone is then
    closed both ways, unless the short way makes a small zone. A keep-in area goes round the site.
    """
    if shapely.get_dimensions(shape) != POLYGON:
        return Cut(_within(shapely.LineString(_unwrapped(shapely.get_coordinates(shape))), window))
    outer, *inner = (shapely.get_coordinates(ring) for ring in shapely.get_rings(shape))
    holes = shapely.union_all([_within(_hole(ring), window) for ring in inner])
    readings = [shapely.Polygon(outer)]
    if (short := _short_way(outer)) is not None:
        readings = _possible(short, readings[0], inner)
    areas = [_mended(reading) for reading in readings]
    parts = [_within(area, window) for area, _ in areas]
    remark = next((remark for _, remark in areas if remark), None)
    if len(parts) == 2 and keep_in:
        parts = [min(parts, key=lambda part: not part.intersects(window.centroid))]
    elif len(parts) == 2 and _is_local(readings[0]):
        is_elsewhere = parts[0].is_empty and not parts[1].is_empty
        remark = SHORT_WAY if is_elsewhere else remark
        parts = parts[:1]
    elif len(parts) == 2:
        remark = remark or BOTH_WAYS
    return Cut(shapely.MultiPolygon(list(polygons_in(shapely.union_all(parts) - holes))), remark)


def _unwrapped(lon_lat: Floats) -> Floats:
    """In whole turns, so that a ring still ends exactly where it began."""
    lon, lat = lon_lat.T
    turns = np.round((np.unwrap(lon, period=360) - lon) / 360)
    return np.column_stack([lon + 360 * turns, lat])


def _short_way(ring: Floats) -> Geometry | None:
    """With each edge the short way round; None if that is how it is drawn."""
    steps_deg = np.abs(np.diff(ring[:, 0]))
    is_along_pole = np.abs(ring[1:, 1] + ring[:-1, 1]) == 180
    if not ((steps_deg > 180) & ~is_along_pole).any():
        return None
    corners = _unwrapped(ring)
    if abs(corners[-1, 0] - corners[0, 0]) > 180:  # it goes round a pole
        pole_deg = math.copysign(90, corners[:, 1].mean())
        corners = np.vstack([corners, [corners[-1, 0], pole_deg], [corners[0, 0], pole_deg]])
    return shapely.Polygon(corners)


def _possible(short: Geometry, as_drawn: Geometry, holes: list[Floats]) -> list[Geometry]:
    """Over the date line a zone often crosses itself as drawn. The world has no short way."""
    if not short.convex_hull.area:
        return [as_drawn]
    sound = [short] if short.is_valid and not as_drawn.is_valid else [short, as_drawn]
    corners = [shapely.MultiPoint(hole[0] + [[-360, 0], [0, 0], [360, 0]]) for hole in holes]
    return [one for one in sound if shapely.intersects(one, corners).all()] or sound


def _is_local(short: Geometry) -> bool:
    """A tall sliver along the date line is what a band round the world leaves open."""
    west, south, east, north = short.bounds
    return bool(east - west < _LOCAL_DEG and north - south <= max(1.0, 3 * (east - west)))


def _hole(ring: Floats) -> Geometry:
    """What is open whichever way round it goes."""
    readings = [shapely.Polygon(ring)]
    if (short := _short_way(ring)) is not None:
        readings = [short] if _is_local(short) else _possible(short, readings[0], [])
    if len(readings) > 1:
        return shapely.Polygon()
    return shapely.make_valid(readings[0], method="structure")


def _mended(polygon: Geometry) -> tuple[Geometry, str | None]:
    if polygon.is_valid:
        return polygon, None
    whole = shapes.mended(polygon)
    return (polygon.convex_hull, BROKEN) if whole is None else (whole, CROSSED)


def _within(shape: Geometry, window: Geometry) -> Geometry:
    """Longitudes are the same every 360 degrees."""
    turns = (translate(shape, 360 * turn) & window for turn in range(-2, 3))
    return shapely.union_all(list(turns))
