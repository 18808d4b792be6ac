"""Gives each feature of a layer its geometry in WGS 84 longitude and latitude, or says why it cannot."""

import re
from dataclasses import replace

import numpy as np
import shapely
from pyproj import CRS, Transformer
from pyproj.exceptions import ProjError

from dronetank.adapters.geodata import projections
from dronetank.adapters.geodata.columns import doubts, headings, places
from dronetank.adapters.geodata.columns.cells import Cells
from dronetank.adapters.geodata.columns.names import Columns
from dronetank.adapters.geodata.layer import POLYGON, Feature, Geometry, Layer, dense, shown
from dronetank.adapters.geodata.projections import WGS84
from dronetank.mission import frame
from dronetank.mission.errors import InputError
from dronetank.mission.frame import Floats

_AREA_MARGIN_DEG = 6.0  # countries stretch one UTM zone over its neighbours
_WIDE_M = (100_000.0, 1e8)  # the second is more than the Earth
_LONGEST_EDGE_M = 3000.0  # which bows by under a metre in another projection
_ROUGH_DATUM_M = 3.0
_SAME_PLACE_M = 30.0  # a second of arc, for rounding


def locate(layer: Layer, columns: Columns, crs: str | None, of_zones: bool = False) -> Layer:
    """The layer in degrees, with `crs` set only if it was projected. `--crs` serves files that state none.

    Features keep their own geometry; in a layer with none, or if the user says so, it comes from the columns.
    """
    given = projections.parse_crs(crs, "--crs") if crs else None
    cells, own = Cells(layer, columns), layer.geometries()
    ways = places.ways(cells)
    if of_zones:  # beside an outline, a latitude and a longitude are only its middle
        ways = sorted(ways, key=lambda way: not places.holds_wkt(cells, way))[:1]
    if ways and (columns.given.keys() & set(ways[0]) or shapely.is_missing(own).all()):
        shapes, projection = _from_columns(cells, ways.pop(0), given)
        layer.notes.extend(doubts.on_positions(cells))
    else:
        shapes, projection = _in_degrees(layer, own, [layer.crs] * len(own), given)
    if not of_zones and not any(columns.given.keys() & set(way) for way in places.ways(cells)):
        layer.notes.extend(note for way in ways for note in _disagreement(cells, way, shapes, given))
    features = [replace(feature, geometry=shape) for feature, shape in zip(layer.features, shapes, strict=True)]
    return replace(layer, features=features, crs=projection)


def _from_columns(cells: Cells, way: places.Way, given: CRS | None) -> tuple[Geometry, str | None]:
    layer, shapes = cells.layer, places.geometries(cells, way)
    is_small = bool((np.abs(shapely.get_coordinates(shapes)) <= 360).all())
    said = places.systems(cells, way, shapes, has_crs_flag=given is not None)
    # A datum alone says nothing of a projection, and a projection nothing of columns in degrees.
    stated: dict[str | None, str | None] = {None: layer.crs}
    for name in set(filter(None, said)):
        system = projections.parse_crs(name, layer.source)
        stated[name] = name if system.is_geographic == is_small else layer.crs
        if system.is_geographic and not is_small and given and not projections.share_ellipsoid(system, given):
            layer.notes.append(f"it names the datum {system.name}, but --crs is {given.name}. Check --crs.")
    if way == places.GRID:
        if is_small and not given and not any(said):
            if any(headings.unit_m(cells.found[axis][0]) for axis in way):
                raise layer.error(layer.features[0], "x and y are lengths. Name their coordinate system with --crs.")
            layer.notes.append("x and y are read as longitude and latitude. If they are not, pass --crs.")
        if given and given.is_projected and not is_small and not any(stated.values()):
            _check_grid(cells, given)
    return _in_degrees(layer, shapes, [stated[name] for name in said], given)


def _check_grid(cells: Cells, given: CRS) -> None:
    """`--crs` must fit the unit and the UTM zone that the table names."""
    layer, heading = cells.layer, cells.found["x"][0]
    unit_m = headings.unit_m(heading)
    if unit_m and abs(unit_m - given.axis_info[0].unit_conversion_factor) > 0.01:
        raise InputError(
            f"{layer.source}: the column {shown(heading)} is not in the unit of {given.name}, which is the "
            f"{given.axis_info[0].unit_name}. Pass the --crs that has the column's unit."
        )
    ours = re.search(r"zone (\d+)([NS]?)", given.name) if re.search("UTM|MGA", given.name) else None
    for feature in layer.features if ours else ():
        theirs = re.fullmatch(r"(\d{1,2}) ?([A-Z]?)", cells.label(feature, "utm_zone").upper())
        if not ours or not theirs:
            continue
        is_south = theirs[2] < "N" if theirs[2] not in ("", "S") else None  # S is also a band in the north
        if int(theirs[1]) != int(ours[1]) or (ours[2] and is_south not in (None, ours[2] == "S")):
            raise layer.error(
                feature,
                f"its zone is {theirs[0]}, but --crs is {given.name}. Pass the --crs of that zone, or give each "
                "row's code in a column epsg. If the column is no UTM zone, pass --column utm_zone=none.",
            )


