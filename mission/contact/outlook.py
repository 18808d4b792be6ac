"""What the plan says of a sortie before take-off, as tables with a row for each row of its path."""

import math
from functools import cache
from typing import NamedTuple

import numpy as np

from dronetank.mission.contact.path import Path, path_of
from dronetank.mission.contact.rates import UNHEARD_DB, margins_db, rate_at
from dronetank.mission.errors import InputError
from dronetank.mission.physics.radio import link_for, planned_sensors
from dronetank.mission.plan import Plan, PlannedSensor
from dronetank.solver.arrays import Floats, Ints, floats, formula
from dronetank.solver.link import Link, draw_mw
from dronetank.solver.sensors import Sensors

_LEAST_SPREAD_DB = 3.0  # no real link is steadier, whatever the plan was told
_LUCKIEST_DB = -9.0  # a sensor whose best margin is lower is left out
_MOST_UNPLANNED_SENSORS = 200  # keeps a decision quick on a small computer
_TABLE_DB = 60  # rates are tabled from minus this margin to plus, in steps of half a decibel
_SHARPNESS = 2  # looking ahead, a link twice as fast is given 2**2 times the seconds
_ROUNDS = 20  # of that sharing


class Outlook(NamedTuple):
    """Plain arrays and numbers, so that the decisions that read them can be compiled."""

    link: Link
    spread_db: float
    on_mw: float  # what a sensor draws while it connects or sends, its silences included
    wake_s: float
    slowest: float  # bytes a second at the edge of range
    fastest: float
    by_margin: Floats  # rows of the chance to be heard, and the mean rate if so
    # By row:
    flown_s: Floats
    stored_s: Floats
    next_hold: Ints  # its row; the last row if there is none
    # By row and sensor:
    margins_db: Floats
    later_hold_db: Floats  # the best margin at any hold after this row
    flying_s: Floats  # its part of the seconds that are still to be flown
    holding_s: Floats  # the same of the stored holds after this row
    ahead_db: Floats  # the mean margin in those seconds of flight


class Sortie(NamedTuple):
    """A sortie and the sensors that it may hear."""

    path: Path
    outlook: Outlook
    indices: Ints  # in the plan
    sensors: list[PlannedSensor]
    placed: Sensors  # in metres from the launch point
    afterwards: Floats  # the bytes that later sorties are to fetch
    energy_mj: Floats  # this sortie's part


@formula
def at_margin(outlook: Outlook, margin_db: float) -> tuple[float, float]:
    """For a margin that is only the mean: the chance to be heard, and the mean rate if so."""
    row = int(min(max(2.0 * (margin_db + _TABLE_DB) + 0.5, 0.0), 4.0 * _TABLE_DB))
    return outlook.by_margin[row, 0], outlook.by_margin[row, 1]


@cache
def _by_margin(link: Link, spread_db: float) -> Floats:
    means_db = np.linspace(-_TABLE_DB, _TABLE_DB, 4 * _TABLE_DB + 1)
    real_db = np.arange(-3 * _TABLE_DB, 3 * _TABLE_DB) + 0.5
    bell = np.exp(-0.5 * ((real_db - means_db[:, None]) / spread_db) ** 2)
    heard = (bell * (real_db > 0)).sum(axis=1)
    rates = (bell * rate_at(real_db, link)).sum(axis=1) / heard
    return np.column_stack([heard / bell.sum(axis=1), rates])


def _shares(rates: Floats, seconds: Floats, sizes: Floats) -> Floats:
    """How each row's time is likely to be shared. One that would get too much bids less."""
    bids = (rates / rates.max(initial=1e-9) + 1e-9) ** _SHARPNESS
    yields = bids * rates
    keen = np.ones(len(sizes))
    for _ in range(_ROUNDS):
        got = keen * ((seconds / (bids @ keen + 1e-12)) @ yields)
        keen = np.minimum(1.0, keen * (sizes + 1.0) / (got + 1.0))
    return floats(bids * keen / (bids @ keen)[:, None])


def _from_here_on(rows: Floats) -> Floats:
    return floats(np.cumsum(rows[::-1], axis=0)[::-1])


