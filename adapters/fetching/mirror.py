"""One contact of the built-in fetcher: list the files, then bring each up to date."""

import statistics
import time
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from dronetank.adapters.fetching.folders import local_names
from dronetank.adapters.fetching.jobs import Call
from dronetank.adapters.fetching.notes import Notes
from dronetank.adapters.fetching.remotes.interface import Entry, FetchError, FileError, Remote
from dronetank.adapters.fetching.resume import Resume
from dronetank.adapters.fetching.versions import next_old

_NEWEST = 8  # files that are checked at every contact, whatever the list says of them
_MOST_ASKED = 64  # sizes asked for one by one; more would keep the data waiting
_TICK_S = 2.0  # FAT's dates are no finer
_CHECK_LASTS_S = 900.0  # about one flight, so that many files can be checked over several contacts
_DEEPEST = 16  # folders; beyond that, a link leads in a circle
_SYSTEM_FOLDERS = {"lost+found", "System Volume Information"}  # a card's own, and unreadable

Checked = dict[Path, tuple[str, float]]  # files found whole: their line in the list, and when


@dataclass
class _File:
    name: str  # from the URL's folder down
    path: Path
    entry: Entry
    had_bytes: int
    left_bytes: int | None = None
    active: bool = True  # it could change, and still be listed the same

    @property
    def listed(self) -> str:
        return f"{self.entry.size} {self.entry.modified_s}"


class Mirror:
    """Its methods return only when all that was listed is on disk."""

    def __init__(self, remote: Remote, call: Call, checked: Checked) -> None:
        self._remote = remote
        self._call = call
        self._checked = checked
        self._notes = Notes(call.dir)
        self._faults: list[str] = []
        self._others_bytes: int | None = 0  # left of all files but the one in hand

    def fetch_file(self, name: str) -> None:
        path = self._call.dir / local_names([name])[name]
        self._fetch_all([_File(name, path, Entry(name), _length(path))])

    def fetch_folder(self) -> None:
        files = self._list("", self._call.dir)
        self._call.progress.answered = True
        files.sort(key=lambda file: (file.entry.modified_s or 0, file.name))
        newest_s = max((file.entry.modified_s or 0 for file in files), default=0)
        for file in files:
            # Once the sensor's clock has moved on, any change to this file gives it a new date.
            modified_s = file.entry.modified_s
            file.active = modified_s is None or modified_s >= newest_s - _TICK_S
        files = [file for file in files[:-_NEWEST] if not self._is_whole(file)] + files[-_NEWEST:]
        self._ask_sizes(files)
        self._fetch_all(sorted(files, key=lambda file: file.left_bytes == 0))  # checks come last

    def _list(self, folder: str, into: Path) -> list[_File]:
        if folder.count("/") > _DEEPEST:
            raise FileError("its folders never end")
        entries = {entry.name: entry for entry in self._remote.list(folder) if _is_inside(entry)}
        files = []
        for name, local_name in local_names(entries).items():
            path = into / local_name
            if path.exists() and path.is_dir() != entries[name].is_folder:
                path.rename(next_old(path))
            if not entries[name].is_folder:
                files.append(_File(folder + name, path, entries[name], _length(path)))
                continue
            try:
                files += self._list(f"{folder}{name}/", path)
            except FileError as error:
                self._faults.append(f"{folder}{name}/: {error}")
        return files

    def _is_whole(self, file: _File) -> bool:
        note = self._notes.get(file.name)
        listed, when_s = self._checked.get(file.path, (None, 0.0))
        is_recent = listed == file.listed and time.monotonic() - when_s < _CHECK_LASTS_S
        is_intact = file.path.is_file() and file.had_bytes == note.safe_bytes
        return is_intact and (is_recent or note.listed == file.listed)

    def _ask_sizes(self, files: list[_File]) -> None:
        """Where there are too many to ask about, a new file is taken to be like the others."""
        sizes = {file.name: file.entry.size for file in files}
        unlisted = [file for file in files if file.entry.size is None]
        for file in sorted(unlisted, key=lambda file: file.had_bytes > 0)[:_MOST_ASKED]:
            with suppress(FileError):
                sizes[file.name] = self._remote.size(file.name)
        known = [size for size in sizes.values() if size is not None]
        usual = round(statistics.fmean(known)) if known else None
        for file in files:
            size = sizes[file.name]
            if size is None:
                file.left_bytes = 0 if file.had_bytes and known else usual
            elif file.entry.rough and self._notes.get(file.name).size == file.had_bytes:
                file.left_bytes = 0  # the difference may be the list's rounding
            else:  # one that has shrunk was rotated
                file.left_bytes = size - file.had_bytes if size >= file.had_bytes else size

    def _fetch_all(self, files: list[_File]) -> None:
        """One file that cannot be had does not keep the others back."""
        total_bytes = sum(file.left_bytes or 0 for file in files)
        unknown = sum(file.left_bytes is None for file in files)
        for file in files:
            total_bytes -= file.left_bytes or 0
            unknown -= file.left_bytes is None
            self._others_bytes = None if unknown else total_bytes
            self._publish(file)
            try:
                self._fetch(file)
            except FileError as error:
                self._call.progress.answered = True
                self._faults.append(f"{file.name}: {error}")
            total_bytes += file.left_bytes or 0
            unknown += file.left_bytes is None
        self._call.progress.left_bytes = None if unknown else total_bytes
        if self._faults:
            more = f" (and {len(self._faults) - 1} more)" if self._faults[1:] else ""
            raise FetchError(self._faults[0] + more)

    def _fetch(self, file: _File) -> None:
        on_bytes = partial(self._on_bytes, file)
        length = Resume(self._remote, file.name, file.path, self._notes, on_bytes).run(file.active)
        if file.entry.size is not None and not file.entry.rough and length < file.entry.size:
            file.left_bytes = file.entry.size - length
            raise FileError("it is shorter than the sensor's list says")
        file.left_bytes = 0
        self._checked[file.path] = file.listed, time.monotonic()
        if not file.active:
            self._notes.put(self._notes.get(file.name).model_copy(update={"listed": file.listed}))

    def _on_bytes(self, file: _File, came_bytes: int, left_bytes: int | None) -> None:
        file.left_bytes = left_bytes
        self._publish(file)
        self._call.progress.hear(came_bytes)
        if self._call.stop.is_set():
            raise FetchError("stopped")

    def _publish(self, file: _File) -> None:
        if self._others_bytes is None or file.left_bytes is None:
            self._call.progress.left_bytes = None
        else:
            self._call.progress.left_bytes = self._others_bytes + file.left_bytes


def _is_inside(entry: Entry) -> bool:
    """A name that leads elsewhere is no part of the folder."""
    return "/" not in entry.name and entry.name not in {"", ".", "..", *_SYSTEM_FOLDERS}


def _length(path: Path) -> int:
    return path.stat().st_size if path.is_file() else 0
