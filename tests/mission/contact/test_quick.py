"""The quick model, and the forecast that it gives."""

import numpy as np
import pytest

import dronetank
from dronetank.mission.contact import forecast as forecasting
from dronetank.mission.contact.beliefs import News
from dronetank.mission.contact.decisions import Decider
from dronetank.mission.contact.forecast import forecast
from dronetank.mission.contact.outlook import outlook_of
from dronetank.mission.contact.quick import fly, fly_draws
from dronetank.mission.contact.world import draws_of
from support.contacts import stopping_plan
from support.planning import line, quick


def test_the_mission_alone_costs_what_was_predicted_and_steering_keeps_to_the_battery():
    plan = stopping_plan(battery_wh=30.0, data_mb=80.0)
    assert fly_draws(plan, draws=3, steer=False).energy_wh == pytest.approx(plan.sorties[0].energy, rel=1e-4)
    assert fly_draws(plan, draws=10).energy_wh.max() <= plan.settings.drone.usable_wh


def test_the_gains_that_are_learnt_follow_the_true_ones(monkeypatch):
    plan, deciders, step = stopping_plan(data_mb=60.0), set(), Decider.step

    def watched(self, step_s, where, news: News):
        deciders.add(self)
        step(self, step_s, where, news)

    monkeypatch.setattr(Decider, "step", watched)
    world = draws_of(plan.sensors, 6.0, 3, np.arange(50), known=False)
    fly(outlook_of(plan, 1)[0], world, np.ones(50, bool), np.zeros_like(world.sizes))
    errors_db = deciders.pop().beliefs.gain_db - world.gain_db
    assert abs(errors_db.mean()) < 1.0
    assert errors_db.std() < 3.0  # knowing nothing, it would be 4


def test_the_range_holds_about_eight_in_ten_other_draws():
    plan = stopping_plan(battery_wh=30.0, data_mb=80.0)
    expected, data = forecast(plan).steered.data, fly_draws(plan, seed=1, draws=300).data.sum(axis=1)
    assert 0.65 < np.mean((expected.low <= data) & (data <= expected.high)) < 0.92
    assert data.mean() == pytest.approx(expected.mean, rel=0.04)


def test_a_few_sorties_stand_for_many(monkeypatch):
    site = line(12, 300, data_mb=70.0, energy_j=1000.0)
    plan = quick(site, method="hover", sorties="auto", drone={"battery_wh": 26.0})
    assert len(plan.sorties) > 3
    whole = forecast(plan)
    monkeypatch.setattr(forecasting, "_MOST_FLOWN_S", 1.0)
    assert forecast(plan).alone.data.mean == pytest.approx(whole.alone.data.mean, rel=0.1)
    assert whole.alone.emptied.high <= 12


def test_steering_loses_nothing_when_the_stored_holds_fill_each_battery():
    """No hold can then grow, so data must not be left for one."""
    settings = dronetank.Settings(drone={"battery_wh": 50, "hover_time_min": 9}, sorties="auto", effort=0)
    expected = dronetank.plan(dronetank.read_site(dronetank.example("river")), settings).forecast
    assert expected.steered.data.mean >= expected.alone.data.mean


def test_a_radio_without_spread_has_no_forecast():
    assert forecast(stopping_plan(spread_db=0.0)) is None
