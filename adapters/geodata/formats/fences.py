"""The fences that ground stations save: in a .plan, as MAVLink items in a .waypoints file, and as a .poly."""

import re
from typing import Any

import shapely
from shapely.errors import ShapelyError

from dronetank.adapters.geodata.layer import Feature, Layer
from dronetank.adapters.text_files import parse_number
from dronetank.mission.errors import InputError

_WGS84 = "EPSG:4326"
_POLYGONS = {5001: True, 5002: False}  # MAVLink's commands for a corner, and whether the drone must stay inside
_CIRCLES = {5003: True, 5004: False}
_AGAIN = "Save the fence again in the ground station."


def read_plan(source: str, document: dict[str, Any]) -> Layer:
    """The geoFence of a QGroundControl plan. In version 1 it was one polygon to stay in."""
    fence = document.get("geoFence", document)
    features = []
    try:
        first = [{"polygon": fence["polygon"], "inclusion": True}] if fence.get("polygon") else []
        for number, polygon in enumerate(first + fence.get("polygons", []), 1):
            outline = shapely.Polygon([(lon, lat) for lat, lon, *_ in polygon["polygon"]])
            features.append(Feature(f"polygon {number}", {}, outline, is_inclusion=bool(polygon["inclusion"])))
        for number, entry in enumerate(fence.get("circles", []), 1):
            (lat, lon, *_), radius_m = entry["circle"]["center"], float(entry["circle"]["radius"])
            centre, is_inclusion = shapely.Point(lon, lat), bool(entry["inclusion"])
            features.append(Feature(f"circle {number}", {}, centre, radius_m=radius_m, is_inclusion=is_inclusion))
    except (LookupError, TypeError, ValueError, AttributeError, ShapelyError) as error:
        raise InputError(f"{source}: its geoFence is damaged after {len(features)} shapes. {_AGAIN}") from error
    return _fence(source, features)


def read_waypoints(source: str, text: str) -> Layer:
    """Each corner of a polygon is an item, which says how many corners the polygon has."""
    features = []
    corners: list[tuple[float, float]] = []
    polygon = None  # the command and the number of corners of the one being read
    for number, line in enumerate(text.strip().split("\n")[1:], 2):
        fields = [parse_number(word) for word in line.partition("#")[0].split()]
        if not fields:
            continue
        if len(fields) < 11 or None in fields:
            raise InputError(f"{source}, line {number}: not an item of 12 numbers. {_AGAIN}")
        command, size, lat, lon = (fields[i] or 0.0 for i in (3, 4, 8, 9))
        if (corners and (command, size) != polygon) or (command in _POLYGONS and not size >= 3):
            raise InputError(f"{source}, line {number}: a polygon has fewer corners than it needs. {_AGAIN}")
        if command in _CIRCLES:
            centre = shapely.Point(lon, lat)
            features.append(Feature(f"line {number}", {}, centre, radius_m=size, is_inclusion=_CIRCLES[int(command)]))
        elif command in _POLYGONS:
            polygon = command, size
            corners.append((lon, lat))
            if len(corners) == size:
                outline, corners = shapely.Polygon(corners), []
                features.append(Feature(f"line {number}", {}, outline, is_inclusion=_POLYGONS[int(command)]))
    if corners:
        raise InputError(f"{source}: ends in the middle of a polygon. {_AGAIN}")
    return _fence(source, features)


def _fence(source: str, features: list[Feature]) -> Layer:
    if not features:
        raise InputError(f"{source}: holds no fence. Draw one in the ground station, and save it from the fence view.")
    return Layer(source, features, _WGS84)


def read_poly(source: str, text: str) -> Layer | None:
    """Rows of latitude and longitude, as Mission Planner and MAVProxy save one polygon; None for any other text."""
    lines = [line.partition("#")[0].strip() for line in text.split("\n")]
    lines = [line for line in lines if line]
    if lines[-2:] == ["END", "END"]:
        return _read_osmosis(source, lines)
    rows = [[parse_number(word) for word in re.split(r"[\s,]+", line)] for line in lines]
    if source.lower().endswith(".csv") or len(rows) < 3 or any(len(row) != 2 or None in row for row in rows):
        return None
    if rows[1] == rows[-1] != rows[0] and len(rows) > 4:  # an old .fen starts with its return point
        rows = rows[1:]
    return Layer(source, [Feature("the polygon", {}, shapely.Polygon([(lon, lat) for lat, lon in rows]))], _WGS84)


def _read_osmosis(source: str, lines: list[str]) -> Layer:
    """OpenStreetMap's tools also call their files .poly, but write longitude first. A ring named !... is a hole."""
    rings: dict[bool, list[Any]] = {False: [], True: []}
    try:
        for section in "\n".join(lines[1:-1]).split("END")[:-1]:
            name, *rows = section.strip().split("\n")
            rings[name.startswith("!")].append(shapely.Polygon([list(map(float, row.split())) for row in rows]))
        outline = shapely.union_all(rings[False]) - shapely.union_all(rings[True])
    except (ValueError, ShapelyError) as error:
        raise InputError(f"{source}: a ring is not a polygon of longitudes and latitudes. Export it again.") from error
    return Layer(source, [Feature("the polygon", {"name": lines[0]}, outline)], _WGS84)
