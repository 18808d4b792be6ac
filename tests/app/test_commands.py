"""`plan`, `estimate`, `replay` and `run`, as scripts and people use them."""

import json
import os
import subprocess
import sys

import numpy as np
import pytest

from dronetank import InputError, load_plan
from support.invoke import run_command
from support.planning import LAT, LON, line
from support.vehicles import arducopter_path

from sites import write_geojson

QUICK = ("--effort", 0.1, "--home", f"{LAT},{LON}")


@pytest.fixture
def site(tmp_path):
    return write_geojson(line(4, 200, data_mb=15), tmp_path / "site.geojson")


def as_json(*words):
    return json.loads(run_command(*words, "--json").stdout)


def process(*words, **options):
    command = [sys.executable, *options.pop("python_flags", []), "-m", "dronetank", *map(str, words)]
    return subprocess.run(command, capture_output=True, text=True, **options)


def test_plan_writes_its_files_and_estimate_agrees_with_it(site, tmp_path):
    plan = as_json("plan", site, "-o", tmp_path / "out", *QUICK, "--wind", "3,200")
    files = {"plan.json", "mission.plan", "mission.waypoints", "schedule.csv", "route.geojson", "report.html"}
    assert {path.name for path in (tmp_path / "out").iterdir()} == files | {"route.kml", ".dronetank.json"}
    assert (plan["model"], plan["method"], plan["data"]) == ("copter", "joint", pytest.approx(60e6))
    assert {"id", "lat", "lon", "data"} <= plan["sensors"][0].keys()
    (sortie,) = plan["sorties"]
    assert sortie["waypoints"][0].keys() == {"lat", "lon", "alt_m", "hold_s", "sensor"}
    for name in ("mission.plan", "mission.waypoints"):
        estimate = as_json("estimate", tmp_path / "out" / name, "--wind", "3,200")
        assert estimate["duration_s"] == pytest.approx(sortie["duration_s"])
        assert estimate["energy_wh"] == pytest.approx(sortie["energy"])
        assert (
            0
            < np.diff(np.array(estimate["track"])[:, 0]).min()
            <= np.diff(np.array(estimate["track"])[:, 0]).max()
            <= 1
        )


def test_flags_beat_the_file_and_parameters_set_the_limits(site, tmp_path):
    (tmp_path / "drone.toml").write_text('method = "hover"\n[flight]\naltitude_m = 50\n[drone]\nbattery_wh = 70\n')
    (tmp_path / "copter.param").write_text("WP_SPD,4\n")
    files = "--config", tmp_path / "drone.toml", "--params", tmp_path / "copter.param"
    run_command("plan", site, "-o", tmp_path / "out", *files, "--altitude", 25)
    plan = load_plan(tmp_path / "out")
    assert (plan.method, plan.settings.drone.battery_wh) == ("hover", 70)
    assert {point.alt_m for point in plan.sorties[0].waypoints} == {25}
    assert plan.sorties[0].items[2].params[1] == 4


def test_the_summary_is_short_and_ends_with_the_next_command(site, tmp_path):
    lines = run_command("plan", site, "-o", tmp_path / "my plan", *QUICK).stdout.splitlines()
    assert len(lines) <= 8
    assert "60.0 MB of 60.0 MB" in lines[0]
    assert lines[-1] == f"Next: dronetank fly '{tmp_path / 'my plan'}'"


def test_a_rehearsal_says_so_and_its_log_replays_and_replans(site, tmp_path):
    out = tmp_path / "out"
    result = as_json("run", site, "-o", out, *QUICK, "--simulator", "built-in")
    assert result["flights"][0]["simulator"] == "built-in"
    assert result["replay"]["by_clock"] > 0.98 * result["plan"]["data"]
    assert as_json("replay", out, result["flights"][0]["log"]) == result["replay"]
    assert "simulator install" in run_command("replay", out, out / "flight.tlog").stdout
    log = (out / "flight.tlog").read_bytes()
    (tmp_path / "cut.tlog").write_bytes(log[: len(log) // 3])
    got = as_json("replay", out, tmp_path / "cut.tlog")["by_progress"]
    rest = as_json("plan", site, "-o", tmp_path / "rest", *QUICK, "--after", out, tmp_path / "cut.tlog")
    assert 0 < got < 59e6
    assert rest["data"] == pytest.approx(60e6 - got)


def test_the_papers_motion_does_not_hold_on_arducopter(tmp_path):
    flags = "--model", "paper", "--method", "uav-fp", "--simulator", arducopter_path()
    replay = as_json("run", "example:paper", "-o", tmp_path, *flags)["replay"]
    assert not replay["rehearsal"]
    assert replay["by_clock"] < 0.5 * replay["planned"] < replay["by_progress"]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--budget", 300], "--budget has no meaning in the copter model"),
        (["--model", "paper", "--battery-wh", 50], "--battery-wh has no meaning in the paper model"),
        (["--altitude", "nan"], "--altitude"),
        (["--sorties", "many"], "--sorties"),
        (["--home", "47.2"], "LAT,LON"),
        (["--home", "147.2,8"], "not on Earth"),
        (["--wind", "north"], "SPEED,FROM"),
        (["--column", "id"], "OURS=THEIRS"),
    ],
)
def test_bad_flags_are_named(site, tmp_path, flags, message):
    with pytest.raises(InputError, match=message):
        run_command("plan", site, "-o", tmp_path / "out", *flags)
    assert not (tmp_path / "out").exists()


def test_failures_have_their_exit_status_and_no_traceback(site, tmp_path):
    for words, status in ((["plan", "missing.geojson"], 2), (["plan", site, "--battery-wh", 2], 1)):
        result = process(*words, "--json", cwd=tmp_path)
        assert result.returncode == status
        assert json.loads(result.stdout)["error"] in result.stderr
        assert "Traceback" not in result.stderr


def test_ids_stay_text_in_any_terminal(tmp_path):
    (tmp_path / "s.csv").write_text("id,lat,lon,energy_j\n[red]Brücke,47,8,0\nb,47.001,8,9\n", encoding="utf-8")
    result = process("plan", "s.csv", "--effort", 0, cwd=tmp_path, env=os.environ | {"PYTHONIOENCODING": "ascii"})
    assert "own energy: [red]Br\\xfccke" in result.stdout


@pytest.mark.parametrize("command", ["", "run", "plan", "estimate", "upload", "fly", "follow", "replay", "simulator"])
def test_help_has_an_example_and_loads_nothing_heavy(command, tmp_path):
    result = process(*command.split(), "--help", python_flags=["-X", "importtime"], cwd=tmp_path)
    assert "Example: dronetank" in result.stdout
    assert "numpy" not in result.stderr
