"""SEN-TS (Eq. 33, Algorithm 4): one window of slots for each sensor, in order, for the most weighted data."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from dronetank.solver.compiled import Floats, Ints, floats, inner, kernel
from dronetank.solver.link import Link, as_floats, draw_mw, floor_mw, floors_mw
from dronetank.solver.schedule.windows import BEFORE, BEST, COST, FIRST, FLOOR, ROWS, WITHOUT, best_windows
from dronetank.solver.sensors import ENERGY, WAITING, WEIGHT, WORST_FLOOR, Sensors
from dronetank.solver.tank import data_per_nat, pour, tank_energy

IDLE = -1

# A window, with a link to the window before it in the best schedule that ends with it.
_SENSOR, _FROM, _TO, _EARLIER, _DATA, _SPENT = range(6)
_WORK_PER_TANK_SLOT = 13  # against 1 for a slot at full power


class Transmissions(NamedTuple):
    """What happens in each slot."""

    sensor: Ints  # -1 if none sends
    power_mw: Floats
    airtime_s: Floats
    data: Floats

    def by_sensor(self, count: int, link: Link) -> tuple[Floats, Floats]:
        """The data that each of so many sensors sends, and the millijoules that it spends."""
        used, spent_mj = self.sensor != IDLE, self.airtime_s * draw_mw(self.power_mw, link)
        data, energy = (floats(np.bincount(self.sensor[used], v[used], count)) for v in (self.data, spent_mj))
        return data, energy

    def weighted(self, weight: Floats) -> float:
        """Data times the weight of its sensor."""
        return float(np.sum(self.data * weight[self.sensor])) if len(weight) else 0.0


@inner
def longest_step_m(positions: Floats) -> float:
    """The most that the drone moves between two slots."""
    longest_sq = 1e-6
    for j in range(1, len(positions)):
        dx, dy = positions[j, 0] - positions[j - 1, 0], positions[j, 1] - positions[j - 1, 1]
        longest_sq = max(longest_sq, dx * dx + dy * dy)
    return math.sqrt(longest_sq)


@inner
def slots_in_range(positions: Floats, step_m: float, sensor: Floats, link: Link, slots: Ints, floors: Floats) -> int:
    """List a sensor's slots and their floors, and return how many. Leaps over slots that cannot be in range."""
    reach_m = min(link.range_m, (sensor[WORST_FLOOR] / link.floor_at_1_m_mw) ** (1.0 / link.exponent))
    count, j = 0, 0
    while j < len(positions):
        flat_sq = (positions[j, 0] - sensor[0]) ** 2 + (positions[j, 1] - sensor[1]) ** 2
        if flat_sq > reach_m * reach_m:
            j += 1 + int(min(1e9, (math.sqrt(flat_sq) - reach_m) / step_m))
            continue
        floor = floor_mw(flat_sq, positions[j, 2] - sensor[2], link)
        if floor < sensor[WORST_FLOOR]:
            slots[count], floors[count] = j, floor
            count += 1
        j += 1
    return count


@inner
def _doubled(windows: Floats) -> Floats:
    larger = np.empty((2 * len(windows), windows.shape[1]))
    for row in range(len(windows)):
        for column in range(windows.shape[1]):
            larger[row, column] = windows[row, column]
    return larger


