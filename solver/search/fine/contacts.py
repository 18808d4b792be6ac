"""The schedule of a stretch of a flight, given what the sensors send in the rest of it.

This is SEN-TS with each sensor's power fixed, which takes linear time. It starts from the contacts that the stretch had
before, and offers new ones to sensors that have more to send. Its choices are partly random, so it only proposes:
`book` says what they are worth.
"""

import math
from typing import NamedTuple

import numpy as np

from dronetank.solver.compiled import Floats, Ints, lean, lean_kernel
from dronetank.solver.link import Link, connect_mj
from dronetank.solver.motion.scurve import X, Y, Z
from dronetank.solver.search.slots import DATA, LASTS, OWNER, SPENT
from dronetank.solver.sensors import ENERGY, WAITING, WEIGHT, WORST_FLOOR, sensor_floor_mw
from dronetank.solver.sents import IDLE

STEADY = 0.5  # as noise: every contact keeps its turn and its share
SENT, USED, POWER, HERE = range(4)  # a ledger's columns: data, millijoules, milliwatts, and contacts in the stretch
_SENSOR, _KEY, _MAY_SEND, _MAY_USE = range(4)  # of an offer: a contact that could be made around slot _KEY
_COLLECTED, _CHOSEN, _SUM_DATA, _SUM_COST, _LEAD, _QUEUE, _VALUE = range(7)  # of the table with a row for each slot
_OWNER, _FROM, _TO, _EARLIER = range(4)  # of a window

_SAME_PLACE_M = 25.0  # a contact whose middle moves less keeps its turn
_FEWEST_NEW_OFFERS = 10
_OFFER_WORK = 24  # against 1 for each slot that is looked at
_SPARE_SLOTS = 4.0  # on each side of what a contact needs


class Scratch(NamedTuple):
    """Room for `reschedule` to work in."""

    offers: Floats
    order: Ints
    table: Floats
    windows: Ints

    @classmethod
    def for_slots(cls, most: int) -> "Scratch":
        offers, windows = 4 * most + 100, np.empty((200 * most + 10_000, 4), np.int64)
        return cls(np.empty((offers, 4)), np.empty(offers, np.int64), np.empty((most + 2, 7)), windows)


@lean
def _next(noise: float) -> float:
    """Another number between 0 and 1 that looks random."""
    noise = 9301.0 * noise + 0.2113248654051871
    return noise - int(noise)


@lean
def worth(sensors: Floats, ledger: Floats, i: int) -> float:
    """What sensor i delivers. One that is given more slots than it has energy for is on for a part of each."""
    sent = ledger[i, SENT] * min(1.0, sensors[i, ENERGY] / max(ledger[i, USED], 1e-300))
    return float(sensors[i, WEIGHT] * min(sensors[i, WAITING], sent))


@lean_kernel
def book(slots: Floats, sign: float, sensors: Floats, ledger: Floats) -> float:
    """Put slots into the ledger, or take them out. Returns the change in weighted data."""
    change, data, spent = 0.0, 0.0, 0.0
    for j in range(len(slots)):
        i, data, spent = int(slots[j, OWNER]), data + slots[j, DATA], spent + slots[j, SPENT]
        if i != IDLE and (j + 1 == len(slots) or slots[j + 1, OWNER] != i):
            change -= worth(sensors, ledger, i)
            ledger[i, SENT] += sign * data
            ledger[i, USED] += sign * spent
            change, data, spent = change + worth(sensors, ledger, i), 0.0, 0.0
    return change


@lean
def _gap_sq(slots: Floats, j: int, rows: Floats, row: int) -> float:
    return float((slots[j, X] - rows[row, X]) ** 2 + (slots[j, Y] - rows[row, Y]) ** 2)


@lean
def _nearest(slots: Floats, start: int, stop: int, sensors: Floats, i: int, range_m: float, noise: float) -> float:
    """When the drone is nearest, or -1 if it stays out of range. Somewhere in a hold, if it is nearest there."""
    first, last, least_sq, stride = start, start, math.inf, 3
    for _ in range(2):  # coarsely, then around the best
        for j in range(start, stop, stride):
            gap_sq = _gap_sq(slots, j, sensors, i)
            if gap_sq < least_sq:
                first, last, least_sq = j, j, gap_sq
            elif gap_sq == least_sq and j == last + stride:
                last = j
        start, stop, stride = max(start, first - 2), min(stop, first + 3), 1
    return first + noise * (last - first + 1.0) if least_sq < range_m * range_m else -1.0


