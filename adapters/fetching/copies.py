"""Our copy of one remote file. It only ever grows, or is set aside whole."""

import os
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO

from dronetank.adapters.fetching.versions import next_old

_SYNC_BYTES = 4 << 20  # the most that a power cut can spoil; more often would slow a memory card
_HOLE = bytes(512)  # a sector that was never written
_TORN_END = bytes(16)  # fewer NULs than this may well be data
_BLOCK_BYTES = 1 << 16  # for reading backwards


class Copy:
    """Call `close` however it ends. No file is made before the sensor has sent its first byte."""

    def __init__(self, path: Path, safe_bytes: int) -> None:
        """The first `safe_bytes` are known to have reached the disk."""
        self._path = path
        self._file: BinaryIO | None = None
        self._unsynced_bytes = 0
        self.length = path.stat().st_size if path.is_file() else 0
        self._is_changed = self.length != safe_bytes or not self.length
        self.torn_from = self._first_hole(max(safe_bytes, self.length - 2 * _SYNC_BYTES))

    def take(self, position: int, data: bytes) -> bool:
        """Compare what we have of these bytes, and add the rest. False if they differ."""
        ours = self._read(position, len(data))
        known = len(ours)
        if ours != data[:known]:
            if not self._fills_holes(position, ours, data):
                return False
            known = 0
        if known < len(data):
            self._write(position + known, data[known:])
        if self.torn_from is not None and position <= self.torn_from < position + len(data):
            self.torn_from = position + len(data) if position + len(data) < self.length else None
        return True

    def padding_from(self) -> int:
        """Where the run of equal bytes starts that ends the file."""
        last = self._read(max(0, self.length - 1), 1)
        end = self.length
        while end:
            start = max(0, end - _BLOCK_BYTES)
            if data := self._read(start, end - start).rstrip(last):
                return start + len(data)
            end = start
        return 0

    def finish(self) -> None:
        """The sensor has no more to send."""
        self._opened()  # an empty file is a file too
        self._drop_torn_end()

    def set_aside(self) -> None:
        """Keep it under another name, and start again."""
        self._drop_torn_end()
        self.close()
        if self.length:
            self._path.rename(next_old(self._path))
        self.length = 0
        self.torn_from = None

    def close(self) -> None:
        if self._file:
            with self._file as file:
                self._file = None
                if self._is_changed:
                    os.fsync(file.fileno())
                    _sync_folder(self._path.parent)

    def _first_hole(self, start: int) -> int | None:
        """A power cut can leave NULs where the last bytes should be."""
        data = self._read(start, self.length - start)
        hole = data.find(_HOLE)
        if hole < 0:
            hole = len(data.rstrip(b"\0"))
        return start + hole if hole < len(data) else None

    def _fills_holes(self, position: int, ours: bytes, theirs: bytes) -> bool:
        if self.torn_from is None:
            return False
        sound = max(0, self.torn_from - position)
        pairs = zip(ours[sound:], theirs[sound:], strict=False)
        return theirs.startswith(ours[:sound]) and all(our in (0, their) for our, their in pairs)

    def _drop_torn_end(self) -> None:
        if self.torn_from is None:
            return
        if self._read(max(0, self.length - len(_TORN_END)), len(_TORN_END)) == _TORN_END:
            self.length = max(self.torn_from, self.padding_from())
            self._opened().truncate(self.length)

    def _read(self, position: int, count: int) -> bytes:
        if position >= self.length:
            return b""
        file = self._opened()
        file.seek(position)
        return file.read(count)

    def _write(self, position: int, data: bytes) -> None:
        file = self._opened()
        file.seek(position)
        self._is_changed = True
        while data:
            written = file.write(data)
            data = data[written:]
            self._unsynced_bytes += written
            self.length = max(self.length, file.tell())
        if self._unsynced_bytes >= _SYNC_BYTES:
            os.fsync(file.fileno())
            self._unsynced_bytes = 0

    def _opened(self) -> BinaryIO:
        if self._file is None:
            self._path.parent.mkdir(parents=True, exist_ok=True)
            self._file = self._path.open("r+b" if self._path.exists() else "x+b", buffering=0)
        return self._file


def _sync_folder(folder: Path) -> None:
    """So that a new name lasts too. Windows has no way to ask for that, and needs none."""
    with suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
