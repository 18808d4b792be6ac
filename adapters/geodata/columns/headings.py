"""Reads what a heading says: its axis, and the unit, hemisphere or datum that it may add."""

import re
import unicodedata
from collections.abc import Iterable
from functools import lru_cache
from typing import Literal, NamedTuple

from dronetank.adapters.geodata.columns.datums import DATUM_WORDS

FOOT_M = 0.3048

Part = Literal["degrees", "min", "sec", "hemisphere", "m", "s"]  # m and s: only its neighbours can tell

_SYMBOLS = str.maketrans(
    dict.fromkeys("°\N{MASCULINE ORDINAL INDICATOR}", " deg ")
    | dict.fromkeys("'\N{PRIME}\N{RIGHT SINGLE QUOTATION MARK}", " min ")
    | dict.fromkeys('"\N{DOUBLE PRIME}\N{RIGHT DOUBLE QUOTATION MARK}', " sec ")
)
_SIDES = {
    word: side
    for side, names in {
        "N": "n north northern nord norte",
        "S": "s south southern sud sur sul",
        "E": "e east eastern ost est este leste",
        "W": "w west western ouest oeste ovest",
    }.items()
    for word in names.split()
}
_ANGLE_AXES = {
    "lat": "latitude|latitudine|latitud|lat|breitengrad|breite",
    "lon": "longitude|longitudine|longitud|long|lon|lng|langengrad|laengengrad|lange|laenge",
}
_GRID_AXES = {
    "x": "easting|x|east|utme|rechtswert|ostwert",
    "y": "northing|y|north|utmn|hochwert|nordwert",
}
PARTS: dict[Part, str] = {
    "min": "(decimal|dec)?(minutes|minuten|minutos|minute|mins|min|mm)",
    "sec": "(decimal|dec)?(seconds|sekunden|segundos|second|secs|sec|sek|seg|ss)",
    "hemisphere": "hemisphere|hemisferio|hemi|hem|direction|dir|ref|ns|ew|sn|we",
}
_WHOSE = "gps|site|station|sensor|device|node|point|location|position|geo|geographic|coordinate|coord"
_PLAIN = f"{_WHOSE}|{DATUM_WORDS}|83|84|measure|value|in"
_DEGREES = "decimal|dec|degrees|degree|deg|grados|grad|dd|dms|ddm|radians|rad"
_LENGTHS_M = {
    **dict.fromkeys(("m", "meter", "meters", "metre", "metres"), 1.0),
    **dict.fromkeys(("ft", "feet", "foot", "usft", "ftus"), FOOT_M),
}
_DISTANCES_M = {
    "km|kilomet(er|re)s?": 1000.0,
    "yds?|yards?": 3 * FOOT_M,
    "nmi?|nauticalmiles?": 1852.0,
    "mi|sm|(statute)?miles?": 1609.344,
}
# Where radio networks put what they know of whoever heard a message.
_GATEWAYS = "gateways?|gw|gtw|rx ?(metadata|info)|base ?stations?|bs|hotspots?|access point"
_GATEWAY = re.compile(rf"\b({_GATEWAYS})\b")


class Heading(NamedTuple):
    axis: str  # lat, lon, x or y
    part: Part


