"""Takes a plan's folder from before the project into it, with its logs, records and data."""

import hashlib
import shutil
import tempfile
from collections.abc import Callable, Mapping
from dataclasses import replace
from datetime import UTC, date, datetime, timedelta
from pathlib import Path

from dronetank.adapters.fetching.record import (
    SUFFIX,
    RecordWriter,
    plan_digest,
    read_record,
    record_path,
)
from dronetank.adapters.logs.reader import read_flights
from dronetank.adapters.project.copies import Folder
from dronetank.adapters.project.folder import ProjectFolder
from dronetank.adapters.project.merge import Merged, merge_copy, merge_fetched
from dronetank.adapters.project.records import is_believable, lasting_id
from dronetank.adapters.store.history import earlier_plans, is_of_a_plan
from dronetank.mission.errors import InputError
from dronetank.mission.fetched import Contact, Harvested
from dronetank.mission.season.sightings import is_rehearsal
from dronetank.replaying import plan_flown_in, replay_logs

_LOG_SUFFIXES = (".tlog", ".bin")
_STAMP_BYTES = 8  # at the start of a .tlog: microseconds since 1970


def take_in(
    folder: Path,
    project: ProjectFolder,
    present: Mapping[str, str],
    on: date | None,
    on_note: Callable[[str], None],
) -> Merged:
    """`on` is the day of the flights whose records do not have it from the vehicle's GPS."""
    flights = _real_flights(folder, on_note)
    if not flights:
        raise InputError(
            f"{folder}: has no log or record of a real flight. Put them beside its plan.json.",
        )
    undated = [log for log, record in flights.items() if not is_believable(record.zero_utc)]
    flights |= {log: _dated(flights[log], log, on) for log in undated}
    first = min(record.utc.astimezone().date() for record in flights.values() if record.utc)
    if undated and on is None:
        on_note(f"{folder}: taken as flown on {first}, by the clock that wrote {undated[0].name}.")
    with tempfile.TemporaryDirectory() as spare:
        visit = ProjectFolder(Path(spare)).visit(first)
        for plan in (folder, *earlier_plans(folder)):
            (visit / plan.relative_to(folder)).mkdir(parents=True, exist_ok=True)
            for file in plan.iterdir():
                if is_of_a_plan(file.name):
                    shutil.copy2(file, visit / file.relative_to(folder))
        for log, record in flights.items():
            _stage(log, record, visit, on_note)
        merged = Merged()
        sensors = {contact.sensor for record in flights.values() for contact in record.contacts}
        for data in dict.fromkeys(
            [folder / "data", *(Path(one.into) for one in flights.values() if one.into)],
        ):
            if data.is_dir() and data.resolve() != project.data.resolve():
                merged += merge_fetched(data.resolve(), sensors, Folder(project.root), present)
        return merged + merge_copy(Folder(Path(spare)), Folder(project.root), present)


def _real_flights(folder: Path, on_note: Callable[[str], None]) -> dict[Path, Harvested]:
    """By log. A flight that has no record gets one with the bytes that `replay` computes."""
    files = sorted(file for file in folder.iterdir() if not file.name.startswith("."))
    logs = [file for file in files if file.suffix.lower() in _LOG_SUFFIXES]
    alone = {file for file in files if file.name.endswith(SUFFIX)} - set(map(record_path, logs))
    recorded = {}
    computed = {}
    for log in [*logs, *sorted(alone)]:
        try:
            if record := read_record(log):
                recorded[log] = _with_vehicle(
                    replace(record, id=lasting_id(record, record_path(log))),
                    log,
                )
            else:
                computed[log] = _computed(log, folder)
        except InputError as error:
            on_note(f"Left out: {error}")
    measured = {_flown(record) for record in recorded.values() if not is_rehearsal(record)}
    # A ground station's log of a flight that has a record would count it twice.
    computed = {log: record for log, record in computed.items() if _flown(record) not in measured}
    flights = {}
    for log, record in (recorded | computed).items():
        if is_rehearsal(record):
            on_note(f"Left out: {log} is a rehearsal.")
        elif record.contacts:
            flights[log] = record
            if log in computed:
                on_note(
                    f"{log} has no record from `collect`, so its bytes are computed, not measured.",
                )
    return flights


def _flown(record: Harvested) -> tuple[str | None, int]:
    return record.plan_digest, record.sortie


def _with_vehicle(record: Harvested, log: Path) -> Harvested:
    """Older records do not say whether the vehicle was simulated, but their logs do."""
    if record.vehicle or record.simulated or log.name.endswith(SUFFIX):
        return record
    try:
        return replace(record, vehicle="sitl" if read_flights(log)[0].is_simulated else "real")
    except InputError:
        return record


def _computed(log: Path, folder: Path) -> Harvested:
    plan = plan_flown_in(log, folder)[0]
    scores = replay_logs(plan, [log], None, None)
    sortie = scores.flights[0].sortie
    contacts = tuple(
        Contact(
            sensor=one.id,
            start_s=0,
            end_s=0,
            bytes=round(one.arrived),
            done=False,
            ending="computed",
        )
        for one in scores.sensors
        if one.arrived >= 1
    )
    digest = plan_digest(plan)
    # The same from a .tlog and a .BIN of one flight.
    name = hashlib.sha256(f"{digest} {sortie}".encode()).hexdigest()[:32]
    return Harvested(
        sortie,
        contacts,
        scores.simulated or scores.rehearsal,
        None,
        digest,
        name,
        ended=True,
    )


def _dated(record: Harvested, log: Path, on: date | None) -> Harvested:
    written = datetime.fromtimestamp(log.stat().st_mtime).astimezone()
    if log.suffix.lower() == ".tlog":
        with log.open("rb") as file:
            stamp_s = int.from_bytes(file.read(_STAMP_BYTES)) / 1e6
        if stamp_s < written.timestamp() and is_believable(datetime.fromtimestamp(stamp_s, UTC)):
            written = datetime.fromtimestamp(stamp_s).astimezone()
    if on is not None:
        written = datetime.combine(on, written.time()).astimezone()
    first_s = min(contact.start_s for contact in record.contacts)
    return replace(record, zero_utc=written - timedelta(seconds=first_s))


def _stage(log: Path, record: Harvested, visit: Path, on_note: Callable[[str], None]) -> None:
    """A record gains a newer header. A computed one is named so that `replay` passes it over."""
    shutil.copy2(log, visit / log.name)
    measured = record_path(log)
    if measured.is_file():
        shutil.copy2(measured, visit / measured.name)
        if record != read_record(measured):
            with RecordWriter(visit / measured.name, record, on_note, append=True):
                pass
        return
    with RecordWriter(visit / f"{log.name}.computed{SUFFIX}", record, on_note) as writer:
        for number, contact in enumerate(record.contacts, 1):
            writer.write(number, contact)
