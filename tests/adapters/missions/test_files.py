import json
from dataclasses import astuple

import pytest
from pymavlink import mavwp

from dronetank.adapters.mavlink.links.wire import Codec, mavlink
from dronetank.adapters.missions.reader import MissionFile, plan_text, read_mission, waypoints_text
from dronetank.mission.checks.fence import Fence
from dronetank.mission.errors import InputError
from support.sample_plan import sample_plan
from support.vehicles import square_zone

PLAN = sample_plan()
ITEMS = tuple(PLAN.sorties[0].items)
PLACES = [(47.0, 8.0), (-35.3632621, 149.1652374), (0.0, 179.9995), (-89.9, -179.1234567)]


def saved(tmp_path, text, encoding="utf-8"):
    file = tmp_path / "mission"
    file.write_bytes(text.encode(encoding))
    return file


def changed_plan(tmp_path, change):
    document = json.loads(plan_text(ITEMS, PLAN.zones))
    change(document)
    return saved(tmp_path, json.dumps(document))


def simple(command, params, jump_id=99):
    return {"type": "SimpleItem", "command": command, "frame": 3, "params": params, "doJumpId": jump_id}


def flat(item):
    command, frame, params, *place = astuple(item)
    return [command, frame, *params, *place]


@pytest.fixture(scope="module")
def importer():
    """MAVSDK imports only for a vehicle it knows, so it is handed ArduCopter's heartbeat, with no socket."""
    mavsdk = pytest.importorskip("mavsdk")
    from mavsdk.plugins.mission_raw import MissionRaw

    role = mavsdk.ComponentType.GROUND_STATION
    with mavsdk.Mavsdk(mavsdk.Configuration.create_with_component_type(role)) as station:
        station.add_any_connection("raw://")
        codec = Codec((1, 1))
        for _ in range(100):
            station.pass_received_raw_bytes(codec.pack(mavlink.MAVLink_heartbeat_message(2, 3, 81, 0, 3, 3)))
            if system := station.first_autopilot(0.3):
                break
        yield MissionRaw(system)


@pytest.mark.parametrize(("lat", "lon"), PLACES)
def test_mavsdk_and_pymavlink_read_the_same_items_and_fence(tmp_path, importer, lat, lon):
    """One step of the integer coordinates is 1.1 cm at most."""
    plan = sample_plan(lat=lat, lon=lon)
    items = plan.sorties[0].items
    imported = importer.import_qgroundcontrol_mission(str(saved(tmp_path, plan_text(items, plan.zones))))
    loader = mavwp.MAVWPLoader()
    loader.load(str(saved(tmp_path, waypoints_text(items))))

    for ours, theirs, row in zip(items, imported.mission_items, loader.wpoints, strict=True):
        for read, scale in ((theirs, 1), (row, 1e7)):
            assert (read.command, read.frame) in ((ours.command, ours.frame), (16, 5))  # home, with integers
            assert (read.param1, read.param2, read.param3, read.param4) == ours.params
            assert (read.x * scale, read.y * scale) == pytest.approx((ours.lat_e7, ours.lon_e7), abs=1)
            assert read.z == pytest.approx(ours.alt_m, abs=0.001)
    for corner, read in zip(plan.zones[0].corners, imported.geofence_items, strict=True):
        assert (read.command, read.param1) == (mavlink.MAV_CMD_NAV_FENCE_POLYGON_VERTEX_EXCLUSION, 3)
        assert (read.x / 1e7, read.y / 1e7) == pytest.approx(corner, abs=1e-7)


@pytest.mark.parametrize(("lat", "lon"), PLACES)
def test_what_is_written_reads_back_exactly(tmp_path, lat, lon):
    plan = sample_plan(lat=lat, lon=lon)
    items = tuple(plan.sorties[0].items)
    assert read_mission(saved(tmp_path, plan_text(items, plan.zones))) == MissionFile(items, (*plan.zones,))
    assert read_mission(saved(tmp_path, waypoints_text(items))) == MissionFile(items)


def test_files_have_the_strict_shape_that_ground_stations_need():
    header, *rows = waypoints_text(ITEMS).splitlines()
    assert header == "QGC WPL 110"
    assert rows[2] == "2\t0\t2\t178\t1\t7.5\t-1\t0\t0.0000000\t0.0000000\t0\t1"
    document = json.loads(plan_text(ITEMS, ()))
    assert [item["doJumpId"] for item in document["mission"]["items"]] == [1, 2, 3, 4]
    assert isinstance(document["mission"]["hoverSpeed"], int)
    assert document["geoFence"] == {"version": 2, "circles": [], "polygons": []}


@pytest.mark.parametrize(
    ("old", "new", "encoding"),
    [
        ("\n", "\r\n", "utf-8-sig"),
        ("\n", "\r", "utf-16"),
        ("\n", "\n\n# Zürich\n", "cp1252"),
        ("\t", "  ", "utf-8"),
        ("\t", ",", "utf-8"),
        (".", ",", "utf-8"),
    ],
)
def test_waypoints_as_editors_and_locales_save_them(tmp_path, old, new, encoding):
    assert read_mission(saved(tmp_path, waypoints_text(ITEMS).replace(old, new), encoding)).items == ITEMS


