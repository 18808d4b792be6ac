"""GeoJSON. The text is parsed here and not by GDAL, which would fetch a linked CRS."""

import json
from dataclasses import replace
from typing import Any

import numpy as np
from geopandas import GeoDataFrame
from shapely.errors import ShapelyError
from shapely.geometry import shape

from dronetank.adapters.geodata.formats.frames import frame_layer
from dronetank.adapters.geodata.layer import MAX_NESTING, Layer, check_count, shown, too_deep
from dronetank.mission.errors import InputError

_GEOMETRIES = {
    *("Point", "LineString", "Polygon", "GeometryCollection"),
    *("MultiPoint", "MultiLineString", "MultiPolygon"),
}
_MALFORMED = (ShapelyError, ValueError, TypeError, LookupError, AttributeError, OverflowError)


def read_geojson(source: str, text: str) -> Layer:
    """A collection, a feature, a bare geometry, or a list or sequence of features."""
    document = _parse(source, text)
    is_collection = isinstance(document, dict) and "features" in document
    items = document["features"] if is_collection else document
    items = items if isinstance(items, list) else [items]
    check_count(source, len(items))
    features = [_feature(source, number, item) for number, item in enumerate(items, 1)]
    try:
        with np.errstate(invalid="ignore"):  # coordinates that are not finite get their own message
            frame = GeoDataFrame.from_features(features) if features else GeoDataFrame()
    except _MALFORMED as error:
        raise _bad_geometry(source, features) from error
    return replace(frame_layer(source, frame, "feature"), crs=_crs(source, document))


def _parse(source: str, text: str) -> Any:
    # NaN stays text so that it is not taken for a null, and long ids so that they are not rounded.
    decoder = json.JSONDecoder(
        parse_constant=str,
        parse_int=lambda digits: int(digits) if len(digits) < 16 else digits,
        object_pairs_hook=lambda pairs: _members(source, pairs),
    )
    documents, at = [], 0
    try:
        while at < len(text):
            if text[at] in " \t\n\x1e":  # 1e parts the records of a GeoJSON sequence
                at += 1
            else:
                document, at = decoder.raw_decode(text, at)
                documents.append(document)
    except json.JSONDecodeError as error:
        raise InputError(
            f"{source}, line {error.lineno}, column {error.colno}: not valid JSON ({error.msg}). Correct it."
        ) from error
    except RecursionError as error:
        raise too_deep(source) from error
    level = documents
    for _ in range(MAX_NESTING):
        inside = (v.values() if isinstance(v, dict) else v for v in level if isinstance(v, dict | list))
        level = [child for children in inside for child in children if isinstance(child, dict | list)]
    if level:
        raise too_deep(source)
    return documents[0] if len(documents) == 1 else documents


def _members(source: str, pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    members = dict(pairs)
    if len(members) < len(pairs):
        for key, value in pairs:
            if members[key] != value:
                raise InputError(
                    f"{source}: {shown(key)} is given twice in one object, as {shown(value)} "
                    f"and {shown(members[key])}. Keep one."
                )
    return members


def _feature(source: str, number: int, item: Any) -> dict[str, Any]:
    if isinstance(item, dict) and str(item.get("type")) in _GEOMETRIES:
        item = {"geometry": item}
    if not isinstance(item, dict) or not ("geometry" in item or item.get("type") == "Feature"):
        raise InputError(
            f'{source}, feature {number}: not GeoJSON, as it has no "geometry". Export a FeatureCollection of points.'
        )
    properties = item.get("properties") or {}
    if not isinstance(properties, dict):
        raise InputError(f'{source}, feature {number}: "properties" is not an object. Correct it.')
    if item.get("id") is not None:
        properties["feature id"] = item["id"]
    return {"geometry": item.get("geometry"), "properties": properties}


def _bad_geometry(source: str, features: list[dict[str, Any]]) -> InputError:
    place = source
    for number, feature in enumerate(features, 1):
        try:
            if feature["geometry"]:
                shape(feature["geometry"])
        except _MALFORMED:
            place = f"{source}, feature {number}"
            break
    return InputError(f"{place}: a malformed geometry. Write each position as [longitude, latitude].")


def _crs(source: str, document: Any) -> str | None:
    """The `crs` member of GeoJSON from before 2016."""
    match document.get("crs") if isinstance(document, dict) else None:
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
