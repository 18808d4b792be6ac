"""The water tank (Eq. 31, Algorithms 2 and 3), for a radio with a cost for being on.

At water level v a slot that is on sends at v - floor, kept between its least and greatest power. It is on once
the level passes its opening level: the least energy that it needs for a unit of data. The slot at the water line
may be on for part of its time, which keeps the problem concave and the answer exact.

As the level rises each slot meets up to three events: it opens, its power starts to rise, it is full. Between
events, energy = A + B v and data = C + B ln v, so each event is just a change of (A, B, C). In here energy is
counted as radiated, data in nats, and both for a duty of 1.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from dronetank.solver.arrays import Floats, Ints, floats
from dronetank.solver.compiled import inner, kernel
from dronetank.solver.link import Link, as_floats

LEVEL, A, B, C = range(4)
EVENTS_PER_SLOT = 3


class Pouring(NamedTuple):
    """One sensor's best use of its slots."""

    power_mw: Floats
    airtime_s: Floats
    data: Floats


@inner
def tank_energy(energy_mj: float, link: Link) -> float:
    """A sensor's energy in this module's unit."""
    return energy_mj * link.efficiency / link.duty


@inner
def data_per_nat(link: Link) -> float:
    """This module's unit of data in the link's."""
    return link.bandwidth * link.duty / math.log(2.0)


@inner
def ceiling_mw(floor: float, link: Link) -> float:
    """The greatest power that is of use."""
    return min(link.max_power_mw, floor * link.max_snr)


@inner
def sort_by(keys: Floats) -> Ints:
    """The indices in order of rising key. A Shell sort compiles in a tenth of the time that argsort takes."""
    order = np.empty(len(keys), np.int64)
    for i in range(len(keys)):
        order[i] = i
    gap = 1
    while gap < len(keys) // 9:
        gap = 3 * gap + 1
    while gap > 0:
        for i in range(gap, len(keys)):
            index, j = order[i], i
            while j >= gap and keys[order[j - gap]] > keys[index]:
                order[j] = order[j - gap]
                j -= gap
            order[j] = index
        gap //= 3
    return order


@inner
def _opening_power_mw(floor: float, link: Link) -> float:
    """The power at which a slot carries the most data for a joule."""
    burden = link.circuit_mw * link.efficiency / floor
    snr = ceiling_mw(floor, link) / floor
    if burden == 0.0:
        snr = 0.0
    else:
        for _ in range(60):  # Newton from above, on a convex function
            step = ((1.0 + snr) * math.log1p(snr) - snr - burden) / math.log1p(snr)
            if step <= 1e-12 * snr:
                break
            snr -= step
    return max(floor * max(snr, link.min_snr), min(link.min_power_mw, ceiling_mw(floor, link)))


@inner
def list_events(floors: Floats, link: Link) -> tuple[Floats, Ints]:
    """Rows LEVEL, A, B and C, with three columns for each slot; and the columns in order of level."""
    events = np.zeros((4, EVENTS_PER_SLOT * len(floors)))
    for j in range(len(floors)):
        floor, e = floors[j], EVENTS_PER_SLOT * j
        least, most = _opening_power_mw(floor, link), ceiling_mw(floor, link)
        cost, nats = least + link.circuit_mw * link.efficiency, math.log1p(least / floor)
        events[LEVEL, e] = cost / nats if least > 0.0 else floor
        events[A, e], events[C, e] = cost, nats
        events[LEVEL, e + 1] = events[LEVEL, e + 2] = events[LEVEL, e]
        if least < most * (1.0 - 1e-12):
            events[LEVEL, e + 1], events[LEVEL, e + 2] = floor + least, floor + most
            events[A, e + 1], events[B, e + 1], events[C, e + 1] = (-floor - least, 1.0, -math.log(floor + least))
            events[A, e + 2], events[B, e + 2], events[C, e + 2] = floor + most, -1.0, math.log(floor + most)
    return events, sort_by(events[LEVEL])


@kernel
def pour(floors: Floats, energy_mj: float, waiting: float, link: Link) -> Floats:
    """Rows of power, airtime and data for slots in range: the most data, and for that the least energy."""
    poured = np.zeros((3, len(floors)))
    if energy_mj <= 0.0 or waiting <= 0.0:
        return poured
    events, order = list_events(floors, link)
    energy, nats = tank_energy(energy_mj, link), waiting / data_per_nat(link)
    a, b, c, level = 0.0, 0.0, 0.0, math.inf
    for e in order:
        here = events[LEVEL, e]
        energy_left, nats_left = energy - a - b * here, nats - c - b * math.log(here)
        if b > 0.0 and min(energy_left, nats_left) <= 0.0:
            level = min((energy - a) / b, math.exp(min(700.0, (nats - c) / b)))
            break
        if e % EVENTS_PER_SLOT == 0:
            share = 1.0 if events[A, e] == 0.0 else min(1.0, energy_left / events[A, e], nats_left / events[C, e])
            poured[1, e // EVENTS_PER_SLOT] = link.duty * share if share > 1e-12 else 0.0
            if share < 1.0:
                level = here
                break
        a, b, c = a + events[A, e], b + events[B, e], c + events[C, e]
    for j in range(len(floors)):
        power = min(ceiling_mw(floors[j], link), max(level - floors[j], floors[j] * link.min_snr, link.min_power_mw))
        if poured[1, j] > 0.0 and power > 0.0:
            poured[0, j] = power
            poured[2, j] = poured[1, j] * link.bandwidth * math.log1p(power / floors[j]) / math.log(2.0)
        else:
            poured[1, j] = 0.0
    return poured


def water_tank(floors_mw: ArrayLike, energy_mj: float, link: Link | None = None, waiting: float = math.inf) -> Pouring:
    """Share one sensor's energy among slots whose tanks have these floors (in the paper, distance squared).

    >>> water_tank([25.0, 50.0, 200.0], 75.0).power_mw.tolist()
    [50.0, 25.0, 0.0]
    """
    link, floors = as_floats(link or Link()), floats(floors_mw)
    if floors.ndim != 1 or not (floors > 0).all() or not (energy_mj >= 0 and waiting >= 0):
        raise ValueError("floors must be a list of positive numbers; energy and data must not be negative")
    floors = np.maximum(floors, link.min_power_mw / link.max_snr)
    usable = floors <= (link.max_power_mw / link.min_snr if link.min_snr > 0 else np.finfo(float).max)
    poured = np.zeros((3, len(floors)))
    poured[:, usable] = pour(floors[usable], float(energy_mj), float(waiting), link)
    return Pouring(*poured)
