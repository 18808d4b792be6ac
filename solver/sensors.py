"""What the sensors hold: a value for callers, and a table for the compiled loops."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike, NDArray

from dronetank.solver.arrays import Floats, Ints, floats, formula
from dronetank.solver.link import Link, Values, floor_mw, floors_mw

# A table has the columns x, y, z and these. Slots whose floor is above WORST_FLOOR are not offered.
ENERGY, WAITING, WEIGHT, WORST_FLOOR, LOSS, SKYLINE = range(3, 9)

# A skyline is the steepest slope from a sensor's antenna to the ground, by bearing and then by ring.
BEARINGS = 24  # anticlockwise from the east
FIRST_RING_M = 15.0  # nearer ground hides nothing that an elevation model could show
RING_GROWTH = 1.4  # each ring is this many times as wide as the last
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
        waiting = self.waiting - data
        waiting[waiting <= 1e-8 * data] = 0.0
        energy_mj = self.energy_mj - spent_mj
        energy_mj[energy_mj <= 1e-8 * spent_mj] = 0.0
        return replace(self, waiting=waiting, energy_mj=energy_mj)

    def table(self, worst_floors_mw: Floats | float = math.inf) -> Floats:
        """For the solvers' own use."""
        worst = np.broadcast_to(worst_floors_mw, len(self))
        return floats(
            np.column_stack([self.places_m, self.energy_mj, self.waiting, self.weight, worst, self.loss, self.skyline])
        )

    def floors_mw(self, who: ArrayLike, positions_m: ArrayLike, link: Link) -> Floats:
        """Tank floors for sensors, by number, and places (x, y, z) of the drone. The two are broadcast."""
        numbers = np.asarray(who, np.int64)
        offsets_m = floats(positions_m) - self.places_m[numbers]
        floors = floors_mw(offsets_m, link, self.loss[numbers])
        width = self.skyline.shape[1]
        if width:
            firsts = np.broadcast_to(numbers, floors.shape) * width
            slopes = self.skyline.ravel()
            hilly = np.isfinite(floors) & (slopes[firsts] != OPEN_SKY)
            dx, dy, up_m = offsets_m[hilly].T
            hidden = is_hidden(dx, dy, up_m, slopes, firsts[hilly], width // BEARINGS)
            floors[hilly] = np.where(hidden, math.inf, floors[hilly])
        return floors


def ring_radii_m(reach_m: float) -> Floats:
    """The rings of a skyline that reaches this far."""
    return FIRST_RING_M * RING_GROWTH ** np.arange(2 + int(math.log(max(1.0, reach_m / FIRST_RING_M), RING_GROWTH)))


@formula
def is_hidden(
    dx: Values,
    dy: Values,
    up_m: Values,
    slopes: Floats,
    first: Values,
    rings: int,
) -> Values:
    """Whether the drone is below the skyline that starts at `slopes[first]`."""
    flat_m = np.sqrt(dx * dx + dy * dy)
    out = np.log(np.maximum(1.0, flat_m / FIRST_RING_M)) / math.log(RING_GROWTH)
    out = np.minimum(rings - 1.001, out)
    around = (np.arctan2(dy, dx) / (2.0 * math.pi) + 1.0) * BEARINGS
    ring = np.int64(out)
    bearing = np.int64(around)
    before = first + bearing % BEARINGS * rings + ring
    after = first + (bearing + 1) % BEARINGS * rings + ring
    slope_before = slopes[before] + (out - ring) * (slopes[before + 1] - slopes[before])
    slope_after = slopes[after] + (out - ring) * (slopes[after + 1] - slopes[after])
    slope = slope_before + (around - bearing) * (slope_after - slope_before)
    return (flat_m >= FIRST_RING_M) & (up_m < slope * flat_m)


@formula
def sensor_floor_mw(x: float, y: float, z: float, sensor: Floats, link: Link) -> float:
    """The floor for one row of a table; infinite out of range and behind a hill."""
    dx = x - sensor[0]
    dy = y - sensor[1]
    up_m = z - sensor[2]
    floor = floor_mw(dx * dx + dy * dy, up_m, link, sensor[LOSS])
    if len(sensor) == SKYLINE or floor == math.inf or sensor[SKYLINE] == OPEN_SKY:
        return floor
    rings = (len(sensor) - SKYLINE) // BEARINGS
    return math.inf if is_hidden(dx, dy, up_m, sensor, SKYLINE, rings) else floor
