"""KML, GPX and OpenStreetMap XML.

Parsed here: GDAL's KML driver drops ExtendedData, and LIBKML is not in every build.
"""

import html
import io
import re
from collections.abc import Iterator
from xml.etree.ElementTree import Element, ParseError, tostring

import shapely
from defusedxml import DefusedXmlException
from defusedxml.ElementTree import iterparse

from dronetank.adapters.geodata.formats import osm
from dronetank.adapters.geodata.layer import (
    MAX_NESTING,
    Feature,
    Geometry,
    Layer,
    check_count,
    shown,
    too_deep,
)
from dronetank.adapters.geodata.values import number
from dronetank.mission.errors import InputError

_WGS84 = "EPSG:4326"  # both formats allow no other
_PLAIN_POSITIONS = re.compile(r"(?:-?\d+(?:\.\d+)?(?:,-?\d+(?:\.\d+)?){1,2}(?: |$))++")


def read_markup(source: str, text: str) -> Layer:
    """Every placemark in every folder of a KML, or every waypoint, route and track of a GPX."""
    root = _parse(source, text)
    if root.tag == "osm":
        return osm.read_xml(source, root)
    if root.tag == "gpx":
        elements = [child for child in root if child.tag in ("wpt", "rte", "trk")]
        properties, shapes = _gpx_properties, _gpx_shapes
    elif root.tag in ("kml", "Document", "Folder", "Placemark"):
        elements = list(root.iter("Placemark"))
        properties, shapes = _kml_properties, _kml_shapes
    else:
        raise InputError(
            f"{source}: XML that starts with {shown(root.tag)} is not KML or GPX. Convert it to GeoJSON, as QGIS can."
        )
    check_count(source, len(elements))
    folders = {mark: folder for folder in root.iter("Folder") for mark in folder.iter("Placemark")}  # the innermost
    features = []
    for index, element in enumerate(elements, 1):
        name = (element.findtext("name") or "").strip()
        place = f"{element.tag.lower()} {index}" + (f" ({shown(name)})" if name else "")
        fault = None
        try:
            parts = list(shapes(element))
        except ValueError as error:
            parts, fault = _known_points(element), f"{error}. Correct it."
        geometry = parts[0] if len(parts) == 1 else shapely.GeometryCollection(parts)
        found = ({"name": name} if name else {}) | properties(element) | _described(element)
        folder = (folders[element].findtext("name") or "").strip() if element in folders else ""
        features.append(Feature(place, found, geometry, fault=fault, folder=folder))
    links = [link.findtext(".//href") or "" for link in root.iter("NetworkLink")]
    return Layer(source, features, _WGS84, links=tuple(link.strip() for link in links))


def _parse(source: str, text: str) -> Element:
    try:
        try:
            return _tree(source, text)
        except ParseError:
            return _tree(source, _mended(text))
    except ParseError as error:
        raise InputError(f"{source}: not valid XML ({error}). Correct it, or export it again.") from error
    except DefusedXmlException as error:
        raise InputError(f"{source}: declares XML entities, which are not read. Export it again.") from error


def _tree(source: str, text: str) -> Element:
    """The tree without namespaces, of which each version and program has its own."""
    depth = 0
    events = iterparse(io.StringIO(text.lstrip()), events=("start", "end"))
    for event, element in events:
        depth += 1 if event == "start" else -1
        element.tag = element.tag.rpartition("}")[2]
        if depth > MAX_NESTING:
            raise too_deep(source)
    root: Element = events.root
    return root


def _mended(text: str) -> str:
    """Without the slips that Google Earth forgives. None of them can move a place."""
    pieces = re.split(r"(<!\[CDATA\[.*?\]\]>)", re.sub(r"[\x01-\x08\x0b\x0c\x0e-\x1f]", " ", text), flags=re.DOTALL)
    for i in range(0, len(pieces), 2):
        piece = re.sub(r"&(?!#\d+;|#x[0-9a-fA-F]+;)(\w+;)?", lambda m: html.escape(html.unescape(m[0])), pieces[i])
        piece = re.sub(r"<(?=[\s\d=])", "&lt;", piece)
        piece = re.sub(r"<description>([^<]*<(?!/description>).*?)</description>", _as_text, piece, flags=re.DOTALL)
        piece = re.sub(r"(</?)[\w.-]+:", r"\1", piece)  # prefixes, which may be undeclared
        pieces[i] = re.sub(r"""\s(?!xmlns)[\w.-]+:[\w.-]+\s*=\s*("[^"<]*"|'[^'<]*')""", "", piece)
    return "".join(pieces)


def _as_text(description: re.Match[str]) -> str:
    return f"<description>{html.escape(description[1])}</description>"


def _described(element: Element) -> dict[str, object]:
    """The description, and the fields that GIS programs write into it: rows of two cells, or `name: value` lines."""
    notes = [child for child in element if child.tag in ("description", "desc", "cmt")]
    text = "\n".join((note.text or "") + "".join(tostring(part, "unicode") for part in note) for note in notes)
    if not text.strip():
        return {}
    if re.search("<t[dh]", text, re.IGNORECASE):
        text = re.sub(r"</t[dh]>\s*<t[dh][^>]*>", ": ", " ".join(text.split()), flags=re.IGNORECASE)
    text = re.sub(r"<(br|/?(tr|p|li|div))\b[^>]*>", "\n", text, flags=re.IGNORECASE)
    text = html.unescape(re.sub(r"<[^<>]*>", "", text))
    found: dict[str, object] = {"description": text.strip()}
    for line in re.split(r"[\n;]", text):
        if field := re.fullmatch(r"([^\W\d][\w ()\[\]/-]{1,39}?) *[:=][: ]*(.*)", line.strip()):
            found.setdefault(f"description.{field[1]}", field[2])
    return found


def _known_points(element: Element) -> list[Geometry]:
    """The positions that can still be made out, which tell whether a broken zone is anywhere near."""
    text = " ".join(part.text or "" for part in element.iter("coordinates"))
    pairs = re.findall(r"(?<!\S)(-?\d+\.\d+),(-?\d+\.\d+)", text)
    return [shapely.Point(float(lon), float(lat)) for lon, lat in pairs]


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
        elif element.tag == "Polygon":
            rings = [_kml_positions(ring) for ring in element.iterfind("outerBoundaryIs/LinearRing")]
            if not rings or min(map(len, rings)) < 3:
                raise ValueError("its polygon has fewer than three corners")
            holes = [_kml_positions(ring) for ring in element.iterfind("innerBoundaryIs/LinearRing")]
            holes = [hole for hole in holes if len(hole) > 2 and len(rings) == 1]
            yield from (shapely.Polygon(ring, holes) for ring in rings)


def _kml_positions(element: Element) -> list[list[float]]:
    text = re.sub(r" ?, ?", ",", " ".join((element.findtext("coordinates") or "").split()))
    if _PLAIN_POSITIONS.fullmatch(text):  # a country's zones have too many to check one by one
        return [[*map(float, position.split(",")), 0.0][:3] for position in text.split()]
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
