"""Parses JSON, and tells its dialect. GDAL is not given the text, since it would fetch a linked CRS."""

import json
from dataclasses import replace
from typing import Any

from dronetank.adapters.geodata.columns.names import Columns
from dronetank.adapters.geodata.formats import fences, geojson, osm, paging, records
from dronetank.adapters.geodata.layer import MAX_NESTING, Layer, shown, too_deep
from dronetank.mission.errors import InputError

_NESTING = (dict, list)


def read_json(source: str, text: str, columns: Columns, of_zones: bool) -> list[Layer]:
    """GeoJSON, ED-269 or ED-318, Esri JSON, Overpass, a QGroundControl plan, or plain records."""
    document = _parse(source, text)
    members = document if isinstance(document, dict) else {}
    items = next((members[name] for name in ("features", "UASZoneList") if name in members), document)
    items = items if isinstance(items, list) else [items]
    if members.get("fileType") == "Plan" or members.get("fileType") == "GeoFence":
        if not of_zones:
            raise InputError(f"{source}: a ground station's plan, not a list of points. Its fence goes to --no-fly.")
        layers = [fences.read_plan(source, members)]
    elif isinstance(members.get("elements"), list) and all(map(osm.is_element, members["elements"])):
        layers = [osm.read_elements(source, members["elements"])]
    elif any(_is_esri(item) for item in items):
        from dronetank.adapters.geodata.formats.gis import read_esri

        layers = [read_esri(source, members | {"features": items})]
    elif not items or any(map(geojson.is_feature, items)):
        layers = [geojson.read_features(source, items, members.get("crs"))]
    else:
        layers = records.read_records(source, document, columns, of_zones)
    sign = _cut_short(members, items, max(len(layer.features) for layer in layers))
    return [replace(layer, cut_short=sign) for layer in layers]


def _cut_short(members: dict[str, Any], items: list[Any], read: int) -> str | None:
    """A record that stands alone is no page, whatever its members are called."""
    if isinstance(members.get("features"), list):
        return paging.cut_short(members, len(items))
    is_one_record = read == 1 and "[{" not in str(members)
    return None if is_one_record else paging.cut_short(members, read)


def _is_esri(item: Any) -> bool:
    shape = item.get("geometry") if isinstance(item, dict) else None
    return (
        isinstance(shape, dict)
        and "type" not in shape
        and bool(shape.keys() & {"x", "points", "paths", "rings", "curveRings"})
    )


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
        inside = (v.values() if type(v) is dict else v for v in level if type(v) in _NESTING)
        level = [child for children in inside for child in children if type(child) in _NESTING]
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
