"""Reads the lines that a vehicle can drive."""

import re
from collections import Counter
from pathlib import Path
from typing import NamedTuple

import numpy as np
import shapely

from dronetank.adapters.geodata import values
from dronetank.adapters.geodata.columns import headings
from dronetank.adapters.geodata.columns.cells import Cells
from dronetank.adapters.geodata.columns.names import Columns
from dronetank.adapters.geodata.formats.detect import Source, read_layers, source_name
from dronetank.adapters.geodata.layer import LINE, POINT, POLYGON, Feature, Layer, listed, shown
from dronetank.adapters.geodata.positions import locate
from dronetank.mission.errors import InputError
from dronetank.mission.frame import WGS84, Floats
from dronetank.mission.wording import count

_LONGEST_STRAIGHT_M = 100_000.0  # a longer one comes from a mistyped corner or a GPS without a fix

# OpenStreetMap's tags, which its exports keep as columns. Geofabrik's call the highway tag fclass.
_NOT_FOR_CARS = re.compile(
    "footway|path|cycleway|bridleway|steps|pedestrian|corridor|platform|elevator|via_ferrata|ladder"
    "|proposed|planned|construction|abandoned|disused|razed|no|raceway|busway|bus_guideway|escape"
    "|river|stream|canal|drain|rail|narrow_gauge|light_rail|tram|subway"
)
_OTHER_THINGS = ("power", "waterway", "railway", "aerialway", "barrier", "natural", "manmade")
_ACCESS = ("motorcar", "motorvehicle", "vehicle", "access")  # the first that is given decides
_BY_PERMISSION = ("private", "permit", "agricultural", "forestry", "military")
_FALSE = ("", "no", "f", "false", "0")
_WHICH_LINE = re.compile("(road|line|track(seg)?|route|segment|way|branch|path)(f?id|no|name)?")


class Roads(NamedTuple):
    """Lines as drawn, in rows of latitude and longitude: not joined, nor cut where they cross."""

    lines: list[Floats]
    may_stop: list[bool]  # for each line; False on a motorway or a bridge, and in a tunnel
    notes: list[str]


def read_roads(source: Source, *, crs: str | None = None) -> Roads:
    """The drivable lines of a file or GeoDataFrame. With no lines, its points are joined."""
    columns = Columns()
    origin = source_name(source)
    notes: list[str] = []
    layers = [locate(one, columns, crs) for one in read_layers(source, columns) if one.features]
    drawn = [(layer, *part) for layer in layers for part in layer.parts(LINE)]
    if not drawn:
        drawn = [(one, *part) for one in layers for part in _through_points(Cells(one, columns))]
    if named := [one for one in drawn if _is_in_roads(*one[:2])]:
        notes += ["only its layer or folder of roads is read."] * (len(named) < len(drawn))
        drawn = named

    tags = [_tags(feature) for _, feature, _ in drawn]
    has_highways = any("highway" in one for one in tags)
    reasons = [_why_no_road(one, has_highways) for one in tags]
    if left_out := Counter(filter(None, reasons)):
        kinds = [f"{reason} ({times:,})" for reason, times in left_out.most_common()]
        notes.append(f"not driven, as they are no roads for a car: {listed(kinds)}.")
    roads = [
        (_corners(layer, feature, line), its_tags)
        for (layer, feature, line), its_tags, reason in zip(drawn, tags, reasons, strict=True)
        if not reason and line.length
    ]
    notes += [note for layer in layers for note in _on_layer(layer, has_highways)]
    if not roads:
        said = "".join(f" {note[0].upper()}{note[1:]}" for note in notes)
        remedy = "Draw each road as a line, or give a GPX track."
        raise InputError(f"{origin}: no roads.{said} {remedy}")
    notes += _on_rules([its_tags for _, its_tags in roads])
    return Roads(
        lines=[corners for corners, _ in roads],
        may_stop=[_may_stop(its_tags) for _, its_tags in roads],
        notes=[f"{Path(origin).name}: {note}" for note in dict.fromkeys(notes)],
    )


def _is_in_roads(layer: Layer, feature: Feature) -> bool:
    return bool({"road", "roads"} & {headings.key(layer.name), headings.key(feature.folder)})


