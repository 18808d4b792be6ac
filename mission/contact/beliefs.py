"""What the calls of a flight have shown so far: of each sensor, and of all of them together.

A link's margin is the model's, plus a gain common to all, plus the sensor's own, plus a fade that
is forgotten as the drone moves. On the drone this runs as plain Python; the quick model compiles it.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from dronetank.mission.contact.outlook import Outlook, Sortie, at_margin
from dronetank.mission.contact.rates import margin_for
from dronetank.mission.known import answer_chance
from dronetank.mission.plan import Plan, PlannedSensor
from dronetank.mission.site import RadioKnown
from dronetank.solver.arrays import Floats, formula

FADE_M = 25.0  # a fade is forgotten over this much flight; AERPAW's data has 12 to 40 m

_AT_ONCE = 4  # calls, unless the user says: slow connections then overlap, and more gain nothing
_COMMON_PRIOR = 0.5  # the radio model counts as this many sensors that agree with it
_SIZE_PRIOR = 1.0  # and so does the file
_SIZE_DOUBT = 0.5  # of the logarithm of a size, before any has been seen
_MOST_SIZE_ERROR = 3.0  # of that logarithm: one endless file must not rule the others
_USUAL_SPREADS = 2.5  # of that logarithm: a larger file counts for less and less
_GRACE_S = 1.3  # for a command to start, and for bytes to reach the disk
_FIRST_PATIENCE_S = 30.0  # until one sensor has answered, any may just be slow to connect
_LONGEST_WAIT_S = 120.0  # between two packets or two writes
_RETRY_S = 1.0  # after a command has failed
_SHORTEST_READING_S = 0.4  # bytes come in bursts, so a shorter look misjudges their rate
_NEARLY = 0.85  # of the fastest rate so far: a reading this near it may be held down by a ceiling
_CLEARLY = 0.75  # a ratio nearer to 1 may be an error of measurement
_FAIR_TRY = 0.9  # places where a sensor should have been heard, before it is called silent
_SURE = 0.9  # a call with this chance to be heard is late only because connecting is slow


@dataclass
class Belief:
    """One sensor. Amounts are bytes, and rates are for a channel that it has to itself."""

    # From the plan:
    told: float
    is_guess: bool  # no flight has measured `told`
    weight: float
    afterwards: float  # what later sorties are to fetch
    energy_mj: float  # left
    answer_chance: float
    known_readings: float  # how many readings its gain in the plan is worth
    best_db: float  # the model's, over the sortie
    wake_at_s: float  # flown
    # What happened in the last step:
    sent: float = 0.0
    failed: bool = False
    listed: float = -1.0  # left by its own word; below 0 if it has not said
    done: bool = False
    barred: bool = False  # never to be called: it is empty already, or not ours
    # Its call:
    calling: bool = False
    called_s: float = 0.0
    first_chance: float = 0.0  # to be heard, when it began
    connected: bool = False
    quiet_s: float = 0.0  # since the call began, or since its last bytes
    rate: float = 0.0  # measured; 0 unless bytes flow
    asleep_s: float = math.inf  # infinite until it is woken
    retry_s: float = 0.0
    # What was learnt:
    got: float = 0.0
    left: float = 0.0
    usual_size: float = 0.0  # beyond this it may never end, and must not starve the others
    answered: bool = False
    readings: float = 0.0  # independent ones
    excess_db: float = 0.0  # over the model, summed over them
    read_at_m: float = -math.inf
    gain_db: float = 0.0  # the common one included
    last_db: float = 0.0  # the latest reading's excess
    freshness: float = 0.0  # how much of its fade still holds
    fade_db: float = 0.0
    silence_s: float = 0.0  # how long it has been overdue around here
    missed: float = 0.0  # places where it should have been heard, and was not
    ceiling: float = math.inf  # its own, if it is slower than any link would be
    # What a call would bring, as `decisions` last judged:
    chance: float = 0.0  # to be heard
    bid: float = 0.0  # the worth of a second of it, if it is
    send_s: float = 0.0
    join_s: float = 0.0
    chosen: bool = False


@dataclass
class Common:
    """The flight, and what holds for all of its sensors."""

    steered: bool
    at_once: int
    connect_s: float
    connect_is_known: bool
    top_rate: float  # the radio's, or the ceiling once one has shown
    least_weight: float
    flown_m: float = 0.0
    gain_db: float = 0.0
    gain_sensors: float = 0.0  # how many well-measured sensors that is worth
    fastest: float = 0.0  # of all readings
    held_down: float = 0.0  # independent readings at that rate, where the model promised more
    least_write: float = math.inf  # bytes that the command puts on disk at a time
    size_factor: float = 1.0
    size_spread: float = _SIZE_DOUBT
    price: float = 0.0  # the worth of a second at a later hold
    priced_s: float = math.inf  # how long ago


def known_readings(sensor: PlannedSensor) -> float:
    """How many independent readings the plan's idea of this link is worth. A flight gives about two."""
    return 1.0 + 2 * min(sensor.link_flights, 2)


