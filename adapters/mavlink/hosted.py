"""Works over a link that another program owns, such as MAVProxy or DroneKit."""

import queue
import time
from collections.abc import Callable
from dataclasses import replace

from dronetank.adapters.mavlink.backups import save_backup
from dronetank.adapters.mavlink.links.link import is_autopilot
from dronetank.adapters.mavlink.links.ports import LinkLostError
from dronetank.adapters.mavlink.links.wire import Ids, Message, as_mavlink1, is_mavlink2, mavlink, sender
from dronetank.adapters.mavlink.preflight import Cargo, review
from dronetank.adapters.mavlink.protocol import PATIENCE_S
from dronetank.adapters.mavlink.transfer import Backup, Upload, upload_mission
from dronetank.mission.plan import Plan

_CAUGHT_UP_S = 1.0  # a round trip that a slow radio alone explains
_LONGEST_CATCH_UP_S = 60.0  # a host that is still behind then will not catch up
_TRIPS = 4  # of patience, since a host that stays behind may fall further


class HostedChannel:
    """A `Channel` for a worker thread. The host puts what it receives in `inbox`, and sends for it.

    Making one waits for the heartbeat of `system`'s autopilot; 0 is any system.
    """

    def __init__(
        self, inbox: "queue.SimpleQueue[Message]", send: Callable[[Message], None], source: Ids, system: int
    ) -> None:
        self.source = source
        self._inbox, self._send = inbox, send
        self._early: list[Message] = []  # a recorder wants these too
        deadline = time.monotonic() + PATIENCE_S
        while (message := self._take(deadline - time.monotonic())) is not None and time.monotonic() < deadline:
            self._early.append(message)
            if is_autopilot(message) and system in (0, message.get_srcSystem()):
                self.heartbeat, self.target = message, sender(message)
                self.mavlink2 = is_mavlink2(message)
                return
        raise LinkLostError(f"No autopilot's heartbeat for {PATIENCE_S:g} s. Connect the vehicle first.")

    def send(self, message: Message) -> None:
        self._send(message if self.mavlink2 else as_mavlink1(message))

    def receive(self, timeout_s: float) -> Message | None:
        deadline = time.monotonic() + timeout_s
        while True:
            message = self._early.pop(0) if self._early else self._take(deadline - time.monotonic())
            if message is None or sender(message) == self.target:
                return message

    def catch_up(self) -> float:
        """Wait until the host has read what queued up, and return how long to wait for an answer.

        Loading our code can keep a host from reading for seconds. An answer then comes behind all
        the telemetry of that time, and would be given up on. The vehicle echoes a TIMESYNC.
        """
        deadline = time.monotonic() + _LONGEST_CATCH_UP_S
        asked: list[int] = []  # when, in nanoseconds
        trip_s = _LONGEST_CATCH_UP_S
        while trip_s > _CAUGHT_UP_S and time.monotonic() < deadline:
            if not asked or time.monotonic() - asked[-1] / 1e9 > _CAUGHT_UP_S:
                asked.append(time.monotonic_ns())
                self.send(mavlink.MAVLink_timesync_message(0, asked[-1]))
            message = self.receive(PATIENCE_S)
            if message is None:
                raise LinkLostError(f"The link was lost: nothing came for {PATIENCE_S:g} s.")
            if is_autopilot(message):
                self.heartbeat = message  # the first may be from before it was armed
            elif message.get_type() == "TIMESYNC" and message.tc1 and message.ts1 in asked:
                trip_s = time.monotonic() - message.ts1 / 1e9
        return max(PATIENCE_S, _TRIPS * trip_s)

    def _take(self, timeout_s: float) -> Message | None:
        try:
            return self._inbox.get(timeout=max(0.0, timeout_s))
        except queue.Empty:
            return None


def upload_sortie(
    channel: HostedChannel,
    plan: Plan,
    sortie: int,
    on_note: Callable[[str], None],
    *,
    fence: bool = True,
    replace_fence: bool = False,
    allow_armed: bool = False,
    on_progress: Callable[[float], None] | None = None,
) -> Upload:
    """What `dronetank upload` does: check, back up, write and read back. The result repeats all notes."""
    notes = []

    def tell(*texts: str) -> None:
        for text in texts:
            notes.append(text)
            on_note(text)

    def save(backup: Backup) -> None:
        tell(*(f"Saved what the vehicle held as {path}" for path in save_backup(backup)))

    patience_s = channel.catch_up()
    cargo, findings = review(
        channel,
        channel.heartbeat,
        Cargo.of_sortie(plan, sortie, fence),
        allow_armed=allow_armed,
        no_fence=not fence,
        replace_fence=replace_fence,
        patience_s=patience_s,
    )
    tell(*(finding.text if finding.level == "note" else f"Warning: {finding}" for finding in findings))
    upload = upload_mission(
        channel,
        cargo.items,
        cargo.zones,
        keep_in=cargo.keep_in,
        replace_fence=replace_fence,
        allow_armed=allow_armed,
        on_backup=save,
        on_progress=on_progress,
        patience_s=patience_s,
    )
    tell(*upload.notes)
    return replace(upload, notes=tuple(notes))
