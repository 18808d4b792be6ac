"""What each step of a flight teaches: of one sensor, and of all of them together.

A link's margin is the model's, plus a gain common to all, plus the sensor's own, plus a fade that
is forgotten as the drone moves.
"""

import math
from collections.abc import Sequence

from dronetank.mission.contact.beliefs import FADE_M, SIZE_DOUBT, Belief, Common
from dronetank.mission.contact.lookahead import Lookahead, at_margin
from dronetank.mission.contact.rates import margin_for
from dronetank.solver.arrays import Floats, formula

_MODEL_SENSORS = 0.5  # the radio model counts as this many sensors that agree with it
_MOST_SIZE_ERROR = 3.0  # of a size's logarithm: one endless file must not rule the others
_USUAL_SPREADS = 2.5  # of that logarithm: a larger file counts for less and less
_GRACE_S = 1.3  # for a command to start, and for bytes to reach the disk
_FIRST_PATIENCE_S = 30.0  # until one sensor has answered, any may just be slow to connect
_LONGEST_WAIT_S = 120.0  # between two writes of a command
_RETRY_S = 1.0  # after a command has failed
_SHORTEST_READING_S = 0.4  # bytes come in bursts, so a shorter look misjudges their rate
_STEADY_S = 5.0  # at a hold, a rate is the mean over about this long
_NEARLY = 0.85  # a rate or a chance that is this share of the greatest counts as the greatest
_CEILING_READINGS = 2.0  # so many, held down at the same rate, are no coincidence


