"""`dronetank upload`."""

import json

import pytest

from dronetank.adapters.mavlink.links.wire import mavlink
from dronetank.adapters.mavlink.protocol import Store
from dronetank.adapters.missions.waypoints_format import waypoints_text
from dronetank.adapters.store.folder import write_plan
from dronetank.mission.errors import DroneTankError, InputError
from support.invoke import run_command
from support.sample_plan import sample_plan
from support.vehicles import HOME, essence, held, ring_mission

PLAN = sample_plan(lat=HOME.lat, lon=HOME.lon)


def upload(source, proxy, *flags):
    return run_command("upload", source, "--connect", proxy.link, "--sysid", 1, *flags)


@pytest.fixture
def folder(tmp_path):
    write_plan(PLAN, tmp_path / "out")
    return tmp_path / "out"


@pytest.fixture
def ring_file(tmp_path):
    (tmp_path / "ring.waypoints").write_text(waypoints_text(ring_mission(9)))
    return tmp_path / "ring.waypoints"


@pytest.mark.parametrize("name", ["", "mission.plan"])
def test_a_plan_goes_up_with_its_fence_and_warnings(vehicle, folder, name):
    result = upload(folder / name, vehicle)
    assert "Uploaded 5 items and a fence of 3 points to system 1; the read-back matches." in result.stdout
    assert "Warning: FENCE_ENABLE is 0" in result.stderr
    assert essence(held(vehicle)) == essence(PLAN.sorties[0].items)
    commands = {message.command for message in vehicle.sent if message.get_type() == "COMMAND_LONG"}
    assert commands == {512}  # REQUEST_MESSAGE: it never arms
    assert "PARAM_SET" not in {message.get_type() for message in vehicle.sent}


def test_the_saved_mission_can_be_put_back(built_in, folder, ring_file):
    upload(ring_file, built_in)
    report = json.loads(upload(folder, built_in, "--no-fence", "--json").stdout)
    assert (report["verified"], report["items"], report["fence_items"]) == (True, 5, 0)
    assert held(built_in, Store.FENCE) == []
    upload(*report["backups"], built_in)
    assert essence(held(built_in)) == essence(ring_mission(9))


def test_a_broken_upload_names_the_backup(built_in, folder, ring_file):
    def cut(message, to_vehicle):
        if to_vehicle and message.get_type() == "MISSION_ITEM_INT" and message.seq == 3:
            built_in.hang_up()
        return message

    upload(ring_file, built_in)
    built_in.edit = cut
    with pytest.raises(DroneTankError, match=r"BROKEN MISSION.*saved as .*-mission\.waypoints"):
        upload(folder, built_in)


def test_nothing_is_written_if_the_backup_cannot_be(built_in, folder, ring_file, monkeypatch):
    upload(ring_file, built_in)
    monkeypatch.setenv("DRONETANK_BACKUPS", str(ring_file / "folder"))
    with pytest.raises(InputError, match="nothing was uploaded"):
        upload(folder, built_in)
    assert essence(held(built_in)) == essence(ring_mission(9))


def test_a_second_vehicle_that_is_heard_late_still_stops_the_upload(built_in, folder):
    """On a bad radio its first heartbeats may be lost, and the mission must not go to the wrong one."""

    def second_vehicle(message, to_vehicle):
        if message.get_type() == "MISSION_REQUEST_LIST":
            built_in.inject(mavlink.MAVLink_heartbeat_message(2, 3, 0, 0, 0, 3), (2, 1))
        return message

    built_in.edit = second_vehicle
    with pytest.raises(InputError, match=r"systems 1 and 2.*--sysid"):
        run_command("upload", folder, "--connect", built_in.link)
    assert held(built_in) == []


def test_one_of_several_sorties_must_be_chosen(built_in, tmp_path):
    second = PLAN.sorties[0].model_copy(update={"items": ring_mission(5)})
    write_plan(PLAN.model_copy(update={"sorties": [PLAN.sorties[0], second]}), tmp_path)
    with pytest.raises(InputError, match=r"has 2 sorties.*--sortie N"):
        upload(tmp_path, built_in)
    assert upload(tmp_path, built_in, "--sortie", 2).stdout.endswith("--sortie 2\n")
    assert essence(held(built_in)) == essence(ring_mission(5))
