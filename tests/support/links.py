"""Random radios, and a water tank that shares no code with the product's."""

import math

import numpy as np
from scipy.optimize import minimize_scalar

from dronetank.solver import Link


def random_link(rng):
    """Each limit of a real radio is there or not, by chance."""

    def maybe(value, otherwise):
        return value if rng.random() < 0.6 else otherwise

    min_snr = maybe(rng.uniform(0.05, 1.5), 0.0)
    return Link(
        max_power_mw=rng.uniform(40, 400),
        range_m=rng.uniform(9, 30),
        exponent=rng.choice([2.0, 2.3]),
        bandwidth=rng.uniform(0.5, 3),
        min_snr=min_snr,
        max_snr=maybe(max(0.05, min_snr) * rng.choice([1, rng.uniform(1, 8)]), math.inf),
        circuit_mw=maybe(rng.uniform(1, 200), 0.0),
        efficiency=maybe(rng.uniform(0.2, 1), 1.0),
        duty=maybe(rng.uniform(0.1, 1), 1.0),
    )


def dual_tank(floors, energy_mj, link):
    """The most data, as the least of its Lagrangian dual over the price of energy."""
    floors = np.array([floor for floor in floors if floor * link.min_snr <= link.max_power_mw])
    if not len(floors) or energy_mj == 0:
        return 0.0

    def dual(log_price):
        price = math.exp(log_price)
        power = link.bandwidth * link.efficiency / (price * math.log(2)) - floors
        power = np.clip(power, floors * link.min_snr, np.minimum(link.max_power_mw, floors * link.max_snr))
        gain = link.bandwidth * np.log2(1 + power / floors) - price * (power / link.efficiency + link.circuit_mw)
        return price * energy_mj + link.duty * np.maximum(gain, 0).sum()

    return minimize_scalar(dual, bounds=(-30, 3), method="bounded", options={"xatol": 1e-9}).fun
