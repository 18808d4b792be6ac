"""Records of contacts, boiled down to one row for each sensor in each record."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dronetank.mission.fetched import Harvested
from dronetank.mission.known import Heard
from dronetank.mission.site import RadioKnown
from dronetank.solver.arrays import Floats

ROW = np.dtype(
    [
        ("day", "i4"),  # as date.toordinal() gives it
        ("at_s", "f8"),  # since 1970
        ("data", "f8"),  # bytes
        ("left", "f8"),  # bytes; NaN unless the sensor listed them or was emptied
        ("link_gain_db", "f8"),
        ("silent", "?"),
    ],
)
Rows = NDArray[np.void]


class Outing(NamedTuple):
    """One flight or probe."""

    id: str
    day: int
    at_s: float
    kind: str  # as `Harvested.kind`
    on_bench: bool  # a simulated vehicle, and real sensors
    radio: RadioKnown | None


def is_rehearsal(record: Harvested) -> bool:
    """No real sensor had a part in it."""
    answered = any(one.bytes or one.done or one.left_bytes is not None for one in record.contacts)
    return record.simulated or (_is_on_bench(record) and not answered)


def _is_on_bench(record: Harvested) -> bool:
    return record.vehicle not in (None, "real")


@dataclass(frozen=True)
class Sightings:
    """`ids` names the sensor of each row."""

    outings: list[Outing] = field(default_factory=list)
    ids: list[str] = field(default_factory=list)
    rows: Rows = field(default_factory=lambda: np.zeros(0, ROW))

    @classmethod
    def of(cls, record: Harvested, on: date, at_s: float) -> "Sightings":
        ids = list(dict.fromkeys(contact.sensor for contact in record.contacts))
        heard = Heard.of(record.contacts, {name: row for row, name in enumerate(ids)})
        rows = np.zeros(len(ids), ROW)
        rows["day"] = on.toordinal()
        rows["at_s"] = at_s
        rows["data"] = heard.data
        rows["left"] = np.where(heard.done, 0.0, heard.left)
        on_bench = _is_on_bench(record)
        in_place = record.kind == "flight" and not on_bench  # where a plan expected a certain link
        rows["link_gain_db"] = heard.link_gain_db if in_place else np.nan
        # On a bench, silence says something only if most of the site is there to answer.
        most_answer = 2 * heard.silent.sum() <= len(ids)
        rows["silent"] = heard.silent & (in_place or (on_bench and most_answer))
        radio = heard.radio if in_place else None
        return cls(
            [Outing(record.id or "", on.toordinal(), at_s, record.kind, on_bench, radio)],
            ids,
            rows,
        )

    @classmethod
    def joined(cls, parts: Sequence["Sightings"]) -> "Sightings":
        outings = [outing for part in parts for outing in part.outings]
        ids = [name for part in parts for name in part.ids]
        return cls(outings, ids, np.concatenate([cls().rows, *(part.rows for part in parts)]))

    @property
    def latest(self) -> Outing | None:
        return max(self.outings, key=lambda outing: outing.at_s, default=None)


class Day(NamedTuple):
    """All that was heard on one day, as if in one flight."""

    day: int
    heard: Heard
    answered_s: Floats  # for each of `heard.rows`, when it last answered; -inf if it did not
    flights: int  # of a plan


def days_of(sightings: Sightings, row_of: Mapping[str, int], until: int) -> Iterator[Day]:
    """In order, up to that day. The order of the sightings does not matter."""
    sensors = np.array([row_of[name] for name in sightings.ids], np.int64)
    rows = sightings.rows
    by_day = np.argsort(rows["day"], kind="stable")
    sorted_days = rows["day"][by_day]
    outings: dict[int, list[Outing]] = {}
    for outing in sorted(
        sightings.outings,
        key=lambda outing: (outing.day, outing.at_s, outing.id),
    ):
        outings.setdefault(outing.day, []).append(outing)
    for day, theirs in outings.items():
        if day > until:
            return
        own = by_day[slice(*np.searchsorted(sorted_days, [day, day + 1]))]
        heard, answered_s = _as_one(sensors[own], rows[own])
        radio = next((outing.radio for outing in reversed(theirs) if outing.radio), None)
        flights = sum(outing.kind == "flight" for outing in theirs)
        yield Day(day, heard._replace(radio=radio), answered_s, flights)


def _as_one(sensors: NDArray[np.int64], rows: Rows) -> tuple[Heard, Floats]:
    """Bytes add up, and of all else the latest word counts."""
    order = np.lexsort((rows["link_gain_db"], -rows["left"], rows["at_s"]))
    rows = rows[order]
    called, which = np.unique(sensors[order], return_inverse=True)

    def latest(column: str, where: NDArray[np.bool_], otherwise: float) -> Floats:
        last = np.full(len(called), -1)
        np.maximum.at(last, which[where], np.flatnonzero(where))
        return np.where(last >= 0, rows[column][last], otherwise)

    answered = (rows["data"] > 0) | ~np.isnan(rows["left"])
    left = latest("left", answered, np.nan)
    gain_db = latest("link_gain_db", ~np.isnan(rows["link_gain_db"]), np.nan)
    data = np.bincount(which, rows["data"], len(called)).astype(float)
    silent = np.bincount(which, rows["silent"], len(called)) > 0
    heard = Heard(called, data, left == 0, left, gain_db, silent)
    return heard, latest("at_s", answered, -np.inf)
