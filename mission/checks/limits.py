"""The vehicle's fences: settings that plan inside them, and findings for a route that does not keep to them."""

import math
from collections.abc import Iterator, Mapping

import numpy as np
import shapely

from dronetank.mission.checks.battery import reserve_for_failsafe
from dronetank.mission.checks.fence import POLYGON_OUT, Fence
from dronetank.mission.checks.findings import Finding, Level
from dronetank.mission.checks.trip import Route, Trip
from dronetank.mission.checks.vehicle import CEILING, CIRCLE, FLOOR, POLYGONS, VehicleState
from dronetank.mission.errors import DroneTankError
from dronetank.mission.frame import LocalFrame
from dronetank.mission.plan import Plan
from dronetank.mission.settings import Settings
from dronetank.mission.site import FENCE_STORE_BYTES
from dronetank.mission.wording import count

_GPS_WANDER_M = 5.0  # the circle is round the place of arming, which is never quite the planned home
_LEAST_MARGIN_M = 2.0
_LEAST_ALTITUDE_M, _LEAST_DISTANCE_M, _MOST_DISTANCE_M = 2.0, 10.0, 1e6  # that the settings allow
_MOST_MARGIN_M = 1000.0  # likewise
_SEA, _TERRAIN = 0, 3  # what FENCE_ALT_MAX_TP may count from, besides home
_ACTIONS = {0: "report a breach", 2: "land where it is", 4: "stop and hover"}


def fit_to_vehicle(
    settings: Settings, parameters: Mapping[str, float], rise_m: float = 0.0
) -> tuple[Settings, list[str]]:
    """The settings, tightened to the vehicle's fences and battery failsafe, and a sentence for each change.

    The circle gets none, since only the plan shows whether it is in the way: see `held_by_circle`.
    `rise_m` is how far the ground under the route rises above home, from which a ceiling counts.

    >>> fitted, said = fit_to_vehicle(Settings(), {"FENCE_ENABLE": 1, "FENCE_TYPE": 1, "FENCE_ALT_MAX": 20})
    >>> fitted.flight.altitude_m, len(said)
    (18.0, 1)
    """
    if not settings.conventions.is_real:
        return settings, []
    vehicle = VehicleState.on_file(parameters)
    flight = _inside_circle(settings, vehicle)
    said = []
    for changes, sentence in _between_heights(settings, vehicle, rise_m):
        flight |= changes
        said.append(sentence)
    name = _sideways_margin(vehicle)
    if vehicle.enforces(POLYGONS) and vehicle.setup[name] > settings.flight.no_fly_margin_m:
        flight["no_fly_margin_m"] = min(vehicle.setup[name], _MOST_MARGIN_M)
        said.append(f"{_limit(vehicle, name)}, so the plan keeps that far from any zone.")
    if flight:
        settings = settings.model_copy(update={"flight": settings.flight.model_copy(update=flight)})
    if raised := reserve_for_failsafe(settings.drone, vehicle):
        drone = settings.drone.model_copy(update={"reserve_percent": raised[0]})
        settings, said = settings.model_copy(update={"drone": drone}), [*said, raised[1]]
    return settings, said


def margin_m(vehicle: VehicleState) -> float:
    return max(vehicle.setup["FENCE_MARGIN"], _LEAST_MARGIN_M)


def _sideways_margin(vehicle: VehicleState) -> str:
    """The parameter that holds the margin from circles and polygons."""
    return "FENCE_MARGIN_XY" if vehicle.setup["FENCE_MARGIN_XY"] > 0 else "FENCE_MARGIN"


def _circle_margin_m(vehicle: VehicleState) -> float:
    """How far inside the circle a plan stays."""
    return max(vehicle.setup[_sideways_margin(vehicle)], _LEAST_MARGIN_M) + _GPS_WANDER_M


