"""Reading a vehicle, and comparing it with a plan."""

import pytest

from dronetank.adapters.mavlink.preflight import compare_with_plan
from dronetank.adapters.mavlink.vehicle import VehicleState, read_vehicle
from dronetank.adapters.store.parameters import NAVIGATION, navigation_from, parameters_for
from dronetank.mission.settings import Navigation
from dronetank.mission.site import Home
from support.proxy import BAD_RADIO
from support.sample_plan import sample_plan
from support.vehicles import HOME, KINDS, connect, running_vehicle

PLAN = sample_plan()
AT_HOME = Home(47.0, 8.0, 400)
OTHERS = {
    "BATT_CAPACITY": 6750,
    "FENCE_ENABLE": 1,
    "FENCE_TYPE": 7,
    "FENCE_ALT_MAX": 100,
    "FENCE_RADIUS": 300,
}
RENAMED = {names.new: getattr(Navigation(), key) * names.new_scale for key, names in NAVIGATION.items()}


def compare(home=AT_HOME, base=None, plan=PLAN, **parameters):
    state = VehicleState(home, (base or parameters_for(Navigation())) | OTHERS | parameters, battery_v=16.6)
    return " ".join(compare_with_plan(state, plan))


@pytest.mark.parametrize("kind", KINDS)
def test_a_vehicle_is_read_over_a_bad_radio_without_changing_it(kind):
    navigation = Navigation(speed_m_s=6.5, rtl_alt_m=40)
    with running_vehicle(kind, navigation=navigation) as proxy, connect(proxy) as link:
        proxy.faults = BAD_RADIO
        state = read_vehicle(link, patience_s=30)
    assert navigation_from(state.parameters, Navigation()).model_dump() == navigation.model_dump()
    assert (state.home.lat, state.home.lon) == pytest.approx((HOME.lat, HOME.lon), abs=1e-5)
    assert state.home.amsl_m == pytest.approx(HOME.alt_m, abs=1)
    assert (state.parameters["FENCE_ENABLE"], state.battery_v) == (0, pytest.approx(12.6, abs=0.1))
    assert {m.command for m in proxy.sent if m.get_type() == "COMMAND_LONG"} == {512}  # REQUEST_MESSAGE
    assert "PARAM_SET" not in {message.get_type() for message in proxy.sent}


def test_the_names_of_4_7_are_read(built_in):
    built_in.built_in.parameters = RENAMED | OTHERS | {"WP_SPD": 4.0}
    with connect(built_in) as link:
        assert navigation_from(read_vehicle(link).parameters, Navigation()).speed_m_s == 4


def test_a_copter_carried_since_its_first_fix_has_its_home_where_it_stands(built_in):
    def old_home(message, to_vehicle):
        if message.get_type() == "HOME_POSITION":
            message.latitude += 10_000
        return message

    built_in.edit = old_home
    with connect(built_in) as link:
        assert read_vehicle(link).home.lat == HOME.lat


@pytest.mark.parametrize("base", [None, RENAMED], ids=["4.6", "4.7"])
def test_a_vehicle_that_is_as_planned_has_no_differences(base):
    assert compare(base=base) == ""


@pytest.mark.parametrize(
    ("changes", "phrases"),
    [
        ({"WPNAV_ACCEL": 100}, ["WPNAV_ACCEL is 100 on the vehicle; the plan assumes 250.", "s late"]),
        (
            {"base": RENAMED, "WP_SPD_UP": 5},
            ["WP_SPD_UP is 5 on the vehicle; the plan assumes 2.5.", "s early"],
        ),
        ({"WPNAV_JERK": 0}, ["WPNAV_JERK is 0", "too far from the plan to predict"]),
        ({"home": Home(47.001, 8.0)}, ["stands 111 m from the planned home", "s late"]),
        ({"home": Home(-33.0, 151.0)}, [" km from the planned home"]),
        ({"home": None}, ["no position fix"]),
        ({"BATT_CAPACITY": 3300}, ["3300 mAh", "47 to 58 Wh; the plan assumes 100 Wh"]),
        ({"BATT_CAPACITY": 100}, ["THE BATTERY MAY NOT LAST"]),
        ({"FENCE_ENABLE": 0}, ["will not enforce the no-fly zones"]),
        ({"FENCE_TYPE": 3}, ["without polygons"]),
        ({"FENCE_ALT_MAX": 25, "FENCE_RADIUS": 90}, ["breaching FENCE_ALT_MAX", "100 m out, breaching"]),
        ({"plan": PLAN.model_copy(update={"terrain": "hills.tif"}), "RTL_ALT": 500}, ["needs 15 m"]),
    ],
)
def test_each_difference_is_named_with_its_effect(changes, phrases):
    text = compare(**changes)
    assert [phrase for phrase in phrases if phrase not in text] == [], text
