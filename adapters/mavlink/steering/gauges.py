"""What the vehicle says of its battery and its lean, which decide how long it may wait."""

from collections.abc import Callable

from dronetank.adapters.mavlink.links.wire import Channel, Message, mavlink
from dronetank.adapters.mavlink.listener import ask_for_streams
from dronetank.mission.flight import Attitude, Battery, Fix
from dronetank.mission.settings import Drone

_RATES_HZ = {"GLOBAL_POSITION_INT": 10, "MISSION_CURRENT": 2, "SYS_STATUS": 1, "BATTERY_STATUS": 1, "ATTITUDE": 2}
_OVERDUE_S = 5.0
_FRESH_S = 2.0
_ALARMS = {
    mavlink.MAV_BATTERY_CHARGE_STATE_LOW,
    mavlink.MAV_BATTERY_CHARGE_STATE_CRITICAL,
    mavlink.MAV_BATTERY_CHARGE_STATE_EMERGENCY,
}


class Gauges:
    """With a channel to ask on, it asks for the messages that do not come by themselves."""

    def __init__(self, drone: Drone, ask_on: Channel | None, on_note: Callable[[str], None]) -> None:
        self._drone, self._channel, self._on_note = drone, ask_on, on_note
        self._heard_s: dict[str, float] = {}
        self._now_s = 0.0
        self._asked_s: float | None = None
        self._attitude: Message = None
        self.alarm = False
        self.resting: Battery | None = None
        self._armed = True

    def hear(self, message: Message) -> None:
        kind = message.get_type()
        if kind == "GLOBAL_POSITION_INT":
            before_s, self._now_s = self._now_s, message.time_boot_ms / 1000
            self._ask(positions_slow=self._now_s - before_s > 0.6)
        elif kind == "HEARTBEAT":
            self._armed = bool(message.base_mode & mavlink.MAV_MODE_FLAG_SAFETY_ARMED)
        elif kind == "SYS_STATUS" and not self._armed and 0 < message.voltage_battery < 65535:
            self.resting = Battery(self._now_s, message.voltage_battery / 1000)
        elif kind == "ATTITUDE":
            self._attitude = message
        elif kind == "BATTERY_STATUS" and getattr(message, "charge_state", 0) in _ALARMS and not self.alarm:
            self.alarm = True
            self._on_note("The vehicle says that its battery is low, so it waits no longer.")
        self._heard_s[kind] = self._now_s

    def attitude(self, fix: Fix) -> Attitude | None:
        attitude = self._attitude
        if attitude is None or abs(fix.t_s - attitude.time_boot_ms / 1000) > _FRESH_S:
            return None
        return Attitude(fix.t_s, attitude.roll, attitude.pitch, attitude.yaw)

    def _ask(self, positions_slow: bool) -> None:
        if self._asked_s is None:
            self._asked_s = self._now_s - _OVERDUE_S + _FRESH_S  # first hear what comes unasked
        if self._channel is None or abs(self._now_s - self._asked_s) < _OVERDUE_S:
            return
        self._asked_s = self._now_s
        missing = [kind for kind in _RATES_HZ if abs(self._now_s - self._heard_s.get(kind, -1e9)) > _OVERDUE_S]
        missing += ["GLOBAL_POSITION_INT"] * positions_slow
        ask_for_streams(self._channel, {kind: _RATES_HZ[kind] for kind in missing})
