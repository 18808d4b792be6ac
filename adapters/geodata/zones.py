"""Reads no-fly zones. Nothing in their file is skipped: a zone left out would be flown through."""

from pathlib import Path

import numpy as np
import shapely

from dronetank.adapters.geodata.cells import Cells
from dronetank.adapters.geodata.columns import Columns
from dronetank.adapters.geodata.formats.detect import read_layers
from dronetank.adapters.geodata.layer import LINE, POINT, POLYGON, Feature, Geometry, Layer, shown
from dronetank.adapters.geodata.positions import locate
from dronetank.mission.errors import InputError
from dronetank.mission.frame import Floats, LocalFrame
from dronetank.mission.site import Zone

MAX_CORNERS = 100_000
_LONGEST_EDGE_DEG = 0.03  # an edge this long in degrees bows under 0.2 m from the straight line
_POLAR_DEG = 89.0


def read_zones(path: str | Path, *, crs: str | None = None) -> list[Zone]:
    """The polygons and closed lines of a file, with their holes filled."""
    columns = Columns()
    zones: list[Zone] = []
    for stored in read_layers(path, columns):
        layer = locate(stored, columns, crs)
        cells = Cells(layer, columns)
        for feature, ring in _rings(layer):
            name = cells.label(feature) or f"zone {len(zones) + 1}"
            lon_lat = shapely.get_coordinates(ring)
            lon_lat = lon_lat if layer.crs else _along_degrees(lon_lat)
            zones += [Zone(name, corners) for corners in _outlines(layer, feature, lon_lat)]
    if not zones:
        raise InputError(f"{path}: no no-fly zones. Draw each as a polygon.")
    if sum(len(zone.corners) for zone in zones) > MAX_CORNERS:
        raise InputError(f"{path}: more than {MAX_CORNERS:,} corners. Keep only the zones near the site.")
    return zones


def _rings(layer: Layer) -> list[tuple[Feature, Geometry]]:
    if layer.links:
        raise InputError(
            f"{layer.source}: links to {shown(layer.links[0])}, and links are never followed. "
            "Save the zones themselves in the file."
        )
    rings = [(feature, polygon.exterior) for feature, polygon in layer.parts(POLYGON)]
    for feature, line in layer.parts(LINE):
        if not line.is_closed:
            raise layer.error(feature, "an open line is not a zone. Draw a polygon round it, or remove it.")
        rings.append((feature, line))
    outlined = {feature.place for feature, _ in rings}  # a point beside an outline is only its label
    for feature, _ in layer.parts(POINT):
        if feature.place not in outlined:
            raise layer.error(feature, "a point is not a zone. Draw a polygon round it, or remove it.")
    for feature in layer.features:
        if feature.place not in outlined:
            raise layer.error(feature, "this zone has no outline. Draw it, or remove it.")
    return rings


def _along_degrees(lon_lat: Floats) -> Floats:
    """Add corners to long edges, which a file in degrees draws along parallels and not straight."""
    steps = np.diff(lon_lat, axis=0)
    steps[:, 0] = (steps[:, 0] + 180) % 360 - 180  # the short way over the date line
    pieces = np.ceil(np.abs(steps[:, 0]) / _LONGEST_EDGE_DEG).astype(int).clip(1, 1000)
    if pieces.max() == 1 or np.abs(lon_lat[:, 1]).max() > _POLAR_DEG:
        return lon_lat
    edges = zip(lon_lat[:-1], steps, pieces, strict=True)
    dense = np.concatenate([start + np.outer(np.arange(n) / n, step) for start, step, n in edges])
    dense[:, 0] -= 360 * np.round(dense[:, 0] / 360)
    return np.vstack([dense, dense[:1]])


def _outlines(layer: Layer, feature: Feature, lon_lat: Floats) -> list[tuple[tuple[float, float], ...]]:
    lon, lat = lon_lat[:-1][np.diff(lon_lat, axis=0).any(axis=1)].T
    if len(lat) < 3:
        raise layer.error(feature, "a zone needs three corners. Draw it again.")
    frame = LocalFrame(lat[0], lon[0])
    polygon = shapely.Polygon(frame.to_xy(lat, lon))
    if polygon.is_valid and polygon.area > 0.01:
        return [tuple(zip(lat.tolist(), lon.tolist(), strict=True))]
    # A kink from digitising can be mended. A bow tie cannot: its corners are in the wrong order.
    mended = shapely.make_valid(polygon, method="structure", keep_collapsed=False)
    if mended.area <= 0.01 or abs(mended.area - polygon.area) > 0.01 * mended.area:
        raise layer.error(feature, "its outline crosses itself or has no area. Draw it again.")
    rings = (frame.to_degrees(part.exterior.coords[:-1]) for part in shapely.get_parts(mended))
    return [tuple(zip(lats.tolist(), lons.tolist(), strict=True)) for lats, lons in rings]
