"""What came with plan.json version 2. It must keep working: add to this file, and change nothing in it.

The stored plan is of a made-up site. Its log and contacts are from ArduCopter 4.6.2 SITL, with simulated sensors.
"""

import json
import re
import shutil
import tomllib
from pathlib import Path

import pytest

import dronetank
from support.invoke import run_command
from support.promises import check_signature, flags_of, holds

STORED = Path(__file__).parents[1] / "data" / "plans" / "version-2"

SIGNATURES = {
    "dronetank:plan": "site settings * keep_in allow_zones",
    "dronetank:estimate": "mission_file settings * parameters",
    "dronetank:calibrate": "logs * output params",
    "dronetank:collect": (
        "plan connect fetch * into log steer sortie wake at_once on_contact on_note sysid passive timeout_s stop"
    ),
}
PLANNING = (
    "--allow-zone --keep-in --max-distance --no-fly-margin --sensor-data-mb --sensor-energy-j --top-airspeed "
    "--wind-margin"
)
FLAGS = {
    "plan": PLANNING,
    "run": f"{PLANNING} --collect --no-steer",
    "estimate": "--hover-power-w --hover-time-min --reserve --top-airspeed --wind-margin",
    "upload": "--replace-fence",
    "collect": "--at-once --connect --fetch --into --json --log --passive --sortie --steer --sysid --timeout --wake",
    "calibrate": "-o --output --params --json",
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
    plan, keys = dronetank.load_plan(STORED), stored("plan.json")
    del keys["version"]
    assert holds(plan.model_dump(mode="json"), keys)
    dronetank.replay(plan, STORED / "collect.tlog", folder=tmp_path)
    assert holds(json.loads((tmp_path / "replay.json").read_text(encoding="utf-8")), stored("replay.json"))


def test_the_next_plan_inherits_from_the_stored_one_and_knows_what_arrived(tmp_path):
    old = shutil.copytree(STORED, tmp_path / "old")
    sensors = tmp_path / "sensors.csv"
    sensors.write_text((old / "sensors.csv").read_text() + "d,47.0010,7.9995,3,0,10.0.0.4\n")
    run_command("plan", sensors, "-o", tmp_path / "new", "--effort", 0, "--after", old, old / "collect.tlog")
    plan = dronetank.load_plan(tmp_path / "new")
    assert {sensor.id: sensor.waiting for sensor in plan.sensors} == {"a": 0, "b": 0, "c": 0, "d": 3e6}
    assert (len(plan.zones), plan.settings.drone.battery_wh, plan.settings.flight.max_distance_m) == (1, 24, 500)


def test_every_key_of_the_stored_settings_file_opens(tmp_path):
    text = (STORED / "settings.toml").read_text(encoding="utf-8")
    text = re.sub(r"(?m)^# (?!param_file|hover_time_min)(\w+ = )", r"\1", text)
    (tmp_path / "all.toml").write_text(text)
    given = tomllib.loads(text)
    assert holds(dronetank.load_settings(tmp_path / "all.toml").model_dump(), given)
    assert given["radio"]["spread_db"] == 6
