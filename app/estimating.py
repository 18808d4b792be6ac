"""The time, energy and findings of anyone's mission."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from dronetank.adapters.missions.reader import read_mission
from dronetank.adapters.store.plan_file import PLAN_FILE, load_plan
from dronetank.adapters.store.settings_file import with_param_file
from dronetank.mission.checks.checklist import check_mission, sortie_of
from dronetank.mission.checks.findings import notes_of, warnings_of
from dronetank.mission.checks.parameters import navigation_from
from dronetank.mission.checks.trip import Route
from dronetank.mission.checks.vehicle import VehicleState
from dronetank.mission.errors import InputError
from dronetank.mission.physics.predict import predict
from dronetank.mission.plan import Plan
from dronetank.mission.settings import Settings

_SAMPLES_PER_ROW = 5  # two rows a second


@dataclass(frozen=True)
class Estimate:
    """A predicted flight, from take-off to disarming."""

    duration_s: float
    energy_wh: float
    complete: bool  # False if those two are only lower limits
    endless: bool  # it never lands by itself
    empty_after_s: float | None  # when the battery runs out, if it does
    farthest_m: float  # from home
    track: list[list[float]]  # rows of seconds, latitude, longitude and metres above home
    unmodelled: list[str]
    warnings: list[str]
    notes: list[str]
    settings: Settings  # what it was judged against


def plan_beside(mission_file: str | Path) -> tuple[Plan | None, list[str]]:
    """The plan in a mission's folder, or a warning if there is one that cannot be read."""
    file = Path(mission_file).parent / PLAN_FILE
    if not file.is_file():
        return None, []
    try:
        return load_plan(file), []
    except InputError as error:
        return None, [f"The {PLAN_FILE} beside the mission was not used. {error}"]


def estimate(
    mission_file: str | Path, settings: Settings | None = None, *, parameters: Mapping[str, float] | None = None
) -> Estimate:
    """Predict a .plan or .waypoints file, and check it.

    `settings` and the vehicle's `parameters` are by default those of the plan.json beside it, if there is one.
    """
    mission = read_mission(mission_file, route_only=True)
    plan, warnings = plan_beside(mission_file)
    notes = list(mission.notes)
    if plan and not sortie_of(plan, mission.items):
        notes.append(f"The mission is not one of the {PLAN_FILE} beside it, whose terrain and zones were not checked.")
    settings, from_file = with_param_file(settings or (plan.settings if plan else Settings()))
    if parameters:
        settings = settings.model_copy(update={"navigation": navigation_from(parameters, settings.navigation)})
    vehicle = VehicleState.on_file({**from_file, **(parameters or {})} or (plan.inputs.parameters if plan else None))
    wind = (settings.flight.wind_m_s, settings.flight.wind_from_deg)
    try:
        flight = predict(mission.items, settings.navigation, settings.drone, wind)
    except InputError as error:
        raise InputError(f"{mission_file}: {error}") from error
    findings = check_mission(mission.items, vehicle, settings=settings, flight=flight, plan=plan)
    rows = np.column_stack([flight.t_s.round(3), flight.lat.round(8), flight.lon.round(8), flight.alt_m.round(2)])
    return Estimate(
        duration_s=flight.duration_s,
        energy_wh=flight.energy_wh,
        complete=flight.complete,
        endless=flight.endless,
        empty_after_s=flight.seconds_until(settings.drone.battery_wh),
        farthest_m=Route.of_prediction(mission.items, flight).farthest_m,
        track=np.vstack([rows[:-1:_SAMPLES_PER_ROW], rows[-1]]).tolist(),
        unmodelled=list(flight.unmodelled),
        warnings=[*warnings_of(findings), *warnings],
        notes=[*notes, *notes_of(findings)],
        settings=settings,
    )
