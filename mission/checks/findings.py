"""What a check has to say."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

Level = Literal["refusal", "warning", "note"]


@dataclass(frozen=True)
class Finding:
    """The cause, what will happen and the remedy, in a sentence or three.

    A refusal stops an upload, and is a warning everywhere else. A note is about a sound setting that still matters.
    """

    text: str
    parameter: str | None = None  # the vehicle's name for the cause
    level: Level = "warning"

    def __str__(self) -> str:
        return self.text


def warnings_of(findings: Iterable[Finding]) -> list[str]:
    """The sentences of all but the notes."""
    return [finding.text for finding in findings if finding.level != "note"]


def notes_of(findings: Iterable[Finding]) -> list[str]:
    """The sentences of the notes."""
    return [finding.text for finding in findings if finding.level == "note"]