@formula
def learn(
    beliefs: Sequence[Belief],
    common: Common,
    ahead: Lookahead,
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
        belief.rate_s *= kept * kept
        belief.asleep_s -= step_s
        belief.retry_s -= step_s
        belief.got += belief.sent
        if belief.calling:
            sending += belief.sent > 0.0
            joining += belief.chance * (belief.sent == 0.0 and belief.rate == 0.0)
    common.least_sharing = max(1.0, ahead.link.duty * sending)
    common.sharing = max(1.0, ahead.link.duty * (sending + joining))
    for i in range(len(beliefs)):
        belief = beliefs[i]
        if belief.calling:
            belief.called_s += step_s
            belief.quiet_s += step_s
            if belief.sent > 0.0 or belief.done:
                _answered(belief, common, ahead, model_db[i], step_s)
            else:
                _unanswered(belief, common, ahead, model_db[i], step_s)
            belief.calling = not (belief.done or belief.failed)
        belief.barred |= belief.done
        belief.sent = 0.0
        belief.failed = False
    _pool_links(beliefs, common)
    _pool_sizes(beliefs, common)


@formula
def _answered(
    belief: Belief, common: Common, ahead: Lookahead, model_db: float, step_s: float
) -> None:
    if not belief.connected:
        took_s = belief.called_s - step_s / 2
        if not common.connect_is_known:
            common.connect_s = took_s
        elif belief.first_chance > _NEARLY or took_s < common.connect_s:  # else it was out of range
            common.connect_s += (min(took_s, 2 * common.connect_s + 1) - common.connect_s) / 2
        common.connect_is_known = True
        belief.energy_mj -= common.connect_s * ahead.on_mw
    seconds = belief.quiet_s if belief.rate > 0.0 else step_s
    belief.energy_mj -= seconds / common.sharing * ahead.on_mw
    rate = belief.sent * common.sharing / max(seconds, 1e-9)
    if belief.rate == 0.0:  # the first step is only partly used, as is the last
        promised = at_margin(ahead, model_db + belief.gain_db + belief.fade_db)[1]
        belief.rate = max(rate, min(promised, common.top_rate, belief.ceiling))
        belief.rate_s = 0.0
    elif not belief.done:
        belief.rate_s = min(belief.rate_s, _STEADY_S) + seconds
        weight = seconds / max(belief.rate_s, 1e-9)
        belief.rate += weight * (rate - belief.rate)
        least_rate = rate * common.least_sharing / common.sharing
        belief.least_rate += weight * (least_rate - belief.least_rate)
        common.least_write = min(common.least_write, belief.sent)
        if belief.rate_s > _SHORTEST_READING_S:
            _read_rate(belief, common, ahead, model_db)
    belief.connected = True
    belief.answered = True
    belief.answer_chance = 1.0
    belief.quiet_s = 0.0
    belief.silence_s = 0.0


@formula
def _read_rate(belief: Belief, common: Common, ahead: Lookahead, model_db: float) -> None:
    """A rate gives the margin. One that something else may have held down gives only its least."""
    if belief.rate_s > _STEADY_S / 4 or common.fastest == 0.0:  # one burst must not raise it
        if _NEARLY * belief.least_rate > common.fastest:
            common.held_down = 0.0
        common.fastest = max(common.fastest, belief.least_rate)
    is_fastest = belief.rate > _NEARLY * min(common.fastest, ahead.fastest)
    is_too_slow = belief.rate < ahead.slowest / 2  # for any link
    belief.ceiling = belief.rate if is_too_slow else math.inf

    real_db = margin_for(min(max(belief.rate, ahead.slowest), ahead.fastest), ahead.link)
    short_db = model_db + belief.gain_db - real_db
    if is_fastest and short_db > ahead.spread_db / 2:
        common.held_down += _novelty(belief, common)
    has_ceiling = common.held_down >= _CEILING_READINGS
    common.top_rate = common.fastest if has_ceiling else max(common.fastest, ahead.fastest)
    if is_fastest or is_too_slow:
        real_db += _mean_if_positive(short_db, ahead.spread_db)
    _read(belief, common, real_db - model_db)


@formula
def _unanswered(
    belief: Belief, common: Common, ahead: Lookahead, model_db: float, step_s: float
) -> None:
    """A call that has failed, or is overdue, counts as a reading out of range."""
    link = ahead.link
    patience_s = link.burst_s / link.duty if link.duty < 1.0 else 0.0
    if belief.rate > 0.0:
        patience_s += _GRACE_S / 2 + min(common.least_write / belief.rate, _LONGEST_WAIT_S)
    elif common.connect_is_known or belief.answer_chance < 0.5:
        patience_s += _GRACE_S + common.connect_s
    else:
        patience_s += _GRACE_S + max(common.connect_s, _FIRST_PATIENCE_S)
    if belief.failed:
        belief.retry_s = _RETRY_S
        belief.silence_s += _RETRY_S
    elif belief.quiet_s <= patience_s:
        return
    belief.rate = 0.0
    belief.silence_s += step_s
    belief.missed += _novelty(belief, common) * at_margin(ahead, model_db + common.gain_db)[0]
    real_db = -_mean_if_positive(-model_db - belief.gain_db, ahead.spread_db)
    _read(belief, common, real_db - model_db)


@formula
def _mean_if_positive(mean_db: float, spread_db: float) -> float:
    """Of a margin that is only known to be above 0. Its spread is taken to be logistic."""
    scale_db = spread_db * math.sqrt(3.0) / math.pi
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
def _pool_links(beliefs: Sequence[Belief], common: Common) -> None:
    """The gain that is common to the sensors that answered, and from it each one's own."""
    total_db = 0.0
    common.gain_sensors = _MODEL_SENSORS
    for i in range(len(beliefs)):
        belief = beliefs[i]
        if belief.answered:
            total_db += belief.excess_db / (belief.readings + 1.0)
            common.gain_sensors += belief.readings / (belief.readings + 1.0)
    common.gain_db = total_db / common.gain_sensors
    for i in range(len(beliefs)):
        belief = beliefs[i]
        own_db = belief.excess_db - belief.readings * common.gain_db
        belief.gain_db = common.gain_db + own_db / (belief.readings + belief.known_readings)
        belief.fade_db = belief.freshness * (belief.last_db - belief.gain_db)


@formula
def _pool_sizes(beliefs: Sequence[Belief], common: Common) -> None:
    """How far off the sizes have been, and so what is left in those that list none."""
    count = 1.0  # the file counts as one sensor that agrees with it
    errors = 0.0
    squares = SIZE_DOUBT**2
    for i in range(len(beliefs)):
        belief = beliefs[i]
        held = belief.got + max(0.0, belief.listed)
        is_seen = belief.done or belief.listed >= 0.0 or held > belief.told * common.size_factor
        if belief.is_guess and is_seen and held > 0.0:
            error = min(max(math.log(held / belief.told), -_MOST_SIZE_ERROR), _MOST_SIZE_ERROR)
            count += 1.0
            errors += error
            squares += error * error
    common.sizes_seen = count
    common.size_factor = math.exp(errors / count)
    spread = math.sqrt(squares / count - (errors / count) ** 2)
    usual = math.exp(_USUAL_SPREADS * spread)
    for i in range(len(beliefs)):
        belief = beliefs[i]
        size = belief.told * (common.size_factor if belief.is_guess else 1.0)
        belief.usual_size = usual * max(size, belief.told)
        guess = max(0.0, size - belief.got) + spread * max(size, belief.got)
        belief.left = max(1.0, guess if belief.listed < 0.0 else belief.listed)
