"""The transfers under way: starts and stops them, and measures what they bring."""

import math
import shutil
import time
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from threading import Event

from dronetank.adapters.fetching.folders import size_bytes
from dronetank.adapters.fetching.jobs import Call, Fetcher, Job, Progress, ThreadJob
from dronetank.adapters.fetching.processes import GRACE_S
from dronetank.mission.wording import amount

MOVED_ON = "moved on"

_KEPT_FREE_BYTES, _KEPT_FREE_SHARE = 20_000_000, 0.05  # the lesser, for the log, the record and the system
_ENDED_WITHIN_S = GRACE_S + 1
_RUNAWAY = 4.0  # times what the sensor should hold
_SLOW_MEASURE_S = 0.002  # a folder of hundreds of files
_MEASURING_SHARE = 0.1  # of the time, at most, so that the fetching keeps the rest
_ALMOST_NONE = 0.05  # of the expected bytes: an error page, not a poor guess of the size
_DOUBTS = 3  # after so many, asking again would bring the same answer


@dataclass
class Transfer:
    """One job, and the growth of its folder."""

    number: int
    call: Call
    job: Job
    start_s: float
    first_size: int
    size: int
    stopped_for: str | None = None  # why we stopped it
    gone_at: float = math.inf  # by the wall; a function that has not ended by then is no longer counted
    status: int | None = None  # once it has ended; 0 only for an "empty" that is believed
    measure_at: float = 0.0  # by the wall
    connect_s: float | None = None  # from the start to the first answer, on the clock of `keep`
    doubt: str | None = None  # why its "empty" is not believed
    carried_bytes: int = 0  # over the link, as far as we can tell

    @property
    def bytes(self) -> int:
        return self.size - self.first_size

    @property
    def left_bytes(self) -> int | None:
        """What the sensor lists that is not yet on disk. Only the built-in fetcher is told."""
        return self.call.progress.left_bytes

    @property
    def ending(self) -> str:
        """Why it ended, for people."""
        if self.status == 0:
            return "emptied"
        return self.doubt or self.stopped_for or self.job.last_words()


