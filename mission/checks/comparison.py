"""Where a vehicle differs from what a flight assumed: its place and its navigation limits."""

import math
from collections.abc import Iterator

from dronetank.mission.checks.findings import Finding
from dronetank.mission.checks.parameters import NAVIGATION, firmware_of, navigation_from
from dronetank.mission.checks.trip import Trip, with_home
from dronetank.mission.checks.vehicle import VehicleState
from dronetank.mission.errors import DroneTankError
from dronetank.mission.frame import WGS84
from dronetank.mission.items import Mission, MissionItem, to_e7
from dronetank.mission.physics.predict import predict
from dronetank.mission.settings import Navigation, Settings
from dronetank.mission.site import Home
from dronetank.mission.wording import duration

SAME_PLACE_M = 5.0  # a GPS fix wanders about this much
SAME_HEIGHT_M = 10.0
NEAR_M = 2000.0
_NAMED_ELSEWHERE = ("rtl_climb_min_m", "rtl_alt_final_m")  # in `failsafes.returns`


def distance_m(home: Home, item: MissionItem) -> float:
    return float(WGS84.inv(home.lon, home.lat, item.lon, item.lat)[2])


def differences(trip: Trip, vehicle: VehicleState) -> Iterator[Finding]:
    """Each difference, and then what they do to the timing."""
    items = trip.routes[0].items
    found = list(_navigation(vehicle, trip.settings.navigation, trip.returns_by_rtl)) if trip.settings else []
    if vehicle.connected and len({route.items[0] for route in trip.routes}) == 1:
        found += _home(vehicle, items)
    yield from found
    if trip.settings and found and (timing := _timing(vehicle, items, trip.settings)):
        yield Finding(timing, level="note" if all(finding.level == "note" for finding in found) else "warning")
    home = vehicle.home
    if trip.has_terrain and home and home.amsl_m is not None and distance_m(home, items[0]) < NEAR_M:
        above_m = home.amsl_m - items[0].alt_m
        if abs(above_m) > SAME_HEIGHT_M:
            yield Finding(
                f"The vehicle puts itself {abs(above_m):.0f} m {'above' if above_m > 0 else 'below'} the "
                "terrain model's ground at home. Unless that is GPS error, the whole route shifts by as much."
            )


def navigation_differences(vehicle: VehicleState, navigation: Navigation) -> list[str]:
    """The navigation parameters that differ, in the vehicle's own names and units."""
    return [finding.text for finding in _navigation(vehicle, navigation, True) if finding.level != "note"]


def _navigation(vehicle: VehicleState, navigation: Navigation, with_rtl: bool) -> Iterator[Finding]:
    setup, silent = vehicle.setup, []
    for key, names in NAVIGATION.items():
        planned = getattr(navigation, key)
        if key in _NAMED_ELSEWHERE or (key.startswith("rtl_") and not with_rtl):
            continue
        if names.old not in setup:
            silent.append(setup.name(names.old))
        elif not math.isclose(setup[names.old], planned, rel_tol=1e-3, abs_tol=1e-3):
            yield Finding(
                f"{setup.says(names.old)} on the vehicle; the plan assumes {setup.written(names.old, planned)}.",
                setup.name(names.old),
                "note" if _is_harmless(key, setup[names.old], planned) else "warning",
            )
    if silent and vehicle.connected:
        yield Finding(f"The vehicle did not report {', '.join(silent)}, so that was not compared.")
    firmware = firmware_of(vehicle.parameters, navigation)
    if (firmware == "4.5") != (navigation.firmware == "4.5"):
        yield Finding(
            f"The vehicle flies corners as ArduCopter {firmware} does; the plan assumes {navigation.firmware}.",
            level="note",
        )


def _is_harmless(key: str, held: float, planned: float) -> bool:
    """ArduCopter 4.7 lowered the default of ATC_INPUT_TC, which moves a waypoint by a fraction of a second."""
    return key == "input_time_s" and {round(held, 3), planned} == {0.1, 0.15}


def _home(vehicle: VehicleState, items: Mission) -> Iterator[Finding]:
    if vehicle.home is None:
        yield Finding("The vehicle has no position fix yet, so its home was not compared.")
    elif (apart_m := distance_m(vehicle.home, items[0])) > SAME_PLACE_M:
        apart = f"{apart_m:.0f} m" if apart_m < NEAR_M else f"{apart_m / 1000:,.1f} km"
        yield Finding(
            f"The vehicle stands {apart} from the planned home, {items[0].lat:.6f}, {items[0].lon:.6f}. "
            "Take off there: heights count from the take-off place, and the way out and back was planned from it."
        )


def _timing(vehicle: VehicleState, items: Mission, settings: Settings) -> str | None:
    wind = (settings.flight.wind_m_s, settings.flight.wind_from_deg)
    moved = list(items)
    if vehicle.home and distance_m(vehicle.home, items[0]) > SAME_PLACE_M:
        moved = with_home(items, to_e7(vehicle.home.lat), to_e7(vehicle.home.lon))
    remedy = "To plan for this vehicle as it stands, use `dronetank plan --connect`."
    try:
        navigation = navigation_from(vehicle.parameters, settings.navigation)
        if moved == list(items) and navigation.model_dump() == settings.navigation.model_dump():
            return None
        planned = predict(items, settings.navigation, settings.drone, wind)
        real = predict(moved, navigation, settings.drone, wind)
    except DroneTankError:
        return f"That is too far from the plan to predict the timing. {remedy}"
    shift_s = max((real.item_starts_s.get(n, at_s) - at_s for n, at_s in planned.item_starts_s.items()), key=abs)
    if max(abs(shift_s), abs(real.duration_s - planned.duration_s)) < 0.05:
        return None
    return (
        f"As it is, the flight takes {duration(real.duration_s)} and {real.energy_wh:.1f} Wh instead of "
        f"{duration(planned.duration_s)} and {planned.energy_wh:.1f} Wh, and reaches its waypoints up to "
        f"{abs(shift_s):.1f} s {'late' if shift_s >= 0 else 'early'} for the schedule. {remedy}"
    )
