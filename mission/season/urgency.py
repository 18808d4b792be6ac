"""What to ask the planner for: how much of each sensor, and what a byte of it is worth."""

from dataclasses import replace
from datetime import date
from itertools import pairwise
from statistics import median
from typing import NamedTuple

import numpy as np

from dronetank.mission.season.ledger import REFILL_DAYS, Ledger
from dronetank.mission.site import Site
from dronetank.mission.wording import amount, count, some_of
from dronetank.solver.arrays import Flags, Floats, Ints

GIVEN_UP_AFTER = 2  # silent visits in a row; one may be bad luck

_URGENCY = 20.0  # bytes that can wait, for one that cannot: enough to outweigh any usual detour
_MOST_DOUBLINGS = 4  # or a sensor at the edge of reach would take every battery in the end
_ONE_VISIT_DAYS = 2  # flights this close together are days of one visit


class Wanted(NamedTuple):
    site: Site
    assumptions: list[str]
    notes: list[str]


def usual_gap_days(ledger: Ledger, on: date) -> int:
    """Between visits, counting one on that day."""
    days = [*(day.day for day in ledger.days if day.flights), on.toordinal()]
    gaps = [later - sooner for sooner, later in pairwise(days) if later - sooner > _ONE_VISIT_DAYS]
    return round(median(gaps)) if gaps else REFILL_DAYS


def at_risk(ledger: Ledger, gap_days: int) -> Floats:
    """The bytes to fetch now, or as many are lost within that time."""
    held = np.minimum(ledger.known.waiting + ledger.beyond_guess, ledger.capacity)
    excess: Floats = held + gap_days * ledger.guessed_rate - ledger.capacity
    return excess.clip(0.0, held)


def wanted(
    ledger: Ledger,
    on: date,
    *,
    listed: int,
    gap_days: int,
    default_priority: float,
    brief_bytes: float,
) -> Wanted:
    """The ledger's first `listed` sensors, for a visit on that day and the next `gap_days` later.

    `brief_bytes` are what a brief try would fetch.
    """
    sensors = ledger.site.sensors
    priority = np.array([default_priority if s.priority is None else s.priority for s in sensors])
    priority[listed:] = 0.0
    silent = ledger.known.silent_flights
    tried_today = ledger.last_tried == on.toordinal()
    brief = (silent >= GIVEN_UP_AFTER) | ((silent > 0) & tried_today)
    risk = np.where(brief, 0.0, at_risk(ledger, gap_days))
    data = np.where(brief, np.minimum(ledger.known.waiting, brief_bytes), ledger.known.waiting)
    worth = priority * (data + _URGENCY * risk)

    # Turns are counted in typical sensors, so that they hold whatever the sizes and priorities.
    passed_over = ledger.passed_over_before(on.toordinal())
    turns = _turns(passed_over, silent * brief) * (priority > 0) * ~tried_today
    data = np.where((turns > 0) & (data < 1), brief_bytes, data)  # it may have begun to log again
    typical = worth[worth > 0].mean() if worth.any() else brief_bytes
    worth += turns * typical
    weight = np.where(data > 0, worth / np.where(data > 0, data, 1.0), priority)

    site = replace(ledger.known, waiting=data).onto(ledger.site, on)
    rounded = (float(f"{one:.6g}") for one in weight)
    weighted = (replace(s, priority=w) for s, w in zip(site.sensors, rounded, strict=True))
    site = replace(site, sensors=tuple(weighted)[:listed])

    def named(which: Flags) -> str:
        return some_of([sensors[row].id for row in np.flatnonzero(which[:listed])])

    assumptions = []
    notes = []
    if names := named(np.isnan(ledger.rates.best) & (ledger.last_heard < on.toordinal())):
        assumptions.append(
            f"within {REFILL_DAYS} days as much again on {names} (no rate is known yet)",
        )
    if names := named(risk > 0):
        assumptions.append(f"the next visit {count(gap_days, 'day')} later")
        notes.append(
            f"First come {names}: {amount(risk[:listed].sum())} would be lost before the next visit.",
        )
    if names := named((turns > 0) & (passed_over > 0) & ~brief):
        notes.append(f"Moved up, as earlier visits passed them over: {names}.")
    if names := named(brief):
        notes.append(f"Only a brief try for the silent {names}.")
    return Wanted(site, assumptions, notes)


def _turns(passed_over: Ints, silent_visits: Floats) -> Floats:
    """A sensor's claim to a visit, whatever it holds. Each one that passes it over doubles that."""
    claim = 2.0 ** np.minimum(passed_over, _MOST_DOUBLINGS) - 1
    # The longer one has been silent, the less likely it is to be back.
    return np.where(silent_visits > 0, (claim + 1) / np.maximum(silent_visits, 1) ** 2, claim)
