"""The record of a flight's contacts: a file of JSON lines beside its log.

The first line is a header. A contact is written when it starts, every few seconds, and when it ends, so a power cut
loses little. Its last line counts.
"""

import hashlib
import os
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Literal, Self

from pydantic import Field, ValidationError

from dronetank.mission.errors import InputError
from dronetank.mission.fetched import Contact, Harvested
from dronetank.mission.plan import Plan, Record

_SUFFIX = ".contacts.jsonl"
_SAME_VISIT_S = 86_400.0  # after longer, the sensors have new data


class _Header(Record):
    format: Literal["dronetank contacts"]
    version: Literal[1]
    sortie: int = Field(ge=1)
    simulated: bool
    into: str | None = None
    plan_digest: str | None = None


class _Line(Contact):
    number: int  # the same in all lines of one contact


def record_path(log: Path) -> Path:
    """
    >>> record_path(Path("out/collect-20260412-093015.tlog")).name
    'collect-20260412-093015.contacts.jsonl'
    """
    return log.with_suffix(_SUFFIX)


def read_record(log: str | Path) -> Harvested | None:
    """What `collect` fetched during the flight of this log, or None if no record stands beside it."""
    path = record_path(Path(log))
    remedy = "Restore it, or move it away to have the data computed from the flight instead."
    try:
        lines = path.read_bytes().split(b"\n")
    except FileNotFoundError:
        return None
    except OSError as error:
        raise InputError(f"{path}: cannot read the record of contacts ({error.strerror}). {remedy}") from error
    header = None
    contacts: dict[int, Contact] = {}
    for place, text in enumerate(lines, 1):
        try:
            if header is None:
                header = _Header.model_validate_json(text.removeprefix(b"\xef\xbb\xbf"))
            elif text.strip():
                line = _Line.model_validate_json(text)
                contacts[line.number] = Contact(**line.model_dump(exclude={"number"}))
        except ValidationError as error:
            if header is not None and place == len(lines):  # torn by a power cut or a full disk
                break
            first = error.errors()[0]
            fault = " ".join([*map(str, first["loc"]), first["msg"]])
            raise InputError(f"{path}, line {place}: not a record of contacts ({fault}). {remedy}") from error
    assert header is not None
    return Harvested(header.sortie, tuple(contacts.values()), header.simulated, header.into, header.plan_digest)


def plan_digest(plan: Plan) -> str:
    """The same for a plan wherever it is loaded."""
    places = [(item.lat_e7, item.lon_e7) for sortie in plan.sorties for item in sortie.items]
    return hashlib.sha256(ascii(([(s.id, s.waiting) for s in plan.sensors], places)).encode()).hexdigest()[:16]


def earlier_sorties(folder: Path, flight: Harvested, on_note: Callable[[str], None]) -> list[Harvested]:
    """The newest record of each sortie before this flight's, of the last day, the same plan and the same data."""
    found: dict[int, Harvested] = {}
    written_at = {path: path.stat().st_mtime for path in folder.glob(f"*{_SUFFIX}") if path.is_file()}
    for path in sorted(written_at, key=written_at.__getitem__):
        if flight.sortie == 1 or time.time() - written_at[path] > _SAME_VISIT_S:
            continue
        try:
            other = read_record(path.with_name(path.name.removesuffix(_SUFFIX) + ".tlog"))
        except InputError:
            on_note(f"Warning: {path} cannot be read, so what it records may be asked for again.")
            continue
        same = other and (other.plan_digest, other.into) == (flight.plan_digest, flight.into)
        if other and same and other.contacts and other.sortie < flight.sortie:
            found[other.sortie] = other
    return [found[number] for number in sorted(found)]


class RecordWriter:
    """Writes line by line, and never over another file. A full disk ends the record, but not the collecting."""

    def __init__(self, log: Path, flight: Harvested, on_note: Callable[[str], None]) -> None:
        """`flight` gives the header. Its contacts are still to come."""
        self._path, self._on_note = record_path(log), on_note
        try:
            self._file = self._path.open("xb", buffering=0)
        except OSError as error:
            raise InputError(
                f"{self._path}: cannot start the record ({error.strerror}). Name another log with --log."
            ) from error
        known = {name: getattr(flight, name) for name in ("sortie", "simulated", "into", "plan_digest")}
        self._write(_Header(format="dronetank contacts", version=1, **known))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if not self._file.closed:
            with suppress(OSError):
                os.fsync(self._file.fileno())  # the battery is pulled soon after landing
        self._file.close()

    def write(self, number: int, contact: Contact) -> None:
        """Add a contact, or bring the one with this number up to date."""
        self._write(_Line(number=number, **contact.model_dump()))

    def _write(self, line: Record) -> None:
        if self._file.closed:
            return
        data = line.model_dump_json().encode() + b"\n"
        try:
            while data:
                data = data[self._file.write(data) :]
        except OSError as error:
            self._file.close()
            self._on_note(f"{self._path}: the record stops here ({error.strerror}). Collecting goes on.")
