"""Reads a site's sensors from any of the formats."""

import math
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from dronetank.adapters.geodata import values
from dronetank.adapters.geodata.columns import doubts, headings, trust
from dronetank.adapters.geodata.columns.cells import Cells
from dronetank.adapters.geodata.columns.dates import latest_reading
from dronetank.adapters.geodata.columns.names import Columns
from dronetank.adapters.geodata.columns.stores import Stores
from dronetank.adapters.geodata.formats.detect import Source, read_layers, source_name
from dronetank.adapters.geodata.history import History, Row, has_duplicates
from dronetank.adapters.geodata.junctions import JUNCTION_M, merge_vertices
from dronetank.adapters.geodata.layer import (
    GROUND_RANGE_M,
    LINE,
    POINT,
    POLYGON,
    Feature,
    Geometry,
    Layer,
    listed,
    shown,
)
from dronetank.adapters.geodata.outliers import check_outliers
from dronetank.adapters.geodata.positions import locate
from dronetank.mission.errors import InputError
from dronetank.mission.site import MAX_SENSORS, Blur, Sensor, Site
from dronetank.mission.wording import count

_MOST = {"energy_j": 1e9, "energy_mj": 1e12, "priority": 1e9, "height_m": 1000.0}
_THINGS = "logger|camera|recorder|instrument|unit|well|piezometer|gau?ge|tower|pylon|pole|trap|buoy"
_PLACES = "location|place|plot|point"
_OTHER_NAMES = (
    f"({_PLACES})name",
    f"({_THINGS})name",
    f"({_PLACES})(id|code|no|number)",
    f"({_THINGS})(id|code|no|number|serial)?|serial(no|number)?",
)
_LOGIN = re.compile(r"(\w+://)?[^\s/:@]+:(?!//|\d+/)\S+@")
_ELEVATION = re.compile(
    "(gps|ground|site|station|surface)?"
    "(elevation|elev|ele|altitude|alt|a?msl|m?asl|heightabovesea(level)?)"
    "(a?msl|m?asl|abovesea(level)?|navd88|ahd)?"
)


def read_site(source: Source, *, crs: str | None = None, columns: Mapping[str, str] | None = None) -> Site:
    """The sensors in file order: the points, or if there are none, the vertices of the lines.

    `crs` is the coordinate system of a file that states none. `columns` maps a property to the file's name
    for it. Raises InputError for whatever cannot be read for certain.
    """
    names = Columns(columns)
    origin, notes = source_name(source), list[str]()
    layers = _sensor_layers(read_layers(source, names), notes)
    names.require_given(origin, list(dict.fromkeys(name for layer in layers for name in layer.column_names())))
    for layer in layers:
        layer.refuse_faults()
        if layer.cut_short:
            notes.append(f"sensors may be missing, as the server sent only a part ({layer.cut_short}).")
        if np.nan_to_num(shapely.get_coordinates(layer.geometries(), include_z=True)[:, 2]).any():
            notes.append("its third coordinate is ignored. Give the antenna's height above ground as height_m.")
    tables = [Cells(locate(layer, names, crs), names) for layer in layers]
    stores = [Stores(cells) for cells in tables]

    notes += _left_out([cells.layer for cells in tables])
    found: list[Row] = []
    blurs: list[Blur | None] = []  # of the points; the vertices of lines have none
    for cells, store in zip(tables, stores, strict=True):
        rows = _standing(cells, store, notes)
        notes += trust.on_places(cells, rows)
        blurs += trust.blurs(cells, rows)
        found += rows
    found = found or _at_vertices(origin, tables, stores, notes)
    if not found:
        remedy = "Give a point for each sensor."
        raise InputError(
            " ".join([f"{origin}: no sensors, as it has no points or lines.", *map(_sentence, notes), remedy])
        )
    _check_size(origin, len(found))
    lat, lon = np.array([(one.sensor.lat, one.sensor.lon) for one in found]).T
    notes += check_outliers(origin, [one.place for one in found], lat, lon)
    notes += [note for layer in layers for note in layer.notes]
    for cells, store in zip(tables, stores, strict=True):
        notes += store.notes() + doubts.on_amounts(cells, but=store.likely_columns())
    found = _told_apart(found, tables, notes)
    sensors = _with_ids(origin, found)
    notes += _on_passwords(sensors)
    heights_m = (_stated_height_m(row.feature) for row in found)
    return Site(
        sensors=sensors,
        amsl_m={one.id: amsl_m for one, amsl_m in zip(sensors, heights_m, strict=True) if amsl_m},
        blurs={one.id: blur for one, blur in zip(sensors, blurs, strict=False) if blur},
        name=Path(source).stem if isinstance(source, str | Path) else "site",
        notes=tuple(f"{Path(origin).name}: {note}" for note in dict.fromkeys(notes)),
        has_ids=all(one.sensor.id for one in found),
        height_column=next((cells.found["height_m"][0] for cells in tables if "height_m" in cells.found), None),
    )


