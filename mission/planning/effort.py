"""How long the joint search goes on."""

import numpy as np

# Sensors, and the work for each core. A second does about 3e7.
_WORK_BY_SENSORS = ((1, 1e7), (30, 1.1e7), (100, 1.1e8), (1000, 5.5e8), (10_000, 3.5e9))
_MOST_SENSORS_PAID_FOR = 1000  # in each sortie


def search_work(sensors: int, sorties: float = 1.0) -> float:
    """The joint search's work at an effort of 1, for all sorties together. It grows more slowly than the site."""
    paid_for = min(sensors, _MOST_SENSORS_PAID_FOR * sorties)
    return float(np.interp(paid_for, *np.transpose(_WORK_BY_SENSORS)))
