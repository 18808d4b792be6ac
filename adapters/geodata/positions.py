"""Gives each feature of a layer its geometry in WGS 84 longitude and latitude, or says why it cannot."""

from dataclasses import replace

import numpy as np
import shapely
from pyproj import CRS, Transformer
from pyproj.exceptions import ProjError
from shapely.errors import ShapelyError

from dronetank.adapters.geodata import projections
from dronetank.adapters.geodata.cells import Cells
from dronetank.adapters.geodata.columns import Columns
from dronetank.adapters.geodata.layer import MAX_NESTING, Feature, Geometry, Layer, shown
from dronetank.adapters.geodata.projections import WGS84
from dronetank.mission.frame import Floats

_AREA_MARGIN_DEG = 6.0  # countries stretch one UTM zone over its neighbours
_ROUGH_DATUM_M = 3.0


def locate(layer: Layer, columns: Columns, crs: str | None) -> Layer:
    """The layer in degrees, with `crs` set only if it was projected. `--crs` serves files that state none."""
    given = projections.parse_crs(crs, "--crs") if crs else None
    shapes = _geometries(layer, columns, given)
    xy, owners = shapely.get_coordinates(shapes, return_index=True)
    if not len(xy):
        return replace(layer, crs=None)
    rows = [layer.features[i] for i in owners]
    if (bad := np.flatnonzero(~np.isfinite(xy).all(axis=1))).size:
        raise layer.error(rows[bad[0]], "a coordinate is not a finite number. Correct it.")
    if np.nan_to_num(shapely.get_coordinates(shapes, include_z=True)[:, 2]).any():
        layer.notes.append("its third coordinate is ignored. Give the antenna's height above ground as height_m.")
    system = _system(layer, rows, xy, given)
    if system.is_geographic:
        _check_degrees(layer, rows, xy)
    lon_lat = xy if system.equals(WGS84, ignore_axis_order=True) else _convert(layer, rows, xy, system)
    lon_lat[:, 0] -= 360 * (lon_lat[:, 0] > 180)
    shapes = shapely.set_coordinates(shapely.force_2d(shapes), lon_lat)
    features = [Feature(f.place, f.properties, shape) for f, shape in zip(layer.features, shapes, strict=True)]
    return replace(layer, features=features, crs=system.name if system.is_projected else None)


def _geometries(layer: Layer, columns: Columns, given: CRS | None) -> Geometry:
    """Each feature's own geometry; in a layer with none, or if the user says so, that of its columns."""
    shapes = layer.geometries()
    chosen = columns.given.keys() & {"lat", "lon", "x", "y", "wkt"}
    if not chosen and not shapely.is_missing(shapes).all():
        return shapes
    cells = Cells(layer, columns)
    ways = [way for way in (("lon", "lat"), ("x", "y"), ("wkt",)) if cells.found.keys() >= set(way)]
    if not ways:
        return shapes
    way = next((way for way in ways if chosen & set(way)), ways[0])
    if way == ("wkt",):
        return np.array([_from_wkt(cells, feature) for feature in layer.features], dtype=object)
    if way == ("x", "y") and not given:
        layer.notes.append("x and y are read as longitude and latitude. If they are not, pass --crs.")
    pairs = np.array([_from_pair(cells, feature, *way) for feature in layer.features])
    placed = ~np.isnan(pairs[:, 0])
    shapes = np.full(len(pairs), None, dtype=object)
    shapes[placed] = shapely.points(pairs[placed])
    return shapes


def _from_pair(cells: Cells, feature: Feature, x_name: str, y_name: str) -> tuple[float, float]:
    x = cells.number(feature, x_name, "lon" if x_name == "lon" else None)
    y = cells.number(feature, y_name, "lat" if y_name == "lat" else None)
    if x is None and y is None:
        return np.nan, np.nan
    if x is None or y is None:
        raise cells.layer.error(feature, f"{x_name if x is None else y_name} is empty. Fill it in.")
    return x, y