def first_beliefs(plan: Plan, sortie: Sortie, steered: bool, at_once: int | None) -> tuple[list[Belief], Common]:
    """Before take-off, with nothing on disk."""
    outlook = sortie.outlook
    best_db = outlook.margins_db.max(axis=0)
    # A sensor is to be awake when it comes in range, even if every hold is cut short.
    first_rows = (outlook.margins_db >= (best_db - 3.0).clip(max=0.0)).argmax(axis=0)
    beliefs = [
        Belief(
            told=max(1.0, sensor.waiting or 0.0),
            is_guess=sensor.data_spread is None,
            weight=sensor.priority,
            afterwards=float(sortie.afterwards[i]),
            energy_mj=float(sortie.energy_mj[i]),
            answer_chance=answer_chance(sensor, plan.radio),
            known_readings=known_readings(sensor),
            best_db=float(best_db[i]),
            wake_at_s=float(outlook.flown_s[first_rows[i]]) - outlook.wake_s,
            asleep_s=math.inf if outlook.wake_s else 0.0,
        )
        for i, sensor in enumerate(sortie.sensors)
    ]
    return beliefs, Common(
        steered=steered,
        at_once=at_once or max(_AT_ONCE, int(1 / outlook.link.duty + 1e-9)),
        connect_s=outlook.link.connect_slots,
        connect_is_known=plan.radio.flights > 0,
        top_rate=outlook.fastest,
        least_weight=min((belief.weight for belief in beliefs if belief.weight), default=1.0),
    )


@formula
def learn(
    beliefs: Sequence[Belief],
    common: Common,
    outlook: Outlook,
    model_db: Floats,
    step_s: float,
    moved_m: float,
) -> None:
    """Take in what happened in one step. `model_db` holds the margins where it ended."""
    common.flown_m += moved_m
    kept = math.exp(-moved_m / FADE_M)
    sending = 0.0
    joining = 0.0
    for i in range(len(beliefs)):
        belief = beliefs[i]
        belief.freshness *= kept
        belief.silence_s *= kept
        belief.asleep_s -= step_s
        belief.retry_s -= step_s
        belief.got += belief.sent
        if belief.calling:
            sending += belief.sent > 0.0
            joining += belief.chance * (belief.sent == 0.0 and belief.rate == 0.0)
    least_sharing = max(1.0, outlook.link.duty * sending)
    sharing = max(1.0, outlook.link.duty * (sending + joining))
    for i in range(len(beliefs)):
        belief = beliefs[i]
        if belief.calling:
            belief.called_s += step_s
            belief.quiet_s += step_s
            if belief.sent > 0.0 or belief.done:
                _answered(belief, common, outlook, model_db[i], step_s, sharing, least_sharing)
            else:
                _unanswered(belief, common, outlook, model_db[i], step_s)
            belief.calling = not (belief.done or belief.failed)
        belief.barred |= belief.done
        belief.sent = 0.0
        belief.failed = False
    _pool(beliefs, common)