def _outlook(plan: Plan, path: Path, model_db: Floats, sizes: Floats) -> Outlook:
    link = link_for(plan.settings, planning=False)
    spread_db = max(plan.settings.radio.spread_db, _LEAST_SPREAD_DB)
    by_margin = _by_margin(link, spread_db)
    table_db = np.linspace(-_TABLE_DB, _TABLE_DB, len(by_margin))
    rates = np.interp(model_db, table_db, by_margin.prod(axis=1))
    shares = _shares(rates, (path.step_s + path.stored_s) / link.duty, sizes)
    shares = np.minimum(1.0, shares / link.duty) * (model_db > _LUCKIEST_DB)
    flying_s = _from_here_on(shares * path.step_s[:, None])
    at_holds_db = np.where(path.stored_s[:, None] > 0, model_db, UNHEARD_DB)
    rows = np.arange(len(model_db))
    return Outlook(
        link=link,
        spread_db=float(spread_db),
        on_mw=link.duty * draw_mw(link.max_power_mw, link),
        wake_s=float(plan.settings.radio.wake_s),
        slowest=float(rate_at(0.0, link)),
        fastest=float(rate_at(-UNHEARD_DB, link)),
        by_margin=by_margin,
        flown_s=path.flown_s,
        stored_s=path.stored_s,
        next_hold=np.append(path.holds, rows[-1])[np.searchsorted(path.holds, rows)],
        margins_db=model_db,
        later_hold_db=floats(np.maximum.accumulate(np.roll(at_holds_db, -1, axis=0)[::-1])[::-1]),
        flying_s=flying_s,
        holding_s=_from_here_on(np.roll(shares * path.stored_s[:, None], -1, axis=0)),
        ahead_db=_from_here_on(shares * path.step_s[:, None] * model_db) / (flying_s + 1e-9),
    )


class Sorties:
    """Those of one plan, counted from 1."""

    def __init__(self, plan: Plan) -> None:
        if plan.model == "paper":
            fault = "A plan in the paper's model has no real radio and no bytes."
            raise InputError(f"{fault} Plan with --model copter.")
        self._plan = plan
        self._link = link_for(plan.settings, planning=False)
        self._placed: dict[object, Sensors] = {}
        self._planned = np.zeros((len(plan.sorties), len(plan.sensors)))  # bytes
        for row, sortie in zip(self._planned, plan.sorties, strict=True):
            np.add.at(row, sortie.schedule.sensor, sortie.schedule.data)

    def __getitem__(self, number: int) -> Sortie:
        plan = self._plan
        sortie = plan.sorties[number - 1]
        if sortie.home not in self._placed:
            self._placed = {sortie.home: planned_sensors(plan, sortie)}
        path = path_of(sortie)
        indices = self._in_hearing(number, self._placed[sortie.home], path)
        placed = self._placed[sortie.home][indices]
        sensors = [plan.sensors[i] for i in indices]
        planned = self._planned[:, indices]
        now = planned[number - 1]
        others = planned.sum(axis=0) - now
        # Sorties share a sensor's energy as they share its data, unless it has enough for all.
        is_short = np.array([sensor.shortfall == "own energy" for sensor in sensors], bool)
        energy_mj = placed.energy_mj * np.where(is_short, (now + 1e-9) / (now + others + 1e-9), 1.0)
        model_db = margins_db(placed, np.arange(len(placed)), path.xyz[:, None], self._link)
        outlook = _outlook(plan, path, model_db, np.maximum(0.0, placed.waiting - others))
        afterwards = planned[number:].sum(axis=0)
        return Sortie(path, outlook, indices, sensors, placed, afterwards, energy_mj)

    def _in_hearing(self, number: int, placed: Sensors, path: Path) -> Ints:
        """The sortie's own sensors, and the best of the others that are not another drone's."""
        drones = np.array([sortie.drone for sortie in self._plan.sorties])
        own = self._planned[number - 1] > 0
        taken = self._planned[drones != drones[number - 1]].any(axis=0)
        luck = 10 ** (-_LUCKIEST_DB / 10) / placed.loss
        reach_m = self._link.range_m * luck ** (1 / self._link.exponent)
        near = np.hypot(*placed.places_m[:, :2].T) < reach_m + np.hypot(*path.xyz[:, :2].T).max()
        others = np.flatnonzero(near & placed.worth_hearing & ~own & ~taken)
        best_db = np.full(len(others), -math.inf)
        for xyz in path.xyz[::8]:
            best_db = np.maximum(best_db, margins_db(placed, others, xyz, self._link))
        best = np.argsort(-best_db)[:_MOST_UNPLANNED_SENSORS]
        return np.union1d(np.flatnonzero(own), others[best[best_db[best] > _LUCKIEST_DB]])
