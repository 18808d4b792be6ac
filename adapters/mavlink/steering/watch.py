"""All that is heard of one vehicle, from the ground into its flight."""

from dronetank.adapters.logs.telemetry import Telemetry
from dronetank.adapters.mavlink.links.wire import Channel, Message
from dronetank.adapters.mavlink.steering.gauges import REBOOT_S, Gauges
from dronetank.adapters.mavlink.steering.mission_watch import MissionWatch


class Watch:
    """With `may_ask` it asks for streams, and with `may_read` for the mission and parameters."""

    def __init__(self, channel: Channel, *, may_ask: bool, may_read: bool) -> None:
        self.telemetry = Telemetry()
        self.gauges = Gauges(
            self.telemetry,
            channel if may_ask else None,
            channel if may_read else None,
        )
        self.mission = MissionWatch(channel if may_read else None)
        self.may_ask = may_ask
        self.may_read = may_read
        self._armed = False

    def hear(self, message: Message) -> None:
        """Call it after `telemetry` has had the message."""
        armed = self.telemetry.state.armed
        if armed and not self._armed:
            self.mission.forget()  # what counts is the mission that it takes off with
        self._armed = armed
        before_s = self.gauges.now_s
        self.gauges.hear(message)
        if self.gauges.now_s < before_s - REBOOT_S:
            self.mission.forget()
        self.mission.hear(message)
