"""From a site and settings to a plan."""

import math
import time
from collections.abc import Callable, Sequence

import numpy as np

from dronetank.mission.checks import hazards as remarks
from dronetank.mission.errors import InputError
from dronetank.mission.plan import Plan
from dronetank.mission.planning.paper import PaperPlanner
from dronetank.mission.planning.roster import Field
from dronetank.mission.planning.sorties import Campaign
from dronetank.mission.settings import Settings
from dronetank.mission.site import Home, Site, Terrain, Zone
from dronetank.mission.wording import count
from dronetank.solver.search.joint import Pace
from dronetank.solver.sents import WEIGHT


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
    field = Field(site, settings, terrain)
    if settings.model == "paper":
        if terrain or zones or len(homes) > 1 or settings.sorties != 1 or settings.flight.wind_m_s:
            raise InputError("Terrain, no-fly zones, wind and several sorties or launch points need --model copter.")
        outcome = PaperPlanner(field, settings).plan(homes[0] if homes else None, pace)
    else:
        outcome = Campaign(field, settings, homes or [field.default_home()], terrain, zones).plan(pace)

    data = np.zeros(len(field.sensors))
    for sortie in outcome.sorties:
        np.add.at(data, sortie.schedule.sensor, sortie.schedule.data)
    plan = Plan(
        name=site.name,
        model=settings.model,
        method=settings.method,
        settings=settings,
        data=data.sum(),
        weighted=data @ field.table[:, WEIGHT],
        bound=outcome.bound * (1 + 1e-9),  # for rounding
        sensors=[
            field.result(i, data[i], field.shortfall(i, outcome.in_reach[i] or data[i] > 0)) for i in range(len(data))
        ],
        sorties=outcome.sorties,
        zones=list(zones),
        terrain=terrain.name if terrain else None,
        methods=outcome.methods,
        assumptions=remarks.assumptions(field, settings, bool(homes), terrain is not None),
    )
    warnings, hints = [*site.notes, *remarks.warnings(plan)], []
    if not field.is_ordered and any(sensor.order is not None for sensor in site.sensors):
        warnings.append("Only some sensors have an `order`, so it is ignored and a tour is found for all.")
    if field.is_ordered and len({sensor.order for sensor in site.sensors}) < len(site.sensors):
        warnings.append("Some sensors have the same `order`; those are taken from west to east.")
    if pace.interrupted:
        warnings.append("The search was interrupted. This is the best plan that it had found.")
    if outcome.more_batteries:
        more = count(outcome.more_batteries, "more sortie")
        hints.append(f"About {more} would fetch the rest: use --sorties auto, or --sorties {len(plan.sorties) + 1}.")
    return plan.model_copy(update={"warnings": warnings, "hints": hints})
