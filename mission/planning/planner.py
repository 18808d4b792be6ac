"""From a site and settings to a plan."""

import math
import time
from collections.abc import Callable, Sequence

import numpy as np

from dronetank.mission.checks.checklist import check_plan
from dronetank.mission.checks.findings import notes_of, warnings_of
from dronetank.mission.checks.limits import fit_to_vehicle
from dronetank.mission.checks.vehicle import VehicleState
from dronetank.mission.contact.forecast import assumptions, forecast
from dronetank.mission.known import as_planned
from dronetank.mission.physics.airspeed import with_speed_as_evidence
from dronetank.mission.physics.radio import link_for
from dronetank.mission.plan import Inputs, Plan
from dronetank.mission.planning import advice
from dronetank.mission.planning.copter.day import CopterPlanner
from dronetank.mission.planning.paper import PaperPlanner
from dronetank.mission.settings import Settings
from dronetank.mission.site import Home, Site, Terrain, Zone
from dronetank.solver.link import connect_mj
from dronetank.solver.search.pace import Pace

INTERRUPTED = "The search was interrupted. This is the best plan that it had found."

_MOST_FITS = 3


def make_plan(
    site: Site,
    settings: Settings,
    homes: Sequence[Home] = (),
    terrain: Terrain | None = None,
    zones: Sequence[Zone] = (),
    on_progress: Callable[[float], None] | None = None,
    *,
    keep_in: Sequence[Zone] = (),
    inputs: Inputs | None = None,
    vehicle: VehicleState | None = None,
) -> Plan:
    """Raises DroneTankError if no safe flight collects anything.

    The plan keeps inside the limits of `inputs.parameters`. A connected `vehicle` tells the checks more than those.
    """
    plan = draft_plan(site, settings, homes, terrain, zones, on_progress, keep_in=keep_in, inputs=inputs)
    return finish_plan(plan, vehicle)


def finish_plan(plan: Plan, vehicle: VehicleState | None = None) -> Plan:
    """A drafted plan with the findings of the safety checks, and with its forecast."""
    findings = check_plan(plan, vehicle)
    return plan.model_copy(
        update={
            "warnings": [*warnings_of(findings), *plan.warnings],
            "refusals": [finding.text for finding in findings if finding.level == "refusal"],
            "notes": [*notes_of(findings), *plan.notes],
            "assumptions": list(dict.fromkeys([*plan.assumptions, *assumptions(plan)])),
            "forecast": forecast(plan),
        }
    )


def draft_plan(
    site: Site,
    settings: Settings,
    homes: Sequence[Home] = (),
    terrain: Terrain | None = None,
    zones: Sequence[Zone] = (),
    on_progress: Callable[[float], None] | None = None,
    *,
    keep_in: Sequence[Zone] = (),
    inputs: Inputs | None = None,
    brief: bool = False,
) -> Plan:
    """The sorties, predicted and scheduled. Export it only after `finish_plan`.

    `brief` sorties leave the usual room for poor links, and the rest of their batteries unused.
    """
    pace = Pace(time.monotonic() + (settings.time_limit_s or math.inf), on_progress or (lambda _: None))
    given = settings.model_dump(mode="json", exclude_unset=True)
    inputs = (inputs or Inputs()).model_copy(update={"homes": list(homes), "settings": given})
    site, settings = as_planned(site, settings)
    asked, speed_remark = with_speed_as_evidence(settings)
    fitted = fit_to_vehicle(asked, inputs.parameters)
    for _ in range(_MOST_FITS):  # a ceiling counts from home, and only the route shows how far the ground rises
        settings, limits = fitted
        if settings.model == "paper":
            solution = PaperPlanner(site, settings, homes, terrain, zones, keep_in).plan(pace)
        else:
            solution = CopterPlanner(site, settings, homes, terrain, zones, keep_in, brief).plan(pace)
        rise_m = max(max(sortie.track.alt_m) for sortie in solution.sorties) - settings.flight.altitude_m
        fitted = fit_to_vehicle(asked, inputs.parameters, rise_m if terrain else 0.0)
        if fitted[0].flight.altitude_m >= settings.flight.altitude_m:
            break
    table = solution.table

    data = np.zeros(len(table.sensors))
    for sortie in solution.sorties:
        np.add.at(data, sortie.schedule.sensor, sortie.schedule.data)
    link = link_for(settings)
    contact_mj = connect_mj(link)
    heard = np.logical_or(solution.in_reach, data > 0)
    plan = Plan(
        name=site.name,
        model=settings.model,
        method=settings.method,
        settings=settings,
        data=data.sum(),
        weighted=data @ table.full.weight,
        bound=solution.bound * (1 + 1e-9),  # for rounding
        sensors=[table.result(i, data[i], solution.left, heard[i], contact_mj) for i in range(len(data))],
        sorties=solution.sorties,
        zones=list(zones),
        keep_in=list(keep_in),
        terrain=terrain.name if terrain else None,
        known_on=site.known_on,
        radio=site.radio,
        inputs=inputs,
        methods=solution.methods,
        assumptions=solution.assumptions,
    )
    warnings = [*limits, *solution.warnings, *site.notes, *advice.on_order(site), *advice.on_masts(plan)]
    if pace.interrupted:
        warnings.append(INTERRUPTED)
    hints = [*solution.remarks, *advice.to_collect_more(plan, solution), *filter(None, [speed_remark])]
    return plan.model_copy(update={"warnings": warnings, "hints": hints})