@lean
def _list_offers(
    old: Floats, new: Floats, sensors: Floats, ledger: Floats, range_m: float, noise: float, offers: Floats
) -> int:
    """The old contacts, and some sensors with more to send. The table lists those first that pay most for a slot."""
    count, start, size, style = 0, 0, len(new), noise
    # Now and then sensors lose their turn; or are offered more than they have, which other passes then give up.
    shuffled, bold = 1.0 if style < 0.04 else 0.25 if style < 0.15 else 0.0, 0.2 if style > 0.7 else 0.0
    for j in range(len(old)):
        i = int(old[j, OWNER])
        if start == j:
            offers[count, _MAY_SEND] = offers[count, _MAY_USE] = 0.0
        offers[count, _MAY_SEND] += old[j, DATA]
        offers[count, _MAY_USE] += old[j, SPENT]
        if j + 1 < len(old) and old[j + 1, OWNER] == i:
            continue
        middle, start, noise, key = 0.5 * (start + j + 1), j + 1, _next(noise), -1.0
        if i == IDLE or count + 1 == len(offers):
            continue
        for way in range(3 if noise >= shuffled else 0):
            at = middle * size / len(old) if way == 0 else middle + (way - 1) * (size - len(old))
            if key < 0.0 <= at < size and _gap_sq(new, int(at), old, int(middle)) < _SAME_PLACE_M**2:
                key = at
        offers[count, _KEY] = key if key >= 0.0 else _nearest(new, 0, size, sensors, i, range_m, _next(noise))
        offers[count, _SENSOR] = i
        if offers[count, _KEY] >= 0.0:
            ledger[i, HERE] += 1.0
            count += 1
    for k in range(count):
        i, noise = int(offers[k, _SENSOR]), _next(noise)
        more = 1.0 + (0.4 * _next(noise) if noise < bold and ledger[i, USED] > 1.01 * offers[k, _MAY_USE] else 0.0)
        data, energy = sensors[i, WAITING] - ledger[i, SENT], sensors[i, ENERGY] - ledger[i, USED]
        if noise * ledger[i, HERE] > 1.0:  # another of its contacts may take the rest
            data, energy = 0.5 * max(0.0, data), 0.5 * max(0.0, energy)
        offers[k, _MAY_SEND] = more * offers[k, _MAY_SEND] + data
        offers[k, _MAY_USE] = more * offers[k, _MAY_USE] + energy
    west, east, south, north = math.inf, -math.inf, math.inf, -math.inf
    for j in range(size):
        west, east = min(west, new[j, X] - range_m), max(east, new[j, X] + range_m)
        south, north = min(south, new[j, Y] - range_m), max(north, new[j, Y] + range_m)
    seen, wanted, contacts = 1, _FEWEST_NEW_OFFERS + size // 6 + max(abs(size - len(old)), size - len(old) * 9), count
    for i in range(len(sensors)):
        if not (west < sensors[i, X] < east and south < sensors[i, Y] < north):
            continue
        data, energy, noise = sensors[i, WAITING] - ledger[i, SENT], sensors[i, ENERGY] - ledger[i, USED], _next(noise)
        if noise < 0.3 * bold and ledger[i, HERE] == 0.0 and ledger[i, USED] > 0.0:
            share = min(1.0, 0.1 + 2.0 * _next(noise) ** 3)
            data, energy = max(data, share * ledger[i, SENT]), max(energy, share * ledger[i, USED])
        if min(data, energy) <= 0.0 or (ledger[i, HERE] > 0.0 and noise > 0.25):
            continue
        if seen > 12 * wanted or count == len(offers):
            break
        noise, key = _next(noise), 0.0
        if noise * seen * seen < wanted * wanted:
            noise, start, stop = _next(noise), 0, size
            if ledger[i, HERE] > 0.0:  # look for another pass
                start = int(noise * size)
                stop = min(size, start + 1 + size // 3)
            key = _nearest(new, start, stop, sensors, i, range_m, _next(noise))
            offers[count, _SENSOR], offers[count, _KEY] = i, key
            offers[count, _MAY_SEND], offers[count, _MAY_USE] = data, energy
            count += key >= 0.0
        seen += key >= 0.0
    for k in range(contacts):
        ledger[int(offers[k, _SENSOR]), HERE] = 0.0
    return count


@lean
def _full_slot(slots: Floats, j: int, sensor: Floats, power_mw: float, link: Link) -> tuple[float, float]:
    """The data and millijoules of a slot at about this power. No data if it is out of range."""
    floor = sensor_floor_mw(slots[j, X], slots[j, Y], slots[j, Z], sensor, link)
    if not floor < sensor[WORST_FLOOR]:
        return 0.0, 0.0
    snr = min(link.max_snr, max(link.min_snr, power_mw / floor))
    on_s, draw_mw = link.duty * slots[j, LASTS], snr * floor / link.efficiency + link.circuit_mw
    return on_s * link.bandwidth / math.log(2.0) * math.log(1.0 + snr), on_s * draw_mw


@lean_kernel
def reschedule(
    old: Floats, new: Floats, sensors: Floats, ledger: Floats, link: Link, noise: float, scratch: Scratch
) -> int:
    """Give out the slots of `new`, which replace those of `old` in the ledger. Returns a count of the work done."""
    offers, order, table, windows = scratch
    count = _list_offers(old, new, sensors, ledger, link.range_m, noise, offers)
    for k in range(count):  # they are nearly in order already
        place = k
        while place > 0 and offers[order[place - 1], _KEY] > offers[k, _KEY]:
            order[place], place = order[place - 1], place - 1
        order[place] = k
    connect, known, stored, work = int(link.connect_slots), 0, 0, _OFFER_WORK * count + len(sensors) // 8
    table[0, _COLLECTED], table[0, _CHOSEN] = 0.0, IDLE
    spare = (
        _SPARE_SLOTS
        + connect
        + (len(new) if 0.03 < noise < 0.05 or len(old) == 0 else min(8, abs(len(new) - len(old))))
    )
    for turn in range(count):
        k = order[turn]
        i, key = int(offers[k, _SENSOR]), int(offers[k, _KEY])
        may_send, may_use = offers[k, _MAY_SEND], offers[k, _MAY_USE]
        if turn + 1 < count and offers[order[turn + 1], _SENSOR] == i:  # two in a row become one
            after = order[turn + 1]
            offers[after, _KEY] = 0.5 * (offers[after, _KEY] + offers[k, _KEY])
            offers[after, _MAY_SEND] = min(sensors[i, WAITING], offers[after, _MAY_SEND] + may_send)
            offers[after, _MAY_USE] = min(sensors[i, ENERGY], offers[after, _MAY_USE] + may_use)
            continue
        sensor, may_use = sensors[i], may_use - connect_mj(link)
        if min(may_send, may_use) <= 0.0:
            continue
        # Look both ways from the key, as far as is in range and could be needed.
        low, high = key, key
        for side in range(-1, 2, 2):
            j, data, energy, beyond = key + min(0, side), 0.0, 0.0, 0
            while 0 <= j < len(new) and beyond < spare:
                table[j + 1, _SUM_DATA], table[j + 1, _SUM_COST] = _full_slot(new, j, sensor, ledger[i, POWER], link)
                if table[j + 1, _SUM_DATA] == 0.0:
                    break
                data, energy = data + table[j + 1, _SUM_DATA], energy + table[j + 1, _SUM_COST]
                beyond += data > 0.6 * may_send or energy > 0.6 * may_use
                low, high, j = min(low, j), max(high, j + 1), j + side
        work += high - low
        if stored + high - low > len(windows):
            break
        while known < high:
            table[known + 1, _COLLECTED], table[known + 1, _CHOSEN] = table[known, _COLLECTED], table[known, _CHOSEN]
            known += 1
        # For each end, the best start: the last that uses up the offer, or a later one from a sliding maximum.
        table[low, _SUM_DATA] = table[low, _SUM_COST] = 0.0
        weight, head, tail, full, first_stored = sensor[WEIGHT], 0, 0, low + connect - 1, stored
        for end in range(low + 1, high + 1):
            table[end, _SUM_DATA] += table[end - 1, _SUM_DATA]
            table[end, _SUM_COST] += table[end - 1, _SUM_COST]
            if end <= low + connect:
                continue
            table[end - 1, _LEAD] = table[end - 1 - connect, _COLLECTED] - weight * table[end - 1, _SUM_DATA]
            while tail > head and table[int(table[tail - 1, _QUEUE]), _LEAD] <= table[end - 1, _LEAD]:
                tail -= 1
            table[tail, _QUEUE], tail = end - 1, tail + 1
            while full + 1 < end and (
                table[end, _SUM_DATA] - table[full + 1, _SUM_DATA] >= may_send
                or table[end, _SUM_COST] - table[full + 1, _SUM_COST] >= may_use
            ):
                full += 1
            while head < tail and table[head, _QUEUE] <= full:
                head += 1
            first, value = full, -1.0
            if full >= low + connect:
                data, energy = (
                    table[end, _SUM_DATA] - table[full, _SUM_DATA],
                    table[end, _SUM_COST] - table[full, _SUM_COST],
                )
                value = table[full - connect, _COLLECTED] + weight * min(may_send, data * min(1.0, may_use / energy))
            if head < tail and table[int(table[head, _QUEUE]), _LEAD] + weight * table[end, _SUM_DATA] > value:
                first = int(table[head, _QUEUE])
                value = table[first, _LEAD] + weight * table[end, _SUM_DATA]
            if value > table[end, _COLLECTED]:
                windows[stored, _OWNER], windows[stored, _EARLIER] = i, int(table[first - connect, _CHOSEN])
                windows[stored, _FROM], windows[stored, _TO] = first - connect, end
                table[stored - first_stored, _VALUE], stored = value, stored + 1
        for window in range(stored - 1, first_stored - 1, -1):
            j, value = windows[window, _TO], table[window - first_stored, _VALUE]
            while j <= known and table[j, _COLLECTED] < value:
                table[j, _COLLECTED], table[j, _CHOSEN], j = value, window, j + 1
    window = int(table[known, _CHOSEN])
    while window != IDLE:
        i, start = windows[window, _OWNER], windows[window, _FROM]
        for j in range(start, windows[window, _TO]):
            new[j, OWNER], new[j, DATA], new[j, SPENT] = i, 0.0, connect_mj(link) / max(1, connect)
            if j >= start + connect:
                new[j, DATA], new[j, SPENT] = _full_slot(new, j, sensors[i], ledger[i, POWER], link)
        window = windows[window, _EARLIER]
    return work
