"""The record of a flight's contacts: a file of JSON lines beside its log.

A header comes first, and again whenever it changes. A contact is written when it starts, every few
seconds, and when it ends. The last line of each counts, so a power cut loses little.
"""

import hashlib
import os
import re
import threading
import uuid
from collections.abc import Callable
from contextlib import suppress
from dataclasses import fields
from pathlib import Path
from typing import Any, Literal, Self

from pydantic import AwareDatetime, Field, ValidationError

from dronetank.mission.errors import InputError
from dronetank.mission.fetched import Contact, Harvested
from dronetank.mission.plan import Plan, Record

SUFFIX = ".contacts.jsonl"

_SYNC_S = 1.0  # the most of a record that a power cut can take
_HEADER_START = re.compile(rb'\s*\{\s*"format"')
_REMEDY = "Restore it, or move it away to have the data computed from the flight instead."


class _Header(Record):
    format: Literal["dronetank contacts"]
    version: Literal[1, 2]
    sortie: int = Field(ge=0)
    simulated: bool
    into: str | None = None
    plan_digest: str | None = None
    id: str | None = None
    kind: Literal["flight", "unplanned", "probe"] = "flight"
    zero_utc: AwareDatetime | None = None
    vehicle: Literal["real", "sitl", "built-in"] | None = None
    drone: int = Field(1, ge=1)
    steered: bool = False
    edited: bool = False
    restarts: int = Field(0, ge=0)
    ended: bool = False
    memory: dict[str, Any] | None = None


class _Line(Contact):
    number: int  # the same in all lines of one contact


def new_id() -> str:
    """For `Harvested.id`."""
    return uuid.uuid4().hex


def record_path(log: Path) -> Path:
    """
    >>> record_path(Path("out/collect-20260412-093015.tlog")).name
    'collect-20260412-093015.contacts.jsonl'
    """
    return log if log.name.endswith(SUFFIX) else log.with_suffix(SUFFIX)


def read_record(log: str | Path) -> Harvested | None:
    """What was fetched during the flight of this log, or None if no record stands beside it.

    The record's own path does as well as the log's.
    """
    path = record_path(Path(log))
    try:
        header, contacts = _read(path)
    except FileNotFoundError:
        return None
    return Harvested(
        contacts=tuple(contacts.values()),
        **header.model_dump(exclude={"format", "version"}),
    )


def numbered_contacts(path: Path) -> dict[int, Contact]:
    """A record's contacts, under the numbers by which a writer can bring them up to date."""
    return _read(path)[1]


def _read(path: Path) -> tuple[_Header, dict[int, Contact]]:
    try:
        data = path.read_bytes().removeprefix(b"\xef\xbb\xbf")
    except FileNotFoundError:
        raise
    except OSError as error:
        raise InputError(
            f"{path}: cannot read the record of contacts ({error.strerror}). {_REMEDY}",
        ) from error
    header = None
    last_lines: dict[int, bytes] = {}
    lines = data.split(b"\n")
    for place, line in enumerate(lines, 1):
        # A power cut tears the last line, or leaves NUL bytes where lines were to be.
        torn = b"\0" in line or (header is not None and place == len(lines))
        for text in filter(bytes.strip, line.split(b"\0")):
            try:
                if _HEADER_START.match(text) or not (header or torn):
                    header = _Header.model_validate_json(text)
                else:
                    last_lines[_Line.model_validate_json(text).number] = text
            except ValidationError as error:
                if not torn:
                    first = error.errors()[0]
                    fault = " ".join([*map(str, first["loc"]), first["msg"]])
                    raise InputError(
                        f"{path}, line {place}: not a record of contacts ({fault}). {_REMEDY}",
                    ) from error
    if header is None:
        raise InputError(f"{path}, line 1: not a record of contacts (it has no header). {_REMEDY}")
    return header, {number: Contact.model_validate_json(text) for number, text in last_lines.items()}


def plan_digest(plan: Plan) -> str:
    """The same for a plan wherever it is loaded."""
    places = [(item.lat_e7, item.lon_e7) for sortie in plan.sorties for item in sortie.items]
    return hashlib.sha256(
        ascii(([(s.id, s.waiting) for s in plan.sensors], places)).encode(),
    ).hexdigest()[:16]


class RecordWriter:
    """Writes line by line, and never over another file.

    A full disk ends the record, but not the collecting.
    """

    def __init__(
        self,
        log: Path,
        flight: Harvested,
        on_note: Callable[[str], None],
        *,
        append: bool = False,
    ) -> None:
        """`flight` gives the header. Its contacts are still to come."""
        self._path = record_path(log)
        self._on_note = on_note
        try:
            self._file = self._path.open("ab" if append else "xb", buffering=0)
        except OSError as error:
            raise InputError(
                f"{self._path}: cannot start the record ({error.strerror}). Name another log with --log.",
            ) from error
        self._full = False
        self._unsynced = False
        self._closing = threading.Event()
        if append:
            self._put(b"\0\n")  # marks what was torn before
        self.update(flight)
        self._sync()
        # A memory card can take a second over that, which a flight does not have.
        self._syncer = threading.Thread(
            target=self._keep_synced,
            name="dronetank record",
            daemon=True,
        )
        self._syncer.start()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._closing.set()
        self._syncer.join()
        self._sync()
        self._file.close()

    def update(self, flight: Harvested) -> None:
        """Bring the header up to date."""
        known = {each.name: getattr(flight, each.name) for each in fields(flight) if each.name != "contacts"}
        self._write(_Header(format="dronetank contacts", version=2, **known))

    def write(self, number: int, contact: Contact) -> None:
        """Add a contact, or bring the one with this number up to date."""
        self._write(_Line(number=number, **dict(contact)))

    def _write(self, line: Record) -> None:
        self._put(line.model_dump_json(exclude_none=True).encode() + b"\n")

    def _put(self, data: bytes) -> None:
        try:
            while data and not self._full:
                data = data[self._file.write(data) :]
        except OSError as error:
            self._full = True
            self._on_note(
                f"{self._path}: the record stops here ({error.strerror}). Collecting goes on.",
            )
        self._unsynced = True

    def _keep_synced(self) -> None:
        while not self._closing.wait(_SYNC_S):
            self._sync()

    def _sync(self) -> None:
        if self._unsynced:
            self._unsynced = False
            with suppress(OSError):
                os.fsync(self._file.fileno())
