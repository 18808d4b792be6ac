"""`plan --params`: a plan keeps to the vehicle's limits where it can, and names the rest."""

from pathlib import Path

import numpy as np
import pytest
from pyproj import Geod

import dronetank
from dronetank.mission.errors import InputError
from dronetank.mission.items import Command
from support.invoke import run_command

pytestmark = pytest.mark.slow

CASES = Path(__file__).parents[1] / "data" / "checks"


def planned(folder, *flags):
    """Two sensors 570 m apart. Returns the plan and what was printed."""
    (folder / "site.csv").write_text("id,lat,lon\nAlder,-31.2,141.3\nBirch,-31.2,141.306\n")
    result = run_command("plan", folder / "site.csv", "-o", folder / "out", "--effort", 0, *flags)
    return dronetank.load_plan(folder / "out"), result.stdout


@pytest.mark.parametrize(
    ("name", "radius_m", "ceiling_m", "others"),
    [
        ("fence-limits", 150, 20, []),
        (
            "hazards",
            300,
            25,
            ["RTL_ALT_FINAL", "RTL_CLIMB_MIN", "BATT_CAPACITY", "BATT_LOW_MAH", "ANGLE_MAX", "OA_TYPE"],
        ),
    ],
)
def test_the_plan_is_inside_the_fence_and_the_rest_is_named(tmp_path, name, radius_m, ceiling_m, others):
    plan, said = planned(tmp_path, "--params", CASES / f"{name}.param")
    home, track = plan.sorties[0].home, plan.sorties[0].track
    ones = np.ones(len(track.lat))
    assert max(Geod(ellps="WGS84").inv(home.lon * ones, home.lat * ones, track.lon, track.lat)[2]) < radius_m - 2
    assert max(track.alt_m) <= ceiling_m - 2 + 0.01
    for parameter in ("FENCE_RADIUS", "FENCE_ALT_MAX", *others):
        assert parameter in said
        assert parameter in " ".join(plan.warnings)
    assert "breaching" not in said


def test_the_plan_lands_whatever_rtl_would_do(tmp_path):
    plan, _ = planned(tmp_path, "--params", CASES / "never-lands.param")
    assert plan.sorties[0].items[-1].command == Command.LAND
    assert dronetank.estimate(tmp_path / "out" / "mission.plan").complete


def test_a_fence_that_is_not_in_the_way_draws_no_warning(tmp_path):
    (file := tmp_path / "sound.param").write_text("WPNAV_SPEED,1000\nFENCE_ENABLE,1\nFENCE_RADIUS,900\nFS_OPTIONS,16\n")
    plan, _ = planned(tmp_path, "--params", file)
    assert (plan.warnings, "FS_OPTIONS" in plan.notes[0]) == ([], True)


def test_another_autopilots_file_is_refused(tmp_path):
    with pytest.raises(InputError, match="PX4"):
        planned(tmp_path, "--params", CASES / "other-autopilot.params")


def test_a_reserve_given_as_a_share_is_questioned(tmp_path):
    assert "Did you mean --reserve 25?" in planned(tmp_path, "--reserve", 0.25)[1]


def test_a_small_lean_is_named_until_the_top_airspeed_is_given(tmp_path):
    """A high waypoint speed makes the planner assume a faster drone, which is no measurement."""
    (file := tmp_path / "stiff.param").write_text("WPNAV_SPEED,1500\nANGLE_MAX,1500\n")
    assert "ANGLE_MAX is 1500" in planned(tmp_path, "--params", file)[1]
    assert "ANGLE_MAX" not in planned(tmp_path, "--params", file, "--top-airspeed", 8)[1]
