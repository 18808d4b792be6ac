"""One step of SEN-TS (Eq. 33): for each last slot of one sensor's window, the best first slot.

A window's data is the minimum, over a price for energy, of that price times the energy plus a sum over its slots
whose terms fall as the price rises. Such a minimum is submodular in the set of slots, and stays so when capped
at the data waiting. For intervals that is the quadrangle inequality, so the best first slot never moves back as
the last one moves on, for any radio that Link can describe.
"""

import math

import numpy as np

from dronetank.solver.arrays import Floats, Ints
from dronetank.solver.compiled import inner
from dronetank.solver.link import Link
from dronetank.solver.tank import EVENTS_PER_SLOT, LEVEL, A, B, C, ceiling_mw, list_events

# The rows of the table that `best_windows` works on, with one column for each slot in the sensor's range.
FLOOR, BEFORE, WITHOUT, BEST, FIRST, NATS, COST = range(7)
ROWS = 7


@inner
def _tally(tree: Floats, events: Floats, rank: Ints, slot: int, sign: float) -> None:
    """Put a slot's events into a Fenwick tree over the levels, or take them out."""
    for e in range(EVENTS_PER_SLOT * slot, EVENTS_PER_SLOT * (slot + 1)):
        a, b, c = sign * events[A, e], sign * events[B, e], sign * events[C, e]
        node = rank[e] if a != 0.0 else len(tree)
        while node < len(tree):
            tree[node, A] += a
            tree[node, B] += b
            tree[node, C] += c
            node += node & -node


@inner
def _nats_in(tree: Floats, energy: float) -> float:
    """The water tank over the slots in the tree, in logarithmic time."""
    node, step = 0, 1
    while 2 * step < len(tree):
        step *= 2
    a, b, c = 0.0, 0.0, 0.0
    while step > 0:
        ahead = node + step
        if ahead < len(tree) and a + tree[ahead, A] + (b + tree[ahead, B]) * tree[ahead, LEVEL] <= energy:
            node, a, b, c = ahead, a + tree[ahead, A], b + tree[ahead, B], c + tree[ahead, C]
        step //= 2
    if node + 1 == len(tree):
        return c
    level = tree[node + 1, LEVEL]
    if b > 0.0:
        level = min(level, (energy - a) / b)
    return float(c + b * (math.log(level) - 1.0) + (energy - a) / level)


@inner
def _solve_with_tanks(
    table: Floats, count: int, lasts: Ints, energy: float, waiting: float, weight: float, link: Link
) -> None:
    """Divide and conquer over `lasts`, sliding the window's two ends through one tree."""
    events, order = list_events(table[FLOOR][:count], link)
    tree, rank = np.zeros((len(order) + 1, 4)), np.empty(len(order), np.int64)
    for position in range(len(order)):
        rank[order[position]] = position + 1
        tree[position + 1, LEVEL] = events[LEVEL, order[position]]
    stack = np.empty((40, 4), np.int64)
    stack[0, 0], stack[0, 1], stack[0, 2], stack[0, 3] = 0, len(lasts) - 1, 0, count - 1
    depth, start, stop = 1, 0, 0  # the tree holds slots start to stop - 1
    while depth > 0:
        depth -= 1
        low, high, earliest, latest = stack[depth, 0], stack[depth, 1], stack[depth, 2], stack[depth, 3]
        middle = (low + high) // 2
        last = lasts[middle]
        best, best_first = -1.0, earliest
        for first in range(earliest, min(last, latest) + 1):
            while start != first or stop != last + 1:  # grow first, so that the ends never cross
                if start > first:
                    start -= 1
                    slot, sign = start, 1.0
                elif stop <= last:
                    slot, sign = stop, 1.0
                    stop += 1
                elif start < first:
                    slot, sign = start, -1.0
                    start += 1
                else:
                    stop -= 1
                    slot, sign = stop, -1.0
                _tally(tree, events, rank, slot, sign)
            value = table[BEFORE, first] + weight * min(waiting, _nats_in(tree, energy))
            if value > best:
                best, best_first = value, first
        table[BEST, last], table[FIRST, last] = best, best_first
        if middle < high:
            stack[depth, 0], stack[depth, 1], stack[depth, 2], stack[depth, 3] = (middle + 1, high, best_first, latest)
            depth += 1
        if low < middle:
            stack[depth, 0], stack[depth, 1], stack[depth, 2], stack[depth, 3] = (low, middle - 1, earliest, best_first)
            depth += 1


@inner
def best_windows(
    table: Floats, count: int, scratch: Ints, energy: float, waiting: float, weight: float, link: Link
) -> int:
    """Fill BEST and FIRST for each last slot, wherever BEST can beat WITHOUT. Units are the water tank's.

    BEFORE is what earlier sensors collect before a slot, and WITHOUT what they collect up to and with it.
    Most windows can be sent at full power, and a sliding maximum finds those in linear time. Returns the number
    that needed a water tank.
    """
    table[NATS, 0] = table[COST, 0] = 0.0
    head, tail, emptied, hard = 0, 0, -1, 0  # scratch[0] is a queue of first slots; scratch[1] lists hard lasts
    for last in range(count):
        power = ceiling_mw(table[FLOOR, last], link)
        table[NATS, last + 1] = table[NATS, last] + math.log(1.0 + power / table[FLOOR, last])
        table[COST, last + 1] = table[COST, last] + power + link.circuit_mw * link.efficiency
        lead = table[BEFORE, last] - weight * table[NATS, last]
        while tail > head and table[BEFORE, scratch[0, tail - 1]] - weight * table[NATS, scratch[0, tail - 1]] < lead:
            tail -= 1
        scratch[0, tail] = last
        tail += 1
        while emptied < last and table[NATS, last + 1] - table[NATS, emptied + 1] >= waiting:
            emptied += 1
        while head < tail and scratch[0, head] <= emptied:
            head += 1
        first, best = emptied, -1.0 if emptied < 0 else table[BEFORE, emptied] + weight * waiting
        if head < tail:
            partly = scratch[0, head]
            value = table[BEFORE, partly] + weight * (table[NATS, last + 1] - table[NATS, partly])
            if value > best:
                first, best = partly, value
        table[BEST, last], table[FIRST, last] = best, first
        share_needed = min(1.0, waiting / (table[NATS, last + 1] - table[NATS, first]))
        if best > table[WITHOUT, last] and share_needed * (table[COST, last + 1] - table[COST, first]) > energy:
            scratch[1, hard] = last
            hard += 1
    if hard > 0:
        _solve_with_tanks(table, count, scratch[1][:hard], energy, waiting, weight, link)
    return hard
