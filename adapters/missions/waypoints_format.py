"""The .waypoints text format of Mission Planner and MAVProxy: `QGC WPL 110`, then one item a line."""

import re
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np

from dronetank.adapters.missions.rows import item_from, params_of
from dronetank.adapters.text_files import parse_number
from dronetank.mission.checks.fence import FENCE_COMMANDS, POLYGON_IN, POLYGON_OUT, Fence
from dronetank.mission.errors import InputError
from dronetank.mission.items import Command, Frame, Mission, MissionItem

HEADER = "QGC WPL 110"
_FIELDS = 12
_DO_JUMP = 177


class _Row(NamedTuple):
    place: str  # for messages
    number: float
    frame: float
    command: float
    params: list[float]


def waypoints_text(items: Mission) -> str:
    """A .waypoints file. It has no room for a fence."""
    lines = [HEADER]
    for index, item in enumerate(items):
        *params, x, y, z = params_of(item)
        fields = [index, int(index == 0), int(item.frame), int(item.command), *map(_plain, params)]
        lines.append("\t".join(map(str, [*fields, f"{x:.7f}", f"{y:.7f}", _plain(z), 1])))
    return "\n".join(lines) + "\n"


def _plain(number: float) -> str:
    return np.format_float_positional(float(number), trim="-")


def parse_waypoints(path: Path, text: str) -> tuple[list[MissionItem], list[str]]:
    """The items of a file that starts with `QGC WPL`, and notes for the user."""
    rows = _rows(path, text)
    if rows and rows[0].command not in (0, Command.WAYPOINT):  # old Mission Planners write 0
        raise InputError(
            f"{rows[0].place}: item 0 is command {rows[0].command:g}, but ArduPilot takes it for home and never "
            "flies it. Put a home row (command 16) first."
        )
    items = [
        item_from(row.place, row.command if index else Command.WAYPOINT, row.frame, row.params)
        for index, row in enumerate(rows)
    ]
    return items, _renumbering(rows)


def parse_fence(path: Path, text: str) -> list[MissionItem] | None:
    """The items of such a file if it holds a fence, as a backup does; None if it holds a mission."""
    rows = _rows(path, text)
    if rows and rows[0].command in (0, Command.WAYPOINT):  # Mission Planner may put home first
        rows = rows[1:]
    if not rows or any(row.command not in FENCE_COMMANDS for row in rows):
        return None
    items = [item_from(row.place, row.command, Frame.ABOVE_SEA, row.params) for row in rows]
    first = 0
    for shape in Fence.of_items(items).shapes:
        size = shape.items[0].params[0]
        corners = sum((item.command, item.params[0]) == (shape.kind, size) for item in shape.items)
        if shape.kind in (POLYGON_IN, POLYGON_OUT) and not 3 <= corners == size:
            raise InputError(f"{rows[first].place}: a polygon of {size:g} corners has {corners}. Save the fence again.")
        first += len(shape.items)
    return items


def _renumbering(rows: list[_Row]) -> list[str]:
    """A row that was deleted by hand leaves a gap. That is harmless, unless a jump counts on the numbers."""
    wrong = next((index for index, row in enumerate(rows) if row.number != index), None)
    if wrong is None:
        return []
    problem = f"{rows[wrong].place}: item {rows[wrong].number:g} stands where item {wrong} should"
    remedy = "Restore any missing line, and number the items from 0, which is home."
    if wrong == 0 or any(later.number < row.number for row, later in pairwise(rows)):
        raise InputError(f"{problem}. {remedy}")
    if any(row.command == _DO_JUMP for row in rows):
        raise InputError(f"{problem}, so a jump may go to the wrong one. {remedy}")
    return [f"{problem}, so the items were renumbered. Make sure that no line is missing."]


def _rows(path: Path, text: str) -> list[_Row]:
    lines = [(number, line.partition("#")[0].strip()) for number, line in enumerate(text.split("\n"), 1)]
    (_, header), *rows = [(number, line) for number, line in lines if line]
    if header.split() != HEADER.split():
        raise InputError(f"{path}: starts with {header[:30]!r}, not {HEADER!r}. Save it in that format.")
    return [_row(f"{path}, line {number}", line) for number, line in rows]


def _row(place: str, line: str) -> _Row:
    spaced = len(line.split()) == _FIELDS  # so a comma can only be a decimal one
    words = line.replace(",", ".").split() if spaced else re.split(r"\s*,\s*|\s+", line)
    if len(words) != _FIELDS:
        raise InputError(f"{place}: not {_FIELDS} fields with tabs between them. Save the mission again.")
    numbers = []
    for word in words:
        if (number := parse_number(word)) is None:
            raise InputError(f"{place}: {word[:30]!r} is not a number. Correct it.")
        numbers.append(number)
    stated, _, frame, command, *params, _ = numbers
    return _Row(place, stated, frame, command, params)
