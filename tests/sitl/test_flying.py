"""Whole flights, in the built-in vehicle and in ArduCopter."""

import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise
from types import SimpleNamespace

import pytest
from pymavlink import mavutil

from dronetank.adapters.mavlink.protocol import item_from
from dronetank.mission.errors import DroneTankError, InputError
from dronetank.mission.items import home_item, land_item, return_item, speed_item, takeoff_item, waypoint_item
from dronetank.mission.physics.predict import predict
from dronetank.mission.settings import Drone, Navigation
from dronetank.sitl.flying import fly_mission
from dronetank.sitl.recorder import recording
from support.vehicles import (
    HOME,
    KINDS,
    arducopter_path,
    detailed_zone,
    essence,
    place,
    ring_mission,
    running_vehicle,
    simulator_for,
    sitl_firmware,
    sitl_navigation,
    square_zone,
)

pytestmark = pytest.mark.slow

ITEMS = ring_mission()


def logged(path, kind):
    """Read with pymavlink, as other tools would."""
    log = mavutil.mavlogfile(str(path))
    messages = [message for message in iter(log.recv_msg, None) if message.get_type() == kind]
    log.close()
    return messages


def through(*waypoints):
    return [
        HOME,
        takeoff_item(HOME, 10),
        *(waypoint_item(*place(x, y), z) for x, y, z in waypoints),
        return_item(),
    ]


@pytest.mark.parametrize("kind", KINDS)
def test_a_flight_is_recorded_whole(kind, tmp_path):
    navigation, progress = sitl_navigation(land_speed_m_s=1.0, rtl_loiter_s=1), []
    record = fly_mission(
        ITEMS,
        tmp_path / "flight.tlog",
        simulator=simulator_for(kind),
        zones=[detailed_zone(69)],  # the most that ArduCopter stores
        navigation=navigation,
        on_progress=progress.append,
    )
    assert (record.simulator, record.rehearsal, record.notes) == (kind, kind == "built-in", ())
    assert list(tmp_path.iterdir()) == [record.log]
    assert progress == sorted(progress)
    assert progress[-1] == 1

    assert [message.count for message in logged(record.log, "MISSION_COUNT")][-1:] == [len(ITEMS)]
    read_back = {message.seq: item_from(message) for message in logged(record.log, "MISSION_ITEM_INT")}
    assert essence(list(read_back.values())) == essence(ITEMS)
    texts = [message.text for message in logged(record.log, "STATUSTEXT")]
    assert {"Mission: 1 Takeoff", "Mission: 2 ChangeSpeed", "Mission: 4 WP", "Mission: 5 RTL"} <= set(texts)
    assert any(text.startswith("DroneTank rehearsal") for text in texts) is record.rehearsal
    assert logged(record.log, "HOME_POSITION")[-1].latitude == pytest.approx(HOME.lat_e7, abs=50)
    assert not logged(record.log, "HEARTBEAT")[-1].base_mode & 128

    fixes = logged(record.log, "GLOBAL_POSITION_INT")
    assert max(b.time_boot_ms - a.time_boot_ms for a, b in pairwise(fixes)) < 150  # none was lost
    # With the default navigation it would be in the air 12 s longer, so these settings did reach it.
    airborne_s = sum(fix.relative_alt > 1000 for fix in fixes) / 10
    assert airborne_s == pytest.approx(sum(predict(ITEMS, navigation).alt_m > 1) / 10, abs=3)


def test_two_arducopters_fly_at_once_and_one_feels_the_wind(tmp_path):
    def fly(name, wind):
        record = fly_mission(through((0, 120, 10)), tmp_path / name, simulator=arducopter_path(), wind=wind)
        assert not any("disarmed by command" in note for note in record.notes)
        return max(fix.vx for fix in logged(record.log, "GLOBAL_POSITION_INT")) / 100

    arducopter_path()
    with ThreadPoolExecutor() as pool:
        calm_m_s, headwind_m_s = pool.map(fly, "ab", [(0, 0), (6, 0)])
    assert headwind_m_s < 0.7 * calm_m_s


def test_a_fast_drone_flies_fast_and_lands_at_home_whatever_rtl_would_do(tmp_path):
    far = waypoint_item(*place(0, 220), 6)
    items = [HOME, takeoff_item(HOME, 6), speed_item(15), far, waypoint_item(HOME.lat, HOME.lon, 6), land_item(HOME)]
    other = Navigation(firmware="4.6" if sitl_firmware() == "4.5" else "4.5", rtl_alt_final_m=10, rtl_climb_min_m=10)
    record = fly_mission(
        items,
        tmp_path / "f",
        simulator=arducopter_path(),
        navigation=other,
        drone=Drone(top_airspeed_m_s=17),
        parameters={"RTL_ALT_FINAL": 1000},
    )
    fixes = logged(record.log, "GLOBAL_POSITION_INT")
    assert max(fix.vx for fix in fixes) / 100 == pytest.approx(15, abs=0.5)
    assert (fixes[-1].lat, fixes[-1].lon) == pytest.approx((HOME.lat_e7, HOME.lon_e7), abs=100)
    (note,) = record.notes
    assert f"The simulator is ArduCopter {sitl_firmware()}." in note
    assert f"the plan is for {other.firmware}. Their corners differ" in note


def test_a_running_simulator_that_misses_its_landing_in_wind_is_disarmed(tmp_path):
    items = [HOME, takeoff_item(HOME, 5), land_item(HOME)]
    with running_vehicle("arducopter", speedup=30, navigation=sitl_navigation(), wind=(8, 0)) as proxy:
        record = fly_mission(items, tmp_path / "f", connect=proxy.link, navigation=sitl_navigation())
    assert any("disarmed by command" in note for note in record.notes) == (sitl_firmware() != "4.5")


