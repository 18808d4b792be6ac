"""Brings one file up to date, over any protocol: check what we have, then resume or start anew.

Reading all again would cost a contact its time. So our copy is compared with the sensor's file at
its start, its middle and its end, and the new bytes come in the same stream as that end. All is
compared only for a cause: after a power cut, or when the date changed and the size did not.
"""

from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from dronetank.adapters.fetching.copies import Copy
from dronetank.adapters.fetching.notes import Notes
from dronetank.adapters.fetching.remotes.interface import FileError, Remote, Stream

WINDOW_BYTES = 2048  # dozens of a log's lines, and under a second of the slowest radio

_SMALL_BYTES = 3 * WINDOW_BYTES  # the samples would be the whole
_MOST_VERSIONS = 3  # in one contact; a file that is different each time would fill the disk


class _RotatedError(Exception):
    """The sensor's file does not start with our copy."""


class Resume:
    """One file in one contact."""

    def __init__(
        self,
        remote: Remote,
        name: str,
        path: Path,
        notes: Notes,
        on_bytes: Callable[[int, int | None], None],
    ) -> None:
        """`on_bytes` gets the bytes that came and those still missing, and raises to end it."""
        self._remote = remote
        self._name = name
        self._notes = notes
        self._on_bytes = on_bytes
        self._note = notes.get(name)
        self._copy = Copy(path, self._note.safe_bytes)
        self._doubt_from = self._note.doubt_from
        self._size: int | None = None

    def run(self, active: bool) -> int:
        """Returns our copy's length once it is whole. An `active` file may change meanwhile."""
        try:
            for _ in range(_MOST_VERSIONS):
                try:
                    self._update(active)
                except _RotatedError:
                    self._copy.set_aside()
                    self._doubt_from = None
                    self._remember(false_alarm=False)
                else:
                    self._doubt_from = None
                    self._remember(false_alarm=False)
                    return self._copy.length
            raise FileError("it is different each time that it is read")
        finally:
            self._copy.close()
            torn_from = self._copy.torn_from
            self._remember(safe_bytes=self._copy.length if torn_from is None else torn_from)

    def _update(self, active: bool) -> None:
        had_bytes = self._copy.length
        if had_bytes > _SMALL_BYTES:
            self._check_and_resume()
        else:
            self._read(0, None)
        self._copy.finish()
        if active and self._copy.length > max(had_bytes, WINDOW_BYTES):
            with suppress(FileError):  # it has gone since, and we have all that it held
                self._read(0, WINDOW_BYTES)  # was it rewritten under the server's hands?
        if self._doubt_from is not None:  # its date changed between two streams
            self._read(self._doubt_from, None)

    def _check_and_resume(self) -> None:
        self._read(0, WINDOW_BYTES)
        # A logger that makes its file at full size writes where the padding starts.
        edge = self._copy.padding_from()
        is_padded = edge < self._copy.length - WINDOW_BYTES
        sample = (edge if is_padded else edge // 2) - WINDOW_BYTES // 2
        if 0 < sample < self._overlap_from() and self._read(sample, sample + WINDOW_BYTES):
            return
        self._read(self._overlap_from(), None)

    def _overlap_from(self) -> int:
        """Where the last stream should start."""
        ends = (self._copy.length, self._size, self._doubt_from, self._copy.torn_from)
        return max(0, min(end for end in ends if end is not None) - WINDOW_BYTES)

    def _read(self, start: int, end: int | None) -> bool:
        """Up to `end`, in as many streams as the server needs. True at the file's end."""
        reached = -1
        while True:
            with self._remote.open(self._name, start, end) as stream:
                if stream.start == 0 < start:  # it cannot seek, so once through is the least
                    end = None
                position = self._pour(stream, end)
            if any(goal is not None and position >= goal for goal in (end, stream.size)):
                return end is None
            # With no length, a break looks like the end, until a second stream ends there too.
            confirmed = position == reached >= max(1, self._copy.length)
            if stream.size is None and (stream.marks_end or confirmed):
                return end is None
            if position <= reached:
                raise FileError("the transfer broke off")
            reached = position
            start = position - min(WINDOW_BYTES, (position - stream.start + 1) // 2)

    def _pour(self, stream: Stream, end: int | None) -> int:
        """Returns the position that it reached."""
        self._hear(stream)
        position = stream.start
        self._report(0)
        if position > self._copy.length:
            raise FileError("the server sends another part than it was asked for")
        for data in stream.chunks:
            if not self._copy.take(position, data):
                raise _RotatedError
            if self._doubt_from is not None and position <= self._doubt_from:
                self._doubt_from = max(self._doubt_from, position + len(data))
            position += len(data)
            self._report(len(data))
            if end is not None and position >= end:
                break
        self._report(0)  # a stream that we cut ourselves has not ended
        return position

    def _hear(self, stream: Stream) -> None:
        """A file that changed and did not grow was rewritten, perhaps between the samples."""
        note = self._note
        self._size = stream.size
        rewritten = stream.stamp != note.stamp and stream.size == note.size
        if rewritten and self._copy.length and not note.false_alarm:
            self._doubt_from = 0
            self._remember(false_alarm=True)  # until a byte differs
        self._remember(size=stream.size, stamp=stream.stamp, listed=None)

    def _report(self, came_bytes: int) -> None:
        sure_bytes = self._copy.length if self._doubt_from is None else self._doubt_from
        left_bytes = None if self._size is None else max(0, self._size - sure_bytes)
        self._on_bytes(came_bytes, left_bytes)

    def _remember(self, **changes: object) -> None:
        if self._doubt_from is not None and self._doubt_from >= self._copy.length:
            self._doubt_from = None
        safe_bytes = min(self._note.safe_bytes, self._copy.length)
        known = {"doubt_from": self._doubt_from, "safe_bytes": safe_bytes}
        self._note = self._note.model_copy(update=known | changes)
        self._notes.put(self._note)
