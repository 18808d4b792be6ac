import errno
import os
from itertools import count
from pathlib import Path

import pytest

from dronetank.adapters.missions.reader import read_mission
from dronetank.adapters.store.folder import write_plan
from dronetank.adapters.store.plan_file import load_plan
from dronetank.mission.errors import InputError
from support.sample_plan import sample_plan

COMMON = {"plan.json", "schedule.csv", "route.geojson"}


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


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
        write_plan(sample_plan(), tmp_path, {})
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

    for step in range(5 + 8 + 5):  # files written, moved out and moved in
        failing_at(step)
        with pytest.raises((KeyboardInterrupt, InputError)):
            write_plan(sample_plan(lat=10), tmp_path, {})
        assert contents(tmp_path) == before


def test_a_file_in_the_folders_place_is_named(tmp_path):
    (tmp_path / "out").write_text("")
    with pytest.raises(InputError, match="out: cannot write the plan"):
        write_plan(sample_plan(), tmp_path / "out", {})
