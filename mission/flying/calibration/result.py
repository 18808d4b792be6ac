"""What a calibration finds."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from dronetank.mission.flying.calibration.curve import Curve
from dronetank.mission.flying.calibration.drag import Drag, Wind
from dronetank.mission.frame import Floats
from dronetank.mission.settings import Settings

Values = Mapping[str, float | str]


@dataclass(frozen=True)
class Finding:
    """One thing that was looked for, with the settings that follow from it."""

    topic: str
    section: str  # of the settings file
    text: str  # what was found, and how well it is known
    values: Values = field(default_factory=dict)  # empty if the logs do not show it
    error: float | None = None  # of the first value, in its unit: two standard deviations
    advice: str | None = None  # the flight that would pin it down
    examples: Values = field(default_factory=dict)  # keys that are only suggested


@dataclass(frozen=True)
class FittedFlight:
    """One flight's seconds in the air, beside the model."""

    name: str
    wind: Wind | None
    measured_w: Floats  # NaN where there is none
    modelled_w: Floats


@dataclass(frozen=True, repr=False)
class Calibration:
    """The drone that flew the logs. Give `settings` to `plan`."""

    findings: list[Finding]
    warnings: list[str]
    flights: list[FittedFlight]
    curve: Curve | None  # None without a usable current
    drag: Drag | None  # None without attitudes

    @property
    def table(self) -> dict[str, dict[str, Any]]:
        """Only what the logs show, nested like a settings file."""
        table: dict[str, dict[str, Any]] = {}
        for finding in self.findings:
            if finding.values:
                table.setdefault(finding.section, {}).update(finding.values)
        return table

    @property
    def settings(self) -> Settings:
        """What the logs show, and the defaults for all else."""
        return Settings.model_validate(self.table)

    def __repr__(self) -> str:
        lines = [f"{finding.topic}: {finding.text}" for finding in self.findings]
        return "\n".join([*lines, *(f"Warning: {warning}" for warning in self.warnings)])
