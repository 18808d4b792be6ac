"""`upload --adopt`: a pilot's edit becomes part of the plan, or nothing changes."""

import json
import shutil
from dataclasses import replace

import pytest

import dronetank
from dronetank.adapters.missions.reader import plan_text, read_mission, waypoints_text
from dronetank.mission.errors import DroneTankError, InputError
from support.invoke import run_command
from support.vehicles import HOME, essence, held, place, square_zone

pytestmark = pytest.mark.slow


def zones_file(path):
    """A zone beside the route, and one above it that a plan at 20 m leaves out."""
    features = [
        {
            "type": "Feature",
            "properties": properties,
            "geometry": {"type": "Polygon", "coordinates": [[[lon, lat] for lat, lon in (*ring, ring[0])]]},
        }
        for properties, ring in (
            ({"name": "barn"}, square_zone(80, 60, 10).corners),
            ({"name": "approach", "floor": "90 m AGL"}, square_zone(0, 100, 60).corners),
        )
    ]
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    return path


@pytest.fixture(scope="module")
def planned(tmp_path_factory):
    root = tmp_path_factory.mktemp("planned")
    (root / "site.csv").write_text("id,lat,lon,data_mb\nwell,{},{},20\n".format(*place(0, 120)))
    flags = "--method", "hover", "--altitude", 20, "--no-fly", zones_file(root / "zones.geojson")
    run_command("plan", root / "site.csv", "-o", root / "out", "--home", f"{HOME.lat},{HOME.lon}", *flags)
    return root / "out"


@pytest.fixture
def folder(planned, tmp_path):
    return shutil.copytree(planned, tmp_path / "out")


def edit(folder, change=lambda item: item, zones=(), name="mission.plan"):
    plan = dronetank.load_plan(folder)
    items = [change(item) if n and item.command == 16 else item for n, item in enumerate(plan.sorties[0].items)]
    text = plan_text(items, [*plan.zones, *zones]) if name == "mission.plan" else waypoints_text(items)
    (folder / name).write_text(text)
    return items


def longer(item):
    return replace(item, params=(item.params[0] + 30, 0, 0, 0))


def test_an_edit_is_refused_then_adopted_and_uploaded(folder, built_in):
    before = dronetank.load_plan(folder).sorties[0]
    items = edit(folder, longer)
    upload = "upload", folder, "--connect", built_in.link, "--sysid", 1
    with pytest.raises(InputError, match=r"mission\.plan: has been edited \(item \d holds .*--adopt"):
        run_command(*upload)
    assert held(built_in) == []
    result = json.loads(run_command(*upload, "--adopt", "--json").stdout)
    after = dronetank.load_plan(folder).sorties[0]
    assert (result["verified"], essence(held(built_in))) == (True, essence(items))
    assert after.items == items == list(read_mission(folder / "mission.waypoints").items)
    assert after.duration_s == pytest.approx(before.duration_s + 30 * len(result["adopted"]), abs=1)
    assert dronetank.load_plan(folder / "earlier" / "1").sorties[0] == before
    assert "no edit" in run_command("upload", folder, "--adopt").stderr


def moved(item):
    lat, lon = place(80, 60)
    return replace(item, lat_e7=round(lat * 1e7), lon_e7=round(lon * 1e7))


@pytest.mark.parametrize(
    ("change", "zones", "reason"),
    [
        (moved, (), "barn"),
        (lambda item: replace(item, alt_m=100), (), "approach"),
        (lambda item: replace(item, params=(3000, 0, 0, 0)), (), "battery"),
        (lambda item: item, [square_zone(0, 60, 10)], "drawn in the ground station"),
    ],
)
def test_an_edit_that_breaks_a_limit_changes_nothing(folder, change, zones, reason):
    edit(folder, change, zones)
    files = {path: path.read_bytes() for path in folder.iterdir()}
    with pytest.raises(DroneTankError, match=reason):
        dronetank.adopt(folder)
    assert {path: path.read_bytes() for path in folder.iterdir()} == files


def test_a_zone_in_one_file_and_a_route_in_the_other_are_both_kept(folder):
    edit(folder, zones=[square_zone(-80, 60, 10)])
    items = edit(folder, longer, name="mission.waypoints")
    plan = dronetank.adopt(folder).plan
    assert (plan.sorties[0].items, len(plan.zones)) == (items, 2)


def test_two_different_routes_are_not_chosen_between(folder):
    edit(folder, longer)
    edit(folder, lambda item: replace(item, alt_m=25), name="mission.waypoints")
    with pytest.raises(InputError, match="Only one"):
        dronetank.adopt(folder)
