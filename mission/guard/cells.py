"""What a resting voltage says of a pack's charge."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from dronetank.mission.settings.drone import Chemistry

# Typical volts of one resting cell, at each of these shares of its charge.
_CHARGES = (0.0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1.0)
_CELL_V: dict[Chemistry, tuple[float, ...]] = {
    "lipo": (3.50, 3.69, 3.73, 3.77, 3.80, 3.84, 3.87, 3.94, 4.02, 4.10, 4.18),
    "lihv": (3.50, 3.70, 3.75, 3.79, 3.83, 3.88, 3.95, 4.04, 4.13, 4.23, 4.33),
    "li-ion": (3.00, 3.25, 3.42, 3.56, 3.68, 3.77, 3.85, 3.92, 4.01, 4.10, 4.18),
}
_METER_ERROR_V = 0.02  # for each cell: half a percent, as a calibrated monitor has
_OVERFULL_V = 0.12  # for each cell: a reading further above full belongs to another pack
_LEAST_LAUNCH_V = 3.45  # for each cell: nobody launches with less, so it suggests no more cells
_FULL_CELL_V = (4.05, 4.45)  # what pilots give as MOT_BAT_VOLT_MAX, for each cell
_FULL_LIHV_V = 4.3  # and from here on they mean LiHV
_MOST_CELLS = 32


@dataclass(frozen=True)
class Cells:
    """One kind of pack.

    >>> round(Cells("lipo", 4).charge(15.36), 2), round(Cells("li-ion", 4).charge(15.36), 2)
    (0.5, 0.59)
    """

    chemistry: Chemistry
    count: int

    def __str__(self) -> str:
        return f"{self.count}S {self.chemistry}"

    def charge(self, resting_v: float) -> float:
        """From 0 to 1."""
        return float(np.interp(resting_v / self.count, _CELL_V[self.chemistry], _CHARGES))

    def least_charge(self, resting_v: float) -> float:
        """The same if the monitor reads a little high."""
        return self.charge(resting_v - self.count * _METER_ERROR_V)

    def can_show(self, volts: float) -> bool:
        return volts / self.count <= _CELL_V[self.chemistry][-1] + _OVERFULL_V


@lru_cache(maxsize=8)
def possible_cells(
    resting_v: float,
    chemistry: Chemistry | None,
    count: int | None,
    full_v: float = 0.0,
) -> list[Cells]:
    """Every kind of pack that this may be. None fits if the settings contradict the voltage.

    `full_v` is the vehicle's MOT_BAT_VOLT_MAX, or 0.

    >>> [str(cells) for cells in possible_cells(25.2, "lipo", None)]
    ['6S lipo', '7S lipo']
    >>> [str(cells) for cells in possible_cells(25.2, None, None, full_v=25.2)]
    ['6S lipo', '6S li-ion']
    """
    kinds = [
        Cells(each, number)
        for number in ([count] if count else range(1, _MOST_CELLS + 1))
        for each in ([chemistry] if chemistry else _CELL_V)
        if Cells(each, number).can_show(resting_v)
    ]
    as_set_up = [
        cells
        for cells in kinds
        if _FULL_CELL_V[0] <= full_v / cells.count <= _FULL_CELL_V[1]
        and (chemistry or cells.chemistry != "lihv" or full_v / cells.count >= _FULL_LIHV_V)
    ]
    launchable = [cells for cells in kinds if resting_v / cells.count >= _LEAST_LAUNCH_V]
    return as_set_up or launchable or [cells for cells in kinds if cells.count == kinds[0].count]
