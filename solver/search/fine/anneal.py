"""Simulated annealing of one sortie. A step flies and schedules only the stretch that its move changes.

Later slots keep their places, although the move may shift them by part of a second. So after each round of steps,
`afresh` lays all slots on the clock again.
"""

import math
from typing import NamedTuple

import numpy as np

from dronetank.solver.compiled import Floats, inner, kernel, lean
from dronetank.solver.motion.scurve import DURATION, HOLD, SPEED, START, shape_legs
from dronetank.solver.search.course import NO_LAYOUT, Layout, lay_out, same_place
from dronetank.solver.search.fine.contacts import POWER, Scratch, book, reschedule
from dronetank.solver.search.joint import ENERGY_COST, Problem, utility
from dronetank.solver.search.moves import DRAWS, moved, short_legs
from dronetank.solver.search.slots import (
    DATA,
    JOULES,
    OWNER,
    SPAN,
    SPENT,
    TIME,
    against_budget_j,
    fly_stretch,
    fly_whole,
)
from dronetank.solver.sents import IDLE

STEP_DRAWS = 3 + 2 * DRAWS
ONLY_SCHEDULE, _SECOND_MOVE = 0.15, 0.3  # the chances that a step makes no move, and two
_LEAST_STRETCH, _MOST_STRETCH = 30, 200  # slots, in a step without a move
_RAMPS_OF_MARGIN = 1.6  # a move changes the motion this far into the legs next to it
_LEG_WORK, _SLOT_WORK = 120, 6  # against 1 for offering a slot to a sensor
_ROW_COST = 0.08  # of the first heat, and half the present heat on top; or idle waypoints would pile up


class Flight(NamedTuple):
    """A route with a schedule."""

    layout: Layout
    times: Floats  # for each row of the route, when the leg from it starts and ends
    slots: Floats
    ledger: Floats  # see contacts
    value: float  # weighted data
    joules: float
    cost_j: float  # what counts against the budget


class Climate(NamedTuple):
    """What decides on a step."""

    heat: float  # a step that wastes this much energy is often taken
    price: float  # of energy, in weighted data
    drift: float  # the most that the log of the price moves in this round
    most_value: float  # that a flight within the budget has had
    start_value: float  # while polishing; otherwise 0
    strictness: float = 0.0  # while polishing: what energy above the budget costs, as a multiple of its price


def afresh(layout: Layout, old: Floats, powers_mw: Floats, problem: Problem, noises: Floats) -> Flight:
    """The whole flight on the clock, with the contacts of the `old` slots as far as they fit."""
    legs, slots, joules = fly_whole(layout.route, problem.course)
    slots, ledger, value = scheduled(slots, old, powers_mw, problem, noises)
    times = np.column_stack([legs[:, START], legs[:, START] + legs[:, DURATION]])
    return Flight(layout, times, slots, ledger, value, joules, against_budget_j(layout.route, joules, problem.course))


def scheduled(
    idle: Floats, old: Floats, powers_mw: Floats, problem: Problem, noises: Floats
) -> tuple[Floats, Floats, float]:
    """The slots, their ledger and their value: the best of one try for each noise, each from the best before it."""
    scratch, best = Scratch.for_slots(len(idle) + len(old)), None
    ledger = np.zeros((len(powers_mw), 4))
    ledger[:, POWER] = powers_mw
    value = book(old, 1.0, problem.sensors, ledger)
    for noise in noises:
        slots, tried = idle.copy(), ledger.copy()
        reschedule(old, slots, problem.sensors, tried, problem.link, noise, scratch)
        new_value = value + book(old, -1.0, problem.sensors, tried) + book(slots, 1.0, problem.sensors, tried)
        if best is None or new_value > value:
            old, ledger, value = best = slots, tried, new_value
    return old, ledger, value


def first_flight(sketch: Floats, old: Floats, powers_mw: Floats, problem: Problem, noises: Floats) -> Flight | None:
    """None if the sketch cannot be flown."""
    layout = lay_out(sketch, problem.course, NO_LAYOUT)
    return afresh(layout, old, powers_mw, problem, noises) if len(layout.route) else None


@lean
def _same_row(route: Floats, k: int, old: Floats, row: int) -> bool:
    return same_place(route, k, old, row) and route[k, HOLD] == old[row, HOLD] and route[k, SPEED] == old[row, SPEED]


