"""A project's commands, as a team would use them from one visit to the next."""

import dataclasses
import json
import shutil
from pathlib import Path
from unittest import mock

import geopandas
import pytest
import shapely

from dronetank import DroneTankError, InputError, Project, load_plan
from dronetank.adapters.fetching.record import plan_digest
from dronetank.adapters.project.folder import require_project
from dronetank.flags.chosen import read_chosen
from dronetank.flags.kept import NOT_KEPT, flags_of, keys_of
from dronetank.flags.plan_flags import PlanFlags
from dronetank.mission.checks.vehicle import VehicleState
from dronetank.mission.site import Home
from support.audit import audit
from support.invoke import run_command
from support.planning import no_forecast
from support.seasons import MB, contact, day, write_record, write_sensors


@pytest.fixture(autouse=True)
def _in_own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_sensors({"a": "30,1,10.0.0.1", "b": "30,1,10.0.0.2", "c": "30,1,10.0.0.3"}, "data_mb,mb_per_day,address")
    with no_forecast():
        yield


def run(line, *words):
    return run_command(*line.split(), *words)


def write_zone(file, lat):
    box = shapely.box(7.9997, lat, 8.0003, lat + 0.0003)
    geopandas.GeoDataFrame({"name": [Path(file).stem]}, geometry=[box], crs=4326).to_file(file)


def waiting_mb(plan):
    return {sensor.id: sensor.waiting / MB for sensor in plan.sensors}


@pytest.mark.slow
def test_two_visits_with_a_replan_in_a_project_that_was_moved(tmp_path, monkeypatch):
    Path("in").mkdir()
    write_zone("in/farm.shp", 47.0021)
    Path("in/copter.param").write_text("WPNAV_SPEED,800\n")
    Path("in/drone.toml").write_text('[drone]\nparam_file = "copter.param"\nbattery_wh = 70\n')
    flags = "--home 47,8 --no-fly in/farm.shp --config in/drone.toml --sorties 2 --effort 0 --drone-copy pi"
    made = json.loads(run(f"init sensors.csv -o first {flags} --json", "--fetch", "http://{address}/log").stdout)
    shutil.rmtree("in")
    Path("sensors.csv").unlink()
    Path("elsewhere").mkdir()
    monkeypatch.chdir(Path(made["folder"]).rename("elsewhere/river"))
    drone = tmp_path / "pi"
    run("merge")

    write_zone("crane.geojson", 47.0036)
    morning = json.loads(run("plan --wind 2,270 --no-fly crane.geojson --json").stdout)
    assert morning["folder"] == f"visits/{day(0)}"
    assert load_plan(drone / morning["folder"]) == load_plan(morning["folder"])
    assert require_project(drone).choices.fetching.fetch == "http://{address}/log"

    write_record(drone, day(0), [contact("a", 31), contact("b", 10, 25, link_gain_db=-5)])
    monkeypatch.chdir("visits")
    assert "--wind 2,270" in run("plan").stdout
    rest = load_plan(str(day(0)))
    audit(Path(str(day(0))))
    assert waiting_mb(rest) == {"a": 0, "b": 25, "c": 30}
    assert (rest.settings.sorties, rest.settings.flight.wind_m_s, rest.settings.drone.battery_wh) == (1, 2, 70)
    assert ({zone.name for zone in rest.zones}, rest.settings.navigation.speed_m_s) == ({"farm", "crane"}, 8)
    assert next(sensor.link_gain_db for sensor in rest.sensors if sensor.id == "b") == -5
    assert len(require_project(drone).plans()) == 2

    write_record(drone, day(0), [contact("b", 25), contact("c", 30)], hour=11)
    with pytest.raises(DroneTankError, match="Nothing is waiting"):
        run("plan")
    project = Project()
    later = project.plan(day(20), battery_wh=90)
    assert (waiting_mb(later), later.settings.sorties, later.settings.drone.battery_wh) == (
        dict.fromkeys("abc", 20),
        2,
        90,
    )
    assert ([zone.name for zone in later.zones], later.settings.flight.wind_m_s) == (["farm"], 0)
    assert any("--no-fly crane.geojson" in note for note in later.notes)
    assert project.visit.name == str(day(20))


@pytest.mark.slow
def test_a_rehearsal_needs_no_arguments_and_leaves_the_sensors_full():
    run("init sensors.csv --home 47,8 --effort 0")
    run("plan")
    assert json.loads(run("estimate --json").stdout)["complete"]
    run("fly --simulator built-in")
    assert json.loads(run("replay --json").stdout)["by_progress"] > 0
    assert (Project().status().bytes, Project().status().waiting) == (0, 90 * MB)
    assert "not even its zones" in run("plan sensors.csv --effort 0").stderr
    assert any("count in a project" in warning for warning in load_plan("out").warnings)


