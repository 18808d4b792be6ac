"""What the sensors' file said, and when: so a sensor keeps its history as the file is edited."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import date
from typing import Literal, NamedTuple

import numpy as np
from pydantic import Field

from dronetank.mission.errors import InputError
from dronetank.mission.plan import Record
from dronetank.mission.season.sightings import Sightings
from dronetank.mission.settings import Radio
from dronetank.mission.site import BYTES_PER_MB, Sensor, Site

_MOVED_M = 15.0  # a shorter move is a better fix of the same place, with the same link
_METRES_PER_DEGREE = 111_195.0
_PLACE_DECIMALS = 6  # of a degree: a tenth of a metre
_LINK_KEYS = (
    "preset",
    "frequency_mhz",
    "path_loss_exponent",
    "fade_margin_db",
    "ground",
    "sensitivity_dbm",
    "max_power_dbm",
    "antenna",
)


class Entry(NamedTuple):
    """The part of a sensor's row whose changes have a date."""

    lat: float
    lon: float
    data_mb: float | None
    emptied_on: date | None

    @classmethod
    def of(cls, sensor: Sensor) -> "Entry":
        return cls(sensor.lat, sensor.lon, sensor.data_mb, sensor.emptied_on)


class Listing(Record):
    """The rows that were new or changed when a plan was made."""

    format: Literal["dronetank sensors"] = "dronetank sensors"
    number: int  # one more than the last one's
    on: date
    at_s: float  # since 1970
    sensors: dict[str, Entry]
    radio: dict[str, float | str] = Field(default_factory=dict)  # what `link_model` gave by then


class Told(NamedTuple):
    """Something that the user said of a sensor."""

    day: int
    at_s: float  # a later answer from the sensor overrules it
    sensor: str
    what: Literal["emptied", "holds", "moved"]
    data: float = 0.0  # bytes


def present_ids(renamed: Mapping[str, str]) -> dict[str, str]:
    """What each former id is called now.

    >>> present_ids({"a": "b", "b": "c", "gone": ""})
    {'a': 'c', 'b': 'c'}
    """
    present = {}
    for old in filter(renamed.get, renamed):
        chain = [old]
        while new := renamed.get(chain[-1]):
            if new in chain:
                raise InputError(f"[renamed] {old}: leads back to {new}. Remove the older line.")
            chain.append(new)
        present[old] = chain[-1]
    return present


def last_entries(listings: Iterable[Listing], present: Mapping[str, str]) -> dict[str, Entry]:
    """Of every sensor that was ever listed, by its present id."""
    entries = (item for listing in listings for item in listing.sensors.items())
    return {present.get(name, name): entry for name, entry in entries}


def _place(sensor: Sensor | Entry) -> tuple[float, float]:
    return round(sensor.lat, _PLACE_DECIMALS), round(sensor.lon, _PLACE_DECIMALS)


def found_renames(site: Site, before: Mapping[str, Entry]) -> dict[str, str]:
    """Ids that have gone, each with the one new id that stands in its very place."""
    listed = {sensor.id for sensor in site.sensors}
    gone: dict[tuple[float, float], list[str]] = {}
    come: dict[tuple[float, float], list[str]] = {}
    for name in before.keys() - listed:
        gone.setdefault(_place(before[name]), []).append(name)
    for sensor in site.sensors:
        if sensor.id not in before:
            come.setdefault(_place(sensor), []).append(sensor.id)
    pairs = ((gone[place], come[place]) for place in come if place in gone)
    return {old[0]: new[0] for old, new in pairs if len(old) == len(new) == 1}


def with_lasting_ids(site: Site, before: Mapping[str, Entry]) -> Site:
    """Where ids only count the rows, a new row would shift them all. So places keep their ids."""
    if site.has_ids or not before:
        return site
    at: dict[tuple[float, float], list[str]] = {}
    for name, entry in before.items():
        at.setdefault(_place(entry), []).append(name)
    numbers = range(1, len(before) + len(site.sensors) + 1)
    unused = (f"s{number}" for number in numbers if f"s{number}" not in before)
    sensors = []
    for sensor in site.sensors:
        there = at.get(_place(sensor))
        sensors.append(replace(sensor, id=there.pop(0) if there else next(unused)))
    return replace(site, sensors=tuple(sensors))


def link_model(radio: Radio) -> dict[str, float | str]:
    """The settings that a link's gain is measured against."""
    return {key: getattr(radio, key) for key in _LINK_KEYS}


def with_comparable_links(sightings: Sightings, listings: Sequence[Listing]) -> Sightings:
    """Without the links that were measured against another model than the last listing's."""
    differs = np.array([bool(one.radio) and one.radio != listings[-1].radio for one in listings])
    if not differs.any():
        return sightings
    changes_s = np.maximum.accumulate([listing.at_s for listing in listings[1:]])
    rows = sightings.rows.copy()
    rows["link_gain_db"][differs[np.searchsorted(changes_s, rows["at_s"], "right")]] = np.nan
    outings = [
        one._replace(radio=None) if differs[np.searchsorted(changes_s, one.at_s, "right")] else one
        for one in sightings.outings
    ]
    return Sightings(outings, sightings.ids, rows)


def told_in(listings: Sequence[Listing], present: Mapping[str, str]) -> list[Told]:
    told: list[Told] = []
    last: dict[str, Entry] = {}
    for listing in listings:
        for listed_as, entry in listing.sensors.items():
            name = present.get(listed_as, listed_as)
            told += _changes(listing, name, last.get(name), entry)
            last[name] = entry
    return told


def _changes(listing: Listing, name: str, old: Entry | None, new: Entry) -> Iterator[Told]:
    day = listing.on.toordinal()
    if new.emptied_on and not (old and old.emptied_on == new.emptied_on):
        yield Told(new.emptied_on.toordinal(), math.inf, name, "emptied")
    if old is None:
        return
    if new.data_mb is not None and new.data_mb != old.data_mb:
        yield Told(day, listing.at_s, name, "holds", BYTES_PER_MB * new.data_mb)
    east = (new.lon - old.lon + 180) % 360 - 180
    degrees = math.hypot(new.lat - old.lat, east * math.cos(math.radians(new.lat)))
    if degrees * _METRES_PER_DEGREE > _MOVED_M:
        yield Told(day, listing.at_s, name, "moved")
