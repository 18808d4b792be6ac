"""How old our knowledge is by the time a command arrives, in the vehicle's seconds."""

import math
import time

from dronetank.adapters.mavlink.links.wire import Channel, Message, mavlink

_PROBE_S = 0.5
_STALLED_PROBE_S = 2.0  # so that few pile up between a late command and its correction
_STALL_S = 1.5  # by the wall; what follows such a silence may have waited in a buffer
_GOOD_FOR_S = 4.0  # since the last probe that came back was sent; commands may now be piling up somewhere
_UNMEASURED_S = 0.5  # for a link that does not pass TIMESYNC
_PROBES_BEFORE_GUESSING = 20


class Lag:
    """Sends the last time heard in a TIMESYNC. The vehicle echoes it, behind all that it has sent since."""

    def __init__(self, channel: Channel) -> None:
        self._channel = channel
        self._lag_s = math.inf
        self._now_s = 0.0
        self._probed_s = -1e9
        self._echoed_s: float | None = None
        self._probes: dict[int, float] = {}  # what was sent, and when
        self._probed = 0
        self._heard_at = time.monotonic()

    @property
    def seconds(self) -> float:
        """Infinite while it is not known."""
        if self._echoed_s is None:
            return _UNMEASURED_S if self._probed >= _PROBES_BEFORE_GUESSING else math.inf
        return self._lag_s if self._now_s - self._echoed_s <= _GOOD_FOR_S else math.inf

    @property
    def passed_s(self) -> float | None:
        """When the newest probe that came back was sent. None on a link that has passed none."""
        return self._echoed_s

    @property
    def stalled(self) -> bool:
        """Probes used to come back, and no longer do."""
        return self._echoed_s is not None and self._now_s - self._echoed_s > _GOOD_FOR_S

    def hear(self, message: Message, now_s: float) -> None:
        if time.monotonic() - self._heard_at > _STALL_S:
            self._lag_s, self._probes = math.inf, {}
        self._heard_at, self._now_s = time.monotonic(), now_s
        if message.get_type() == "TIMESYNC" and message.tc1 and message.ts1 in self._probes:
            sent_s = self._probes.pop(message.ts1)
            self._lag_s, self._echoed_s = now_s - sent_s, max(sent_s, self._echoed_s or 0.0)
        if not 0 <= now_s - self._probed_s < (_STALLED_PROBE_S if self.stalled else _PROBE_S):
            self._probed_s = now_s
            self._probed += 1
            self._probes[stamp_ns := round(now_s * 1e9) + 1] = now_s
            self._channel.send(mavlink.MAVLink_timesync_message(0, stamp_ns))
