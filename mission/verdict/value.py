"""The three answers. The page, the card, the terminal and --json show these and work out none."""

from typing import Literal, NamedTuple

from dronetank.mission.plan import Record
from dronetank.mission.scores import WhyLeft

Level = Literal["ok", "check", "stop"]
Basis = Literal["forecast", "schedule", "computed", "measured"]


class Fact(NamedTuple):
    """A line under a short title."""

    title: str
    text: str


class Answer(Record):
    """One of the three questions."""

    question: str
    headline: str
    detail: str


class Landing(Record):
    """The share of a full battery that a sortie lands with."""

    planned: float
    flown: float | None = None
    known_by: Literal["current sensor", "gauge", "flight time"] | None = None
    started: float = 1.0  # less, if its resting voltage showed that the pack was not full


class Safety(Answer):
    """Is it safe to fly? After a real flight: was it?"""

    level: Level
    warnings: list[str]  # the gravest first
    facts: list[Fact]  # what is sound, to be shown after them
    landings: list[Landing]  # one for each sortie


class Data(Answer):
    """What will I get? After a flight: what arrived?"""

    basis: Basis
    bytes: float  # in the paper model, its units
    low: float  # eight flights in ten bring from `low` to `high`
    high: float
    emptied: int  # sensors


class Reason(Record):
    """The sensors that hold data for the same reason."""

    why: WhyLeft
    text: str
    remedy: str
    sensors: list[str]  # their ids, the fullest first
    bytes: float


class Left(Answer):
    """What is left, and why?"""

    bytes: float | None  # None in the paper model, whose sensors never run out
    reasons: list[Reason]  # the weightiest first. Before a flight, those of the schedule


class SensorResult(Record):
    """As scheduled, or after a flight as it went."""

    got: float
    left: float | None
    is_estimate: bool  # after a flight: the sensor did not say what it has left
    why: str


class Verdict(Record):
    """Is it safe, what will I get, and what is left and why."""

    flown: bool
    simulation: str | None  # what was not real, if a simulator flew
    safety: Safety
    data: Data
    left: Left
    notes: list[str]
    sensors: list[SensorResult]  # in the order of Plan.sensors

    @property
    def answers(self) -> tuple[Answer, Answer, Answer]:
        return self.safety, self.data, self.left

    def __repr__(self) -> str:
        lines = [f"{each.question} {each.headline}. {each.detail}" for each in self.answers]
        lines[1:1] = [f"  Warning: {text}" for text in self.safety.warnings]
        return "\n".join(lines)

    __str__ = __repr__
