"""What the planners of both models hand back, and how long they search."""

from dataclasses import dataclass

import numpy as np

from dronetank.mission.plan import MethodResult, Sortie

# Sensors, and the work for each core. A second does about 3e7.
_WORK_BY_SENSORS = ((1, 1e7), (30, 1.1e7), (100, 1.1e8), (1000, 5.5e8), (10_000, 3.5e9))
_MOST_SENSORS_PAID_FOR = 1000  # in each sortie


@dataclass(frozen=True)
class Outcome:
    """The flights. What the sensors have left after them is in their Field."""

    sorties: list[Sortie]
    bound: float
    methods: list[MethodResult]
    in_reach: list[bool]  # for each sensor
    more_batteries: int = 0  # about how many would fetch the rest


def search_work(sensors: int, sorties: float = 1.0) -> float:
    """The joint search's work at an effort of 1, for all sorties together. It grows more slowly than the site."""
    paid_for = min(sensors, _MOST_SENSORS_PAID_FOR * sorties)
    return float(np.interp(paid_for, *np.transpose(_WORK_BY_SENSORS)))
