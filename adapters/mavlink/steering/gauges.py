"""What the vehicle says besides its place: its battery, its lean, its home and the date."""

import math
from datetime import UTC, datetime
from typing import Literal

from dronetank.adapters.logs.telemetry import Telemetry
from dronetank.adapters.mavlink.links.wire import Channel, Message, mavlink
from dronetank.adapters.mavlink.listener import ask_for_streams
from dronetank.adapters.mavlink.protocol import command_message, message_id
from dronetank.mission.flight import Attitude, Fix
from dronetank.mission.guard.pack import PackMemory
from dronetank.mission.site import Home

_RATES_HZ = {
    "GLOBAL_POSITION_INT": 10,
    "MISSION_CURRENT": 2,
    "SYS_STATUS": 1,
    "BATTERY_STATUS": 1,
    "ATTITUDE": 2,
    "SYSTEM_TIME": 0.5,
}
_AT_FIRST = ("SYS_STATUS", "SYSTEM_TIME", "HOME_POSITION")  # wanted before a stream could start
_FULL_V, _SIMULATED = "MOT_BAT_VOLT_MAX", "SIM_SPEEDUP"
_PARAMETER_TRIES = 4  # a vehicle is silent about one that it does not have
_BEATS_BEFORE_ASKING = 3
_OVERDUE_S = 5.0
_FRESH_S = 2.0
_SLOW_POSITIONS_S = 0.6
REBOOT_S = 5.0  # a clock that steps back by less is a packet that came late
_GPS_TIMES_S = (1.5e9, 1e10)  # since 1970; anything else comes from a clock that nothing has set
_ALARMS = {
    mavlink.MAV_BATTERY_CHARGE_STATE_LOW,
    mavlink.MAV_BATTERY_CHARGE_STATE_CRITICAL,
    mavlink.MAV_BATTERY_CHARGE_STATE_EMERGENCY,
}


class Gauges:
    """Hears each message after `telemetry`.

    It asks for streams on `ask_on`, and for answers on `read_on`.
    """

    def __init__(
        self,
        telemetry: Telemetry,
        ask_on: Channel | None,
        read_on: Channel | None,
    ) -> None:
        self._state = telemetry.state
        self._telemetry = telemetry
        self._channel = ask_on
        self._read_on = read_on
        self.now_s = 0.0
        self._start_over()

    def _start_over(self) -> None:
        self.pack = PackMemory()
        self.alarm = False  # its own battery failsafe has been reached
        self.seen_disarmed = False
        self.zero_utc: datetime | None = None  # when it booted, by its GPS
        self.home: Home | None = None  # where it stands, or took off
        self._attitude: Message = None
        self._heard_s: dict[str, float] = {}
        self._asked_s: float | None = None
        self._tries = 0
        self._beats = 0  # since the last position

    @property
    def vehicle(self) -> Literal["real", "sitl", "built-in"]:
        if self._state.rehearsal:
            return "built-in"
        return "sitl" if self._state.from_simulator or _SIMULATED in self._state.parameters else "real"

    def hear(self, message: Message) -> None:
        kind = message.get_type()
        disarmed = self._telemetry.is_copter and not self._state.armed
        if kind == "GLOBAL_POSITION_INT":
            self._on_position(message, disarmed)
        elif kind == "ATTITUDE":
            self._attitude = message
        elif kind == "SYSTEM_TIME" and _GPS_TIMES_S[0] < message.time_unix_usec / 1e6 < _GPS_TIMES_S[1]:
            zero_s = message.time_unix_usec / 1e6 - message.time_boot_ms / 1000
            self.zero_utc = datetime.fromtimestamp(round(zero_s), UTC)
        elif kind == "HOME_POSITION" and not disarmed and self.home is None:
            self.home = Home(
                message.latitude / 1e7,
                message.longitude / 1e7,
                message.altitude / 1000,
            )
        elif kind == "BATTERY_STATUS":
            low = getattr(message, "charge_state", 0) in _ALARMS
            self.alarm = low or (self.alarm and not disarmed)
        elif kind == "HEARTBEAT":
            self._on_heartbeat()
        if disarmed and kind in ("SYS_STATUS", "BATTERY_STATUS"):
            self.pack.resting = self._state.battery
            self.pack.lifting = None
            self.pack.wear = {}
            self.pack.ruled_out = ()
        self.seen_disarmed |= disarmed and kind == "HEARTBEAT"
        self.pack.full_v = self._state.parameters.get(_FULL_V, self.pack.full_v)
        self._heard_s[kind] = self.now_s

    def attitude(self, fix: Fix) -> Attitude | None:
        attitude = self._attitude
        if attitude is None or not abs(fix.t_s - attitude.time_boot_ms / 1000) <= _FRESH_S:
            return None
        angles = attitude.roll, attitude.pitch, attitude.yaw
        return Attitude(fix.t_s, *angles) if all(map(math.isfinite, angles)) else None

    def _on_heartbeat(self) -> None:
        if not self._tries:
            self._ask_once()
        self._beats += 1
        if self._beats == _BEATS_BEFORE_ASKING and self._channel:  # a port streams nothing unasked
            ask_for_streams(self._channel, _RATES_HZ)

    def _missing(self) -> dict[str, float]:
        heard = {kind for kind, heard_s in self._heard_s.items() if self.now_s - heard_s <= _OVERDUE_S}
        return {kind: rate_hz for kind, rate_hz in _RATES_HZ.items() if kind not in heard}

    def _on_position(self, message: Message, disarmed: bool) -> None:
        step_s = message.time_boot_ms / 1000 - self.now_s
        self.now_s += step_s
        self._beats = 0
        if step_s < -REBOOT_S:
            self._start_over()
        if disarmed and (message.lat or message.lon):
            self.home = Home(message.lat / 1e7, message.lon / 1e7, message.alt / 1000)
        if self._asked_s is None:
            self._asked_s = self.now_s - _OVERDUE_S + _FRESH_S  # first hear what comes unasked
        if self.now_s - self._asked_s < _OVERDUE_S:
            return
        self._asked_s = self.now_s
        slow = {"GLOBAL_POSITION_INT": _RATES_HZ["GLOBAL_POSITION_INT"]} if step_s > _SLOW_POSITIONS_S else {}
        if self._channel:
            ask_for_streams(self._channel, self._missing() | slow)
        if self._tries < _PARAMETER_TRIES:
            self._ask_once()

    def _ask_once(self) -> None:
        self._tries += 1
        channel = self._read_on
        if channel is None:
            return
        for name in (_FULL_V, _SIMULATED):
            if name not in self._state.parameters:
                channel.send(
                    mavlink.MAVLink_param_request_read_message(*channel.target, name.encode(), -1),
                )
        for kind in _AT_FIRST if self._tries == 1 else ():
            channel.send(
                command_message(channel, mavlink.MAV_CMD_REQUEST_MESSAGE, message_id(kind)),
            )