@formula
def _answered(
    belief: Belief,
    common: Common,
    outlook: Outlook,
    model_db: float,
    step_s: float,
    sharing: float,
    least_sharing: float,
) -> None:
    seconds = belief.quiet_s if belief.rate > 0.0 else step_s
    rate = belief.sent * sharing / max(seconds, 1e-9)
    believed_db = model_db + belief.gain_db + belief.fade_db
    promised = at_margin(outlook, believed_db)[1]
    if not belief.connected:
        late_s = belief.called_s - 0.5 * step_s
        if not common.connect_is_known:
            common.connect_s = late_s
        elif belief.first_chance > _SURE or late_s < common.connect_s:
            common.connect_s += 0.5 * (min(late_s, 2.0 * common.connect_s + 1.0) - common.connect_s)
        common.connect_is_known = True
        belief.energy_mj -= common.connect_s * outlook.on_mw
    belief.energy_mj -= seconds / sharing * outlook.on_mw
    # The first and the last step of a transfer are only partly used, so they say nothing of its rate.
    if belief.rate == 0.0 or belief.done or seconds < _SHORTEST_READING_S:
        belief.rate = belief.rate or max(rate, min(promised, common.top_rate, belief.ceiling))
    else:
        belief.rate = rate
        common.least_write = min(common.least_write, belief.sent)
        _read_rate(belief, common, outlook, model_db, rate * least_sharing / sharing)
    belief.connected = True
    belief.answered = True
    belief.answer_chance = 1.0
    belief.quiet_s = 0.0
    belief.silence_s = 0.0


@formula
def _read_rate(belief: Belief, common: Common, outlook: Outlook, model_db: float, least_rate: float) -> None:
    """A rate gives the margin, unless something else may have held it down."""
    if _NEARLY * least_rate > common.fastest:
        common.held_down = 0.0
    common.fastest = max(common.fastest, least_rate)
    too_slow = belief.rate < 0.5 * outlook.slowest
    belief.ceiling = belief.rate if too_slow else math.inf
    rate = min(max(belief.rate, outlook.slowest), outlook.fastest)
    real_db = margin_for(rate, outlook.link)
    believed_db = model_db + belief.gain_db
    at_fastest = belief.rate > _NEARLY * min(common.fastest, outlook.fastest)
    if at_fastest and believed_db > real_db + 0.5 * outlook.spread_db:
        common.held_down += _novelty(belief, common)
    if at_fastest or too_slow:
        real_db += _beyond(believed_db - real_db, outlook.spread_db)
    common.top_rate = common.fastest if common.held_down >= 2.0 else max(common.fastest, outlook.fastest)
    _read(belief, common, real_db - model_db)


@formula
def _unanswered(belief: Belief, common: Common, outlook: Outlook, model_db: float, step_s: float) -> None:
    """A call that has failed, or is overdue, counts as a reading out of range."""
    patience_s = _GRACE_S + outlook.link.burst_s / outlook.link.duty * (outlook.link.duty < 1.0)
    if belief.rate > 0.0:
        patience_s += min(common.least_write / belief.rate, _LONGEST_WAIT_S) - 0.8
    elif common.connect_is_known or belief.answer_chance < 0.5:
        patience_s += common.connect_s
    else:
        patience_s += max(common.connect_s, _FIRST_PATIENCE_S)
    if belief.failed:
        belief.retry_s = _RETRY_S
        belief.silence_s += _RETRY_S
    elif belief.quiet_s <= patience_s:
        return
    belief.rate = 0.0
    belief.silence_s += step_s
    belief.missed += _novelty(belief, common) * at_margin(outlook, model_db + common.gain_db)[0]
    real_db = -_beyond(-model_db - belief.gain_db, outlook.spread_db)
    _read(belief, common, real_db - model_db)


@formula
def _beyond(mean_db: float, spread_db: float) -> float:
    """The mean of a margin that is only known to be above 0. Its spread is taken to be logistic."""
    scale_db = spread_db / 1.8
    odds = math.exp(min(max(mean_db / scale_db, -20.0), 20.0))
    return scale_db * math.log1p(odds) * (1.0 + odds) / odds


