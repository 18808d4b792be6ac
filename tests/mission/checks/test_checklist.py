"""The list of checks: silent on a sound vehicle, and for each fault the effect and a remedy that works."""

from dataclasses import replace

import pytest

from dronetank.mission.checks.checklist import check_mission, check_plan
from dronetank.mission.checks.fence import CIRCLE_IN, CIRCLE_OUT, Fence
from dronetank.mission.checks.findings import notes_of, warnings_of
from dronetank.mission.checks.parameters import DEFAULTS, NAVIGATION, SETTINGS, parameters_for
from dronetank.mission.checks.vehicle import VehicleState
from dronetank.mission.items import Frame, land_item, return_item, takeoff_item, waypoint_item
from dronetank.mission.plan import Inputs
from dronetank.mission.settings import Navigation, Settings
from dronetank.mission.site import Home, Zone
from support.fences import circle
from support.sample_plan import sample_plan
from support.vehicles import HOME, place, square_zone

OLD = Navigation(firmware="4.6")
AT_HOME = Home(HOME.lat, HOME.lon, 400)
SOUND = {
    **{name: value for name, value in DEFAULTS.items() if not name.endswith("_TP")},
    **parameters_for(OLD),
    "ANGLE_MAX": 3000,
    "BATT_CAPACITY": 6750,
    "BATT_LOW_MAH": 1350,
    "BATT_LOW_VOLT": 14,
    "BATT_FS_LOW_ACT": 2,
    "FENCE_ENABLE": 1,
    "FS_OPTIONS": 17,
    "AUTO_OPTIONS": 3,
}


def plan_with(ending=None, settings=None, sortie=None, **fields):
    """100 m east and back at 30 m, on 60 of 100 Wh, past a zone."""
    plan = sample_plan(lat=HOME.lat, lon=HOME.lon)
    first = plan.sorties[0]
    items = [*first.items[:4], *(ending or [waypoint_item(HOME.lat, HOME.lon, 30), land_item(HOME)])]
    first = first.model_copy(update={"items": items, "energy": 60} | (sortie or {}))
    return plan.model_copy(update={"sorties": [first], "settings": Settings(navigation=OLD, **settings or {})} | fields)


PLAN = plan_with()
HILLY = plan_with(terrain="hills.tif", sortie={"failsafe_rtl_alt_m": 70})


def check(plan=PLAN, home=AT_HOME, fence=(), armed=False, base=SOUND, **parameters):
    return check_plan(plan, VehicleState(home, base | parameters, 16.8, tuple(fence), armed))


def as_in_4_7(parameters):
    renamed = {n.old: (n.new, n.new_scale / n.old_scale) for n in NAVIGATION.values()}
    renamed |= {"ANGLE_MAX": ("ATC_ANGLE_MAX", 0.01)}
    kept = {name: value for name, value in parameters.items() if name != "FIRMWARE_VERSION"}
    return {renamed.get(k, (k,))[0]: v * renamed.get(k, (k, 1))[1] for k, v in kept.items()}


@pytest.mark.parametrize("base", [SOUND, as_in_4_7(SOUND)], ids=["4.6", "4.7"])
def test_a_sound_vehicle_draws_no_word(base):
    assert check(base=base) == []
    assert check_plan(PLAN.model_copy(update={"inputs": Inputs(parameters=base)})) == []


def test_the_defaults_that_matter_are_notes_and_not_warnings():
    findings = check(FS_OPTIONS=16, AUTO_OPTIONS=0, ATC_INPUT_TC=0.1, FIRMWARE_VERSION=4.5)
    assert warnings_of(findings) == []
    for phrase in ("set FS_OPTIONS to 17", "set AUTO_OPTIONS to 2", "ATC_INPUT_TC", "as ArduCopter 4.5"):
        assert phrase in " ".join(notes_of(findings))


