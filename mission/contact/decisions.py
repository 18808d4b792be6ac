"""Whom to fetch from, and whether to stay at a hold. `collect` and the quick model both run this.

A second goes to the sensor with the highest product of its rate, its priority, and the risk that its bytes would
otherwise be left behind. The drone stays at a hold while that beats what the same second would buy at a later hold.
"""

from typing import NamedTuple

import numpy as np

from dronetank.mission.contact.beliefs import MOST_SIZE, Beliefs, News
from dronetank.mission.contact.outlook import Outlook
from dronetank.mission.contact.rates import FADE_M, Flags
from dronetank.mission.frame import Floats
from dronetank.solver.arrays import Ints

_FINISHING_WORTH = 0.15  # an empty sensor is worth this share of its data on top
_LUCK_PER_DB, _MOST_LUCK = 0.15, 1.5  # how a link's gain scales what the rest of the flight gets from it
_CONTACT_S = 6.0  # how long a new contact is expected to stay the best
_JOIN_AT, _KEEP_AT = 0.65, 0.45  # of the best score: what a second call must offer, to start and to go on
_LOW_PRICE = 0.1  # of the best rate: if later holds offer less for a second, the battery is ample
_ROOM_TO_LENGTHEN = 1.25  # times the later holds as stored: with fewer spare seconds, they cannot grow much
_RATIONED_AT = 0.6  # of its best rate: below this, a sensor that is short of energy is not called
# Of the radio's slowest rate: a transfer below the first, or a hope below the second, is not worth waiting for.
_TRICKLE, _FAINT_HOPE = 0.02, 0.4
_RISK_WORTH_WAITING = 0.5
_UNSURE = 0.25  # of its size: what a sensor may hold beyond the best guess, when the drone is about to leave it
_DEPARTURE_ROWS = 25
# The drone waits for a link that is this many times as fast here as at its best later hold: if the margin there is
# dependable, and if it is not.
_BETTER_THAN_LATER, _DEPENDABLE_SPREADS = (1.1, 0.55), 1.8
_GIVE_UP_S = 4.0  # of silence at a hold
_BYSTANDER = 0.3  # of its score, for a sensor that the drone is not waiting for


class Where(NamedTuple):
    """Where each flight is at the end of a step."""

    rows: Ints  # of the path
    margins_db: Floats  # the model's, for each sensor
    moved_m: Floats  # in this step
    held_s: Floats  # so far at this row's hold; 0 in flight
    spare_s: Floats  # what the battery leaves for this hold and all later ones


class _Offers(NamedTuple):
    rates: Floats  # likely here
    left: Floats  # bytes
    bids: Floats  # what a second would be worth if its bytes could be had no other way
    luck: Floats


