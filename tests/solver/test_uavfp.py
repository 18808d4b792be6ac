"""UAV-FP and the exhaustive search against enumeration and HiGHS."""

import itertools
import math

import numpy as np
import pytest

from dronetank.solver import BudgetTooSmallError, exhaustive, paper_positions, sen_ts, uav_fp, uavfp

from peers import highs_uav_fp, leg_errors
from sites import paper_site


def cost(xy, points, turn_cost=20):
    return sum(turn_cost + math.dist(xy[i], xy[j]) for i, j in itertools.pairwise(points))


def all_routes(xy, budget, turn_cost=20):
    last = len(xy) - 1
    routes = ((0, *inner, last) for size in range(last) for inner in itertools.combinations(range(1, last), size))
    return [route for route in routes if cost(xy, route, turn_cost) <= budget]


@pytest.mark.parametrize("seed", range(80))
def test_no_route_has_less_error(seed):
    rng = np.random.default_rng(seed)
    count, turn_cost = rng.integers(2, 12), rng.choice([0, 5, 20])
    steps = rng.normal(6, 12, (count, 2)) * (rng.random((count, 1)) > 0.15)  # some coincide, some double back
    xy, energy_mj = np.cumsum(steps, axis=0), rng.uniform(0, 500, count) * (rng.random(count) > 0.15)
    budget = cost(xy, (0, count - 1), turn_cost) + rng.uniform(0, 150)
    errors, found = leg_errors(xy, energy_mj), uav_fp(xy, energy_mj, budget, turn_cost)
    totals = {
        route: sum(errors.get(leg, math.inf) for leg in itertools.pairwise(route))
        for route in all_routes(xy, budget, turn_cost)
    }
    assert found.energy == pytest.approx(cost(xy, found.turning_points, turn_cost))
    if math.isinf(min(totals.values())):
        assert found.turning_points == [0, count - 1]
    else:
        assert found.error == pytest.approx(min(totals.values()))
        assert found.error == pytest.approx(totals[tuple(found.turning_points)])


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.slow
def test_highs_agrees_on_larger_sites(seed):
    xy, energy_mj = paper_site(seed, 60)
    assert uav_fp(xy, energy_mj, 850).error == pytest.approx(highs_uav_fp(xy, leg_errors(xy, energy_mj), 850))


def test_beyond_the_exact_size_the_gap_holds(monkeypatch):
    xy, energy_mj = paper_site(1, 500)
    quick = uav_fp(xy, energy_mj, 7000)
    monkeypatch.setattr(uavfp, "EXACT_UP_TO", 500)
    assert quick.energy <= 7000
    assert 1 - 1e-12 <= quick.error / uav_fp(xy, energy_mj, 7000).error < 1.001


@pytest.mark.parametrize("seed", range(5))
def test_exhaustive_tries_everything(seed):
    xy, energy_mj = paper_site(seed, 9)
    ground = np.column_stack([xy, np.zeros(9)])
    best = max(sen_ts(paper_positions(xy[list(r)]), ground, energy_mj).data.sum() for r in all_routes(xy, 310))
    assert exhaustive(xy, energy_mj, 310).data == pytest.approx(best)


@pytest.mark.parametrize("solver", [uav_fp, exhaustive])
def test_one_sensor_needs_no_budget_and_two_say_what_they_need(solver):
    assert solver([(3, 4)], [100], 0).turning_points == [0]
    with pytest.raises(BudgetTooSmallError) as caught:
        solver([(0, 0), (30, 40)], [100, 100], 69.9)
    assert caught.value.needed == 70


@pytest.mark.parametrize(("count", "least_turns"), [(50, 6), (2000, 180)])
def test_on_a_straight_line_all_routes_tie_and_the_budget_is_filled(count, least_turns):
    xy = np.arange(count)[:, None] * np.array([6.0, 8.0])
    found = uav_fp(xy, np.full(count, 250), 12 * count + 5)
    assert found.energy <= 12 * count + 5
    assert len(found.turning_points) >= least_turns
