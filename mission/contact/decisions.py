"""Whom to fetch from, and whether to stay at a hold. `collect` and the quick model both run this.

A second goes to the sensor whose rate, times its priority, times the chance that those bytes would otherwise be left
behind, is highest. The drone stays at a hold while that beats what the same second would buy at a later hold.
"""

import numpy as np

from dronetank.mission.contact.beliefs import MOST_SIZE, Beliefs, News
from dronetank.mission.contact.outlook import Outlook
from dronetank.mission.contact.rates import Flags
from dronetank.mission.frame import Floats
from dronetank.solver.compiled import Ints

_NEED_AT_EVEN_ODDS = 0.8  # what is left, over what is to come, at which a byte is as likely lost as not
_NEED_AT_EVEN_ODDS_IN_FLIGHT = 0.8
_RISK_WORTH_WAITING = 0.1
_FINISHING_WORTH = 0.1  # of a sensor's data
_CONTACT_S = 6.0  # how long a new contact is expected to stay the best
_CONNECT_COST = 1.0
_JOIN_AT, _KEEP_AT = 0.9, 0.7  # of the best score, for a second call
_ENDING_S = 1.0
_GIVE_UP_S = 4.0  # of silence at a hold
_TRICKLE = 0.02  # of the radio's slowest rate: not worth waiting for
_RATIONED_AT = 0.6  # of its best rate: below this, a sensor that is short of energy is not called
_LATER_HOLD_AT = 1.0
_DEMAND = 1.0