def _sensor_layers(layers: list[Layer], notes: list[str]) -> list[Layer]:
    layers = [layer for layer in layers if layer.features or layer.links]
    if len(layers) < 2:
        return layers
    if own := [layer for layer in layers if not headings.is_gateway(layer.name)]:
        notes += ["its gateways are left out."] * (len(own) < len(layers))
        layers = own
    chosen = [layer for layer in layers if layer.name.strip().lower() == "sensors"]
    if chosen:
        notes.append(f"of its {len(layers)} layers or sheets only {shown(chosen[0].name)} is read.")
    else:
        notes.append(
            f"all its layers or sheets are read: {listed([layer.name for layer in layers])}. "
            "To read only one, name it sensors."
        )
    return chosen or layers


def _standing(cells: Cells, stores: Stores, notes: list[str]) -> list[Row]:
    """The sensors at a table's points that are there now."""
    rows, history = _at_points(cells, stores), History(cells)
    for column in _other_names(cells):
        said: list[str] = []
        named = [_renamed(row, values.label(row.feature.properties.get(column))) for row in rows]
        if not has_duplicates(named := history.present(named, said)):
            notes += said
            return named
    return history.present(rows, notes)


def _other_names(cells: Cells) -> list[str]:
    """If no column has a usual heading for the id: those that name most rows, the best first."""
    if "id" in cells.found or "id" in cells.columns.left_out:
        return []
    keys = {name: headings.key(name) for name in cells.names}
    named = [name for like in _OTHER_NAMES for name in keys if re.fullmatch(like, keys[name])]
    return [name for name in named if 2 * len(cells.filled(name)) > len(cells.layer.features)]


def _renamed(row: Row, name: str) -> Row:
    return row._replace(sensor=replace(row.sensor, id=name))


def _stated_height_m(feature: Feature) -> float | None:
    """Above the sea. It only checks the terrain, so what cannot be read is passed over."""
    for column, cell in feature.properties.items():
        if _is_elevation(column):
            size, unit = values.number_and_unit(cell)
            unit_columns = headings.unit_columns(column, feature.properties)
            beside = [feature.properties[name] for name in unit_columns]
            unit_m = headings.unit_m(" ".join(map(str, [column, *beside, unit]))) or 1.0
            with suppress(ValueError):
                amsl_m = values.number(size, values.decimal_marks([size]) or {"."}) * unit_m
                return amsl_m if amsl_m > GROUND_RANGE_M[0] else None
    return None


@lru_cache(maxsize=4096)
def _is_elevation(column: str) -> bool:
    name = headings.without_unit(headings.leaf(column))
    return bool(_ELEVATION.fullmatch(name)) and not headings.is_gateway(column)


def _at_points(cells: Cells, stores: Stores) -> list[Row]:
    parts = cells.layer.parts(POINT)
    _check_size(cells.layer.source, len(parts))
    lon_lat = shapely.get_coordinates([point for _, point in parts]).tolist()
    sizes = Counter(feature.place for feature, _ in parts)
    seen: Counter[str] = Counter()
    found = []
    for (feature, _), (lon, lat) in zip(parts, lon_lat, strict=True):
        name, place = cells.label(feature), feature.place
        if sizes[place] > 1:
            seen[place] += 1
            name, place = name and f"{name}-{seen[place]}", f"{place}, point {seen[place]}"
        order = cells.number(feature, "order")
        fields = _amounts(cells, feature) | stores.of(feature)
        sensor = Sensor(name, lat, lon, order, address=_address(cells, feature), **fields)
        found.append(Row(place, sensor, feature))
    return found


