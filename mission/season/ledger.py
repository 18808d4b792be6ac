"""Goes through a season day by day: sensors fill, and flights empty them.

`Known` says what a flight shows. This adds the time between flights, in whole days.
"""

import math
from collections import deque
from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date

import numpy as np

from dronetank.mission.known import SIZE_SPREAD, Known
from dronetank.mission.season.listings import Listing, Told, told_in
from dronetank.mission.season.rates import Rates
from dronetank.mission.season.sightings import Day, Sightings, days_of
from dronetank.mission.site import BYTES_PER_MB, Site
from dronetank.solver.arrays import Floats, Ints

REFILL_DAYS = 30  # with no rate, a sensor is taken to gather in a month what it was found with

_FULL_SHARE = 0.95  # of its capacity; files and blocks never fill it to the byte
_SERVED_SHARE = 0.5  # of what was waiting; less than that is a crumb picked up in passing


class Ledger:
    """Arrays have an entry for each sensor of `site`. Amounts are bytes, and days are ordinals."""

    def __init__(self, site: Site, default_mb: float, listed_on: Floats) -> None:
        """`listed_on` is the day on which each held what the site says."""
        count = len(site.sensors)
        self.site = site
        self.row_of = {sensor.id: row for row, sensor in enumerate(site.sensors)}
        self.known = Known.of(site, default_mb)
        self.rates = Rates(BYTES_PER_MB * np.array([s.mb_per_day for s in site.sensors], float))
        capacity_mb = np.array([sensor.capacity_mb for sensor in site.sensors], float)
        self.capacity = BYTES_PER_MB * np.nan_to_num(capacity_mb, nan=np.inf)
        self.fetched = np.zeros(count)
        self.lost = np.zeros(count)  # to a full store, as far as the rates tell
        self.filled_on = np.full(count, np.nan)  # if it is full now
        self.last_heard = np.full(count, np.nan)
        self.last_tried = np.full(count, np.nan)  # it answered, or had a fair chance to
        self.passed_over = np.zeros(count, int)  # visits in a row
        self.unheard = np.zeros(count, int)  # visits in a row, tried or not
        self.link_drop_db = np.zeros(count)  # at its last measuring, against the ones before
        self.days: list[Day] = []
        self._as_of = listed_on.copy()
        self._added_on = np.where(listed_on > listed_on.min(), listed_on, -np.inf)
        self._answered_s = np.full(count, -np.inf)
        self.beyond_guess = np.zeros(count)  # what it holds more, if it has no rate and goes on
        self._refill = self.known.waiting.copy()  # what such a one gathers in REFILL_DAYS
        self._refilled = self.known.waiting.copy()  # and where that guess stops

    @property
    def guessed_rate(self) -> Floats:
        """Bytes a day, for every sensor."""
        rate = self.rates.best
        return np.where(np.isnan(rate), self._refill / REFILL_DAYS, rate)

    def passed_over_before(self, day: int) -> Ints:
        """A visit on that day may still be under way, so it has passed nobody over yet."""
        under_way = any(one.flights and one.day == day for one in self.days)
        visits: Ints = np.maximum(0, self.passed_over - under_way)
        return visits

    def advance(self, day: int) -> None:
        """Let the sensors fill until that day."""
        before = self.known.waiting
        rate = self.guessed_rate
        has_rate = ~np.isnan(self.rates.best)
        uncapped = before + rate * np.maximum(0, day - self._as_of)
        most = np.where(has_rate, self.capacity, np.minimum(self.capacity, self._refilled))
        waiting = np.minimum(uncapped, np.maximum(most, before))
        self.lost += np.where(has_rate, uncapped - waiting, 0.0)
        self.beyond_guess += np.where(has_rate, 0.0, uncapped - waiting)
        filling = has_rate & (rate > 0) & (uncapped >= self.capacity) & np.isnan(self.filled_on)
        room = np.maximum(0.0, self.capacity - before)[filling]
        self.filled_on[filling] = self._as_of[filling] + np.floor(room / rate[filling])
        doubt = self.known.data_spread * before + self.rates.spread * (waiting - before)
        spread = np.where(
            waiting > before,
            doubt / np.maximum(waiting, 1.0),
            self.known.data_spread,
        )
        self.known = replace(self.known, waiting=waiting, data_spread=spread)
        self._as_of = np.maximum(self._as_of, day)

    def hear(self, today: Day) -> None:
        """Take in a day's flights and probes."""
        self.advance(today.day)
        heard = today.heard
        before = self.known
        self.known = before.after(heard)
        self.days.append(today)
        self.fetched[heard.rows] += heard.data

        answered = np.isfinite(today.answered_s)
        rows = heard.rows[answered]
        data = heard.data[answered]
        left = self.known.waiting[rows]
        self.capacity[rows] = np.maximum(self.capacity[rows], data + left)
        was_full = data + left >= _FULL_SHARE * self.capacity[rows]
        self.rates.see(today.day, rows, data, heard.left[answered], was_full)
        found_before = np.where(np.isnan(self.last_heard[rows]), 0.0, self._refill[rows])
        self._refill[rows] = np.maximum(found_before, data + left)
        self.beyond_guess[rows] = 0.0
        self._refilled[rows] = left + self._refill[rows]
        self._answered_s[rows] = today.answered_s[answered]
        self._as_of[rows] = today.day
        self.last_heard[rows] = today.day
        self.filled_on[rows] = np.nan

        measured = ~np.isnan(heard.link_gain_db)
        drop_db = before.link_gain_db[heard.rows] - heard.link_gain_db
        self.link_drop_db[heard.rows[measured]] = np.nan_to_num(drop_db[measured])
        self.last_tried[heard.rows[answered | heard.silent]] = today.day
        had_a_visit = (today.flights > 0) & (self._added_on < today.day)
        self.unheard += had_a_visit
        self.unheard[rows] = 0
        self.passed_over += had_a_visit
        self.passed_over[rows[data >= _SERVED_SHARE * (data + left)]] = 0
        self.passed_over[heard.rows[heard.silent & ~answered]] = 0

    def tell(self, told: Told) -> None:
        """Take in what the user said, unless the sensor has answered since."""
        row = self.row_of[told.sensor]
        if told.at_s < self._answered_s[row]:
            return
        known = self.known  # its arrays are this ledger's own
        if told.what == "moved":
            known.link_gain_db[row] = math.nan
            known.link_flights[row] = 0
            known.silent_flights[row] = 0
            self.link_drop_db[row] = 0.0
            return
        if told.what == "emptied":
            self.rates.start(row, told.day, 0.0)
        known.waiting[row] = told.data
        known.data_spread[row] = SIZE_SPREAD
        self._refilled[row] = max(told.data, self._refill[row])
        self.beyond_guess[row] = 0.0
        self._as_of[row] = told.day
        self.filled_on[row] = math.nan


