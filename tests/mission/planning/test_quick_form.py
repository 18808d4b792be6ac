"""The search's quick form, against the full model, the quick model and brute force."""

from itertools import permutations

import numpy as np
import pytest
import shapely
from quick_form import errors

from dronetank import Settings
from dronetank.mission.contact.forecast import expected
from dronetank.mission.planning.copter.day import CopterPlanner
from dronetank.mission.planning.copter.sortie import SortiePlanner
from dronetank.mission.planning.job import Job
from dronetank.mission.planning.predicted import PredictedFlight, mission_items
from dronetank.sitl.trials import fly_draws
from dronetank.solver.search.copter.anneal import COST_J, EXPECTED, Climate, Desk, anneal
from dronetank.solver.search.copter.chains import score
from dronetank.solver.search.copter.moves import DRAWS, LEAST_HOLD_S
from dronetank.solver.search.copter.space import route_for
from support.planning import FRAME, HOME, line, quick, site_at, tidy

pytestmark = pytest.mark.slow

FREE = {"altitude_m": 50, "lowest_altitude_m": 15}


def planner_for(site, **settings):
    day = CopterPlanner(Job(site, Settings(**settings), [HOME]))
    return SortiePlanner(day.areas[0], day.table.full, day.radio, None)


def waypoints(problem, *rows):
    speed_m_s = problem.costs.speed_m_s
    return np.array([(x, y, 0, hold_s, speed_m_s) for x, y, hold_s in [(0, 0, 0), *rows, (0, 0, 0)]], float)


@pytest.mark.parametrize("settings", [{}, {"flight": FREE | {"wind_m_s": 3}}, {"radio": {"wake_s": 60}}])
def test_many_local_steps_add_up_to_the_whole_route(settings):
    problem = planner_for(line(data_mb=60, height_m=[0, 25] * 4), **settings).problem
    start = waypoints(problem, *[(40 * k, 10 * (k % 2), 4 * (k % 3)) for k in range(1, 20)])
    desk = Desk.holding(start, 1.0, problem)
    draws = np.random.default_rng(0).random((100, DRAWS + 1))  # too few for a new round of bids
    rows = anneal(desk, len(start), problem, Climate(1e6, 1e-5, 0.0, 1e9, 0.0), draws)[0]
    assert not np.array_equal(desk.path[:rows], start)
    afresh = Desk.holding(desk.path[:rows], 1.0, problem)
    anneal(afresh, rows, problem, Climate(0.0, 0.0, 0.0, 0.0, np.inf), draws[:1])
    assert desk.stock[[EXPECTED, COST_J]] == pytest.approx(afresh.stock[[EXPECTED, COST_J]], rel=1e-6)
    assert desk.ledger.now == pytest.approx(afresh.ledger.now, rel=1e-6, abs=1e-3)


@pytest.mark.parametrize("seed", range(6))
def test_its_energy_is_within_three_percent_of_the_full_models(seed):
    rng = np.random.default_rng(seed)
    flight = {"wind_m_s": [0, 3][seed % 2], "wind_from_deg": 50 * seed}
    planner = planner_for(line(), flight=flight)
    problem = planner.problem
    places = np.cumsum(rng.uniform(-1, 1, (10, 2)) * rng.choice([40, 300], (10, 1)), axis=0)
    route = waypoints(problem, *np.column_stack([places, rng.choice([0, 0, 9], 10)]))
    flown = route_for(route, problem.space, problem.costs.winds[0])
    full = PredictedFlight(planner.area, mission_items(flown, planner.area.frame, 0.0))
    assert score(route, problem).told_j == pytest.approx(3600 * full.prediction.energy_wh, rel=0.03)


def test_it_knows_the_wind_margin():
    planner = planner_for(site_at([(2300, 0)]))
    problem = planner.problem
    route = waypoints(problem, (2300, 0, 5))
    flown = route_for(route, problem.space, problem.costs.winds[0])
    full = PredictedFlight(planner.area, mission_items(flown, planner.area.frame, 0.0))
    quickly = score(route, problem)
    assert quickly.cost_j > 1.03 * quickly.told_j
    assert quickly.cost_j - problem.budget_j == pytest.approx(full.excess_j, abs=0.03 * problem.budget_j)


@pytest.mark.parametrize("battery_wh", [40, 100])
def test_its_bytes_are_within_a_tenth_of_the_quick_models(battery_wh):
    site = line(12, 900, data_mb=40)
    plan = quick(site, drone={"battery_wh": battery_wh})
    assert abs(errors(site, plan)[0]) < 0.1


@pytest.mark.parametrize("seed", range(3))
def test_the_search_wins_as_much_as_the_best_tour_through_the_centres(seed):
    """Tiny files, and a battery for about 2 km."""
    rng = np.random.default_rng(seed)
    xy = rng.uniform(-700, 700, (6, 2))
    prizes = rng.integers(1, 10, 6).astype(float)
    plan = quick(site_at(xy, data_mb=0.01, priority=prizes), effort=0.5, **tidy(drone={"battery_wh": 40}))
    flown = shapely.LineString([(0, 0), *(FRAME.to_xy(w.lat, w.lon) for w in plan.sorties[0].waypoints)])
    tours = [list(tour) for count in range(1, 7) for tour in permutations(range(6), count)]
    best = max(prizes[t].sum() for t in tours if shapely.LineString([(0, 0), *xy[t], (0, 0)]).length <= 2000)
    won = prizes[shapely.distance(flown, shapely.points(xy)) <= 165].sum()
    assert won >= plan.weighted / 1e4 - 1e-6 >= best - 1e-5


def test_spare_battery_becomes_holds_that_bring_the_data_home(tmp_path):
    site = line(8, 800, data_mb=25.0)
    trusting = quick(site, radio={"spread_db": 0.0})
    plan = quick(site, tmp_path)
    assert min(w.hold_s for w in plan.sorties[0].waypoints if w.hold_s) >= LEAST_HOLD_S
    trusting = trusting.model_copy(update={"settings": plan.settings})
    emptied = [fly_draws(flown, steer=False).emptied.mean() for flown in (trusting, plan)]
    assert emptied[0] < 0.9 < 0.96 < emptied[1]


def test_a_huge_battery_is_not_spent_on_holds_that_buy_nothing():
    plan = quick(line(3, 300, data_mb=5.0), drone={"battery_wh": 2000})
    assert sum(w.hold_s for w in plan.sorties[0].waypoints) < 90
    assert expected(plan, 20)[True][1].mean() > 0.95
