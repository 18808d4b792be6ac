"""How old our knowledge is by the time a command arrives, in the vehicle's seconds."""

import math
import time

from dronetank.adapters.mavlink.links.wire import Channel, Message, mavlink

_PROBE_S = 0.5
_STALL_S = 1.5  # by the wall; what follows such a silence may have waited in a buffer
_UNMEASURED_S = 0.5  # for a link that does not pass TIMESYNC
_PROBES_BEFORE_GUESSING = 20


class Lag:
    """Sends the last time heard in a TIMESYNC. The vehicle echoes it, behind all that it has sent since."""

    def __init__(self, channel: Channel) -> None:
        self._channel = channel
        self._lag_s = math.inf
        self._now_s = self._stalled_s = 0.0
        self._probed_s = -1e9
        self._probes: dict[int, float] = {}  # what was sent, and when
        self._ever_echoed = False
        self._heard_at = time.monotonic()

    @property
    def seconds(self) -> float:
        """Infinite while it is not known."""
        never_echoes = not self._ever_echoed and len(self._probes) >= _PROBES_BEFORE_GUESSING
        return _UNMEASURED_S if never_echoes else self._lag_s

    def hear(self, message: Message, now_s: float) -> None:
        if time.monotonic() - self._heard_at > _STALL_S:
            self._lag_s, self._stalled_s = math.inf, self._now_s
        self._heard_at, self._now_s = time.monotonic(), now_s
        if message.get_type() == "TIMESYNC" and message.tc1 and message.ts1 in self._probes:
            sent_s, self._ever_echoed = self._probes.pop(message.ts1), True
            if sent_s > self._stalled_s:
                self._lag_s = now_s - sent_s
        if not 0 <= now_s - self._probed_s < _PROBE_S:
            self._probed_s = now_s
            self._probes[stamp_ns := round(now_s * 1e9) + 1] = now_s
            self._channel.send(mavlink.MAVLink_timesync_message(0, stamp_ns))
