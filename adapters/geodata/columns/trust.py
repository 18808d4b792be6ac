"""Warnings on positions that their file shows to be blurred, a gateway's, or mirrored."""

import re
from collections.abc import Iterator, Sequence

import numpy as np

from dronetank.adapters.geodata import values
from dronetank.adapters.geodata.columns import headings, regions
from dronetank.adapters.geodata.columns.cells import Cells
from dronetank.adapters.geodata.layer import Feature, listed, shown
from dronetank.mission.site import Blur, Sensor, Site

_MAY_MISS = "The drone may miss these sensors: give exact positions."
_DEGREE_M = 111_000.0
_ROUNDINGS = {"two decimals or fewer": 100, "whole minutes": 60}  # steps in a degree
_OF_A_PLACE = "gps|gnss|geo|geopoint|coord(inate)?s?|position(al)?|loc(ation(al)?)?|public"
_OF_A_PLACE += "|horizontal|horiz|hor|h|xy"
_BLUR = re.compile(
    rf"({_OF_A_PLACE})*(uncert(ainty)?|accuracy|precision|acc|(?<=.)error|errorradius|eph|cep)"
    "(measure|value|radius|in|m|met(er|re)s|ft|feet|km)*"
)
_HIDING = "obscured|generali[sz]ed|fuzzed|blurred|approximate"
_ABOUT_HIDING = re.compile(
    rf"({_OF_A_PLACE})*({_HIDING})({_OF_A_PLACE})*|exact({_OF_A_PLACE})+"
    rf"|({_OF_A_PLACE})+privacy|datagenerali[sz]ations"
)
_SOURCE = re.compile(rf"({_OF_A_PLACE})+(source|origin|method)")

Placed = tuple[str, Sensor, Feature]  # with its place in the file


def on_places(cells: Cells, rows: Sequence[Placed]) -> list[str]:
    """For the sensors of one table."""
    return [*_hidden(cells, rows), *_gateways(cells, rows), *_signs(cells, rows)]


def blurs(cells: Cells, rows: Sequence[Placed]) -> list[Blur | None]:
    """For each row, the most by which the file says that its position may be off."""
    found = [_stated_blur(cells, rows, column) for column in _own_columns(cells)]
    found.append(_rounding(rows))
    by_row = zip(*filter(None, found), [None] * len(rows), strict=True)
    return [max(filter(None, of_row), default=None) for of_row in by_row]


def on_blurs(site: Site, range_m: float) -> list[str]:
    """Warnings on the positions that may be off by more than the radio reaches."""
    by_cause: dict[str, dict[str, float]] = {}
    for sensor in site.sensors:
        blur = site.blurs.get(sensor.id)
        if blur and blur.size_m > range_m:
            by_cause.setdefault(blur.cause, {})[sensor.id] = blur.size_m
    return [
        f"{cause}, the position is uncertain by up to {max(sizes_m.values()):,.0f} m for "
        f"{listed(list(sizes_m))}, and the radio reaches {range_m:,.0f} m. {_MAY_MISS}"
        for cause, sizes_m in by_cause.items()
    ]


def _name(row: Placed) -> str:
    return row[1].id or row[0]


def _own_columns(cells: Cells) -> list[str]:
    return [column for column in cells.names if not headings.is_gateway(column)]


def _hidden(cells: Cells, rows: Sequence[Placed]) -> Iterator[str]:
    """By an unknown distance, so whatever the radio."""
    for column in _own_columns(cells):
        key = headings.key(headings.leaf(column))
        if not _ABOUT_HIDING.fullmatch(key):
            continue
        if named := [_name(row) for row in rows if _hides(key, row[2].properties.get(column))]:
            cause = f"by {shown(column)}, the position is blurred on purpose for {listed(named)}"
            yield f"{cause}. {_MAY_MISS}"


def _hides(key: str, cell: object) -> bool:
    answer = values.yes_or_no(cell)
    if answer is not None:
        return answer != key.startswith("exact")
    return bool(re.search(f"{_HIDING}|private|rounded|grid", values.label(cell).lower()))


def _stated_blur(cells: Cells, rows: Sequence[Placed], column: str) -> list[Blur]:
    """Empty if the column states none."""
    is_position = column in cells.found.get("position", ()) and "lat" not in cells.found
    if not (is_position or _BLUR.fullmatch(headings.key(headings.leaf(column)))):
        return []
    found = []
    for _, _, feature in rows:
        cell = feature.properties.get(column)
        if is_position:
            point = values.GEOPOINT.fullmatch(str(cell))
            cell = point[3] if point else None
        found.append(Blur(_metres(cells, feature, column, cell), f"By the column {shown(column)}"))
    return found


def _metres(cells: Cells, feature: Feature, column: str, cell: object) -> float:
    """0 for what is no length."""
    size, unit = values.number_and_unit(str(cell).lstrip("±+/-~<> "))
    units = [unit, *cells.units_beside(feature, column), headings.words(column)[-1]]
    unit_m = next(filter(None, map(headings.length_m, units)), 1.0)
    if headings.key(column) == "coordinateprecision":  # Darwin Core gives that in degrees
        unit_m = _DEGREE_M / 2
    try:
        return values.number(size, cells.decimal_marks) * unit_m
    except ValueError:
        return 0.0


def _rounding(rows: Sequence[Placed]) -> list[Blur]:
    """One round position may be chance."""
    angles = np.array([(sensor.lat, sensor.lon) for _, sensor, _ in rows])
    for how, steps in _ROUNDINGS.items():
        if len(rows) > 1 and np.abs(angles - np.round(angles * steps) / steps).max() < 1e-6:
            return [Blur(_DEGREE_M / steps / 2, f"As all are rounded to {how}")] * len(rows)
    return []


def _gateways(cells: Cells, rows: Sequence[Placed]) -> Iterator[str]:
    """A flat export of messages may have the position of whoever heard each."""
    for column in (name for name in cells.names if _SOURCE.fullmatch(headings.key(name))):
        sources = {_name(row): values.label(row[2].properties.get(column)) for row in rows}
        if named := [name for name, source in sources.items() if headings.is_gateway(source)]:
            yield f"by {shown(column)}, the position of {listed(named)} is a gateway's."
    places = [(sensor.lat, sensor.lon) for _, sensor, _ in rows]
    for column in filter(headings.is_gateway, cells.names):
        heard_by = [values.label(feature.properties.get(column)) for _, _, feature in rows]
        pairs = set(zip(heard_by, places, strict=True))
        if all(heard_by) and len(pairs) == len(set(heard_by)) == len(set(places)) < len(rows):
            yield (
                f"all sensors with the same {shown(column)} share a position, which may be the "
                "gateway's. If so, give the sensors' own."
            )
            return


def _signs(cells: Cells, rows: Sequence[Placed]) -> Iterator[str]:
    for column in filter(regions.may_name_one, cells.names):
        names = [str(feature.properties.get(column)) for _, _, feature in rows]
        axes = map(regions.wrong_sign, names, [sensor for _, sensor, _ in rows])
        slips = [(row, axis) for row, axis in zip(rows, axes, strict=True) if axis]
        if slips:
            (_, sensor, feature), axis = slips[0]
            yield (
                f"the {axis} seems to have the wrong sign for "
                f"{listed([_name(row) for row, _ in slips])}: "
                f"{sensor.lat:.4f}, {sensor.lon:.4f} is not in "
                f"{shown(feature.properties[column])}, which "
                f"stands under {shown(column)}. West and south need a minus, a W or an S."
            )
            return