def _through_points(cells: Cells) -> list[tuple[Feature, shapely.LineString]]:
    """One line, or one for each value of a column such as `road`."""
    points = cells.layer.parts(POINT)
    if len(points) < 2 or any(feature.place.startswith(("node", "way")) for feature, _ in points):
        return []  # OpenStreetMap's points come in no order
    orders = [cells.number(feature, "order") for feature, _ in points]
    is_ordered = None not in orders
    if is_ordered:
        points = [points[i] for i in np.argsort(np.array(orders), kind="stable")]
    choices = [name for name in cells.names if _WHICH_LINE.fullmatch(headings.key(name))]
    choices = choices or cells.found.get("id", [])
    names = [str([feature.properties.get(name) for name in choices]) for feature, _ in points]
    is_split = len(set(names)) > 1 and min(Counter(names).values()) > 1
    lines: dict[object, list[tuple[Feature, shapely.Point]]] = {}
    for name, point in zip(names, points, strict=True):
        lines.setdefault(name if is_split else None, []).append(point)
    order = f"the order of {shown(cells.found['order'][0])}" if is_ordered else "the file's order"
    into = f"a road for each {shown(choices[0])}" if is_split else "one road"
    cells.layer.notes.append(f"it has no lines, so its points are joined into {into}, in {order}.")
    joined = (tuple(zip(*line, strict=True)) for line in lines.values())
    return [(features[0], shapely.LineString(corners)) for features, corners in joined]


def _tags(feature: Feature) -> dict[str, str]:
    """Also those that GDAL packs into `other_tags`, and that converters nest under `tags`."""
    found = dict(feature.properties)
    if isinstance(nested := found.get("tags"), dict):
        found |= nested
    found |= dict(re.findall(r'"([^"]+)"=>"([^"]*)"', str(found.get("other_tags"))))
    tags = {
        headings.key(headings.leaf(name)): values.label(value).lower()
        for name, value in found.items()
        if not values.is_null(value)
    }
    return {"highway": tags["fclass"]} | tags if "fclass" in tags else tags


def _why_no_road(tags: dict[str, str], has_highways: bool) -> str | None:
    if "highway" not in tags:
        other = next((name for name in _OTHER_THINGS if tags.get(name, "") not in _FALSE), None)
        return other or ("no highway tag" if has_highways else None)
    if _NOT_FOR_CARS.fullmatch(tags["highway"]):
        return tags["highway"]
    return "closed to cars" if _access(tags) == "no" else None


def _access(tags: dict[str, str]) -> str:
    return next((tags[name] for name in _ACCESS if name in tags), "yes")


def _may_stop(tags: dict[str, str]) -> bool:
    is_barred = any(tags.get(name, "") not in _FALSE for name in ("tunnel", "bridge", "motorroad"))
    return not is_barred and not tags.get("highway", "").startswith("motorway")


def _corners(layer: Layer, feature: Feature, line: shapely.LineString) -> Floats:
    lon_lat = shapely.get_coordinates(shapely.remove_repeated_points(line))
    straights_m = np.array(WGS84.inv(*lon_lat[:-1].T.tolist(), *lon_lat[1:].T.tolist())[2])
    if straights_m.max() > _LONGEST_STRAIGHT_M:
        lon, lat = lon_lat[straights_m.argmax() + 1]
        raise layer.error(
            feature,
            f"the road jumps {straights_m.max() / 1000:,.0f} km to latitude {lat:.5f}, "
            f"longitude {lon:.5f}. Correct that corner, or the one before it.",
        )
    return np.array(lon_lat[:, ::-1])


def _on_layer(layer: Layer, has_highways: bool) -> list[str]:
    """What may be a road, and is missing."""

    def may_be_roads(features: list[Feature]) -> list[str]:
        kept = (one.place for one in features if not _why_no_road(_tags(one), has_highways))
        return list(dict.fromkeys(kept))

    unplaced = set(layer.unplaced())
    broken = [feature for feature in layer.features if feature.fault]
    missing = {
        "left out for being polygons": may_be_roads([one for one, _ in layer.parts(POLYGON)]),
        "left out for having no position": may_be_roads(
            [one for one in layer.features if one.place in unplaced and not one.fault]
        ),
        "left out for being links, which are never followed": [shown(to) for to in layer.links],
    }
    notes = [f"{why}: {listed(what)}." for why, what in missing.items() if what]
    if places := may_be_roads(broken):
        fault = next(one.fault for one in broken if one.place == places[0])
        notes.append(f"not driven, or only in part: {listed(places)}. In {places[0]}, {fault}")
    if layer.cut_short:
        notes.append(f"roads may be missing, as the server sent only a part ({layer.cut_short}).")
    return notes + layer.notes


def _on_rules(tags: list[dict[str, str]]) -> list[str]:
    notes = []
    if private := sum(_access(one) in _BY_PERMISSION for one in tags):
        notes.append(f"you may need permission to drive {count(private, 'road')} of these.")
    if one_way := sum(one.get("oneway") in ("yes", "true", "1", "-1", "f", "t") for one in tags):
        notes.append(f"driving is planned both ways, also on {count(one_way, 'one-way road')}.")
    return notes
