"""Reads all of a project's records.

What each folder's records boil down to is kept in .cache/, which may be deleted at any time.
"""

import hashlib
import json
import os
import time
import zipfile
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass, field, replace
from datetime import date, datetime
from pathlib import Path

import numpy as np

from dronetank.adapters.fetching.record import SUFFIX, read_record
from dronetank.adapters.project.folder import ProjectFolder, date_of
from dronetank.mission.errors import InputError
from dronetank.mission.fetched import Harvested, fullest
from dronetank.mission.season.sightings import ROW, Outing, Sightings, is_rehearsal
from dronetank.mission.site import RadioKnown

CACHE = ".cache"

_CACHE_VERSION = 1  # raise it when a record is boiled down differently
_BELIEVED_YEARS = range(2015, 2200)  # a receiver without a fix says 1970 or 1980


@dataclass(frozen=True)
class Records:
    sightings: Sightings
    rehearsals: int = 0  # left out
    notes: list[str] = field(default_factory=list)


def is_believable(moment: datetime | None) -> bool:
    return moment is not None and moment.year in _BELIEVED_YEARS


def lasting_id(record: Harvested, file: Path) -> str:
    """A record of version 1 has none, and is known by its content."""
    return record.id or hashlib.sha256(file.read_bytes()).hexdigest()[:32]


def read_records(project: ProjectFolder) -> Records:
    """Each flight counts once, however many copies of its record there are."""
    folders = sorted(filter(Path.is_dir, project.all_visits.glob("*")))
    files = {folder: found for folder in folders if (found := _records_in(folder))}
    cache = project.root / CACHE
    parts = {one: _cached(cache / f"{one.name}.npz", one, found) for one, found in files.items()}
    times = Counter(outing.id for part in parts.values() for outing in part.sightings.outings)
    twice = {name for name, number in times.items() if number > 1}
    sharing = [one for one in parts if any(o.id in twice for o in parts[one].sightings.outings)]
    apart = [part for folder, part in parts.items() if folder not in sharing]
    together = _read({folder: files[folder] for folder in sharing})
    return Records(
        Sightings.joined([part.sightings for part in (*apart, together)]),
        sum(part.rehearsals for part in (*apart, together)),
        [note for part in (*apart, together) for note in part.notes],
    )


def landed_sorties(visit: Path) -> dict[str | None, set[int]]:
    """By their plan's digest, the sorties whose records were seen to their end."""
    landed: dict[str | None, set[int]] = {}
    for name in _records_in(visit):
        with suppress(InputError):  # `read_records` names it
            if (record := read_record(name)) and record.ended and not record.simulated:
                landed.setdefault(record.plan_digest, set()).add(record.sortie)
    return landed


def _records_in(folder: Path) -> list[str]:
    """Hidden files are left out: macOS writes a ._ file beside each one on a memory card."""
    return sorted(
        f"{place}{os.sep}{name}"
        for place, _, names in os.walk(folder)
        for name in names
        if name.endswith(SUFFIX) and not name.startswith(".")
    )


def _read(files: dict[Path, list[str]]) -> Records:
    records = []
    notes = []
    for folder, names in files.items():
        for name in names:
            try:
                record = read_record(name)
            except InputError as error:
                if _is_barely_begun(Path(name)):
                    continue
                fault = str(error).partition(" Restore it")[0]
                notes.append(f"Not counted: {fault} Merge a sound copy, or delete it.")
                continue
            if record and record.contacts:
                records.append(_dated(record, Path(name), date_of(folder)))
    flights = fullest(records)
    counted = [record for record in flights if not is_rehearsal(record)]
    timed = [(record, utc.astimezone()) for record in counted if (utc := record.utc)]
    parts = [Sightings.of(record, local.date(), local.timestamp()) for record, local in timed]
    return Records(Sightings.joined(parts), len(flights) - len(counted), notes)


def _is_barely_begun(file: Path) -> bool:
    """The power went before its first line was whole, so it had nothing to tell."""
    with suppress(OSError):
        return b"\n" not in file.read_bytes().rstrip(b"\0")
    return False


def _dated(record: Harvested, file: Path, visit_on: date | None) -> Harvested:
    """With an id and a time. Without the vehicle's, that is the visit's day or else the file's."""
    record = replace(record, id=lasting_id(record, file))
    if is_believable(record.zero_utc):
        return record
    if visit_on is None:
        return replace(record, zero_utc=datetime.fromtimestamp(file.stat().st_mtime).astimezone())
    hour = min(record.sortie, 20)  # keeps the sorties in order, and within the day
    return replace(
        record,
        zero_utc=datetime(visit_on.year, visit_on.month, visit_on.day, hour).astimezone(),
    )


def _cached(cache: Path, folder: Path, files: list[str]) -> Records:
    key = _key(folder, files)
    with suppress(OSError, ValueError, LookupError, TypeError, EOFError, zipfile.BadZipFile):
        return _load(cache, key)
    records = _read({folder: files})
    if not records.notes:  # those hold paths, which change as the project moves
        with suppress(OSError):  # a project that cannot be written to is only slower
            _save(cache, key, records)
    return records


def _key(folder: Path, files: Sequence[str]) -> str:
    stats = [os.stat(name) for name in files]  # noqa: PTH116, as Path would double the time
    names = [name.removeprefix(str(folder)) for name in files]
    marks = [(stat.st_size, stat.st_mtime_ns) for stat in stats]
    told = (_CACHE_VERSION, time.timezone, names, marks)
    return hashlib.sha256(ascii(told).encode()).hexdigest()


def _save(cache: Path, key: str, records: Records) -> None:
    sightings = records.sightings
    outings = [(*one[:-1], one.radio and asdict(one.radio)) for one in sightings.outings]
    about = {"key": key, "outings": outings, "ids": sightings.ids, "rehearsals": records.rehearsals}
    cache.parent.mkdir(exist_ok=True)
    draft = cache.with_name(f"{cache.stem}.{os.getpid()}.npz")
    np.savez(draft, about=np.frombuffer(json.dumps(about).encode(), np.uint8), rows=sightings.rows)
    draft.replace(cache)


def _load(cache: Path, key: str) -> Records:
    with cache.open("rb") as file, np.load(file) as stored:
        about = json.loads(stored["about"].tobytes())
        if about["key"] != key:
            raise LookupError(key)
        rows = stored["rows"].astype(ROW, copy=False)
    outings = [
        Outing(name, day, at_s, kind, on_bench, radio and RadioKnown(**radio))
        for name, day, at_s, kind, on_bench, radio in about["outings"]
    ]
    return Records(Sightings(outings, about["ids"], rows), about["rehearsals"])
