"""Scripts written against the first release. They must keep running: add to this file, and change nothing in it."""

import json
import shutil
from pathlib import Path

import pytest

from support.invoke import run_command
from support.promises import flags_of

DATA = Path(__file__).parents[1] / "data"
STORED, INPUTS = DATA / "plans" / "version-1", DATA / "release"

PLANNING = (
    "-o --output --config --home --battery-wh --hover-power-w --hover-time-min --reserve --altitude --speed --wind "
    "--params --radio --terrain --no-fly --sorties --max-items --after --crs --column --method --effort --time-limit "
    "--seed --model --budget --turn-cost --range --connect --json"
)
FLAGS = {
    "plan": f"{PLANNING} --sysid",
    "run": f"{PLANNING} --simulator --speedup --sim-wind --sortie",
    "estimate": "--config --params --wind --battery-wh --json",
    "upload": "--connect --sortie --sysid --allow-armed --no-fence --timeout --json",
    "fly": "--simulator --connect --speedup --wind --sortie --json",
    "follow": "--connect --sortie --log --sysid --passive --timeout --json",
    "replay": "--sortie --json",
    "simulator install": "--mirror --sha256 --json",
    "simulator status": "--json",
}
PLAN_KEYS = (
    "version name model method data weighted bound sensors sorties terrain methods assumptions warnings hints "
    "waiting share_of_best"
)
SCORES = "planned by_clock by_progress best_possible"
REPLAY_KEYS = f"{SCORES} position_rms_m time_rms_s rehearsal notes sensors flights"


def as_json(line, *words):
    return json.loads(run_command(*line.split(), *words, "--json").stdout)


def has(result, keys):
    return set(keys.split()) <= set(result)


@pytest.fixture
def folder(tmp_path, monkeypatch):
    shutil.copytree(INPUTS, tmp_path, dirs_exist_ok=True)
    shutil.copytree(STORED, tmp_path / "stored")
    (tmp_path / "copter.param").write_text("WPNAV_SPEED,900\n")
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(("name", "flags"), FLAGS.items())
def test_every_flag_is_still_there(name, flags):
    assert set(flags.split()) <= flags_of(name)


def test_a_day_with_the_copters_flags(folder):
    site = "site.geojson --column id=Tag --crs EPSG:4326 --home 47,8 --terrain ground.tif --no-fly zone.geojson"
    drone = "--config stored/settings.toml --params copter.param --battery-wh 90 --wind 1,270"
    plan = as_json(
        f"plan {site} {drone} -o out --hover-power-w 380 --reserve 20 --altitude 35 --speed 8 --radio wifi --sorties 1 "
        "--max-items 100 --method joint --effort 0.05 --time-limit 100 --seed 3 --model copter"
    )
    assert has(plan, PLAN_KEYS)
    assert has(plan["sensors"][0], "id lat lon ground_m height_m priority energy_j waiting data spent_j shortfall")
    assert has(plan["sorties"][0], "home waypoints duration_s energy data failsafe_rtl_alt_m failsafe_crosses")
    assert has(plan["methods"][0], "method data weighted duration_s energy")
    estimate = as_json(f"estimate out/mission.plan {drone}")
    assert has(estimate, "duration_s energy_wh unmodelled track")
    assert estimate["duration_s"] == pytest.approx(plan["sorties"][0]["duration_s"], rel=0.01)
    (flight,) = as_json("fly out --simulator built-in --speedup 1000 --wind 2,90 --sortie 1")["flights"]
    assert has(flight, "sortie simulator log rehearsal notes")
    assert has(as_json("replay out out/flight.tlog --sortie 1"), REPLAY_KEYS)


def test_run_and_the_papers_flags(folder):
    result = as_json(
        "run example:paper --output out --model paper --budget 320 --turn-cost 18 --range 16 --method uav-fp "
        "--simulator built-in --speedup 1000 --sim-wind 1,0 --sortie 1"
    )
    assert has(result["plan"], PLAN_KEYS)
    assert has(result["replay"], REPLAY_KEYS)
    assert has(result["flights"][0], "simulator log rehearsal notes")


def test_a_stored_plan_replays_and_is_planned_on_from(folder):
    replay = as_json("replay stored stored/flight.tlog")
    assert has(replay["sensors"][0], f"id {SCORES}")
    assert has(replay["flights"][0], f"sortie {SCORES} position_rms_m time_rms_s planned_s flown_s complete")
    stored = json.loads((STORED / "plan.json").read_text())
    rows = [f"{sensor['id']},{sensor['lat']},{sensor['lon']}" for sensor in stored["sensors"]]
    Path("more.csv").write_text("\n".join(["id,lat,lon", *rows, "new,47.2005,8.9005"]))
    rest = as_json("plan more.csv -o rest --after stored stored/flight.tlog --hover-time-min 15 --effort 0")
    before = sum(sensor["waiting"] for sensor in stored["sensors"])
    assert rest["waiting"] == pytest.approx(before - replay["by_progress"] + 20e6, rel=1e-6)


def test_a_stored_plan_uploads(folder, built_in):
    result = as_json(
        "upload stored --sortie 1 --sysid 1 --allow-armed --no-fence --timeout 30 --connect", built_in.link
    )
    assert has(result, "verified sysid sortie items fence_items differences notes backups")
    assert result["verified"]
