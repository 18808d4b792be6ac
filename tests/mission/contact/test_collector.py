"""The live decisions, flown against a vehicle and sensors that they know nothing of."""

import numpy as np
import pytest

from dronetank.mission.contact.collector import Collector, Moment
from dronetank.mission.errors import InputError
from dronetank.mission.flight import Fix
from dronetank.sitl.trials import fly_draws
from support.contacts import fly, stopping_plan
from support.planning import line, quick

pytestmark = pytest.mark.slow

ENDLESS = 1e15


def emptied(flown):
    return {sensor for sensor, data in flown.got.items() if data >= flown.sizes[sensor] - 1}


def test_the_live_program_and_the_quick_model_agree_on_the_same_draws():
    plan = stopping_plan(battery_wh=30.0, data_mb=80.0)
    flights = [fly(plan, draw=draw) for draw in range(3)]
    model = fly_draws(plan, draws=3, lists_sizes=False)
    assert model.data.sum() < 0.97 * model.held.sum()  # or any two that fetch everything would agree
    assert sum(sum(f.got.values()) for f in flights) == pytest.approx(model.data.sum(), rel=0.04)
    assert [f.spent_wh for f in flights] == pytest.approx(model.energy_wh, rel=0.07)  # the guard doubts the pack


def test_without_steering_it_orders_no_hold():
    flown = fly(stopping_plan(), steer=False)
    assert {orders.awaited for _, orders in flown.orders} == {None}
    assert max(len(orders.fetch) for _, orders in flown.orders) <= 4
    assert len(emptied(flown)) >= 3


def test_it_waits_for_a_file_that_is_three_times_as_large_as_told():
    plan = stopping_plan()
    flown = fly(plan, sizes={"s4": 60e6})
    assert len(emptied(flown)) == 4
    assert flown.held_s > fly(plan).held_s + 10


def test_it_does_not_wait_long_for_a_dead_sensor():
    alive, dead = fly(stopping_plan()), fly(stopping_plan(), dead={"s4"})
    assert emptied(dead) == {"s1", "s2", "s3"}
    assert dead.held_s < alive.held_s + 15
    found = dead.collector.findings("s4")
    assert (found["silent"], found["link_gain_db"], dead.collector.findings("s1")["silent"]) == (True, None, False)


@pytest.mark.parametrize("drain", [1.0, 1.25])
def test_a_link_that_never_ends_leaves_the_reserve(drain):
    plan = stopping_plan()
    flown, usable_wh = fly(plan, sizes={"s4": ENDLESS}, drain=drain), plan.settings.drone.usable_wh
    assert 0.9 * usable_wh < flown.spent_wh <= usable_wh
    assert 0 < flown.worst_wh <= usable_wh
    assert emptied(flown) == {"s1", "s2", "s3"}


def test_endless_sensors_that_send_in_bursts_each_get_a_turn_and_the_battery_is_used():
    plan = stopping_plan(battery_wh=60.0, data_mb=40.0, spread_db=0.0)
    flown = fly(plan, sizes={sensor.id: ENDLESS for sensor in plan.sensors}, lists=True, jitter=0.9)
    assert min(flown.got.values()) > 20e6
    assert flown.spent_wh > 0.9 * plan.settings.drone.usable_wh


def test_it_learns_to_wait_for_a_command_that_is_slow_to_start():
    plan = quick(line(10, 200, data_mb=5.0, energy_j=1000.0), method="hover", drone={"battery_wh": 80})
    assert len(emptied(fly(plan, lag_s=8.0))) >= 9


def test_sensors_are_woken_once_and_not_called_before_they_are_awake():
    flown = fly(stopping_plan(wake_s=40.0))
    woken = [(sensor, t_s) for t_s, orders in flown.orders for sensor in orders.wake]
    assert sorted(sensor for sensor, _ in woken) == ["s1", "s2", "s3", "s4"]
    for sensor, woken_s in woken:
        assert min(t_s for t_s, orders in flown.orders if sensor in orders.fetch) >= woken_s + 40
    assert len(emptied(flown)) == 4


def test_duty_cycled_sensors_send_in_each_others_silence():
    flown = fly(stopping_plan(data_mb=0.001, preset="lora"))
    assert max(len(orders.fetch) for _, orders in flown.orders) == 4
    assert len(emptied(flown)) == 4


def test_one_command_at_a_time_and_none_for_what_is_on_disk():
    flown = fly(stopping_plan(), at_once=1, emptied={"s2"})
    assert max(len(orders.fetch) for _, orders in flown.orders) == 1
    assert emptied(flown) == {"s1", "s3", "s4"}


def test_a_sensor_that_is_short_of_energy_is_not_drained():
    flown = fly(stopping_plan(data_mb=500.0, energy_j=6.0))  # 10 s at 600 mW
    assert max(flown.got.values()) <= 9 * 2.5e6  # 2 s go on connecting, and it decides once a second
    assert sum(flown.got.values()) > 40e6
    assert len(flown.collector.out_of_energy()) >= 3


def test_a_command_that_fails_at_once_is_not_restarted_at_every_fix():
    plan = stopping_plan()
    collector, sensor, running, starts = Collector(plan), plan.sensors[0], frozenset(), 0
    for t_s in np.arange(0, 10, 0.1):
        moment = Moment(Fix(t_s, sensor.lat, sensor.lon, 30.0, 0, False), 0.0, False, 0.0)
        running = collector.step(moment, {}, dict.fromkeys(running, 7)).fetch
        starts += sensor.id in running
    assert 2 <= starts <= 10


def test_the_papers_model_is_refused():
    with pytest.raises(InputError, match="--model copter"):
        Collector(stopping_plan().model_copy(update={"model": "paper"}))
