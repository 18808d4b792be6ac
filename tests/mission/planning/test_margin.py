"""Plans for a radio with spread, judged in draws of the rough world that the planner has not seen."""

import numpy as np
import pytest

from dronetank.mission.planning.copter.margin_holds import LEAST_HOLD_S
from dronetank.sitl.trials import fly_draws
from support.planning import line, quick, site_at

RADIO = {"connect_s": 2.0, "spread_db": 6.0}


def shares(plan, steer):
    """Of the bytes and of the sensors, at 6 dB whatever the plan was told."""
    radio = plan.settings.radio.model_copy(update=RADIO)
    flights = fly_draws(
        plan.model_copy(update={"settings": plan.settings.model_copy(update={"radio": radio})}), steer=steer
    )
    return flights.data.sum() / flights.held.sum(), flights.emptied.mean()


def holds_s(plan):
    return [waypoint.hold_s for sortie in plan.sorties for waypoint in sortie.waypoints if waypoint.hold_s]


def test_spare_battery_becomes_holds_that_bring_the_data_home(tmp_path):
    site, drone = line(8, 800, data_mb=25.0, energy_j=1000.0), {"battery_wh": 80}
    trusting = quick(site, radio=RADIO | {"spread_db": 0.0}, drone=drone)
    plan = quick(site, tmp_path, radio=RADIO, drone=drone)
    assert trusting.sorties[0].energy < plan.sorties[0].energy <= plan.settings.drone.usable_wh
    assert min(holds_s(plan)) >= LEAST_HOLD_S
    assert shares(trusting, steer=False)[1] < 0.9 < shares(plan, steer=False)[1]
    assert np.all(np.greater(shares(plan, steer=True), (0.985, 0.96)))


def test_a_huge_battery_is_not_spent_on_holds_that_buy_nothing():
    plan = quick(line(3, 300, data_mb=5.0, energy_j=1000.0), radio=RADIO, drone={"battery_wh": 2000})
    assert sum(holds_s(plan)) < 60


@pytest.mark.parametrize("seed", range(3))
def test_a_scarce_battery_is_kept_to_and_no_baseline_does_better(seed, tmp_path):
    rng = np.random.default_rng(seed)
    site = site_at(rng.uniform(-300, 300, (8, 2)), data_mb=rng.uniform(5, 90, 8), priority=rng.choice([1.0, 3.0], 8))
    plan = quick(site, tmp_path, radio=RADIO, drone={"battery_wh": rng.uniform(25, 45)}, flight={"max_items": 12})
    assert plan.sorties[0].energy <= plan.settings.drone.usable_wh
    assert len(plan.sorties[0].items) <= 12
    assert plan.weighted >= max(result.weighted for result in plan.methods) * (1 - 1e-6)


def test_sorties_that_are_to_fetch_everything_leave_room_and_schedule_only_what_is_there(tmp_path):
    site = line(10, 400, data_mb=45.0, energy_j=1000.0)
    plan = quick(site, tmp_path, radio=RADIO, sorties="auto", forecast=True, drone={"battery_wh": 35})
    assert len(plan.sorties) > 1
    assert plan.data == pytest.approx(450e6)
    assert plan.forecast.alone.emptied.mean > 9


def test_as_many_batteries_as_auto_flies_are_used_as_well():
    site, given = line(10, 400, data_mb=45.0, energy_j=1000.0), {"radio": RADIO, "drone": {"battery_wh": 35}}
    auto = quick(site, sorties="auto", forecast=True, **given)
    counted = quick(site, sorties=len(auto.sorties), forecast=True, **given)
    assert counted.forecast.steered.data.mean >= 0.98 * auto.forecast.steered.data.mean
