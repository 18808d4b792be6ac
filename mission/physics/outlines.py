"""Zones as shapes in a local frame, and back."""

from collections.abc import Sequence
from itertools import chain
from typing import Any

import numpy as np
import shapely

from dronetank.mission.frame import Floats, LocalFrame
from dronetank.mission.site import Zone

Shape = Any  # a shapely geometry, or an array of them; shapely has no type hints


def corners_of(zones: Sequence[Zone]) -> Floats:
    """Rows of latitude and longitude, one zone after the other."""
    corners = chain.from_iterable(zone.corners for zone in zones)
    return np.fromiter(chain.from_iterable(corners), float).reshape(-1, 2)


def outlines_of(zones: Sequence[Zone], frame: LocalFrame) -> Shape:
    """An array with a valid shape for each zone."""
    if not zones:
        return np.empty(0, dtype=object)
    lat, lon = corners_of(zones).T
    owners = np.repeat(np.arange(len(zones)), [len(zone.corners) for zone in zones])
    outlines = shapely.polygons(shapely.linearrings(frame.to_xy(lat, lon), indices=owners))
    crossed = ~shapely.is_valid(outlines)
    outlines[crossed] = shapely.make_valid(outlines[crossed])
    return outlines


def zones_of(names: Sequence[str], polygons: Shape, frame: LocalFrame) -> list[Zone]:
    """The outer ring of each polygon."""
    xy, owners = shapely.get_coordinates(shapely.get_exterior_ring(polygons), return_index=True)
    corners = list(zip(*(axis.round(9).tolist() for axis in frame.to_degrees(xy)), strict=True))
    starts = np.searchsorted(owners, np.arange(len(names) + 1)).tolist()
    return [Zone(name, tuple(corners[starts[i] : starts[i + 1] - 1])) for i, name in enumerate(names)]


def polygons_in(shape: Shape) -> Shape:
    """An array of the single polygons in a shape, without the points and lines that cutting it may leave."""
    parts = shapely.get_parts(shapely.get_parts(shape))
    return parts[shapely.area(parts) > 0]


def grown(shape: Shape, by_m: float) -> Shape:
    """At least this much larger all round, or smaller if it is negative, with few corners."""
    return shapely.buffer(shape, by_m, cap_style="square", join_style="mitre", mitre_limit=1.5)


def corner_count(shape: Shape) -> int:
    return int(np.sum(shapely.get_num_coordinates(shape)))
