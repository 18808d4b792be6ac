"""Turns MAVLink messages into fixes and flights, the same way live and from a .tlog."""

from dataclasses import replace

from dronetank.adapters.logs.flight_builder import AUTO_MODE, REHEARSAL_MARK, FlightBuilder, started_item
from dronetank.adapters.mavlink.links.wire import Message, mavlink
from dronetank.adapters.mavlink.protocol import item_from
from dronetank.mission.flight import Attitude, Battery, Fix, Flight
from dronetank.mission.items import MissionItem

_CLOCKS = frozenset({"GLOBAL_POSITION_INT", "ATTITUDE", "SYSTEM_TIME"})
_TRANSFER = frozenset({"MISSION_COUNT", "MISSION_ITEM_INT", "MISSION_REQUEST", "MISSION_REQUEST_INT", "MISSION_ACK"})
_READINGS = frozenset({"ATTITUDE", "SYS_STATUS", "BATTERY_STATUS", "PARAM_VALUE", "AUTOPILOT_VERSION"})
USED_MESSAGES = _CLOCKS | _TRANSFER | _READINGS | {"HEARTBEAT", "STATUSTEXT", "MISSION_CURRENT"}

# Quad, coaxial, helicopter, hexa, octo, tri, dodeca, deca and generic multirotor.
COPTER_TYPES = frozenset({2, 3, 4, 13, 14, 15, 29, 35, 43})
_TRUSTED_GAP_S = 0.25  # packets closer than this may have been logged in one burst
_NO_VOLTAGE, _NOT_MEASURED = 65535, -1


def is_copter_heartbeat(message: Message) -> bool:
    """False for gimbals, radios, ground stations and other kinds of vehicle."""
    return bool(
        message.get_type() == "HEARTBEAT"
        and message.autopilot == mavlink.MAV_AUTOPILOT_ARDUPILOTMEGA
        and message.type in COPTER_TYPES
    )


class Telemetry:
    """Follows the messages of one sender."""

    def __init__(self) -> None:
        self.is_copter = False
        self._builder = FlightBuilder()
        self._download = _Download()
        self._clock_stamp_s = 0.0
        self._untimed: list[tuple[int, float]] = []  # items announced since the last clock, with their stamps

    @property
    def flights(self) -> list[Flight]:
        """The flights that have ended."""
        return self._builder.flights

    @property
    def state(self) -> FlightBuilder:
        """What the vehicle has last said of itself, on the ground too. Only for reading."""
        return self._builder

    def feed(self, message: Message, stamp_s: float = 0.0) -> Fix | None:
        """Take a message that arrived at `stamp_s` on any clock. Gives a fix for a position while armed."""
        kind, builder = message.get_type(), self._builder
        if kind in _CLOCKS:
            self._on_clock(message.time_boot_ms / 1000, stamp_s)
        if kind == "GLOBAL_POSITION_INT":
            place = message.lat / 1e7, message.lon / 1e7, message.relative_alt / 1000
            velocity_m_s = message.vx / 100, message.vy / 100, -message.vz / 100
            return builder.add_position(message.time_boot_ms / 1000, *place, velocity_m_s)
        if kind in _READINGS:
            self._on_reading(kind, message)
        elif is_copter_heartbeat(message):
            self.is_copter, builder.mode = True, message.custom_mode
            armed = bool(message.base_mode & mavlink.MAV_MODE_FLAG_SAFETY_ARMED)
            builder.set_state(armed, message.custom_mode == AUTO_MODE)
        elif kind == "STATUSTEXT":
            self._on_text(message.text, stamp_s)
        elif kind == "MISSION_CURRENT":
            builder.set_item(message.seq)
            is_mavlink_2 = bytes(message.get_msgbuf()[:1]) == b"\xfd"  # MAVLink 1 has no room for the state
            builder.old_protocol = is_mavlink_2 and not getattr(message, "mission_state", True)
        if kind in _TRANSFER or kind == "MISSION_CURRENT":
            builder.mission = self._download.feed(message)
        return None

    def finish(self) -> list[Flight]:
        """All flights, with the one under way cut off here."""
        self._builder.end_flight(None)
        return self.flights

    def _on_reading(self, kind: str, message: Message) -> None:
        builder = self._builder
        if kind == "ATTITUDE":
            builder.add_attitude(Attitude(message.time_boot_ms / 1000, message.roll, message.pitch, message.yaw))
        elif kind == "SYS_STATUS":
            reading = _battery(message, builder.now_s, [message.voltage_battery])
            # It has no count of the energy, so the last one stands.
            builder.add_battery(replace(reading, consumed_wh=builder.battery.consumed_wh if builder.battery else None))
        elif kind == "BATTERY_STATUS":
            reading = _battery(message, builder.now_s, [*message.voltages, *getattr(message, "voltages_ext", ())])
            consumed_wh = message.energy_consumed / 36 if message.energy_consumed >= 0 else None  # from 100 J
            builder.add_battery(replace(reading, consumed_wh=consumed_wh, monitor=message.id))
        elif kind == "PARAM_VALUE":
            builder.set_parameter(message.param_id, message.param_value)
        elif version := message.flight_sw_version:
            builder.firmware = version >> 24, version >> 16 & 0xFF

    def _on_text(self, text: str, stamp_s: float) -> None:
        builder = self._builder
        builder.read_text(text)
        if text.startswith(REHEARSAL_MARK):
            builder.rehearsal = True
        elif text == "Disarming motors":  # only simulators say so, up to a second before the heartbeat
            builder.set_state(False, builder.auto)
        elif (item := started_item(text)) is not None:
            builder.announce_item(item)
            self._untimed.append((item, stamp_s))

    def _on_clock(self, t_s: float, stamp_s: float) -> None:
        """A text carries no time, so place it between the clock readings before and after it."""
        before_s, span_s = self._builder.now_s, stamp_s - self._clock_stamp_s
        if self._builder.set_clock(t_s):
            self._download = _Download()
        gap_s = t_s - before_s
        for item, text_stamp_s in self._untimed if gap_s > 0 else ():
            share = 0.5
            if not before_s:  # the record began with the text
                share = 1.0
            elif gap_s > _TRUSTED_GAP_S and span_s > 0:
                share = min(1.0, max(0.0, (text_stamp_s - self._clock_stamp_s) / span_s))
            self._builder.retime_item(item, before_s, before_s + share * gap_s)
        self._untimed.clear()
        self._clock_stamp_s = stamp_s


