"""`plan`, `estimate`, `replay` and `run`, as scripts and people use them."""

import json
import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import typer

from dronetank import InputError, load_plan
from dronetank.cli import app
from dronetank.mission.flight import Flight
from dronetank.mission.wording import amount
from dronetank.summaries import step_after_replay
from support.invoke import run_command
from support.planning import LAT, LON, line
from support.promises import flags_of
from support.reports import flown, line_plan
from support.vehicles import arducopter_path

from sites import write_geojson

pytestmark = pytest.mark.slow

STORED = Path(__file__).parents[1] / "data" / "plans"
DRONE = ("--battery-wh", 100, "--hover-time-min", 15)
QUICK = ("--effort", 0, "--home", f"{LAT},{LON}")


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
    assert {path.name for path in (tmp_path / "out").iterdir()} >= files
    assert (plan["model"], plan["method"]) == ("copter", "joint")
    assert 0 < plan["verdict"]["data"]["high"] <= plan["waiting"] == 60e6
    assert {"id", "lat", "lon", "data"} <= plan["sensors"][0].keys()
    (sortie,) = plan["sorties"]
    assert sortie["waypoints"][0].keys() == {"lat", "lon", "alt_m", "hold_s", "sensor"}
    for name in ("mission.plan", "mission.waypoints"):
        estimate = as_json("estimate", tmp_path / "out" / name, "--wind", "3,200")
        assert estimate["duration_s"] == pytest.approx(sortie["duration_s"])
        assert estimate["energy_wh"] == pytest.approx(sortie["energy"])
        steps_s = np.diff(np.array(estimate["track"])[:, 0])
        assert 0 < steps_s.min() <= steps_s.max() <= 1


def test_flags_beat_the_file_and_parameters_set_the_limits(site, tmp_path):
    (tmp_path / "drone.toml").write_text('method = "hover"\n[flight]\naltitude_m = 50\n[drone]\nbattery_wh = 70\n')
    (tmp_path / "copter.param").write_text("WP_SPD,4\n")
    files = "--config", tmp_path / "drone.toml", "--params", tmp_path / "copter.param"
    run_command("plan", site, "-o", tmp_path / "out", *files, "--altitude", 25)
    plan = load_plan(tmp_path / "out")
    assert (plan.method, plan.settings.drone.battery_wh) == ("hover", 70)
    assert {point.alt_m for point in plan.sorties[0].waypoints} == {25}
    assert plan.sorties[0].items[2].params[1] == 4


def test_the_summary_has_one_forecast_and_ends_with_the_next_command(site, tmp_path):
    words = "plan", site, "-o", tmp_path / "my plan", *QUICK, *DRONE
    lines = run_command(*words).stdout.splitlines()
    assert [line.split()[0] for line in lines[:3]] == ["Safe?", "Expect", "Left"]
    assert len(lines) <= 8
    assert "with steering" in lines[1]
    assert lines[-1] == f"Next: dronetank fly '{tmp_path / 'my plan'}'"
    other = run_command(*words, "--no-steer", "--verbose").stdout
    assert "without steering" in other
    assert "of the best possible" in other


