"""A link for listening through a whole flight: it keeps quiet, and opens again when it is lost."""

import time
from typing import Self

from dronetank.adapters.mavlink.links.link import Link
from dronetank.adapters.mavlink.links.ports import LinkLostError, Port, open_port, parse_link
from dronetank.adapters.mavlink.links.wire import Message

_RETRY_S = 0.5
_CONNECT_S = 2.0
_REOPEN_S = 10.0  # of silence; a TCP connection whose peer has rebooted never says that it is dead


class _QuietPort:
    """Drops what is written to it, which is the link's heartbeats, until it is told to speak."""

    def __init__(self, port: Port, speaks: bool) -> None:
        self.speaks = speaks
        self.read, self.close, self._write = port.read, port.close, port.write

    def write(self, data: bytes) -> None:
        if self.speaks:
            self._write(data)


class PatientLink:
    """A `Channel` that gives None, and never raises, while the link is down. Opening it at first may fail."""

    source = Link.source

    def __init__(self, text: str, sysid: int | None, timeout_s: float) -> None:
        self._text = text
        self._kind = parse_link(text).kind
        self._link: Link | None = None
        link = self._open(timeout_s)
        try:
            link.find_autopilot(sysid, timeout_s)
        except BaseException:
            self._close()
            raise
        self.target, self.mavlink2 = link.target, link.mavlink2

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._close()

    def send(self, message: Message) -> None:
        if self._link:
            self._port.speaks = True
            try:
                self._link.send(message)
            except LinkLostError:
                return  # `receive` finds that out too, after what has already arrived

    def receive(self, timeout_s: float) -> Message | None:
        try:
            link = self._link or self._open(_CONNECT_S)
            link.target = self.target
            message = link.receive(timeout_s)
        except LinkLostError:
            self._close()
            time.sleep(min(timeout_s, _RETRY_S))
            return None
        if message is not None:
            self._heard_at = time.monotonic()
        elif self._kind == "tcp" and time.monotonic() - self._heard_at > _REOPEN_S:
            self._close()
        return message

    def _open(self, timeout_s: float) -> Link:
        # A UDP server sends only to those whom it hears.
        self._port = _QuietPort(open_port(self._text, timeout_s), self._kind in ("udpout", "udpbcast"))
        self._link, self._heard_at = Link(self._port, self._text), time.monotonic()
        return self._link

    def _close(self) -> None:
        if self._link:
            self._link.close()
        self._link = None
