"""`dronetank upload`."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import dronetank
from dronetank.adapters.fetching.record import RecordWriter, plan_digest
from dronetank.adapters.mavlink.links.wire import mavlink
from dronetank.adapters.mavlink.protocol import Store
from dronetank.adapters.mavlink.transfer import fence_items, upload_fence
from dronetank.adapters.missions.reader import plan_text
from dronetank.adapters.missions.waypoints_format import waypoints_text
from dronetank.adapters.store.folder import write_plan
from dronetank.mission.checks.fence import CIRCLE_IN, CIRCLE_OUT
from dronetank.mission.errors import DroneTankError, InputError
from dronetank.mission.fetched import Contact, Harvested
from dronetank.mission.site import Zone
from support.fences import circle
from support.invoke import run_command
from support.sample_plan import sample_plan
from support.vehicles import HOME, connect, essence, held, place, ring_mission, square_zone

pytestmark = pytest.mark.slow

PLAN = sample_plan(lat=HOME.lat, lon=HOME.lon)
CASES = Path(__file__).parents[1] / "data" / "checks"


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
    assert json.loads(upload(tmp_path, built_in, "--sortie", 2, "--json").stdout)["sortie"] == 2
    assert essence(held(built_in)) == essence(ring_mission(5))


def give_fence(proxy, items):
    with connect(proxy) as link:
        upload_fence(link, items)
    return held(proxy, Store.FENCE)


def test_the_pilots_fence_is_kept_obeyed_replaced_on_request_and_restored(vehicle, folder, ring_file):
    wide = give_fence(vehicle, [*fence_items([], [square_zone(0, 0, 150)]), circle(CIRCLE_OUT, -60, -60, 12)])
    for _ in range(2):  # the second time must add nothing
        assert "own fence of 5 points was kept" in upload(folder, vehicle).stdout
        assert held(vehicle, Store.FENCE) == [*wide, *fence_items(PLAN.zones)]

    upload(ring_file, vehicle)
    narrow = give_fence(vehicle, [*fence_items([], [square_zone(0, 0, 50)]), circle(CIRCLE_OUT, -40, -40, 5.5)])
    with pytest.raises(DroneTankError, match=r"leaves the vehicle's inclusion fence.*Nothing on the vehicle"):
        upload(folder, vehicle)
    assert (essence(held(vehicle)), held(vehicle, Store.FENCE)) == (essence(ring_mission(9)), narrow)

    backups = json.loads(upload(folder, vehicle, "--replace-fence", "--json").stdout)["backups"]
    assert held(vehicle, Store.FENCE) == fence_items(PLAN.zones)
    assert upload(backups[1], vehicle).stdout.startswith("Uploaded a fence of 5 points")
    assert (essence(held(vehicle)), held(vehicle, Store.FENCE)) == (essence(PLAN.sorties[0].items), narrow)


def test_a_plan_made_for_the_vehicles_circle_stays_inside_and_adds_nothing_to_it(built_in, tmp_path):
    own = give_fence(built_in, [circle(CIRCLE_IN, 0, 0, 120)])
    (site := tmp_path / "site.csv").write_text("id,lat,lon\nwell,{},{}\n".format(*place(160, 0)))
    run_command("plan", site, "-o", tmp_path / "out", "--effort", 0, "--connect", built_in.link, "--sysid", 1)
    for name in ("plan.json", "mission.plan"):
        upload(tmp_path / "out" / name, built_in)
        assert held(built_in, Store.FENCE) == own


def test_the_zones_are_fitted_into_the_room_that_the_pilots_fence_leaves(vehicle, tmp_path):
    def ring(name, east_m, north_m, radius_m, corners):
        angles = np.linspace(0, 2 * np.pi, corners, endpoint=False)
        return Zone(name, tuple(place(east_m + radius_m * np.cos(a), north_m + radius_m * np.sin(a)) for a in angles))

    own = give_fence(vehicle, fence_items([], [ring("farm", 0, 0, 500, 40)]))
    write_plan(PLAN.model_copy(update={"zones": [ring("pond", 50, 100, 40, 50)]}), tmp_path)
    assert "drawn coarser" in upload(tmp_path, vehicle).stdout
    assert held(vehicle, Store.FENCE)[:40] == own


def test_no_fence_passes_a_fence_that_is_off_but_not_one_that_is_on(built_in, folder):
    elsewhere = give_fence(built_in, fence_items([], [square_zone(9000, 0, 50)]))
    assert "leaves the vehicle's inclusion fence" in upload(folder, built_in, "--no-fence").stderr
    assert held(built_in, Store.FENCE) == elsewhere
    built_in.built_in.parameters["FENCE_ENABLE"] = 1
    with pytest.raises(DroneTankError, match="leaves the vehicle's inclusion fence"):
        upload(folder, built_in, "--no-fence")


@pytest.mark.parametrize("name", ["plan.json", "mission.plan"])
def test_only_zones_within_reach_go_up_and_the_keep_in_zone_with_them(built_in, tmp_path, name):
    far = [replace(square_zone(100_000 + 900 * n, 0, 300), name=f"range {n}") for n in range(20)]
    plan = PLAN.model_copy(update={"zones": [*far, *PLAN.zones], "keep_in": [square_zone(0, 0, 200)]})
    write_plan(plan, tmp_path)
    (tmp_path / "mission.plan").write_text(plan_text(plan.sorties[0].items, plan.zones, plan.keep_in))
    said = upload(tmp_path / name, built_in).stdout
    assert held(built_in, Store.FENCE) == fence_items(PLAN.zones, plan.keep_in)
    assert name == "mission.plan" or "leaves out 20 no-fly zones" in said


@pytest.mark.parametrize(
    ("name", "phrase"),
    [
        ("below-ground.waypoints", "Warning: Item 2 goes 554 m below home"),
        ("home-height-null.plan", "Warning: Item 2 is 614 m above the sea, but the file gives home no height"),
        ("loiter-forever.waypoints", "Warning: The mission never ends"),
        ("numbering-gap.waypoints", "were renumbered"),
    ],
)
def test_a_doubtful_mission_is_questioned(built_in, name, phrase):
    result = upload(CASES / name, built_in)
    assert phrase in result.stderr + result.stdout


def test_a_pack_that_cannot_fly_the_mission_draws_a_warning(built_in):
    def low(message, _):
        if message.get_type() == "SYS_STATUS":
            message.battery_remaining = 1
        return message

    assert not any("pack" in text for text in dronetank.upload(PLAN, built_in.link, sysid=1).warnings)
    built_in.edit = low
    assert any("pack" in text for text in dronetank.upload(PLAN, built_in.link, sysid=1).warnings)


def test_each_drone_gets_its_own_sortie_and_not_anothers(built_in):
    other = PLAN.sorties[0].model_copy(update={"items": ring_mission(5), "drone": 2})
    fleet = PLAN.model_copy(update={"sorties": [other, PLAN.sorties[0]]})
    with pytest.raises(DroneTankError, match="Sortie 1 is for drone 2"):
        dronetank.upload(fleet, built_in.link, sortie=1, sysid=1)
    assert held(built_in) == []
    assert dronetank.upload(fleet, built_in.link, sysid=1).sortie == 2


def test_in_a_project_the_next_sortie_is_the_first_with_no_record(built_in, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "dronetank.toml").write_text(f'[upload]\nconnect = "{built_in.link}"\nsysid = 1\n')
    plan = sample_plan(lat=HOME.lat, lon=HOME.lon, sorties=2)
    write_plan(plan, visit := tmp_path / "visits" / "2026-04-12")
    assert "sortie 1 of 2" in run_command("upload").stdout
    with RecordWriter(visit / "collect.tlog", Harvested(1, (), plan_digest=plan_digest(plan)), print) as record:
        record.write(1, Contact(sensor="well", start_s=0, end_s=1, bytes=5, done=False))
    assert "sortie 2 of 2" in run_command("upload").stdout