# What is wrong, what must be said, and the remedy that the finding gives.
FAULTS = [
    ({"RTL_ALT_FINAL": 1000}, "failsafe return never lands: it hovers 10 m up", {"RTL_ALT_FINAL": 0}),
    ({"RTL_CLIMB_MIN": 1000}, "first climbs 10 m", {"RTL_CLIMB_MIN": 0}),
    ({"RALLY_TOTAL": 1, "RALLY_INCL_HOME": 0}, "even if home is nearer", {"RALLY_INCL_HOME": 1}),
    ({"OA_TYPE": 2}, "stops at each waypoint", {"OA_OPTIONS": 5}),
    ({"OA_TYPE": 1}, "swerves", {"OA_TYPE": 0}),
    ({"FENCE_RADIUS": 90}, "100 m out, breaching FENCE_RADIUS", {"FENCE_RADIUS": 107}),
    ({"FENCE_RADIUS": 90, "FENCE_ACTION": 2}, "will land where it is", {"FENCE_RADIUS": 107}),
    ({"FENCE_ENABLE": 0, "FENCE_AUTOENABLE": 3, "FENCE_ALT_MAX": 25}, "FENCE_AUTOENABLE 3", {"FENCE_ALT_MAX": 32}),
    ({"FENCE_ALT_MAX_TP": 0}, "rises to 430 m", {"FENCE_ALT_MAX": 432}),
    ({"FENCE_TYPE": 15, "FENCE_ALT_MIN": 35}, "comes down to 30 m", {"FENCE_ALT_MIN": 28}),
    ({"FENCE_ENABLE": 0}, "will not enforce the no-fly zones", {"FENCE_ENABLE": 1}),
    ({"FENCE_ENABLE": 0, "FENCE_RADIUS": 50}, "polygons only", {"FENCE_ENABLE": 1, "FENCE_TYPE": 4}),
    ({"FENCE_TYPE": 3}, "without polygons", {"FENCE_TYPE": 7}),
    ({"FENCE_ACTION": 0}, "only reported", {"FENCE_ACTION": 1}),
    ({"AFS_ENABLE": 1, "AFS_MAX_RANGE": 0.1}, "TERMINATE", {"AFS_MAX_RANGE": 1}),
    ({"BATT_LOW_MAH": 3000}, "will leave the mission and return (BATT_FS_LOW_ACT 2)", {"BATT_LOW_MAH": 2700}),
    ({"BATT_CRT_MAH": 3000, "BATT_FS_CRT_ACT": 1}, "will land where it is", {"BATT_CRT_MAH": 2700}),
    ({"BATT_LOW_VOLT": 15.2}, "3.80 V for each of 4 cells", {"BATT_LOW_VOLT": 14}),
    ({"BATT_FS_CRT_ACT": 5}, "STOP THE MOTORS", {"BATT_FS_CRT_ACT": 1}),
    ({"ANGLE_MAX": 1000}, "a lean of 10 degrees", {"ANGLE_MAX": 3000}),
    ({"PSC_ANGLE_MAX": 12}, "a lean of 12 degrees", {"PSC_ANGLE_MAX": 30}),
    ({"MIS_OPTIONS": 5}, "erases the mission", {"MIS_OPTIONS": 4}),
    ({"PLND_ENABLED": 1, "PLND_STRICT": 2}, "hovers until", {"PLND_STRICT": 1}),
    ({"armed": True}, "old mission's item number", {"MIS_RESTART": 1}),
    ({"plan": HILLY}, "needs 70 m", {"RTL_ALT": 7000}),
    ({"plan": HILLY, "RTL_ALT": 7000, "FENCE_ALT_MAX": 50}, "down to 48 m", {"FENCE_ALT_MAX": 72}),
]


@pytest.mark.parametrize(("fault", "effect", "remedy"), FAULTS, ids=[effect for _, effect, _ in FAULTS])
def test_each_fault_is_named_once_and_its_remedy_silences_it(fault, effect, remedy):
    (text,) = warnings_of(check(**fault))
    assert effect in text
    for name, value in remedy.items():
        assert name in text
        assert f" to {value:g}" in text
    assert warnings_of(check(**fault | remedy)) == []


