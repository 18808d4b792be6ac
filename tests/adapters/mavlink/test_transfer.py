"""The mission protocol. Tests that take `vehicle` run against the built-in vehicle and against ArduCopter."""

from dataclasses import replace

import pytest

from dronetank.adapters.mavlink.links.link import SOURCE
from dronetank.adapters.mavlink.links.wire import mavlink
from dronetank.adapters.mavlink.protocol import Store
from dronetank.adapters.mavlink.transfer import UploadError, fence_items, upload_mission
from dronetank.mission.errors import InputError
from dronetank.mission.items import Command, Frame, MissionItem
from dronetank.mission.site import Zone
from support.proxy import BAD_RADIO, Faults
from support.vehicles import (
    connect,
    detailed_zone,
    essence,
    heartbeats_with,
    held,
    ring_mission,
    running_vehicle,
    square_zone,
)

pytestmark = pytest.mark.slow

OLD, NEW = ring_mission(12, radius_m=50), ring_mission(9, radius_m=80, alt_m=33.3)
OLD_ZONE, NEW_ZONE = square_zone(200, 200), square_zone(-200, 300)
PATIENCE_S = 2.0  # for tests in which the link is meant to time out


def upload(proxy, items, zones=(), **options):
    with connect(proxy) as link:
        return upload_mission(link, items, zones, **options)


def failure(proxy, items, zones=(), **options):
    with pytest.raises(UploadError) as caught:
        upload(proxy, items, zones, **options)
    proxy.edit, proxy.cut = None, False
    return caught.value


def holds(proxy, items, zone):
    return essence(held(proxy)) == essence(items) and held(proxy, Store.FENCE) == fence_items([zone])


def is_item(message, seq, store=Store.MISSION):
    return message.get_type() == "MISSION_ITEM_INT" and (message.seq, message.mission_type) == (seq, store)


def is_new(message, seq):
    return is_item(message, seq) and message.x == NEW[seq].lat_e7


@pytest.fixture
def loaded(vehicle):
    """A vehicle that already holds a mission and a fence."""
    upload(vehicle, OLD, [OLD_ZONE])
    return vehicle


def test_an_upload_replaces_mission_and_fence_and_does_nothing_else(loaded):
    saved, progress = [], []
    result = upload(loaded, NEW, [NEW_ZONE], on_backup=saved.append, on_progress=progress.append)
    assert holds(loaded, NEW, NEW_ZONE)
    assert (result.items, result.fence_items) == (9, 4)
    assert essence(saved[0].mission) == essence(OLD)
    assert list(saved[0].fence) == fence_items([OLD_ZONE])
    assert "previous fence of 4 points was replaced" in result.notes[0]
    assert progress[-1] == 1
    assert {message.get_type().partition("_")[0] for message in loaded.sent} - {"TIMESYNC", "HEARTBEAT"} == {"MISSION"}
    assert "MISSION_ITEM" not in {message.get_type() for message in loaded.sent}  # floats move points

    upload(loaded, OLD)  # without zones, the pilot's fence stays
    assert holds(loaded, OLD, NEW_ZONE)


def test_what_ardupilot_rewrites_in_storage_still_verifies(vehicle):
    lat_e7, lon_e7 = NEW[3].lat_e7, NEW[3].lon_e7
    items = [
        *NEW[:3],
        MissionItem(Command.WAYPOINT, 6, (2.9, 5.0, 0.0, float("nan")), lat_e7, lon_e7, 12.349),
        MissionItem(Command.LOITER_TIME, Frame.ABOVE_SEA, (4.0, 0.0, 0.0, 0.0), lat_e7, lon_e7, 1234.56),
        MissionItem(Command.DELAY, Frame.NO_PLACE, (1.5, -1.0, -1.0, -1.0)),
        MissionItem(Command.LAND, Frame.ABOVE_HOME),
    ]
    assert upload(vehicle, items).notes == ("The vehicle keeps parameter 1 of item 3 as 2, not 2.9.",)


def test_uploads_survive_a_bad_radio(vehicle):
    for items, zone in ((OLD, OLD_ZONE), (NEW, NEW_ZONE)):
        vehicle.faults = BAD_RADIO
        upload(vehicle, items, [zone])
        vehicle.faults = Faults()
        assert holds(vehicle, items, zone)


def test_a_lost_acceptance_is_not_taken_for_a_refusal(vehicle):
    """The last item is then repeated, and ArduPilot answers ERROR because it is no longer receiving."""

    def lose_acceptance(message, to_vehicle):
        accepted = message.get_type() == "MISSION_ACK" and message.type == mavlink.MAV_MISSION_ACCEPTED
        return None if accepted else message

    vehicle.edit = lose_acceptance
    upload(vehicle, NEW)
    assert essence(held(vehicle)) == essence(NEW)


def test_a_late_copy_of_a_read_does_not_end_the_write(built_in):
    """The vehicle answers it with DENIED, because by then it is busy with our own upload."""

    def echo(message, to_vehicle):
        if to_vehicle and is_item(message, 2):
            built_in.inject(mavlink.MAVLink_mission_ack_message(*SOURCE, mavlink.MAV_MISSION_DENIED, 0), (1, 1))
        return message

    built_in.edit = echo
    assert upload(built_in, NEW).items == len(NEW)


