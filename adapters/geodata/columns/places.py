"""Builds geometries from a table's columns, and finds the coordinate system that the table gives each row."""

import re

import numpy as np
import shapely
from shapely.errors import ShapelyError

from dronetank.adapters.geodata import values
from dronetank.adapters.geodata.columns import datums
from dronetank.adapters.geodata.columns.angles import Angles
from dronetank.adapters.geodata.columns.cells import Cells
from dronetank.adapters.geodata.columns.names import PAIRS
from dronetank.adapters.geodata.layer import MAX_NESTING, Feature, Geometry, shown

Way = tuple[str, ...]  # the properties that together give a position

DEGREES, GRID = ("lon", "lat"), ("x", "y")
_WAYS: tuple[Way, ...] = (DEGREES, GRID, ("wkt",), *((pair,) for pair in PAIRS))
_SRID = re.compile(r"\s*SRID\s*=\s*(\d+)\s*;", re.IGNORECASE)
_WKT = re.compile(r"\s*(SRID|(MULTI)?(POINT|LINESTRING|POLYGON)\b|0[01][0-9A-F]{40})", re.IGNORECASE)


def ways(cells: Cells) -> list[Way]:
    """The ways in which these columns give a position: first the user's choice, then the surest."""
    found = [way for way in _WAYS if cells.found.keys() >= set(way)]
    return sorted(found, key=lambda way: not cells.columns.given.keys() & set(way))


def holds_wkt(cells: Cells, way: Way) -> bool:
    return any(_WKT.match(str(cell)) for column in cells.found[way[0]] for cell in cells.filled(column))


def geometries(cells: Cells, way: Way) -> Geometry:
    """An array with each row's shape, or None, in the row's own coordinates."""
    features = cells.layer.features
    if len(way) == 1:
        return np.array([_from_one_cell(cells, feature, way[0]) for feature in features], dtype=object)
    if way == DEGREES:
        lon, lat = Angles(cells, "lon"), Angles(cells, "lat")
        pairs = [(lon.of(feature), lat.of(feature)) for feature in features]
    else:
        pairs = [(cells.number(feature, "x"), cells.number(feature, "y")) for feature in features]
    for feature, (x, y) in zip(features, pairs, strict=True):
        if (x is None) != (y is None):
            raise cells.layer.error(feature, f"{way[y is None]} is empty. Fill it in.")
    xy = np.array(pairs, dtype=float).reshape(-1, 2)
    return np.where(np.isnan(xy[:, 0]), None, shapely.points(np.nan_to_num(xy)))


def _from_one_cell(cells: Cells, feature: Feature, name: str) -> Geometry | None:
    if name == "position":  # of Location and Coordinates, one may be a town
        held = [feature.properties.get(column) for column in cells.found[name]]
        held = [cell for cell in held if not values.is_null(cell)]
        cell = next((cell for cell in held if values.pair(cell) or _WKT.match(str(cell))), held[0] if held else None)
    else:
        cell = cells.raw(feature, name)
    if cell is None:
        return None
    if name == "wkt" or _WKT.match(str(cell)):
        return _from_wkt(cells, feature, str(cell))
    try:
        return shapely.Point(_lon_lat(cells, cell, name))
    except ValueError as error:
        raise cells.layer.error(feature, f"{shown(cell)} {error}") from error


def _lon_lat(cells: Cells, cell: object, name: str) -> tuple[float, float]:
    halves = values.pair(cell)
    if not halves:
        raise ValueError(
            "is not a position such as -34.4493, 145.4160. Correct it, or name the columns that hold "
            "the position with --column lat=NAME --column lon=NAME."
        )
    readings = {}
    for order, (lat, lon) in {"lat_lon": halves, "lon_lat": halves[::-1]}.items():
        try:
            reading = values.degrees(lon, "lon"), values.degrees(lat, "lat")
        except ValueError:
            continue
        if abs(reading[1]) <= 90 or order == name:
            readings[order] = reading
    if not readings:
        raise ValueError("is not a latitude and a longitude. Give x and y a column each, and pass --crs.")
    if name in readings or len(readings) == 1:
        return readings.get(name) or next(iter(readings.values()))
    if values.GEOPOINT.fullmatch(str(cell)):
        return readings["lat_lon"]
    column = cells.found[name][0]
    if not isinstance(cell, str) or cell.lstrip().startswith("["):  # programs write either order; people do not
        raise ValueError(
            f'does not say which is the latitude. Pass --column "lon_lat={column}" if it is the second number, '
            f'or --column "lat_lon={column}" if it is the first.'
        )
    note = f'column {shown(column)} is read as latitude, then longitude. If not, pass --column "lon_lat={column}".'
    if note not in cells.layer.notes:
        cells.layer.notes.append(note)
    return readings["lat_lon"]


def _from_wkt(cells: Cells, feature: Feature, text: str) -> Geometry:
    problem = f"{shown(text)} is not WKT such as POINT (145.41 -34.45). Correct it."
    if text.upper().count("COLLECTION") > MAX_NESTING:
        raise cells.layer.error(feature, problem)
    try:
        return shapely.from_wkb(text) if text.startswith("0") else shapely.from_wkt(_SRID.sub("", text, count=1))
    except (ShapelyError, NotImplementedError) as error:
        raise cells.layer.error(feature, problem) from error


def systems(cells: Cells, way: Way, shapes: Geometry, has_crs_flag: bool) -> list[str | None]:
    """What each row says of its coordinate system: in its EWKT, in a column such as datum, or in a heading."""
    in_heading = datums.datum_in(" ".join(cells.found[name][0] for name in way))
    found: list[str | None] = []
    known: dict[str, str | None] = {"": None}
    for feature, code in zip(cells.layer.features, shapely.get_srid(shapes).tolist(), strict=True):
        srid = _SRID.match(str(feature.properties.get(cells.found[way[0]][0]))) if len(way) == 1 else None
        code = int(srid[1]) if srid else code
        text = values.label(cells.raw(feature, "datum"))
        if text not in known:
            known[text] = datums.system_named(text) if _may_name_a_system(cells, text) else None
        found.append(f"EPSG:{code}" if code > 0 else known[text] or in_heading)
    unknown = [text for text, system in known.items() if text and not system and _may_name_a_system(cells, text)]
    if unknown and not has_crs_flag and not in_heading:
        cells.layer.notes.append(
            f"{shown(unknown[0])} under {shown(cells.found['datum'][0])} is not a datum that is known here, so "
            "WGS 84 is assumed. If it is another, name it with --crs, such as --crs EPSG:4267."
        )
    return found


def _may_name_a_system(cells: Cells, text: str) -> bool:
    """Datum is also German for a date, and a gauge's datum is a height."""
    if re.fullmatch(r"\d{4,6}", text):
        return "datum" not in cells.found["datum"][0].lower() or text in ("4326", "4267", "4269", "4230")
    return bool(re.search("[a-z]{2}", text, re.IGNORECASE)) and not re.match("navd|ngvd|ahd|msl", text.lower())