def test_from_4_7_the_new_names_and_units_are_used():
    faults = {"RTL_ALT_FINAL": 1000, "RTL_CLIMB_MIN": 800, "ANGLE_MAX": 1000}
    findings = check(HILLY, base=as_in_4_7(SOUND | faults))
    assert [f.parameter for f in findings] == ["RTL_ALT_FINAL_M", "RTL_CLIMB_MIN_M", "RTL_ALT_M", "ATC_ANGLE_MAX"]
    assert findings[2].text.endswith("Set it to 70.")
    assert "Set it to 30," in findings[3].text


def test_every_parameter_fits_in_a_mavlink_request():
    assert max(len(name) for names in SETTINGS for name in names) <= 16


@pytest.mark.parametrize(
    ("changes", "phrases"),
    [
        ({"WPNAV_ACCEL": 100}, ["WPNAV_ACCEL is 100 on the vehicle; the plan assumes 250.", "s late"]),
        ({"base": as_in_4_7(SOUND), "WP_SPD_UP": 5}, ["WP_SPD_UP is 5 on the vehicle; the plan assumes 2.5.", "early"]),
        ({"WPNAV_JERK": 0}, ["WPNAV_JERK is 0", "too far from the plan to predict"]),
        ({"home": Home(HOME.lat + 0.001, HOME.lon)}, ["stands 111 m from the planned home", "s late"]),
        ({"home": Home(-33.0, 151.0)}, [" km from the planned home"]),
        ({"home": None}, ["no position fix"]),
        ({"plan": HILLY, "home": replace(AT_HOME, amsl_m=380)}, ["20 m below the terrain model's ground"]),
        ({"BATT_CAPACITY": 4500}, ["4500 mAh", "64 to 80 Wh; the plan assumes 100 Wh"]),
        ({"BATT_CAPACITY": 100}, ["THE BATTERY MAY NOT LAST"]),
        ({"BATT_MONITOR": 0}, ["no failsafe will act"]),
        ({"plan": plan_with(settings={"drone": {"reserve_percent": 0.25}})}, ["Did you mean --reserve 25?"]),
        ({"plan": plan_with([return_item()]), "RTL_ALT_FINAL": 200}, ["the mission's return never lands"]),
        ({"plan": plan_with([return_item()]), "RALLY_TOTAL": 2}, ["lands at a rally point"]),
    ],
)
def test_each_difference_is_named_with_its_effect(changes, phrases):
    text = " ".join(warnings_of(check(**changes)))
    assert [phrase for phrase in phrases if phrase not in text] == [], text


def test_another_battery_is_only_a_note_if_the_size_was_assumed_and_the_flight_is_short():
    short, small = {"energy": 10}, {"BATT_CAPACITY": 4500}
    assert [finding.level for finding in check(plan_with(sortie=short), **small)] == ["note"]
    told = plan_with(sortie=short, settings={"drone": {"battery_wh": 110}})
    assert [finding.level for finding in check(told, **small)] == ["warning"]


def test_advice_on_the_return_height_comes_only_where_it_is_needed():
    """Without parameters it is given once; not on flat ground, and not once the settings show it followed."""
    assert "set RTL_ALT to 7000 cm (RTL_ALT_M to 70" in check_plan(HILLY)[0].text
    assert check_plan(plan_with(terrain="plain.tif", sortie={"failsafe_rtl_alt_m": 30})) == []
    assert check_plan(HILLY.model_copy(update={"settings": Settings(navigation={"rtl_alt_m": 70})})) == []
    assert check(HILLY, RTL_ALT_TYPE=1) == []


def test_a_return_across_a_zone_is_named_unless_the_vehicle_steers_round():
    plan = plan_with(sortie={"failsafe_crosses": ["zone 1"]})
    assert warnings_of(check(plan)) == ["A failsafe return would cross the no-fly zone zone 1."]
    assert check(plan, OA_TYPE=2, OA_OPTIONS=4) == []


def test_a_return_across_the_bend_of_a_keep_in_zone_is_named():
    bend = Zone("bend", tuple(place(*xy) for xy in [(-9, -9), (109, -9), (109, 109), (91, 109), (91, 9), (-9, 9)]))
    lat, lon = zip(place(0, 0), place(100, 0), place(100, 100), strict=True)
    track = PLAN.sorties[0].track.model_copy(update={"lat": list(lat), "lon": list(lon)})
    assert "could leave the keep-in zone" in check(plan_with(sortie={"track": track}, keep_in=[bend]))[0].text
    assert check(plan_with(keep_in=[bend])) == []


