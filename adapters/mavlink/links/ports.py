"""Link strings as MAVProxy spells them, and the sockets and serial ports that they name.

pymavlink's own opener is avoided: it guesses, and runs a file whose path holds `/bin/`.
"""

import os
import re
import select
import socket
from dataclasses import dataclass
from typing import Any, Protocol

from dronetank.mission.errors import DroneTankError, InputError

DEFAULT_BAUD = 57600
FORMS = "Write it like tcp:127.0.0.1:5760, udp:0.0.0.0:14550, udpout:HOST:PORT, /dev/ttyUSB0,57600 or COM3."

_NETWORK = re.compile(r"(?:(tcp|tcpin|udp|udpin|udpout|udpbcast):)?(\[[0-9a-f:]+\]|[\w.-]*):(\d{1,9})", re.I | re.A)
# A device's own name may end in a colon and a few digits.
_SERIAL = re.compile(r"(?:serial:)?(/.+?|(?:\\\\\.\\)?com\d+)(?:(?:,|:(?=\d{4}))(\d{1,9}))?", re.I | re.A)
_MOST_PEERS = 16


class LinkLostError(DroneTankError):
    """The other end is gone or silent."""


@dataclass(frozen=True)
class Address:
    """A parsed link string."""

    kind: str  # tcp, tcpin, udpin, udpout, udpbcast or serial
    place: str  # host or device
    number: int  # port or baud rate


def parse_link(text: str) -> Address:
    """A bare HOST:PORT listens for UDP, as in MAVProxy.

    >>> parse_link("127.0.0.1:14550")
    Address(kind='udpin', place='127.0.0.1', number=14550)
    """
    if serial := _SERIAL.fullmatch(text.strip()):
        baud = int(serial[2] or DEFAULT_BAUD)
        if not 1200 <= baud <= 12_000_000:
            raise InputError(f"{text}: {baud} is not a baud rate. Radios mostly use 57600, cables 115200.")
        return Address("serial", serial[1], baud)
    network = _NETWORK.fullmatch(text.strip())
    if not network or network[2].lower() in ("tcp", "tcpin", "udp", "udpin", "udpout", "udpbcast", "mcast"):
        raise InputError(f"{text}: not a link. {FORMS}")
    kind = (network[1] or "udp").lower()
    kind = "udpin" if kind == "udp" else kind
    if not 0 < int(network[3]) < 65536:
        raise InputError(f"{text}: a port is a number from 1 to 65535.")
    if not network[2] and not kind.endswith("in"):
        raise InputError(f"{text}: the host is missing. {FORMS}")
    return Address(kind, network[2].strip("[]") or "0.0.0.0", int(network[3]))


class Port(Protocol):
    """Bytes in and out. Both ways raise OSError once the other end is gone."""

    def read(self, timeout_s: float) -> bytes:
        """Whatever has arrived; empty if nothing did in time."""

    def write(self, data: bytes) -> None: ...

    def close(self) -> None: ...


class TcpPort:
    """A connected stream socket."""

    def __init__(self, stream: socket.socket) -> None:
        stream.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        stream.settimeout(30)
        self._socket = stream

    def read(self, timeout_s: float) -> bytes:
        if not select.select([self._socket], [], [], timeout_s)[0]:
            return b""
        if data := self._socket.recv(16384):
            return data
        raise ConnectionError("closed by the other end")

    def write(self, data: bytes) -> None:
        self._socket.sendall(data)

    def close(self) -> None:
        self._socket.close()


class UdpPort:
    """Sends to a given address, or to everybody it has heard from."""

    def __init__(self, address: Address) -> None:
        family, where = _resolve(address)
        self._socket = socket.socket(family, socket.SOCK_DGRAM)
        self._listens = address.kind == "udpin"
        self._peers: list[Any] = [] if self._listens else [where]
        self._latest: Any = None
        self._only: Any = None
        try:
            if self._listens:
                self._socket.bind(where)  # not shared: a second listener would take half of the packets
            elif address.kind == "udpbcast":
                self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_BROADCAST, 1)
        except OSError:
            self._socket.close()
            raise

    def read(self, timeout_s: float) -> bytes:
        if not select.select([self._socket], [], [], timeout_s)[0]:
            return b""
        try:
            data, peer = self._socket.recvfrom(65535)
        except ConnectionError:  # an earlier packet bounced; the other end may yet come up
            return b""
        if self._only not in (None, peer):
            return b""
        self._latest = peer
        if self._listens and peer not in self._peers:
            self._peers = [*self._peers[1 - _MOST_PEERS :], peer]
        return data

    def keep_to_latest(self) -> None:
        """From now on deal only with the address that was heard last."""
        self._only, self._peers = self._latest, [self._latest]

    def write(self, data: bytes) -> None:
        for peer in self._peers:
            self._socket.sendto(data, peer)

    def close(self) -> None:
        self._socket.close()


class SerialPort:
    """A radio or a USB cable."""

    def __init__(self, address: Address) -> None:
        import serial

        exclusive = True if os.name == "posix" else None  # Windows never shares a port
        self._line = serial.Serial(address.place, address.number, write_timeout=10, exclusive=exclusive)
        self._line.timeout = 0.02  # set once: each change reconfigures the device

    def read(self, timeout_s: float) -> bytes:
        return bytes(self._line.read(self._line.in_waiting or (1 if timeout_s > 0 else 0)))

    def write(self, data: bytes) -> None:
        self._line.write(data)

    def close(self) -> None:
        self._line.close()


def open_port(text: str, timeout_s: float = 10.0) -> Port:
    """Open what a link string names, without waiting to hear from a vehicle."""
    address = parse_link(text)
    try:
        if address.kind == "serial":
            return SerialPort(address)
        if address.kind == "tcp":
            return TcpPort(socket.create_connection((address.place, address.number), timeout_s))
        if address.kind == "tcpin":
            family, where = _resolve(address)
            with socket.create_server(where, family=family) as server:
                server.settimeout(timeout_s)
                return TcpPort(server.accept()[0])
        return UdpPort(address)
    except (OSError, ValueError) as error:
        raise LinkLostError(
            f"{text}: cannot open the link ({getattr(error, 'strerror', None) or error}). "
            "Check the address or cable, and that no other program holds it."
        ) from error


def _resolve(address: Address) -> tuple[socket.AddressFamily, Any]:
    family = socket.AF_INET6 if ":" in address.place else socket.AF_INET
    return family, socket.getaddrinfo(address.place, address.number, family)[0][4]
