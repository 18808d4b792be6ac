"""Boils a table of deployments, epochs or readings down to the sensors that stand there now."""

import math
import re
from collections.abc import Callable, Hashable, Sequence
from datetime import date
from functools import partial
from typing import NamedTuple

from dronetank.adapters.geodata import values
from dronetank.adapters.geodata.columns import headings
from dronetank.adapters.geodata.columns.cells import Cells
from dronetank.adapters.geodata.columns.dates import latest_reading
from dronetank.adapters.geodata.layer import Feature, listed, shown
from dronetank.mission.site import Sensor

_SAME_PLACE_DEG = 3e-4  # about 30 m: two fixes of a hand-held GPS
_GONE = re.compile(
    r"(permanently )?(removed|retired|decommissioned|destroyed|dismantled|abandoned|uninstalled"
    r"|stolen|abgebaut|stillgelegt)\b"
)
_IDLE = re.compile(
    r"inactive|not active|discontinued|closed|historic|disabled|ended"
    r"|planned|proposed|lost|retrieved",
    re.IGNORECASE,
)
_ALIVE = re.compile(r"(active|open|operat\w+|current|online|deployed|installed|in use)\b")
_DEVICES = "camera|logger|recorder|device|instrument"
_DEVICE = re.compile(f"({_DEVICES})(id|serial|sn|no|number)?|serial(no|number)?")
_ROUND = re.compile("(deployment|epoch|visit|session|season|year)(id|no|number)?")


class Row(NamedTuple):
    """A sensor, whose id is empty if the file gives none, and where the file has it."""

    place: str
    sensor: Sensor
    feature: Feature


class _Doubt(NamedTuple):
    text: str  # the sensor, and why it may not be there; empty if nothing says so
    is_gone: bool


