"""The simulated companion computer: what `collect` hears of a simulator, in step with the sensors.

Fetching takes real time, which a speed-up would multiply. So the next position is held back
until the fetches have caught up. The built-in vehicle waits for that; ArduCopter flies on, and its
packets queue.
"""

import queue
import time
from collections.abc import Callable
from contextlib import suppress

from dronetank.adapters.fetching.transfers import Transfers
from dronetank.adapters.mavlink.links.link import Link
from dronetank.adapters.mavlink.links.ports import LinkLostError
from dronetank.adapters.mavlink.links.wire import Message, mavlink
from dronetank.sitl.built_in.vehicle import MARK, RUN_UNTIL
from dronetank.sitl.sensors.field import Field

_CATCH_UP_S = 5.0  # by the wall
_AHEAD_S = 0.15


class Onboard:
    """A `Channel` for the thread of `collect`. The simulator's link is read by another, which feeds it."""

    source, target, mavlink2 = Link.source, (1, 1), True

    def __init__(self, field: Field, sortie: int) -> None:
        self.transfers: Transfers | None = None
        self._field, self._sortie = field, sortie
        self._inbox: queue.SimpleQueue[Message] = queue.SimpleQueue()
        self._link: Link | None = None
        self._built_in = False
        self._now_s = self._granted_s = 0.0

    def join(self, link: Link) -> Callable[[Message], None]:
        """The `companion` of a simulated flight."""
        self._link, self.target = link, link.target
        return self._inbox.put

    def leave(self) -> None:
        """Let the vehicle run freely again."""
        self._grant(1e30)

    def send(self, message: Message) -> None:
        if self._link:
            with suppress(LinkLostError):  # the thread that reads it reports that
                self._link.send(message)

    def receive(self, timeout_s: float) -> Message | None:
        if timeout_s and self._inbox.empty():
            self._grant(self._now_s + _AHEAD_S)
        try:
            message = self._inbox.get(timeout=timeout_s)
        except queue.Empty:
            return None
        if message.get_type() == "GLOBAL_POSITION_INT":
            self._now_s = message.time_boot_ms / 1000
            self._catch_up()
            self._field.fly_to(message, self._sortie)
            self._catch_up()
            if not self._granted_s:  # from here on it waits for us
                self._grant(self._now_s + _AHEAD_S)
        elif message.get_type() == "STATUSTEXT" and message.text == MARK:
            self._built_in = True
        return message

    def _grant(self, until_s: float) -> None:
        if self._built_in and until_s > self._granted_s:
            self._granted_s = until_s
            self.send(mavlink.MAVLink_named_value_float_message(0, RUN_UNTIL.encode(), until_s))

    def _catch_up(self) -> None:
        deadline = time.monotonic() + _CATCH_UP_S
        while not self._in_step() and time.monotonic() < deadline:
            time.sleep(0.0005)

    def _in_step(self) -> bool:
        """Each fetch that runs has saved all that it was sent, and waits for more."""
        callers = self._field.server.callers()
        for sensor, transfer in self.transfers.running.items() if self.transfers else ():
            if transfer.job.status() is not None:
                continue
            caller = callers.get(sensor)
            if transfer.stopped_for or not (caller and caller.is_waiting):
                return False
            if transfer.call.progress.received_bytes < caller.sent_bytes:
                return False
        return True
