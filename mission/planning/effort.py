"""How long the joint search goes on."""

import math

import numpy as np

from dronetank.mission.settings import Settings
from dronetank.solver.search.joint import Effort, Pace

# Sensors, and the work at an effort of 1. It grows more slowly than the site.
_PAPER_WORK = ((1, 1.8e7), (35, 1.8e7), (100, 1.1e8), (1000, 5.5e8))  # for each chain; a second does about 3e7
_COPTER_WORK = (
    (1, 1e7),
    (8, 8e7),
    (20, 2.5e8),
    (50, 4e8),
    (100, 4e8),
    (1000, 3e8),
    (10_000, 1.5e9),
)  # for all; 6e7 a second
_MOST_WIDTH = 16


def paper_work(settings: Settings, sensors: int) -> float:
    return settings.effort * float(np.interp(sensors, *np.transpose(_PAPER_WORK)))


def sortie_effort(settings: Settings, sensors: int, sorties: int, luck: tuple[int, ...], pace: Pace) -> Effort:
    """For one of several sorties, with this many sensors of its own. More effort goes into longer and more chains."""
    work = settings.effort * float(np.interp(sensors, *np.transpose(_COPTER_WORK))) / (2 * sorties - 1) ** 0.75
    return Effort(work, min(_MOST_WIDTH, max(1, int(math.sqrt(settings.effort)))), (settings.seed, *luck), pace)
