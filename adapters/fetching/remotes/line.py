"""The sockets of one contact, which another thread can cut at once."""

import errno
import socket
import ssl
import time
from collections.abc import Callable
from contextlib import suppress
from typing import TypeVar

from dronetank.adapters.fetching.remotes.interface import FetchError

SILENCE_S = 30.0  # longer than any sensor thinks; the decisions usually give up sooner
CHUNK_BYTES = 1 << 18  # the most to take at a time

_KNOCK_S = 4.0  # TCP knocks ever more rarely, and would miss the drone's coming into range

_Socket = TypeVar("_Socket", bound=socket.socket)


class Line:
    """Call `close` however it ends."""

    def __init__(self, on_listed: Callable[[int], None] = lambda _: None) -> None:
        self.on_listed = on_listed  # gets the bytes of a folder's list, which may take a while
        self._sockets: list[socket.socket] = []
        self._is_cut = False

    def dial(self, host: str, port: int) -> socket.socket:
        places = socket.getaddrinfo(host, port, type=socket.SOCK_STREAM)
        deadline = time.monotonic() + SILENCE_S
        while True:
            family, kind, protocol, _, address = place = places.pop(0)
            connection = self.watch(socket.socket(family, kind, protocol))
            connection.settimeout(_KNOCK_S)
            try:
                connection.connect(address)
            except OSError as error:
                connection.close()
                if isinstance(error, TimeoutError) and time.monotonic() < deadline:
                    places.append(place)
                if not places:
                    reason = in_words(error)
                    raise FetchError(f"cannot reach {host}, port {port}: {reason}") from None
            else:
                connection.settimeout(SILENCE_S)
                connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                return self.watch(connection)

    def watch(self, connection: _Socket) -> _Socket:
        """Have this one cut too."""
        self._sockets = [*(other for other in self._sockets if other.fileno() >= 0), connection]
        if self._is_cut:
            raise FetchError("stopped")
        return connection

    def cut(self) -> None:
        """Whoever waits on a socket wakes up."""
        self._is_cut = True
        for connection in self._sockets:
            with suppress(OSError):  # an SSL socket's own method is not safe from another thread
                socket.socket.shutdown(connection, socket.SHUT_RDWR)

    def close(self) -> None:
        for connection in self._sockets:
            connection.close()


def in_words(error: BaseException) -> str:
    """What went wrong, for people."""
    if isinstance(error, FetchError):
        return str(error)
    if isinstance(error, ssl.SSLCertVerificationError):
        return (
            f"its certificate is not trusted ({error.verify_message}). "
            "Name the file of the sensors' certificate in SSL_CERT_FILE"
        )
    if isinstance(error, socket.gaierror):
        return "the host's name is not known"
    if isinstance(error, TimeoutError):
        return "no answer"
    if isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT):
        return "the disk is full"
    if isinstance(error, OSError) and error.filename:
        return f"{error.filename}: {error.strerror}"
    if isinstance(error, ConnectionRefusedError):
        return "nothing listens there"
    if isinstance(error, ConnectionError | EOFError):
        return "the link broke"
    return getattr(error, "strerror", None) or f"{type(error).__name__}: {error}"
