"""The top of a table: its header, the title above it, and the rows of units below it."""

import re
from collections.abc import Callable

from dronetank.adapters.geodata.columns import datums, headings
from dronetank.adapters.geodata.columns.names import PAIRS, REPEATED, Columns
from dronetank.adapters.geodata.layer import shown

_WIDTH = re.compile(r"\d*[sdn]")  # how an RDB file gives each column's width and type
_UNIT = re.compile(
    r"(decimal|dec|degrees?|deg|grad|dd|dms|d|minutes|min|mm|seconds|sec|ss|radians|rad|m|met(er|re)s?|ft|feet"
    rf"|north|south|east|west|[nsew]|float|double|number|real|{datums.DATUM_WORDS})+"
)
_TYPE = re.compile(r"(?i)float|double|number|real|int|text|str|(var)?char|date(time)?$|\W*$")
_SPLIT = re.compile("|".join([*headings.PARTS.values(), "m|s"]))
_SIDE_IN_TITLE = re.compile(r"\b(west|south)\W+(is\W+)?positive|\b(degrees|positive)\W+(west|south)\b", re.IGNORECASE)


def tests(columns: Columns) -> list[Callable[[list[str]], bool]]:
    """Ways to know the header by its cells, the surest first. A comment may be the header, or only describe it."""

    def has_axes(row: list[str]) -> bool:
        found = columns.find(row).keys()
        return found >= {"lat", "lon"} or found >= {"x", "y"}

    def has_one_cell(row: list[str]) -> bool:
        return sum(map(bool, row)) > 1 and columns.locate(row, loosely=True)

    return [
        lambda row: not is_comment(row) and has_axes(row),
        lambda row: not is_comment(row) and has_one_cell(row) and columns.locate(row),
        has_axes,
        has_one_cell,
        lambda row: columns.locate(row, loosely=True),
    ]


def is_comment(row: list[str]) -> bool:
    return bool(row) and row[0].startswith(("#", "//")) and not re.match("#(N/A|REF!|VALUE!|NAME)", row[0])


def is_units(row: list[str], names: list[str], columns: Columns) -> bool:
    """Whether a row below the header gives units or widths where a position should be."""
    if len(row) > 1 and all(_WIDTH.fullmatch(cell) for cell in row):
        return True
    found = columns.find(names)
    placing = {name for ours in ("lat", "lon", "x", "y", *PAIRS) for name in found.get(ours, ())}
    cells = [cell for name, cell in zip(names, row, strict=False) if name in placing and cell]
    return bool(cells) and all(_UNIT.fullmatch("".join(headings.words(cell))) for cell in cells)


def with_units(names: list[str], units: list[str], columns: Columns) -> list[str]:
    """The headings, each with its unit in brackets unless that would hide what it is."""
    if all(_WIDTH.fullmatch(cell) for cell in units):
        return names
    known = {name: ours for ours, spellings in columns.find(names).items() for name in spellings}
    joined, above = [], ""
    for name, unit in zip(names, [*units, *[""] * len(names)], strict=False):
        unit = unit.strip("#()[] ")
        if not name and _SPLIT.fullmatch("".join(headings.words(unit))):  # under a merged cell such as Latitude
            name = above
        above = name
        unit = "" if _TYPE.match(unit) else unit
        is_placing = known.get(name) in ("lat", "lon", "x", "y")
        is_length = known.get(name) == "height_m" and headings.unit_m(unit) == headings.FOOT_M
        joined.append(f"{name} ({unit})" if unit and (is_placing or is_length or name not in known) else name)
    return joined


def told_apart(names: list[str]) -> list[str]:
    return [name + REPEATED * names[:at].count(name) for at, name in enumerate(names)]


def on_title(lines: list[str]) -> list[str]:
    """Notes on what the lines above a header say about its positions."""
    notes = []
    for line in lines:
        if (code := datums.datum_in(line)) not in (None, datums.SAME_AS_WGS84):
            notes.append(
                f"{shown(line.strip('# '))} above the header is not used. If it is the datum, pass --crs {code}."
            )
        elif side := _SIDE_IN_TITLE.search(line):
            notes.append(f"{shown(side[0])} above the header is not used. South and west need a minus, an S or a W.")
    return notes
