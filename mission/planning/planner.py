"""From a site and settings to a plan."""

import math
import time
from collections.abc import Callable, Sequence

import numpy as np

from dronetank.mission.checks import hazards
from dronetank.mission.plan import Plan
from dronetank.mission.planning.copter.sorties import CopterPlanner
from dronetank.mission.planning.paper import PaperPlanner
from dronetank.mission.settings import Settings
from dronetank.mission.site import Home, Site, Terrain, Zone
from dronetank.mission.wording import count
from dronetank.solver.search.joint import Pace


def make_plan(
    site: Site,
    settings: Settings,
    homes: Sequence[Home] = (),
    terrain: Terrain | None = None,
    zones: Sequence[Zone] = (),
    on_progress: Callable[[float], None] | None = None,
) -> Plan:
    """Raises DroneTankError if no safe flight collects anything."""
    pace = Pace(time.monotonic() + (settings.time_limit_s or math.inf), on_progress or (lambda _: None))
    planner = PaperPlanner if settings.model == "paper" else CopterPlanner
    draft = planner(site, settings, homes, terrain, zones).plan(pace)
    roster = draft.roster

    data = np.zeros(len(roster.sensors))
    for sortie in draft.sorties:
        np.add.at(data, sortie.schedule.sensor, sortie.schedule.data)
    plan = Plan(
        name=site.name,
        model=settings.model,
        method=settings.method,
        settings=settings,
        data=data.sum(),
        weighted=data @ roster.full.weight,
        bound=draft.bound * (1 + 1e-9),  # for rounding
        sensors=[roster.result(i, data[i], draft.left, draft.in_reach[i] or data[i] > 0) for i in range(len(data))],
        sorties=draft.sorties,
        zones=list(zones),
        terrain=terrain.name if terrain else None,
        methods=draft.methods,
        assumptions=draft.assumptions,
    )
    warnings, hints = [*site.notes, *hazards.warnings(plan)], []
    if not roster.is_ordered and any(sensor.order is not None for sensor in site.sensors):
        warnings.append("Only some sensors have an `order`, so it is ignored and a tour is found for all.")
    if roster.is_ordered and len({sensor.order for sensor in site.sensors}) < len(site.sensors):
        warnings.append("Some sensors have the same `order`; those are taken from west to east.")
    if pace.interrupted:
        warnings.append("The search was interrupted. This is the best plan that it had found.")
    if draft.more_batteries:
        more = count(draft.more_batteries, "more sortie")
        hints.append(f"About {more} would fetch the rest: use --sorties auto, or --sorties {len(plan.sorties) + 1}.")
    return plan.model_copy(update={"warnings": warnings, "hints": hints})
