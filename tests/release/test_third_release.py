"""What came with plan.json version 3. It must keep working: add to this file, and change nothing in it.

The stored plan and project are of a made-up site. The log and its contacts are from the built-in vehicle.
"""

import json
import shutil
from pathlib import Path

import pytest

import dronetank
from support.invoke import run_command
from support.promises import check_signature, flags_of, holds

STORED = Path(__file__).parents[1] / "data" / "plans" / "version-3"

SIGNATURES = {
    "dronetank:plan": "site settings * road after params connect sysid steer",
    "dronetank:verdict": "plan replay",
    "dronetank:upload": (
        "source connect * sortie sysid allow_armed fence replace_fence ignore_edit timeout_s on_warning on_progress"
    ),
    "dronetank:adopt": "folder * on_note",
    "dronetank:probe": "fetch into * seconds",
    "dronetank:fly": "plan folder * sortie simulator connect wind speedup collect",
}
PLANNING = "--road --drones --day-hours --packs --on --no-steer"
FLAGS = {
    "plan": f"{PLANNING} --verbose",
    "run": f"{PLANNING} --verbose",
    "init": f"{PLANNING} -o --fetch --wake --drone-copy --json",
    "probe": "--into --seconds --json",
    "upload": "--adopt --ignore-edit",
    "onboard": "--connect --sysid --unit --install",
    "merge": "--send --on --json",
    "status": "--on --json",
    "replay": "--verbose",
}


def stored(name):
    return json.loads((STORED / name).read_text(encoding="utf-8"))


@pytest.mark.parametrize(("name", "released"), SIGNATURES.items())
def test_arguments_keep_their_names_and_places(name, released):
    check_signature(name, released)


@pytest.mark.parametrize(("name", "flags"), FLAGS.items())
def test_every_flag_is_still_there(name, flags):
    assert set(flags.split()) <= flags_of(name)


def test_the_stored_plan_opens_whole_and_its_contacts_replay_to_the_same_figures(tmp_path):
    plan = dronetank.load_plan(STORED)
    keys = stored("plan.json")
    del keys["version"]
    assert holds(plan.model_dump(mode="json"), keys)

    dronetank.replay(plan, STORED / "collect.tlog", folder=tmp_path)
    figures = {key: value for key, value in stored("replay.json").items() if key not in ("notes", "warnings")}
    assert holds(json.loads((tmp_path / "replay.json").read_text(encoding="utf-8")), figures)


def test_the_stored_project_remembers_its_choices_and_its_probe(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(STORED / "project", tmp_path / "moved"))
    status = json.loads(run_command("status", "--on", "2027-01-10", "--json").stdout)
    assert holds(status, stored("status.json"))

    plan = dronetank.Project(".").plan("2027-01-10")
    assert {sensor.id: sensor.waiting for sensor in plan.sensors} == pytest.approx({"a": 1.7e6, "b": 5.4e6, "c": 1e6})
    assert plan.settings.drone.battery_wh == 40
    assert plan.settings.crew.day_hours == 8
    assert [Path(file).name for file in plan.inputs.road_files] == ["road.geojson"]
