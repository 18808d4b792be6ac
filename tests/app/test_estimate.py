"""`dronetank estimate` gives no false all-clear. The durations are those of ArduCopter SITL."""

import json
import re
from pathlib import Path

import pytest

import dronetank
from dronetank.adapters.missions.waypoints_format import waypoints_text
from dronetank.adapters.store.parameters import read_parameters
from dronetank.estimating import estimate
from dronetank.mission.checks.parameters import relevant
from dronetank.mission.items import Frame, MissionItem, speed_item
from support.geofiles import INPUTS, write
from support.invoke import run_command
from support.planning import line, quick
from support.vehicles import ring_mission

CASES = Path(__file__).parents[1] / "data" / "checks"


def as_json(*words):
    return json.loads(run_command("estimate", *words, "--json").stdout)


@pytest.mark.parametrize(("name", "flown_s"), [("loop", 965), ("loiter-turns", 255), ("spline-holds", 170)])
def test_jumps_loiters_and_holds_count(name, flown_s):
    result = as_json(CASES / f"{name}.waypoints", "--battery-wh", 300)
    assert (result["duration_s"], result["warnings"]) == (pytest.approx(flown_s, rel=0.05), [])


@pytest.mark.parametrize("first", ["16\t0\t0\t0\t0", "82\t0\t0\t0\t0", "19\t5\t0\t0\t0"])
def test_a_mission_without_a_take_off_is_timed_like_one_with(tmp_path, first):
    """It starts with a waypoint, a spline or a loiter."""
    text = (INPUTS / "cases" / "no-takeoff.waypoints").read_text()
    head, home, *rows = text.replace("3\t16\t0\t0\t0\t0", f"3\t{first}", 1).splitlines()
    later = [f"{number}{row[1:]}" for number, row in enumerate(rows, 2)]
    takeoff = "1\t0\t3\t22\t0\t0\t0\t0\t0\t0\t30\t1"
    without = estimate(write(tmp_path, "a.waypoints", "\n".join([head, home, *rows])))
    usual = estimate(write(tmp_path, "b.waypoints", "\n".join([head, home, takeoff, *later])))
    assert (without.duration_s, without.energy_wh) == (usual.duration_s, usual.energy_wh)
    assert "will not start from the ground" in without.warnings[0]
    assert usual.warnings == []


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ((INPUTS / "cases" / "knob.param").read_text(), "TUNE is 10.* from 1 to 4 m/s.*Set TUNE to 0"),
        ("WP_SPD 10\nTUNE2 10\nTUNE2_MIN 500\nTUNE2_MAX 200\n", "from 2 to 5 m/s.*Set TUNE2 to 0"),
        ("WPNAV_SPEED,1000\nTUNE,10.000000\nTUNE_LOW,100\n", "Set TUNE to 0"),
        ("WPNAV_SPEED,1000\nTUNE,10\nTUNE_MIN,0\nTUNE_MAX,0\n", "^$"),
    ],
    ids=["4.6", "4.7", "3.6", "no range"],
)
def test_a_knob_that_sets_the_speed_is_named(tmp_path, text, warning):
    parameters = relevant(read_parameters(write(tmp_path, "v.param", text)))
    result = estimate(CASES / "spline-holds.waypoints", parameters=parameters)
    assert re.search(warning, " ".join(result.warnings))


def test_it_says_when_the_battery_runs_out():
    """50 Wh at 300 W last ten minutes."""
    flags = ("--battery-wh", 50, "--hover-power-w", 300)
    for name in ("loop", "loiter-forever"):
        result = as_json(CASES / f"{name}.waypoints", *flags)
        assert result["empty_after_s"] == pytest.approx(600, rel=0.1)
        assert any("THE BATTERY RUNS OUT" in warning for warning in result["warnings"])
    assert "Next:" not in run_command("estimate", CASES / "loop.waypoints", *flags).stdout


def test_a_mission_that_fits_only_in_still_air_is_named():
    flags = (CASES / "loop.waypoints", "--battery-wh", 115, "--reserve", 5)
    assert "4 m/s more wind" in as_json(*flags)["warnings"][0]
    assert as_json(*flags, "--wind-margin", 0)["warnings"] == []


def test_a_speed_beyond_the_drones_is_noted(tmp_path):
    home, takeoff, _, *rest = ring_mission()
    (file := tmp_path / "fast.waypoints").write_text(waypoints_text([home, takeoff, speed_item(15), *rest]))
    assert "asks for 15 m/s" in as_json(file)["notes"][0]
    assert as_json(file, "--top-airspeed", 17)["notes"] == []


def test_a_mission_that_never_ends_is_called_so():
    assert as_json(CASES / "loiter-forever.waypoints")["complete"] is False
    assert "never ends" in run_command("estimate", CASES / "loiter-forever.waypoints").stdout


def test_what_cannot_be_modelled_makes_the_figures_lower_limits(tmp_path):
    *items, last = ring_mission()
    script = MissionItem(42702, Frame.NO_PLACE)  # waits for a script
    (file := tmp_path / "script.waypoints").write_text(waypoints_text([*items, script, last]))
    assert run_command("estimate", file).stdout.count("at least") >= 2
    assert not estimate(file).complete
    file.write_text(waypoints_text([*items, last]))
    assert "at least" not in run_command("estimate", file).stdout
    assert estimate(file).complete


@pytest.mark.parametrize(
    ("name", "phrase"), [("below-ground.waypoints", "554 m below home"), ("home-height-null.plan", "no height")]
)
def test_impossible_heights_are_questioned(name, phrase):
    assert phrase in " ".join(as_json(CASES / name)["warnings"])


def test_a_gap_in_the_numbering_is_closed_with_a_note():
    assert "line 4: item 3 stands where item 2 should, so" in estimate(CASES / "numbering-gap.waypoints").notes[0]


def test_the_vehicles_parameters_are_checked():
    result = as_json(CASES / "spline-holds.waypoints", "--params", CASES / "never-lands.param")
    assert result["complete"] is False
    assert any(warning.startswith("RTL_ALT_FINAL is 1000") for warning in result["warnings"])


@pytest.mark.slow
def test_the_plan_beside_a_mission_sets_the_drone_and_flags_go_on_top(tmp_path):
    plan = quick(line(3, 400), effort=0, drone={"battery_wh": 50, "hover_power_w": 250}, flight={"wind_m_s": 2})
    dronetank.export(plan, tmp_path)
    planned = plan.sorties[0]
    for name in ("mission.plan", "mission.waypoints"):
        result = estimate(tmp_path / name)
        assert (result.duration_s, result.energy_wh) == pytest.approx((planned.duration_s, planned.energy))
        assert (result.warnings, result.notes) == ([], [])
    assert "of a 50 Wh battery" in run_command("estimate", tmp_path / "mission.plan").stdout
    assert as_json(tmp_path / "mission.plan", "--hover-power-w", 500)["energy_wh"] == pytest.approx(2 * planned.energy)
    assert "spends the 95 % reserve" in as_json(tmp_path / "mission.plan", "--reserve", 95)["warnings"][0]

    (tmp_path / "plan.json").write_text('{"rooms": 3}')
    assert "plan.json beside the mission was not used" in estimate(tmp_path / "mission.plan").warnings[0]
