"""One sensor's best use of the slots that are free for it, when each contact costs time and energy to start."""

import numpy as np

from dronetank.solver.arrays import Floats, Ints
from dronetank.solver.compiled import inner
from dronetank.solver.link import Link, connect_mj
from dronetank.solver.sensors import ENERGY, WAITING
from dronetank.solver.tank import pour

QUIET = -1.0  # as an airtime: the sensor keeps its contact, and sends nothing

_LEAST_GAIN = 1e-9  # as a share of the data, for another contact


@inner
def _pour_in(chosen: Ints, floors: Floats, contacts: int, sensor: Floats, link: Link) -> tuple[Floats, float]:
    """The water tank over the chosen slots alone, and its data."""
    offered, count = np.empty(len(floors)), 0
    for k in range(len(floors)):
        if chosen[k]:
            offered[count] = floors[k]
            count += 1
    poured = pour(offered[:count], sensor[ENERGY] - contacts * connect_mj(link), sensor[WAITING], link)
    data = 0.0
    for k in range(count):
        data += poured[2, k]
    return poured, data


@inner
def use_slots(slots: Ints, floors: Floats, sensor: Floats, link: Link, number: int, owner: Ints, sent: Floats) -> None:
    """Mark in `owner` and `sent` what this sensor does. The slots to connect in are free before each of `slots`.

    Each unbroken run of slots can be one contact. Runs are added, the best first, while they bring more data.
    """
    lead, chosen = int(link.connect_slots), np.zeros(len(slots), np.int64)
    contacts, best_data = 0, 0.0
    while best_data < sensor[WAITING] * (1.0 - _LEAST_GAIN):
        best_start, best_stop, start, best_floor = 0, 0, 0, 0.0
        for stop in range(1, len(slots) + 1):
            if stop < len(slots) and (lead == 0 or slots[stop] == slots[stop - 1] + 1):
                continue
            if not chosen[start]:
                least_floor = floors[start]
                for k in range(start, stop):
                    chosen[k], least_floor = 1, min(least_floor, floors[k])
                data = _pour_in(chosen, floors, contacts + 1, sensor, link)[1] if lead else sensor[WAITING]
                as_much = best_stop > 0 and data >= best_data * (1.0 - _LEAST_GAIN) and least_floor < best_floor
                if as_much or data > best_data * (1.0 + _LEAST_GAIN):
                    best_start, best_stop, best_data, best_floor = start, stop, data, least_floor
                for k in range(start, stop):
                    chosen[k] = 0
            start = stop
        if best_stop == 0:
            break
        contacts += 1
        for k in range(best_start, best_stop):
            chosen[k] = contacts
    poured, column, last = _pour_in(chosen, floors, contacts, sensor, link)[0], -1, -1
    for k in range(len(slots)):
        column += chosen[k] > 0
        if not chosen[k] or poured[1, column] == 0.0:
            continue
        goes_on = last >= 0 and chosen[last] == chosen[k]
        for j in range(slots[last] + 1 if goes_on and lead else slots[k] - lead, slots[k]):
            owner[j], sent[0, j], sent[1, j], sent[2, j] = (
                number,
                link.max_power_mw,
                QUIET if goes_on else link.duty,
                0.0,
            )
        owner[slots[k]], last = number, k
        for row in range(3):
            sent[row, slots[k]] = poured[row, column]
