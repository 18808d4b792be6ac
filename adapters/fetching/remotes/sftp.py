"""SFTP, with the user's SSH keys and known hosts. As with curl, /~/ is the folder of the login."""

import logging
import stat
import time
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from pathlib import Path

import paramiko

from dronetank.adapters.fetching.passwords import VARIABLE, Logins, without_password
from dronetank.adapters.fetching.remotes.interface import Entry, FetchError, FileError, Stream
from dronetank.adapters.fetching.remotes.line import SILENCE_S, Line, in_words
from dronetank.adapters.fetching.urls import Source, parse_source
from dronetank.mission.errors import InputError

_LEAST_BYTES = 1 << 12  # of a batch: a second of the slowest radio
_MOST_BYTES = 1 << 19  # keeps Wi-Fi busy, and takes little memory
_REQUEST_BYTES = 1 << 16  # what older OpenSSH sends at most; other servers may send less
_BATCH_S = 0.5  # a batch that is cut off is lost, so its size follows the link's rate
_GROWTH = 4  # from one batch to the next, since a small one says little of the rate
_MARK_BYTES = 256  # of a file's start, by which we notice that it was replaced

# Without this, a lost link prints a traceback.
logging.getLogger("paramiko").addHandler(logging.NullHandler())


def connect(source: Source, line: Line) -> "Sftp":
    return Sftp(source, line)


@contextmanager
def open_sftp(url: str) -> Iterator[tuple[paramiko.SFTPClient, str]]:
    """A client for any use, and the URL's path on the server."""
    shown = without_password(url)
    try:
        source = parse_source(url, Logins())
    except ValueError as error:
        raise InputError(f"{shown}: {error}. Write it like sftp://pi@HOST/~/project.") from None
    with closing(Line()) as line:
        try:
            remote = Sftp(source, line)
        except (FetchError, OSError, EOFError, paramiko.SSHException) as error:
            raise FetchError(f"{shown}: {in_words(error)}.") from None
        with closing(remote):
            yield remote.client, _on_server(source.plain_path) or "."


class Sftp:
    """A `Remote`."""

    def __init__(self, source: Source, line: Line) -> None:
        self._root = _on_server(source.plain_path[: source.plain_path.rindex("/") + 1])
        self._batch_bytes = _LEAST_BYTES
        self._ssh = paramiko.SSHClient()
        try:
            _log_in(self._ssh, source, line)
            self.client = self._ssh.open_sftp()
        except BaseException:
            self._ssh.close()
            raise
        if channel := self.client.get_channel():
            channel.settimeout(SILENCE_S)

    def list(self, folder: str) -> Sequence[Entry]:
        entries = []
        with self._refusals():
            listed = self.client.listdir_attr(self._root + folder or ".")
        for found in listed:
            name = found.filename
            if stat.S_ISLNK(found.st_mode or 0):
                try:
                    with self._refusals():
                        found = self.client.stat(self._root + folder + name)
                except FileError:  # it leads nowhere
                    continue
            kind = stat.S_IFMT(found.st_mode or 0)
            if kind in (0, stat.S_IFREG, stat.S_IFDIR):
                entries.append(Entry(name, kind == stat.S_IFDIR, found.st_size, found.st_mtime))
        return entries

    def size(self, name: str) -> int | None:
        with self._refusals():
            return self.client.stat(self._root + name).st_size

    @contextmanager
    def open(self, name: str, start: int, end: int | None) -> Iterator[Stream]:
        with self._refusals():
            file = self.client.open(self._root + name, "rb", bufsize=0)
        # Reading ahead would be faster, but its thread prints a traceback when the link breaks.
        file.MAX_REQUEST_SIZE = _REQUEST_BYTES
        with file:
            with self._refusals():
                found = file.stat()
            if found.st_size is None or stat.S_ISDIR(found.st_mode or 0):
                raise FileError("it is not a file. For a folder, end the URL with /")
            start = start if start < found.st_size else 0  # it has shrunk
            chunks = self._chunks(file, start, min(found.st_size, end or found.st_size))
            yield Stream(start, found.st_size, str(found.st_mtime), chunks)

    def close(self) -> None:
        self._ssh.close()

    def _chunks(self, file: paramiko.SFTPFile, start: int, end: int) -> Iterator[bytes]:
        """Each batch is a read of its own, so the file's start is read again after it."""
        with self._refusals():
            mark = _read(file, 0, min(_MARK_BYTES, end))
            while start < end:
                began_s = time.monotonic()
                count = min(self._batch_bytes, end - start)
                data = _read(file, start, count)
                if len(data) < count or _read(file, 0, len(mark)) != mark:
                    raise FileError("it changed while it was read")
                rate_bytes_s = count / max(time.monotonic() - began_s, 1e-3)
                if count == self._batch_bytes:
                    fitting_bytes = min(round(rate_bytes_s * _BATCH_S), _GROWTH * count)
                    self._batch_bytes = max(_LEAST_BYTES, min(fitting_bytes, _MOST_BYTES))
                start += count
                yield data

    @contextmanager
    def _refusals(self) -> Iterator[None]:
        """Paramiko raises the same errors for a refusal and for a lost link."""
        try:
            yield
        except TimeoutError:
            raise
        except UnicodeError:
            raise FileError("a name in it is not UTF-8") from None
        except (OSError, EOFError, paramiko.SSHException) as error:
            if isinstance(error, paramiko.SSHException) or not _is_connected(self._ssh):
                raise FetchError("the link broke") from None
            words = getattr(error, "strerror", None) or str(error) or "end of file"
            raise FileError(f"the sensor answers: {words}") from None


