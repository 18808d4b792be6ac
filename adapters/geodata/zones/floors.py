"""The lower limit of a zone, in the ways that publishers write it. One that is not understood is the ground."""

import itertools
import re
from collections.abc import Iterator, Mapping
from typing import Literal, NamedTuple

from dronetank.adapters.geodata.columns.headings import FOOT_M, key, words
from dronetank.adapters.geodata.layer import Feature
from dronetank.adapters.geodata.values import is_null

_GEOID_M = 90.0  # the most that the sea lies above the ellipsoid
_PRESSURE_M = 300.0  # how far a flight level sinks in a deep low
_FLOOR = re.compile(
    r"(?P<level>FL)? ?(?P<height>\d+(?:\.\d+)?) ?(?P<unit>FL|FT|FEET|F|METERS?|METRES?|M(?!SL))? ?"
    r"(?P<above>AGL|A?GND|A?SFC|GROUND|HEI|A?MSL|ALT|STD|WGS84)?"
)
_MEMBER = re.compile(
    r"(?:distvertlower|lower(?:vertical|limit|ceiling|altitude|alt)*|floor)"
    r"(?:(?P<value>val|value|)|(?P<unit>uom|units?)|(?P<above>code|ref|reference|referencedatum|datum))"
    r"(?P<suffix>m|ft|)(?P<over>agl|amsl|msl|)"
)
_GROUND = re.compile(r"A?GND|A?SFC|GROUND|SURFACE|(FL ?)?0+(\.0+)?(?![\d.,]).*")
_OPENAIP_UNITS = {"0": "M", "1": "FT", "6": "FL"}
_OPENAIP_DATUMS = {"0": "GND", "1": "MSL", "2": "STD"}


class Floor(NamedTuple):
    height_m: float  # the lowest that it can be
    above: Literal["ground", "sea"]
    text: str
    is_flight_level: bool = False


def floors_of(feature: Feature) -> tuple[list[Floor | None], str | None]:
    """Each reading of its floor, with None for the ground; and one that is not understood."""
    texts = [feature.floor] if feature.floor else _from_properties(feature.properties)
    floors = {text: _floor(text) for text in (" ".join(text.split()) for text in texts)}
    unclear = (text for text in floors if not floors[text] and not _GROUND.match(text.upper()))
    return list(floors.values()), next(unclear, None)


def _floor(text: str) -> Floor | None:
    """Feet and the sea are assumed, since they give the lower floor."""
    match = _FLOOR.fullmatch(text.upper())
    if not match or not (height := float(match["height"])):
        return None
    if match["level"] or match["unit"] == "FL":
        return Floor(100 * FOOT_M * height - _PRESSURE_M, "sea", text, is_flight_level=True)
    height_m = height if (match["unit"] or "").startswith("M") else height * FOOT_M
    if match["above"] in (None, "MSL", "AMSL", "ALT", "STD", "WGS84"):
        return Floor(height_m - {"WGS84": _GEOID_M, "STD": _PRESSURE_M}.get(match["above"], 0.0), "sea", text)
    return Floor(height_m, "ground", text)


def _from_properties(properties: Mapping[str, object]) -> Iterator[str]:
    """As in ED-269, openAIP, AIXM and the FAA: each height with each unit that could be its own."""
    members = {name.removeprefix("description."): held for name, held in properties.items()}
    for name, held in properties.items():
        if isinstance(held, dict) and (name in ("geometry", "layer") or _MEMBER.fullmatch(key(name))):
            prefix = "" if name in ("geometry", "layer") else "lower "
            members |= {prefix + inner: value for inner, value in held.items()}
    heights: list[tuple[str, str, str]] = []  # each with the unit and the reference in its name
    found: dict[str, list[str]] = {"unit": [], "shared unit": [], "above": []}
    for name, held in members.items():
        if is_null(held) or isinstance(held, dict):
            continue
        member = _MEMBER.fullmatch(key(name))
        if key(name) in ("uom", "uomdimensions"):
            found["shared unit"].append(str(held))
        elif member and (member["unit"] or member["above"]):
            codes = _OPENAIP_UNITS if member["unit"] else _OPENAIP_DATUMS
            found["unit" if member["unit"] else "above"].append(codes.get(str(held), str(held)))
        elif member:
            suffix = member["suffix"] if member["suffix"] in words(name) else ""
            heights.append((str(held), suffix, member["over"]))
    for text, suffix, over in heights:
        units = [suffix, *found["unit"]]
        yield from _completed(text, units, found["shared unit"], [over, *found["above"]])


def _completed(text: str, own: list[str], shared: list[str], aboves: list[str]) -> Iterator[str]:
    """A height, with each unit and reference that it or another property gives."""
    match = _FLOOR.fullmatch(re.sub(r"(?<=\d) (?=\d{3}\b)", "", " ".join(text.upper().split())))
    if not match or match["level"]:
        yield text
        return
    is_settled = match["unit"] or own[0]
    units = [unit for unit in (match["unit"], *own, *([] if is_settled else shared)) if unit]
    aboves = [above for above in (match["above"], *aboves) if above]
    for unit, above in itertools.product(units or [""], aboves or [""]):
        yield f"{match['height']} {unit} {above}"
