"""How a flight's record updates what is known of the sensors.

`Site` is that knowledge, and a `Plan` carries it. `after_flight` updates a site. To fold many
flights, take `Known.of(site)`, call its `after` for each, and go back with `onto`.
"""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from datetime import date
from operator import attrgetter
from typing import Any, NamedTuple

import numpy as np

from dronetank.mission.fetched import Contact
from dronetank.mission.plan import Plan, PlannedSensor
from dronetank.mission.settings import Radio, Settings
from dronetank.mission.site import BYTES_PER_MB, RadioKnown, Sensor, Site
from dronetank.solver.arrays import Flags, Floats, Ints

SIZE_SPREAD = 0.13  # of the logarithm of a size in the user's file, until flights show another

_MEMORY_FLIGHTS = 3  # links change with the seasons, so the newest flight counts at least 1 in 3
_UNKNOWN_REST_SHARE = 0.1  # guessed for a sensor that gave all it was said to hold, and is not done
_LEAST_SIZES = 3  # fewer sensors say nothing of the others' sizes
# These three are guesses.
_LONE_ANSWER_CHANCE = 0.3  # after one silent flight, if hardly any other sensor was silent
_UNLUCKY_SHARE = 0.07  # with this share of the sensors silent, that chance is halved
_LEAST_ANSWER_CHANCE = 0.05  # and that after two silent flights in a row


class Heard(NamedTuple):
    """One flight's record, with an entry for each sensor that it called."""

    rows: Ints  # in the site
    data: Floats  # bytes
    done: Flags
    left: Floats  # bytes that it listed and that are not on disk; NaN if it listed none
    link_gain_db: Floats  # NaN if not measured
    silent: Flags  # it had a fair try, and never answered
    radio: RadioKnown | None = None

    @classmethod
    def of(cls, contacts: Iterable[Contact], row_of: Mapping[str, int]) -> "Heard":
        """From contacts in their order. Those with sensors that `row_of` lacks are passed over."""
        sums: dict[int, tuple[float, bool, float, float, bool]] = {}
        radio = None
        for contact in contacts:
            radio = contact.radio or radio
            if (row := row_of.get(contact.sensor)) is None:
                continue
            data, done, left, gain_db, _ = sums.get(row, (0.0, False, math.nan, math.nan, False))
            sums[row] = (
                data + contact.bytes,
                done or contact.done,
                left - contact.bytes if contact.left_bytes is None else contact.left_bytes,
                gain_db if contact.link_gain_db is None else contact.link_gain_db,
                contact.silent,
            )
        sent, ended, rest, gains_db, silent = np.array(list(sums.values()), float).reshape(-1, 5).T
        rows = np.array(list(sums), np.int64)
        return cls(rows, sent.clip(0), ended > 0, rest.clip(0), gains_db, silent > 0, radio)


