"""The season so far, as `dronetank status` gives it. Amounts are bytes."""

import math
from dataclasses import dataclass, field
from datetime import date
from typing import Literal

import numpy as np

from dronetank.mission.season.ledger import Ledger
from dronetank.mission.season.urgency import GIVEN_UP_AFTER
from dronetank.mission.site import BYTES_PER_MB
from dronetank.mission.wording import count

# The most pressing first.
State = Literal["silent", "full", "unheard", "slowing", "new", "ok", "retired"]

_SLOWING_SHARE = 0.5  # of its usual rate
_WEAKER_DB = 10.0  # well over what a link changes by from one flight to the next
_FARTHEST_DAYS = 36_500  # a store that lasts a century never fills


@dataclass(frozen=True)
class SensorStatus:
    """None stands for not known."""

    id: str
    state: State
    why: str  # for people; empty if there is nothing to say
    bytes: int  # fetched so far
    waiting: int
    mb_per_day: float | None
    last_heard: date | None
    full_on: date | None  # the last day on which it still has room
    lost: int  # to a full store, as far as its rate tells
    lat: float | None
    lon: float | None


@dataclass(frozen=True)
class Status:
    """The sensors are in the order of their file, and the retired ones last."""

    on: date
    visit_by: date | None  # the latest day on which nothing is lost yet; it may have passed
    bytes: int
    waiting: int
    visits: list[date]  # the days with a flight
    sensors: list[SensorStatus] = field(repr=False)
    notes: list[str]


def status_of(ledger: Ledger, on: date, listed: int, notes: list[str]) -> Status:
    """The sensors after the ledger's first `listed` are retired."""
    rate = ledger.rates.best
    waiting = ledger.known.waiting.copy()
    waiting[listed:] = 0.0
    with np.errstate(divide="ignore", invalid="ignore"):
        room_days = np.floor(np.maximum(0.0, ledger.capacity - waiting) / rate)
    full_on = np.where(room_days < _FARTHEST_DAYS, on.toordinal() + room_days, np.nan)
    full_on = np.fmin(full_on, ledger.filled_on)
    full_on[listed:] = np.nan
    bounded = ledger.rates.only_a_bound
    passed_over = ledger.passed_over_before(on.toordinal())
    sensors = []
    for row, sensor in enumerate(ledger.site.sensors):
        state, why = _state(ledger, row, bounded[row], passed_over[row])
        sensors.append(
            SensorStatus(
                sensor.id,
                state if row < listed else "retired",
                why if row < listed else "",
                bytes=round(ledger.fetched[row]),
                waiting=round(waiting[row]),
                mb_per_day=_mb(rate[row]),
                last_heard=_date(ledger.last_heard[row]),
                full_on=_date(full_on[row]),
                lost=round(ledger.lost[row]) if row < listed else 0,
                lat=None if math.isnan(sensor.lat) else sensor.lat,
                lon=None if math.isnan(sensor.lon) else sensor.lon,
            ),
        )
    # No flight helps a sensor that does not answer.
    pressing = full_on[ledger.known.silent_flights < GIVEN_UP_AFTER]
    return Status(
        on,
        visit_by=_date(np.fmin.reduce(pressing, initial=np.nan)),
        bytes=sum(sensor.bytes for sensor in sensors),
        waiting=sum(sensor.waiting for sensor in sensors),
        visits=[date.fromordinal(day.day) for day in ledger.days if day.flights],
        sensors=sensors,
        notes=notes,
    )


def _state(
    ledger: Ledger,
    row: int,
    rate_is_a_bound: bool,
    passed_over: int,
) -> tuple[State, str]:
    if silent := int(ledger.known.silent_flights[row]):
        return "silent", f"no answer on {count(silent, 'visit')}"
    if ledger.known.waiting[row] >= ledger.capacity[row] and not math.isnan(ledger.filled_on[row]):
        losses = {"stop": "has stopped logging", "overwrite": "is overwriting its oldest data"}
        return "full", losses.get(ledger.site.sensors[row].when_full or "", "is losing data")
    if (unheard := int(ledger.unheard[row])) >= GIVEN_UP_AFTER:
        return "unheard", f"not reached on {count(unheard, 'visit')}"
    if (share := ledger.rates.against_usual[row]) < _SLOWING_SHARE:
        return "slowing", f"logged {100 * share:.0f} % of its usual amount"
    if (drop_db := ledger.link_drop_db[row]) >= _WEAKER_DB:
        return "slowing", f"its link was {drop_db:.0f} dB weaker than before"
    passed = int(passed_over)
    why = f"passed over on {count(passed, 'visit')}" if passed else ""
    if math.isnan(ledger.last_heard[row]):
        return "new", why
    return "ok", why or ("was found full, so it may fill faster" if rate_is_a_bound else "")


def _date(day: float) -> date | None:
    return None if math.isnan(day) else date.fromordinal(int(day))


def _mb(data: float) -> float | None:
    return None if math.isnan(data) else float(f"{data / BYTES_PER_MB:.6g}")
