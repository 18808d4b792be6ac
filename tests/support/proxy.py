"""The radio between a simulated vehicle and its ground stations, as good or as bad as asked."""

import os
import random
import select
import socket
import threading
import time
from contextlib import suppress
from dataclasses import dataclass

from dronetank.adapters.mavlink.links.wire import Codec, sender


@dataclass(frozen=True)
class Faults:
    """The chance of each fault, for every packet and in each direction."""

    drop: float = 0.0
    repeat: float = 0.0
    reorder: float = 0.0
    delay_s: float = 0.03  # the most by which a reordered or repeated packet is late


BAD_RADIO = Faults(drop=0.2, repeat=0.05, reorder=0.05)


class Proxy:
    """Serves one vehicle's connection to any number of ground stations on loopback. Use it in a `with`.

    `link` is a TCP link string; `udp_server`, `udp_to` and `serial` add other ways in. While it runs, set
    `faults`, `cut`, `mavlink1`, or `edit`: a function (message, to_vehicle) -> message, or None to drop it.
    """

    def __init__(self, vehicle, seed=0):
        self.faults = Faults()
        self.cut = False
        self.mavlink1 = False
        self.edit = None
        self.sent = []  # every message that reached the vehicle
        self._vehicle = vehicle
        vehicle.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._random = random.Random(seed)
        self._server = socket.create_server(("127.0.0.1", 0))
        self.link = f"tcp:127.0.0.1:{self._server.getsockname()[1]}"
        self._codecs = {vehicle: Codec()}
        self._udp_peers = {}
        self._to_close = [self._server]
        self._late = []
        self._stopping = False
        self._thread = threading.Thread(target=self._run, daemon=True)

    def __enter__(self):
        self._thread.start()
        return self

    def __exit__(self, *_):
        self.hang_up()

    def hang_up(self):
        """Close every ground station's connection, for good."""
        self._stopping = True
        if threading.current_thread() is not self._thread:
            self._thread.join()

    def udp_server(self):
        """The link string with which a ground station calls us over UDP."""
        return f"udpout:127.0.0.1:{self.udp_to(None).getsockname()[1]}"

    def udp_to(self, port):
        """Send to a ground station that listens for UDP on this port."""
        end = socket.socket(type=socket.SOCK_DGRAM)
        end.bind(("127.0.0.1", 0))
        self._udp_peers[end] = {("127.0.0.1", port)} if port else set()
        self._codecs[end] = Codec()
        return end

    def serial(self):
        """The device name of a pseudo-terminal."""
        import tty

        ours, theirs = os.openpty()
        tty.setraw(theirs)
        os.set_blocking(ours, False)
        self._to_close.append(os.fdopen(theirs, "rb", 0))
        self._codecs[os.fdopen(ours, "r+b", 0)] = Codec()
        return os.ttyname(theirs)

    def inject(self, message, source):
        """Send the ground stations a message from some other (system, component)."""
        self._late.append((0.0, False, Codec(source).pack(message)))

    def _run(self):
        while not self._stopping and self._vehicle in self._codecs:
            for end in select.select([self._server, *list(self._codecs)], [], [], 0.003 if self._late else 0.05)[0]:
                if end is self._server:
                    client = end.accept()[0]
                    client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                    client.settimeout(5)
                    self._codecs[client] = Codec()
                elif end in self._codecs:
                    for message in self._codecs[end].parse(self._read(end)):
                        self._pass_on(message, to_vehicle=end is not self._vehicle)
            for entry in [entry for entry in self._late if entry[0] <= time.monotonic()]:
                self._late.remove(entry)
                self._deliver(*entry[1:])
        for end in (*self._to_close, *self._codecs):
            if end is not self._vehicle:
                end.close()

    def _read(self, end):
        with suppress(OSError):
            if end in self._udp_peers:
                data, peer = end.recvfrom(65535)
                self._udp_peers[end].add(peer)
                return data
            if data := os.read(end.fileno(), 65536):
                return data
        self._forget(end)
        return b""

    def _forget(self, end):
        if self._codecs.pop(end, None) and end is not self._vehicle:
            self._to_close.append(end)
            with suppress(OSError, AttributeError):
                end.shutdown(socket.SHUT_RDWR)

    def _pass_on(self, message, to_vehicle):
        frame, source, edit = bytes(message.get_msgbuf()), sender(message), self.edit
        if edit and (message := edit(message, to_vehicle)) is None:
            return
        if self.cut or (self.mavlink1 and (message.get_msgId() > 255 or (to_vehicle and frame[0] == 0xFD))):
            return
        if edit or self.mavlink1:
            frame = _repack(message, source, not self.mavlink1) or frame
        chance, faults = self._random.random, self.faults
        if chance() < faults.drop:
            return
        if to_vehicle:
            self.sent.append(message)
        if chance() < faults.repeat:
            self._late.append((time.monotonic() + chance() * faults.delay_s, to_vehicle, frame))
        if chance() < faults.reorder:
            self._late.append((time.monotonic() + chance() * faults.delay_s, to_vehicle, frame))
        else:
            self._deliver(to_vehicle, frame)

    def _deliver(self, to_vehicle, frame):
        for end in [end for end in list(self._codecs) if (end is self._vehicle) == to_vehicle]:
            try:
                if end in self._udp_peers:
                    for peer in self._udp_peers[end]:
                        end.sendto(frame, peer)
                elif isinstance(end, socket.socket):
                    end.sendall(frame)
                else:
                    end.write(frame)
            except OSError:
                self._forget(end)


def _repack(message, source, mavlink2):
    with suppress(KeyError):  # not in the older dialect
        return Codec(source).pack(message, mavlink2)


def free_udp_port():
    with socket.socket(type=socket.SOCK_DGRAM) as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]
