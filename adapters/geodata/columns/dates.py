"""Dates as people and programs write them. What cannot be read for certain raises ValueError."""

import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import date, datetime, timedelta
from functools import lru_cache

from dronetank.adapters.geodata import values
from dronetank.adapters.geodata.columns import headings

# How the months start in English, German, French, Spanish, Portuguese, Italian and Dutch.
_MONTHS = (
    *("jan|ene|gen", "feb|fev", "mar|mrz|mrt|maa|maer", "apr|avr|abr", "may|mai|mag|mei"),
    *("jun|juin|giu", "jul|juil|lug", "aug|aou|ago", "sep|set", "oct|okt|out|ott", "nov"),
    "dec|dez|dic",
)
_TIME = re.compile(r"(?:(?<=\d)t|[ ,]+(?:at )?)\d{1,2}:\d\d.*")
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\W+")
_ORDER_IN_HEADING = {"dmy": "ddmm+yy|ttmmjj|jjmmaa|dmy", "mdy": "mmddyy|mdy", "ymd": "yymmdd|ymd"}
_SPREADSHEET_DAYS = (30_000, 80_000)  # since 1899: 1982 to 2119
_UNIX_S = (1e8, 1e10)  # 1973 to 2286
_FIRST_YEAR = 1971  # databases and clocks that were never set give 1899, 1900 or 1970


class Dates:
    """One column, whose heading or other cells may settle whether 03/04/2026 is in March."""

    def __init__(self, heading: str, cells: Iterable[object]) -> None:
        key = headings.key(heading)
        stated = [order for order, said in _ORDER_IN_HEADING.items() if re.search(said, key)]
        self._is_stated = bool(stated)
        cells = list(cells)
        self._orders = stated[:1] or _possible_orders(cells)
        self.assumed: tuple[object, date] | None = None  # a cell that could be read otherwise

    def of(self, cell: object) -> date | None:
        """None for a cell that says "never".

        >>> Dates("Emptied", ["03/04/2026", "25/04/2026"]).of("03/04/2026")
        datetime.date(2026, 4, 3)
        """
        text = values.tidy(values.label(cell)).lower()
        if values.is_null(cell) or re.fullmatch(r"never|not yet|unknown|\?|0|0000-00-00.*", text):
            return None
        readings = {day for order in self._orders if (day := _read(text, order))}
        if not readings:
            raise ValueError("is not a date such as 2026-04-25")
        if len(readings) > 1:
            first, second = (f"{day.day} {day:%B}" for day in sorted(readings))
            raise ValueError(f"could be {first} or {second}")
        day = readings.pop()
        if not self._is_stated and not self.assumed and _is_by_custom(text):
            self.assumed = cell, day
        return day if day.year >= _FIRST_YEAR else None


def latest_reading(cell: object) -> date | None:
    """Where a rough date will do. A year alone counts as its last day. None if it is no date."""
    return _latest(values.tidy(values.label(cell)).lower())


@lru_cache(maxsize=4096)
def _latest(text: str) -> date | None:
    if year := re.fullmatch(r"((?:19|20)\d\d)(-\d\d)?", text):
        return date(int(year[1]), 12, 31)
    if re.fullmatch(r"\d{5}([.,]\d+)?", text):  # under Start or To, more likely metres than days
        return None
    return max(filter(None, (_read(text, order) for order in ("dmy", "mdy"))), default=None)


def _possible_orders(cells: list[object]) -> list[str]:
    """Those that make a date of every cell that either does."""
    texts = {values.tidy(values.label(cell)).lower() for cell in cells}
    read = {order: {text for text in texts if _read(text, order)} for order in ("dmy", "mdy")}
    orders = [order for order in read if read[order] == read["dmy"] | read["mdy"]]
    if "dmy" in orders and not any(re.match(r"\d\d?[-/ ]\d", text) for text in texts):
        return ["dmy"]  # where dates have dots, the day comes first
    return orders or list(read)


def _is_by_custom(text: str) -> bool:
    """Whether it has dots and would be another date with the month first, or a short year."""
    either = {_read(text, "dmy"), _read(text, "mdy")} - {None}
    is_short = re.fullmatch(r"\d\d?\D+\d\d?\D+\d\d", _TIME.sub("", text))
    return bool(is_short or (len(either) > 1 and re.match(r"\d\d?\.", text)))


def _read(text: str, order: str) -> date | None:
    text = _WEEKDAY.sub("", _TIME.sub("", text))
    if compact := re.fullmatch(r"((?:19|20)\d\d)(\d\d)(\d\d)(t?\d{6}z?)?", text):
        text = "-".join(compact.group(1, 2, 3))
    elif re.fullmatch(r"\d+([.,]\d+)?", text):
        return _from_count(float(text.replace(",", ".")))
    parts = re.findall(r"\d+|[a-z]{3,}", " ".join(headings.words(text)))
    numbers = [part for part in parts if part.isdigit()]
    months = [n for part in parts for n, starts in enumerate(_MONTHS, 1) if re.match(starts, part)]
    if len(parts) != 3 or len(numbers) + len(months) != 3 or len(months) > 1:
        return None
    order = "ymd" if len(numbers[0]) == 4 else order
    found = dict(zip(order.replace("m", "") if months else order, numbers, strict=True))
    if len(found["y"]) not in (2, 4):
        return None
    with suppress(ValueError, OverflowError):
        year = datetime.strptime(found["y"], "%Y" if len(found["y"]) == 4 else "%y").year
        return date(year, months[0] if months else int(found["m"]), int(found["d"]))
    return None


def _from_count(count: float) -> date | None:
    """A spreadsheet's days, or Unix's seconds or milliseconds."""
    if _SPREADSHEET_DAYS[0] <= count <= _SPREADSHEET_DAYS[1]:
        return date(1899, 12, 30) + timedelta(days=count)
    for seconds in (count, count / 1000):
        if _UNIX_S[0] <= seconds <= _UNIX_S[1]:
            return date(1970, 1, 1) + timedelta(seconds=seconds)
    return None
