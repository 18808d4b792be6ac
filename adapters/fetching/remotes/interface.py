"""The little that a protocol must offer. None of it can change anything on a sensor."""

from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass
from typing import Protocol

from dronetank.mission.errors import DroneTankError


class FetchError(DroneTankError):
    """The contact is over."""


class FileError(FetchError):
    """The sensor answers, but this file or folder cannot be had."""


@dataclass(frozen=True)
class Entry:
    """One line of a folder's list."""

    name: str
    is_folder: bool = False
    size: int | None = None
    modified_s: float | None = None  # on the sensor's clock, which may be wrong or stand still
    rough: bool = False  # the size is rounded


@dataclass(frozen=True)
class Stream:
    """Bytes of a file, as they arrive."""

    start: int  # 0 if the server cannot start where it was asked to
    size: int | None  # of the whole file
    stamp: str | None  # changes with the file
    chunks: Iterator[bytes]
    marks_end: bool = True  # a break raises an error, and cannot be taken for the end


class Remote(Protocol):
    """Names run from the URL's folder down, with `/`. A folder's ends in one, or is empty."""

    def list(self, folder: str) -> Sequence[Entry]: ...

    def size(self, name: str) -> int | None:
        """For a file whose entry has none."""

    def open(self, name: str, start: int, end: int | None) -> AbstractContextManager[Stream]:
        """The stream may go on beyond `end`."""

    def close(self) -> None: ...
