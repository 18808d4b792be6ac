"""The .waypoints text format of Mission Planner and MAVProxy: `QGC WPL 110`, then one item a line."""

import re
from pathlib import Path

import numpy as np

from dronetank.adapters.missions.rows import item_from, params_of
from dronetank.adapters.text_files import parse_number
from dronetank.mission.errors import InputError
from dronetank.mission.items import Command, Mission, MissionItem

HEADER = "QGC WPL 110"
_FIELDS = 12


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


def parse_waypoints(path: Path, text: str) -> list[MissionItem]:
    """The items of a file that starts with `QGC WPL`."""
    lines = [(number, line.partition("#")[0].strip()) for number, line in enumerate(text.split("\n"), 1)]
    (_, header), *rows = [(number, line) for number, line in lines if line]
    if header.split() != HEADER.split():
        raise InputError(f"{path}: starts with {header[:30]!r}, not {HEADER!r}. Save it in that format.")
    return [_item(f"{path}, line {number}", index, line) for index, (number, line) in enumerate(rows)]


def _item(place: str, index: int, line: str) -> MissionItem:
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
    if stated != index:
        raise InputError(
            f"{place}: item {stated:g} stands where item {index} should. "
            "Restore any missing line, and number the items from 0, which is home."
        )
    if index == 0 and command not in (0, Command.WAYPOINT):  # old Mission Planners write 0
        raise InputError(
            f"{place}: item 0 is command {command:g}, but ArduPilot takes it for home and never flies it. "
            "Put a home row (command 16) first."
        )
    return item_from(place, command if index else Command.WAYPOINT, frame, params)
