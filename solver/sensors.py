"""What the sensors hold: a value for callers, and a table for the compiled loops."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike, NDArray

from dronetank.solver.compiled import Floats, Ints, floats, inner, kernel
from dronetank.solver.link import Link, floor_mw

# A table has the columns x, y, z and these. Slots whose floor is above WORST_FLOOR are not offered.
ENERGY, WAITING, WEIGHT, WORST_FLOOR, LOSS, SKYLINE = range(3, 9)

# A skyline is the steepest slope from a sensor's antenna to the ground, by bearing and then by ring.
BEARINGS = 24  # anticlockwise from the east
FIRST_RING_M, RING_GROWTH = 15.0, 1.4
OPEN_SKY = -1e3  # a slope that hides nothing


@dataclass(frozen=True)
class Sensors:
    """One entry for each sensor. It never changes: sending gives a new value."""

    places_m: Floats  # rows of (x, y, z)
    energy_mj: Floats
    waiting: Floats  # data
    weight: Floats  # what a unit of its data is worth
    loss: Floats  # times the floors of the radio model
    skyline: Floats  # a row for each, which is empty on flat ground

    @classmethod
    def of(
        cls, places_m: ArrayLike, energy_mj: ArrayLike, waiting: ArrayLike = math.inf, weight: ArrayLike = 1.0
    ) -> "Sensors":
        """From a value for each sensor, or one for all."""
        places = floats(places_m).reshape(-1, 3)
        held = floats([np.broadcast_to(values, len(places)) for values in (energy_mj, waiting, weight)])
        if not (np.isfinite(places).all() and np.isfinite(held[[0, 2]]).all() and (held >= 0).all()):
            raise ValueError("places must be finite; energy, data and priority must not be negative")
        return cls(places, held[0], held[1], held[2], np.ones(len(places)), np.zeros((len(places), 0)))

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
        return floats(
            np.column_stack([self.places_m, self.energy_mj, self.waiting, self.weight, worst, self.loss, self.skyline])
        )

    def floors_mw(self, who: ArrayLike, positions_m: ArrayLike, link: Link) -> Floats:
        """Tank floors for sensors, by number, and places (x, y, z) of the drone. The two are broadcast."""
        numbers, positions = np.asarray(who, np.int64), floats(positions_m)
        shape = np.broadcast_shapes(numbers.shape, positions.shape[:-1])
        pairs = floats(np.broadcast_to(positions, (*shape, 3))).reshape(-1, 3)
        return _floors_mw(self.table(), np.broadcast_to(numbers, shape).flatten(), pairs, link).reshape(shape)


def ring_radii_m(reach_m: float) -> Floats:
    """The rings of a skyline that reaches this far."""
    return FIRST_RING_M * RING_GROWTH ** np.arange(2 + int(math.log(max(1.0, reach_m / FIRST_RING_M), RING_GROWTH)))


@inner
def _is_hidden(dx: float, dy: float, up_m: float, sensor: Floats) -> bool:
    rings, flat_m = (len(sensor) - SKYLINE) // BEARINGS, math.sqrt(dx * dx + dy * dy)
    if flat_m < FIRST_RING_M or sensor[SKYLINE] == OPEN_SKY:
        return False
    out = min(rings - 1.001, math.log(flat_m / FIRST_RING_M) / math.log(RING_GROWTH))
    around = (math.atan2(dy, dx) / (2.0 * math.pi) + 1.0) * BEARINGS
    ring, bearing = int(out), int(around)
    slope = 0.0
    for side in range(2):
        cell = SKYLINE + (bearing + side) % BEARINGS * rings + ring
        share = around - bearing if side else 1.0 - (around - bearing)
        slope += share * (sensor[cell] + (out - ring) * (sensor[cell + 1] - sensor[cell]))
    return up_m < slope * flat_m


@inner
def sensor_floor_mw(x: float, y: float, z: float, sensor: Floats, link: Link) -> float:
    """The floor for one row of a table with the drone at this place; infinite out of range and behind a hill."""
    dx, dy, up_m = x - sensor[0], y - sensor[1], z - sensor[2]
    floor = floor_mw(dx * dx + dy * dy, up_m, link, sensor[LOSS])
    return math.inf if len(sensor) > SKYLINE and floor < math.inf and _is_hidden(dx, dy, up_m, sensor) else floor


@kernel
def _floors_mw(table: Floats, who: Ints, positions: Floats, link: Link) -> Floats:
    floors = np.empty(len(who))
    for j in range(len(who)):
        floors[j] = sensor_floor_mw(positions[j, 0], positions[j, 1], positions[j, 2], table[who[j]], link)
    return floors
