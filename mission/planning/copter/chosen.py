"""A sortie that has been chosen, and what it leaves for the next."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dronetank.mission.plan import Sortie
from dronetank.mission.planning.assembly import sortie_record
from dronetank.mission.planning.predicted import ScheduledFlight
from dronetank.solver.arrays import Floats, Ints
from dronetank.solver.sensors import Sensors


class Chosen(NamedTuple):
    """It does not keep the flight's prediction, which is large."""

    sortie: Sortie
    numbers: Ints  # in the site's table
    taken: Floats  # of those sensors: the data, and the millijoules
    weighted: float

    @classmethod
    def of(cls, flight: ScheduledFlight) -> "Chosen":
        taken = flight.taken()[:, flight.numbers]
        return cls(sortie_record(flight), flight.numbers, taken, flight.weighted)


def left_after(state: Sensors, sorties: Sequence[Chosen]) -> Sensors:
    taken = np.zeros((2, len(state)))
    for chosen in sorties:
        taken[:, chosen.numbers] += chosen.taken
    return state.after(*taken)
