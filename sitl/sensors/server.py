"""The sensors' HTTP side, on loopback. Each has an address of its own, and a file at /log that can be resumed."""

import random
import re
import socket
import threading
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import Any, Self

_BLOCK_BYTES = 65_521  # a prime, so that a file resumed at the wrong place differs
_SEND_S = 5.0  # by the wall, for a client that does not read


def content(sensor: str, start: int, end: int) -> bytes:
    """The made-up bytes of a sensor's file."""
    block = random.Random(sensor).randbytes(_BLOCK_BYTES)
    skipped = start % _BLOCK_BYTES
    return (block * ((skipped + end - start) // _BLOCK_BYTES + 1))[skipped : skipped + end - start]


@dataclass
class Request:
    """A GET that is being answered. Not even its header goes out before the radio allows."""

    sensor: str
    stream: socket.socket
    header: bytes
    place: int  # in the file
    size: int
    credit: float = 0.0  # the fraction of a byte that a slow radio has sent
    over: threading.Event = field(default_factory=threading.Event)

    def send(self, allowed_bytes: float) -> None:
        self.credit += allowed_bytes
        end = min(self.size, self.place + int(self.credit))
        self.credit %= 1
        try:
            self.stream.sendall(self.header + content(self.sensor, self.place, end))
        except OSError:
            self.over.set()
            return
        self.header, self.place = b"", end
        if end == self.size:
            self.over.set()

    def is_open(self) -> bool:
        """False once it is answered or broken off, or the client has gone."""
        if not self.over.is_set():
            self.stream.setblocking(False)
            try:
                if not self.stream.recv(4096):
                    self.over.set()
            except BlockingIOError:
                pass
            except OSError:
                self.over.set()
            with suppress(OSError):
                self.stream.settimeout(_SEND_S)
        return not self.over.is_set()


class SensorServer:
    """Takes requests in threads, and leaves the answering to whoever keeps the time. Use it in a `with`."""

    def __init__(self, sizes: Mapping[str, int]) -> None:
        self.sizes = dict(sizes)
        self._ids = list(sizes)
        self._requests: list[Request] = []
        self._lock = threading.Lock()
        self._closed = False
        self._server = ThreadingHTTPServer(("127.0.0.1", 0), _handler(self._answer))
        port = self._server.server_address[1]
        self.addresses = {sensor: f"127.0.0.1:{port}/{number}" for number, sensor in enumerate(self._ids)}

    def __enter__(self) -> Self:
        threading.Thread(target=self._server.serve_forever, args=(0.05,), name="sensors", daemon=True).start()
        return self

    def __exit__(self, *_: object) -> None:
        self._server.shutdown()
        with self._lock:
            self._closed = True
            for request in self._requests:
                request.over.set()
        self._server.server_close()

    def open_requests(self) -> dict[str, Request]:
        """The latest for each sensor."""
        with self._lock:
            self._requests = [request for request in self._requests if request.is_open()]
            return {request.sensor: request for request in self._requests}

    def _answer(self, handler: BaseHTTPRequestHandler) -> None:
        path = re.fullmatch(r"/(\d{1,9})/log", handler.path)
        if not path or int(path[1]) >= len(self._ids):
            handler.send_error(HTTPStatus.NOT_FOUND)
            return
        sensor = self._ids[int(path[1])]
        resumed = re.fullmatch(r"bytes=(\d{1,18})-", handler.headers.get("Range", ""))
        size = self.sizes[sensor]
        start = min(size, int(resumed[1])) if resumed else 0
        request = Request(sensor, handler.connection, _header(start, size, bool(resumed)), start, size)
        with self._lock:
            if self._closed:
                return
            self._requests.append(request)
        request.over.wait()


def _header(start: int, size: int, resumed: bool) -> bytes:
    lines = ["HTTP/1.0 200 OK"]
    if resumed and start == size:
        lines = ["HTTP/1.0 416 Range Not Satisfiable", f"Content-Range: bytes */{size}"]
    elif resumed:
        lines = ["HTTP/1.0 206 Partial Content", f"Content-Range: bytes {start}-{size - 1}/{size}"]
    return "\r\n".join([*lines, "Accept-Ranges: bytes", f"Content-Length: {size - start}", "", ""]).encode()


def _handler(answer: Callable[[BaseHTTPRequestHandler], None]) -> type[BaseHTTPRequestHandler]:
    class Handler(BaseHTTPRequestHandler):
        disable_nagle_algorithm = True

        def do_GET(self) -> None:
            answer(self)

        def handle(self) -> None:
            with suppress(OSError):  # a command that was stopped halfway through asking
                super().handle()

        def log_message(self, *_: Any) -> None:
            """Nothing goes to the terminal."""

    return Handler
