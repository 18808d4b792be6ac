"""What the records of earlier runs say: of this visit, and of a flight that is still in the air."""

import time
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import Any

from pydantic import TypeAdapter, ValidationError

from dronetank.adapters.fetching.contacts import CUT_OFF
from dronetank.adapters.fetching.folders import size_bytes
from dronetank.adapters.fetching.record import (
    SUFFIX,
    RecordWriter,
    numbered_contacts,
    plan_digest,
    read_record,
)
from dronetank.adapters.fetching.session import LANDED, STOPPED
from dronetank.adapters.fetching.transfers import MOVED_ON
from dronetank.mission.errors import InputError
from dronetank.mission.fetched import Fetched, Harvested, fullest, sum_contacts
from dronetank.mission.guard.hold_guard import Memory
from dronetank.mission.plan import Plan

RECOVERED = "cut off, and measured afterwards"
OUR_ENDINGS = (
    MOVED_ON,
    LANDED,
    STOPPED,
    CUT_OFF,
    RECOVERED,
)  # of contacts; any other is the sensor's doing

_SAME_VISIT_S = 86_400.0  # after longer, the sensors have new data
_SAME_BOOT_S = 5.0  # a link's lag and a clock's drift are far less, and a change of pack far more
_MEMORY = TypeAdapter(Memory)


def mend_records(paths: Iterable[Path], into: Path | None, folders: Mapping[str, Path]) -> None:
    """Give the contacts that a power cut left open the bytes that are on disk.

    Call it before anything more is fetched. With `into`, records of other data folders are left.
    """
    for path in paths:
        with suppress(InputError, OSError):  # `records_of_visit` names one that matters
            record = read_record(path) if f'"{CUT_OFF}"'.encode() in path.read_bytes() else None
            if record and not record.simulated and (into is None or record.into == str(into.resolve())):
                _mend(path, record, folders)


def _mend(path: Path, record: Harvested, folders: Mapping[str, Path]) -> None:
    mended = {}
    for number, contact in numbered_contacts(path).items():
        if contact.ending == CUT_OFF and contact.folder_bytes is not None and contact.sensor in folders:
            grown = size_bytes(folders[contact.sensor]) - contact.folder_bytes
            data = grown if grown >= 0 else contact.bytes  # the files have been moved away since
            left = contact.left_bytes and max(0, contact.left_bytes + contact.bytes - data)
            mended[number] = contact.model_copy(
                update={"bytes": data, "left_bytes": left, "ending": RECOVERED},
            )
    if mended:
        with RecordWriter(path, record, lambda _: None, append=True) as writer:
            for number, contact in mended.items():
                writer.write(number, contact)


def records_of_visit(
    folders: Iterable[Path],
    now: datetime | None,
    on_note: Callable[[str], None],
) -> list[Harvested]:
    """One for each flight of the last day, the oldest first. `now` is by the vehicle's GPS."""
    found = []
    for path in {path for folder in folders for path in folder.glob(f"*{SUFFIX}") if path.is_file()}:
        try:
            record = read_record(path)
        except InputError:
            on_note(f"Warning: {path} cannot be read, so what it records may be asked for again.")
            continue
        if record and not record.simulated:
            # A Pi has no clock, so the file's own time is the last resort.
            age_s = (now - record.utc).total_seconds() if now and record.utc else time.time() - path.stat().st_mtime
            if abs(age_s) < _SAME_VISIT_S:
                found.append((-age_s, str(path), record))
    return fullest(record for *_, record in sorted(found))


def of_same_plan(records: Iterable[Harvested], flight: Harvested) -> list[Harvested]:
    """And of the same folder of data."""
    return [each for each in records if (each.plan_digest, each.into) == (flight.plan_digest, flight.into)]


def sorties_flown(folders: Iterable[Path], plan: Plan, now: datetime | None) -> set[int]:
    """Those of the plan that were seen to their end in the last day."""
    digest = plan_digest(plan)
    records = records_of_visit(folders, now, lambda _: None)
    return {record.sortie for record in records if record.ended and record.plan_digest == digest}


def interrupted(
    records: Iterable[Harvested],
    zero_utc: datetime | None,
    now_s: float,
) -> Harvested | None:
    """The record of the flight that the vehicle is in, if a run before this one began it."""
    for record in reversed(list(records)):
        memory = memory_of(record)
        last_s = max(
            [memory.now_s if memory else 0.0, *(contact.end_s for contact in record.contacts)],
        )
        if record.ended or record.id is None or not 0 < last_s <= now_s:
            continue
        if zero_utc is None or record.zero_utc is None:
            return replace(
                record,
                memory=None,
            )  # its files count, but it may have been another pack
        if abs((zero_utc - record.zero_utc).total_seconds()) <= _SAME_BOOT_S:
            return record
    return None


def memory_of(record: Harvested | None) -> Memory | None:
    with suppress(ValidationError):
        return _MEMORY.validate_python(record.memory) if record and record.memory else None
    return None


def stored(memory: Memory) -> dict[str, Any]:
    """For `Harvested.memory`."""
    return dict(_MEMORY.dump_python(memory, mode="json", exclude_none=True))


def fetched_before(earlier: Iterable[Harvested], flight: Harvested) -> dict[str, Fetched]:
    """What this visit has brought so far. A sortie that is flown again asks its sensors again."""
    contacts = [
        contact if 0 < record.sortie < flight.sortie else contact.model_copy(update={"done": False})
        for record in earlier
        for contact in record.contacts
    ]
    return sum_contacts([*contacts, *flight.contacts])