@kernel
def assign(positions: Floats, sensors: Floats, order: Ints, link: Link, owner: Ints) -> tuple[float, int]:
    """Give windows to the sensors in `order`, mark them in `owner`, and take what they use out of `sensors`.

    Returns the weighted data and a count of the work done. Only one row of Eq. 33's table is kept.
    """
    size = len(positions) + 1
    collected, chosen = np.zeros(size), np.empty(size, np.int64)  # for the first j slots: B(i, j), last window
    chosen[0] = IDLE
    table, scratch, slots = np.empty((ROWS, size)), np.empty((2, size), np.int64), np.empty(size, np.int64)
    windows = np.empty((2 * size, 6))
    step_m, unit = longest_step_m(positions), data_per_nat(link)
    known, stored, work = 0, 0, 0  # beyond `known`, both rows stay as they are there
    slot_work = 1 + int(link.exponent != 2.0) + 3 * int(link.ground_a > 0.0)
    for i in order:
        energy, waiting = tank_energy(sensors[i, ENERGY], link), sensors[i, WAITING] / unit
        weight = sensors[i, WEIGHT] * unit
        if min(energy, waiting, weight) <= 0.0:
            continue
        count = slots_in_range(positions, step_m, sensors[i], link, slots, table[FLOOR])
        if count == 0:
            continue
        while known <= slots[count - 1]:
            collected[known + 1], chosen[known + 1] = collected[known], chosen[known]
            known += 1
        for k in range(count):
            table[BEFORE, k], table[WITHOUT, k] = collected[slots[k]], collected[slots[k] + 1]
        hard = best_windows(table, count, scratch, energy, waiting, weight, link)
        work += 8 + count * (slot_work + (_WORK_PER_TANK_SLOT if hard else 0))
        if stored + count > len(windows):
            windows = _doubled(windows)
        for k in range(count - 1, -1, -1):  # backwards, so that `chosen` is still the earlier sensors'
            value, first = table[BEST, k], int(table[FIRST, k])
            if value <= table[WITHOUT, k]:
                continue
            windows[stored, _SENSOR], windows[stored, _EARLIER] = i, chosen[slots[first]]
            windows[stored, _FROM], windows[stored, _TO] = slots[first], slots[k] + 1
            windows[stored, _DATA] = (value - table[BEFORE, first]) / sensors[i, WEIGHT]
            windows[stored, _SPENT] = (table[COST, k + 1] - table[COST, first]) / energy
            j = slots[k] + 1
            while j <= known and collected[j] < value:
                collected[j], chosen[j] = value, stored
                j += 1
            stored += 1
    window = chosen[known]
    while window != IDLE:
        i = int(windows[window, _SENSOR])
        for j in range(int(windows[window, _FROM]), int(windows[window, _TO])):
            owner[j] = i
        left = sensors[i, WAITING] - windows[window, _DATA]
        sensors[i, WAITING] = left if left > 1e-9 * windows[window, _DATA] else 0.0
        sensors[i, ENERGY] *= max(0.0, 1.0 - windows[window, _SPENT])
        window = int(windows[window, _EARLIER])
    return float(collected[known]), work


def windows_for(positions: Floats, sensors: Floats, order: Ints, link: Link) -> Ints:
    """The sensor whose window holds each slot, or -1."""
    owner = np.full(len(positions), IDLE, np.int64)
    assign(floats(positions), sensors.copy(), order, link, owner)
    return owner


def fill_windows(positions: Floats, sensors: Floats, owner: Ints, link: Link) -> Transmissions:
    """Run each sensor's water tank over the slots that it owns, and free those that stay dry."""
    poured = np.zeros((3, len(positions)))
    slots = np.flatnonzero(owner != IDLE)
    slots = slots[np.argsort(owner[slots], kind="stable")]
    floors = floors_mw(positions[slots] - sensors[owner[slots], :3], link)
    offered = floors < sensors[owner[slots], WORST_FLOOR]
    slots, floors = slots[offered], floors[offered]
    owners, starts = np.unique(owner[slots], return_index=True)
    for i, start, stop in zip(owners, starts, [*starts[1:], len(slots)], strict=False):
        poured[:, slots[start:stop]] = pour(floors[start:stop], sensors[i, ENERGY], sensors[i, WAITING], link)
    return Transmissions(np.where(poured[1] > 0, owner, IDLE), *poured)


def in_order(positions: Floats, sensors: Sensors, link: Link) -> Transmissions:
    """The paper's schedule: one window for each sensor, in the order given."""
    table = sensors.table()
    return fill_windows(positions, table, windows_for(positions, table, np.arange(len(table)), link), link)


def sen_ts(
    positions_m: ArrayLike,
    sensors_m: ArrayLike,
    energy_mj: ArrayLike,
    link: Link | None = None,
    waiting: ArrayLike = math.inf,
    priority: ArrayLike = 1.0,
) -> Transmissions:
    """The best schedule for a drone at `positions_m`, one (x, y, z) a slot, and sensors served in this order.

    >>> flight = [(0, 0, 5), (10, 0, 5), (20, 0, 5), (50, 0, 5)]
    >>> sen_ts(flight, [(0, 0, 0), (18, 0, 0)], energy_mj=[50, 400]).sensor.tolist()
    [0, 1, 1, -1]
    """
    link, positions = as_floats(link or Link()), floats(positions_m).reshape(-1, 3)
    if not np.isfinite(positions).all():
        raise ValueError("positions must be finite")
    return in_order(positions, Sensors.of(sensors_m, energy_mj, waiting, priority), link)
