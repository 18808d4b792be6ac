"""The lower limit of a zone, in the ways that publishers write it. One that is not understood is the ground."""

import re
from collections.abc import Mapping
from typing import Literal, NamedTuple

from dronetank.adapters.geodata.columns.headings import FOOT_M, key, words
from dronetank.adapters.geodata.layer import Feature

_GEOID_M = 90.0  # the most that the sea lies above the ellipsoid
_PRESSURE_M = 300.0  # how far a flight level sinks in a deep low
_FLOOR = re.compile(
    r"(?P<level>FL)? ?(?P<height>\d+(?:\.\d+)?) ?(?P<unit>FL|FT|FEET|F|METERS?|METRES?|M(?!SL))? ?"
    r"(?P<above>AGL|A?GND|A?SFC|GROUND|HEI|A?MSL|ALT|STD|WGS84)?"
)
_MEMBER = re.compile(
    r"(?:distvertlower|lower(?:vertical|limit|ceiling|altitude|alt)*|floor)"
    r"(?:(?P<value>val|value|)|(?P<unit>uom|units?)|(?P<above>code|ref|reference|referencedatum|datum))"
    r"(?P<suffix>m|ft|)"
)
_OPENAIP_UNITS = {0: "M", 1: "FT", 6: "FL"}
_OPENAIP_DATUMS = {0: "GND", 1: "MSL", 2: "STD"}


class Floor(NamedTuple):
    height_m: float  # the lowest that it can be
    above: Literal["ground", "sea"]
    text: str
    is_flight_level: bool = False


def floor_of(feature: Feature) -> Floor | None:
    """None for a zone that starts at the ground. Feet and the sea are assumed, since they give the lower floor."""
    text = " ".join((feature.floor or _from_properties(feature.properties)).split())
    match = _FLOOR.fullmatch(text.upper())
    if not match or not (height := float(match["height"])):
        return None
    if match["level"] or match["unit"] == "FL":
        return Floor(100 * FOOT_M * height - _PRESSURE_M, "sea", text, is_flight_level=True)
    height_m = height if (match["unit"] or "").startswith("M") else height * FOOT_M
    if match["above"] in (None, "MSL", "AMSL", "ALT", "STD", "WGS84"):
        return Floor(height_m - {"WGS84": _GEOID_M, "STD": _PRESSURE_M}.get(match["above"], 0.0), "sea", text)
    return Floor(height_m, "ground", text)


def _from_properties(properties: Mapping[str, object]) -> str:
    """As in exports of ED-269, openAIP, AIXM and the FAA."""
    members = {name.removeprefix("description."): held for name, held in properties.items()}
    for name, held in properties.items():
        if isinstance(held, dict) and (name in ("geometry", "layer") or _MEMBER.fullmatch(key(name))):
            prefix = "" if name in ("geometry", "layer") else "lower "
            members |= {prefix + inner: value for inner, value in held.items()}
    found: dict[str, list[object]] = {"value": [], "unit": [], "above": []}
    for name, held in members.items():
        if held is None or isinstance(held, dict):
            continue
        if key(name) in ("uom", "uomdimensions"):
            found["unit"].append(held)
        elif member := _MEMBER.fullmatch(key(name)):
            part = "unit" if member["unit"] else "above" if member["above"] else "value"
            codes = {"unit": _OPENAIP_UNITS, "above": _OPENAIP_DATUMS}.get(part, {})
            found[part].append(codes.get(held, held) if isinstance(held, int) else held)
            if member["suffix"] and member["suffix"] in words(name):
                found["unit"].append(member["suffix"])
    if len(found["value"]) != 1:
        return ""
    if isinstance(found["value"][0], str) and re.search("[a-z]", found["value"][0], re.IGNORECASE):
        return found["value"][0]
    return " ".join(str(held[-1]) for held in found.values() if held)
