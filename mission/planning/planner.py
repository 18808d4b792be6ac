"""From a site and settings to a plan."""

import math
import time
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from dronetank.mission.checks.checklist import check_plan
from dronetank.mission.checks.findings import notes_of, warnings_of
from dronetank.mission.checks.limits import fit_to_vehicle
from dronetank.mission.checks.vehicle import VehicleState
from dronetank.mission.contact.forecast import assumptions, forecast
from dronetank.mission.known import as_planned
from dronetank.mission.physics.airspeed import with_speed_as_evidence
from dronetank.mission.physics.radio import link_for
from dronetank.mission.plan import Plan
from dronetank.mission.planning import advice
from dronetank.mission.planning.copter.day import CopterPlanner
from dronetank.mission.planning.job import Job
from dronetank.mission.planning.paper import PaperPlanner
from dronetank.mission.planning.solution import Solution
from dronetank.solver.link import connect_mj
from dronetank.solver.search.pace import Pace

INTERRUPTED = "The search was interrupted. This is the best plan that it had found."

_MOST_FITS = 3  # a lower route under the vehicle's ceiling may cross other hills


def draft_plan(job: Job, on_progress: Callable[[float], None] = lambda _: None) -> Plan:
    """The sorties, predicted and scheduled. Export it only after `finish_plan`.

    Raises DroneTankError if no safe flight collects anything.
    """
    pace = Pace(time.monotonic() + (job.settings.time_limit_s or math.inf), on_progress)
    given = job.settings.model_dump(mode="json", exclude_unset=True)
    inputs = job.inputs.model_copy(update={"homes": list(job.homes), "settings": given})
    site, settings = as_planned(job.site, job.settings)
    settings, speed_remark = with_speed_as_evidence(settings)
    job = replace(job, site=site, settings=settings, inputs=inputs)
    job, solution, limits = _solved_within_limits(job, pace)
    plan = _plan_of(job, solution)
    warnings = [*limits, *solution.warnings, *site.notes]
    warnings += [*advice.on_order(site), *advice.on_masts(plan)]
    if pace.interrupted:
        warnings.append(INTERRUPTED)
    hints = [*solution.remarks, *advice.to_collect_more(plan, solution)]
    if speed_remark:
        hints.append(speed_remark)
    return plan.model_copy(update={"warnings": warnings, "hints": hints})


def finish_plan(plan: Plan, vehicle: VehicleState | None = None) -> Plan:
    """A draft with its forecast and the safety checks. A connected `vehicle` tells those more."""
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


def _solved_within_limits(job: Job, pace: Pace) -> tuple[Job, Solution, list[str]]:
    """The job as the vehicle allows it, its solution, and a warning for each limit that told.

    A ceiling counts from home, and only the route shows how far the ground rises.
    """
    asked = job.settings
    planner = PaperPlanner if asked.model == "paper" else CopterPlanner
    fitted = fit_to_vehicle(asked, job.inputs.parameters)
    for _ in range(_MOST_FITS):
        settings, limits = fitted
        job = replace(job, settings=settings)
        solution = planner(job).plan(pace)
        highest_m = max(max(sortie.track.alt_m) for sortie in solution.sorties)
        rise_m = highest_m - settings.flight.altitude_m if job.terrain else 0.0
        fitted = fit_to_vehicle(asked, job.inputs.parameters, rise_m)
        if fitted[0].flight.altitude_m >= settings.flight.altitude_m:
            break
    return job, solution, limits


def _plan_of(job: Job, solution: Solution) -> Plan:
    table = solution.table
    data = np.zeros(len(table.sensors))
    for sortie in solution.sorties:
        np.add.at(data, sortie.schedule.sensor, sortie.schedule.data)
    contact_mj = connect_mj(link_for(job.settings))
    heard = np.logical_or(solution.in_reach, data > 0)
    sensors = [
        table.result(i, data[i], solution.left, heard[i], contact_mj) for i in range(len(data))
    ]
    return Plan(
        name=job.site.name,
        model=job.settings.model,
        method=job.settings.method,
        settings=job.settings,
        data=data.sum(),
        weighted=data @ table.full.weight,
        bound=solution.bound * (1 + 1e-9),  # for rounding
        sensors=sensors,
        sorties=solution.sorties,
        zones=list(job.zones),
        keep_in=list(job.keep_in),
        terrain=job.terrain.name if job.terrain else None,
        known_on=job.site.known_on,
        radio=job.site.radio,
        inputs=job.inputs,
        methods=solution.methods,
        assumptions=solution.assumptions,
    )
