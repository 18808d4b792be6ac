"""The worst wind within a margin, against flying every direction."""

import math

import numpy as np
import pytest

from dronetank.mission.physics.predict import predict
from dronetank.mission.physics.wind import allowed_wh, greatest_margin_m_s, worst_wind
from dronetank.mission.settings import Drone, Navigation

from random_missions import random_mission

NAVIGATION = Navigation()


def case(seed):
    """A mission that fills its battery in the told wind."""
    rng = np.random.default_rng([4, seed])
    items, told = random_mission(seed, legs=8), (float(rng.choice([0, 2, 4])), rng.uniform(0, 360))
    drone = Drone(cruise_saving_percent=rng.choice([0, 17]))
    return items, drone.model_copy(update={"battery_wh": predict(items, None, drone, told).energy_wh / 0.75}), told


def swept_wh(items, drone, told, margin_m_s):
    """Winds add as vectors; here as complex numbers."""
    untold = np.outer([margin_m_s / 2, margin_m_s], np.exp(1j * np.radians(np.arange(7, 360, 20))))
    winds = told[0] * np.exp(1j * math.radians(told[1])) + untold.ravel()
    return max(predict(items, NAVIGATION, drone, (abs(w), np.degrees(np.angle(w)))).energy_wh for w in winds)


@pytest.mark.parametrize("seed", range(6))
def test_no_wind_within_the_margin_costs_more_than_the_worst(seed):
    items, drone, told = case(seed)
    worst = worst_wind(items, NAVIGATION, drone, told, 4.0)
    assert worst.energy_wh == pytest.approx(predict(items, NAVIGATION, drone, worst.wind).energy_wh)
    assert 0.998 < worst.energy_wh / swept_wh(items, drone, told, 4.0) < 1.01


@pytest.mark.parametrize("seed", range(6))
def test_the_greatest_margin_is_the_last_that_leaves_half_the_reserve(seed):
    items, drone, told = case(seed)
    margin_m_s = greatest_margin_m_s(items, NAVIGATION, drone, told)
    within, beyond = (worst_wind(items, NAVIGATION, drone, told, margin_m_s + more).energy_wh for more in (0, 0.1))
    assert within <= allowed_wh(drone) == pytest.approx(0.875 * drone.battery_wh)
    assert beyond > allowed_wh(drone)


def test_no_margin_is_the_told_wind_and_too_much_makes_no_headway():
    items, drone, _ = case(0)
    told = (3.0, 80.0)
    plain_wh = predict(items, NAVIGATION, drone, told).energy_wh
    assert worst_wind(items, NAVIGATION, drone, told, 0).energy_wh == pytest.approx(plain_wh)
    assert worst_wind(items, NAVIGATION, drone, told, 7).energy_wh == math.inf
    assert greatest_margin_m_s(items, NAVIGATION, Drone(battery_wh=1), told) == 0
    assert greatest_margin_m_s(items, NAVIGATION, Drone(battery_wh=1e5), told) == 6.5  # 0.9 of its top airspeed