def _battery(message: Message, t_s: float, cells_mv: list[int]) -> Battery:
    """What SYS_STATUS and BATTERY_STATUS have in common."""
    voltage_v = sum(cell for cell in cells_mv if cell != _NO_VOLTAGE) / 1000
    current_a = None if message.current_battery == _NOT_MEASURED else message.current_battery / 100
    percent = message.battery_remaining if 0 <= message.battery_remaining <= 100 else None
    return Battery(t_s, voltage_v or None, current_a, percent)


class _Download:
    """Overhears the vehicle reading out its mission. The float MISSION_ITEM is too coarse to count."""

    def __init__(self) -> None:
        self._items: dict[int, MissionItem] = {}
        self._count = 0
        self._mission: tuple[MissionItem, ...] | None = None

    def feed(self, message: Message) -> tuple[MissionItem, ...] | None:
        """The whole mission, once it has been heard and until the vehicle takes another."""
        kind = message.get_type()
        if getattr(message, "mission_type", 0) != mavlink.MAV_MISSION_TYPE_MISSION:
            return self._mission
        if kind == "MISSION_CURRENT":
            total = getattr(message, "total", 0)  # without home; 0 from firmware that does not say
            self._set_count(total + 1 if total else self._count)
        elif kind == "MISSION_COUNT":
            self._set_count(message.count)
        elif kind == "MISSION_ITEM_INT":
            item = item_from(message)
            if message.seq and self._items.get(message.seq, item) != item:  # replaced unheard
                self._items.clear()
            self._items[message.seq], self._mission = item, None
        elif kind != "MISSION_ACK" or message.type == mavlink.MAV_MISSION_ACCEPTED:  # an upload
            self._items, self._count, self._mission = {}, 0, None
        if self._mission is None and 0 < self._count <= len(self._items):
            heard = tuple(self._items[seq] for seq in range(self._count) if seq in self._items)
            self._mission = heard if len(heard) == self._count else None
        return self._mission

    def _set_count(self, count: int) -> None:
        if self._count not in (0, count):
            self._items, self._mission = {}, None
        self._count = count