def test_a_companion_hears_the_flight(tmp_path):
    heard = []
    record = fly_mission(ITEMS, tmp_path / "f", simulator="built-in", companion=lambda link: heard.append)
    positions = [message for message in heard if message.get_type() == "GLOBAL_POSITION_INT"]
    assert len(positions) == len(logged(record.log, "GLOBAL_POSITION_INT")) > 100


def test_arducopter_can_fly_below_its_home(tmp_path):
    """Its ground is otherwise flat, and a route down a valley would end in it."""
    record = fly_mission(through((80, 0, 10), (120, 0, -15), (80, 0, 10)), tmp_path / "f", simulator=arducopter_path())
    assert min(fix.relative_alt for fix in logged(record.log, "GLOBAL_POSITION_INT")) < -13_000


@pytest.mark.parametrize("fence", [{"zones": [square_zone(40, 0)]}, {"keep_in": [square_zone(0, 0, half_m=20)]}])
def test_a_fence_breach_fails_the_flight_and_keeps_its_log(fence, tmp_path):
    with pytest.raises(DroneTankError, match=r"left the mission.*[Ff]ence [Bb]reached"):
        fly_mission(through((80, 0, 10)), tmp_path / "f", simulator=arducopter_path(), **fence)
    assert logged(tmp_path / "f", "GLOBAL_POSITION_INT")


def test_a_fence_too_large_to_store_is_left_out_aloud(tmp_path):
    lake = detailed_zone(70)
    assert "without the fence" in fly_mission(ITEMS, tmp_path / "f", simulator="built-in", zones=[lake]).notes[0]


@pytest.mark.parametrize("kind", KINDS)
def test_a_running_simulator_is_used_as_it_is(kind, tmp_path):
    with running_vehicle(kind, speedup=30, navigation=sitl_navigation(land_speed_m_s=1.5)) as proxy:
        record = fly_mission(ITEMS, tmp_path / "f", connect=proxy.link, navigation=sitl_navigation())
    assert record.simulator == kind
    assert record.notes in (
        ("LAND_SPEED is 150 on the vehicle; the plan assumes 50.",),
        ("LAND_SPD_MS is 1.5 on the vehicle; the plan assumes 0.5.",),  # from ArduCopter 4.7
    )
    assert "PARAM_SET" not in {message.get_type() for message in proxy.sent}


def test_a_vehicle_that_is_no_simulator_is_only_asked_whether_it_is(built_in, tmp_path):
    del built_in.built_in.parameters["SIM_SPEEDUP"]
    with pytest.raises(DroneTankError, match="does not prove itself a simulator"):
        fly_mission(ITEMS, tmp_path / "f", connect=built_in.link)
    assert {message.get_type() for message in built_in.sent} - {"TIMESYNC"} == {"HEARTBEAT", "PARAM_REQUEST_READ"}
    assert not list(tmp_path.iterdir())


def test_a_running_simulator_somewhere_else_is_not_sent_across_the_world(tmp_path):
    with running_vehicle(home=home_item(-35.36, 149.16, 584)) as proxy:
        with pytest.raises(DroneTankError, match=r"from the mission's home.*--home 47\.3977420,8\.5455940"):
            fly_mission(ITEMS, tmp_path / "f", connect=proxy.link)
        assert not proxy.built_in.armed


@pytest.mark.parametrize(
    ("items", "options", "words"),
    [
        (ITEMS[:-1], {}, "never lands"),
        (ITEMS, {"navigation": Navigation(rtl_alt_final_m=5)}, "would not end.*RTL_ALT_FINAL"),
        (ITEMS, {"speedup": float("nan")}, "--speedup"),
        (ITEMS, {"connect": "COM250"}, "never arms over a serial port"),
        (ITEMS, {"connect": "COM250", "simulator": "built-in"}, "leave out --simulator"),
    ],
)
def test_bad_input_is_refused_before_anything_starts(items, options, words, tmp_path):
    with pytest.raises(InputError, match=words):
        fly_mission(items, tmp_path / "f", **options)


def test_no_log_is_ever_overwritten(tmp_path):
    for flight in (b"first", b"second", b"third"):
        with recording(tmp_path / "flight.tlog") as record:
            record(SimpleNamespace(get_msgbuf=lambda flight=flight: flight))
    logs = {path.name: path.read_bytes()[8:] for path in tmp_path.iterdir()}
    assert logs == {"earlier-1-flight.tlog": b"first", "earlier-2-flight.tlog": b"second", "flight.tlog": b"third"}


def test_an_interrupted_flight_leaves_the_previous_log_and_no_thread(tmp_path):
    def interrupt(_):
        raise KeyboardInterrupt

    log, before = tmp_path / "flight.tlog", set(threading.enumerate())
    log.write_bytes(b"earlier")
    with pytest.raises(KeyboardInterrupt):
        fly_mission(ITEMS, log, simulator="built-in", on_progress=interrupt)
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [b"earlier"]
    assert set(threading.enumerate()) <= before


@pytest.mark.skipif(sys.platform == "win32", reason="needs a shell script")
def test_a_simulator_that_dies_is_quoted(tmp_path):
    binary = tmp_path / "arducopter"
    binary.write_text("#!/bin/sh\necho GLIBC_2.99 not found\nexit 3\n")
    binary.chmod(0o755)
    with pytest.raises(DroneTankError, match=r"status 3, saying 'GLIBC_2\.99 not found'"):
        fly_mission(ITEMS, tmp_path / "f", simulator=binary)
