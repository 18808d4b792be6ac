"""Reading a vehicle."""

import time
from collections import deque

import pytest

from dronetank.adapters.mavlink.links.wire import Codec, mavlink
from dronetank.adapters.mavlink.vehicle import ask_parameters, read_vehicle
from dronetank.mission.checks.parameters import NAVIGATION, SETTINGS, navigation_from
from dronetank.mission.settings import Navigation
from support.proxy import BAD_RADIO
from support.vehicles import HOME, KINDS, connect, running_vehicle, sitl_firmware

pytestmark = pytest.mark.slow

RENAMED = {names.new: getattr(Navigation(), key) * names.new_scale for key, names in NAVIGATION.items()}


@pytest.mark.parametrize("kind", KINDS)
def test_a_vehicle_is_read_over_a_bad_radio_without_changing_it(kind):
    navigation = Navigation(speed_m_s=6.5, rtl_alt_m=40, firmware="4.6" if kind == "built-in" else sitl_firmware())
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
    built_in.built_in.parameters = RENAMED | {"WP_SPD": 4.0, "BATT_CAPACITY": 5000}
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


@pytest.mark.parametrize("kind", ["arducopter"])
def test_arducopter_knows_each_name_that_is_not_for_another_release_or_build(kind):
    """A misspelt name would turn its check off without a word."""
    with running_vehicle(kind) as proxy, connect(proxy) as link:
        known = read_vehicle(link).parameters
    elsewhere = {"FENCE_ALT_MAX_TP", "FENCE_ALT_MIN_TP", "AFS_ENABLE", "AFS_MAX_RANGE"}
    elsewhere |= {"FENCE_AUTOENABLE", "FENCE_OPTIONS"} if sitl_firmware() == "4.5" else set()
    elsewhere |= {"TUNE2", "TUNE2_MIN", "TUNE2_MAX", "FENCE_MARGIN_XY"}  # from 4.7
    assert {names[0] for names in SETTINGS if not known.keys() & names} <= elsewhere
    assert known["FIRMWARE_VERSION"] == float(sitl_firmware())


class SlowLink:
    """Answers for the parameters that it has, in order, later than a round waits."""

    source, target = (255, 25), (1, 1)

    def __init__(self, parameters):
        self.parameters, self.requests, self._answers = parameters, 0, deque()

    def send(self, request):
        self.requests += 1
        if (name := request.param_id) in self.parameters:
            answer = mavlink.MAVLink_param_value_message(name.encode(), self.parameters[name], 9, 0, 0)
            self._answers.append((time.monotonic() + 0.35, Codec().parse(Codec(self.target).pack(answer))[0]))

    def receive(self, timeout_s):
        if self._answers and self._answers[0][0] <= time.monotonic():
            return self._answers.popleft()[1]
        time.sleep(min(timeout_s, 0.01))
        return None


def test_a_missing_parameter_is_given_up_on_a_slow_link_too():
    link = SlowLink({f"P{n}": float(n) for n in range(7)})
    assert ask_parameters(link, [[name] for name in (*link.parameters, "ABSENT")], 5) == link.parameters
    assert link.requests < 50
