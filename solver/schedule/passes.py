"""SEN-TS for a flight that comes back: cut it where it turns around, and solve each pass on what is left.

A sensor then has one window on each pass. This is the quick form, which the searches call.
"""

import math

import numpy as np

from dronetank.solver.arrays import Floats, Ints
from dronetank.solver.compiled import inner, kernel
from dronetank.solver.link import Link, floor_mw
from dronetank.solver.sensors import ENERGY, LOSS, WAITING, WORST_FLOOR
from dronetank.solver.sents import assign, longest_step_m
from dronetank.solver.tank import data_per_nat, sort_by, tank_energy

_TURNAROUND_M = 45.0  # coming back by less is a wiggle
# A sensor that is short of energy keeps it for slots whose floor is within this factor of its best...
_SHORT_WITHIN = 4.0
# ...and within this factor of the best that a later pass offers.
_SAVING_WITHIN = 1.5
# One with energy to spare makes up in good slots for this much above the floor that it can afford throughout.
_AMPLE_WITHIN = 4.0


@inner
def cut_into_passes(positions: Floats) -> Ints:
    """The first slot of each pass, and last the number of slots."""
    cuts = np.zeros(len(positions) + 2, np.int64)
    count, start, farthest, farthest_m, j = 1, 0, 0, 0.0, 0
    while j < len(positions):
        away_m = math.sqrt((positions[j, 0] - positions[start, 0]) ** 2 + (positions[j, 1] - positions[start, 1]) ** 2)
        if away_m > farthest_m:
            farthest, farthest_m = j, away_m
        elif away_m < farthest_m - _TURNAROUND_M:
            cuts[count] = start = j = farthest
            count, farthest_m = count + 1, 0.0
        j += 1
    cuts[count] = len(positions)
    return cuts[: count + 1]


@inner
def _nearest_slot(positions: Floats, step_m: float, sensor: Floats, link: Link) -> tuple[float, float]:
    """About where along these slots the drone is nearest, and the floor there."""
    nearest, nearest_m, j = -1, link.range_m, 0
    while j < len(positions):
        away_m = math.sqrt((positions[j, 0] - sensor[0]) ** 2 + (positions[j, 1] - sensor[1]) ** 2)
        if away_m < nearest_m:
            nearest, nearest_m = j, away_m
        j += 2 + int(min(1e9, (away_m - nearest_m) / step_m))
    if nearest < 0:
        return 0.0, math.inf
    # Sensors that share their nearest slot, as around a hold, go in the order in which the drone meets them.
    before, after = max(0, nearest - 3), min(len(positions) - 1, nearest + 3)
    ahead = 0.0
    for axis in range(2):
        ahead += (sensor[axis] - positions[nearest, axis]) * (positions[after, axis] - positions[before, axis])
    floor = floor_mw(nearest_m * nearest_m, positions[nearest, 2] - sensor[2], link, sensor[LOSS])
    return nearest + 0.5 * ahead / (1.0 + abs(ahead)), floor


@inner
def _affordable_floor(sensor: Floats, link: Link) -> float:
    nats_per_energy = sensor[WAITING] / data_per_nat(link) / tank_energy(sensor[ENERGY], link)
    snr = math.expm1(min(700.0, nats_per_energy * (link.max_power_mw + link.circuit_mw * link.efficiency)))
    return link.max_power_mw / snr if snr <= link.max_snr else 0.0


@inner
def survey_passes(positions: Floats, sensors: Floats, cuts: Ints, link: Link) -> Floats:
    """For each pass and sensor, when the drone is nearest (table 0) and the floor there (table 1)."""
    survey = np.empty((2, len(cuts) - 1, len(sensors)))
    step_m = longest_step_m(positions)
    for p in range(len(cuts) - 1):
        part = positions[cuts[p] : cuts[p + 1]]
        for i in range(len(sensors)):
            survey[0, p, i], survey[1, p, i] = _nearest_slot(part, step_m, sensors[i], link)
    return survey


@kernel
def serve(positions: Floats, sensors: Floats, link: Link, in_order: bool, owner: Ints) -> tuple[float, int]:
    """Like `assign`, pass by pass. With `in_order` it is the paper's SEN-TS: one pass, in the table's order."""
    if in_order:
        order = np.empty(len(sensors), np.int64)
        for i in range(len(sensors)):
            order[i] = i
        return assign(positions, sensors, order, link, owner)
    cuts = cut_into_passes(positions)
    survey = survey_passes(positions, sensors, cuts, link)
    total, work, given = 0.0, 0, sensors.copy()
    for p in range(len(cuts) - 1):
        for i in range(len(sensors)):
            worst = _SHORT_WITHIN * survey[1, p, i]
            for later in range(p + 1, len(cuts) - 1):
                worst = min(worst, _SAVING_WITHIN * survey[1, later, i])
            if survey[1, p, i] == math.inf:
                worst = 0.0
            elif min(sensors[i, ENERGY], sensors[i, WAITING]) > 0.0:
                affordable = _affordable_floor(sensors[i], link)
                worst = max(worst, affordable * (_AMPLE_WITHIN if affordable > worst else 1.0))
            sensors[i, WORST_FLOOR] = min(worst, given[i, WORST_FLOOR])
        start, stop = cuts[p], cuts[p + 1]
        value, done = assign(positions[start:stop], sensors, sort_by(survey[0, p]), link, owner[start:stop])
        total, work = total + value, work + done + 3 * len(sensors)
    return total, work
