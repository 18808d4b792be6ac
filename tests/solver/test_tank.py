"""The water tank against cvxpy."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dronetank.solver import Link, water_tank
from support.links import random_link

from peers import convex_tank, printed_tank


def spent_mj(poured, link):
    return poured.airtime_s @ (poured.power_mw / link.efficiency + link.circuit_mw)


@pytest.mark.parametrize("seed", range(60))
def test_most_data_for_the_energy(seed):
    rng = np.random.default_rng(seed)
    link = random_link(rng) if seed % 4 else Link()
    floors = rng.choice(rng.uniform(25, 225, 8), rng.integers(1, 12))  # with ties, as in a hover
    energy_mj = 10 ** rng.uniform(0.5, 3.7)
    poured = water_tank(floors, energy_mj, link)
    on = poured.airtime_s > 0
    assert poured.data.sum() == pytest.approx(convex_tank(floors, energy_mj, link), rel=1e-5, abs=1e-6)
    assert spent_mj(poured, link) <= energy_mj * (1 + 1e-9)
    assert poured.airtime_s.max() <= link.duty
    assert (poured.power_mw <= np.minimum(link.max_power_mw, floors * link.max_snr) * (1 + 1e-9)).all()
    assert (poured.power_mw[on] >= floors[on] * link.min_snr * (1 - 1e-9)).all()


@pytest.mark.parametrize("seed", range(30))
def test_a_sensor_that_can_send_everything_uses_the_least_energy(seed):
    rng = np.random.default_rng(seed)
    link, floors = random_link(rng)._replace(max_power_mw=400.0), rng.uniform(25, 225, 7)
    waiting = rng.uniform(0.05, 0.95) * water_tank(floors, 1e6, link).data.sum()
    poured = water_tank(floors, 1e6, link, waiting)
    assert poured.data.sum() == pytest.approx(waiting)
    assert spent_mj(poured, link) == pytest.approx(convex_tank(floors, 1e6, link, goal=waiting), rel=1e-4)


@settings(derandomize=True, deadline=None, database=None)
@given(st.lists(st.floats(1, 1000), min_size=1, max_size=30), st.floats(0, 1e4))
def test_the_papers_algorithm_agrees(floors, energy_mj):
    expected = printed_tank(floors, energy_mj, 330)
    assert water_tank(floors, energy_mj).data.sum() == pytest.approx(expected, abs=1e-9)


def test_energy_is_left_over_when_all_tanks_are_full():
    assert water_tank([25, 100], 1e4).power_mw.tolist() == [330, 330]


def test_no_slots_and_no_energy_give_nothing():
    assert len(water_tank([], 10).data) == 0
    assert water_tank([25, 30], 0).power_mw.tolist() == [0, 0]


@pytest.mark.parametrize(("floors", "energy_mj"), [([0.0], 1), ([np.nan], 1), ([25], -1)])
def test_nonsense_is_refused(floors, energy_mj):
    with pytest.raises(ValueError, match="floors must be"):
        water_tank(floors, energy_mj)