def test_a_rehearsal_says_so_and_its_log_replays_and_replans(site, tmp_path):
    out = tmp_path / "out"
    result = as_json("run", site, "-o", out, *QUICK, "--simulator", "built-in")
    assert result["flights"][0]["simulator"] == "built-in"
    assert result["replay"]["by_clock"] > 0.98 * result["plan"]["data"]
    assert as_json("replay", out) == result["replay"]
    log = (out / "flight.tlog").read_bytes()
    (tmp_path / "cut.tlog").write_bytes(log[: len(log) // 4])
    cut = as_json("replay", out, tmp_path / "cut.tlog")
    rest = as_json("plan", site, "-o", tmp_path / "rest", *QUICK, "--after", out, tmp_path / "cut.tlog")
    assert "simulator install" in cut["verdict"]["simulation"]
    assert cut["left"] > 0
    assert [s["waiting"] for s in rest["sensors"]] == pytest.approx([s["left"] for s in cut["sensors"]], abs=0.2e6)


def test_run_with_collect_fits_a_screen_even_in_a_headwind(tmp_path):
    site = write_geojson(line(5, 120, data_mb=1), tmp_path / "site.geojson")
    flags = "--collect", "--simulator", "built-in", "--sim-wind", "4,90"
    result = run_command("run", site, "-o", tmp_path / "out", *QUICK, *DRONE, *flags)
    assert len(result.output.splitlines()) <= 25
    on_disk = [file for file in (tmp_path / "out" / "simulated-data").glob("*/*") if file.name[0] != "."]
    assert f"{amount(sum(file.stat().st_size for file in on_disk))} on disk" in result.stdout


def test_replay_leaves_out_a_log_of_something_else_and_its_next_line_works(tmp_path, monkeypatch):
    """The stored flight, as a real one whose record ends early."""
    out = shutil.copytree(STORED / "version-2", tmp_path / "out")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(Flight, "is_simulated", False)
    header, *contacts = (out / "collect.contacts.jsonl").read_text().splitlines()
    real = json.dumps(json.loads(header) | {"simulated": False})
    (out / "collect.contacts.jsonl").write_text("\n".join([real, *contacts[:-6], ""]))
    stored = json.loads((out / "plan.json").read_text())
    stored["inputs"]["sensors_file"] = str(out / "sensors.csv")
    stored["settings"]["drone"]["reserve_percent"] = 1  # so that the flight passes as safe
    stored["inputs"]["settings"]["effort"] = 0
    (out / "plan.json").write_text(json.dumps(stored))
    shutil.copy(STORED / "version-1" / "flight.tlog", out)
    result = run_command("replay", "out")
    assert "Left out: out/flight.tlog" in result.stderr.replace(os.sep, "/")
    left = as_json("replay", "out")["left"]
    _, _, *step = shlex.split(result.stdout.splitlines()[-1])
    assert as_json(*step)["waiting"] == pytest.approx(left) != 0


@pytest.mark.parametrize(("drones", "step"), [(1, "plan"), (2, "upload --sortie 2 --connect udpin:127.0.0.1:14550")])
def test_in_a_project_the_rest_is_planned_again_unless_another_drone_may_be_up(drones, step, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("dronetank.toml").write_text('[plan]\nsensors = "s.csv"\n')
    plan, visit = line_plan(6, each=3, drones=drones), Path("visits/2027-01-01")
    visit.mkdir(parents=True)
    (visit / "plan.json").write_text(plan.model_dump_json())
    assert step_after_replay(plan, flown(plan, [], sorties=[1]), visit, []) == f"Next: dronetank {step}"
    assert step_after_replay(plan, flown(plan, [], sorties=[1], used_wh=90), visit, []) == ""


def test_totals_are_the_same_after_a_restart_of_collect(tmp_path):
    """The stored flight in two logs. As `collect` leaves them, the second record has all contacts."""
    whole = as_json("replay", shutil.copytree(STORED / "version-2", tmp_path / "whole"))
    out = shutil.copytree(STORED / "version-2", tmp_path / "out", ignore=shutil.ignore_patterns("collect.*"))
    log = (STORED / "version-2" / "collect.tlog").read_bytes()
    (out / "a.tlog").write_bytes(log[: len(log) * 45 // 100])
    (out / "b.tlog").write_bytes(log[len(log) // 2 :])
    header, *contacts = (STORED / "version-2" / "collect.contacts.jsonl").read_text().splitlines()
    for name, lines, restarts in (("a", contacts[:9], 0), ("b", contacts, 1)):
        first = json.dumps(json.loads(header) | {"id": "one", "restarts": restarts})
        (out / f"{name}.contacts.jsonl").write_text("\n".join([first, *lines, ""]))
    parts = as_json("replay", out)
    assert (parts["verdict"]["data"], parts["left"]) == (whole["verdict"]["data"], whole["left"])
    for key in ("flown_s", "used_wh"):
        assert parts["flights"][0][key] == pytest.approx(whole["flights"][0][key], rel=0.01)
    assert not any("2 times" in note for note in parts["notes"])


@pytest.mark.parametrize("page", ["README.md", "docs/guide.md"])
def test_the_manuals_commands_have_only_flags_that_exist(page):
    text = (Path(__file__).parents[2] / page).read_text(encoding="utf-8").replace("\\\n", "")
    commands = [shlex.split(each) for each in re.findall(r"(?m)^dronetank (.*)", text)]
    assert commands
    for name, *words in commands:
        assert {word for word in words if re.match(r"--?[a-z]", word)} <= flags_of(name)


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
        (["--after", "out"], "a plan's folder and a log"),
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
    (tmp_path / "s.csv").write_text("id,lat,lon,energy_j\n[red]Brücke,47,8,0\nb,47.001,8,900\n", encoding="utf-8")
    result = process("plan", "s.csv", "--effort", 0, cwd=tmp_path, env=os.environ | {"PYTHONIOENCODING": "ascii"})
    assert "energy of its own: [red]Br\\xfccke" in result.stdout


def test_help_loads_nothing_heavy_and_has_the_common_flags_first_and_the_papers_last(tmp_path):
    result = process("plan", "--help", python_flags=["-X", "importtime"], cwd=tmp_path)
    assert "numpy" not in result.stderr
    flags = re.findall(r"(?m)^  (?:-\w, )?(--[\w-]+)", result.stdout)
    assert set(flags) == {flag for flag in flags_of("plan") if flag.startswith("--")} | {"--help"}
    assert (flags[:3], flags[-3:]) == (["--output", "--home", "--battery-wh"], ["--budget", "--turn-cost", "--range"])


@pytest.mark.parametrize("command", ["", *typer.main.get_command(app).commands])
def test_each_help_has_an_example(command):
    assert "Example: dronetank" in run_command(*command.split(), "--help").stdout
