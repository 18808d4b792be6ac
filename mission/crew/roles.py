"""Is this vehicle the drone that a sortie was planned for, and will it keep to its own air?"""

from collections.abc import Iterator

from dronetank.mission.checks.comparison import SAME_PLACE_M, distance_m
from dronetank.mission.checks.findings import Finding
from dronetank.mission.checks.vehicle import VehicleState
from dronetank.mission.plan import Plan
from dronetank.mission.wording import some_of

_ON_A_PAD_M = 15.0  # pads are placed 55 m apart or more, so a vehicle this near one was put on it


def role_findings(plan: Plan, number: int, system_id: int, vehicle: VehicleState) -> list[Finding]:
    """For sortie `number`, counted from 1. A plan for one drone has none.

    RTL_ALT and its kin need no check: the separation holds at any height.
    """
    if plan.drones == 1:
        return []
    found = list(_identity(plan, number, system_id))
    if plan.sorties[number - 1].together_with:
        found += [*_pad(plan, number, vehicle), *_return(vehicle)]
    return found


def _identity(plan: Plan, number: int, system_id: int) -> Iterator[Finding]:
    crew = plan.settings.crew
    drone = plan.sorties[number - 1].drone
    if system_id == crew.system_id(drone):
        return
    own = [str(n) for n, s in enumerate(plan.sorties, 1) if crew.system_id(s.drone) == system_id]
    others = f", which flies sortie {some_of(own, 8)}" if own else ""
    yield Finding(
        f"Sortie {number} is for drone {drone}, with system id {crew.system_id(drone)}. This "
        f"vehicle is system {system_id}{others}. Connect drone {drone}; or if this is it, set its "
        f"SYSID_THISMAV (MAV_SYSID from ArduCopter 4.7) to {crew.system_id(drone)} and reboot it.",
        "SYSID_THISMAV",
        "refusal",
    )


def _pad(plan: Plan, number: int, vehicle: VehicleState) -> Iterator[Finding]:
    """A failsafe returns to where the vehicle was armed, whatever the mission says."""
    sortie = plan.sorties[number - 1]
    pad = sortie.items[0]
    if vehicle.home is None or distance_m(vehicle.home, pad) <= SAME_PLACE_M:
        return
    remedy = f"Carry it to its own pad, at {pad.lat:.6f}, {pad.lon:.6f}."
    for other in (plan.sorties[n - 1] for n in sortie.together_with):
        away_m = distance_m(vehicle.home, other.items[0])
        if away_m <= min(_ON_A_PAD_M, distance_m(vehicle.home, pad)):
            text = f"The vehicle stands on the pad of drone {other.drone}. {remedy}"
            yield Finding(text, level="refusal")
            return
    yield Finding(f"The drones are kept apart only if each is armed on its pad. {remedy}")


def _return(vehicle: VehicleState) -> Iterator[Finding]:
    """The separation counts on a straight line to the pad."""
    setup = vehicle.setup
    if setup["RALLY_TOTAL"]:
        yield Finding(
            f"{setup.says('RALLY_TOTAL')}, so a failsafe may fly to a rally point, across another "
            "drone's path. Clear the rally points.",
            "RALLY_TOTAL",
            "refusal",
        )
    if setup["OA_TYPE"]:
        yield Finding(
            f"{setup.says('OA_TYPE')}, so the vehicle may find its own way round fences and "
            "obstacles, across another drone's path. Set it to 0.",
            "OA_TYPE",
            "refusal",
        )
    if setup["AVD_ENABLE"] and setup["AVD_F_ACTION"] > 1:  # 1 only reports
        yield Finding(
            f"{setup.says('AVD_F_ACTION')}, so the vehicle may swerve from an aircraft or from "
            "another drone, across a third one's path. Set it to 1.",
            "AVD_F_ACTION",
        )
