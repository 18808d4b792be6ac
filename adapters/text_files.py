"""Decodes the text files that people and programs save. All are decoded alike, so a name matches between them."""

import codecs
import math
import re
from pathlib import Path

from dronetank.mission.errors import InputError

MAX_BYTES = 64_000_000

_XML_ENCODING = re.compile(rb"\s*<\?xml[^>]*encoding\s*=\s*[\"']([\w.-]+)")
# UTF-32 first: its little-endian mark starts with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_text(path: Path, expected: str) -> str:
    """The file's text with plain line ends. `expected` says what to give, such as "a .param file"."""
    try:
        with path.open("rb") as file:
            raw = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot read ({error.strerror}). Give the path of {expected}.") from error
    not_text = InputError(f"{path}: not {expected}. If it is text, save it as UTF-8.")
    try:
        text, _ = decode(str(path), raw)
    except InputError as error:
        raise not_text from error
    if len(raw) > MAX_BYTES or "\x00" in text:
        raise not_text
    return text


def decode(source: str, data: bytes) -> tuple[str, list[str]]:
    """The text, and a note if its encoding had to be assumed."""
    notes = []
    encoding = _marked_encoding(data)
    try:
        text = data.decode(encoding)
    except (UnicodeError, LookupError) as error:
        if encoding.startswith(("utf-16", "utf-32")):
            raise InputError(f"{source}: damaged {encoding.upper()} text. Save it as UTF-8.") from error
        # Digits are the same in every code page, so a wrong guess can only misspell a name.
        text = data.decode(errors="replace")
        damaged = text.count("\ufffd")
        if 2 * damaged <= len(text) - len(text.encode("ascii", errors="ignore")):  # mostly sound UTF-8
            line = text.count("\n", 0, text.find("\ufffd")) + 1
            notes.append(f"line {line} has a byte that is not UTF-8, so a name may be misspelt.")
        else:
            text = data.removeprefix(codecs.BOM_UTF8).decode("cp1252", errors="replace")
            notes.append("not UTF-8, so read as Windows-1252. If names look wrong, save it as UTF-8.")
    text = text.lstrip("\ufeff").rstrip("\x00\x1a")  # DOS ended its files with Ctrl-Z
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n"), notes


def _marked_encoding(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:200]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if abs(even - odd) > len(head) / 4:  # UTF-16 without a mark: every other byte of ASCII is zero
        return "utf-16-be" if even > odd else "utf-16-le"
    declared = _XML_ENCODING.match(head)
    name = declared[1].decode().lower() if declared else "utf-8"
    # A declaration that can be read as ASCII is not in UTF-16, whatever it says.
    return "utf-8" if name.startswith("utf") else name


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