def _disagreement(cells: Cells, way: places.Way, shapes: Geometry, given: CRS | None) -> list[str]:
    """A note if columns that are not used put a point somewhere else."""
    is_point = shapely.get_type_id(shapes) == shapely.GeometryType.POINT
    if not is_point.any():
        return []
    try:
        others, _ = _from_columns(Cells(replace(cells.layer, notes=[], crs=None), cells.columns), way, given)
    except InputError:  # then they are no position that could be used instead
        return []
    both = is_point & (shapely.get_num_coordinates(shapes) == 1) & (shapely.get_num_coordinates(others) == 1)
    ends = np.hstack([shapely.get_coordinates(shapes[both]), shapely.get_coordinates(others[both])])
    apart_m = np.array(frame.WGS84.inv(*ends.T.tolist())[2])
    if not (apart_m > _SAME_PLACE_M).any():
        return []
    place = cells.layer.features[np.flatnonzero(both)[apart_m.argmax()]].place
    columns = {ours: cells.found[ours][0] for ours in way}
    flags = " ".join(f'--column "{ours}={theirs}"' for ours, theirs in columns.items())
    return [
        f"{place} is {apart_m.max():,.0f} m from the place under {' and '.join(map(shown, columns.values()))}, "
        f"which is not used. To use that instead, pass {flags}."
    ]


def _in_degrees(
    layer: Layer, shapes: Geometry, stated: list[str | None], given: CRS | None
) -> tuple[Geometry, str | None]:
    """The shapes, each from the system stated for it; and the name of their projection, if they had one."""
    shapes = _with_short_edges(shapes)
    xy, owners = shapely.get_coordinates(shapes, return_index=True)
    is_area = (shapely.get_dimensions(shapes) == POLYGON)[owners]  # it may run past the date line
    if (bad := np.flatnonzero(~np.isfinite(xy).all(axis=1))).size:
        raise layer.error(layer.features[owners[bad[0]]], "a coordinate is not a finite number. Correct it.")
    projection = None
    for name in dict.fromkeys(stated):
        ours = np.array([one == name for one in stated])[owners]
        if not ours.any():
            continue
        rows = [layer.features[i] for i in owners[ours].tolist()]
        system = _system(replace(layer, crs=name), rows, xy[ours], given)
        if system.is_geographic:
            _check_degrees(layer, rows, xy[ours], np.where(is_area[ours], -360, -180))
        if not system.equals(WGS84, ignore_axis_order=True):
            xy[ours] = _convert(layer, rows, xy[ours], system)
        projection = system.name if system.is_projected else projection
    xy[:, 0] -= 360 * ((xy[:, 0] > 180) & ~is_area)
    return shapely.set_coordinates(shapely.force_2d(shapes), xy), projection


def _with_short_edges(shapes: Geometry) -> Geometry:
    """The edge of a wide area is straight only in its own projection."""
    west, south, east, north = shapely.bounds(shapes).T
    with np.errstate(invalid="ignore"):  # coordinates that are not finite get their own message
        size = np.maximum(east - west, north - south)
    is_wide = (size > _WIDE_M[0]) & (size < _WIDE_M[1])
    is_wide &= shapely.get_dimensions(shapes) == POLYGON
    shapes = shapes.copy()
    for i in np.flatnonzero(is_wide & (np.abs([west, east]).min(axis=0) > 360)).tolist():
        shapes[i] = dense(shapes[i], _LONGEST_EDGE_M)
    return shapes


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


def _check_degrees(layer: Layer, rows: list[Feature], xy: Floats, least_lon: Floats) -> None:
    lon, lat = xy.T
    wrong = np.flatnonzero((np.abs(lat) > 90) | (lon < least_lon) | (lon > 360))
    if not wrong.size:
        return
    i = wrong[0]
    if abs(lon[i]) <= 90 and abs(lat[i]) <= 180:
        problem = f"latitude {lat[i]:.10g} is impossible, so latitude and longitude look swapped. Swap them."
    elif wrong.size > len(xy) / 2:
        problem = (
            f"{_pair(xy[i])} is not in degrees. If the file is projected, "
            "name its coordinate system with --crs, such as --crs EPSG:32755. "
            "If these are degrees and minutes run together, write them apart, as in 34 26 57.5."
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
