"""A copy of a project, in a folder or on another computer. Paths are from its root, with /."""

import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import NamedTuple, Protocol

from dronetank.adapters.files import replacing
from dronetank.mission.errors import InputError

DRAFT = ".dronetank-merging"  # a file is whole before it gets its name


class Stamp(NamedTuple):
    size: int
    changed_ns: int


class Copy(Protocol):
    """Methods raise OSError."""

    name: str  # for messages
    is_remote: bool

    def files(self, folder: str) -> dict[str, Stamp]:
        """All plain files below it, by their paths. The folder need not exist."""

    def read(self, path: str) -> bytes | None:
        """A small file, or None if there is none."""

    def local(self, path: str, spare: Path) -> Path:
        """A file on this computer with its content, made in the folder `spare` if need be."""

    def put(self, file: Path, path: str, changed_ns: int) -> None:
        """Write all of it or nothing, in place of what is there."""

    def touch(self, path: str, changed_ns: int) -> None: ...

    def rename(self, path: str, free_path: str) -> None: ...


class Folder:
    """A `Copy` on a disk of this computer."""

    is_remote = False

    def __init__(self, root: Path) -> None:
        self.name = str(root)
        self._root = root

    def files(self, folder: str) -> dict[str, Stamp]:
        found: dict[str, Stamp] = {}
        with suppress(FileNotFoundError), os.scandir(self._root / folder) as entries:
            for entry in entries:
                path = f"{folder}/{entry.name}"
                if entry.is_dir(follow_symlinks=False):
                    found |= self.files(path)
                elif entry.is_file(follow_symlinks=False):
                    found[path] = Stamp(entry.stat().st_size, entry.stat().st_mtime_ns)
        return found

    def read(self, path: str) -> bytes | None:
        file = self._root / path
        return file.read_bytes() if file.is_file() else None

    def local(self, path: str, spare: Path) -> Path:
        return self._root / path

    def put(self, file: Path, path: str, changed_ns: int) -> None:
        target = self._root / path
        target.parent.mkdir(parents=True, exist_ok=True)
        draft = target.with_name(DRAFT)
        with file.open("rb") as source, replacing(target, draft) as written:
            shutil.copyfileobj(source, written)
            written.flush()
            os.utime(draft, ns=(changed_ns, changed_ns))

    def touch(self, path: str, changed_ns: int) -> None:
        os.utime(self._root / path, ns=(changed_ns, changed_ns))

    def rename(self, path: str, free_path: str) -> None:
        (self._root / free_path).parent.mkdir(parents=True, exist_ok=True)
        (self._root / path).rename(self._root / free_path)


@contextmanager
def open_copy(where: str, start: Path = Path()) -> Iterator[Copy]:
    """An sftp:// URL, or a folder's path from `start`."""
    if where.lower().startswith("sftp://"):
        from dronetank.adapters.project.remote_copy import open_remote

        with open_remote(where) as remote:
            yield remote
    elif "://" in where or ("@" in where and ":" in where and not (start / where).exists()):
        raise InputError("Give a copy as a folder, or like sftp://pi@drone.local/~/project.")
    else:
        yield Folder(start / Path(where).expanduser())


def put_bytes(copy: Copy, path: str, content: bytes) -> None:
    with tempfile.TemporaryDirectory() as spare:
        file = Path(spare) / "file"
        file.write_bytes(content)
        copy.put(file, path, file.stat().st_mtime_ns)