def _limit(vehicle: VehicleState, name: str) -> str:
    """Names the limit, and what turns it on if that is not FENCE_ENABLE."""
    setup = vehicle.setup
    hidden = "" if setup["FENCE_ENABLE"] else f", and FENCE_AUTOENABLE {setup['FENCE_AUTOENABLE']:g} turns the fence on"
    return f"{setup.name(name)} is {setup[name]:g} m{'' if name in setup else ' by default'}{hidden}"


def _radius_m(vehicle: VehicleState) -> float:
    """How far a plan may go."""
    return float(math.floor(vehicle.setup["FENCE_RADIUS"] - _circle_margin_m(vehicle)))


def _inside_circle(settings: Settings, vehicle: VehicleState) -> dict[str, float]:
    if not vehicle.enforces(CIRCLE) or _radius_m(vehicle) >= (settings.flight.max_distance_m or math.inf):
        return {}
    if _radius_m(vehicle) < _LEAST_DISTANCE_M:
        raise DroneTankError(f"{_limit(vehicle, 'FENCE_RADIUS')}, which leaves no room to fly. Raise it.")
    return {"max_distance_m": min(_radius_m(vehicle), _MOST_DISTANCE_M)}


def held_by_circle(plan: Plan, vehicle: VehicleState) -> Iterator[Finding]:
    """Names the circle that a plan was made inside, if sensors lie beyond it."""
    most_m = plan.settings.flight.max_distance_m
    if not vehicle.enforces(CIRCLE) or most_m != _radius_m(vehicle):
        return
    lat, lon = [sensor.lat for sensor in plan.sensors], [sensor.lon for sensor in plan.sensors]
    homes = {sortie.home for sortie in plan.sorties}
    away_m = np.min([np.hypot(*LocalFrame(home.lat, home.lon).to_xy(lat, lon).T) for home in homes], axis=0)
    if beyond := [sensor for sensor, metres in zip(plan.sensors, away_m, strict=True) if metres > most_m]:
        yield Finding(
            f"{_limit(vehicle, 'FENCE_RADIUS')}, so the plan stays within {most_m:g} m of home, short of "
            f"{count(len(beyond), 'sensor')}. To fly over all, set FENCE_RADIUS to "
            f"{math.ceil(away_m.max() + _circle_margin_m(vehicle) + 1)}.",
            "FENCE_RADIUS",
            "warning" if any(sensor.shortfall for sensor in beyond) else "note",
        )


def _between_heights(
    settings: Settings, vehicle: VehicleState, rise_m: float
) -> Iterator[tuple[dict[str, float], str]]:
    setup, flight = vehicle.setup, settings.flight
    top_m, bottom_m = flight.altitude_m, flight.lowest_altitude_m
    rise_m = 0.0 if setup["FENCE_ALT_MAX_TP"] == _TERRAIN else max(0.0, rise_m)
    most_m = float(math.floor(setup["FENCE_ALT_MAX"] - margin_m(vehicle) - rise_m))
    if vehicle.enforces(CEILING) and setup["FENCE_ALT_MAX_TP"] != _SEA and most_m < top_m:
        limit = _limit(vehicle, "FENCE_ALT_MAX") + (f", and the ground rises {rise_m:.0f} m" if rise_m >= 1 else "")
        if most_m < _LEAST_ALTITUDE_M:
            needed_m = math.ceil(top_m + rise_m + margin_m(vehicle))
            raise DroneTankError(f"{limit}, which leaves no room to fly. Set FENCE_ALT_MAX to {needed_m}.")
        changes = {"altitude_m": most_m} | ({"lowest_altitude_m": min(bottom_m, most_m)} if bottom_m else {})
        yield changes, f"{limit}, so the plan flies at most {most_m:g} m above the ground, not {top_m:g}."
        top_m = most_m
    least_m = setup["FENCE_ALT_MIN"] + margin_m(vehicle)
    if vehicle.enforces(FLOOR) and setup["FENCE_ALT_MIN_TP"] != _SEA and bottom_m and bottom_m < least_m <= top_m:
        limit = _limit(vehicle, "FENCE_ALT_MIN")
        yield {"lowest_altitude_m": least_m}, f"{limit}, so the plan flies at least {least_m:g} m up, not {bottom_m:g}."


