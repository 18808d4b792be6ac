"""The final schedule of a flight that may pass a sensor more than once.

It starts from the quick schedule and from one SEN-TS over the whole flight. Then it solves each pass exactly, given
the others, and lets each sensor take idle slots, until nothing is gained.
"""

import math
from itertools import pairwise

import numpy as np

from dronetank.solver.arrays import Floats, Ints, floats
from dronetank.solver.compiled import kernel
from dronetank.solver.link import Link
from dronetank.solver.schedule.passes import cut_into_passes, serve, survey_passes
from dronetank.solver.schedule.turns import in_turns
from dronetank.solver.sensors import WAITING, WEIGHT, Sensors
from dronetank.solver.sents import IDLE, Transmissions, fill_windows, windows_for

_MOST_ROUNDS = 3
_LEAST_GAIN = 0.003  # of what is fetched, or of what is left: a round that gains less is the last
_SETTLING_SWEEPS = 3


@kernel
def _passes(positions: Floats, sensors: Floats, link: Link, whole: bool) -> tuple[Ints, Floats]:
    cuts = cut_into_passes(positions)
    if whole:
        cuts = cuts[:2]
        cuts[1] = len(positions)
    return cuts, survey_passes(positions, sensors, cuts, link)[0]


def timetable(
    positions: Floats, state: Sensors, link: Link, start: Ints | None = None, worst_floors_mw: Floats | float = math.inf
) -> Transmissions:
    """The schedule for these slots: no worse than SEN-TS in order of nearest approach, nor than `start`'s owners."""
    positions, sensors = floats(positions), state.table(worst_floors_mw)

    def weighted(sent: Transmissions) -> float:
        return sent.weighted(state.weight)

    def settled(owner: Ints) -> Transmissions:
        """Sensors also take idle slots: for more data, or the same on less energy."""
        tries = (_SETTLING_SWEEPS, 0) if link.connect_slots else (_SETTLING_SWEEPS,)  # contacts are chosen greedily
        return max((fill_windows(positions, sensors, owner, link, sweeps) for sweeps in tries), key=weighted)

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
        if weighted(best) - before <= _LEAST_GAIN * min(before, everything - before):
            break
    return max(best, in_turns(positions, state, link), key=weighted) if link.burst_s > link.duty else best