@dataclass(frozen=True)
class Known:
    """The fields of a site that flights change, as columns. NaN stands for None."""

    waiting: Floats  # bytes
    data_spread: Floats
    link_gain_db: Floats
    link_flights: Floats
    silent_flights: Floats
    radio: RadioKnown

    @classmethod
    def of(cls, site: Site, default_mb: float = math.nan) -> "Known":
        """`default_mb` stands in where the site gives no size."""
        row = attrgetter("data_mb", "data_spread", "link_gain_db", "link_flights", "silent_flights")
        rows = list(map(row, site.sensors))
        data_mb, spread, gain_db, measured, silent = np.array(rows, float).reshape(-1, 5).T
        waiting = BYTES_PER_MB * np.where(np.isnan(data_mb), default_mb, data_mb)
        return cls(waiting, spread, gain_db, measured, silent, site.radio)

    def onto(self, site: Site, on: date | None = None) -> Site:
        """The site that these columns came from, brought up to date."""
        sensors = tuple(
            replace(
                sensor,
                data_mb=_or_none(np.round(self.waiting[row]) / BYTES_PER_MB),
                data_spread=_or_none(self.data_spread[row]),
                link_gain_db=_or_none(self.link_gain_db[row]),
                link_flights=int(self.link_flights[row]),
                silent_flights=int(self.silent_flights[row]),
            )
            for row, sensor in enumerate(site.sensors)
        )
        return replace(site, sensors=sensors, radio=self.radio, known_on=on or site.known_on)

    def after(self, heard: Heard) -> "Known":
        """What is known once this flight has landed."""
        rows = heard.rows
        waiting, data_spread, radio = self._sizes_after(heard)

        measured = ~np.isnan(heard.link_gain_db)
        answered = (heard.data > 0) | heard.done | ~np.isnan(heard.left) | measured
        link_flights = self.link_flights.copy()
        link_flights[rows] += answered
        gain_db = self.link_gain_db.copy()
        before_db = np.where(np.isnan(gain_db[rows]), heard.link_gain_db, gain_db[rows])
        blended_db = _blended(before_db, heard.link_gain_db, link_flights[rows].clip(1))
        gain_db[rows] = np.where(measured, blended_db, before_db)

        silent = self.silent_flights.copy()
        silent[rows] = np.where(answered, 0, silent[rows] + heard.silent)
        tried = np.count_nonzero(link_flights + silent)
        # One more than were tried, so that a single silent sensor does not write off the rest.
        radio = replace(radio, silent_share=float(np.count_nonzero(silent) / (tried + 1)))
        radio = _radio_after(radio, heard.radio)
        return Known(waiting, data_spread, gain_db, link_flights, silent, radio)

    def _sizes_after(self, heard: Heard) -> tuple[Floats, Floats, RadioKnown]:
        """A listed size is a fact. Those that are guesses are scaled as the others were off."""
        rows = heard.rows
        left = np.where(heard.done, 0.0, heard.left)
        listed = ~np.isnan(left)
        guessed = np.isnan(self.data_spread)
        told = self.waiting[rows]
        held = heard.data + np.nan_to_num(left)
        telling = guessed[rows] & (told > 0) & (held > 0) & (listed | (held > told))
        factor, spread = _against_the_file(held[telling], told[telling])
        radio = replace(
            self.radio,
            size_factor=self.radio.size_factor * factor,
            size_spread=spread or self.radio.size_spread,
        )

        waiting = np.where(guessed, factor * self.waiting, self.waiting)
        before = waiting[rows]
        rest = np.where(before > heard.data, before - heard.data, _UNKNOWN_REST_SHARE * heard.data)
        waiting[rows] = np.where(listed, left, np.where(heard.data > 0, rest, before))
        # All the doubt about a size stays with the part that is left.
        data_spread = self.data_spread.copy()
        doubt = np.nan_to_num(data_spread[rows], nan=radio.size_spread or SIZE_SPREAD)
        doubt = np.minimum(1.0, doubt * (rest + heard.data) / np.maximum(rest, 1.0))
        doubt = np.where(heard.data > 0, doubt, data_spread[rows])
        data_spread[rows] = np.where(listed, 0.0, doubt)
        return waiting, data_spread, radio


def _against_the_file(held: Floats, told: Floats) -> tuple[float, float | None]:
    """The factor by which sizes were off, or 1 if chance explains it; and their spread."""
    if len(held) < _LEAST_SIZES:
        return 1.0, None
    spread = max(SIZE_SPREAD, float(np.log(held / told).std(ddof=1)))
    factor = float(held.sum() / told.sum())
    by_chance = max(SIZE_SPREAD, spread / math.sqrt(len(held)))
    return (factor if abs(math.log(factor)) > by_chance else 1.0), spread


def _blended(old: Any, new: Any, flights: Any) -> Any:
    """A running mean that forgets. `flights` counts the new one."""
    return old + (new - old) / np.minimum(flights, _MEMORY_FLIGHTS)