def _is_connected(ssh: paramiko.SSHClient) -> bool:
    transport = ssh.get_transport()
    return bool(transport and transport.is_active())


def _read(file: paramiko.SFTPFile, start: int, count: int) -> bytes:
    file.seek(start)
    return file.read(count)


def _on_server(path: str) -> str:
    return path[3:] if f"{path}/".startswith("/~/") else path


class _Refuse(paramiko.MissingHostKeyPolicy):
    def __init__(self, command: str) -> None:
        self._command = command

    def missing_host_key(
        self,
        client: paramiko.SSHClient,
        hostname: str,
        key: paramiko.PKey,
    ) -> None:
        raise FetchError(
            f"its host key is not known ({key.fingerprint}). "
            f"Beside the sensor, run `{self._command}` once and accept the key"
        )


def _log_in(ssh: paramiko.SSHClient, source: Source, line: Line) -> None:
    folder = Path.home() / ".ssh"
    config = paramiko.SSHConfig()
    if (folder / "config").is_file():
        config = paramiko.SSHConfig.from_path(str(folder / "config"))
    options = config.lookup(source.host)
    host = options["hostname"]
    port = int(options.get("port", 22)) if source.port == 22 else source.port
    for name in options.get("userknownhostsfile", "").split() or [str(folder / "known_hosts")]:
        if Path(name).expanduser().is_file():
            ssh.load_system_host_keys(str(Path(name).expanduser()))
    keys = [name for name in options.get("identityfile", []) if Path(name).is_file()]
    ssh.set_missing_host_key_policy(_Refuse(f"ssh -p {port} {host}"))
    try:
        ssh.connect(
            host,
            port,
            source.user or options.get("user"),
            source.password,
            key_filename=keys,  # type: ignore[arg-type]  # it takes a list too
            sock=line.dial(host, port),
            timeout=SILENCE_S,
            banner_timeout=SILENCE_S,
            channel_timeout=SILENCE_S,
        )
    except paramiko.BadHostKeyException:
        raise FetchError(
            "its host key has changed, so it may be another machine. "
            "If you replaced the sensor, remove its line from ~/.ssh/known_hosts"
        ) from None
    except paramiko.SSHException:
        if not _is_connected(ssh):
            raise FetchError("the link broke before the login") from None
        remedy = f"Use an SSH key with no passphrase, or {VARIABLE}"
        raise FetchError(f"the login is missing or wrong. {remedy}") from None