def ledger_on(
    on: date,
    site: Site,
    default_mb: float,
    sightings: Sightings,
    listings: Sequence[Listing],
    present: Mapping[str, str],
) -> Ledger:
    """What is known at the end of that day. `present` gives the present id for each former one.

    The site must have every sensor that was ever listed or heard.
    """
    first_listed: dict[str, int] = {}
    for listing in listings:
        for name in listing.sensors:
            first_listed.setdefault(present.get(name, name), listing.on.toordinal())
    listed_on = np.array(
        [first_listed.get(sensor.id, on.toordinal()) for sensor in site.sensors],
        float,
    )
    ledger = Ledger(site, default_mb, listed_on)
    row_of = dict(ledger.row_of)
    row_of |= {old: row_of[new] for old, new in present.items() if new in row_of}
    # With a date of emptying and no rate, the file's amount still stands until the sensor answers.
    amounts = [
        Told(
            min(int(day), on.toordinal()),
            -math.inf,
            sensor.id,
            "holds",
            BYTES_PER_MB * sensor.data_mb,
        )
        for sensor, day in zip(site.sensors, listed_on, strict=True)
        if sensor.emptied_on and sensor.mb_per_day is None and sensor.data_mb is not None
    ]
    told = deque(sorted([*told_in(listings, present), *amounts]))
    for today in days_of(sightings, row_of, on.toordinal()):
        first_s = today.answered_s.min(where=np.isfinite(today.answered_s), initial=np.inf)
        while told and (told[0].day, told[0].at_s) < (today.day, first_s):
            ledger.tell(told.popleft())
        ledger.hear(today)
    while told and told[0].day <= on.toordinal():
        ledger.tell(told.popleft())
    ledger.advance(on.toordinal())
    return ledger
