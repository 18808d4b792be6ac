import pytest

from dronetank.adapters.logs.telemetry import Telemetry
from dronetank.adapters.mavlink.links.wire import mavlink
from dronetank.adapters.mavlink.protocol import item_message
from dronetank.mission.items import home_item, return_item
from support.telemetry import GUIDED, LOITER, current, heartbeat, position, text

MISSION = (home_item(47, 8, 400), return_item())
DOWNLOAD = [
    mavlink.MAVLink_mission_count_message(255, 0, 2),
    *(item_message((255, 0), 0, seq, item, item.frame) for seq, item in enumerate(MISSION)),
]


def flights(*messages):
    telemetry = Telemetry()
    for message in messages:
        telemetry.feed(message)
    return telemetry.finish()


def test_a_text_is_timed_between_the_clock_readings_around_it():
    (flight,) = flights(heartbeat(mode=GUIDED), position(10), text("Mission: 1 Takeoff"), position(10.2))
    assert flight.item_starts_s == {1: pytest.approx(10.1)}
    assert [(fix.item, fix.on_mission) for fix in flight.fixes] == [(0, False), (1, True)]


def test_across_a_gap_the_time_of_arrival_places_the_text():
    telemetry = Telemetry()
    for stamp_s, message in [
        (0, heartbeat()),
        (0, position(10)),
        (19, text("Mission: 4 WP")),
        (20, position(30)),
    ]:
        telemetry.feed(message, stamp_s)
    assert telemetry.finish()[0].item_starts_s == {4: 29}


def test_mission_current_stands_in_for_a_lost_text_and_a_resumed_item_keeps_its_start():
    (flight,) = flights(
        *(heartbeat(), position(10), current(3), position(11), current(4)),
        *(heartbeat(mode=LOITER), position(12), position(40), text("Mission: 4 WP"), position(41)),
    )
    assert flight.item_starts_s == {4: 10.5}  # item 3 began before the record did
    assert [fix.on_mission for fix in flight.fixes] == [True, True, False, False, True]


def test_an_item_announced_on_the_ground_starts_with_arming():
    waiting = [message for t_s in range(10, 60) for message in (position(t_s), heartbeat(armed=False))]
    (flight,) = flights(position(9), text("Mission: 1 Takeoff"), *waiting, heartbeat(), position(60))
    assert flight.item_starts_s == {1: 59}


def test_the_rewind_at_disarming_is_no_take_off():
    landing = [heartbeat(), position(10), text("Mission: 9 RTL"), position(11), position(60)]
    rewind = [text("Mission: 1 Takeoff"), position(60.2), heartbeat(armed=False)]
    again = [position(99), heartbeat(mode=GUIDED), position(120), text("Mission: 1 Takeoff"), position(121)]
    first, second = flights(*landing, *rewind, *again)
    assert (first.item_starts_s, first.disarmed_s) == ({9: 10.5}, 60.2)
    assert (second.item_starts_s, second.disarmed_s) == ({1: 120.5}, None)


def test_a_do_item_that_starts_late_is_not_the_one_being_flown():
    (flight,) = flights(heartbeat(), text("Mission: 4 WP"), text("Mission: 3 SetServo"), position(5))
    assert flight.fixes[0].item == 4


def test_late_repeated_and_placeless_positions_are_dropped_but_a_reboot_starts_afresh():
    before = [position(t_s) for t_s in (100, 102, 101, 102)] + [position(103, lat=0, lon=0)]
    first, second = flights(heartbeat(), *before, position(2), heartbeat(), position(3))
    assert [fix.t_s for fix in first.fixes] == [100, 102]
    assert first.disarmed_s is None
    assert [fix.t_s for fix in second.fixes] == [3]


@pytest.mark.parametrize(
    ("heard", "mission"),
    [
        (DOWNLOAD, MISSION),
        (DOWNLOAD[:-1], None),
        ([*DOWNLOAD, mavlink.MAVLink_mission_ack_message(255, 0, 0)], None),  # it took another
        ([*DOWNLOAD, mavlink.MAVLink_mission_ack_message(255, 0, 0, 1)], MISSION),  # only a fence
        ([*DOWNLOAD, mavlink.MAVLink_mission_current_message(0, 7)], None),
    ],
)
def test_the_mission_is_given_only_if_all_of_it_is_known(heard, mission):
    assert flights(*heard, heartbeat(), position(1))[0].mission == mission


def test_the_built_in_vehicle_is_known_by_its_text():
    assert flights(text("DroneTank rehearsal: not ArduCopter"), heartbeat(), position(1))[0].rehearsal
    assert not flights(heartbeat(), position(1))[0].rehearsal
