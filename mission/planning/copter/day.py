"""Sorties that are planned, and what they leave."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from dronetank.mission.frame import Floats
from dronetank.mission.planning.area import Area
from dronetank.mission.planning.trial import Trial, excess_j
from dronetank.mission.settings import Method
from dronetank.solver.sensors import Sensors


@dataclass(frozen=True, eq=False)
class Outing:
    """One battery's flight from one home."""

    area: Area
    trial: Trial
    others: dict[Method, Trial] = field(default_factory=dict)  # what the simple methods would have flown

    @cached_property
    def taken(self) -> Floats:
        """Two rows over all the roster's sensors: the data that it fetches, and the millijoules that they spend."""
        taken = np.zeros((2, len(self.area.roster.full)))
        taken[:, self.area.near] = self.trial.sent.by_sensor(len(self.area.near), self.area.link)
        return taken

    @cached_property
    def load(self) -> float:
        """The share of the battery that it needs."""
        return 1 + excess_j(self.area, self.trial) / self.area.aircraft.budget_j


def taken_by(outings: Sequence[Outing], state: Sensors) -> Floats:
    """The sum of their `taken`."""
    return sum((outing.taken for outing in outings), np.zeros((2, len(state))))


def after(outings: Sequence[Outing], state: Sensors) -> Sensors:
    """What they leave."""
    return state.after(*taken_by(outings, state))


def fetched(outings: Sequence[Outing], state: Sensors) -> float:
    """Their weighted data."""
    return float(taken_by(outings, state)[0] @ state.weight)
