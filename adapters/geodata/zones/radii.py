"""The radius of a zone, in the unit that its cell, its name or another property gives."""

import math
import re
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from dronetank.adapters.geodata import values
from dronetank.adapters.geodata.columns import headings
from dronetank.adapters.geodata.layer import Feature

_KINDS = "radius|buffer|diameter"
_LIKE_A_RADIUS = re.compile("^r$|^ra[dyi]|buf|dist|range|setback|standoff|clearance|width|size")
_NAME = re.compile(
    f"(zone|circle|nofly|exclusion|safety|protection)?(?P<kind>{_KINDS})"
    "(dist|distance|radius|size|value)?(in)?(?P<unit>[a-z]*)"
)
_SHARED_UNITS = ("unit", "units", "uom", "distanceunit", "distanceunits", "lengthunit")
_LEAST_LIKELY_M = 10.0  # a smaller radius without a unit may be in kilometres or miles


class Radius(NamedTuple):
    metres: float = 0.0  # 0 if it has none, and NaN if it is no length
    is_in_doubt: bool = False


def radius_of(feature: Feature, keep_in: bool) -> Radius:
    """Of several readings, the one that closes more."""
    if feature.radius_m is not None and not feature.radius_m > 0:
        return Radius(math.nan)
    if feature.radius_m is None and not re.search(_KINDS, " ".join(feature.properties).lower()):
        return Radius()  # a quick test, for files of many zones
    properties = _flat(feature.properties)
    if feature.radius_m is not None:  # drawn as a circle, which is in metres unless it says so
        said = any(_is_unit(name) and "radius" in name.lower() for name in properties)
        properties = {"circle radius" + " m" * (not said): feature.radius_m} | properties
    is_outlined = feature.geometry is not None and feature.geometry.geom_type.endswith("Polygon")
    readings: list[Radius] = []
    for name, value in properties.items():
        match = _NAME.fullmatch(headings.key(name))
        if values.is_null(value) or not (match or "radius" in name.lower()) or _is_unit(name):
            continue
        kind = match["kind"] if match else "radius"
        if headings.words(name)[-1] != kind and not re.search(r"\d", str(value)) and readings:
            continue  # such as radius_type
        if is_outlined and (kind != "buffer" or keep_in):  # a circle that has been drawn already
            continue
        found = list(_readings(name, value, match["unit"] if match else None, properties))
        share = 0.5 if kind == "diameter" else 1.0
        # A buffer may be a yes or a no, and an outline may have its buffer in it already.
        readings += [
            Radius(share * metres, is_in_doubt or is_outlined)
            for metres, is_in_doubt in found
            if kind == "radius" or metres > 0
        ]
    if not readings:
        return Radius()
    sizes_m = [reading.metres for reading in readings]
    if any(map(math.isnan, sizes_m)):
        return Radius(math.nan)
    is_in_doubt = max(sizes_m) > 1.01 * min(sizes_m) or all(one.is_in_doubt for one in readings)
    return Radius(min(sizes_m) if keep_in else max(sizes_m), is_in_doubt)


def lengths_in(feature: Feature) -> list[str]:
    """The properties that are no radius here, though they could be one."""
    return [
        name
        for name, value in feature.properties.items()
        if _LIKE_A_RADIUS.search(headings.key(name)) and re.match(r"\s*\d", str(value))
    ]


def _flat(properties: Mapping[str, object]) -> dict[str, object]:
    flat = {name.removeprefix("description."): value for name, value in properties.items()}
    for name, value in properties.items():
        if isinstance(value, dict) and _NAME.fullmatch(headings.key(name)):
            del flat[name]
            flat |= {f"{name}.{inner}": member for inner, member in value.items()}
    return flat


def _is_unit(name: str) -> bool:
    return bool(re.search(r"^(units?|uom)|(units?|uom)$", headings.key(name)))


def _readings(
    name: str,
    value: object,
    suffix: str | None,
    properties: Mapping[str, object],
) -> Iterator[Radius]:
    number, written = values.number_and_unit(value)
    if suffix is None:  # a name that is not known must at least end in a unit, or in the word
        last = headings.words(name)[-1]
        suffix = "" if last == "radius" else last
    beside = headings.unit_columns(name, properties)
    kind = re.findall(_KINDS, name.lower())[-1]
    beside += headings.unit_columns(kind, properties) if not suffix else []
    own = [written, suffix, *(properties[column] for column in beside)]
    units_m = [_unit_m(unit) for unit in own if not values.is_null(unit)]
    try:
        size = values.number(number, values.decimal_marks(properties.values()) or {"."})
    except ValueError:
        size = math.nan
    size = size if size >= 0 else math.nan
    if units_m:
        yield from (Radius(size * unit_m) for unit_m in units_m)
        return
    # A unit for the whole feature may be that of its heights only.
    shared = [_unit_m(properties[one]) for one in properties if headings.key(one) in _SHARED_UNITS]
    yield Radius(size, 0 < size < _LEAST_LIKELY_M and 1.0 not in shared)
    yield from (Radius(size * unit_m) for unit_m in shared if unit_m > 0)


def _unit_m(text: object) -> float:
    return headings.length_m(str(text)) or math.nan
