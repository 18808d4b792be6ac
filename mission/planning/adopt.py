"""Takes a mission that the pilot edited into its plan: predicted, scheduled and checked again."""

import numpy as np

from dronetank.mission.checks.checklist import check_plan
from dronetank.mission.errors import DroneTankError
from dronetank.mission.frame import Floats
from dronetank.mission.items import Mission
from dronetank.mission.physics.radio import link_for
from dronetank.mission.plan import Plan, PlannedSensor, Sortie
from dronetank.mission.planning.area import areas_of
from dronetank.mission.planning.assembly import sortie_record
from dronetank.mission.planning.job import Job
from dronetank.mission.planning.masts import Masts
from dronetank.mission.planning.planner import finish_plan
from dronetank.mission.planning.predicted import PredictedFlight, scheduled
from dronetank.mission.planning.site_table import SiteTable
from dronetank.mission.site import BYTES_PER_MB, Sensor, Site, Terrain
from dronetank.solver.link import Link, connect_mj, draw_mw

_SAG_M = 0.5  # by which a cut corner may dip into the clearance
_OFF_THE_PAD_M = 3.0  # nearer its two ends, a flight takes off or lands


def _taken(sortie: Sortie, count: int, link: Link) -> Floats:
    """Two rows over the plan's sensors: the data, and the millijoules."""
    slots = sortie.schedule
    spent_mj = np.array(slots.airtime_s) * draw_mw(np.array(slots.power_mw), link)
    who = np.array(slots.sensor, np.int64)
    return np.array([np.bincount(who, column, count) for column in (slots.data, spent_mj)], float)


def _check(flight: PredictedFlight) -> None:
    """Refuse what a planned sortie could never do."""
    area = flight.area
    prediction = flight.prediction
    if not prediction.complete or prediction.endless or prediction.alt_m[-1] > _SAG_M:
        reasons = " ".join(prediction.unmodelled)
        raise DroneTankError(
            f"The mission cannot be predicted from take-off to landing. {reasons}".strip()
        )
    if flight.excess_j > 0:
        raise DroneTankError(
            f"The mission takes {flight.excess_j / 3600:.1f} Wh more than the battery may give, "
            "with its reserve and the wind margin. Shorten its route or its holds."
        )
    if np.hypot(*flight.xyz[-1, :2]) > _OFF_THE_PAD_M:
        raise DroneTankError("The mission does not land at its launch point. End it there.")
    away = flight.xyz[np.hypot(*flight.xyz[:, :2].T) > _OFF_THE_PAD_M]
    above_m = away[:, 2] - area.ground.known_m(away, "the route")
    if above_m.min(initial=np.inf) < area.rules.clearance_m - _SAG_M:
        lat, lon = area.frame.to_degrees(away[above_m.argmin()])
        raise DroneTankError(
            f"The mission comes within {above_m.min():.1f} m of the ground at "
            f"{lat:.5f}, {lon:.5f}, "
            f"and the clearance is {area.rules.clearance_m:g} m. Raise it there."
        )
    # Every antenna counts as a mast, since the pilot may have lowered the route.
    lowered = area.rules.model_copy(update={"lowest_altitude_m": _SAG_M})
    if not Masts(area.places, area.table.height_m[area.near], lowered, 0.0, False).are_cleared_by(
        away
    ):
        raise DroneTankError(
            "The mission comes within the clearance of a sensor's antenna. Raise it there."
        )
    if zones := area.airspace.entered_by(flight.xyz[:, :2]):
        raise DroneTankError(f"The mission enters the no-fly zone {zones[0]}. Lead it around.")


def _site_of(plan: Plan) -> Site:
    """Its sensors as it knew them, in its order."""
    sensors = (
        Sensor(
            sensor.id,
            sensor.lat,
            sensor.lon,
            order=number,
            energy_j=sensor.energy_j,
            data_mb=(sensor.waiting or 0.0) / BYTES_PER_MB,
            priority=sensor.priority,
            height_m=sensor.height_m,
            link_gain_db=sensor.link_gain_db,
        )
        for number, sensor in enumerate(plan.sensors)
    )
    return Site(tuple(sensors), plan.name)


def _sensors_after(plan: Plan, table: SiteTable, taken: Floats, link: Link) -> list[PlannedSensor]:
    left = table.full.after(*taken)
    sensors = []
    for i, sensor in enumerate(plan.sensors):
        in_reach = sensor.shortfall != "out of reach" or taken[0, i] > 0
        result = table.result(i, taken[0, i], left, in_reach, connect_mj(link))
        sensors.append(
            sensor.model_copy(update=result.model_dump(include={"data", "spent_j", "shortfall"}))
        )
    return sensors


def adopt(plan: Plan, sortie: int, items: Mission, terrain: Terrain | None = None) -> Plan:
    """The plan with exactly these items for one sortie, counted from 1.

    Raises DroneTankError if they cannot be predicted, or break a limit of the plan.
    """
    old = plan.sorties[sortie - 1]
    if plan.model == "paper":
        raise DroneTankError(
            "A plan in the paper's model cannot take an edited mission. Use --model copter."
        )
    if plan.terrain and terrain is None:
        raise DroneTankError(
            f"The mission cannot be checked without the plan's terrain, {plan.terrain}."
        )
    if old.together_with:
        raise DroneTankError(
            "An edit could bring this sortie too near the other drones. Plan the day again."
        )
    job = Job(_site_of(plan), plan.settings, [old.home], terrain, plan.zones, plan.keep_in)
    range_m = link_for(plan.settings, planning=False).range_m
    table = SiteTable(job.site, plan.settings.sensors, terrain, range_m)
    (area,), _ = areas_of(job, table)
    flight = PredictedFlight(area, list(items))
    _check(flight)

    taken = np.zeros((2, len(plan.sensors)))
    for other in (*plan.sorties[: sortie - 1], *plan.sorties[sortie:]):
        taken += _taken(other, len(plan.sensors), area.link)
    planned = scheduled(flight, table.full.after(*taken), plan.settings.radio.wake_s)
    if not planned.weighted:
        raise DroneTankError(
            "The mission comes in range of no sensor that has anything left to send."
        )
    taken += planned.taken()
    new = sortie_record(planned)
    predicted = {name: getattr(new, name) for name in new.model_fields_set}
    predicted["failsafe_rtl_alt_m"] = max(new.failsafe_rtl_alt_m, old.failsafe_rtl_alt_m)
    sorties = list(plan.sorties)
    sorties[sortie - 1] = old.model_copy(update=predicted)
    weighted = float(taken[0] @ table.full.weight)
    outdated = {finding.text for finding in check_plan(plan, None)}
    warnings = [*plan.warnings, *flight.prediction.unmodelled]
    changed = {
        "sorties": sorties,
        "sensors": _sensors_after(plan, table, taken, area.link),
        "data": float(taken[0].sum()),
        "weighted": weighted,
        "bound": max(plan.bound, weighted),
        "methods": [],
        "hints": [],
        "warnings": [text for text in dict.fromkeys(warnings) if text not in outdated],
        "notes": [text for text in plan.notes if text not in outdated],
    }
    return finish_plan(plan.model_copy(update=changed))