class Transfers:
    """At most one job for each sensor. Nothing here waits for a job, except `close`."""

    def __init__(
        self,
        fetcher: Fetcher,
        calls: Mapping[str, Call],
        expected_bytes: Mapping[str, float],
        on_end: Callable[[Transfer], None],
        on_note: Callable[[str], None],
        had_bytes: Mapping[str, float] | None = None,
    ) -> None:
        """With `had_bytes`, of this visit's earlier flights, a command's "empty" may be doubted."""
        self.running: dict[str, Transfer] = {}
        self.barred: set[str] = set()  # for lack of room, or after many doubts
        self._fetcher, self._calls, self._expected_bytes = fetcher, calls, expected_bytes
        self._on_end, self._on_note = on_end, on_note
        self._had_bytes = had_bytes
        self._doubts: Counter[str] = Counter()
        self._now_s = 0.0
        self._started = 0
        self._ended_bytes = dict.fromkeys(calls, 0)
        self._grown: dict[str, int] = {}
        self._exits: dict[str, int] = {}

    def keep(self, wanted: Sequence[str], now_s: float, at_once: int | None = None) -> None:
        """Stop the jobs that are not wanted, and start those that are missing, in this order."""
        self._now_s = now_s
        for sensor, transfer in self.running.items():
            if sensor not in wanted:
                self._stop(transfer, MOVED_ON)
        for sensor in wanted:
            if at_once and sum(time.monotonic() < other.gone_at for other in self.running.values()) >= at_once:
                break
            if sensor in self._calls and sensor not in self.running and self._has_room(sensor):
                call = replace(self._calls[sensor], stop=Event(), progress=Progress())
                size = size_bytes(call.dir)
                self._started += 1
                self.running[sensor] = Transfer(self._started, call, self._fetcher.start(call), now_s, size, size)

    def watch(self) -> None:
        """Measure the folders, and notice the jobs that have ended."""
        for sensor, transfer in list(self.running.items()):
            transfer.status = transfer.job.status()
            if transfer.status is not None:
                self._end(transfer)
                continue
            self._measure(transfer)
            if not self._has_room(sensor):
                self._stop(transfer, "no room on the disk")

    def news(self) -> tuple[dict[str, int], dict[str, int]]:
        """Since the last time: the bytes that arrived, and the statuses of jobs that ended by themselves."""
        self.watch()
        news = self._grown, self._exits
        self._grown, self._exits = {}, {}
        return news

    def close(self, why: str) -> None:
        """Stop them all, and give them a moment to save what they have."""
        for transfer in self.running.values():
            self._stop(transfer, why)
        deadline = time.monotonic() + _ENDED_WITHIN_S
        while self.running and time.monotonic() < deadline:
            time.sleep(0.01)
            self.watch()
        for transfer in list(self.running.values()):  # a function cannot be forced
            self._end(transfer)

    def _stop(self, transfer: Transfer, why: str) -> None:
        if transfer.stopped_for is None and transfer.job.status() is None:
            transfer.stopped_for, transfer.gone_at = why, time.monotonic() + _ENDED_WITHIN_S
            transfer.job.stop()

    def _end(self, transfer: Transfer) -> None:
        sensor = transfer.call.id
        transfer.measure_at = 0.0
        self._measure(transfer)
        del self.running[sensor]
        self._ended_bytes[sensor] += transfer.bytes
        if transfer.status == 0 and not isinstance(transfer.job, ThreadJob):  # so, a command
            self._judge(transfer)
        if transfer.status == 0 or (transfer.status is not None and transfer.stopped_for is None):
            self._exits[sensor] = transfer.status
        self._on_end(transfer)

    def _judge(self, transfer: Transfer) -> None:
        """A command also exits with 0 after saving an error page, or with a wrong path."""
        if self._had_bytes is None:
            return
        sensor = transfer.call.id
        came_bytes = max(0, self._had_bytes.get(sensor, 0) + self._ended_bytes[sensor])
        if came_bytes >= _ALMOST_NONE * self._expected_bytes[sensor]:
            return
        expected = amount(self._expected_bytes[sensor])
        transfer.status = 1
        transfer.doubt = f"said empty after only {amount(came_bytes)} of about {expected}"
        self._doubts[sensor] += 1
        if self._doubts[sensor] == _DOUBTS:
            self.barred.add(sensor)
            self._on_note(
                f"Warning: {sensor} {transfer.doubt}, so it does not count as emptied. "
                f"Look in {transfer.call.dir}, and check the command and the sensor's data_mb."
            )

    def _measure(self, transfer: Transfer) -> None:
        size = transfer.size
        if time.monotonic() >= transfer.measure_at:
            began = time.thread_time()
            size = size_bytes(transfer.call.dir)
            if (took_s := time.thread_time() - began) > _SLOW_MEASURE_S:
                transfer.measure_at = time.monotonic() + took_s / _MEASURING_SHARE
        progress = transfer.call.progress
        new_bytes = size - transfer.size
        if progress.answered:  # a link that carries bytes for a check is not silent
            new_bytes = progress.received_bytes - transfer.carried_bytes
        transfer.size = size
        if new_bytes > 0:
            sensor = transfer.call.id
            transfer.carried_bytes += new_bytes
            self._grown[sensor] = self._grown.get(sensor, 0) + new_bytes
        if transfer.connect_s is None and (progress.answered or new_bytes > 0):
            transfer.connect_s = max(0.0, self._now_s - transfer.start_s)

    def _bytes(self, sensor: str) -> int:
        return self._ended_bytes[sensor] + (self.running[sensor].bytes if sensor in self.running else 0)

    def _has_room(self, sensor: str) -> bool:
        """A sensor that sends far more than it should hold may not take the room that the others need."""
        if sensor in self.barred:
            return False
        folder = self._calls[sensor].dir
        needed_bytes = 0.0
        if self._bytes(sensor) > _RUNAWAY * self._expected_bytes[sensor]:
            needed_bytes = sum(max(0, self._expected_bytes[other] - self._bytes(other)) for other in self._calls)
        if room_bytes(folder) > needed_bytes:
            return True
        self.barred.add(sensor)
        self._on_note(f"{folder}: the disk is nearly full, so {sensor} is not called again. What came is kept.")
        return False


def room_bytes(folder: Path) -> float:
    """What data may still take. Without limit if the disk does not say: the command will then report what is wrong."""
    try:
        disk = shutil.disk_usage(folder)
    except OSError:
        return math.inf
    return max(0.0, disk.free - min(_KEPT_FREE_BYTES, _KEPT_FREE_SHARE * disk.total)) if disk.total else math.inf
