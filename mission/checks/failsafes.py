"""What else can hold up, divert or end a flight: returns, lost links, avoidance, and the start and the landing."""

import math
from collections.abc import Iterator

from dronetank.mission.checks.findings import Finding
from dronetank.mission.checks.limits import margin_m
from dronetank.mission.checks.parameters import speed_knob
from dronetank.mission.checks.trip import Trip
from dronetank.mission.checks.vehicle import CEILING, POLYGONS, VehicleState
from dronetank.mission.items import Command
from dronetank.mission.settings import Drone, Settings

_RADIO_RANGE_M = 1000.0  # about what a 2.4 GHz transmitter or a small telemetry radio is good for
_SMALL_CLIMB_M = 5.0
_BENDY_RULER, _DIJKSTRA, _BOTH = 1, 2, 3  # values of OA_TYPE
_STOCK_LEAN_DEG = 30.0  # at which the default top airspeed was measured
# Bits.
_FAST_WAYPOINTS = 4  # of OA_OPTIONS
_NO_THROTTLE_NEEDED = 2  # of AUTO_OPTIONS
_CLEAR_ON_BOOT = 1  # of MIS_OPTIONS
# The parameter, what is lost, the bit of FS_OPTIONS that flies on, and the values that do not return.
_LINKS = (
    ("FS_THR_ENABLE", "the transmitter", 1, {3: "land where it is", 7: "stop and hover"}),
    ("FS_GCS_ENABLE", "the ground station", 2, {5: "land where it is", 7: "stop and hover"}),
)


def returns(trip: Trip, vehicle: VehicleState) -> Iterator[Finding]:
    """How and where RTL ends, be it the mission's last item or a failsafe's."""
    setup = vehicle.setup
    which = "the mission's return" if trip.returns_by_rtl else "a failsafe return"
    if (final_m := setup["RTL_ALT_FINAL"]) > 0:
        yield Finding(
            f"{setup.says('RTL_ALT_FINAL')}, so {which} never lands: it hovers {final_m:g} m up until the battery "
            "is empty. Set it to 0.",
            setup.name("RTL_ALT_FINAL"),
        )
    if (climb_m := setup["RTL_CLIMB_MIN"]) > (0 if trip.returns_by_rtl else _SMALL_CLIMB_M):
        yield Finding(
            f"{setup.says('RTL_CLIMB_MIN')}, so {which} first climbs {climb_m:g} m, and needs more time and "
            "battery than was counted. Set it to 0.",
            setup.name("RTL_CLIMB_MIN"),
        )
    if not setup["RALLY_INCL_HOME"] and (setup["RALLY_TOTAL"] or "RALLY_TOTAL" not in setup):
        yield Finding(
            f"RALLY_INCL_HOME is 0, so {which} lands at a nearby rally point even if home is nearer. "
            "Set it to 1, or clear the rally points.",
            "RALLY_INCL_HOME",
        )
    elif setup["RALLY_TOTAL"]:
        yield Finding(
            f"{setup.says('RALLY_TOTAL')}, so {which} lands at a rally point if one is nearer than home. "
            "Clear the rally points unless they are for this site.",
            "RALLY_TOTAL",
            "warning" if trip.returns_by_rtl else "note",
        )


def return_height(trip: Trip, vehicle: VehicleState) -> Iterator[Finding]:
    """RTL flies straight home, at RTL_ALT or at the height where it began, whichever is greater."""
    setup, needed_m = vehicle.setup, trip.failsafe_height_m
    if needed_m is None or trip.settings is None or setup["RTL_ALT_TYPE"]:  # 1 follows the terrain
        return
    if needed_m <= min(route.lowest_m for route in trip.routes) + 1:  # the figure is rounded up
        return
    needed_m = math.ceil(needed_m)
    straight = "A failsafe returns in a straight line."
    if "RTL_ALT" in setup and setup["RTL_ALT"] < needed_m:
        yield Finding(
            f"{straight} {setup.says('RTL_ALT')}, but it needs {needed_m} m to keep its height above the ground. "
            f"Set it to {setup.written('RTL_ALT', needed_m)}.",
            setup.name("RTL_ALT"),
        )
    elif "RTL_ALT" not in setup and trip.settings.navigation.rtl_alt_m < needed_m:
        yield Finding(
            f"{straight} To keep its height above the ground, set RTL_ALT to {100 * needed_m} cm "
            f"(RTL_ALT_M to {needed_m} from ArduCopter 4.7).",
            "RTL_ALT",
        )
    capped_m = setup["FENCE_ALT_MAX"] - setup["FENCE_MARGIN"]
    if vehicle.enforces(CEILING) and setup["FENCE_ALT_MAX_TP"] == 1 and capped_m < needed_m - 1:
        yield Finding(
            f"{setup.says('FENCE_ALT_MAX')}, which holds a failsafe return down to {capped_m:g} m, where it needs "
            f"{needed_m} m to keep its height above the ground. Set it to {math.ceil(needed_m + margin_m(vehicle))}.",
            "FENCE_ALT_MAX",
        )


