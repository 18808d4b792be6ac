"""What a flight believes of each sensor and of all of them: at take-off, and for its record.

`learning` and `decisions` change these values in place. On the drone they are plain objects; the
quick model lays them out as numpy records, so every field is a float, an int or a bool.
"""

import math
from dataclasses import dataclass
from typing import Any

from dronetank.mission.contact.briefing import Briefing
from dronetank.mission.contact.lookahead import Lookahead
from dronetank.mission.known import answer_chance
from dronetank.mission.plan import Plan, PlannedSensor
from dronetank.mission.site import RadioKnown

FADE_M = 25.0  # a fade is forgotten over this much flight; AERPAW's data has 12 to 40 m
SIZE_DOUBT = 0.5  # of the logarithm of a size, before any has been seen

_AT_ONCE = 4  # calls, unless the user says: slow connections then overlap, and more gain nothing
_CLEARLY = 1.33  # a measured figure within this factor of the plan's may be chance
_FAIR_TRY = 0.9  # places where a sensor should have been heard, before it is called silent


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
    least_rate: float = 0.0  # the same, if no call that is unanswered takes any of the channel
    rate_s: float = 0.0  # the seconds around here that they rest on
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
    sharing: float = 1.0  # calls on the channel in the last step: likely, and at the least
    least_sharing: float = 1.0
    gain_db: float = 0.0
    gain_sensors: float = 1.0  # how many well-measured sensors that is worth
    fastest: float = 0.0  # of all readings
    held_down: float = 0.0  # independent readings at that rate, where the model promised more
    least_write: float = math.inf  # bytes that the command puts on disk at a time
    sizes_seen: float = 1.0  # the file counts as one
    size_factor: float = 1.0
    least_price: float = 0.0  # what a second must bring to be worth its energy
    price: float = 0.0  # the worth of a second at a later hold
    priced_s: float = math.inf  # how long ago


def known_readings(sensor: PlannedSensor) -> float:
    """How many independent readings the plan's idea of a link is worth. A flight adds two."""
    return 1.0 + 2 * min(sensor.link_flights, 2)


def first_beliefs(
    plan: Plan, briefing: Briefing, steered: bool, at_once: int | None
) -> tuple[list[Belief], Common]:
    """Before take-off, with nothing on disk."""
    ahead = briefing.ahead
    best_db = ahead.margins_db.max(axis=0)
    # A sensor is to be awake when it comes in range, even if every hold is cut short.
    first_rows = (ahead.margins_db >= best_db.clip(max=0.0)).argmax(axis=0)
    beliefs = [
        Belief(
            told=max(1.0, sensor.waiting or 0.0),
            is_guess=sensor.data_spread is None,
            weight=sensor.priority,
            afterwards=float(briefing.afterwards[i]),
            energy_mj=float(briefing.energy_mj[i]),
            answer_chance=answer_chance(sensor, plan.radio),
            known_readings=known_readings(sensor),
            wake_at_s=float(ahead.flown_s[first_rows[i]]) - ahead.wake_s,
            asleep_s=math.inf if ahead.wake_s else 0.0,
        )
        for i, sensor in enumerate(briefing.sensors)
    ]
    return beliefs, Common(
        steered=steered,
        at_once=at_once or max(_AT_ONCE, int(1 / ahead.link.duty + 1e-9)),
        connect_s=ahead.link.connect_slots,
        connect_is_known=plan.radio.flights > 0,
        top_rate=ahead.fastest,
        least_weight=min((belief.weight for belief in beliefs if belief.weight), default=1.0),
    )


def findings(
    belief: Belief, common: Common, ahead: Lookahead, sensor: PlannedSensor, before: RadioKnown
) -> dict[str, Any]:
    """What the record should keep, as fields of this sensor's `Contact`."""
    ceiling_kbps = before.ceiling_kbps
    may_be_ceiling = ceiling_kbps is not None or common.top_rate < ahead.fastest
    if may_be_ceiling and _differ(common.top_rate, ahead.fastest):
        ceiling_kbps = round(float(8 * common.top_rate / ahead.link.duty / 1000), 2)
    connect_s = before.connect_s
    if _differ(common.connect_s + 3, ahead.link.connect_slots + 3):  # it is timed to a second
        connect_s = round(float(common.connect_s), 1)
    radio = RadioKnown(
        gain_db=round(float(before.gain_db + common.gain_db), 1),
        gain_doubt_db=round(ahead.spread_db / math.sqrt(2 * common.gain_sensors), 1),
        ceiling_kbps=ceiling_kbps,
        connect_s=connect_s,
    )
    gain_db = round(float(belief.gain_db + (sensor.link_gain_db or 0.0)), 1)
    # Sensors that a flight only passes are often not heard, and nothing is wrong with them.
    had_fair_try = sensor.data > 0 and belief.missed >= _FAIR_TRY
    return {
        "link_gain_db": gain_db if belief.answered else None,
        "silent": bool(not belief.answered and had_fair_try),
        "radio": radio if common.fastest else None,
    }


def _differ(measured: float, told: float) -> bool:
    return not told / _CLEARLY < measured < told * _CLEARLY
