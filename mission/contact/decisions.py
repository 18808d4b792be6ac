"""Whom to call, and whether to stay at a hold. `collect` and the quick model both run this.

A byte that is fetched now is worth what it would cost to leave it: nothing if the flying to come
brings it anyway, its seconds at a later hold, or the byte itself. The calls are those that make
this second worth most. The drone stays while a call beats the price of a second at a later hold.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

from dronetank.mission.contact.beliefs import Belief, Common
from dronetank.mission.contact.lookahead import Lookahead, at_margin
from dronetank.solver.arrays import Floats, formula

_FINISHING_WORTH = 0.1  # an empty sensor is worth this share of its data on top
_CRUMB = 0.25  # of its data: that worth is spread over no less than this
_LEAST_PRICE = 0.015  # of the top rate: a second that brings less is not worth its energy
_KEEP = 1.5  # a running call counts this many times, since bids are too rough to switch for less
_KEEP_PER_S = 0.25  # and this much more for each second that it would take to connect again
_DOUBT_S = 1.5  # overdue for this long, plus a part of the time to connect, it is 1/e as likely
_ARRIVING_S = 4.0  # before a hold, the drone is so near that the links are as they will be
_PASS_S = 10.0  # a contact in passing carries data for about this long
_FAINT_SPREADS = 1.0  # in flight, a link that needs more luck is not worth starting a command
_THRIFT = 0.75  # of its rate later on: below this, a sensor that is short of energy is not called
_REPRICE_S = 3.0  # the price changes slowly, and takes long to find
_PRICE_STEP = 1.1  # prices are found to within this factor
PRICE_STEPS = 200  # enough for priorities that differ a millionfold


class Where(NamedTuple):
    """The flight at the end of a step."""

    row: int  # of the path
    model_db: Floats  # each sensor's margin
    step_s: float
    held_s: float  # so far at this row's hold; 0 in flight
    spare_s: float  # what the guard allows for this hold and all later ones


@formula
def decide(
    beliefs: Sequence[Belief], common: Common, ahead: Lookahead, where: Where, scratch: Floats
) -> int:
    """Sets `calling`, and wakes those that are due. Returns the sensor worth waiting for, or -1."""
    common.priced_s += where.step_s
    has_arrived = 0.0 < where.held_s <= common.priced_s + 1e-9  # the last price counted this hold
    if common.steered and (has_arrived or common.priced_s >= _REPRICE_S):
        common.price = _price(beliefs, common, ahead, where, scratch)
        common.priced_s = 0.0
    faint = _FAINT_SPREADS if where.held_s == 0.0 else 2 * _FAINT_SPREADS
    awaited = -1
    most = common.price
    for i in range(len(beliefs)):
        belief = beliefs[i]
        if ahead.flown_s[where.row] >= belief.wake_at_s and not belief.barred:
            belief.asleep_s = min(belief.asleep_s, ahead.wake_s)
        belief.chosen = False
        belief.bid = 0.0
        margin_db = where.model_db[i] + belief.gain_db + belief.fade_db
        if belief.barred or (belief.rate == 0.0 and margin_db < -faint * ahead.spread_db):
            continue
        worth = _offer(belief, i, common, ahead, where)
        if worth > most:
            most = worth
            awaited = i
    _choose(beliefs, common, ahead.link.duty)
    for i in range(len(beliefs)):
        belief = beliefs[i]
        if not (belief.chosen and belief.calling):
            belief.called_s = 0.0
            belief.quiet_s = 0.0
            belief.rate = 0.0
            belief.connected = False
            belief.first_chance = belief.chance
        belief.calling = belief.chosen
    return awaited if common.steered and where.held_s > 0.0 else -1


@formula
def _link(belief: Belief, common: Common, ahead: Lookahead, model_db: float) -> tuple[float, float]:
    """The chance to be heard at a place with this margin in the model, and the rate if so."""
    chance, rate = at_margin(ahead, model_db + belief.gain_db)
    return chance, min(rate, common.top_rate, belief.ceiling)


@formula
def _to_come(belief: Belief, i: int, common: Common, ahead: Lookahead, where: Where) -> float:
    """The bytes that it can expect to send later without a steered hold."""
    chance, rate = _link(belief, common, ahead, ahead.flying_db[where.row, i])
    data = ahead.flying_s[where.row, i] * chance * rate
    if not common.steered:  # the later holds will last as stored
        chance, rate = _link(belief, common, ahead, ahead.later_hold_db[where.row, i])
        data += ahead.holding_s[where.row, i] * chance * rate
    return float(data + belief.afterwards)


@formula
def _price(
    beliefs: Sequence[Belief], common: Common, ahead: Lookahead, where: Where, wanted_s: Floats
) -> float:
    """What the last spare second would buy, if the later holds went to the best links first."""
    duty = ahead.link.duty
    spare_s = max(1.0, where.spare_s)
    least = _LEAST_PRICE * common.least_weight * common.top_rate
    common.least_price = least
    for step in range(PRICE_STEPS):
        wanted_s[step] = 0.0
    for i in range(len(beliefs)):
        belief = beliefs[i]
        hold_db = ahead.later_hold_db[where.row, i]
        if belief.barred or hold_db < -ahead.spread_db:
            continue
        need = min(belief.left, belief.usual_size - belief.got)
        need = min(need, belief.energy_mj / ahead.on_mw * common.top_rate)
        need -= _to_come(belief, i, common, ahead, where) * _PASS_S / (_PASS_S + common.connect_s)
        if need <= 0.0:
            continue
        for luck in range(-1, 2):  # a poor, a usual and a good link are equally likely
            chance, rate = _link(belief, common, ahead, hold_db + luck * ahead.spread_db)
            seconds = duty * (need / rate + common.connect_s)
            bid = max(least, belief.weight * need / seconds)
            step = min(int(math.log(bid / least) / math.log(_PRICE_STEP)), PRICE_STEPS - 1)
            wanted_s[step] += min(seconds, spare_s) * belief.answer_chance * chance / 3
    for step in range(PRICE_STEPS - 1, 0, -1):
        spare_s -= wanted_s[step]
        if spare_s < 0.0:
            return float(least * _PRICE_STEP ** (step - 1.0))  # just below, so that equals stay
    return least


@formula
def _byte_worth(belief: Belief, i: int, common: Common, ahead: Lookahead, where: Where) -> float:
    """What it would cost to have one of its bytes left over after the flying to come."""
    finishing = _FINISHING_WORTH / max(belief.left / belief.told, _CRUMB)
    worth = belief.weight * (1.0 + finishing) / max(1.0, belief.got / belief.usual_size)
    if common.steered and common.price == common.least_price:  # later holds have room for it
        # Its best hold is tried, and the next best only if that fails.
        for hold_db in (ahead.second_hold_db[where.row, i], ahead.later_hold_db[where.row, i]):
            chance, rate = _link(belief, common, ahead, hold_db)
            seconds = ahead.link.duty * (1.0 / rate + common.connect_s / belief.left)
            worth += chance * min(0.0, common.price * seconds - worth)
    return worth


@formula
def _risk(left: float, to_come: float) -> float:
    """About the chance that the flying to come leaves a byte behind: even if both are equal."""
    return 1.0 / (1.0 + (to_come / left) ** 3)


@formula
def _offer(belief: Belief, i: int, common: Common, ahead: Lookahead, where: Where) -> float:
    """Sets what a call would bring now. Returns the worth of staying one more second for it."""
    model_db = where.model_db[i] + belief.fade_db
    chance, rate = _link(belief, common, ahead, model_db)
    join_s = 0.0 if belief.connected else common.connect_s
    airtime_s = belief.energy_mj / ahead.on_mw - join_s
    if airtime_s <= 0.0:
        return 0.0
    if belief.rate > 0.0:
        chance = 1.0
        rate = belief.rate
    else:
        join_s = max(0.0, join_s - belief.called_s) + max(0.0, belief.asleep_s)
        if where.held_s == 0.0:  # what counts is the link where it will have connected
            row = int(min(where.row + join_s, ahead.next_hold[where.row]))
            change_db = ahead.margins_db[row, i] - ahead.margins_db[where.row, i]
            chance_then, rate = _link(belief, common, ahead, model_db + change_db)
            rate *= min(1.0, chance_then / chance)
        doubt_s = _DOUBT_S + common.connect_s / 4
        silence_s = belief.silence_s
        if where.held_s > 0.0:  # it may have come in range only as the drone arrived
            silence_s = min(silence_s, max(0.0, _ARRIVING_S + where.held_s - common.connect_s))
        chance *= belief.answer_chance * math.exp(-silence_s / doubt_s)
    is_short = airtime_s < min(belief.left / rate, ahead.flying_s[where.row, i] + where.spare_s)
    if is_short:
        later_db = max(ahead.later_hold_db[where.row, i], ahead.flying_db[where.row, i])
        if rate < _THRIFT * _link(belief, common, ahead, later_db)[1]:
            return 0.0
    belief.chance = chance
    belief.join_s = join_s
    belief.send_s = min(belief.left / rate, airtime_s)
    worth = rate * _byte_worth(belief, i, common, ahead, where)
    to_come = _to_come(belief, i, common, ahead, where)
    # If it is not served now, it must connect later. If the drone flies on, its contact goes on.
    belief.bid = worth * _risk(belief.left + common.connect_s * rate, to_come)
    risk = _risk(belief.left + join_s * rate, to_come)
    if belief.answered and belief.listed < 0.0:  # it may be larger than any seen so far
        risk = max(risk, 1.0 / (1.0 + common.sizes_seen))
    return worth * risk * _useful(belief, 2.0) / ahead.link.duty


@formula
def _useful(belief: Belief, sharing: float) -> float:
    """The part of a call that carries data. Calls that connect side by side share that cost."""
    return belief.chance * belief.send_s / (belief.send_s + belief.join_s / sharing)


@formula
def _choose(beliefs: Sequence[Belief], common: Common, duty: float) -> None:
    """Adds calls one by one, while the channel's second gains by it."""
    keep = _KEEP + _KEEP_PER_S * common.connect_s
    heard = 0.0
    bar = 0.0
    for count in range(common.at_once):
        sharing = max(1.0 / duty, heard + 1.0)
        chosen = 0.0
        for i in range(len(beliefs)):
            if beliefs[i].chosen:
                chosen += beliefs[i].bid * _useful(beliefs[i], sharing)
        best = -1
        for i in range(len(beliefs)):
            belief = beliefs[i]
            is_ready = belief.retry_s <= 0.0 and belief.asleep_s <= 0.0
            if belief.bid > 0.0 and is_ready and not belief.chosen:
                own = belief.bid * _useful(belief, sharing) * (keep if belief.calling else 1.0)
                together = (chosen + own) / max(1.0, duty * (heard + belief.chance))
                if together > bar:
                    best = i
                    bar = together
        if best < 0:
            break
        belief = beliefs[best]
        belief.chosen = True
        heard += belief.chance
        bar = (chosen + belief.bid * _useful(belief, sharing)) / max(1.0, duty * heard)
        if count == 0 and belief.rate > 0.0 and belief.send_s < common.connect_s:
            bar = 0.0  # the next connects while this one ends