def mission(*waypoints):
    return [HOME, takeoff_item(HOME, 20), *waypoints, return_item()]


@pytest.mark.parametrize(("east_m", "level"), [(300, "note"), (1500, "warning")])
@pytest.mark.parametrize(("name", "options"), [("FS_THR_ENABLE", 3), ("FS_GCS_ENABLE", 3)])
def test_a_lost_link_is_a_warning_only_far_out(east_m, level, name, options):
    items = mission(waypoint_item(*place(east_m, 0), 20))
    parameters = {"FS_THR_ENABLE": 0, name: 1, "FS_OPTIONS": 0}
    (finding,) = check_mission(items, VehicleState.on_file(parameters))
    assert (finding.level, finding.parameter, name in finding.text) == (level, "FS_OPTIONS", True)
    assert check_mission(items, VehicleState.on_file(parameters | {"FS_OPTIONS": options})) == []


def test_heights_above_the_sea_are_judged_from_where_the_vehicle_stands():
    items = mission(replace(waypoint_item(*place(50, 0), HOME.alt_m + 20), frame=Frame.ABOVE_SEA))
    on_a_hill = VehicleState(Home(HOME.lat, HOME.lon, HOME.alt_m + 35), {})
    assert "will fly item 2 at -15 m above home" in warnings_of(check_mission(items, on_a_hill))[0]
    assert check_mission(items, replace(on_a_hill, home=Home(HOME.lat, HOME.lon, HOME.alt_m + 3))) == []


def test_terrain_heights_need_terrain():
    items = mission(replace(waypoint_item(*place(50, 0), 20), frame=Frame.ABOVE_TERRAIN))
    assert [f.parameter for f in check_mission(items, VehicleState.on_file({"TERRAIN_ENABLE": 0}))] == [
        "TERRAIN_ENABLE"
    ]


def test_a_mission_without_a_take_off_or_a_home_is_still_checked():
    items = [replace(HOME, lat_e7=0, lon_e7=0), waypoint_item(*place(400, 0), 20), return_item()]
    finding, no_takeoff = check_mission(items, VehicleState(AT_HOME, {"FENCE_ENABLE": 1}, fence=()))
    assert "will not start from the ground" in no_takeoff.text
    assert "goes 401 m out" in finding.text


def keep_in(*zones):
    return Fence.of_zones(keep_in=zones).items


@pytest.mark.parametrize(
    ("fence", "parameters", "expected"),
    [
        (keep_in(square_zone(0, 0, 120)), {}, []),
        (keep_in(square_zone(0, 0, 80)), {}, ["refusal"]),
        (keep_in(square_zone(0, 0, 80)), {"FENCE_ENABLE": 0}, ["refusal", "warning"]),
        (keep_in(square_zone(0, 0, 60), square_zone(100, 0, 60)), {}, ["refusal"]),
        (keep_in(square_zone(0, 0, 60), square_zone(100, 0, 60)), {"FENCE_OPTIONS": 2}, []),
        ([circle(CIRCLE_IN, 0, 0, 95)], {}, ["refusal"]),
        ([circle(CIRCLE_IN, 0, 0, 105)], {}, []),
        ([circle(CIRCLE_OUT, 50, 5, 10)], {}, ["refusal"]),  # only the leg crosses it
        (Fence.of_zones([square_zone(50, 0)]).items, {}, ["warning"]),  # the plan's zone replaces it
    ],
)
def test_the_route_is_checked_against_the_stored_fence(fence, parameters, expected):
    assert [finding.level for finding in check(fence=fence, **parameters)] == expected


def test_a_refusal_names_the_place_of_the_breach():
    lat, lon = place(80, 0)
    assert f"at {lat:.6f}, {lon:.6f}: the vehicle will leave" in check(fence=keep_in(square_zone(0, 0, 80)))[0].text