def test_nulls_become_zeros_and_camera_parameters_are_not_degrees(tmp_path):
    extra = [simple(16, [0, 0, 0, None, 47.5, 8.5, 20]), simple(203, [0, 0, 0, 0, 1, 200, None])]
    items = read_mission(changed_plan(tmp_path, lambda d: d["mission"]["items"].extend(extra))).items
    assert flat(items[-2]) == [16, 3, 0, 0, 0, 0, 475_000_000, 85_000_000, 20]
    assert flat(items[-1]) == [203, 3, 0, 0, 0, 0, 1, 200, 0]
    assert read_mission(saved(tmp_path, waypoints_text(items))).items == items


def test_a_survey_is_expanded_and_a_jump_follows_its_target(tmp_path):
    stored = [simple(16, [0, 0, 0, 0, 47.1, 8, 20], 50), simple(16, [0, 0, 0, 0, 47.2, 8, 20], 60)]
    survey = {
        "type": "ComplexItem",
        "complexItemType": "survey",
        "TransectStyleComplexItem": {"Items": stored},
    }
    extra = [survey, simple(177, [60, 2, 0, 0, 0, 0, 0])]
    items = read_mission(changed_plan(tmp_path, lambda d: d["mission"]["items"].extend(extra))).items
    assert [item.lat for item in items[5:7]] == [47.1, 47.2]
    assert items[7].params[:2] == (6, 2)


@pytest.mark.parametrize(
    ("change", "named"),
    [
        (
            lambda d: d.update(geoFence={"version": 1, "polygon": [[1, 1], [1, 2], [2, 2]]}),
            "an inclusion fence",
        ),
        (lambda d: d["geoFence"]["circles"].append({"inclusion": False}), "a circular fence"),
        (lambda d: d["geoFence"].update(breachReturn=[47, 8, 30]), "a fence return point"),
        (lambda d: d["rallyPoints"]["points"].append([47, 8, 30]), "rally points"),
    ],
)
def test_a_fence_that_zones_cannot_hold_is_not_dropped(tmp_path, change, named):
    file = changed_plan(tmp_path, change)
    with pytest.raises(InputError, match=named):
        read_mission(file)
    assert read_mission(file, route_only=True) == MissionFile(ITEMS)


@pytest.mark.parametrize(
    ("item", "message"),
    [
        ({"type": "ComplexItem", "complexItemType": "StructureScan"}, "item 5: the pattern 'StructureScan'"),
        (simple(16, [0, 0, 0, 0, None, None, 20]), "item 5: a waypoint lacks"),
        (simple(16, [0, 0, 0, 0, 149.1, -35.3, 20]), "item 5: 149.1, -35.3 is not a latitude"),
        (simple(16, [0, 0, 0, 0, 47, 8, 10**400]), "item 5, params: expected a list of 7"),
        (simple(16, [0, 0, 0, 0, "47", 8, 20]), "item 5, params: expected a list of 7"),
        (simple(16.5, [0, 0, 0, 0, 47, 8, 20]), "16.5 is no MAVLink command"),
        (simple(177, [42, 1, 0, 0, 0, 0, 0]), "doJumpId 42"),
        (None, "item 5: 'type' is missing"),
    ],
)
def test_a_wrong_plan_item_is_named(tmp_path, item, message):
    with pytest.raises(InputError, match=message):
        read_mission(changed_plan(tmp_path, lambda d: d["mission"]["items"].append(item)))


FENCE = Fence.of_zones([square_zone()]).items
ROWS = waypoints_text(ITEMS).splitlines(keepends=True)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "not a mission"),
        ("\x00\x01\x02", "not a .plan or .waypoints"),
        ('{"type": "FeatureCollection"}', "fileType"),
        (plan_text(ITEMS)[:300], "line 1[0-9]: not valid JSON"),
        ("".join(ROWS[:2]), "nothing to fly"),
        ("".join(ROWS)[:-9], "line 6: not 12 fields"),
        ("".join(ROWS[:3] + ROWS[4:]) + "5 0 2 177 1 2 0 0 0 0 0 1", "line 4: item 3 stands where item 2.*a jump"),
        ("".join([*ROWS[:3], ROWS[4], ROWS[3]]), "line 4: item 3 stands where item 2 should"),
        ("".join([ROWS[0], *ROWS[4:]]), "line 2: item 3 stands where item 0 should"),
        (waypoints_text(FENCE), "holds a fence, not a mission"),
        (waypoints_text(FENCE[:-1]), "line 2: a polygon of 4 corners has 3"),
        ("".join(ROWS).replace("110", "120", 1), "QGC WPL 120"),
        ("".join(ROWS).replace("7.5", "fast"), "line 4: 'fast' is not a number"),
        (ROWS[0] + "0" + ROWS[2][1:], "takes it for home and never flies it"),
    ],
    ids=lambda value: value[-20:].encode().hex(),
)
def test_a_broken_file_is_named(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read_mission(saved(tmp_path, text))


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(InputError, match=r"absent\.plan: cannot read"):
        read_mission(tmp_path / "absent.plan")