class Decider:
    """Knows only the plan, the drone's place, and what its calls have brought."""

    def __init__(self, outlook: Outlook, had: Floats, emptied: Flags, at_once: int | None = None) -> None:
        self.outlook, self.beliefs = outlook, Beliefs(outlook, had, emptied)
        self.calls: Ints = np.zeros(0, np.int64)
        self.woken_at_s = np.full(had.shape, np.inf)
        self._free_calls = int(1 / outlook.duty + 1e-9)  # so many fit in each other's silence
        self._at_once = min(had.shape[1], at_once or max(2, self._free_calls))
        self._flights = np.arange(len(had))
        self._margins_db = self._rates = self._bids = self._left = np.zeros(had.shape)

    def step(self, step_s: Floats, moved_m: Floats, rows: Ints, margins_db: Floats, news: News) -> None:
        """Learn from the `news` of `calls`, and choose the next calls."""
        beliefs = self.beliefs
        beliefs.learn(step_s, moved_m, margins_db, self.calls, news)
        over = news.emptied | news.failed
        beliefs.end(self.calls[over])
        running = self.calls[~over]
        self._margins_db = margins_db
        self._appraise(moved_m, running)
        chosen = self._choose(self._scores(rows, running), running)
        beliefs.end(running[~chosen.take(running)])
        self.calls = np.flatnonzero(chosen)
        chosen.put(running, False)
        beliefs.begin(np.flatnonzero(chosen))

    def wake(self, rows: Ints) -> Flags:
        """The sensors to wake now: those that the path soon brings near, and any that are near already."""
        outlook, beliefs = self.outlook, self.beliefs
        due = (outlook.path.flown_s[rows, None] >= outlook.wake_at_s) | (self._margins_db > 0)
        due &= np.isinf(self.woken_at_s) & ~beliefs.emptied
        self.woken_at_s = np.where(due, beliefs.now_s[:, None], self.woken_at_s)
        return due

    def _appraise(self, moved_m: Floats, running: Ints) -> None:
        """Each sensor's likely rate here, its bytes left, and what a second of it is worth."""
        outlook, beliefs, stock = self.outlook, self.beliefs, self.outlook.stock
        rates = outlook.rates.expected(self._margins_db + beliefs.gain_db + beliefs.fade_db)
        measured, modelled = beliefs.rate.take(running), rates.take(running)
        trust = (measured > 0) * np.exp(-moved_m[running // rates.shape[1]] / 15.0)
        rates.put(running, modelled + trust * (measured - modelled))
        rates *= ~beliefs.emptied
        left = beliefs.left
        if outlook.rationed.any():
            airtime_s = np.where(outlook.rationed, stock.airtime_s - beliefs.sent_s, np.inf)
            best = outlook.rates.expected(outlook.margins_db.max(axis=0) + beliefs.gain_db)
            rates *= (airtime_s > 0) & ~(outlook.rationed & (rates < _RATIONED_AT * best))
            left = np.clip(airtime_s * outlook.best_rates, 1e-9, left)
        finishing = 1 + _FINISHING_WORTH * stock.told / np.maximum(beliefs.left, 0.1 * stock.told)
        # A link that never ends must not starve the others.
        excess = np.maximum(1.0, beliefs.got / (MOST_SIZE * stock.told))
        self._rates, self._left, self._bids = rates, left, rates * stock.weights * finishing / (excess * excess)

    def _scores(self, rows: Ints, running: Ints) -> Floats:
        outlook, beliefs, radio = self.outlook, self.beliefs, self.outlook.settings.radio
        left, rates = self._left, self._rates
        connecting = _CONNECT_COST * radio.connect_s * rates  # in bytes
        scores = self._bids * _risk(left + connecting, outlook.to_come[rows] + outlook.stock.afterwards, _NEED_AT_EVEN_ODDS)
        scores /= 1 + beliefs.silence_s
        begun = scores.take(running)
        contact = np.minimum(left, _CONTACT_S * rates) + 1e-9
        scores *= contact / (contact + connecting)
        scores.put(running, begun)
        ready = beliefs.retry_at_s <= beliefs.now_s[:, None]
        if radio.wake_s:
            ready &= self.woken_at_s + radio.wake_s <= beliefs.now_s[:, None]
        return scores * (ready & (rates > _TRICKLE * outlook.rates.slowest) | (beliefs.rate > 0) & (rates > 0))

    def _choose(self, scores: Floats, running: Ints) -> Flags:
        chosen = np.zeros(scores.shape, bool)
        if self._free_calls > 1 or self._at_once == 1:
            best = np.argpartition(-scores, self._at_once - 1, axis=1)[:, : self._at_once]
            np.put_along_axis(chosen, best, True, axis=1)
            return chosen & (scores > 0)
        beliefs, starts = self.beliefs, self._flights * scores.shape[1]
        first = starts + scores.argmax(axis=1)
        best_score = scores.take(first)
        scores.put(first, 0.0)
        second = starts + scores.argmax(axis=1)
        # Two calls share the channel, so the second must be nearly as good, or connect while the first cannot use it.
        chosen.put(running, True)
        bar = np.where(chosen.take(second), _KEEP_AT, _JOIN_AT)
        ending = self._left.take(first) < _ENDING_S * self._rates.take(first)
        bar *= (beliefs.rate.take(first) > 0) & ~ending
        chosen.put(running, False)
        chosen.put(first[best_score > 0], True)
        chosen.put(second[scores.take(second) > bar * best_score], True)
        return chosen

    def worth_waiting_for(self, flights: Ints, rows: Ints, spare_s: Floats) -> Ints:
        """For flights at a hold, the sensor to wait for, or -1. `spare_s` is for this hold and all later ones."""
        outlook, beliefs = self.outlook, self.beliefs
        rates, gain_db = self._rates[flights], beliefs.gain_db[flights]
        here_db = self._margins_db[flights]
        luck = outlook.rates.expected(here_db + gain_db) / np.maximum(outlook.rates.expected(here_db), 1e-9)
        left = np.maximum(self._left[flights] - outlook.stock.afterwards, 0.0)
        left += (left > 0) * outlook.settings.radio.connect_s * rates
        risk = _risk(left, np.minimum(luck, 1.5) * outlook.in_flight[rows], _NEED_AT_EVEN_ODDS_IN_FLIGHT)
        due = (risk > _RISK_WORTH_WAITING) & (beliefs.silence_s[flights] < _GIVE_UP_S)
        due &= rates > _LATER_HOLD_AT * outlook.rates.expected(outlook.later_hold_db[rows] + gain_db)
        due &= (beliefs.rate[flights] > _TRICKLE * outlook.rates.slowest) | (rates > 0.2 * outlook.rates.slowest)
        prices = self._bids[flights] * risk * due
        price = prices.max(axis=1)
        stay = (price > 0) & (spare_s > _DEMAND * outlook.wanted_later_s(rows, price))
        return np.where(stay, prices.argmax(axis=1), -1)


def _risk(left: Floats, to_come: Floats, even_odds: float) -> Floats:
    """The chance that a byte which is not fetched now is never fetched."""
    need = left * left
    return need / (need + (even_odds * to_come) ** 2 + 1e-18)
