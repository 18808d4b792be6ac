"""`dronetank.probe`: fetches from one sensor on the ground, with the code that flies."""

import logging
import math
import time
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from pathlib import Path

from dronetank.adapters.fetching.choice import Fetch, open_fetcher
from dronetank.adapters.fetching.contacts import Contacts
from dronetank.adapters.fetching.folders import make_folder, size_bytes
from dronetank.adapters.fetching.jobs import Call, Fetcher
from dronetank.adapters.fetching.passwords import without_password
from dronetank.adapters.fetching.record import RecordWriter, new_id, record_path
from dronetank.adapters.fetching.transfers import Transfer, Transfers
from dronetank.adapters.onboard.lock import LOCK_FILE, locked
from dronetank.adapters.project.folder import find_project
from dronetank.mission.errors import InputError
from dronetank.mission.fetched import Contact, Harvested

SECONDS = 30.0  # enough for a steady rate, and short enough to stand and wait

_STEP_S = 0.01  # how finely the times are measured
_TIME_IS_UP = "the time was up"

_warn = logging.getLogger("dronetank").warning


@dataclass(frozen=True)
class Probed:
    """What one sensor did. A figure that could not be measured is None."""

    bytes: int  # added to the folder
    waiting: int | None  # still on the sensor, if it says
    done: bool
    connect_s: float | None
    rate_kbps: float | None
    sending_s: float  # the time over which the rate was measured
    into: str
    record: str | None = None  # in a project
    error: str | None = None


def probe(fetch: Fetch, into: str | Path, *, seconds: float = SECONDS) -> Probed:
    """Fetch into this very folder for at most `seconds`. If the sensor fails, `error` says how.

    If `into` is a project's data/ID, the project gets a record of it.
    """
    if isinstance(fetch, str) and ("{id}" in fetch or "{address}" in fetch):
        raise InputError(f"{without_password(fetch)}: write one sensor's address and id into it.")
    folder = Path(into).absolute()
    return probe_sensor(fetch, Call(folder.name, None, folder), seconds, expected_bytes=1.0)


def probe_sensor(fetch: Fetch, call: Call, seconds: float, expected_bytes: float) -> Probed:
    """A command that says "empty" after far less than `expected_bytes` is doubted."""
    if not 0 < seconds < math.inf:
        raise InputError(f"--seconds {seconds:g}: give a time above 0.")
    with ExitStack() as stack:
        fetcher = stack.enter_context(open_fetcher(fetch, _warn, "probe"))
        if objection := fetcher.objection(call):
            raise InputError(f"{call.id} cannot be called: {objection}.")
        make_folder(call.dir)
        project = find_project(call.dir)
        if project and project.data.resolve() != call.dir.parent.resolve():
            project = None
        is_collected_into = project or (call.dir.parent / LOCK_FILE).exists()
        stack.enter_context(locked(call.dir.parent if is_collected_into else call.dir))
        if project is None:
            return _Bench(fetcher, call, expected_bytes, lambda *_: None).run(seconds)
        now = datetime.now(UTC)
        data = str(project.data.resolve())
        header = Harvested(0, (), into=data, id=new_id(), kind="probe", zero_utc=now)
        log = project.probe_log(now)
        record = stack.enter_context(RecordWriter(log, header, _warn))
        probed = _Bench(fetcher, call, expected_bytes, record.write).run(seconds)
        record.update(replace(header, ended=True))
        return replace(probed, record=str(record_path(log)))


class _Bench:
    """Calls again after a break, as a flight would, while that brings something."""

    def __init__(
        self,
        fetcher: Fetcher,
        call: Call,
        expected_bytes: float,
        write: Callable[[int, Contact], None],
    ) -> None:
        self._call = call
        self._contacts = Contacts(write, lambda _: None, _warn)
        self._transfers = Transfers(
            fetcher,
            {call.id: call},
            {call.id: expected_bytes},
            self._on_end,
            _warn,
            had_bytes={call.id: size_bytes(call.dir)},
        )
        self._ended: list[Transfer] = []
        self._began_s = time.monotonic()

    def run(self, seconds: float) -> Probed:
        sensor = self._call.id
        try:
            while self._now_s() < seconds and self._is_worth_more():
                self._transfers.keep([sensor], self._now_s())
                time.sleep(_STEP_S)
                self._transfers.keep([sensor], self._now_s())  # only to tell it the time
                self._transfers.watch()
                for transfer in self._transfers.running.values():
                    self._contacts.update(transfer, self._now_s(), lambda _: {})
        finally:
            self._transfers.close(_TIME_IS_UP)
        return self._result()

    def _now_s(self) -> float:
        return time.monotonic() - self._began_s

    def _is_worth_more(self) -> bool:
        if self._transfers.barred:
            return False
        if self._transfers.running or not self._ended:
            return True
        last = self._ended[-1]
        return last.status != 0 and last.bytes > 0 and not last.doubt

    def _on_end(self, transfer: Transfer) -> None:
        self._ended.append(transfer)
        self._contacts.end(transfer, self._now_s(), lambda _: {})

    def _result(self) -> Probed:
        contacts = self._contacts.all
        done = any(contact.done for contact in contacts)
        new_bytes = sum(contact.bytes for contact in contacts)
        answered = [one for one in contacts if one.connect_s is not None]
        sending = [one for one in answered if one.bytes]
        sending_s = sum(one.end_s - one.start_s - (one.connect_s or 0.0) for one in sending)
        carried_bytes = sum(transfer.carried_bytes for transfer in self._ended if transfer.bytes)
        rate_kbps = 8 * carried_bytes / 1000 / max(sending_s, _STEP_S)
        listed = [contact.left_bytes for contact in contacts if contact.left_bytes is not None]
        return Probed(
            bytes=max(0, new_bytes),
            waiting=0 if done else listed[-1] if listed else None,
            done=done,
            connect_s=round(answered[0].connect_s or 0.0, 2) if answered else None,
            rate_kbps=float(f"{rate_kbps:.3g}") if new_bytes > 0 else None,
            sending_s=round(sending_s, 2),
            into=str(self._call.dir),
            error=None if done else self._error(),
        )

    def _error(self) -> str | None:
        """Running out of time is none, if data was flowing."""
        if self._transfers.barred:
            return "no room on the disk"
        ending = self._ended[-1].ending if self._ended else _TIME_IS_UP
        if ending != _TIME_IS_UP:
            return ending
        if any(transfer.carried_bytes for transfer in self._ended):
            return None
        return "no data came in the time"
