"""Compares a vehicle with what a plan assumed, and words the differences for the pilot."""

import math
from dataclasses import replace

from dronetank.adapters.mavlink.vehicle import VehicleState
from dronetank.adapters.store.parameters import NAVIGATION, navigation_from
from dronetank.mission.errors import DroneTankError
from dronetank.mission.frame import WGS84
from dronetank.mission.items import PLACED, Frame, Mission, MissionItem, to_e7
from dronetank.mission.plan import Plan
from dronetank.mission.settings import Navigation, Settings
from dronetank.mission.site import Home
from dronetank.mission.wording import duration

_SAME_PLACE_M = 5.0  # a GPS fix wanders about this much
_SAME_HEIGHT_M = 10.0
_FENCE_ALTITUDE, _FENCE_CIRCLE, _FENCE_POLYGON = 1, 2, 4  # bits of FENCE_TYPE
# A battery's nominal voltage is this share of what it shows: 3.7 V a cell, between 4.35 full and 3.5 empty.
_NOMINAL_SHARES = (0.85, 1.06)


def compare_with_plan(state: VehicleState, plan: Plan, sortie: int = 1) -> list[str]:
    """Every difference from one sortie, counted from 1, in a sentence or two each."""
    flight = plan.sorties[sortie - 1]
    settings = plan.settings
    differences = navigation_differences(state, settings.navigation) + _home(state, flight.items)
    if differences and (timing := _timing(state, flight.items, settings)):
        differences.append(timing)
    if state.home and state.home.amsl_m is not None and plan.terrain:
        above_m = state.home.amsl_m - flight.ground_m
        if abs(above_m) > _SAME_HEIGHT_M:
            differences.append(
                f"The vehicle puts itself {abs(above_m):.0f} m {'above' if above_m > 0 else 'below'} the "
                "terrain model's ground at home. Unless that is GPS error, the whole route shifts by as much."
            )
    rtl_alt_m = _setting(state, "rtl_alt_m")
    if plan.terrain and rtl_alt_m and rtl_alt_m[1] < flight.failsafe_rtl_alt_m:
        differences.append(
            f"{rtl_alt_m[0]} is {rtl_alt_m[1]:g} m, but a failsafe return needs "
            f"{math.ceil(flight.failsafe_rtl_alt_m)} m to clear the ground."
        )
    if plan.model == "copter":
        differences += _battery(state, settings.drone.battery_wh, flight.energy)
    return differences + _fence(state, flight.items, bool(plan.zones))


def compare_with_mission(state: VehicleState, items: Mission, has_zones: bool) -> list[str]:
    """The same for a bare mission, which assumes only its home."""
    return _home(state, items) + _fence(state, items, has_zones)


def navigation_differences(state: VehicleState, navigation: Navigation) -> list[str]:
    """The navigation parameters that differ, in the vehicle's own names and units."""
    differences, silent = [], []
    for key, names in NAVIGATION.items():
        planned = getattr(navigation, key)
        if (found := _setting(state, key)) is None:
            silent.append(names.old)
        elif not math.isclose(found[1], planned, rel_tol=1e-3, abs_tol=1e-3):
            scale = names.old_scale if found[0] == names.old else names.new_scale
            differences.append(
                f"{found[0]} is {found[1] * scale:g} on the vehicle; the plan assumes {planned * scale:g}."
            )
    if silent:
        differences.append(f"The vehicle did not report {', '.join(silent)}, so that was not compared.")
    return differences


def distance_m(home: Home, item: MissionItem) -> float:
    return float(WGS84.inv(home.lon, home.lat, item.lon, item.lat)[2])


def _setting(state: VehicleState, key: str) -> tuple[str, float] | None:
    """The vehicle's name for a navigation setting, and its value in metres and seconds."""
    names = NAVIGATION[key]
    for name, scale in ((names.old, names.old_scale), (names.new, names.new_scale)):
        if name in state.parameters:
            return name, state.parameters[name] / scale
    return None


def _home(state: VehicleState, items: Mission) -> list[str]:
    if state.home is None:
        return ["The vehicle has no position fix yet, so its home was not compared."]
    apart_m = distance_m(state.home, items[0])
    if apart_m <= _SAME_PLACE_M or items[0].lat_e7 == items[0].lon_e7 == 0:
        return []
    apart = f"{apart_m:.0f} m" if apart_m < 2000 else f"{apart_m / 1000:,.1f} km"
    return [
        f"The vehicle stands {apart} from the planned home, {items[0].lat:.6f}, {items[0].lon:.6f}. "
        "Take off there: heights count from the take-off place, and the way out and back was planned from it."
    ]


