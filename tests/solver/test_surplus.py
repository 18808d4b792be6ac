"""The bound's step for one sensor, against trying every number of slots at every place."""

from itertools import product

import numpy as np
import pytest

from dronetank import Settings
from dronetank.mission.physics.radio import link_for
from dronetank.solver import water_tank
from dronetank.solver.sensors import Sensors
from dronetank.solver.surplus import surplus


@pytest.mark.parametrize("seed", range(12))
def test_no_choice_of_slots_gains_more_and_some_gain_nearly_as_much(seed):
    rng = np.random.default_rng(seed)
    link = link_for(Settings(radio={"connect_s": 2 * (seed % 2), "circuit_power_mw": [400, 20, 0][seed % 3]}))
    floors, energy_mj, waiting = rng.uniform(0.5, 8, 2), rng.uniform(2000, 5000), 10 ** rng.uniform(6.5, 7.5)
    prices = np.sort(rng.uniform(2e5, 6e5, 2))
    best = max(
        water_tank(np.repeat(floors, counts), energy_mj, link, waiting).data.sum()
        - prices @ counts
        - link.connect_slots * prices.min()
        for counts in product(range(26), repeat=2)
    )
    found = surplus(Sensors.of([(0, 0, 0)], energy_mj, waiting), floors[None], prices[None], link)[0, -1]
    assert best * (1 - 1e-9) <= found <= 1.15 * max(best, 0.0) + 2e5
