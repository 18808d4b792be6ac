"""Reads a site's sensors from any of the formats."""

import math
from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import shapely

from dronetank.adapters.geodata.cells import Cells
from dronetank.adapters.geodata.columns import Columns
from dronetank.adapters.geodata.formats.detect import read_layers
from dronetank.adapters.geodata.formats.frames import frame_layer
from dronetank.adapters.geodata.junctions import JUNCTION_M, merge_vertices
from dronetank.adapters.geodata.layer import LINE, POINT, POLYGON, Feature, Geometry, Layer, listed, shown
from dronetank.adapters.geodata.outliers import check_outliers
from dronetank.adapters.geodata.positions import locate
from dronetank.mission.errors import InputError
from dronetank.mission.site import MAX_SENSORS, Sensor, Site
from dronetank.mission.wording import count

if TYPE_CHECKING:
    from geopandas import GeoDataFrame

_MOST = {"energy_j": 1e9, "energy_mj": 1e12, "data_mb": 1e9, "priority": 1e9, "height_m": 1000.0}


class _Found(NamedTuple):
    """A sensor, whose id is empty if the file gives none, and where the file has it."""

    place: str
    sensor: Sensor


def read_site(
    source: "str | Path | GeoDataFrame", *, crs: str | None = None, columns: Mapping[str, str] | None = None
) -> Site:
    """The sensors in file order: the points, or if there are none, the vertices of the lines.

    `crs` is the coordinate system of a file that states none. `columns` maps a property to the file's name
    for it. Raises InputError for whatever cannot be read for certain.
    """
    names = Columns(columns)
    if isinstance(source, str | Path):
        origin, title, layers = str(source), Path(source).stem, read_layers(source, names)
    elif hasattr(source, "columns"):
        origin, title, layers = "GeoDataFrame", "site", [frame_layer("GeoDataFrame", source)]
    else:
        raise InputError(f"Sensors come from a path or a GeoDataFrame, not from a {type(source).__name__}.")
    notes: list[str] = []
    layers = _sensor_layers(layers, notes)
    headings = list(dict.fromkeys(name for layer in layers for name in layer.column_names()))
    names.require_given(origin, headings)
    tables = [Cells(locate(layer, names, crs), names) for layer in layers]

    found = [one for cells in tables for one in _at_points(cells)]
    notes += _left_out([cells.layer for cells in tables], has_points=bool(found))
    found = found or _at_vertices(origin, tables, notes)
    if not found:
        raise InputError(" ".join([f"{origin}: no sensors, as it has no points or lines.", *map(_sentence, notes)]))
    _check_size(origin, len(found))
    lat, lon = np.array([(one.sensor.lat, one.sensor.lon) for one in found]).T
    notes += check_outliers(origin, [one.place for one in found], lat, lon)
    notes += [note for layer in layers for note in layer.notes] + names.near_misses(headings)
    return Site(
        sensors=_with_ids(origin, found),
        name=title,
        notes=tuple(f"{Path(origin).name}: {note}" for note in dict.fromkeys(notes)),
        has_ids=all(one.sensor.id for one in found),
    )


def _sensor_layers(layers: list[Layer], notes: list[str]) -> list[Layer]:
    layers = [layer for layer in layers if layer.features or layer.links]
    if len(layers) < 2:
        return layers
    chosen = [layer for layer in layers if layer.name.strip().lower() == "sensors"]
    if chosen:
        notes.append(f"of its {len(layers)} layers or sheets only {shown(chosen[0].name)} is read.")
    else:
        notes.append(
            f"all its layers or sheets are read: {listed([layer.name for layer in layers])}. "
            "To read only one, name it sensors."
        )
    return chosen or layers


def _at_points(cells: Cells) -> list[_Found]:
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
        found.append(_Found(place, Sensor(name, lat, lon, order, **_amounts(cells, feature))))
    return found


def _at_vertices(origin: str, tables: list[Cells], notes: list[str]) -> list[_Found]:
    lines: list[tuple[Feature, Geometry, dict[str, float]]] = [
        (feature, line, _amounts(cells, feature)) for cells in tables for feature, line in cells.layer.parts(LINE)
    ]
    if not lines:
        return []
    vertices = [shapely.get_coordinates(line) for _, line, _ in lines]
    drawn = sum(map(len, vertices))
    _check_size(origin, drawn // 2)  # lines drawn span by span have each vertex twice
    found = []
    for lat, lon, meeting in merge_vertices(vertices):
        amounts: dict[str, float] = {}
        for line in meeting:  # the least, whichever line comes first
            amounts |= {name: min(value, amounts.get(name, value)) for name, value in lines[line][2].items()}
        place = f"{lines[meeting[0]][0].place}, vertex at {lat:.5f}, {lon:.5f}"
        found.append(_Found(place, Sensor("", lat, lon, **amounts)))
    notes.append(f"it has lines and no points, so a sensor stands at each vertex: {count(len(found), 'sensor')}.")
    if drawn > len(found):
        notes[-1] += f" Of the {drawn:,} vertices drawn, those at a junction (within {JUNCTION_M:g} m) are merged."
    return found


def _amounts(cells: Cells, feature: Feature) -> dict[str, float]:
    amounts = {}
    for name, most in _MOST.items():
        value = cells.number(feature, name)
        if value is None:
            continue
        if not 0 <= value <= most:
            problem = "is negative" if value < 0 else f"is over the limit of {most:,.0f}"
            raise cells.layer.error(feature, f"{name} {value:g} {problem}. Correct it, or leave it empty.")
        amounts[name] = value
    if "energy_mj" in amounts:
        energy_j = amounts.pop("energy_mj") / 1000
        if not math.isclose(amounts.setdefault("energy_j", energy_j), energy_j, rel_tol=1e-6):
            raise cells.layer.error(feature, "energy_j and energy_mj disagree. Keep one.")
    return amounts


def _left_out(layers: list[Layer], has_points: bool) -> list[str]:
    skipped = {
        "having no position": [place for layer in layers for place in layer.unplaced()],
        "being polygons": [f.place for layer in layers for f, _ in layer.parts(POLYGON)],
        "being lines in a file with points": [f.place for layer in layers if has_points for f, _ in layer.parts(LINE)],
        "being links, which are never followed": [shown(link) for layer in layers for link in layer.links],
    }
    return [f"left out for {why}: {listed(list(dict.fromkeys(what)))}." for why, what in skipped.items() if what]


def _with_ids(origin: str, found: list[_Found]) -> tuple[Sensor, ...]:
    places: dict[str, str] = {}
    for place, sensor in found:
        if sensor.id in places:
            raise InputError(
                f"{origin}, {place}: duplicate id {shown(sensor.id)}, also at {places[sensor.id]}. "
                "Give each sensor its own, or choose another column with --column id=NAME."
            )
        if sensor.id:
            places[sensor.id] = place
    sensors = []
    for number, (_, sensor) in enumerate(found, 1):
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
