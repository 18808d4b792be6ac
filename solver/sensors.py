"""What the sensors hold: a value for callers, and a table for the compiled loops."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike, NDArray

from dronetank.solver.compiled import Floats, Ints, floats

# A table has the columns x, y, z and these. Slots whose floor is above WORST_FLOOR are not offered.
ENERGY, WAITING, WEIGHT, WORST_FLOOR = range(3, 7)


@dataclass(frozen=True)
class Sensors:
    """One entry for each sensor. It never changes: sending gives a new value."""

    places_m: Floats  # rows of (x, y, z)
    energy_mj: Floats
    waiting: Floats  # data
    weight: Floats  # what a unit of its data is worth

    @classmethod
    def of(
        cls, places_m: ArrayLike, energy_mj: ArrayLike, waiting: ArrayLike = math.inf, weight: ArrayLike = 1.0
    ) -> "Sensors":
        """From a value for each sensor, or one for all."""
        places = floats(places_m).reshape(-1, 3)
        held = floats([np.broadcast_to(values, len(places)) for values in (energy_mj, waiting, weight)])
        if not (np.isfinite(places).all() and np.isfinite(held[[0, 2]]).all() and (held >= 0).all()):
            raise ValueError("places must be finite; energy, data and priority must not be negative")
        return cls(places, *held)

    def __len__(self) -> int:
        return len(self.places_m)

    def __getitem__(self, rows: Ints | NDArray[np.bool_]) -> "Sensors":
        return Sensors(**{name: values[rows] for name, values in vars(self).items()})

    @property
    def worth_hearing(self) -> NDArray[np.bool_]:
        """Which of them have data, energy and a weight."""
        return (self.energy_mj > 0) & (self.waiting > 0) & (self.weight > 0)

    def after(self, data: Floats, spent_mj: Floats) -> "Sensors":
        """What is left once each has sent and spent this much. What only rounding leaves counts as nothing."""
        waiting, energy_mj = self.waiting - data, self.energy_mj - spent_mj
        waiting[waiting <= 1e-8 * data], energy_mj[energy_mj <= 1e-8 * spent_mj] = 0.0, 0.0
        return replace(self, waiting=waiting, energy_mj=energy_mj)

    def table(self, worst_floors_mw: Floats | float = math.inf) -> Floats:
        """For the solvers' own use."""
        worst = np.broadcast_to(worst_floors_mw, len(self))
        return floats(np.column_stack([self.places_m, self.energy_mj, self.waiting, self.weight, worst]))
