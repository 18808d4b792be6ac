"""GeoJSON features, and the drone zones of ED-269 and ED-318, which add circles and floors to them."""

import re
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import shapely
from shapely.errors import ShapelyError
from shapely.geometry import shape

from dronetank.adapters.geodata import values
from dronetank.adapters.geodata.layer import Feature, Geometry, Layer, check_count
from dronetank.mission.errors import InputError

_GEOMETRIES = {
    *("Point", "LineString", "Polygon", "GeometryCollection"),
    *("MultiPoint", "MultiLineString", "MultiPolygon"),
}
_MALFORMED = (ShapelyError, ValueError, TypeError, LookupError, AttributeError, OverflowError)
_IN_FEET = (
    "its circles' radii are read as metres, though its heights are in feet. Publishers differ on this, "
    "and metres make the larger circle."
)


def is_geometry(item: Any) -> bool:
    return isinstance(item, dict) and str(item.get("type")) in _GEOMETRIES


def is_feature(item: Any) -> bool:
    """Whether this is a feature, a bare geometry, or a zone of ED-269."""
    if not isinstance(item, dict):
        return False
    is_typed = item.get("type") == "Feature" or (is_geometry(item) and item.keys() & {"coordinates", "geometries"})
    return bool(is_typed or item.keys() >= {"geometry", "properties"} or _volumes(item))


def _volumes(item: dict[str, Any]) -> list[dict[str, Any]]:
    held = item.get("geometry")
    return [
        v for v in (held if isinstance(held, list) else [held]) if isinstance(v, dict) and "horizontalProjection" in v
    ]


def read_features(source: str, items: list[Any], crs: Any) -> Layer:
    """A zone made of several volumes gives a feature for each."""
    check_count(source, len(items))
    notes: list[str] = []
    with np.errstate(invalid="ignore"):  # coordinates that are not finite get their own message
        features = [one for n, item in enumerate(items, 1) for one in _features(source, f"feature {n}", item, notes)]
    return Layer(source, features, _crs(source, crs), notes=list(dict.fromkeys(notes)))


def _features(source: str, place: str, item: Any, notes: list[str]) -> Iterator[Feature]:
    if is_geometry(item):
        item = {"geometry": item}
    if not isinstance(item, dict) or not ("geometry" in item or item.get("type") == "Feature"):
        raise InputError(f'{source}, {place}: not GeoJSON, as it has no "geometry". Export a FeatureCollection.')
    own = {name: value for name, value in item.items() if name not in ("geometry", "id")}
    properties = item.get("properties") or {} if "properties" in item else own
    if not isinstance(properties, dict):
        raise InputError(f'{source}, {place}: "properties" is not an object. Correct it.')
    if item.get("id") is not None:
        properties["feature id"] = item["id"]
    geometry = item.get("geometry")
    if volumes := _volumes(item):
        for volume in volumes:
            feature = drawn(place, properties, volume["horizontalProjection"])
            if feature.radius_m and str(volume.get("uomDimensions")).upper() == "FT":
                notes.append(_IN_FEET)
            yield replace(feature, floor=_floor(volume, "lowerLimit", "uomDimensions", "lowerVerticalReference"))
    elif isinstance(geometry, dict) and isinstance(parts := geometry.get("geometries"), list) and parts:
        if any(isinstance(part, dict) and part.keys() & {"layer", "extent"} for part in parts):
            shared = {"layer": geometry.get("layer")}
            yield from (drawn(place, properties, shared | part if isinstance(part, dict) else part) for part in parts)
        else:
            yield drawn(place, properties, geometry)
    else:
        yield drawn(place, properties, geometry)


def drawn(place: str, properties: dict[str, Any], geometry: Any) -> Feature:
    """A feature with this GeoJSON geometry, or with a fault if that is malformed."""
    if not geometry:
        return Feature(place, properties)
    try:
        radius_m = None
        if str(geometry.get("type")).lower() == "circle":
            radius_m = values.number(geometry["radius"], {"."})
            outline = shapely.Point(geometry.get("center") or geometry["coordinates"])
        else:
            outline = _shape(geometry)
            circle = geometry["extent"] if isinstance(geometry.get("extent"), dict) else geometry
            if "radius" in circle or "subType" in circle:
                radius_m = values.number(circle["radius"], {"."})
        if radius_m is not None:
            properties = properties | _radius_units(geometry)
        floor = _floor(geometry.get("layer"), "lower", "uom", "lowerReference")
        return Feature(place, properties, outline, radius_m=radius_m, floor=floor)
    except _MALFORMED:
        fault = "a malformed geometry. Write each position as [longitude, latitude], and give a circle its radius."
        return Feature(place, properties, known_points(geometry), fault=fault)


def _radius_units(geometry: dict[str, Any]) -> dict[str, Any]:
    """What a circle says of its own unit, as a property."""
    holders = [geometry, geometry.get("extent"), geometry.get("properties")]
    members = (one for held in holders if isinstance(held, dict) for one in held.items())
    units = [unit for name, unit in members if re.fullmatch("(radius_?)?units?", name.lower())]
    return {"radius unit": units[0]} if units else {}


def _shape(geometry: dict[str, Any]) -> Geometry:
    """With a short cut for plain polygons, of which a town has tens of thousands."""
    match geometry:
        case {"type": "Polygon", "coordinates": [[_, _, _, *_] as ring]}:
            return shapely.polygons(np.array([corner[:2] for corner in ring], float))
    return shape(geometry)


def _floor(limits: Any, *members: str) -> str | None:
    if not isinstance(limits, dict) or limits.get(members[0]) is None:
        return None
    return " ".join(values.label(limits.get(member)) for member in members)


def known_points(geometry: Any) -> Geometry | None:
    """The positions that can still be made out, which tell whether a broken zone is anywhere near."""
    found, left = [], [geometry]
    while left:
        item = left.pop()
        if isinstance(item, list) and len(item) > 1 and all(isinstance(n, int | float) for n in item[:2]):
            found.append(item[:2])
        elif isinstance(item, list | dict):
            left += item.values() if isinstance(item, dict) else item
    return shapely.MultiPoint(found) if found else None


def _crs(source: str, member: Any) -> str | None:
    """The `crs` member of GeoJSON from before 2016."""
    match member:
        case None:
            return None
        case str(name) | {"properties": {"name": str(name)}}:
            return name
        case {"properties": {"code": code}}:
            return f"EPSG:{code}"
    raise InputError(
        f'{source}: its "crs" is a link or has no name, and links are not followed. '
        "Remove it and pass --crs, such as --crs EPSG:32755."
    )
