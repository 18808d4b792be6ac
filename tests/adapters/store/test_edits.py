"""A pilot's edit of a plan's mission files is named, and a ground station's re-save is none."""

import json
from dataclasses import replace

import pytest
from pymavlink import mavwp

from dronetank.adapters.missions.reader import plan_text, waypoints_text
from dronetank.adapters.store.edits import find_edits, refuse_edits
from dronetank.adapters.store.folder import write_plan
from dronetank.mission.errors import InputError
from dronetank.mission.items import waypoint_item
from support.sample_plan import sample_plan
from support.vehicles import HOME, place, ring_mission, square_zone

ITEMS = ring_mission(6)
SAMPLE = sample_plan(lat=HOME.lat, lon=HOME.lon)
PLAN = SAMPLE.model_copy(update={"sorties": [SAMPLE.sorties[0].model_copy(update={"items": ITEMS})]})


@pytest.fixture
def folder(tmp_path):
    write_plan(PLAN, tmp_path)
    return tmp_path


def test_saving_again_is_no_edit(folder):
    loader = mavwp.MAVWPLoader()  # MAVProxy's, which keeps six decimals
    loader.load(str(folder / "mission.waypoints"))
    loader.save(str(folder / "mission.waypoints"))
    document = json.loads((folder / "mission.plan").read_text())
    document["mission"]["plannedHomePosition"] = [*place(30, 0), 12]
    for item in document["mission"]["items"]:
        if item["command"] == 16:
            item["params"][3:6] = None, item["params"][4] - 1e-7, item["params"][5] + 1e-7
        if item["command"] == 22:
            item["params"][4:6] = place(30, 0)
    for polygon in document["geoFence"]["polygons"]:
        polygon["polygon"] = [[lat - 1e-7, lon] for lat, lon in reversed(polygon["polygon"])]
    (folder / "mission.plan").write_text(json.dumps(document))
    assert find_edits(folder, PLAN, 1) == []


@pytest.mark.parametrize(
    ("at", "new", "words"),
    [
        (slice(3, 4), [replace(ITEMS[3], lat_e7=ITEMS[3].lat_e7 + 4000)], "item 3 moved 44 m"),
        (slice(3, 4), [replace(ITEMS[3], alt_m=77)], f"item 3 is at 77 m, not {ITEMS[3].alt_m:g}"),
        (slice(3, 4), [replace(ITEMS[3], params=(40, 0, 0, 0))], f"item 3 holds 40 s, not {ITEMS[3].params[0]:g}"),
        (slice(3, 4), [], "item 3 of the plan was removed"),
        (slice(3, 3), [waypoint_item(*place(5, 5), 30)], "item 3 is new"),
        (slice(99, 99), [waypoint_item(*place(5, 5), 30)], f"item {len(ITEMS)} is new"),
    ],
)
@pytest.mark.parametrize(("name", "text"), [("mission.plan", plan_text), ("mission.waypoints", waypoints_text)])
def test_one_change_is_named_as_one(folder, name, text, at, new, words):
    items = list(ITEMS)
    items[at] = new
    (folder / name).write_text(text(items, PLAN.zones) if text is plan_text else text(items))
    (edit,) = find_edits(folder, PLAN, 1)
    assert (edit.file.name, edit.changes, list(edit.items)) == (name, (words,), items)


@pytest.mark.parametrize(
    ("zones", "words"), [([], "lost 1 polygon"), ([*PLAN.zones, square_zone(-90, 0, 5)], "1 new or changed polygon")]
)
def test_a_change_of_the_fence_is_an_edit(folder, zones, words):
    (folder / "mission.plan").write_text(plan_text(ITEMS, zones))
    with pytest.raises(InputError, match=f"{words}.*--adopt"):
        refuse_edits(folder, PLAN, 1)


def test_what_we_cannot_carry_is_not_dropped_but_a_missing_file_is_no_edit(folder):
    document = json.loads((folder / "mission.plan").read_text())
    document["rallyPoints"]["points"] = [[*place(9, 9), 20]]
    (folder / "mission.plan").write_text(json.dumps(document))
    with pytest.raises(InputError, match=r"rally points.*--ignore-edit"):
        refuse_edits(folder, PLAN, 1)
    (folder / "mission.plan").unlink()
    assert find_edits(folder, PLAN, 1) == []