@formula
def _novelty(belief: Belief, common: Common) -> float:
    """Readings from nearly the same place count as one."""
    return min(1.0, (common.flown_m - belief.read_at_m) / (2.0 * FADE_M))


@formula
def _read(belief: Belief, common: Common, excess_db: float) -> None:
    novelty = _novelty(belief, common)
    belief.readings += novelty
    belief.excess_db += novelty * excess_db
    belief.read_at_m = common.flown_m
    belief.last_db = excess_db
    belief.freshness = 1.0


@formula
def _pool(beliefs: Sequence[Belief], common: Common) -> None:
    """What the sensors that answered have in common; and from that, each one's gain and size."""
    gain_db = 0.0
    sensors = _COMMON_PRIOR
    errors = 0.0
    squares = _SIZE_PRIOR * _SIZE_DOUBT**2
    sizes = _SIZE_PRIOR
    for i in range(len(beliefs)):
        belief = beliefs[i]
        if belief.answered:
            gain_db += belief.excess_db / (belief.readings + 1.0)
            sensors += belief.readings / (belief.readings + 1.0)
            held = belief.got + max(0.0, belief.listed) * (not belief.done)
            is_seen = belief.done or belief.listed >= 0.0 or held > belief.told * common.size_factor
            if belief.is_guess and is_seen and held > 0.0:
                error = min(max(math.log(held / belief.told), -_MOST_SIZE_ERROR), _MOST_SIZE_ERROR)
                errors += error
                squares += error * error
                sizes += 1.0
    common.gain_db = gain_db / sensors
    common.gain_sensors = sensors
    common.size_spread = math.sqrt(squares / sizes - (errors / sizes) ** 2)
    common.size_factor = math.exp(errors / sizes)
    for i in range(len(beliefs)):
        belief = beliefs[i]
        own_db = belief.excess_db - belief.readings * common.gain_db
        belief.gain_db = common.gain_db + own_db / (belief.readings + belief.known_readings)
        belief.fade_db = belief.freshness * (belief.last_db - belief.gain_db)
        size = belief.told * (common.size_factor if belief.is_guess else 1.0)
        belief.usual_size = max(size, belief.told) * math.exp(_USUAL_SPREADS * common.size_spread)
        belief.left = max(0.0, size - belief.got) + common.size_spread * max(size, belief.got)
        if belief.listed >= 0.0:
            belief.left = max(1.0, belief.listed)


def findings(
    belief: Belief,
    common: Common,
    outlook: Outlook,
    sensor: PlannedSensor,
    before: RadioKnown,
) -> dict[str, Any]:
    """What the record should keep, as fields of this sensor's `Contact`.

    A ceiling or a time to connect replaces the plan's only if it clearly differs.
    """
    ceiling_kbps = before.ceiling_kbps
    if common.top_rate < _CLEARLY * outlook.fastest or (ceiling_kbps and _CLEARLY * common.top_rate > outlook.fastest):
        ceiling_kbps = round(float(8 * common.top_rate / outlook.link.duty / 1000), 2)
    connect_s = before.connect_s
    told_s = outlook.link.connect_slots
    if abs(common.connect_s - told_s) > _GRACE_S + (1 - _CLEARLY) * told_s:
        connect_s = round(float(common.connect_s), 1)
    radio = RadioKnown(
        gain_db=round(float(before.gain_db + common.gain_db), 1),
        gain_doubt_db=round(outlook.spread_db / math.sqrt(2 * common.gain_sensors), 1),
        ceiling_kbps=ceiling_kbps,
        connect_s=connect_s,
    )
    gain_db = round(float(belief.gain_db + (sensor.link_gain_db or 0.0)), 1)
    return {
        "link_gain_db": gain_db if belief.answered else None,
        "silent": bool(not belief.answered and not belief.done and belief.missed >= _FAIR_TRY),
        "radio": radio if common.gain_sensors > _COMMON_PRIOR else None,
    }
