"""The power curve does what its keys say."""

import numpy as np
import pytest

from dronetank.mission.physics import power
from dronetank.mission.physics.airspeed import with_speed_as_evidence
from dronetank.mission.settings import Drone, Settings
from support.audit import level_power_w

SPEEDS = np.linspace(0, 50, 501)


def test_a_saving_of_17_is_the_published_curve_to_the_last_bit():
    """Plans of version 1 were made with it."""
    drone = Drone(hover_power_w=217.3, cruise_saving_percent=17)
    assert power.curve_w(drone) == tuple(term * 217.3 / 390.95 for term in (390.95, -13.196, 0.0391, 0.07))
    assert power.climb_w_per_m_s(drone) == 0.1 * 217.3


@pytest.mark.parametrize("saving", [0, 5, 17, 30])
def test_the_least_power_lies_the_saving_below_hover(saving):
    watts = power.level_w(Drone(hover_power_w=100, cruise_saving_percent=saving), SPEEDS)
    assert watts[0] == pytest.approx(100)
    assert watts.min() == pytest.approx(100 - saving, abs=0.5)


def test_less_saving_never_costs_less_at_any_speed():
    curves = [power.level_w(Drone(cruise_saving_percent=saving), SPEEDS) for saving in range(40, -31, -5)]
    assert np.min(curves) > 0
    assert np.diff(curves, axis=0).min() >= -1e-9


def test_no_saving_is_counted_on_above_the_fastest_speed_flown():
    drone = Drone(hover_power_w=100, cruise_saving_percent=17, fastest_flown_m_s=6)
    assert power.level_w(drone, 6) < 85
    assert power.level_w(drone, SPEEDS[SPEEDS >= 7]).min() >= 100 - 1e-9


def test_the_curve_is_the_documented_formula():
    random = np.random.default_rng(1)
    for _ in range(50):
        shape = {"cruise_airspeed_m_s": random.uniform(3, 15), "fast_extra_percent": random.uniform(10, 60)}
        shape["fastest_flown_m_s"] = random.uniform(0, 20)
        given = {key: value for key, value in shape.items() if random.random() < 0.6}
        drone = Drone(hover_time_min=20, cruise_saving_percent=random.uniform(-10, 30), **given)
        assert power.level_w(drone, SPEEDS) == pytest.approx(level_power_w(drone.model_dump(), SPEEDS), rel=3e-3)


def test_a_curve_that_falls_for_ever_is_refused():
    with pytest.raises(ValueError, match="raise fast_extra_percent to 10"):
        Drone(cruise_saving_percent=-10, fast_extra_percent=0)


@pytest.mark.parametrize(
    ("given", "top_m_s", "said"),
    [
        ({}, 10.6, None),
        ({"flight": {"speed_m_s": 8}, "navigation": {"speed_m_s": 15}}, 10.6, None),
        ({"flight": {"speed_m_s": 15}}, 16.7, "taken to reach 16.7 m/s"),
        ({"navigation": {"speed_m_s": 12}}, 13.4, "vehicle's waypoint speed of 12 m/s"),
        ({"navigation": {"speed_m_s": 10}}, 10.6, "keeps to 9.5 m/s"),
        ({"flight": {"speed_m_s": 15}, "drone": {"top_airspeed_m_s": 12}}, 12, "keeps to 10.8 m/s"),
        ({"flight": {"speed_m_s": 50}}, 50, "taken to reach 50 m/s"),
        ({"flight": {"speed_m_s": 15}, "model": "paper"}, 10.6, None),
    ],
)
def test_a_speed_is_evidence_unless_the_top_airspeed_was_given(given, top_m_s, said):
    settings, sentence = with_speed_as_evidence(Settings(**given))
    assert settings.drone.top_airspeed_m_s == top_m_s
    assert sentence is None if said is None else said in sentence
