"""The fluid shares against the linear programme that they smooth."""

import numpy as np
import pytest
from scipy.optimize import linprog

from dronetank.mission.contact.shares import Shares


@pytest.mark.parametrize("seed", range(4))
def test_the_value_is_a_little_below_the_optimum(seed):
    rng, places, count = np.random.default_rng(seed), 30, 6
    rates = 1e6 / (1 + ((np.arange(places)[:, None] - rng.uniform(0, places, count)) / 3) ** 2)
    sizes, weights, seconds = rng.uniform(1e6, 1.5e7, count), rng.choice([1.0, 3.0], count), rng.uniform(1, 2, places)
    limits = np.vstack([np.kron(np.eye(places), np.ones(count)), np.tile(np.eye(count), places) * rates.ravel()])
    best = -linprog(-(rates * weights).ravel(), limits, np.concatenate([seconds, sizes])).fun
    shares = Shares(rates[None], sizes[None], weights)
    shares.settle(seconds, rounds=40)
    assert 0.93 * best < shares.value() <= best * (1 + 1e-4)


def test_a_second_is_worth_its_rate_until_the_sensor_is_empty():
    shares = Shares(np.array([[[2e6], [1e6]]]), np.array([[1e7]]), np.array([3.0]))
    shares.settle(np.array([1.0, 1.0]), rounds=20)
    assert shares.prices() == pytest.approx([6e6, 3e6], rel=1e-3)
    shares.settle(np.array([20.0, 1.0]), rounds=60)
    assert shares.prices().max() < 1e5
