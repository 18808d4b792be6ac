"""Adds files to a copy so that no byte is lost and none is kept twice.

Data and records only grow, or start again. So a file that is the start of one that is there adds
nothing, one that goes on from one that is there takes its place, and any other is kept beside them.
"""

import posixpath
import re
import tempfile
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from itertools import count
from pathlib import Path, PurePosixPath
from typing import NamedTuple

from dronetank.adapters.fetching.versions import own_name
from dronetank.adapters.project.copies import Copy, Stamp

_BLOCK_BYTES = 1 << 16
_NS = 1_000_000_000


class Naming(NamedTuple):
    """How the versions of one file are told apart."""

    own: Callable[[str], str]  # the name that they share
    other: Callable[[str, int], str]  # that name, with a number


AS_FETCHED = Naming(
    own_name,
    lambda name, n: f"{PurePosixPath(name).stem}.old-{n}{PurePosixPath(name).suffix}",
)
# A record is known by the end of its name.
IN_FRONT = Naming(lambda name: re.sub(r"^copy-\d+\.", "", name), lambda name, n: f"copy-{n}.{name}")


@dataclass
class Added:
    files: int = 0  # new or longer
    bytes: int = 0
    beside: int = 0  # of the files, those that differ from one of the same name


class Union:
    """`held` lists the target's files, and is kept up to date."""

    def __init__(
        self,
        source: Copy,
        target: Copy,
        held: Mapping[str, Stamp],
        naming: Naming,
    ) -> None:
        self._source = source
        self._target = target
        self._naming = naming
        self._families: dict[str, dict[str, Stamp]] = {}
        for path, stamp in sorted(held.items()):
            self._families.setdefault(self._own(path), {})[path] = stamp
        self._superseded: set[str] = set()  # files that the source has as an old version
        self.added = Added()

    def add_all(self, files: Mapping[str, Stamp], place: Callable[[str], str] = str) -> Added:
        """`place` gives the target's path for one of the source."""
        for path in sorted(files, key=lambda path: (self._own(path) == path, len(path), path)):
            self._add(path, files[path], place(path))
        return self.added

    def _own(self, path: str) -> str:
        folder, name = posixpath.split(path)
        return posixpath.join(folder, self._naming.own(name))

    def _add(self, path: str, stamp: Stamp, wanted: str) -> None:
        own = self._own(wanted)
        family = self._families.setdefault(own, {})
        with tempfile.TemporaryDirectory() as folder:
            match = self._match(path, stamp, family, Path(folder))
            if isinstance(match, str):
                place = match
            else:
                file, shorter = match
                place = shorter or self._free_place(wanted, own, family)
                self._target.put(file, place, stamp.changed_ns)
                self.added.files += 1
                self.added.bytes += stamp.size - family.get(place, Stamp(0, 0)).size
                family[place] = stamp
        if wanted != own:
            self._superseded.add(place)

    def _match(
        self,
        path: str,
        stamp: Stamp,
        family: dict[str, Stamp],
        spare: Path,
    ) -> str | tuple[Path, str | None]:
        """The file that has all of it already; or its content, and the file that it extends."""
        for other, held in family.items():
            if look_alike(self._source, path, stamp, self._target, other, held):
                return other
        file = self._source.local(path, spare)
        for other, held in sorted(family.items(), key=lambda item: -item[1].size):
            if not start_alike(file, self._target.local(other, spare)):
                continue
            if held.size < stamp.size:
                return file, other
            if held.size == stamp.size:  # so that the next merge need not read them
                self._target.touch(other, stamp.changed_ns)
            return other
        return file, None

    def _free_place(self, wanted: str, own: str, family: dict[str, Stamp]) -> str:
        """The newest version gets the sensor's own name, if the source knows which that is."""
        if wanted not in family:
            return wanted
        folder, name = posixpath.split(own)
        places = (posixpath.join(folder, self._naming.other(name, number)) for number in count(1))
        free = next(place for place in places if place not in family)
        self.added.beside += 1
        if wanted != own or own not in self._superseded:
            return free
        self._target.rename(own, free)
        family[free] = family.pop(own)
        self._superseded.remove(own)
        return own


def look_alike(
    one: Copy,
    path: str,
    stamp: Stamp,
    other: Copy,
    other_path: str,
    other_stamp: Stamp,
) -> bool:
    """By size and time, as rsync judges; and by their ends, where those are quick to read."""
    if one.is_remote or other.is_remote:
        return (stamp.size, stamp.changed_ns // _NS) == (
            other_stamp.size,
            other_stamp.changed_ns // _NS,
        )
    return stamp == other_stamp and _ends(one.local(path, Path())) == _ends(
        other.local(other_path, Path()),
    )


def _ends(path: Path) -> bytes:
    with path.open("rb") as file:
        start = file.read(_BLOCK_BYTES)
        file.seek(max(len(start), path.stat().st_size - _BLOCK_BYTES))
        return start + file.read()


def start_alike(one: Path, other: Path) -> bool:
    """Is the shorter file the start of the longer one?"""
    with one.open("rb") as first, other.open("rb") as second:
        while (block := first.read(_BLOCK_BYTES)) and (other_block := second.read(_BLOCK_BYTES)):
            if block[: len(other_block)] != other_block[: len(block)]:
                return False
    return True