def lost_links(trip: Trip, vehicle: VehicleState) -> Iterator[Finding]:
    """Returning on a lost link is sound, so it is a warning only where the link is likely to be lost."""
    setup, options = vehicle.setup, vehicle.setup.bits("FS_OPTIONS")
    for name, link, flies_on, effects in _LINKS:
        if (name in setup or "FS_OPTIONS" in setup) and setup[name] and not options & flies_on:
            yield Finding(
                f"{setup.says(name)} and {setup.says('FS_OPTIONS')}: if {link} is lost, the vehicle will "
                f"{effects.get(setup.bits(name), 'leave the mission and return')}. The route goes "
                f"{trip.farthest_m:,.0f} m out. Stay in range, or where flying on is allowed set FS_OPTIONS to "
                f"{options | flies_on}.",
                "FS_OPTIONS",
                "warning" if trip.farthest_m > _RADIO_RANGE_M else "note",
            )


def steers_round_fences(vehicle: VehicleState) -> bool:
    """Whether RTL finds its own way round no-fly zones."""
    return vehicle.setup["OA_TYPE"] in (_DIJKSTRA, _BOTH) and vehicle.enforces(POLYGONS)


def avoidance(_: Trip, vehicle: VehicleState) -> Iterator[Finding]:
    """Path planners and collision avoidance take the drone off the predicted track."""
    setup, options = vehicle.setup, vehicle.setup.bits("OA_OPTIONS")
    if setup["OA_TYPE"] == _DIJKSTRA and not options & _FAST_WAYPOINTS:
        yield Finding(
            "OA_TYPE is 2, so the vehicle stops at each waypoint to plan its path, and needs more time and battery "
            f"than was counted. Set OA_OPTIONS to {options | _FAST_WAYPOINTS}.",
            "OA_TYPE",
        )
    elif setup["OA_TYPE"] in (_BENDY_RULER, _BOTH):
        yield Finding(
            f"{setup.says('OA_TYPE')}, so the vehicle stops at each waypoint and swerves round fences and obstacles, "
            "and needs more time and battery than was counted. Keep a larger reserve, or set it to 0.",
            "OA_TYPE",
        )
    if setup["AVD_ENABLE"] and setup["AVD_F_ACTION"] > 1:  # 1 only reports
        yield Finding(
            f"{setup.says('AVD_F_ACTION')}: if an aircraft comes near, the vehicle will leave the route.",
            "AVD_F_ACTION",
            "note",
        )


def lean(trip: Trip, vehicle: VehicleState) -> Iterator[Finding]:
    """A copter that may not lean far cannot fly fast, or hold its own against a wind."""
    setup, settings = vehicle.setup, trip.settings
    stock_m_s = Drone().top_airspeed_m_s
    if settings is None or (settings.drone.top_airspeed_m_s != stock_m_s and not trip.airspeed_is_inferred):
        return  # the pilot has measured it
    name = "PSC_ANGLE_MAX" if 0 < setup["PSC_ANGLE_MAX"] < setup["ANGLE_MAX"] else "ANGLE_MAX"
    push = math.tan(math.radians(min(max(setup[name], 0), 80))) / math.tan(math.radians(_STOCK_LEAN_DEG))
    top_m_s = stock_m_s * math.sqrt(push)  # drag grows with the square of the speed
    speed_m_s = _fastest_m_s(trip, settings)
    if top_m_s < 0.85 * min(stock_m_s, speed_m_s + settings.flight.wind_m_s + settings.flight.wind_margin_m_s):
        yield Finding(
            f"{setup.says(name)}: at a lean of {setup[name]:g} degrees the drone may make only {top_m_s:.1f} m/s "
            f"through the air, not {stock_m_s:g}, and fly longer than was counted. Set it to "
            f"{setup.written(name, _STOCK_LEAN_DEG)}, or give the real speed with --top-airspeed.",
            setup.name(name),
        )