def _breach(vehicle: VehicleState) -> str:
    return "the vehicle will " + _ACTIONS.get(vehicle.setup.bits("FENCE_ACTION"), "leave the mission and return")


def _span_m(route: Route, counts_from: float) -> tuple[float, float]:
    """The lowest and highest of a route between take-off and landing, as a fence counts them."""
    low_m, high_m = route.lowest_m, float(route.alt_m.max())
    if counts_from == _SEA:
        return low_m + route.items[0].alt_m, high_m + route.items[0].alt_m
    if counts_from == _TERRAIN:
        return low_m - float(route.ground_m.min()), float((route.alt_m - route.ground_m).max())
    return low_m, high_m


def circle_and_heights(trip: Trip, vehicle: VehicleState) -> Iterator[Finding]:
    """The fences that are parameters."""
    setup, slack_m = vehicle.setup, margin_m(vehicle)

    def breached(name: str, how: str, wanted_m: int) -> Finding:
        return Finding(
            f"The route {how}, breaching {name}: {_breach(vehicle)}. {_limit(vehicle, name)}. "
            f"Set {name} to {wanted_m}, or plan inside it.",
            name,
        )

    if vehicle.enforces(CIRCLE) and (out_m := trip.farthest_m) >= setup["FENCE_RADIUS"] - 1:
        wanted_m = math.ceil(out_m + _circle_margin_m(vehicle))
        yield breached("FENCE_RADIUS", f"goes {out_m:.0f} m out", wanted_m)
    high_m = max(_span_m(route, setup["FENCE_ALT_MAX_TP"])[1] for route in trip.routes)
    if vehicle.enforces(CEILING) and high_m >= setup["FENCE_ALT_MAX"] - 0.5:
        yield breached("FENCE_ALT_MAX", f"rises to {high_m:.0f} m", math.ceil(high_m + slack_m))
    low_m = min(_span_m(route, setup["FENCE_ALT_MIN_TP"])[0] for route in trip.routes)
    if vehicle.enforces(FLOOR) and low_m <= setup["FENCE_ALT_MIN"] + 0.5:
        yield breached("FENCE_ALT_MIN", f"comes down to {low_m:.0f} m", math.floor(low_m - slack_m))
    if setup["AFS_ENABLE"] and 0 < 1000 * setup["AFS_MAX_RANGE"] <= trip.farthest_m + _GPS_WANDER_M:
        yield Finding(
            f"{setup.says('AFS_MAX_RANGE')} km, and the route goes {trip.farthest_m:.0f} m out: the vehicle will "
            f"TERMINATE THE FLIGHT. Set it to {math.ceil(trip.farthest_m / 1000 + 0.1)}, or use --max-distance.",
            "AFS_MAX_RANGE",
        )


