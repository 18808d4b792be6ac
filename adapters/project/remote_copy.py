"""A project's copy on a drone, reached by SFTP."""

import posixpath
import stat
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import paramiko

from dronetank.adapters.fetching.passwords import without_password
from dronetank.adapters.fetching.remotes.sftp import open_sftp
from dronetank.adapters.project.copies import DRAFT, Stamp

_NS = 1_000_000_000  # in a second, the finest time that SFTP has
_PATIENCE_S = 60.0  # a memory card can stall for much longer than a sensor may


@contextmanager
def open_remote(url: str) -> Iterator["Remote"]:
    with open_sftp(url) as (client, root):
        if channel := client.get_channel():
            channel.settimeout(_PATIENCE_S)
        try:
            yield Remote(without_password(url), client, root)
        except (EOFError, UnicodeError, paramiko.SSHException, paramiko.SFTPError) as error:
            raise OSError("the link broke") from error


class Remote:
    """A `Copy`."""

    is_remote = True

    def __init__(self, name: str, client: paramiko.SFTPClient, root: str) -> None:
        self.name = name
        self._client = client
        self._root = root.rstrip("/") + "/"

    def files(self, folder: str) -> dict[str, Stamp]:
        try:
            entries = self._client.listdir_attr(self._root + folder)
        except FileNotFoundError:
            return {}
        found: dict[str, Stamp] = {}
        for entry in entries:
            if Path(entry.filename).name != entry.filename or entry.filename == "..":
                raise OSError(
                    f"the name {entry.filename!r} in {folder} would lead out of its folder",
                )
            path = f"{folder}/{entry.filename}"
            if stat.S_ISDIR(entry.st_mode or 0):
                found |= self.files(path)
            elif stat.S_ISREG(entry.st_mode or 0):
                found[path] = Stamp(entry.st_size or 0, _NS * (entry.st_mtime or 0))
        return found

    def read(self, path: str) -> bytes | None:
        try:
            with self._client.open(self._root + path, "rb") as file:
                return file.read()
        except FileNotFoundError:
            return None

    def local(self, path: str, spare: Path) -> Path:
        file = spare / uuid.uuid4().hex
        self._client.get(self._root + path, str(file))
        return file

    def put(self, file: Path, path: str, changed_ns: int) -> None:
        draft = posixpath.join(posixpath.dirname(path), DRAFT)
        self._make_folder(posixpath.dirname(self._root + path))
        self._client.put(str(file), self._root + draft)
        self.touch(draft, changed_ns)
        self._client.posix_rename(self._root + draft, self._root + path)

    def touch(self, path: str, changed_ns: int) -> None:
        self._client.utime(self._root + path, (changed_ns // _NS, changed_ns // _NS))

    def rename(self, path: str, free_path: str) -> None:
        self._make_folder(posixpath.dirname(self._root + free_path))
        self._client.rename(self._root + path, self._root + free_path)

    def _make_folder(self, folder: str) -> None:
        try:
            self._client.stat(folder or ".")
        except FileNotFoundError:
            self._make_folder(posixpath.dirname(folder))
            self._client.mkdir(folder)
