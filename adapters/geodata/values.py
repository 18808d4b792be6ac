"""Numbers, angles and names as people type them. What cannot be read for certain raises ValueError."""

import math
import re
import unicodedata
from collections.abc import Iterable
from decimal import Decimal
from numbers import Real
from typing import Literal

Axis = Literal["lat", "lon"]

_NULLS = {"", "null", "none", "na", "n/a", "#n/a", "<null>", "\\n", "-", "\N{EN DASH}", "\N{EM DASH}"}
_TYPOGRAPHY = str.maketrans(
    dict.fromkeys("\N{MINUS SIGN}\N{EN DASH}", "-")
    | dict.fromkeys("\N{PRIME}\N{RIGHT SINGLE QUOTATION MARK}\N{ACUTE ACCENT}", "'")
    | dict.fromkeys("\N{DOUBLE PRIME}\N{RIGHT DOUBLE QUOTATION MARK}", '"')
    | dict.fromkeys("\N{MASCULINE ORDINAL INDICATOR}\N{RING ABOVE}", "°")
    | dict.fromkeys("\N{NO-BREAK SPACE}\N{NARROW NO-BREAK SPACE}\N{THIN SPACE}", " ")
    | dict.fromkeys("\N{ZERO WIDTH SPACE}\N{LEFT-TO-RIGHT MARK}\N{RIGHT-TO-LEFT MARK}\ufeff", "")
    | {chr(code + 0xFEE0): chr(code) for code in range(0x21, 0x7F)}  # the full-width forms of East Asia
)
_PLAIN = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)(e[+-]?\d+)?", re.IGNORECASE)
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}(?P<group>[ ',.])\d{3}((?P=group)\d{3})*(?!(?P=group))([.,]\d+)?")
_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")  # 1,234 is about one, or over a thousand
_PART = r"\d+(?:[.,]\d+)?"
_ANGLE = re.compile(
    rf"(?P<before>[NSEW+-]?) *(?P<d>{_PART})"
    rf"(?:(?: *[°:] *| *deg *| +|d *|-)(?P<m>{_PART})(?:(?: *[':] *| +|-)(?P<s>{_PART}))?)?"
    r""" *(?:°|deg|''|'|")? *(?P<after>[NSEW]?)""",
    re.IGNORECASE,
)
# As a field form writes it: latitude, longitude, height and accuracy.
GEOPOINT = re.compile(r"\s*(-?\d+\.\d+) (-?\d+\.\d+) -?[\d.]+ ([\d.]+)\s*")
_NUMBER_AND_UNIT = re.compile(r"(.*?\d) ?((?![eE][-+]?\d)[^\W\d].*|/.+)")
_YES = ("yes", "y", "true", "t", "1", "on", "x", "enabled", "ja", "oui", "si", "wahr")
_NO = ("no", "n", "false", "f", "0", "off", "disabled", "nein", "non", "falsch")


def is_null(value: object) -> bool:
    """Whether a cell holds nothing, or a word for nothing."""
    return value is None or (isinstance(value, str) and value.strip().lower() in _NULLS)


def label(value: object) -> str:
    """An id or name; empty if there is none.

    >>> label(7.0), label(" 007 "), label(None)
    ('7', '007', '')
    """
    if isinstance(value, str) and value.isascii():
        return value.strip()
    if isinstance(value, float) and value.is_integer():  # a column of integers with a gap in it
        return str(int(value))
    text = "" if value is None else str(value).encode(errors="replace").decode()  # JSON allows half a letter
    return unicodedata.normalize("NFC", text).replace("\N{NO-BREAK SPACE}", " ").strip()


def decimal_marks(values: Iterable[object]) -> set[str]:
    """The marks that these values use for certain before decimals."""
    marks = set()
    for text in (tidy(value) for value in values if isinstance(value, str)):
        if _PLAIN.fullmatch(text) and not _EITHER.fullmatch(text):
            marks |= set(text) & {".", ","}
    return marks


def number(value: object, marks: set[str]) -> float:
    """A finite number. `marks` are the decimal marks of its file, which settle what 1,234 means.

    >>> number("1 234,5", set()), number("1,234", {","}), number("1.234", set())
    (1234.5, 1.234, 1.234)
    """
    if isinstance(value, bool) or not isinstance(value, str | Real | Decimal):
        raise ValueError("is not a number")
    try:
        result = float(_as_python(tidy(value), marks) if isinstance(value, str) else value)
    except OverflowError:
        result = math.inf
    if not math.isfinite(result):
        raise ValueError("is not a finite number")
    return result


def number_and_unit(value: object) -> tuple[object, str]:
    """A cell without the unit at its end, and that unit.

    >>> number_and_unit("2.5 kB/h"), number_and_unit("1e3")
    (('2.5', 'kB/h'), ('1e3', ''))
    """
    written = _NUMBER_AND_UNIT.fullmatch(tidy(value)) if isinstance(value, str) else None
    return (written[1], written[2]) if written else (value, "")


def yes_or_no(value: object) -> bool | None:
    """None if it is neither."""
    text = label(value).lower()
    return text in _YES if text in _YES + _NO else None


def degrees(value: object, axis: Axis) -> float:
    """Decimal degrees, or degrees, minutes and seconds, with a sign or a hemisphere.

    >>> degrees("34°30'36\\"S", "lat"), degrees("W 3 15,0", "lon")
    (-34.51, -3.25)
    """
    if not isinstance(value, str):
        return number(value, set())
    text = tidy(value)
    if _PLAIN.fullmatch(text):  # degrees never reach a thousand, so either mark is a decimal one
        return number(float(text.replace(",", ".")), set())
    match = _ANGLE.fullmatch(text)
    # A small s after seconds may mean seconds or south.
    if not match or (match["after"] == "s" and "d" in text and "deg" not in text):
        raise ValueError("is not an angle such as -34.4493 or 34°26'57.5\"S")
    parts = [float(part.replace(",", ".")) for part in match.group("d", "m", "s") if part]
    if any(part >= 60 for part in parts[1:]) or not all(part.is_integer() for part in parts[:-1]):
        raise ValueError("has minutes or seconds that do not fit")
    side = (match["before"] + match["after"]).upper()
    if len(side) > 1:
        raise ValueError("has two signs or hemispheres")
    if side and side in ("EW" if axis == "lat" else "NS"):
        raise ValueError("has the other axis's hemisphere, so latitude and longitude look swapped")
    size = sum(part / 60**i for i, part in enumerate(parts))
    return -size if side in ("-", "S", "W") else size


def is_plain(value: object) -> bool:
    """Whether a cell is one bare number."""
    return bool(_PLAIN.fullmatch(tidy(str(value))))


def pair(value: object) -> tuple[str, str] | None:
    """The two angles of a position in one cell, in the order written.

    >>> pair("(-31.2, 141.3)"), pair("31°12'S 141°18'E"), pair("47,5; 8,25"), pair("Upper weir")
    (('-31.2', '141.3'), ("31°12'S", "141°18'E"), ('47,5', '8,25'), None)
    """
    text = tidy(str(value)).removeprefix("geo:").strip("()[] ")
    if len(text) > 100:
        return None
    if point := GEOPOINT.fullmatch(text):
        return point[1], point[2]
    cuts = (
        r"\s*[;/|]\s*",
        r",\s+",
        r"(?<=[\d°'\" ][NSEW])\s+(?=\d)",
        r"(?<=[\d°'\"])\s+(?=[NSEW] ?\d)",
        r"\s+",
        r"\s*,\s*",
    )
    for cut in cuts:
        parts = [part.strip() for part in re.split(cut, text)]
        if len(parts) == 3 and all("." in part for part in parts[:2]) and is_plain(parts[2]):  # a height
            parts.pop()
        # 47,5 is one number, and 46 23 one angle.
        if len(parts) == 2 and all(map(_ANGLE.fullmatch, parts)) and not re.fullmatch(r"-?\d+[, ]\d+", text):
            return parts[0], parts[1]
    return None


def tidy(text: str) -> str:
    """In plain characters, and without the apostrophe by which spreadsheets keep a number as text."""
    return (text if text.isascii() else text.translate(_TYPOGRAPHY)).strip().removeprefix("'")


def _as_python(text: str, marks: set[str]) -> str:
    if _EITHER.fullmatch(text):
        if (marks or {"."}) != {text[-4]}:
            raise ValueError(f"could mean {text.replace(',', '.')} or {text[:-4] + text[-3:]}")
    elif grouped := _GROUPED.fullmatch(text):
        text = text.replace(grouped["group"], "")
    if not _PLAIN.fullmatch(text) and text.lower().lstrip("+-") not in ("nan", "inf", "infinity"):
        raise ValueError("is not a number")
    return text.replace(",", ".")