class History:
    """What the columns of one table say of when each row held."""

    def __init__(self, cells: Cells) -> None:
        self._cells = cells
        self._today = date.today()
        self._devices = [name for name in cells.names if _DEVICE.fullmatch(headings.key(name))]
        has_rounds = any(_ROUND.fullmatch(headings.key(name)) for name in cells.names)
        self._is_dated = has_rounds or bool(cells.found.keys() & {"started_on", "ended_on"})

    def present(self, rows: list[Row], notes: list[str]) -> list[Row]:
        """One row for each sensor that is still there. Rows that cannot be one sensor's stay."""
        kept = rows
        if "ended_on" in self._cells.found:
            kept = self._latest_of_each(kept, _identity)
            for column in self._devices:  # one that was moved has left its old place
                kept = self._latest_of_each(kept, partial(_cell, column))
            kept = self._without_replaced(kept)
        kept = self._one_for_each_place(kept)
        if len(kept) < len(rows):
            places = {row.place for row in kept}
            merged = [row for row in rows if row.place not in places]
            notes.append(
                f"its {len(rows):,} rows are merged into {len(kept):,}, as only the latest row "
                "of a sensor or a place counts. "
                f"Earlier or repeated: {listed(list(map(_named, merged)))}."
            )
        return self._without_retired(kept, notes)

    def _day(self, row: Row, ours: str) -> date | None:
        return latest_reading(self._cells.raw(row.feature, ours))

    def _start(self, row: Row) -> date:
        return self._day(row, "started_on") or date.min

    def _end(self, row: Row) -> date:
        """A field form's start and end, on one day, are those of filling it in."""
        end = self._day(row, "ended_on")
        return date.max if end is None or end == self._day(row, "started_on") else end

    def _latest_of_each(self, rows: list[Row], whose: Callable[[Row], Hashable]) -> list[Row]:
        """Without the rows that have ended, where another of the same owner ends later."""
        last: dict[Hashable, date] = {}
        for row in rows:
            last[whose(row)] = max(self._end(row), last.get(whose(row), date.min))

        def is_past(row: Row) -> bool:
            return self._end(row) < last[whose(row)] and self._end(row) <= self._today

        return [row for row in rows if not (whose(row) and is_past(row))]

    def _without_replaced(self, rows: list[Row]) -> list[Row]:
        """Without the rows that had ended when another began at the same place, by any name."""
        last: dict[Hashable, date] = {}
        for row in rows:
            if self._start(row) <= self._today:
                last[_place(row)] = max(self._start(row), last.get(_place(row), date.min))
        return [row for row in rows if self._end(row) > last.get(_place(row), date.min)]

    def _one_for_each_place(self, rows: list[Row]) -> list[Row]:
        """Rows with one name at one place are one sensor, if they are dated."""
        kept: list[Row] = []
        index: dict[Hashable, int] = {}
        for row in rows:
            at = index.setdefault(_identity(row), len(kept))
            if at == len(kept) or not self._is_repeat(kept[at], row):
                kept.append(row)
            elif self._start(row) >= self._start(kept[at]):
                kept[at] = row
        return kept

    def _is_repeat(self, first: Row, second: Row) -> bool:
        if not first.sensor.id or not self._is_dated:  # two loggers may share a post
            return False
        is_another = any(_cell(column, first) != _cell(column, second) for column in self._devices)
        if is_another and self._start(first) == self._start(second) > date.min:
            return False
        places = [(row.sensor.lat, row.sensor.lon) for row in (first, second)]
        apart_deg = math.dist(*places)
        return apart_deg < _SAME_PLACE_DEG

    def _without_retired(self, rows: list[Row], notes: list[str]) -> list[Row]:
        """A list in which every row has ended is one of past deployments, or of the data so far."""
        if not self._cells.found.keys() & {"ended_on", "status"}:
            return rows
        has_open = any(self._end(row) > self._today for row in rows)
        doubts = [self._doubt(row, has_open) for row in rows]
        if all(doubt.is_gone for doubt in doubts):
            doubts = [doubt._replace(is_gone=False) for doubt in doubts]
        gone = [doubt.text for doubt in doubts if doubt.is_gone]
        doubted = [doubt.text for doubt in doubts if doubt.text and not doubt.is_gone]
        if gone:
            used = (ours for ours in ("status", "ended_on") if ours in self._cells.found)
            columns = dict.fromkeys(self._cells.found[ours][0] for ours in used)
            notes.append(
                f"left out as retired: {listed(gone)}. To visit one all the same, empty its cell "
                f"under {' and '.join(map(shown, columns))}."
            )
        if doubted:
            notes.append(f"planned for, though they may not be there: {listed(doubted)}.")
        return [row for row, doubt in zip(rows, doubts, strict=True) if not doubt.is_gone]

    def _doubt(self, row: Row, others_go_on: bool) -> _Doubt:
        state = self._state(row)
        has_ended = self._end(row) < self._today and not _ALIVE.match(state)
        if not (has_ended or _GONE.match(state) or _IDLE.match(state)):
            return _Doubt("", is_gone=False)
        why = ", ".join(filter(None, [state, f"ended {self._end(row)}" * has_ended]))
        is_gone = bool(_GONE.match(state)) or (has_ended and others_go_on)
        return _Doubt(f"{row.sensor.id or row.place} ({why})", is_gone)

    def _state(self, row: Row) -> str:
        state = " ".join(headings.words(values.label(self._cells.raw(row.feature, "status"))))
        heading = headings.key(self._cells.found["status"][0]).removeprefix("is") if state else ""
        answer = values.yes_or_no(state)
        if "stat" in heading:  # status or state; any other heading is a question
            return state
        if answer is None:
            return ""
        return heading if answer else "inactive" * bool(_ALIVE.match(heading))


def _identity(row: Row) -> Hashable:
    """A row without a name is known by its place."""
    return (row.feature.folder, row.sensor.id) if row.sensor.id else _place(row)


def _place(row: Row) -> tuple[float, float]:
    return row.sensor.lat, row.sensor.lon


def _cell(column: str, row: Row) -> str:
    cell = row.feature.properties.get(column)
    return "" if values.is_null(cell) else values.label(cell)


def _named(row: Row) -> str:
    return f"{row.place} ({row.sensor.id})" if row.sensor.id else row.place


def has_duplicates(rows: Sequence[Row]) -> bool:
    names = [row.sensor.id for row in rows if row.sensor.id]
    return len(set(names)) < len(names)
