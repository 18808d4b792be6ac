import errno
import os
from itertools import count
from pathlib import Path

import geopandas
import pytest

from dronetank.adapters.missions.reader import read_mission
from dronetank.adapters.store.folder import write_plan
from dronetank.adapters.store.plan_file import load_plan
from dronetank.mission.errors import InputError
from support.sample_plan import sample_plan

COMMON = {"plan.json", "schedule.csv", "route.geojson", "route.kml", ".dronetank.json"}


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.is_file()}


def test_the_folder_reads_back_as_the_plan(tmp_path):
    plan, folder = sample_plan(), tmp_path / "new" / "out"
    write_plan(plan, folder, {"report.html": "<p>Zürich"})
    assert set(contents(folder)) == COMMON | {"mission.plan", "mission.waypoints", "report.html"}
    assert load_plan(folder) == plan
    assert list(read_mission(folder / "mission.plan").zones) == plan.zones
    assert list(read_mission(folder / "mission.waypoints").items) == plan.sorties[0].items


def test_a_new_plan_clears_the_old_one_and_nothing_else(tmp_path):
    write_plan(sample_plan(sorties=3), tmp_path, {"report.html": "old"})
    theirs = {"flight.tlog", "flight-2.tlog", "notes.txt", "mission-edited.plan", "sensors.geojson"}
    for name in theirs | {"replay.json"}:
        (tmp_path / name).write_text("kept")
    write_plan(sample_plan(), tmp_path, {})
    assert set(contents(tmp_path)) == COMMON | theirs | {"mission.plan", "mission.waypoints"}


@pytest.mark.parametrize("name", ["mission.plan", "mission-2.waypoints", "route.geojson"])
def test_a_users_own_file_of_the_same_name_is_not_overwritten(tmp_path, name):
    (tmp_path / name).write_text("mine")
    with pytest.raises(InputError, match=f"{name}: would be lost"):
        write_plan(sample_plan(sorties=2 if "-2" in name else 1), tmp_path, {})
    assert contents(tmp_path) == {name: b"mine"}


@pytest.mark.parametrize("failure", [KeyboardInterrupt(), OSError(errno.ENOSPC, "No space left on device")])
@pytest.mark.parametrize("takes_effect", [False, True])
def test_a_failure_at_any_step_leaves_the_old_plan_whole(tmp_path, monkeypatch, failure, takes_effect):
    write_plan(sample_plan(sorties=2), tmp_path, {"report.html": "old"})
    before, replace = contents(tmp_path), Path.replace

    def failing_at(step):
        steps = count()

        def wrap(act):
            def acting(*arguments):
                if next(steps) != step:
                    return act(*arguments)
                if takes_effect:
                    act(*arguments)
                raise failure

            return acting

        monkeypatch.setattr(Path, "replace", wrap(replace))
        monkeypatch.setattr(os, "fsync", wrap(lambda _: None))

    for step in range(7 + 10 + 7):  # files written, moved out and moved in
        failing_at(step)
        with pytest.raises((KeyboardInterrupt, InputError)):
            write_plan(sample_plan(lat=10), tmp_path, {})
        assert contents(tmp_path) == before
        assert not any(path.is_dir() for path in tmp_path.iterdir())


def test_a_file_in_the_folders_place_is_named(tmp_path):
    (tmp_path / "out").write_text("")
    with pytest.raises(InputError, match="out: cannot write the plan"):
        write_plan(sample_plan(), tmp_path / "out", {})


def test_a_file_that_only_looks_like_ours_stays(tmp_path):
    write_plan(sample_plan(sorties=2), tmp_path)
    (tmp_path / "mission-7.plan").write_text("mine")
    write_plan(sample_plan(), tmp_path)
    assert (tmp_path / "mission-7.plan").read_text() == "mine"
    assert not (tmp_path / "mission-2.plan").exists()
    with pytest.raises(InputError, match=r"mission-7\.plan: would be lost"):
        write_plan(sample_plan(sorties=8), tmp_path)


def test_another_programs_plan_json_is_refused(tmp_path):
    (tmp_path / "plan.json").write_text('{"version": 1, "tasks": []}')
    with pytest.raises(InputError, match=r"plan\.json: would be lost"):
        write_plan(sample_plan(), tmp_path)


@pytest.mark.parametrize(("name", "why"), [("mission.plan", "edited (mission.plan)"), ("flight.tlog", "flown")])
def test_an_edited_or_flown_plan_is_kept_whole(tmp_path, name, why):
    write_plan(sample_plan(), tmp_path)
    (tmp_path / name).write_text("mine")
    before, notes = contents(tmp_path), []
    for lat in (10, 20):
        write_plan(sample_plan(lat=lat), tmp_path, on_note=notes.append)
    kept = contents(tmp_path / "earlier" / "1")
    assert kept == {name: before[name] for name in before.keys() - {".dronetank.json", "flight.tlog"}}
    assert [why in note for note in notes] == [True]
    assert load_plan(tmp_path) == sample_plan(lat=20)
    assert load_plan(tmp_path / ".earlier" / "1") == sample_plan(lat=10)


def test_a_full_disk_is_called_a_full_disk(tmp_path, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(InputError, match=r"the disk is full\. Free some space"):
        write_plan(sample_plan(), tmp_path)


def test_gdal_reads_the_kml(tmp_path):
    plan = sample_plan(sensor_id="a <b> & \x01c")
    write_plan(plan, tmp_path)
    (line,) = geopandas.read_file(tmp_path / "route.kml", layer="Sorties").geometry
    stop = plan.sorties[0].waypoints[0]
    assert line.coords[0] == line.coords[-1] == (8, 47, 0)
    assert line.coords[2] == pytest.approx((stop.lon, stop.lat, 30), abs=1e-7)
    assert geopandas.read_file(tmp_path / "route.kml", layer="Sensors").Name[0].startswith("a <b> & ")
    assert len(geopandas.read_file(tmp_path / "route.kml", layer="Zones").geometry[0].exterior.coords) == 4