def _radio_after(old: RadioKnown, new: RadioKnown | None) -> RadioKnown:
    """`collect` starts from the plan's ceiling and time to connect, so its latest figures stand."""
    if new is None:
        return old
    return replace(
        old,
        flights=old.flights + 1,
        gain_db=float(_blended(old.gain_db, new.gain_db, old.flights + 1)),
        gain_doubt_db=new.gain_doubt_db,
        ceiling_kbps=new.ceiling_kbps or old.ceiling_kbps,
        connect_s=old.connect_s if new.connect_s is None else new.connect_s,
    )


def _or_none(value: float) -> float | None:
    return None if math.isnan(value) else float(value)


def after_flight(site: Site, contacts: Iterable[Contact], on: date | None = None) -> Site:
    """What is known after one flight with these contacts, flown on that day.

    >>> site = Site((Sensor("weir", 47.0, 8.0, data_mb=20.0),))
    >>> cut = Contact(sensor="weir", start_s=0, end_s=9, bytes=5, done=False, left_bytes=31_000_000)
    >>> after_flight(site, [cut]).sensors[0].data_mb
    31.0
    """
    row_of = {sensor.id: row for row, sensor in enumerate(site.sensors)}
    return Known.of(site).after(Heard.of(contacts, row_of)).onto(site, on)


def answer_chance(sensor: Sensor | PlannedSensor, radio: RadioKnown) -> float:
    """How likely it is to answer from within range."""
    if not sensor.silent_flights:
        return 1.0 if sensor.link_flights else 1.0 - radio.silent_share
    if sensor.silent_flights > 1:
        return _LEAST_ANSWER_CHANCE
    # Bad luck silences only a few. The more were silent, the likelier it is that they are dead.
    chance = _LONE_ANSWER_CHANCE / (1.0 + radio.silent_share / _UNLUCKY_SHARE)
    return max(_LEAST_ANSWER_CHANCE, chance)


def as_measured(radio: Radio, known: RadioKnown) -> Radio:
    """The user's radio, with the ceiling and the time to connect that flights showed."""
    changes = {} if known.connect_s is None else {"connect_s": known.connect_s}
    if known.ceiling_kbps is not None and known.ceiling_kbps < radio.max_rate_kbps:
        changes["max_rate_kbps"] = known.ceiling_kbps
        changes["min_rate_kbps"] = min(radio.min_rate_kbps, known.ceiling_kbps)
    return radio.model_copy(update=changes)


def as_planned(site: Site, settings: Settings) -> tuple[Site, Settings]:
    """What to plan with: the radio as measured, and the typical gain for links not yet measured."""
    if not site.radio.flights or settings.model == "paper":
        return site, settings
    sensors = tuple(
        replace(sensor, link_gain_db=site.radio.gain_db)
        if sensor.link_gain_db is None
        else replace(sensor, link_flights=max(1, sensor.link_flights))
        for sensor in site.sensors
    )
    radio = as_measured(settings.radio, site.radio)
    return replace(site, sensors=sensors), settings.model_copy(update={"radio": radio})


def known_to(plan: Plan, site: Site | None = None) -> Site:
    """What the plan knew before its flights: of its own sensors, or laid over those of `site`."""
    site = site or Site(tuple(Sensor(s.id, s.lat, s.lon) for s in plan.sensors), plan.name)
    by_id = {planned.id: planned for planned in plan.sensors}

    def known(sensor: Sensor) -> Sensor:
        if (planned := by_id.get(sensor.id)) is None:
            return sensor
        is_typical = plan.radio.flights and not planned.link_flights
        is_own = planned.link_gain_db is not None and not is_typical
        return replace(
            sensor,
            data_mb=sensor.data_mb if planned.waiting is None else planned.waiting / BYTES_PER_MB,
            data_spread=planned.data_spread,
            link_gain_db=planned.link_gain_db if is_own else sensor.link_gain_db,
            link_flights=planned.link_flights,
            silent_flights=planned.silent_flights,
        )

    sensors = tuple(map(known, site.sensors))
    return replace(site, sensors=sensors, radio=plan.radio, known_on=plan.known_on)
