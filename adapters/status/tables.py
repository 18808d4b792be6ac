"""A status in words and rows. The terminal and the page use the same ones."""

import csv
import io
from dataclasses import fields
from datetime import date
from typing import Any, NamedTuple, get_args

from dronetank.mission.season.status import SensorStatus, State, Status
from dronetank.mission.wording import amount, count, some_of

HEADINGS = ("Sensor", "Fetched", "Waiting", "Per day", "Heard", "Full on", "State")

_LONGEST_ID = 20  # characters, so that a row fits a terminal
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")  # a spreadsheet would run such an id
_RANKS = {state: rank for rank, state in enumerate(get_args(State))}


class Answer(NamedTuple):
    headline: str
    detail: str = ""

    def __str__(self) -> str:
        return f"{self.headline}. {self.detail}" if self.detail else self.headline


def answers(status: Status) -> dict[str, Answer]:
    """By label: when to go, what we have, what is waiting, and who needs looking at."""
    visits = status.visits
    flown = "No flight yet."
    if visits:
        flown = f"In {count(len(visits), 'day')} of flying, the last on {visits[-1]}."
    unknown = sum(one.mb_per_day is None for one in status.sensors if one.state != "retired")
    guess = f", a guess for {count(unknown, 'sensor')} with no rate yet" if unknown else ""
    said = {
        "Visit by": _visit_by(status),
        "Fetched": Answer(amount(status.bytes), flown),
        "Waiting": Answer(amount(status.waiting), f"As expected on {status.on}{guess}."),
    }
    for state in ("silent", "full", "unheard", "slowing"):
        if names := [one.id for one in status.sensors if one.state == state]:
            said[state.capitalize()] = Answer(some_of(names, 8))
    if lost := sum(one.lost for one in status.sensors):
        said["Lost"] = Answer(f"About {amount(lost)} so far, while sensors were full")
    return said


def _visit_by(status: Status) -> Answer:
    if status.visit_by is None:
        return Answer(
            "No date",
            "No sensor is known to fill: that takes its capacity_mb and a rate.",
        )
    first = some_of([one.id for one in status.sensors if one.full_on == status.visit_by], 3)
    days = (status.visit_by - status.on).days
    if days < 0:
        return Answer("Now", f"Data has been lost since {status.visit_by}, first on {first}.")
    when = f"That leaves {count(days, 'day')}" if days else "That is this very day"
    return Answer(str(status.visit_by), f"{when}; then {first} will be full.")


def by_need(status: Status) -> list[int]:
    """The sensors' places: those in trouble first, then those that fill soonest."""

    def need(place: int) -> tuple[int, date, int]:
        one = status.sensors[place]
        return (
            _RANKS["ok" if one.state == "new" else one.state],
            one.full_on or date.max,
            -one.waiting,
        )

    return sorted(range(len(status.sensors)), key=need)


def cells(one: SensorStatus) -> list[str]:
    """Under HEADINGS."""
    retired = one.state == "retired"
    return [
        one.id,
        amount(one.bytes),
        "-" if retired else amount(one.waiting),
        "-" if retired or one.mb_per_day is None else amount(1e6 * one.mb_per_day),
        str(one.last_heard or "never"),
        str(one.full_on or "-"),
        one.state,
    ]


def text_table(status: Status, most: int) -> list[str]:
    shown = [status.sensors[place] for place in by_need(status)[:most]]
    rows = [list(HEADINGS), *([_shortened(one.id), *cells(one)[1:]] for one in shown)]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = []
    for (name, *figures, state), why in zip(rows, ["", *(one.why for one in shown)], strict=True):
        right = (figure.rjust(width) for figure, width in zip(figures, widths[1:], strict=False))
        lines.append(
            "  ".join([name.ljust(widths[0]), *right, f"{state}: {why}" if why else state]),
        )
    more = len(status.sensors) - len(shown)
    return lines + [f"and {more:,} more"] * (more > 0)


def _shortened(name: str) -> str:
    """In the middle, as long names mostly differ at the end."""
    half = _LONGEST_ID // 2 - 1
    return name if len(name) <= _LONGEST_ID else f"{name[:half]}..{name[-half:]}"


def _plain(value: Any) -> Any:
    return value.isoformat() if isinstance(value, date) else value


def status_json(status: Status) -> dict[str, Any]:
    sensors = [{key: _plain(value) for key, value in vars(one).items()} for one in status.sensors]
    lists = {"visits": list(map(_plain, status.visits)), "sensors": sensors}
    return {key: _plain(value) for key, value in vars(status).items()} | lists


def status_csv(status: Status) -> str:
    """The columns are the keys of the JSON's sensors."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(field.name for field in fields(SensorStatus))
    for one in status.sensors:
        name, *others = vars(one).values()
        writer.writerow(["'" + name if name.startswith(_FORMULA_STARTS) else name, *others])
    return text.getvalue()
