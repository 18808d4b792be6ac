"""Reads the small text files that people and ground stations save: missions, parameters and settings."""

import codecs
import math
from pathlib import Path

from dronetank.mission.errors import InputError

MAX_BYTES = 64_000_000

# UTF-32 first: its little-endian mark starts with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_text(path: Path, expected: str) -> str:
    """The file's text with plain line ends. `expected` says what to give, such as "a .param file".

    Bytes that are not UTF-8 become U+FFFD: in a comment they do no harm, and no number parses with one.
    """
    try:
        with path.open("rb") as file:
            raw = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot read ({error.strerror}). Give the path of {expected}.") from error
    encoding = next((name for mark, name in _MARKS if raw.startswith(mark)), "utf-8-sig")
    text = raw.decode(encoding, errors="replace").rstrip("\x00\x1a")
    if len(raw) > MAX_BYTES or "\x00" in text:
        raise InputError(f"{path}: not {expected}. If it is text, save it as UTF-8.")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def parse_number(word: str) -> float | None:
    """A number as ground stations write it, or None. Infinity is no number; NaN is MAVLink's "not set".

    >>> parse_number("-1.5e2"), parse_number("1_000"), parse_number("inf")
    (-150.0, None, None)
    """
    try:
        number = float(word)
    except ValueError:
        return None
    return None if "_" in word or math.isinf(number) else number