def _timing(state: VehicleState, items: Mission, settings: Settings) -> str | None:
    from dronetank.mission.physics.predict import predict

    wind = (settings.flight.wind_m_s, settings.flight.wind_from_deg)
    moved = list(items)
    if state.home and distance_m(state.home, items[0]) > _SAME_PLACE_M:
        moved[0] = replace(items[0], lat_e7=to_e7(state.home.lat), lon_e7=to_e7(state.home.lon))
    remedy = "To plan for this vehicle as it stands, use `dronetank plan --connect`."
    try:
        navigation = navigation_from(state.parameters, settings.navigation)
        if moved == list(items) and navigation.model_dump() == settings.navigation.model_dump():
            return None
        planned = predict(items, settings.navigation, settings.drone, wind)
        real = predict(moved, navigation, settings.drone, wind)
    except DroneTankError:
        return f"That is too far from the plan to predict the timing. {remedy}"
    shift_s = max((real.item_starts_s[n] - at_s for n, at_s in planned.item_starts_s.items()), key=abs)
    return (
        f"As it is, the flight takes {duration(real.duration_s)} and {real.energy_wh:.1f} Wh instead of "
        f"{duration(planned.duration_s)} and {planned.energy_wh:.1f} Wh, and reaches its waypoints up to "
        f"{abs(shift_s):.1f} s {'late' if shift_s >= 0 else 'early'} for the schedule. {remedy}"
    )


def _battery(state: VehicleState, planned_wh: float, needed_wh: float) -> list[str]:
    capacity_mah = state.parameters.get("BATT_CAPACITY", 0.0)
    if capacity_mah <= 0 or state.battery_v is None:
        return [f"The vehicle reports no battery capacity or voltage; the plan assumes {planned_wh:g} Wh."]
    least_wh, most_wh = (capacity_mah / 1000 * state.battery_v * share for share in _NOMINAL_SHARES)
    if 0.95 * least_wh <= planned_wh <= 1.05 * most_wh:
        return []
    verdict = " THE BATTERY MAY NOT LAST." if needed_wh > least_wh else ""
    return [
        f"BATT_CAPACITY is {capacity_mah:g} mAh, which at {state.battery_v:.1f} V is {least_wh:.0f} to "
        f"{most_wh:.0f} Wh; the plan assumes {planned_wh:g} Wh and spends {needed_wh:.1f}.{verdict}"
    ]


def _fence(state: VehicleState, items: Mission, has_zones: bool) -> list[str]:
    parameters = state.parameters
    if "FENCE_ENABLE" not in parameters:
        return ["The vehicle did not report FENCE_ENABLE, so it may ignore the zones."] if has_zones else []
    if not parameters["FENCE_ENABLE"]:
        return ["FENCE_ENABLE is 0, so the vehicle will not enforce the no-fly zones."] if has_zones else []
    kinds = int(parameters.get("FENCE_TYPE", _FENCE_POLYGON))
    places = [item for item in items[1:] if item.command in PLACED]
    differences = []
    if has_zones and not kinds & _FENCE_POLYGON:
        differences.append(f"FENCE_TYPE is {kinds}, without polygons (4), so the zones will not be enforced.")
    if not has_zones and kinds & _FENCE_POLYGON:
        differences.append("FENCE_ENABLE is 1, and the route was not checked against the vehicle's polygons.")
    top_m = max((item.alt_m for item in places if item.frame == Frame.ABOVE_HOME), default=0.0)
    if kinds & _FENCE_ALTITUDE and top_m >= parameters.get("FENCE_ALT_MAX", math.inf):
        differences.append(
            f"The route rises to {top_m:.0f} m, breaching FENCE_ALT_MAX, {parameters['FENCE_ALT_MAX']:g} m."
        )
    home = Home(items[0].lat, items[0].lon) if items[0].lat_e7 or items[0].lon_e7 else state.home
    reach_m = max((distance_m(home, item) for item in places if home and (item.lat_e7 or item.lon_e7)), default=0)
    if kinds & _FENCE_CIRCLE and reach_m >= parameters.get("FENCE_RADIUS", math.inf):
        differences.append(
            f"The route goes {reach_m:.0f} m out, breaching FENCE_RADIUS, {parameters['FENCE_RADIUS']:g} m."
        )
    return differences
