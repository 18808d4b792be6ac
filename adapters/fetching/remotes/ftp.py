"""FTP, in passive mode. As with curl, the URL's path starts in the folder of the login."""

import ftplib
import posixpath
import re
import socket
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from datetime import UTC, datetime

from dronetank.adapters.fetching.passwords import REMEDY
from dronetank.adapters.fetching.remotes.interface import Entry, FetchError, FileError, Stream
from dronetank.adapters.fetching.remotes.line import CHUNK_BYTES, SILENCE_S, Line
from dronetank.adapters.fetching.urls import Source

_REFUSALS = (ftplib.error_perm, ftplib.error_temp, ftplib.error_reply)
_ABORT_S = 2.0  # for the server to say that it has stopped sending; else we log in again
_UNIX_LINE = re.compile(r"([-dl])\S{9,} +(?:\S+ +){1,3}(\d+) (\w{3} +\d+ +[\d:]+) (.+)")
_DOS_LINE = re.compile(r"(\d\d-\d\d-\d\d +\d\d:\d\d[AP]M) +(<DIR>|\d+) +(.+)")
_DATE_FORMS = ("%Y%m%d%H%M%S", "%b %d %Y", "%b %d %H:%M %Y", "%m-%d-%y %I:%M%p")
_NO_YEAR = 2400  # for dates that are too recent to have one: a leap year, after all others


def connect(source: Source, line: Line) -> "Ftp":
    return Ftp(source, line)


class Ftp:
    """A `Remote`."""

    def __init__(self, source: Source, line: Line) -> None:
        self._source = source
        self._line = line
        self._ftp = self._log_in()
        home = "/"
        with suppress(*_REFUSALS):
            home = self._ftp.pwd() or home
        folder = source.plain_path[1 : source.plain_path.rindex("/") + 1]
        self._root = posixpath.join(home, _to_wire(folder))

    def list(self, folder: str) -> Sequence[Entry]:
        with self._session() as ftp:
            ftp.cwd(self._path(folder))
            try:
                entries = [_machine_entry(line) for line in self._lines("MLSD")]
            except ftplib.error_perm:  # vsftpd and busybox have only the list that is for people
                entries = [_human_entry(line) for line in self._lines("LIST")]
        return [entry for entry in entries if entry]

    def size(self, name: str) -> int | None:
        with self._session() as ftp, suppress(*_REFUSALS, ValueError):
            return ftp.size(self._path(name))
        return None

    @contextmanager
    def open(self, name: str, start: int, end: int | None) -> Iterator[Stream]:
        size = self.size(name)
        stamp = None
        with self._session() as ftp:
            with suppress(*_REFUSALS):
                stamp = ftp.sendcmd(f"MDTM {self._path(name)}")[4:]
            try:
                data = self._line.watch(ftp.transfercmd(f"RETR {self._path(name)}", start or None))
            except _REFUSALS:
                if not start:
                    raise
                start = 0  # it cannot resume, or the file has shrunk
                data = self._line.watch(ftp.transfercmd(f"RETR {self._path(name)}"))
            try:
                yield Stream(start, size, stamp, self._chunks(data))
            finally:
                self._abandon(data)

    def close(self) -> None:
        self._ftp.close()

    def _log_in(self) -> ftplib.FTP:
        source = self._source
        ftp = ftplib.FTP(timeout=SILENCE_S, encoding="latin-1")  # which keeps any name's bytes
        # We make the socket ourselves, so that it can be cut while it waits.
        ftp.sock = self._line.dial(source.host, source.port)
        ftp.af = ftp.sock.family
        ftp.file = ftp.sock.makefile("r", encoding=ftp.encoding)
        try:
            ftp.getresp()
            ftp.login(_to_wire(source.user or ""), _to_wire(source.password or ""))
            ftp.voidcmd("TYPE I")
        except BaseException as error:
            ftp.close()
            if isinstance(error, ftplib.error_perm):
                raise FetchError(f"the login is missing or wrong. {REMEDY[:-1]}") from None
            raise
        return ftp

    @contextmanager
    def _session(self) -> Iterator[ftplib.FTP]:
        if self._ftp.sock is None:
            self._ftp = self._log_in()
        try:
            yield self._ftp
        except _REFUSALS as error:
            raise FileError(f"the sensor answers {error}") from None

    def _path(self, name: str) -> str:
        if "\r" in name or "\n" in name:
            raise FileError("FTP cannot ask for a name with a line break")
        return self._root + _to_wire(name)

    def _lines(self, command: str) -> Sequence[str]:
        listed = bytearray()
        with self._line.watch(self._ftp.transfercmd(command)) as data:
            for chunk in self._chunks(data):
                listed += chunk
                self._line.on_listed(len(chunk))
        text = listed.decode(errors="surrogateescape")
        return [line for line in re.split(r"\r?\n", text) if line]

    def _chunks(self, data: socket.socket) -> Iterator[bytes]:
        while chunk := data.recv(CHUNK_BYTES):
            yield chunk
        data.close()
        self._ftp.voidresp()

    def _abandon(self, data: socket.socket) -> None:
        """Leave a transfer that has not ended. Servers differ in how many replies that brings."""
        if data.fileno() < 0 or self._ftp.sock is None:
            return
        data.close()
        try:
            self._ftp.sock.settimeout(_ABORT_S)
            self._ftp.getmultiline()
            self._ftp.putcmd("NOOP")
            while not self._ftp.getmultiline().startswith("200"):
                pass
            self._ftp.sock.settimeout(SILENCE_S)
        except (OSError, EOFError):
            self._ftp.close()


def _to_wire(text: str) -> str:
    return text.encode(errors="surrogateescape").decode("latin-1")


def _machine_entry(line: str) -> Entry | None:
    """From MLSD (RFC 3659)."""
    text, _, name = line.partition(" ")
    facts = dict(fact.lower().partition("=")[::2] for fact in text.split(";"))
    kind = facts.get("type", "file")
    if kind not in ("file", "dir") and "link" not in kind:
        return None
    size = facts.get("size", "") if kind == "file" else ""
    modified_s = _seconds(facts.get("modify", "")[:14]) if kind == "file" else None
    return Entry(name, kind == "dir", int(size) if size.isdecimal() else None, modified_s)


def _human_entry(line: str) -> Entry | None:
    """From LIST, in the manner of `ls -l` or of DOS."""
    if unix := _UNIX_LINE.fullmatch(line):
        kind, size, date, name = unix.groups()
        if kind == "l":  # the size and the date are the link's own
            return Entry(name.partition(" -> ")[0])
        date = f"{date} {_NO_YEAR}" if ":" in date else date
        return Entry(name, kind == "d", int(size), _seconds(date))
    if dos := _DOS_LINE.fullmatch(line):
        date, size, name = dos.groups()
        return Entry(name, size == "<DIR>", int(size) if size.isdecimal() else None, _seconds(date))
    if re.match(r"total \d|[bcps][-r][-w]", line):  # a sum, a device or a pipe
        return None
    raise FileError(f"its list of files has a line that we cannot read: {line[:80]!r}")


def _seconds(date: str) -> float | None:
    for form in _DATE_FORMS:
        with suppress(ValueError):
            return datetime.strptime(date, form).replace(tzinfo=UTC).timestamp()
    return None