def zones_enforced(trip: Trip, vehicle: VehicleState) -> Iterator[Finding]:
    """Whether the vehicle will act on the polygons that go up with the mission."""
    if not trip.fence.shapes:
        return
    setup = vehicle.setup
    zones = "the no-fly zones" if trip.fence.only(POLYGON_OUT).shapes else "the keep-in zone"
    if trip.fence.stored_bytes > FENCE_STORE_BYTES:
        yield Finding("The zones have more corners than most boards store as a fence (69). Draw them simpler.")
    if "FENCE_ENABLE" not in setup and "FENCE_AUTOENABLE" not in setup:
        if vehicle.connected:
            yield Finding(f"The vehicle did not report FENCE_ENABLE, so it may ignore {zones}.", "FENCE_ENABLE")
    elif not setup["FENCE_ENABLE"] and not setup["FENCE_AUTOENABLE"]:
        # Turning the fence on also turns on whatever circle and ceiling FENCE_TYPE holds.
        enabled = VehicleState.on_file({**vehicle.parameters, "FENCE_ENABLE": 1})
        is_enough = enabled.enforces(POLYGONS) and not any(circle_and_heights(trip, enabled))
        yield Finding(
            f"FENCE_ENABLE is 0, so the vehicle will not enforce {zones}. "
            f"Set it to 1{'' if is_enough else f', and FENCE_TYPE to {POLYGONS} for polygons only'}.",
            "FENCE_ENABLE",
        )
    elif not vehicle.enforces(POLYGONS):
        yield Finding(
            f"{setup.says('FENCE_TYPE')}, without polygons, so the vehicle will not enforce {zones}. "
            f"Set it to {setup.bits('FENCE_TYPE') | POLYGONS}.",
            "FENCE_TYPE",
        )
    elif not setup["FENCE_ACTION"]:
        yield Finding(f"FENCE_ACTION is 0, so a breach of {zones} is only reported. Set it to 1.", "FENCE_ACTION")


def stored_polygons(trip: Trip, vehicle: VehicleState) -> Iterator[Finding]:
    """The route against the polygons and circles that the vehicle already holds."""
    setup, enforced = vehicle.setup, vehicle.enforces(POLYGONS)
    if vehicle.fence is None:
        if enforced and (setup["FENCE_TOTAL"] or (vehicle.connected and "FENCE_TOTAL" not in setup)):
            yield Finding(
                "The vehicle enforces polygons of its own (FENCE_TOTAL), and the route was not checked against "
                "them. `dronetank plan --connect` and `dronetank upload` read them over MAVLink 2.",
                "FENCE_TOTAL",
                "warning" if vehicle.connected else "note",
            )
        return
    stored = vehicle.stored_fence
    effect = f": {_breach(vehicle)}" if enforced else ", which is switched off at present"
    remedy = "or put the plan's fence in its place with `dronetank upload --replace-fence`."
    if place := _first_outside(trip, stored):
        yield Finding(
            f"The route leaves the vehicle's inclusion fence at {place}{effect}. "
            f"Plan inside it with `dronetank plan --connect LINK`, {remedy}",
            level="refusal",
        )
    if place := _first_inside(trip, stored.kept_under(trip.fence)):
        level: Level = "refusal" if enforced else "warning"
        yield Finding(
            f"The route enters an exclusion zone of the vehicle's fence at {place}{effect}. "
            f"Save that fence with a ground station and plan with --no-fly FILE, {remedy}",
            level=level,
        )
    elif place := _first_inside(trip, stored):
        yield Finding(
            f"At {place} the route enters a no-fly polygon that the vehicle holds and the upload replaces. "
            "If that zone still applies, plan again with it in --no-fly."
        )


def _first_outside(trip: Trip, fence: Fence) -> str | None:
    for route in trip.routes:
        allowed = fence.allowed(route.frame)
        if allowed is not None and not allowed.covers(route.line):
            return _first_place(route, route.line.envelope.buffer(1) - allowed)
    return None


def _first_inside(trip: Trip, fence: Fence) -> str | None:
    for route in trip.routes:
        if (forbidden := fence.forbidden(route.frame)).intersects(route.line):
            return _first_place(route, forbidden)
    return None


def _first_place(route: Route, ground: shapely.Geometry) -> str:
    """Where the route first touches that ground."""
    legs = shapely.linestrings(list(zip(route.xy[:-1], route.xy[1:], strict=True)))
    first = int(shapely.intersects(ground, legs).argmax())
    way = shapely.shortest_line(shapely.Point(route.xy[first]), ground & legs[first])
    lat, lon = route.frame.to_degrees(route.xy[first] if way is None else shapely.get_coordinates(way)[-1])
    return f"{lat:.6f}, {lon:.6f}"
