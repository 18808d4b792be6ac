"""Warnings on columns that are not used, though they could change a position, a height or an amount."""

import difflib
import re
from collections.abc import Collection

from dronetank.adapters.geodata.columns import headings
from dronetank.adapters.geodata.columns.cells import Cells
from dronetank.adapters.geodata.columns.names import REPEATED
from dronetank.adapters.geodata.layer import listed, shown

_NEARLY = {"energy": "energy_j", "data": "data_mb"}
_HEIGHT = re.compile(r"height|hgt|hohe|hoehe|hauteur|altura|altezza|hoogte|aboveground|^antenna|agl$|aglm$|aglft$")
_MAST = re.compile(r"(tower|mast|pole|pylon)(m|ft|ht|h|len|length)+")
_MAST_IN_TEXT = re.compile(
    r"\b(mast|tower|pole|pylon|height|antenna)\b\D{0,20}\d[\d.]* ?(m|ft|feet|met(er|re)s)\b"
    r"|[\d.]+ ?(m|ft|feet|met(er|re)s?)\b\W{0,3}(\w+ )?(mast|tower|pole|pylon)\b",
    re.IGNORECASE,
)
_AMOUNT = re.compile(r"\W?\d[\d.,' ]*([eE][+-]?\d+)?\D{0,12}")  # with its unit; not a date
_FREE_TEXT = ("description", "desc", "cmt", "note", "notes", "comment", "comments", "remarks")


def on_positions(cells: Cells) -> list[str]:
    """For a table whose positions come from its columns."""
    unused = [name for name in cells.unused() if cells.filled(name)]
    named = [name for name in unused if headings.mentions_axis(name) and not headings.read_heading(name)]
    named = [name for name in named if not headings.is_gateway(name)]
    named += [
        name
        for name in unused
        if re.fullmatch("(geodetic|coord)?datum.*|projection", headings.key(name))
        and "datum" not in cells.found
        and "datum" not in cells.columns.left_out
    ]
    notes = []
    used = [cells.found[axis][0] for axis in ("lat", "lon") if axis in cells.found]
    if used and "lat" not in cells.columns.given and not headings.read_heading(used[0]):
        notes.append(f"{' and '.join(map(shown, used))} are taken for the sensors' own position.")
    if named:
        notes.append(
            f"not used for the position: {listed([shown(name.rstrip(REPEATED)) for name in named])}. To use another "
            "column, pass --column lat=NAME --column lon=NAME; for another datum, --crs."
        )
    for axis, sides in (("lat", "NS"), ("lon", "EW")):
        ours = f"{axis}_hemisphere"
        if axis not in cells.found or ours in cells.found or ours in cells.columns.left_out:
            continue
        for name in unused:
            letters = {headings.sides_of_cell(cell) for cell in cells.filled(name)[:1000]}
            is_signed = any(re.search("[-SW]", str(cell)) for cell in cells.filled(cells.found[axis][0])[:1000])
            is_code = headings.key(name).endswith("cd")  # the USGS writes S for an accuracy of a second
            if sides[1] in letters and letters <= set(sides) and not is_signed and not is_code:
                notes.append(
                    f'column {shown(name)} is not used. If it is the hemisphere, pass --column "{ours}={name}".'
                )
    return notes


def how_to_name_them(names: list[str], usual: str) -> str:
    """The remedy for columns without a usable position. It must not lead to a gateway's."""
    theirs = [name for name in names if headings.is_gateway(name)]
    others = [name for name in names if headings.mentions_axis(name) and name not in theirs]
    holds_place = re.compile("lat|loc|pos|coord|rx|gateways$", re.IGNORECASE)
    if others or not any(map(holds_place.search, theirs)):
        return usual
    return (
        "It has only the position of the gateway that heard each sensor, which may be far away. "
        "Export the devices with their own positions."
    )


def on_amounts(cells: Cells, but: Collection[str]) -> list[str]:
    """Columns that may be ours, misspelt or in an unknown unit, but for those already named."""
    settled = cells.found.keys() | cells.columns.left_out
    missing = [ours for ours in ("energy_j", "data_mb", "height_m", "priority", "order") if ours not in settled]
    if "energy_mj" in settled and "energy_j" in missing:
        missing.remove("energy_j")
    may_be_height = "height_m" not in cells.columns.given.keys() | cells.columns.left_out
    heights, others = [], []
    for name in (name for name in cells.unused() if name not in but):
        key = headings.key(headings.leaf(name))
        close = [ours for start, ours in _NEARLY.items() if key.startswith(start)]
        close += difflib.get_close_matches(key, missing, n=1, cutoff=0.8)
        if (_HEIGHT.search(key) or _MAST.fullmatch(key)) and name not in cells.height_units:
            if may_be_height and any(re.search(r"\d", str(cell)) for cell in cells.filled(name)):
                unit = "" if headings.unit_m(name) else ", in metres"
                heights.append(
                    f"column {shown(name)} is not used. If it is the height above the ground that the drone must "
                    f'clear{unit}, pass --column "height_m={name}".'
                )
        elif close and close[0] in missing and any(map(_is_amount, cells.filled(name))):
            others.append(
                f"column {shown(name)} is not used. If it is {close[0]}, in that unit, "
                f'pass --column "{close[0]}={name}".'
            )
        elif key in _FREE_TEXT and "height_m" in missing:
            told = [match[0] for cell in cells.filled(name) if (match := _MAST_IN_TEXT.search(str(cell)))]
            heights += [
                f"{shown(name)} says {shown(text)}, which is not used. Give it as height_m." for text in told[:1]
            ]
    return heights + others[:5]


def _is_amount(cell: object) -> bool:
    return bool(_AMOUNT.fullmatch(str(cell).strip()))
