"""Calls the planner, for the whole site or for one drone's part of it, and joins the parts."""

import math
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

from dronetank.mission.crew.launching import is_tall
from dronetank.mission.plan import Plan, PlannedSensor
from dronetank.mission.planning.job import Job
from dronetank.mission.planning.planner import INTERRUPTED, draft_plan
from dronetank.mission.settings import Settings
from dronetank.mission.site import Home, Zone

_LEAST_SEARCH_S = 0.001  # a time limit cannot be 0


@dataclass
class Progress:
    """Shares the progress bar and the time limit among the times that the site is planned."""

    passes: float  # how many there may be
    report: Callable[[float], None]
    limit_s: float = math.inf
    done: float = 0.0  # passes
    interrupted: bool = False
    _began_s: float = field(default_factory=time.monotonic)

    def seconds_for(self, share: float) -> float:
        """For this share of a pass."""
        left_s = self.limit_s - (time.monotonic() - self._began_s)
        return max(_LEAST_SEARCH_S, left_s * share / max(share, self.passes - self.done, 1e-9))

    def show(self, passes: float) -> None:
        self.report(min(1.0, passes / self.passes))


@dataclass(frozen=True)
class Task:
    """A job that may be planned several times, from different launch points."""

    job: Job
    progress: Progress

    @property
    def settings(self) -> Settings:
        return self.job.settings

    def draft(self, homes: Sequence[Home], share: float = 1.0) -> Plan:
        """`share` is how much of a pass this is."""
        progress = self.progress
        settings = self.settings
        if settings.time_limit_s:
            settings = settings.model_copy(update={"time_limit_s": progress.seconds_for(share)})
        start = progress.done
        progress.done += share
        job = replace(self.job, settings=settings, homes=homes)
        plan = draft_plan(job, lambda done: progress.show(start + share * done))
        progress.interrupted |= INTERRUPTED in plan.warnings
        as_given = plan.settings.model_copy(update={"time_limit_s": self.settings.time_limit_s})
        return plan.model_copy(update={"settings": as_given})

    def inside(self, keep_in: Sequence[Zone]) -> "Task":
        return replace(self, job=replace(self.job, keep_in=keep_in))

    def part(self, ids: set[str], sorties: int | Literal["auto"], share: float) -> "Task":
        """For these sensors, with this share of the effort. Other masts are kept, to be cleared."""
        sensors = tuple(
            sensor if sensor.id in ids else replace(sensor, data_mb=0.0, priority=0.0)
            for sensor in self.job.site.sensors
            if sensor.id in ids or is_tall(sensor, self.settings)
        )
        effort = share * self.settings.effort
        settings = self.settings.model_copy(update={"sorties": sorties, "effort": effort})
        site = replace(self.job.site, sensors=sensors)
        return replace(self, job=replace(self.job, site=site, settings=settings, brief=True))


def joined(whole: Plan, parts: Sequence[tuple[Plan, set[str]]]) -> Plan:
    """The plan `whole`, with the flights of these parts in place of its own.

    Each part comes with the ids of its own sensors, and each sensor belongs to one.
    """
    index = {sensor.id: i for i, sensor in enumerate(whole.sensors)}
    sensors = list(whole.sensors)
    sorties = []
    for part, ids in parts:
        for sensor in part.sensors:
            if sensor.id in ids:
                sensors[index[sensor.id]] = sensor
        for sortie in part.sorties:
            senders = [index[part.sensors[i].id] for i in sortie.schedule.sensor]
            schedule = sortie.schedule.model_copy(update={"sensor": senders})
            sorties.append(sortie.model_copy(update={"schedule": schedule}))
    warnings = [text for plan in (whole, *(part for part, _ in parts)) for text in plan.warnings]
    changes = {
        "sensors": sensors,
        "sorties": sorties,
        "data": sum(sensor.data for sensor in sensors),
        "weighted": sum(sensor.data * sensor.priority for sensor in sensors),
        # The planner's bounds hold only for the pads and the shares that it was given.
        "bound": sum((sensor.waiting or 0.0) * sensor.priority for sensor in sensors),
        "methods": [],
        "hints": _hints(whole, sensors, len(sorties)),
        "warnings": list(dict.fromkeys(warnings)),
    }
    return whole.model_copy(update=changes)


def _hints(whole: Plan, sensors: Sequence[PlannedSensor], sorties: int) -> list[str]:
    """Those of the plan for one drone, but for its count of the batteries that it uses."""
    given = whole.settings.sorties
    hints = [hint for hint in whole.hints if f"of the {given} batteries" not in hint]
    if given in ("auto", sorties):
        return hints
    why = "more would fetch no more"
    if any(sensor.shortfall == "drone's time" for sensor in sensors):
        why = "they were dealt out among the drones, and one needed fewer"
    return [f"The plan uses {sorties} of the {given} batteries: {why}.", *hints]
