"""SEN-TS (Eq. 33, Algorithm 4): one window of slots for each sensor, in order, for the most weighted data."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from dronetank.solver.arrays import Floats, Ints, floats
from dronetank.solver.compiled import inner, kernel
from dronetank.solver.link import Link, as_floats, connect_mj, draw_mw
from dronetank.solver.schedule.contacts import QUIET, use_slots
from dronetank.solver.schedule.windows import BEFORE, BEST, COST, FIRST, FLOOR, ROWS, WITHOUT, best_windows
from dronetank.solver.sensors import ENERGY, LOSS, WAITING, WEIGHT, WORST_FLOOR, Sensors, sensor_floor_mw
from dronetank.solver.tank import data_per_nat, tank_energy

IDLE = -1

# A window, with a link to the window before it in the best schedule that ends with it.
_SENSOR, _FROM, _TO, _EARLIER, _DATA, _SPENT = range(6)
_WORK_PER_TANK_SLOT = 13  # against 1 for a slot at full power


class Transmissions(NamedTuple):
    """What happens in each slot."""

    sensor: Ints  # -1 if none is on the channel. With no data, a sensor connects or keeps its contact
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
    """List the slots in which a sensor could send, with their floors, and return how many.

    Those are the ones that follow enough slots in range to connect in. Leaps over slots that cannot be in range.
    """
    reach_m = link.range_m
    if link.connect_slots == 0.0:
        reach_m = min(reach_m, (sensor[WORST_FLOOR] / sensor[LOSS] / link.floor_at_1_m_mw) ** (1.0 / link.exponent))
    count, j, heard = 0, 0, 0
    while j < len(positions):
        flat_sq = (positions[j, 0] - sensor[0]) ** 2 + (positions[j, 1] - sensor[1]) ** 2
        if flat_sq > reach_m * reach_m:
            j, heard = j + 1 + int(min(1e9, (math.sqrt(flat_sq) - reach_m) / step_m)), 0
            continue
        floor = sensor_floor_mw(positions[j, 0], positions[j, 1], positions[j, 2], sensor, link)
        heard = heard + 1 if floor < math.inf else 0
        if floor < sensor[WORST_FLOOR] and heard > link.connect_slots:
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
    lead = int(link.connect_slots)  # a window begins this long before its first data
    for i in order:
        energy, waiting = tank_energy(sensors[i, ENERGY] - connect_mj(link), link), sensors[i, WAITING] / unit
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
            table[BEFORE, k], table[WITHOUT, k] = collected[slots[k] - lead], collected[slots[k] + 1]
        hard = best_windows(table, count, scratch, energy, waiting, weight, link)
        work += 8 + count * (slot_work + (_WORK_PER_TANK_SLOT if hard else 0))
        if stored + count > len(windows):
            windows = _doubled(windows)
        for k in range(count - 1, -1, -1):  # backwards, so that `chosen` is still the earlier sensors'
            value, first = table[BEST, k], int(table[FIRST, k])
            if value <= table[WITHOUT, k]:
                continue
            windows[stored, _SENSOR], windows[stored, _EARLIER] = i, chosen[slots[first] - lead]
            windows[stored, _FROM], windows[stored, _TO] = slots[first] - lead, slots[k] + 1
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
        sensors[i, ENERGY] = (sensors[i, ENERGY] - connect_mj(link)) * max(0.0, 1.0 - windows[window, _SPENT])
        window = int(windows[window, _EARLIER])
    return float(collected[known]), work


def windows_for(positions: Floats, sensors: Floats, order: Ints, link: Link) -> Ints:
    """The sensor whose window holds each slot, or -1."""
    owner = np.full(len(positions), IDLE, np.int64)
    assign(floats(positions), sensors.copy(), order, link, owner)
    return owner


@kernel
def settle(positions: Floats, sensors: Floats, link: Link, owner: Ints, sweeps: int) -> Floats:
    """Each sensor in turn makes the best use of its own slots and frees the rest, in `owner`.

    In each of the `sweeps` it may also take idle ones. Returns rows of power, airtime and data.
    """
    slots, floors = np.empty(len(positions), np.int64), np.empty(len(positions))
    poured, step_m, lead = np.zeros((3, len(positions))), longest_step_m(positions), int(link.connect_slots)
    for sweep in range(max(1, sweeps)):
        for turn in range(len(sensors)):
            i = len(sensors) - 1 - turn if sweep % 2 else turn
            heard = slots_in_range(positions, step_m, sensors[i], link, slots, floors) if sensors[i, WEIGHT] else 0
            if heard == 0:
                continue
            count, k, free_from = 0, 0, 0
            for j in range(slots[0] - lead, slots[heard - 1] + 1):
                if owner[j] == i:
                    owner[j], poured[1, j] = IDLE, 0.0
                elif sweeps == 0 or owner[j] != IDLE:
                    free_from = j + 1
                if j == slots[k]:
                    if j - lead >= free_from:
                        slots[count], floors[count] = j, floors[k]
                        count += 1
                    k += 1
            use_slots(slots[:count], floors[:count], sensors[i], link, i, owner, poured)
    return poured


def fill_windows(positions: Floats, sensors: Floats, owner: Ints, link: Link, sweeps: int = 0) -> Transmissions:
    """Run each sensor's water tank over the slots that it owns, and free those that it does not need."""
    owner = owner.copy()
    power_mw, airtime_s, data = settle(floats(positions), sensors, link, owner, sweeps)
    used = (airtime_s != 0) & (owner != IDLE)
    on = used & (airtime_s != QUIET)
    return Transmissions(np.where(used, owner, IDLE), power_mw * on, np.where(on, airtime_s, 0.0), data * on)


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