@lean
def _changed(route: Floats, old: Floats, times: Floats) -> tuple[int, int, float, float]:
    """The first and the last leg of the old route that differ, and the times between which its motion does."""
    a, b, grown = 1, len(old) - 1, len(route) - len(old)
    while a < min(len(old), len(route)) - 1 and _same_row(route, a, old, a):
        a += 1
    while b >= a and b + grown >= a and _same_row(route, b + grown, old, b):
        b -= 1
    from_s, to_s = max(times[a - 1, 0], times[max(0, a - 2), 1] if a > 1 else 0.0), times[b, 1]
    if grown == 0 and b >= a:  # a leg to or from a hold that is all that changes stays as it is
        if same_place(route, a, old, a) and route[a, SPEED] == old[a, SPEED]:
            from_s = times[a - 1, 1]
        if same_place(route, b, old, b):
            to_s = times[b, 0]
    return a - 1, b, from_s, to_s


@lean
def _stretch(slots: Floats, from_s: float, to_s: float) -> tuple[int, int]:
    """The slots between two times, and those of contacts that go on beyond them."""
    start = min(len(slots) - 1, max(0, int(from_s - slots[0, TIME])))
    while start > 0 and (slots[start, TIME] > from_s or 0 <= slots[start, OWNER] == slots[start - 1, OWNER]):
        start -= 1
    stop = min(len(slots), max(start + 1, int(to_s - slots[0, TIME])))
    while stop < len(slots) and (slots[stop, TIME] < to_s or 0 <= slots[stop, OWNER] == slots[stop - 1, OWNER]):
        stop += 1
    return start, stop


@lean
def _dearer_j(over_j: float, slack_j: float) -> float:
    """What energy costs on top of its price: more and more above the budget, and up to half less below it."""
    near_j = max(over_j, -0.25 * slack_j)
    return near_j * near_j / slack_j + 0.5 * (near_j - over_j)


@inner
def _spliced(rows: Floats, start: int, stop: int, part: Floats, first: int, last: int, later_s: float) -> Floats:
    """With `part` in place of some rows. Those behind it come `later_s` later, in the columns from first to last."""
    new, width = np.empty((len(rows) + len(part) - (stop - start), rows.shape[1])), rows.shape[1]
    for k in range(len(new)):
        behind = k >= start + len(part)
        source = k + len(rows) - len(new) if behind else k
        for column in range(width):
            new[k, column] = rows[source, column] if behind or k < start else part[k - start, column]
        for column in range(first, last + 1 if behind else first):
            new[k, column] += later_s
    return new


