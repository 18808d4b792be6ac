"""The paper's model, from GeoJSON to plan, on twelve made-up sites with known answers."""

import json
from pathlib import Path

import numpy as np
import pytest

import dronetank
from dronetank import DroneTankError, InputError, Settings
from support.audit import audit

from sites import as_site, paper_site

CASES = Path(__file__).parents[2] / "data" / "paper-cases"
EXPECTED = json.loads((CASES / "expected.json").read_text())

pytestmark = pytest.mark.slow


def planned(name, method):
    flags = EXPECTED[name]["flags"]
    paper = {
        "budget": flags["budget"],
        "turn_cost": flags["turn-cost"],
        "speed_m_s": flags["speed"],
        "range_m": flags["range"],
    }
    return dronetank.plan(dronetank.read_site(CASES / name), Settings(model="paper", method=method, paper=paper))


def small(xy, method="joint", energy_j=0.25, **paper):
    site = as_site(np.array(xy, float), "site", energy_j=np.full(len(xy), energy_j))
    return dronetank.plan(site, Settings(model="paper", method=method, effort=0.1, paper=paper))


@pytest.mark.parametrize("method", ["uav-fp", "exhaustive"])
@pytest.mark.parametrize("name", EXPECTED)
def test_the_known_answers(name, method):
    plan, expected = planned(name, method), EXPECTED[name][method]
    assert [point.sensor for point in plan.sorties[0].waypoints] == expected["turning_points"]
    assert plan.data == pytest.approx(expected["data"], rel=1e-4)
    assert plan.data <= plan.bound
    if "energy" in expected:
        assert plan.sorties[0].energy == pytest.approx(expected["energy"], rel=1e-4)


def test_joint_beats_the_exhaustive_search(tmp_path):
    ratios = []
    for name, expected in EXPECTED.items():
        plan = planned(name, "joint")
        dronetank.export(plan, tmp_path)
        audit(tmp_path)
        ratios.append(plan.data / expected["exhaustive"]["data"])
    assert min(ratios) >= 1
    assert np.mean(ratios) >= 1.01


def test_a_long_route_is_improved_piece_by_piece(tmp_path):
    xy, energy_mj = paper_site(3, 200)
    site = as_site(xy, "long", energy_j=energy_mj / 1000)
    plan = dronetank.plan(site, Settings(model="paper", effort=0.3, paper={"budget": 3000}))
    dronetank.export(plan, tmp_path)
    audit(tmp_path)
    assert plan.data > 1.01 * plan.methods[0].data


@pytest.mark.parametrize("method", ["joint", "uav-fp", "exhaustive"])
@pytest.mark.parametrize("xy", [[(0, 0)], [(0, 0), (50, 0)], [(0, 0)] * 3, [(0, 0), (40, 0), (40, 0), (80, 9)]])
def test_few_and_coincident_sensors(xy, method, tmp_path):
    plan = small(xy, method)
    dronetank.export(plan, tmp_path)
    audit(tmp_path)
    assert [plan.sorties[0].waypoints[k].sensor for k in (0, -1)] == ["s1", f"s{len(xy)}"]


def test_one_sensor_gets_one_slot_from_right_above():
    assert small([(0, 0)]).data == pytest.approx(np.log2(1 + 250 / 25))


def test_what_cannot_work_is_explained():
    line = [(0, 0), (100, 0)]
    with pytest.raises(DroneTankError, match=r"needs --budget 120(\.01)?\.$"):
        small(line, budget=100)
    with pytest.raises(DroneTankError, match="No sensor is in range"):
        small(line, range_m=4)
    with pytest.raises(DroneTankError, match="has any energy"):
        small(line, energy_j=0)
    with pytest.raises(InputError, match="needs --model copter"):
        small(line, "hover")
