"""JSON that is a list of plain records, as device registries and sensor networks export it."""

from collections.abc import Iterator
from typing import Any

from dronetank.adapters.geodata.columns import doubts, headings
from dronetank.adapters.geodata.columns.names import Columns
from dronetank.adapters.geodata.formats import geojson
from dronetank.adapters.geodata.layer import Feature, Layer, check_count, listed
from dronetank.mission.errors import InputError

_DEEPEST = 4


def read_records(source: str, document: Any, columns: Columns, of_zones: bool) -> list[Layer]:
    """Each list of records that have a position. A nested member becomes a column such as `location.lat`."""
    layers: list[Layer] = []
    seen = []
    for name, items in [*_lists(document, "", _DEEPEST), ("", [document])]:
        check_count(source, len(items))
        if layers and items[0] is document:
            break
        features = [
            _feature(f"record {n}", item, of_zones) for n, item in enumerate(items, 1) if isinstance(item, dict)
        ]
        layer = Layer(source, features, name=name)
        seen.append(layer)
        if any(f.geometry is not None for f in features) or columns.locate(layer.column_names(), loosely=True):
            layers.append(layer)
    if not layers:
        names = max(seen, key=lambda layer: len(layer.features)).column_names()
        raise InputError(
            f"{source}: not GeoJSON, and no records with a position (found: {listed(names, 12) or 'nothing'}). "
            + doubts.how_to_name_them(
                names, "If two of these are the position, pass --column lat=NAME --column lon=NAME."
            )
        )
    # The records of a list of sensors may each hold a list of their own, which is not looked into.
    return [layer for layer in layers if columns.locate(layer.column_names())] or layers


def _lists(item: Any, name: str, depth: int) -> Iterator[tuple[str, list[Any]]]:
    if isinstance(item, list) and any(isinstance(one, dict) for one in item):
        yield name, item
    elif isinstance(item, dict) and item and depth:
        names = item.get("columnNames") or item.get("columns") or item.get("fields")
        rows = item.get("rows") or item.get("data")
        members = list(item.values())
        if isinstance(names, list) and isinstance(rows, list) and all(isinstance(row, list) for row in rows):
            yield name, [dict(zip(map(str, names), row, strict=False)) for row in rows]
        elif len(members) > 1 and all(isinstance(one, dict) and one.keys() & members[0].keys() for one in members):
            yield name, [one | {"feature id": key} for key, one in item.items()]  # records under their ids
        else:
            for key, member in item.items():
                yield from _lists(member, key, depth - 1)


def _feature(place: str, record: dict[str, Any], of_zones: bool) -> Feature:
    members = dict(_flat(record, ""))
    shapes = {name: member for name, member in members.items() if geojson.is_geometry(member)}
    shapes = {name: shape for name, shape in shapes.items() if not headings.is_gateway(name)}
    # A station may come with the area that it serves, and a zone with its middle.
    wanted = {name: shape for name, shape in shapes.items() if shape["type"].endswith("Point") != of_zones}
    if wanted or not of_zones:
        shapes = wanted
    feature = geojson.drawn(place, members, next(iter(shapes.values()), None))
    if len({str(shape.get("coordinates")) for shape in shapes.values()}) > 1:
        return Feature(
            place, members, feature.geometry, fault=f"{listed(list(shapes))} are different places. Keep one."
        )
    return feature


def _flat(record: dict[str, Any], prefix: str) -> Iterator[tuple[str, Any]]:
    for name, member in record.items():
        if isinstance(member, list) and len(member) == 1 and isinstance(member[0], dict):
            member = member[0]
        if isinstance(member, dict) and not geojson.is_geometry(member):
            yield from _flat(member, f"{prefix}{name}.")
        else:
            yield prefix + name, member