@lru_cache(maxsize=4096)
def key(name: str) -> str:
    """Without case, accents, spaces or punctuation."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", name).casefold()))


@lru_cache(maxsize=4096)
def words(name: str) -> tuple[str, ...]:
    """
    >>> words("decimalLatitude (°N)")
    ('decimal', 'latitude', 'deg', 'n')
    """
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name.replace("''", '"').translate(_SYMBOLS))
    plain = "".join(c for c in unicodedata.normalize("NFKD", spaced) if not unicodedata.combining(c))
    return tuple(re.findall(r"[^\W_]+", plain.casefold()))


def leaf(name: str) -> str:
    """The last name of a nested member: `lat` of `location.lat`."""
    nested = re.fullmatch(r"\w+(?:\.\w+)*\.([^.]{2,}|[xy])", name)
    return nested[1] if nested else name


def sides(name: str) -> set[str]:
    """The hemispheres that a heading or a cell names, as letters."""
    return {_SIDES[word] for word in words(name) if word in _SIDES}


def sides_of_cell(value: object) -> str | None:
    """N, S, E, W or a pair such as SW; None if the cell holds anything else."""
    said = words(str(value))
    if len(said) == 1 and re.fullmatch("[ns][ew]", said[0]):
        return said[0].upper()
    return "".join(_SIDES[word] for word in said) if said and all(word in _SIDES for word in said) else None


def unit_m(name: str) -> float | None:
    """The length of the unit that a heading names, if it names metres or feet."""
    return next((_LENGTHS_M[word] for word in reversed(words(name)) if word in _LENGTHS_M), None)


def length_m(unit: str) -> float | None:
    """The length of a unit that stands alone, such as NM."""
    longer = (metres for names, metres in _DISTANCES_M.items() if re.fullmatch(names, key(unit)))
    return _LENGTHS_M.get(key(unit)) or next(longer, None)


@lru_cache(maxsize=4096)
def is_gateway(name: str) -> bool:
    """GW also stands for groundwater, so it counts only in the heading of a position."""
    said = " ".join(words(name))
    found = _GATEWAY.search(said)
    return bool(found and (len(found[1]) > 2 or mentions_axis(name)))


def unit_columns(column: str, names: Iterable[str]) -> list[str]:
    """Those that give this column's unit.

    >>> unit_columns("radius.value", ["radius.unit", "unit"]), unit_columns("size", ["SizeUOM"])
    (['radius.unit'], ['SizeUOM'])
    """
    stem = key(column).removesuffix("value")
    wanted = {stem + ending for ending in ("unit", "units", "uom")} | {f"unit{stem}", f"uom{stem}"}
    return [name for name in names if stem and key(name) in wanted]


def without_unit(name: str) -> str:
    return "".join(word for word in words(name) if word not in _LENGTHS_M and word != "in")


@lru_cache(maxsize=4096)
def read_heading(name: str) -> Heading | None:
    """None unless every word of the heading is understood.

    >>> read_heading("GPS Lat (min)"), read_heading("Lat of nearest town")
    (Heading(axis='lat', part='min'), None)
    """
    return _read(name) or (_read(leaf(name)) if leaf(name) != name else None)


def _read(name: str) -> Heading | None:
    if key(name) in ("lat", "lon", "latitude", "longitude") and name.isalpha():
        return Heading(key(name)[:3], "degrees")
    # Each long pattern takes milliseconds to compile, so it is tried only where it could fit.
    for axis, names in _GRID_AXES.items():
        pattern = f"({_PLAIN}|utm|mga)*({names})({_PLAIN}|utm|mga|dd|deg|degrees)*"
        if re.search(names, key(name)) and re.fullmatch(pattern, without_unit(name)):
            return Heading(axis, "degrees")
    # Single letters count only as words of their own: "lats" is not a latitude to the south.
    letters = [word for word in words(name) if word in _SIDES or word in ("d", "m", "h")]
    rest = "".join(word for word in words(name) if word not in letters)
    for axis, names in _ANGLE_AXES.items():
        if not re.search(names, rest):
            continue
        stem = f"({_PLAIN}|{_DEGREES})*({names})({_PLAIN}|{_DEGREES})*"
        if re.fullmatch(f"{stem}|dec({names})va", rest):  # the second is how the USGS spells it
            if (len(sides(name)) > 1 and "m" not in letters) or letters == ["h"]:
                return Heading(axis, "hemisphere")
            return Heading(axis, "m" if letters == ["m"] else "s" if letters == ["s"] else "degrees")
        for part, spelling in PARTS.items():
            if re.fullmatch(f"{stem}({spelling})", rest):
                return Heading(axis, "degrees" if part != "hemisphere" and _is_whole_angle(name) else part)
    return None


def _is_whole_angle(name: str) -> bool:
    """As in `Lat (deg min)`, whose cells hold both."""
    return bool({"deg", "degrees", "dd"} & set(words(name)))


def mentions_axis(name: str) -> bool:
    return any(re.fullmatch("lat|lon|lng|latitude|longitude|easting|northing", word) for word in words(name))


def whose_axis(name: str) -> tuple[str, tuple[str, ...]] | None:
    """For a heading that has more words than are understood: its axis, and those words.

    >>> whose_axis("Logger lat (N)")
    ('lat', ('logger',))
    """
    said = words(name)
    axes = [axis for axis in _ANGLE_AXES for word in said if re.fullmatch(_ANGLE_AXES[axis], word)]
    known = "|".join([*_ANGLE_AXES.values(), _PLAIN, _DEGREES, *_SIDES])
    others = tuple(word for word in said if not re.fullmatch(known, word))
    return (axes[0], others) if len(axes) == 1 else None


@lru_cache(maxsize=4096)
def pair_order(name: str) -> str | None:
    """For a heading of one column with a whole position: lat_lon, lon_lat, or position if it does not say."""
    could_fit = re.search("la|lo|pos|oord|gps|geo|xy|breite", key(name))
    if name.lower() in ("lat", "lon") or not could_fit:
        return None
    lat, lon, extra = _ANGLE_AXES["lat"], _ANGLE_AXES["lon"], f"({_PLAIN}|{_DEGREES}|coordinates|coords)*"
    orders = {
        "lat_lon": f"{extra}({lat})(and)?({lon}){extra}",
        "lon_lat": f"{extra}(({lon})(and)?({lat})|xy){extra}",
        "position": f"{extra}(location|loc|position|pos|coordinates?|coords?|gps|geopoint(2d)?|koordinaten){extra}",
    }
    return next((order for order, pattern in orders.items() if re.fullmatch(pattern, key(leaf(name)))), None)