def _from_wkt(cells: Cells, feature: Feature) -> Geometry | None:
    text = cells.raw(feature, "wkt")
    problem = f"{shown(text)} is not WKT such as POINT (145.41 -34.45). Correct it."
    if str(text).upper().count("COLLECTION") > MAX_NESTING:
        raise cells.layer.error(feature, problem)
    try:
        return None if text is None else shapely.from_wkt(str(text))
    except (ShapelyError, NotImplementedError) as error:
        raise cells.layer.error(feature, problem) from error


def _system(layer: Layer, rows: list[Feature], xy: Floats, given: CRS | None) -> CRS:
    stated = projections.parse_crs(layer.crs, layer.source) if layer.crs else None
    small = bool((np.abs(xy) <= 360).all())
    # No site is under 2 m across, and next to a projection's origin as well.
    like_degrees = small and np.ptp(xy[:, 1]) < 2 and min(np.ptp(xy[:, 0]), np.ptp(xy[:, 0] % 360)) < 5
    if stated and (stated.is_projected or small or not given):
        if stated.is_projected and like_degrees and xy.any():
            raise layer.error(
                rows[0], f"{_pair(xy[0])} looks like degrees, but the file says {stated.name}. Correct its CRS."
            )
        if given and not given.equals(stated, ignore_axis_order=True):
            layer.notes.append(f"it states its coordinate system, {stated.name}, so --crs is not used for it.")
        return stated
    if given and given.is_projected and (like_degrees or (small and _in_degree_area(given, xy))):
        layer.notes.append("its coordinates are degrees, so they are read as WGS 84 and --crs is not used.")
        return WGS84
    return given or WGS84


def _in_degree_area(crs: CRS, xy: Floats) -> bool:
    return crs.area_of_use is not None and bool(projections.covers(crs, xy, _AREA_MARGIN_DEG).all())


def _check_degrees(layer: Layer, rows: list[Feature], xy: Floats) -> None:
    lon, lat = xy.T
    wrong = np.flatnonzero((np.abs(lat) > 90) | (lon < -180) | (lon > 360))
    if not wrong.size:
        return
    i = wrong[0]
    if abs(lon[i]) <= 90 and abs(lat[i]) <= 180:
        problem = f"latitude {lat[i]:.10g} is impossible, so latitude and longitude look swapped. Swap them."
    elif wrong.size > len(xy) / 2:
        problem = (
            f"{_pair(xy[i])} is not in degrees. If the file is projected, "
            "name its coordinate system with --crs, such as --crs EPSG:32755."
        )
    else:
        problem = (
            f"latitude {lat[i]:.10g}, longitude {lon[i]:.10g} is not on the Earth. "
            "Correct it, or remove it if it is a total."
        )
    raise layer.error(rows[i], problem)


def _convert(layer: Layer, rows: list[Feature], xy: Floats, system: CRS) -> Floats:
    with projections.offline():
        transformer = projections.transformer(layer.source, system, WGS84)
        lon_lat = np.column_stack(transformer.transform(*xy.T.tolist()))
        outside = np.flatnonzero(~projections.covers(system, lon_lat, _AREA_MARGIN_DEG))
        if outside.size:
            raise layer.error(
                rows[outside[0]],
                f"{_pair(xy[outside[0]])} is outside the area of {system.name}. "
                "Check the coordinate system, and whether x and y are swapped.",
            )
        used = transformer if transformer.accuracy >= 0 else _last_used(transformer)
    if used.accuracy > _ROUGH_DATUM_M or "ballpark" in used.description.lower():
        error = f"{used.accuracy:.0f} m" if used.accuracy > 0 else "an unknown distance"
        layer.notes.append(
            f"converting from {system.name} may shift positions by {error}. Check them, or export in WGS 84."
        )
    return lon_lat


def _last_used(transformer: Transformer) -> Transformer:
    """Where PROJ knows several conversions it picks one for each point."""
    try:
        return transformer.get_last_used_operation()
    except ProjError:
        return transformer


def _pair(xy: Floats) -> str:
    return f"({xy[0]:.10g}, {xy[1]:.10g})"
