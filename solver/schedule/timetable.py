"""The final schedule of a flight that may pass a sensor more than once.

It starts from the quick schedule and from one SEN-TS over the whole flight. Then it solves each pass exactly, given
the others, and lets each sensor take idle slots, until nothing is gained.
"""

import math
from itertools import pairwise

import numpy as np

from dronetank.solver.compiled import Floats, Ints, floats, kernel
from dronetank.solver.link import Link
from dronetank.solver.schedule.passes import cut_into_passes, serve, survey_passes
from dronetank.solver.sensors import ENERGY, WAITING, WEIGHT, Sensors
from dronetank.solver.sents import IDLE, Transmissions, fill_windows, longest_step_m, slots_in_range, windows_for
from dronetank.solver.tank import pour

_MOST_ROUNDS = 3
_SETTLING_SWEEPS = 3


@kernel
def _passes(positions: Floats, sensors: Floats, link: Link, whole: bool) -> tuple[Ints, Floats]:
    cuts = cut_into_passes(positions)
    if whole:
        cuts = cuts[:2]
        cuts[1] = len(positions)
    return cuts, survey_passes(positions, sensors, cuts, link)[0]


@kernel
def _settle(positions: Floats, sensors: Floats, link: Link, owner: Ints) -> None:
    """Each sensor in turn picks the best of its own and the idle slots: more data, or the same on less energy."""
    slots, floors = np.empty(len(positions), np.int64), np.empty(len(positions))
    step_m = longest_step_m(positions)
    for sweep in range(_SETTLING_SWEEPS):
        for turn in range(len(sensors)):
            i = len(sensors) - 1 - turn if sweep % 2 else turn
            if sensors[i, WEIGHT] == 0.0:
                continue
            count = 0
            for k in range(slots_in_range(positions, step_m, sensors[i], link, slots, floors)):
                if owner[slots[k]] == i or owner[slots[k]] == IDLE:
                    slots[count], floors[count] = slots[k], floors[k]
                    count += 1
            poured = pour(floors[:count], sensors[i, ENERGY], sensors[i, WAITING], link)
            for k in range(count):
                owner[slots[k]] = i if poured[1, k] > 0.0 else IDLE


def timetable(
    positions: Floats, state: Sensors, link: Link, start: Ints | None = None, worst_floors_mw: Floats | float = math.inf
) -> Transmissions:
    """The schedule for these slots: no worse than SEN-TS in order of nearest approach, nor than `start`'s owners."""
    positions, sensors = floats(positions), state.table(worst_floors_mw)

    def weighted(sent: Transmissions) -> float:
        return sent.weighted(state.weight)

    def settled(owner: Ints) -> Transmissions:
        _settle(positions, sensors, link, owner)
        return fill_windows(positions, sensors, owner, link)

    def in_order(times: Floats) -> Ints:
        return np.argsort(times, kind="stable").astype(np.int64)

    quick = np.full(len(positions), IDLE, np.int64)
    serve(positions, sensors.copy(), link, False, quick)
    whole = windows_for(positions, sensors, in_order(_passes(positions, sensors, link, True)[1][0]), link)
    starts = [quick, whole] if start is None else [quick, whole, start.copy()]
    best = max(map(settled, starts), key=weighted)
    cuts, nearest = _passes(positions, sensors, link, False)
    everything = float(np.sum(sensors[:, WEIGHT] * sensors[:, WAITING]))
    for _ in range(_MOST_ROUNDS):
        before = weighted(best)
        if math.isclose(before, everything):
            break
        for (first, stop), times in zip(pairwise(cuts), nearest, strict=True):
            owner = best.sensor.copy()
            owner[first:stop] = IDLE
            left = state.after(*best._replace(sensor=owner).by_sensor(len(state), link)).table(worst_floors_mw)
            owner[first:stop] = windows_for(positions[first:stop], left, in_order(times), link)
            best = max(best, settled(owner), key=weighted)
        if weighted(best) <= before * (1 + 1e-4):
            break
    return best