class Decider:
    """Knows only the plan, the drone's place, and what its calls have brought. Its tables are those of `Beliefs`."""

    def __init__(
        self, outlook: Outlook, steered: Flags, had: Floats, emptied: Flags, at_once: int | None = None
    ) -> None:
        self.outlook, self.beliefs, self._steered = outlook, Beliefs(outlook, had, emptied), steered
        self.calls: Ints = np.zeros(0, np.int64)
        self.woken: Ints = np.zeros(0, np.int64)  # in the last step
        self.awaited = np.full(len(had), -1)  # for a steered flight at a hold, the sensor that is worth waiting for
        self._awake_at_s = np.full(had.shape, np.inf)
        self._free_calls = int(1 / outlook.duty + 1e-9)  # so many fit in each other's silence
        self._at_once = min(had.shape[1], at_once or max(2, self._free_calls))
        self._low_price = _LOW_PRICE * float(outlook.best_rates.max() * outlook.stock.weights.mean())
        self._worth, self._luck = np.ones((2, *had.shape))
        self._revalue(np.arange(had.size))

    def step(self, step_s: Floats, where: Where, news: News) -> None:
        """Learn from the `news` of `calls`, and decide again."""
        beliefs = self.beliefs
        beliefs.learn(step_s, where.moved_m, where.margins_db, self.calls, news)
        self._revalue(self.calls)
        over = news.emptied | news.failed
        beliefs.end(self.calls[over])
        running = self.calls[~over]
        offers = self._offers(where, running)
        price = self.outlook.price_later(where.rows, where.spare_s)[:, None]
        scores = self._scores(where, offers, price)
        self._wait(where, offers, price, scores)
        chosen = self._choose(self._callable(where, offers, scores, running), offers, running)
        beliefs.end(running[~chosen.take(running)])
        self.calls = np.flatnonzero(chosen)
        chosen.put(running, False)
        beliefs.begin(np.flatnonzero(chosen), where.margins_db)

    def _offers(self, where: Where, running: Ints) -> _Offers:
        outlook, beliefs, stock = self.outlook, self.beliefs, self.outlook.stock
        rates = outlook.rates.expected(where.margins_db + beliefs.gain_db + beliefs.fade_db)
        measured, modelled = beliefs.rate.take(running), rates.take(running)
        trust = (measured > 0) * np.exp(-2 * where.moved_m[running // rates.shape[1]] / FADE_M)
        rates.put(running, modelled + trust * (measured - modelled))
        rates *= ~beliefs.emptied
        left = beliefs.left
        if outlook.rationed.any():
            airtime_s = np.where(outlook.rationed, stock.airtime_s - beliefs.sent_s, np.inf)
            best = outlook.rates.expected(outlook.best_db + beliefs.gain_db)
            rates *= (airtime_s > 0) & ~(outlook.rationed & (rates < _RATIONED_AT * best))
            left = np.clip(airtime_s * outlook.best_rates, 1e-9, left)
        return _Offers(rates, left, rates * self._worth, self._luck)

    def _revalue(self, calls: Ints) -> None:
        """What a byte of these sensors is worth, and how their links compare with the model."""
        beliefs, stock = self.beliefs, self.outlook.stock
        sensors = calls % len(stock.told)
        told = stock.told[sensors]
        finishing = 1 + _FINISHING_WORTH * told / np.maximum(beliefs.left.take(calls), 0.1 * told)
        # A link that never ends must not starve the others.
        excess = np.maximum(1.0, beliefs.got.take(calls) / (MOST_SIZE * told))
        self._worth.put(calls, stock.weights[sensors] * finishing / excess**2)
        self._luck.put(calls, np.minimum(_MOST_LUCK, np.exp(_LUCK_PER_DB * beliefs.gain_db.take(calls))))

    def _scores(self, where: Where, offers: _Offers, price: Floats) -> Floats:
        """What a second of each sensor is worth, given what the rest of the flight could fetch from it."""
        outlook, rows, stock = self.outlook, where.rows, self.outlook.stock
        # With steering and time to spare, holds last as long as needed. Else they last about as long as stored.
        can_lengthen = self._steered & (where.spare_s > _ROOM_TO_LENGTHEN * outlook.path.stored_later_s[rows])
        ample = can_lengthen[:, None] & (price < self._low_price)
        held_s = np.minimum(where.held_s, outlook.path.stored_s[rows])[:, None]
        to_come = outlook.in_flight[rows] + ~ample * (outlook.at_holds[rows] - outlook.flows[rows] * held_s)
        left = offers.left + outlook.settings.radio.connect_s * offers.rates
        scores = offers.bids * _risk(left, offers.luck * to_come + stock.afterwards)
        # A byte that such a hold could fetch is worth no more than the time that it would take there.
        scores *= self._low_price / (self._low_price + ample * stock.weights * outlook.hold_rates[rows])
        return scores

    def _wait(self, where: Where, offers: _Offers, price: Floats, scores: Floats) -> None:
        """Set `awaited`. While the drone waits, the scores change so that others stand back."""
        self.awaited[:] = -1
        flights = np.flatnonzero(self._steered & (where.held_s > 0))
        if not len(flights):
            return
        outlook, beliefs, stock, rows = self.outlook, self.beliefs, self.outlook.stock, where.rows[flights]
        rates, left, bids, luck = (table[flights] for table in offers)
        flowing = beliefs.rate[flights] > 0
        # A rationed sensor's airtime is this sortie's own share, and buys most at a hold: none is left for later.
        left = np.maximum(left - stock.afterwards * ~outlook.rationed, 0.0)
        left += (left > 0) * (_UNSURE * stock.told + ~flowing * outlook.settings.radio.connect_s * rates)
        # A file may be far larger than told. If there is doubt and time, no transfer is left to end on the way out.
        thorough = flowing & (price[flights] < self._low_price) & ~beliefs.sizes_proved(flights)[:, None]
        departed = outlook.in_flight.take(rows + _DEPARTURE_ROWS, axis=0, mode="clip")
        in_flight = np.where(thorough, departed, outlook.in_flight[rows])
        risk = _risk(left, luck * in_flight * ~outlook.rationed)
        due = (risk > _RISK_WORTH_WAITING) & (beliefs.silence_s[flights] < _GIVE_UP_S)
        due &= rates > np.where(flowing, _TRICKLE, _FAINT_HOPE) * outlook.rates.slowest
        later_db = outlook.later_hold_db[rows] + beliefs.gain_db[flights]
        dependable = later_db > _DEPENDABLE_SPREADS * outlook.spread_db
        due &= rates > np.where(dependable, *_BETTER_THAN_LATER) * outlook.rates.expected(later_db)
        due &= bids * risk > price[flights]
        waiting = due.any(axis=1)
        self.awaited[flights] = np.where(waiting, (bids * due).argmax(axis=1), -1)
        scores[flights] = np.where(due, bids, np.where(waiting, _BYSTANDER, 1.0)[:, None] * scores[flights])

    def _callable(self, where: Where, offers: _Offers, scores: Floats, running: Ints) -> Floats:
        """The scores less what a new contact costs; 0 for sensors that cannot answer. Wakes those that are due."""
        outlook, beliefs, radio = self.outlook, self.beliefs, self.outlook.settings.radio
        scores = scores / (1 + beliefs.silence_s)
        begun, now_s = scores.take(running), beliefs.now_s[:, None]
        contact = np.minimum(offers.left, _CONTACT_S * offers.rates) + 1e-9
        scores *= contact / (contact + radio.connect_s * offers.rates)
        scores *= (beliefs.retry_at_s <= now_s) & (offers.rates > _TRICKLE * outlook.rates.slowest)
        scores.put(running, np.where(beliefs.rate.take(running) > 0, begun, begun * (scores.take(running) > 0)))
        if radio.wake_s:
            due = (outlook.path.flown_s[where.rows, None] >= outlook.wake_at_s) | (where.margins_db > 0)
            due &= np.isinf(self._awake_at_s) & ~beliefs.emptied
            self.woken, self._awake_at_s = np.flatnonzero(due), np.where(due, now_s + radio.wake_s, self._awake_at_s)
            scores *= self._awake_at_s <= now_s
        return scores

    def _choose(self, scores: Floats, offers: _Offers, running: Ints) -> Flags:
        chosen = np.zeros(scores.shape, bool)
        if self._free_calls > 1 or self._at_once == 1:
            scores.put(running, scores.take(running) / _JOIN_AT)  # or equals would keep taking each other's place
            best = np.argpartition(-scores, self._at_once - 1, axis=1)[:, : self._at_once]
            np.put_along_axis(chosen, best, True, axis=1)
            return chosen & (scores > 0)
        starts = np.arange(0, scores.size, scores.shape[1])
        first = starts + scores.argmax(axis=1)
        best_score = scores.take(first)
        scores.put(first, 0.0)
        second = starts + scores.argmax(axis=1)
        # Two calls share the channel, so the second must be nearly as good, or connect while the first cannot use it.
        chosen.put(running, True)
        bar = np.where(chosen.take(second), _KEEP_AT, _JOIN_AT)
        ending = offers.left.take(first) < self.outlook.settings.radio.connect_s * offers.rates.take(first)
        bar *= (self.beliefs.rate.take(first) > 0) & ~ending
        chosen.put(running, False)
        chosen.put(first[best_score > 0], True)
        chosen.put(second[scores.take(second) > bar * best_score], True)
        return chosen


def _risk(left: Floats, to_come: Floats) -> Floats:
    """About the chance that a byte which is not fetched now is never fetched: even if both amounts are equal."""
    need = left * left
    return need / (need + to_come * to_come + 1e-18)
