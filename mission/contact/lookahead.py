"""What the plan says of the rest of a sortie, as tables with a row for each row of its path."""

from functools import cache
from typing import NamedTuple

import numpy as np

from dronetank.mission.contact.path import Path
from dronetank.mission.contact.rates import UNHEARD_DB, rate_at
from dronetank.mission.physics.radio import link_for
from dronetank.mission.plan import Plan
from dronetank.solver.arrays import Floats, Ints, floats, formula
from dronetank.solver.link import Link, draw_mw

_LEAST_SPREAD_DB = 3.0  # no real link is steadier, whatever the plan was told
LUCKIEST_DB = -9.0  # a sensor whose best margin is lower is left out
_TABLE_DB = 60  # rates are tabled from minus this margin to plus, in steps of half a decibel
_SHARPNESS = 2  # looking ahead, a link twice as fast is given 2**2 times the seconds
_ROUNDS = 20  # of that sharing


class Lookahead(NamedTuple):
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
    second_hold_db: Floats  # and the second best
    flying_s: Floats  # its part of the seconds that are still to be flown
    holding_s: Floats  # the same of the stored holds after this row
    flying_db: Floats  # the mean margin in those seconds of flight


@formula
def at_margin(ahead: Lookahead, margin_db: float) -> tuple[float, float]:
    """For a margin that is only the mean: the chance to be heard, and the mean rate if so."""
    row = int(min(max(2.0 * (margin_db + _TABLE_DB) + 0.5, 0.0), 4.0 * _TABLE_DB))
    return ahead.by_margin[row, 0], ahead.by_margin[row, 1]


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


def _at_later_holds(model_db: Floats, holds: Ints) -> Floats:
    """Two tables by row and sensor: the best margin at a hold after that row, and the next best."""
    best_db = np.full((2, len(holds) + 1, model_db.shape[1]), UNHEARD_DB)
    for passed, row in reversed(list(enumerate(holds))):
        best_db[:, passed] = np.sort([model_db[row], *best_db[:, passed + 1]], axis=0)[:0:-1]
    return floats(best_db[:, np.searchsorted(holds, np.arange(len(model_db)), "right")])


def look_ahead(plan: Plan, path: Path, model_db: Floats, sizes: Floats) -> Lookahead:
    link = link_for(plan.settings, planning=False)
    spread_db = max(plan.settings.radio.spread_db, _LEAST_SPREAD_DB)
    by_margin = _by_margin(link, spread_db)
    table_db = np.linspace(-_TABLE_DB, _TABLE_DB, len(by_margin))
    rates = np.interp(model_db, table_db, by_margin.prod(axis=1))
    shares = _shares(rates, (path.step_s + path.stored_s) / link.duty, sizes)
    shares = np.minimum(1.0, shares / link.duty) * (model_db > LUCKIEST_DB)
    flying_s = _from_here_on(shares * path.step_s[:, None])
    later_hold_db, second_hold_db = _at_later_holds(model_db, path.holds)
    rows = np.arange(len(model_db))
    return Lookahead(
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
        later_hold_db=later_hold_db,
        second_hold_db=second_hold_db,
        flying_s=flying_s,
        holding_s=_from_here_on(np.roll(shares * path.stored_s[:, None], -1, axis=0)),
        flying_db=_from_here_on(shares * path.step_s[:, None] * model_db) / (flying_s + 1e-9),
    )