def top_speed(trip: Trip, _: VehicleState) -> Iterator[Finding]:
    """A prediction that is held back by the top airspeed. A plan never asks for more than that."""
    if trip.settings and any(route.flight for route in trip.routes):
        asked_m_s, top_m_s = _fastest_m_s(trip, trip.settings), trip.settings.drone.top_airspeed_m_s
        if asked_m_s > top_m_s + trip.settings.flight.wind_m_s:
            yield Finding(
                f"The mission asks for {asked_m_s:g} m/s, but the drone is taken to make {top_m_s:g} m/s through "
                "the air. If it is faster, give --top-airspeed.",
                level="note",
            )


def knob(_: Trip, vehicle: VehicleState) -> Iterator[Finding]:
    """Tuning sets the speed three times a second, and so overrides the mission's."""
    if name := speed_knob(vehicle.parameters):
        ends_m_s = sorted(vehicle.setup[f"{name}_{end}"] / 100 for end in ("MIN", "MAX"))
        span = f", from {ends_m_s[0]:g} to {ends_m_s[1]:g} m/s," if any(ends_m_s) else ""
        yield Finding(
            f"{name} is 10, so a knob on the transmitter sets the speed{span} whatever the mission "
            f"says. The flight may need more time and battery than was counted. Set {name} to 0.",
            name,
        )


def _fastest_m_s(trip: Trip, settings: Settings) -> float:
    changes = (item for route in trip.routes for item in route.items if item.command == Command.CHANGE_SPEED)
    level = (item.params[1] for item in changes if item.params[0] < 2 and item.params[1] > 0)  # 2 and 3 are vertical
    return max(level, default=settings.navigation.speed_m_s)


def start_and_end(trip: Trip, vehicle: VehicleState) -> Iterator[Finding]:
    """What keeps a mission from starting, or from landing."""
    setup, options = vehicle.setup, vehicle.setup.bits("AUTO_OPTIONS")
    if "AUTO_OPTIONS" in setup and not options & _NO_THROTTLE_NEEDED:
        yield Finding(
            f"{setup.says('AUTO_OPTIONS')}: after a switch to AUTO the take-off waits for the throttle. "
            f"Raise it at once, or set AUTO_OPTIONS to {options | _NO_THROTTLE_NEEDED}.",
            "AUTO_OPTIONS",
            "note",
        )
    if setup.bits("MIS_OPTIONS") & _CLEAR_ON_BOOT:
        yield Finding(
            f"{setup.says('MIS_OPTIONS')}, so a change of battery erases the mission. Upload after the last one, "
            f"or set it to {setup.bits('MIS_OPTIONS') & ~_CLEAR_ON_BOOT}.",
            "MIS_OPTIONS",
        )
    if vehicle.armed and not setup["MIS_RESTART"]:
        yield Finding(
            f"The vehicle is armed and {setup.says('MIS_RESTART')}, so AUTO goes on at the old mission's item "
            "number. Choose the item to start from in the ground station, or set it to 1.",
            "MIS_RESTART",
        )
    if trip.follows_terrain and not setup["TERRAIN_ENABLE"]:
        yield Finding(
            "TERRAIN_ENABLE is 0, and the mission has heights above terrain: without a rangefinder that reaches "
            "the ground, the vehicle will leave it and return. Set it to 1.",
            "TERRAIN_ENABLE",
        )
    if setup["PLND_ENABLED"] and setup["PLND_STRICT"] == 2:
        yield Finding(
            "PLND_STRICT is 2, so a precision landing that does not see its target hovers until the battery is "
            "empty. Set it to 1.",
            "PLND_STRICT",
        )
    elif setup["PLND_ENABLED"] and setup["PLND_STRICT"]:
        text = "PLND_ENABLED is 1: a landing that loses its target climbs and tries again, out of the reserve."
        yield Finding(text, "PLND_ENABLED", "note")