def _at_vertices(
    origin: str,
    tables: list[Cells],
    stores: list[Stores],
    notes: list[str],
) -> list[Row]:
    lines: list[tuple[Feature, Geometry, dict[str, Any]]] = [
        (feature, line, _amounts(cells, feature) | store.of(feature))
        for cells, store in zip(tables, stores, strict=True)
        for feature, line in cells.layer.parts(LINE)
    ]
    if not lines:
        return []
    vertices = [shapely.get_coordinates(line) for _, line, _ in lines]
    drawn = sum(map(len, vertices))
    _check_size(origin, drawn // 2)  # lines drawn span by span have each vertex twice
    found = []
    for lat, lon, meeting in merge_vertices(vertices):
        amounts: dict[str, Any] = {}
        for line in meeting:  # the least, whichever line comes first
            amounts |= {name: min(value, amounts.get(name, value)) for name, value in lines[line][2].items()}
        place = f"{lines[meeting[0]][0].place}, vertex at {lat:.5f}, {lon:.5f}"
        found.append(Row(place, Sensor("", lat, lon, **amounts), lines[meeting[0]][0]))
    notes.append(f"it has lines and no points, so a sensor stands at each vertex: {count(len(found), 'sensor')}.")
    if drawn > len(found):
        notes[-1] += f" Of the {drawn:,} vertices drawn, those at a junction (within {JUNCTION_M:g} m) are merged."
    return found


def _address(cells: Cells, feature: Feature) -> str | None:
    """Plain text. A postal address in several members is not one."""
    value = cells.raw(feature, "address")
    return None if isinstance(value, dict | list) else values.label(value) or None


def _on_passwords(sensors: Sequence[Sensor]) -> list[str]:
    named = [one.id for one in sensors if one.address and _LOGIN.match(one.address)]
    if not named:
        return []
    return [
        f"the address of {listed(named)} seems to hold a password, and addresses are stored in "
        "plan.json. Put the login in ~/.netrc, and only the host in the address."
    ]


def _amounts(cells: Cells, feature: Feature) -> dict[str, Any]:
    amounts = {}
    for name, most in _MOST.items():
        value = cells.number(feature, name)
        if value is None:
            continue
        if not 0 <= value <= most:
            problem = "is negative" if value < 0 else f"is over the limit of {most:,.0f}"
            raise cells.refusal(feature, name, f"{value:g} {problem}")
        amounts[name] = value
    if "energy_mj" in amounts:
        energy_j = amounts.pop("energy_mj") / 1000
        if not math.isclose(amounts.setdefault("energy_j", energy_j), energy_j, rel_tol=1e-6):
            raise cells.layer.error(feature, "energy_j and energy_mj disagree. Keep one.")
    return amounts


def _left_out(layers: list[Layer]) -> list[str]:
    has_points = any(layer.parts(POINT) for layer in layers)
    skipped = {
        "having no position": [place for layer in layers for place in layer.unplaced()],
        "being polygons": [f.place for layer in layers for f, _ in layer.parts(POLYGON)],
        "being lines in a file with points": [f.place for layer in layers if has_points for f, _ in layer.parts(LINE)],
        "being links, which are never followed": [shown(link) for layer in layers for link in layer.links],
    }
    return [f"left out for {why}: {listed(list(dict.fromkeys(what)))}." for why, what in skipped.items() if what]


def _told_apart(found: list[Row], tables: list[Cells], notes: list[str]) -> list[Row]:
    """Names that repeat gain their folder, or failing that give way to the ids of the file's own features."""
    times = Counter(one.sensor.id for one in found if one.sensor.id)
    if max(times.values(), default=1) == 1:
        return found
    in_folders = [
        f"{one.feature.folder}-{one.sensor.id}" if times[one.sensor.id] > 1 and one.feature.folder else one.sensor.id
        for one in found
    ]
    choices = {"those have their folder's name in front": in_folders}
    if "id" not in tables[0].columns.given:
        choices["the features' own ids are used"] = [
            values.label(one.feature.properties.get("feature id")) or one.sensor.id for one in found
        ]
    for how, ids in choices.items():
        if len(set(filter(None, ids))) == len(list(filter(None, ids))):
            notes.append(f"some names are used twice, so {how}.")
            return [_renamed(one, name) for one, name in zip(found, ids, strict=True)]
    return found


def _unique_column(found: list[Row]) -> str | None:
    """One that could serve as the id."""
    for name in found[0].feature.properties:
        if re.search(r"(id|identifier|no|nr|number|code|ref|name|serial|eui)$", headings.key(name)):
            held = {values.label(one.feature.properties.get(name)) for one in found}
            if len(held - {""}) == len(found):
                return name
    return None


def _texts(feature: Feature) -> list[str]:
    """Without the numbers, which could all be a spreadsheet's dates."""
    return [str(cell) for cell in feature.properties.values() if not values.is_plain(cell)]


def _with_ids(origin: str, found: list[Row]) -> tuple[Sensor, ...]:
    places: dict[str, str] = {}
    for place, sensor, _ in found:
        if sensor.id in places:
            column = _unique_column(found)
            is_dated = any(map(latest_reading, _texts(found[0].feature)))  # so maybe a history
            other = f'use another column with --column "id={column}"' if column else "number them with --column id=none"
            raise InputError(
                f"{origin}, {place}: duplicate id {shown(sensor.id)}, also at {places[sensor.id]}. "
                "If it is one sensor that moved, keep only its present row. "
                f"If they are two, give each its own id{f', or {other}' * (not is_dated)}."
            )
        if sensor.id:
            places[sensor.id] = place
    sensors = []
    for number, (_, sensor, _) in enumerate(found, 1):
        spare = f"s{number}"
        while spare in places:
            spare += "_"
        sensors.append(sensor if sensor.id else replace(sensor, id=spare))
    return tuple(sensors)


def _check_size(origin: str, sensors: int) -> None:
    if sensors > MAX_SENSORS:
        raise InputError(f"{origin}: more than {MAX_SENSORS:,} sensors, which is the limit. Split the site.")


def _sentence(note: str) -> str:
    return note[0].upper() + note[1:]
