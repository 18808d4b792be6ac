"""The sensors' HTTP side, on loopback. Each has its own address, and one file that can grow."""

import random
import re
import select
import socket
import threading
from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import lru_cache
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import Any, Self

_BLOCK_BYTES = 65_521  # a prime, so that a file resumed at the wrong place differs
_SEND_S = 5.0  # by the wall, for a client that does not read


def content(sensor: str, start: int, end: int) -> bytes:
    """The made-up bytes of a sensor's file."""
    skipped = start % _BLOCK_BYTES
    blocks = (skipped + end - start) // _BLOCK_BYTES + 1
    return (_block(sensor) * blocks)[skipped : skipped + end - start]


@lru_cache(maxsize=16)
def _block(sensor: str) -> bytes:
    return b"data" + random.Random(sensor).randbytes(_BLOCK_BYTES - 4)


class Caller:
    """One connection to a sensor. Not even a header goes out before the radio allows."""

    def __init__(self, sensor: str, stream: socket.socket) -> None:
        self.sensor = sensor
        self.sent_bytes = 0  # of the file, in all of its requests
        self.is_waiting = False  # it has asked for more than the radio has carried
        self._stream = stream
        self._credit_bytes = 0.0
        self._is_over = False
        self._change = threading.Condition()

    def allow(self, allowed_bytes: float) -> None:
        """What the radio carries in this step. Only the fraction of a byte is saved up."""
        with self._change:
            self._credit_bytes = self._credit_bytes % 1 + allowed_bytes
            self.is_waiting = self.is_waiting and self._credit_bytes < 1
            self._change.notify()

    def hang_up(self) -> None:
        with self._change, suppress(OSError):
            self._is_over = True
            self._change.notify()
            self._stream.shutdown(socket.SHUT_RDWR)

    def is_open(self) -> bool:
        """False once it is broken off, or the client has gone."""
        with self._change:
            # A client that awaits an answer says nothing more, unless it leaves.
            if self.is_waiting and not self._is_over and select.select([self._stream], [], [], 0)[0]:
                self.hang_up()
            return not self._is_over

    def send(self, header: bytes, start: int, end: int) -> None:
        """Returns when this part of the file is sent, or the connection is over."""
        self._stream.settimeout(_SEND_S)
        while header or start < end:
            with self._change:
                while self._credit_bytes < 1 and not self._is_over:
                    self.is_waiting = True
                    self._change.wait()
                if self._is_over:
                    return
                count = min(end - start, int(self._credit_bytes))
                self._credit_bytes -= count
            self.sent_bytes += count
            self._stream.sendall(header + content(self.sensor, start, start + count))
            header = b""
            start += count
        self._stream.settimeout(None)


class SensorServer:
    """Takes requests in threads, and leaves the pace to whoever keeps the time. Use `with`."""

    def __init__(self, sizes: Mapping[str, int]) -> None:
        self.sizes = dict(sizes)  # raise one, and that file grows
        self._ids = list(sizes)
        self._callers: dict[socket.socket, Caller] = {}
        self._lock = threading.Lock()
        self._closed = False
        self._server = ThreadingHTTPServer(("127.0.0.1", 0), _handler(self._answer, self._leave))
        port = self._server.server_address[1]
        self.addresses = {sensor: f"127.0.0.1:{port}/{number}" for number, sensor in enumerate(self._ids)}

    def __enter__(self) -> Self:
        threading.Thread(target=self._server.serve_forever, args=(0.05,), name="sensors", daemon=True).start()
        return self

    def __exit__(self, *_: object) -> None:
        self._server.shutdown()
        with self._lock:
            self._closed = True
            for caller in self._callers.values():
                caller.hang_up()
        self._server.server_close()

    def callers(self) -> dict[str, Caller]:
        """The latest of each sensor."""
        with self._lock:
            return {caller.sensor: caller for caller in self._callers.values() if caller.is_open()}

    def _answer(self, handler: BaseHTTPRequestHandler) -> None:
        path = re.fullmatch(r"/(\d{1,9})/\w+", handler.path)
        if not path or int(path[1]) >= len(self._ids):
            handler.send_error(HTTPStatus.NOT_FOUND)
            return
        sensor = self._ids[int(path[1])]
        with self._lock:
            if self._closed:
                handler.close_connection = True
                return
            caller = self._callers.setdefault(handler.connection, Caller(sensor, handler.connection))
        caller.send(*_response(handler.headers.get("Range", ""), self.sizes[sensor]))

    def _leave(self, stream: socket.socket) -> None:
        with self._lock:
            self._callers.pop(stream, None)


def _response(asked: str, size: int) -> tuple[bytes, int, int]:
    """The header, and the part of the file that follows it."""
    part = re.fullmatch(r"bytes=(\d{1,18})-(\d{0,18})", asked)
    start = min(size, int(part[1])) if part else 0
    end = min(size, int(part[2]) + 1) if part and part[2] else size
    lines = ["HTTP/1.1 200 OK"]
    if part and start >= end:
        end = start
        lines = ["HTTP/1.1 416 Range Not Satisfiable", f"Content-Range: bytes */{size}"]
    elif part:
        lines = ["HTTP/1.1 206 Partial Content", f"Content-Range: bytes {start}-{end - 1}/{size}"]
    lines += ["Accept-Ranges: bytes", f"Content-Length: {end - start}", "", ""]
    return "\r\n".join(lines).encode(), start, end


def _handler(
    answer: Callable[[BaseHTTPRequestHandler], None],
    leave: Callable[[socket.socket], None],
) -> type[BaseHTTPRequestHandler]:
    class Handler(BaseHTTPRequestHandler):
        disable_nagle_algorithm = True
        protocol_version = "HTTP/1.1"  # one connection is one contact

        def do_GET(self) -> None:
            answer(self)

        def handle(self) -> None:
            with suppress(OSError):  # a fetch that was stopped halfway through asking
                super().handle()
            leave(self.connection)

        def log_message(self, *_: Any) -> None:
            """Nothing goes to the terminal."""

    return Handler
