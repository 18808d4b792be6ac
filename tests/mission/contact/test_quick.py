"""The quick model: what its flights learn, and the forecast that it gives."""

from dataclasses import replace

import numpy as np
import pytest

from dronetank.mission.contact.briefing import Briefings
from dronetank.mission.contact.forecast import assumptions, forecast
from dronetank.mission.known import after_flight
from dronetank.sitl.trials import fly_draws, fly_once
from dronetank.sitl.worlds import ROUGH, UNTOLD_WORLDS, world_of
from support.contacts import stopping_plan
from support.planning import line, quick

pytestmark = pytest.mark.slow

SITE = line(10, 900, data_mb=30.0)


def hovering(site, **settings):
    return quick(site, **{"method": "hover", "drone": {"battery_wh": 120}} | settings)


@pytest.fixture(scope="module")
def plan():
    return hovering(SITE)


def known_after(plan, name, draw=0):
    briefing = Briefings(plan)[1]
    world = world_of(plan, briefing.sensors, 5, [draw], UNTOLD_WORLDS.get(name, ROUGH))
    return after_flight(SITE, fly_once(plan, briefing, world)), world


def test_the_mission_alone_costs_what_was_predicted_and_steering_keeps_to_the_battery():
    plan = stopping_plan(battery_wh=30.0, data_mb=80.0)
    assert fly_draws(plan, draws=3, steer=False).energy_wh == pytest.approx(plan.sorties[0].energy, rel=1e-4)
    assert fly_draws(plan, draws=10).energy_wh.max() <= plan.settings.drone.usable_wh


def test_the_gains_that_are_learnt_follow_the_true_ones(plan):
    errors_db = fly_draws(plan, seed=3).beliefs.gain_db - world_of(plan, plan.sensors, 3, range(20)).gain_db
    assert abs(errors_db.mean()) < 1.0
    assert errors_db.std() < 3.0  # knowing nothing, it would be 4


@pytest.mark.parametrize(
    ("name", "field", "truth", "within"),
    [
        ("weak", "gain_db", -12, 4),
        ("slow-5", "ceiling_kbps", 4000, 200),
        ("join-15", "connect_s", 15, 1.5),
        ("full", "size_factor", 2.5, 0.3),
        ("uneven", "size_spread", 1, 0.3),
        ("dead", "silent_share", 0.2, 0.1),
    ],
)
def test_one_flight_shows_what_nobody_told(plan, name, field, truth, within):
    found = [getattr(known_after(plan, name, draw)[0].radio, field) for draw in range(5)]
    assert np.mean(found) == pytest.approx(truth, abs=within)


def test_a_flight_in_the_rough_world_finds_nothing_amiss(plan):
    radio = known_after(plan, "rough")[0].radio
    assert (radio.flights, radio.ceiling_kbps, radio.connect_s, radio.size_factor) == (1, None, None, 1)


@pytest.mark.parametrize("name", UNTOLD_WORLDS)
@pytest.mark.parametrize("lists_sizes", [True, False])
def test_steering_gains_in_every_untold_world(plan, name, lists_sizes):
    alone, steered = (fly_draws(plan, 1, 2, 8, steer, UNTOLD_WORLDS[name], lists_sizes) for steer in (False, True))
    assert steered.data.sum() >= 0.995 * alone.data.sum()


def test_the_next_forecast_takes_in_a_ceiling(plan):
    small = {"drone": {"battery_wh": 60}}
    told = hovering(SITE, **small)
    taught = hovering(replace(SITE, radio=known_after(plan, "slow-5")[0].radio), **small)
    flown = fly_draws(taught, untold=UNTOLD_WORLDS["slow-5"]).data.sum(axis=1).mean()
    assert forecast(taught).steered.data.mean == pytest.approx(flown, rel=0.1)
    assert forecast(told).steered.data.mean > 1.5 * flown
    assert any("4,000 kbit/s" in phrase for phrase in assumptions(taught))


def test_a_sensor_that_was_silent_twice_gets_a_brief_try():
    def held_wh(silent_flights):
        site = line(1, 200, data_mb=30.0)
        plan = hovering(replace(site, sensors=(replace(site.sensors[0], silent_flights=silent_flights),)))
        dead = fly_draws(plan, draws=1, untold=replace(ROUGH, dead_share=1.0))
        assert fly_draws(plan, draws=5).emptied.sum() >= 4  # if it has come back, it is served
        return dead.energy_wh[0] - Briefings(plan)[1].path.spent_wh[-1]

    assert held_wh(2) < 0.6  # 6 s
    assert held_wh(2) <= held_wh(0)


def test_the_range_holds_about_eight_in_ten_other_draws():
    plan = stopping_plan(battery_wh=30.0, data_mb=80.0)
    expected, data = forecast(plan).steered.data, fly_draws(plan, seed=1, draws=300).data.sum(axis=1)
    assert 0.65 < np.mean((expected.low <= data) & (data <= expected.high)) < 0.92
    assert data.mean() == pytest.approx(expected.mean, rel=0.05)


def test_no_forecast_exceeds_what_the_sensors_are_said_to_hold(plan):
    expected = forecast(plan).steered
    assert 0.95 * plan.waiting < expected.data.mean <= expected.data.high <= plan.waiting
    assert expected.emptied.high <= 10


def test_the_forecast_charges_a_sensor_for_connecting_as_the_schedule_does():
    """6 J last 10 s at full power, and connecting takes 4 of them."""
    free, dear = (
        stopping_plan(data_mb=500.0, energy_j=6.0, connect_s=seconds, spread_db=0.5, min_power_dbm=13.0)
        for seconds in (0.0, 4.0)
    )
    assert dear.data < 0.65 * free.data
    times = forecast(dear).alone.data.mean / forecast(free).alone.data.mean
    assert times == pytest.approx(dear.data / free.data, abs=0.1)


def test_two_drones_on_one_channel_share_its_rate():
    plan = stopping_plan(battery_wh=30.0, data_mb=2000.0)
    twins = [plan.sorties[0].model_copy(update={"together_with": [other]}) for other in (2, 1)]
    in_turn, at_once = (plan.model_copy(update={"sorties": sorties}) for sorties in (plan.sorties * 2, twins))
    assert forecast(at_once).alone.data.mean == pytest.approx(forecast(in_turn).alone.data.mean / 2, rel=0.1)


def test_a_radio_without_spread_has_no_forecast():
    plan = stopping_plan(spread_db=0.0)
    assert (forecast(plan), assumptions(plan)) == (None, [])


def test_a_sensor_that_is_short_of_energy_spends_it_even_if_its_best_place_is_in_a_fade():
    site = line(6, 900, data_mb=200, energy_j=10)
    flights = fly_draws(hovering(site), draws=20)
    assert flights.beliefs.energy_mj.clip(0).mean() < 0.008 * 10_000


def test_a_few_large_files_each_get_a_stop_near_enough_to_be_emptied():
    plan = quick(line(8, 800, data_mb=80), effort=0.5, drone={"battery_wh": 120})
    assert fly_draws(plan, draws=60).emptied.mean() > 0.982


def test_a_hold_lasts_until_a_slow_sensor_has_had_time_to_join():
    sparse = hovering(line(8, 2000, data_mb=10), drone={"battery_wh": 160})
    slow = fly_draws(sparse, 1, 2, 40, True, UNTOLD_WORLDS["join-15"])
    assert slow.emptied.mean() > 0.955