def test_a_full_store_leaves_the_previous_mission(loaded):
    error = failure(loaded, ring_mission(2000))
    assert "no room for a mission of 2,000 items" in str(error)
    assert (error.state, "still holds its previous mission" in str(error)) == ("unchanged", True)

    error = failure(loaded, NEW, [detailed_zone(200)])
    assert "no room for a fence of 200 items" in str(error)
    assert error.state == "unchanged"
    assert holds(loaded, OLD, OLD_ZONE)


def test_a_fence_that_arducopter_refuses_only_at_the_end_is_explained():
    with running_vehicle("arducopter") as proxy:
        error = failure(proxy, NEW, [detailed_zone(70)])
    assert (error.state, "most likely for its size" in str(error)) == ("unchanged", True)


def test_a_refused_item_is_named_and_both_lists_are_restored(loaded):
    unknown = replace(NEW[5], command=mavlink.MAV_CMD_NAV_FOLLOW)
    error = failure(loaded, [*NEW[:5], unknown, *NEW[6:]], [NEW_ZONE])
    assert "refused item 5 of the mission (MAV_MISSION_UNSUPPORTED)" in str(error)
    assert (error.state, "previous mission and fence were restored" in str(error)) == ("restored", True)
    assert holds(loaded, OLD, OLD_ZONE)


def test_an_item_stored_wrongly_is_never_a_success(loaded):
    def move(message, to_vehicle):
        if to_vehicle and is_new(message, 4):
            message.y += 30  # about 20 cm
        return message

    loaded.edit = move
    error = failure(loaded, NEW)
    assert "read back differs: item 4 has the place" in str(error)
    assert error.state == "restored"
    assert holds(loaded, OLD, OLD_ZONE)


def test_a_link_cut_midway_says_that_the_mission_is_broken(loaded):
    def cut(message, to_vehicle):
        if is_new(message, 5):
            loaded.hang_up()
        return message

    loaded.edit = cut
    error = failure(loaded, NEW)
    assert "link was lost" in str(error)
    assert (error.state, "HOLDS A BROKEN MISSION" in str(error)) == ("broken", True)


def test_after_a_silent_cut_the_vehicle_really_holds_a_mixture(loaded):
    def cut(message, to_vehicle):
        loaded.cut |= is_new(message, 5)
        return message

    loaded.edit = cut
    error = failure(loaded, NEW, patience_s=PATIENCE_S)
    assert "lost while sending the mission, at item 5" in str(error)
    assert error.state == "broken"
    # Asking the built-in vehicle would mean waiting out its eight seconds.
    now = loaded.built_in.stores[Store.MISSION].items if loaded.built_in else held(loaded)
    assert essence(now) == essence([*NEW[:5], *OLD[5:9]])


def test_a_link_that_comes_back_is_used_to_restore(loaded):
    def cut_until_we_give_up(message, to_vehicle):
        if is_new(message, 5):
            loaded.cut = True
        elif to_vehicle and message.get_type() == "MISSION_ACK":
            loaded.cut = False
        return message

    loaded.edit = cut_until_we_give_up
    assert failure(loaded, NEW, patience_s=PATIENCE_S).state == "restored"
    assert holds(loaded, OLD, OLD_ZONE)


def test_ctrl_c_midway_restores(built_in):
    def interrupt(done):
        if done > 0.5:
            raise KeyboardInterrupt

    upload(built_in, OLD)
    error = failure(built_in, NEW, on_progress=interrupt)
    assert str(error) == "The upload was interrupted. The vehicle's previous mission was restored."
    assert essence(held(built_in)) == essence(OLD)


def test_answers_of_other_vehicles_and_to_other_stations_are_ignored(built_in):
    no_space = mavlink.MAV_MISSION_NO_SPACE

    def chatter(message, to_vehicle):
        if to_vehicle and is_item(message, 2):
            built_in.inject(mavlink.MAVLink_mission_ack_message(*SOURCE, no_space, 0), (2, 1))
            built_in.inject(mavlink.MAVLink_mission_ack_message(255, 190, no_space, 0), (1, 1))
            built_in.inject(mavlink.MAVLink_mission_ack_message(*SOURCE, no_space, 2), (1, 1))  # rally points
        return message

    built_in.edit = chatter
    assert upload(built_in, NEW).items == len(NEW)


def test_an_armed_vehicle_is_refused_unless_allowed(vehicle):
    vehicle.edit = heartbeats_with(base_mode=mavlink.MAV_MODE_FLAG_SAFETY_ARMED)
    with connect(vehicle) as link:
        with pytest.raises(UploadError, match=r"is armed.*--allow-armed"):
            upload_mission(link, NEW)
        assert essence(held(vehicle)) == []
        assert upload_mission(link, NEW, allow_armed=True).items == len(NEW)


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"type": mavlink.MAV_TYPE_FIXED_WING}, "not a copter but a MAV_TYPE_FIXED_WING"),
        ({"autopilot": mavlink.MAV_AUTOPILOT_PX4}, "for ArduPilot only"),
    ],
)
def test_other_vehicles_are_refused_untouched(built_in, fields, words):
    built_in.edit = heartbeats_with(**fields)
    assert words in str(failure(built_in, NEW))
    assert not any(message.get_type().startswith("MISSION") for message in built_in.sent)


def test_a_zone_with_more_corners_than_a_byte_counts_is_refused():
    with pytest.raises(InputError, match="Zone lake has 256 corners"):
        fence_items([Zone("lake", ((1.0, 2.0),) * 256)])