@kernel
def anneal(
    flight: Flight, problem: Problem, climate: Climate, draws: Floats, quota: float, scratch: Scratch
) -> tuple[Layout, Floats, float, float]:
    """Take steps until the quota of work or the draws are used up. The flight's ledger is changed.

    Returns the layout, the slots, the price and the most value.
    """
    layout, times, slots, ledger, value, joules, cost_j = flight
    heat, price, drift, most_value, start_value, strictness = climate
    course, sensors, budget, limits = problem.course, problem.sensors, problem.budget, problem.course.limits
    margin_s = _RAMPS_OF_MARGIN * (course.top_speed_m_s / limits.accel_m_s2 + limits.accel_m_s2 / limits.jerk_m_s3)
    slack_j, work, priced = 15.0 * (problem.heat + heat), 0, 0
    for draw in draws:
        if work >= quota:
            break
        sated = value >= most_value * (1.0 - 1e-9)
        price *= math.exp(drift * (work - priced) / quota * (1.0 if cost_j > budget or sated else -1.0))
        price = max(price, 0.5 * ENERGY_COST * value / budget)
        priced, work = work, work + 20 + len(layout.sketch) + 3 * len(course.other_winds) * len(layout.route) // 4
        new, new_joules, new_cost_j, later_s, legs, first, last = layout, joules, cost_j, 0.0, times, 0, 0
        if draw[0] < ONLY_SCHEDULE:
            length_s = _LEAST_STRETCH + (_MOST_STRETCH - _LEAST_STRETCH) * draw[4] ** 2
            from_s = slots[0, TIME] + draw[3] * (len(slots) + 0.5 * length_s) - 0.75 * length_s
            start, stop = _stretch(slots, from_s, from_s + length_s)
            part = _spliced(slots[start:stop], 0, 0, slots[:0], 0, 0, 0.0)
            for j in range(len(part)):
                part[j, OWNER], part[j, DATA], part[j, SPENT] = IDLE, 0.0, 0.0
        else:
            sketch = layout.sketch
            for move in range(2 if draw[0] > 1.0 - _SECOND_MOVE else 1):
                at = 3 + DRAWS * move
                if move:  # near the first
                    draw[at + 1] = abs(draw[4] + (draw[at + 1] - 0.5) * 3.0 / len(sketch)) % 1.0
                heights = course.lowest_m, course.highest_m
                sketch = moved(sketch, problem.spots, draw[at:], problem.stride_m, course.top_speed_m_s, heights)
            new = lay_out(sketch, course, layout)
            route, old = new.route, layout.route
            if len(route) == 0 or short_legs(route, problem.shortest_leg_m) > short_legs(old, problem.shortest_leg_m):
                continue
            first, last, from_s, to_s = _changed(route, old, times)
            start, stop = _stretch(slots, from_s - margin_s, to_s + margin_s)
            from_s, to_s = slots[start, TIME], slots[stop - 1, TIME] + slots[stop - 1, SPAN]
            # Shape the legs that are flown meanwhile, and at least one unchanged leg at each end.
            first, last, grown = max(0, first - 1), min(len(old) - 1, last + 1), len(route) - len(old)
            while first > 0 and times[first - 1, 1] > from_s:
                first -= 1
            while last + 1 < len(old) and min(times[last, 1], times[last + 1, 0]) < to_s:
                last += 1
            piece = route[first : last + grown + 2]
            legs = shape_legs(piece, limits)
            later_s = times[first, 0] + legs[last + grown - first, START] - times[last, 0]
            work += _LEG_WORK * len(piece)
            new_joules += later_s * course.airframe.power_w[0]
            if 0.7 * (new_joules - joules) > max(0.0, budget - cost_j) + 2.0 * slack_j:
                continue
            if len(slots) + later_s + 2.0 > len(scratch.table):
                continue
            part = fly_stretch(piece, legs, times[first, 0], from_s, to_s + later_s, last + 2 >= len(old), course)
            work += _SLOT_WORK * len(part)
            for j in range(max(len(part), stop - start)):
                new_joules += part[j, JOULES] if j < len(part) else 0.0
                new_joules -= slots[start + j, JOULES] if start + j < stop else 0.0
            new_cost_j = against_budget_j(route, new_joules, course)
        before, powered, power_mw = slots[start:stop], -1, 0.0
        if draw[0] < 0.2 * ONLY_SCHEDULE and before[int(draw[5] * len(before)), OWNER] >= 0:
            powered = int(before[int(draw[5] * len(before)), OWNER])
            power_mw = ledger[powered, POWER]
            ledger[powered, POWER] = min(problem.link.max_power_mw, power_mw * math.exp(1.5 * (draw[6] - 0.5)))
        work += reschedule(before, part, sensors, ledger, problem.link, draw[2], scratch)
        gain = book(before, -1.0, sensors, ledger) + book(part, 1.0, sensors, ledger)
        over_j, was_over_j = max(0.0, new_cost_j - budget), max(0.0, cost_j - budget)
        more_j = new_cost_j - cost_j + (0.5 * heat + _ROW_COST * problem.heat) * (len(new.sketch) - len(layout.sketch))
        if start_value > 0.0:
            merit = utility(value + gain, start_value) - utility(value, start_value)
            merit -= start_value * ENERGY_COST / budget * more_j + 0.5 * price * (more_j - new_cost_j + cost_j)
            merit -= max(price, start_value / budget) * strictness * (over_j - was_over_j)
        else:
            merit = gain - price * (
                more_j + _dearer_j(new_cost_j - budget, slack_j) - _dearer_j(cost_j - budget, slack_j)
            )
        if merit <= price * heat * math.log(draw[1]):
            book(part, -1.0, sensors, ledger)
            book(before, 1.0, sensors, ledger)
            if powered >= 0:
                ledger[powered, POWER] = power_mw
            continue
        if draw[0] >= ONLY_SCHEDULE:
            shaped = np.empty((last + len(new.route) - len(layout.route) - first, 2))
            for k in range(len(shaped)):
                shaped[k, 0] = times[first, 0] + legs[k, START]
                shaped[k, 1] = shaped[k, 0] + legs[k, DURATION]
            times = _spliced(times, first, last, shaped, 0, 1, later_s)
        slots, work = _spliced(slots, start, stop, part, TIME, TIME, later_s), work + len(slots) // 4
        layout, value, joules, cost_j = new, value + gain, new_joules, new_cost_j
        most_value = max(most_value, value if cost_j <= budget else 0.0)
    return layout, slots, price, most_value