@pytest.mark.slow
def test_a_replan_warns_while_another_drone_may_still_be_up():
    Path("sensors.csv").write_text("id,lat,lon\nnorth,47.005,8\nsouth,46.995,8\n")
    project = Project.init("sensors.csv", ".", home=(47, 8), drones=2, effort=0)
    fleet = project.plan()
    other = f"sortie 1 (drone {fleet.sorties[0].drone})"
    for sortie in (2, 1):
        digest = plan_digest(fleet)
        write_record(".", day(0), [contact("north", 1, 9)], sortie=sortie, plan_digest=digest, ended=True)
        rest = project.plan()
        assert any(other in warning for warning in rest.warnings) == (sortie == 2)
        assert not any("of 1" in note for note in rest.notes)


@pytest.mark.slow
def test_a_replan_keeps_what_the_vehicle_said_and_what_the_sensors_spent():
    run("init sensors.csv --home 47,8 --effort 0 --sorties 1 --sensor-energy-j 300 --drone-copy card/not/mounted")
    vehicle = VehicleState(Home(47.0001, 8.0002, 400), {"WPNAV_SPEED": 600})
    with mock.patch("dronetank.flags.planning.ask_vehicle", return_value=vehicle):
        run("plan --connect tcp:127.0.0.1:1")
    first = load_plan(Project().visit)
    assert any("will not know the plan" in warning for warning in first.warnings)
    write_record(".", day(0), [contact("a", 15, 15)])
    rest = Project().plan()
    assert (rest.sorties[0].home, rest.settings.navigation.speed_m_s) == (first.sorties[0].home, 6)
    assert rest.sorties[0].home.lat == 47.0001
    spent_j = next(sensor.spent_j for sensor in first.sensors if sensor.id == "a")
    assert {s.id: s.energy_j for s in rest.sensors} == pytest.approx({"a": 300 - spent_j / 2, "b": 300, "c": 300})
    assert any("one more" in note for note in rest.notes)


def test_every_flag_of_plan_can_be_kept():
    keys = {}
    for field in dataclasses.fields(PlanFlags):
        kind = str(field.type.__origin__)
        value = "x.csv" if "Path" in kind else "1,2" if "str" in kind else True if "bool" in kind else 3
        keys |= {} if field.name in NOT_KEPT else {field.name: [value] if "list" in kind else value}
    keys["sensors"] = "x.csv"
    assert len(keys) > 30
    assert keys_of(flags_of(keys, Path("root"), ""), lambda path: path.relative_to("root").as_posix()) == keys


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--fetch ftp://ann:s3cret@{address}/log", "holds a password"),
        ("--fetch htp://{address}/log", "--fetch"),
        ("--battery-wh -3", "--battery-wh"),
        ("--no-fly missing.kml", "missing.kml"),
        ("--home 47", "--home"),
        ("--model paper", "paper"),
        ("--on 2027-01-01", "belong to one plan"),
    ],
)
def test_a_refused_project_leaves_nothing(flags, message):
    with pytest.raises(InputError, match=message) as refusal:
        run(f"init sensors.csv -o river {flags}")
    assert "s3cret" not in str(refusal.value)
    assert [path.name for path in Path().iterdir()] == ["sensors.csv"]


def test_a_project_is_never_made_over_another():
    run("init sensors.csv --battery-wh 80")
    with pytest.raises(InputError, match="is there already"):
        run("init sensors.csv")
    assert read_chosen(require_project()).settings.drone.battery_wh == 80


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ("batery-wh = 80", r"\[plan\] batery_wh: .*Did you mean battery_wh"),
        ("battery-wh = -1", r"\[plan\] battery-wh: should be greater"),
        ('battery-wh = "big"', r"\[plan\] battery_wh: should be a valid number"),
        ("sorties = true", r"\[plan\] sorties: takes a value"),
        ("[radio]\nconect_s = 3", r"\[radio\] conect_s: unknown key"),
        ("battery-wh = 80\n[drone]\nbattery_wh = 60", r"\[drone\] battery_wh: .*\[plan\]"),
    ],
)
def test_a_wrong_line_is_named(lines, message):
    Path("dronetank.toml").write_text(f'[plan]\nsensors = "sensors.csv"\n{lines}')
    with pytest.raises(InputError, match=f"dronetank.toml: {message}"):
        run("status")


def test_the_file_takes_settings_and_the_plain_spellings_of_flags():
    lines = 'sensors = "sensors.csv"\nhome = [47.1, 8]\naltitude = 40\nno_fly = "z.kml"\n[radio]\nconnect_s = 4'
    Path("dronetank.toml").write_text(f"[plan]\n{lines}\n[upload]\nconect = 'x'")
    chosen = read_chosen(require_project())
    assert (chosen.flags.home, chosen.flags.no_fly) == (["47.1,8"], [Path("z.kml")])
    assert (chosen.settings.flight.altitude_m, chosen.settings.radio.connect_s) == (40, 4)
    with pytest.raises(InputError, match=r"\[upload\] conect: unknown key. Did you mean connect"):
        run("upload")


def test_outside_a_project_its_commands_say_how_to_get_one():
    for line in ("status", "merge x", "plan sensors.csv --on 2027-01-01"):
        with pytest.raises(InputError, match="dronetank init"):
            run(line)
    with pytest.raises(InputError, match="sensors' file"):
        run("plan")
