"""Warnings on positions that their file shows to be blurred, a gateway's, or mirrored."""

import re
from collections.abc import Iterator, Sequence

import numpy as np

from dronetank.adapters.geodata import values
from dronetank.adapters.geodata.columns import headings, regions
from dronetank.adapters.geodata.columns.cells import Cells
from dronetank.adapters.geodata.layer import Feature, listed, shown
from dronetank.mission.site import Sensor

BLURRED_M = 50.0  # about as far as the shortest radios reach from the air

_DEGREE_M = 111_000.0
_ROUNDINGS = {"two decimals or fewer": 100, "whole minutes": 60}  # steps in a degree
_OF_A_PLACE = "gps|gnss|geo|geopoint|coord(inate)?s?|position(al)?|location(al)?|public"
_OF_A_PLACE += "|horizontal|horiz|hor|h|xy"
_BLUR = re.compile(
    rf"({_OF_A_PLACE})*(uncertainty|accuracy|precision|acc|(?<=.)error|eph)"
    "(measure|value|radius|in|m|met(er|re)s|ft|feet|km)*"
)
_HIDING = "obscured|generali[sz]ed|fuzzed|blurred|approximate"
_HIDDEN = re.compile(rf"({_OF_A_PLACE})*({_HIDING})({_OF_A_PLACE})*")
_EXACT = re.compile(rf"exact({_OF_A_PLACE})+")

Placed = tuple[str, Sensor, Feature]  # with its place in the file


def on_places(cells: Cells, rows: Sequence[Placed]) -> list[str]:
    """For the sensors of one table."""
    if not rows:
        return []
    causes = [*_stated_blur(cells, rows), *_rounding(rows)]
    miss = "The drone may miss a sensor that is off by the radio's range: give exact positions."
    blurred = [f"{cause}. {miss}" for cause in causes]
    return [*blurred, *_gateways(cells, rows), *_signs(cells, rows)]


def _name(row: Placed) -> str:
    return row[1].id or row[0]


def _stated_blur(cells: Cells, rows: Sequence[Placed]) -> Iterator[str]:
    for column in cells.names:
        key = headings.key(headings.leaf(column))
        held = [row[2].properties.get(column) for row in rows]
        if headings.is_gateway(column):
            continue
        if _HIDDEN.fullmatch(key) or _EXACT.fullmatch(key):
            blurs = not _EXACT.fullmatch(key)
            answers = zip(rows, map(values.yes_or_no, held), strict=True)
            if named := [_name(row) for row, answer in answers if answer is blurs]:
                yield f"by {shown(column)}, the position is blurred on purpose for {listed(named)}"
            continue
        if column in cells.found.get("position", ()) and "lat" not in cells.found:
            points = (values.GEOPOINT.fullmatch(str(cell)) for cell in held)
            held = [point[3] if point else None for point in points]
        elif not _BLUR.fullmatch(key):
            continue
        cells_by_row = zip(rows, held, strict=True)
        blurs_m = {_name(row): _metres(cells, row[2], column, cell) for row, cell in cells_by_row}
        if named := [name for name, blur_m in blurs_m.items() if blur_m > BLURRED_M]:
            size = f"up to {max(blurs_m.values()):,.0f} m"
            yield f"by {shown(column)}, the position is uncertain by {size} for {listed(named)}"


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


def _rounding(rows: Sequence[Placed]) -> Iterator[str]:
    """One round position may be chance."""
    angles = np.array([(sensor.lat, sensor.lon) for _, sensor, _ in rows])
    for how, steps in _ROUNDINGS.items():
        if len(rows) > 1 and np.abs(angles - np.round(angles * steps) / steps).max() < 1e-6:
            step_km = _DEGREE_M / steps / 1000
            yield f"every position is rounded to {how}, so uncertain by about {step_km:.0f} km"
            return


def _gateways(cells: Cells, rows: Sequence[Placed]) -> Iterator[str]:
    """A flat export of messages may have the position of whoever heard each."""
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
