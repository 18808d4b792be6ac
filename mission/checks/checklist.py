"""The one list of checks, for `plan`, `estimate`, `upload`, the plugins and the report."""

from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import replace

from dronetank.mission.checks import battery, comparison, failsafes, hazards, limits
from dronetank.mission.checks.fence import Fence, fence_of_route
from dronetank.mission.checks.findings import Finding
from dronetank.mission.checks.trip import Route, Trip, with_home
from dronetank.mission.checks.vehicle import VehicleState
from dronetank.mission.errors import DroneTankError
from dronetank.mission.items import Mission, to_e7
from dronetank.mission.physics.predict import Prediction, predict
from dronetank.mission.plan import Plan
from dronetank.mission.settings import Settings

Check = Callable[[Trip, VehicleState], Iterable[Finding]]

CHECKS: tuple[Check, ...] = (
    battery.endurance,
    battery.reserve_as_share,
    hazards.heights,
    comparison.differences,
    limits.stored_polygons,
    limits.circle_and_heights,
    limits.zones_enforced,
    battery.capacity,
    battery.charge,
    battery.charge_failsafes,
    battery.voltage_failsafes,
    battery.terminations,
    battery.second_battery,
    failsafes.returns,
    failsafes.return_height,
    failsafes.lost_links,
    failsafes.avoidance,
    failsafes.lean,
    failsafes.top_speed,
    failsafes.knob,
    failsafes.start_and_end,
)
_GRAVEST_FIRST = ("refusal", "warning", "note")


def check_plan(
    plan: Plan, vehicle: VehicleState | None = None, sortie: int | None = None, fence: Fence | None = None
) -> list[Finding]:
    """The findings for one sortie, counted from 1, or for all.

    The vehicle is by default the one whose parameters the plan was given, and the fence that of the plan's zones.
    """
    numbers = [sortie] if sortie else range(1, len(plan.sorties) + 1)
    vehicle = vehicle or VehicleState.on_file(plan.inputs.parameters)
    return _findings(_trip(plan, numbers, fence), vehicle, hazards.of_plan(plan, numbers, vehicle))


def check_mission(
    items: Mission,
    vehicle: VehicleState,
    fence: Fence | None = None,
    *,
    settings: Settings | None = None,
    flight: Prediction | None = None,
    plan: Plan | None = None,
) -> list[Finding]:
    """The findings for anyone's mission. Without `settings`, none are about the drone's battery or speed.

    `flight` is its prediction under those settings. If it is a sortie of `plan`, the plan's terrain and zones count.
    """
    if plan and (number := sortie_of(plan, items)):
        trip = _trip(plan, [number], fence)
        if settings and flight:
            route = replace(trip.routes[0], energy_wh=flight.energy_wh, flight=flight)
            inferred = (
                trip.airspeed_is_inferred and settings.drone.top_airspeed_m_s == plan.settings.drone.top_airspeed_m_s
            )
            trip = replace(trip, routes=[route], settings=settings, airspeed_is_inferred=inferred)
        return _findings(trip, vehicle, hazards.of_plan(plan, [number], vehicle))
    if items[0].lat_e7 == items[0].lon_e7 == 0:  # the file leaves home to the vehicle
        first = next((item for item in items if item.lat_e7 or item.lon_e7), items[0])
        home = vehicle.home or first
        items = with_home(items, to_e7(home.lat), to_e7(home.lon))
    if flight is None:
        with suppress(DroneTankError):  # such as one that would take for ever
            flight = predict(items)
    route = Route.of_prediction(items, flight) if flight else Route.of_items(items)
    return _findings(Trip([route], settings, fence or Fence()), vehicle, hazards.of_items(items, vehicle))


def sortie_of(plan: Plan, items: Mission) -> int | None:
    """Which sortie, counted from 1, has just these items."""
    return next((number for number, sortie in enumerate(plan.sorties, 1) if sortie.items == list(items)), None)


def _trip(plan: Plan, numbers: Sequence[int], fence: Fence | None) -> Trip:
    sorties = [plan.sorties[number - 1] for number in numbers]
    if fence is None:
        fences = (Fence.of_zones(*fence_of_route(sortie.items, plan.zones, plan.keep_in)) for sortie in sorties)
        fence = max(fences, key=lambda each: each.stored_bytes)
    routes = [Route.of_sortie(sortie) for sortie in sorties]
    given = plan.inputs.settings
    masts_m = max(sensor.height_m for sensor in plan.sensors) + plan.settings.flight.clearance_m
    has_obstacles = plan.terrain is not None or masts_m > min(route.lowest_m for route in routes) + 0.1
    return Trip(
        routes,
        plan.settings if plan.settings.conventions.is_real else None,
        fence,
        has_terrain=plan.terrain is not None,
        airspeed_is_inferred=given is not None and "top_airspeed_m_s" not in given.get("drone", {}),
        failsafe_height_m=max(sortie.failsafe_rtl_alt_m for sortie in sorties) if has_obstacles else None,
    )


def _findings(trip: Trip, vehicle: VehicleState, others: Iterable[Finding]) -> list[Finding]:
    found = [*(finding for check in CHECKS for finding in check(trip, vehicle)), *others]
    return sorted(found, key=lambda finding: _GRAVEST_FIRST.index(finding.level))
