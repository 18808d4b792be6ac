"""KML and GPX. Parsed here: GDAL's KML driver drops ExtendedData, and LIBKML is not in every build."""

import io
import re
from collections.abc import Iterator
from xml.etree.ElementTree import Element, ParseError

import shapely
from defusedxml import DefusedXmlException
from defusedxml.ElementTree import iterparse

from dronetank.adapters.geodata.layer import MAX_NESTING, Feature, Geometry, Layer, check_count, shown, too_deep
from dronetank.adapters.geodata.values import number
from dronetank.mission.errors import InputError

_WGS84 = "EPSG:4326"  # both formats allow no other


def read_markup(source: str, text: str) -> Layer:
    """Every placemark in every folder of a KML, or every waypoint, route and track of a GPX."""
    root = _parse(source, text)
    if root.tag == "gpx":
        elements = [child for child in root if child.tag in ("wpt", "rte", "trk")]
        properties, shapes = _gpx_properties, _gpx_shapes
    elif root.tag in ("kml", "Document", "Folder", "Placemark"):
        elements = list(root.iter("Placemark"))
        properties, shapes = _kml_properties, _kml_shapes
    else:
        raise InputError(f"{source}: XML that starts with {shown(root.tag)} is not KML or GPX. Export one.")
    check_count(source, len(elements))
    features = []
    for index, element in enumerate(elements, 1):
        name = (element.findtext("name") or "").strip()
        place = f"{element.tag.lower()} {index}" + (f" ({shown(name)})" if name else "")
        try:
            parts = list(shapes(element))
        except ValueError as error:
            raise InputError(f"{source}, {place}: {error}. Correct it.") from error
        geometry = parts[0] if len(parts) == 1 else shapely.GeometryCollection(parts)
        features.append(Feature(place, ({"name": name} if name else {}) | properties(element), geometry))
    links = [link.findtext(".//href") or "" for link in root.iter("NetworkLink")]
    return Layer(source, features, _WGS84, links=tuple(link.strip() for link in links))


def _parse(source: str, text: str) -> Element:
    """The tree without namespaces, of which each version and program has its own."""
    depth = 0
    events = iterparse(io.StringIO(text.lstrip()), events=("start", "end"))
    try:
        for event, element in events:
            depth += 1 if event == "start" else -1
            element.tag = element.tag.rpartition("}")[2]
            if depth > MAX_NESTING:
                raise too_deep(source)
    except ParseError as error:
        raise InputError(f"{source}: not valid XML ({error}). Correct it, or export it again.") from error
    except DefusedXmlException as error:
        raise InputError(f"{source}: declares XML entities, which are not read. Export it again.") from error
    root: Element = events.root
    return root


def _kml_properties(element: Element) -> dict[str, object]:
    found: dict[str, object] = {}
    for data in element.iterfind("ExtendedData//*"):
        if data.tag == "Data":
            found[data.get("name", "")] = data.findtext("value")
        elif data.tag not in ("value", "displayName") and len(data) == 0:  # SimpleData, or one's own
            found[data.get("name", data.tag)] = data.text
    return found


def _kml_shapes(parent: Element) -> Iterator[Geometry]:
    for element in parent:
        if element.tag in ("MultiGeometry", "MultiTrack"):
            yield from _kml_shapes(element)
        elif element.tag == "Point":
            positions = _kml_positions(element)
            if len(positions) > 1:
                raise ValueError("its point has several positions")
            yield from map(shapely.Point, positions)
        elif element.tag in ("LineString", "LinearRing"):
            yield _line(_kml_positions(element))
        elif element.tag == "Track":
            yield _line([_position((coord.text or "").split()) for coord in element.iter("coord")])
        elif element.tag == "Polygon":  # only zones are polygons, and their holes are filled
            rings = [_kml_positions(ring) for ring in element.iterfind("outerBoundaryIs/LinearRing")]
            if not rings or min(map(len, rings)) < 3:
                raise ValueError("its polygon has fewer than three corners")
            yield from map(shapely.Polygon, rings)


def _kml_positions(element: Element) -> list[list[float]]:
    text = re.sub(r" ?, ?", ",", " ".join((element.findtext("coordinates") or "").split()))
    return [_position(position.rstrip(",").split(",")) for position in text.split()]


def _gpx_properties(element: Element) -> dict[str, object]:
    return {leaf.tag: leaf.text for leaf in element.iterfind("extensions//*") if len(leaf) == 0}


def _gpx_shapes(parent: Element) -> Iterator[Geometry]:
    if parent.tag == "wpt":
        yield shapely.Point(_gpx_position(parent))
    for line in [parent] if parent.tag == "rte" else parent.iterfind("trkseg"):
        yield _line([_gpx_position(point) for point in line if point.tag in ("rtept", "trkpt")])


def _gpx_position(point: Element) -> list[float]:
    return _position([point.get("lon", ""), point.get("lat", ""), point.findtext("ele") or "0"])


def _position(texts: list[str]) -> list[float]:
    problem = f"{shown(','.join(texts))} is not a position, which is longitude,latitude with decimal points"
    if len(texts) not in (2, 3):
        raise ValueError(problem)
    try:
        return [*(number(text, {"."}) for text in texts), 0.0][:3]
    except ValueError as error:
        raise ValueError(problem) from error


def _line(positions: list[list[float]]) -> Geometry:
    return shapely.LineString(positions * 2 if len(positions) == 1 else positions)
