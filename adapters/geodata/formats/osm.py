"""OpenStreetMap's nodes, ways and relations, as Overpass gives them in JSON or XML."""

import itertools
import math
from contextlib import suppress
from dataclasses import replace
from typing import Any
from xml.etree.ElementTree import Element

import shapely
from shapely.errors import ShapelyError

from dronetank.adapters.geodata.layer import Feature, Geometry, Layer, check_count, shown

_LINEAR = {"highway", "railway", "barrier", "route"}  # a closed way with one of these is a loop, not an area
_MALFORMED = (LookupError, TypeError, ValueError, AttributeError, ShapelyError)
_NO_SHAPE = "its nodes are not in the file. End the Overpass query with `out geom;`."
_CUT = "some of its nodes are missing. Download a larger area, or use `out geom;` without a box."


def is_element(item: Any) -> bool:
    return isinstance(item, dict) and item.get("type") in ("node", "way", "relation", "area", "count")


def read_xml(source: str, root: Element) -> Layer:
    def as_json(element: Element) -> dict[str, Any]:
        corners = [corner.attrib for corner in element.iterfind("nd")]
        centre = element.find("center")
        bounds = element.find("bounds")
        return {
            "type": element.tag,
            **element.attrib,
            "tags": {tag.get("k"): tag.get("v") for tag in element.iterfind("tag")},
            "nodes": [corner.get("ref") for corner in corners],
            "geometry": corners if any("lat" in corner for corner in corners) else [],
            "bounds": None if bounds is None else bounds.attrib,
            "members": [as_json(member) for member in element.iterfind("member")],
            "center": None if centre is None else centre.attrib,
        }

    layer = read_elements(source, [as_json(child) for child in root if child.tag in ("node", "way", "relation")])
    remark = (root.findtext("remark") or "").strip()
    return replace(layer, cut_short=shown(remark) if "error" in remark else None)


def read_elements(source: str, elements: list[dict[str, Any]]) -> Layer:
    """Nodes and ways without tags are only the corners and sides of others, if others refer to them."""
    known: dict[tuple[str, str], dict[str, Any]] = {}
    for element in elements:  # `out skel` repeats elements without their tags
        key = element["type"], str(element.get("id"))
        known[key] = element | known.get(key, {})
    parts = {("node", str(node)) for element in elements for node in element.get("nodes") or ()}
    parts |= {
        (str(m.get("type")), str(m.get("ref"))) for e in elements for m in e.get("members") or () if isinstance(m, dict)
    }
    features = []
    for (kind, name), element in known.items():
        tags = element["tags"] if isinstance(element.get("tags"), dict) else {}
        if kind in ("area", "count") or (not tags and (kind, name) in parts):
            continue
        place, properties = f"{kind} {name}", tags | {"feature id": name}
        try:
            features.append(Feature(place, properties, _shape(element, known)))
        except _MALFORMED:
            rest = _what_is_left(element, known)
            fault = _CUT if shapely.length(rest) else _NO_SHAPE
            features.append(Feature(place, properties, rest, fault=fault))
    check_count(source, len(features))
    return Layer(source, features, "EPSG:4326")


def _shape(element: dict[str, Any], known: dict[tuple[str, str], dict[str, Any]]) -> Geometry:
    if element["type"] == "node":
        return shapely.Point(_position(element))
    if element.get("center") and not element.get("geometry"):
        return shapely.Point(_position(element["center"]))
    if element["type"] == "way":
        line = _line(element, known)
        is_area = line.is_closed and len(line.coords) > 3 and not _LINEAR & (element.get("tags") or {}).keys()
        return shapely.Polygon(line.coords) if is_area else line
    ways = [member for member in element["members"] if member["type"] == "way"]
    lines = [_line(way if way.get("geometry") else known["way", str(way["ref"])], known) for way in ways]
    if (element.get("tags") or {}).get("type") in ("multipolygon", "boundary"):
        rings = shapely.get_parts(shapely.line_merge(shapely.MultiLineString(lines)))
        if not shapely.is_closed(rings).all():
            raise ValueError
        return shapely.build_area(shapely.union_all(lines))
    return shapely.MultiLineString(lines)


def _what_is_left(
    element: dict[str, Any],
    known: dict[tuple[str, str], dict[str, Any]],
) -> Geometry:
    """The stretches that a clipped query kept, and the corners of the bounds of the whole."""
    parts = []
    with suppress(*_MALFORMED):
        bounds = element["bounds"]
        sides = (float(bounds[side]) for side in ("minlon", "minlat", "maxlon", "maxlat"))
        parts.append(shapely.MultiPoint(shapely.box(*sides).exterior.coords))
    with suppress(*_MALFORMED):
        members = element.get("members") or ()
        for way in [element, *(known.get(("way", str(m.get("ref"))), {}) | m for m in members)]:
            nodes = [known.get(("node", str(node))) for node in way.get("nodes", ())]
            groups = itertools.groupby(way.get("geometry") or nodes, _is_placed)
            runs = (list(run) for is_placed, run in groups if is_placed)
            for stretch in ([_position(corner) for corner in run] for run in runs):
                parts.append(shapely.LineString(stretch) if stretch[1:] else shapely.Point(stretch))
    return shapely.GeometryCollection(parts)


def _is_placed(node: Any) -> bool:
    with suppress(*_MALFORMED):
        return bool(_position(node))
    return False


def _line(way: dict[str, Any], known: dict[tuple[str, str], dict[str, Any]]) -> Geometry:
    corners = way.get("geometry") or [known["node", str(node)] for node in way["nodes"]]
    return shapely.LineString([_position(corner) for corner in corners])


def _position(node: Any) -> tuple[float, float]:
    lon, lat = float(node["lon"]), float(node["lat"])
    if not math.isfinite(lon + lat):
        raise ValueError
    return lon, lat
