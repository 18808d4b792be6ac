"""A small stand-in for ArduCopter that speaks real MAVLink on loopback.

It flies the planner's own model, so it rehearses the procedure and checks nothing about the plan.
"""

import math
import socket
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from dronetank.adapters.mavlink.links.ports import TcpPort
from dronetank.adapters.mavlink.links.wire import Codec, Message, mavlink, sender
from dronetank.adapters.mavlink.protocol import Store
from dronetank.adapters.mavlink.vehicle import message_id
from dronetank.adapters.store.parameters import navigation_from, parameters_for
from dronetank.mission.errors import DroneTankError
from dronetank.sitl.built_in.battery import FULL_V, Battery, capacity_mah
from dronetank.sitl.built_in.rehearsal import TICK_S, Pose, Rehearsal
from dronetank.sitl.built_in.stores import ItemStore
from dronetank.sitl.operator import AUTO, GUIDED
from dronetank.sitl.scene import Scene

MARK = "DroneTank rehearsal: not ArduCopter"
# A NAMED_VALUE_FLOAT of this name holds its clock at that many seconds, so that simulated sensors can keep in step.
RUN_UNTIL = "RUN_UNTIL"

_GROUND_SPEEDUP = 20.0  # any faster only floods the link
_MARK_TICKS = 50  # repeated, for listeners that join late
_STREAMS = (
    "GLOBAL_POSITION_INT",
    "MISSION_CURRENT",
    "SYS_STATUS",
    "BATTERY_STATUS",
    "HOME_POSITION",
    "HEARTBEAT",
    "SYSTEM_TIME",
)
_STORE_MESSAGES = {
    f"MISSION_{kind}"
    for kind in ("COUNT", "ITEM", "ITEM_INT", "REQUEST", "REQUEST_INT", "REQUEST_LIST", "CLEAR_ALL", "ACK")
}


class BuiltInVehicle:
    """Stores, parameters, arming and telemetry. `run` serves one connection until that closes."""

    def __init__(self, scene: Scene) -> None:
        self.parameters = {
            **parameters_for(scene.navigation),
            "SIM_SPEEDUP": scene.speedup,
            "BATT_CAPACITY": capacity_mah(scene.drone.battery_wh),
            "MOT_BAT_VOLT_MAX": FULL_V,
            "FENCE_ENABLE": 0.0,
            "FENCE_TYPE": 7.0,
            "FENCE_ALT_MAX": 100.0,
            "FENCE_RADIUS": 300.0,
            **scene.parameters,
        }
        self.stores = {store: ItemStore(store, self._send, scene.home) for store in Store}
        self.armed = False
        self._scene = scene
        self._mode = 0
        self._flight: Rehearsal | None = None
        self._pose = Pose(scene.home.lat_e7, scene.home.lon_e7)
        self._ticks = 0
        self.booted_at = time.time()  # by its GPS
        self._until_s = math.inf
        self._battery = Battery()
        self._periods = {"HEARTBEAT": 10}  # in ticks; like ArduCopter it streams nothing else unasked
        self._codec = Codec((scene.system_id, 1))
        self._outgoing = bytearray()

    def run(self, stream: socket.socket) -> None:
        due_at = time.monotonic()
        with suppress(OSError), stream:  # the ground station has left
            stream_port = TcpPort(stream)
            stream.settimeout(None)  # wait for a slow reader rather than lose telemetry
            while True:
                wait_s = 0.1 if self._held_back() else max(0.0, due_at - time.monotonic())
                for message in self._codec.parse(stream_port.read(wait_s)):
                    self._handle(message)
                speedup = max(0.1, self.parameters.get("SIM_SPEEDUP", self._scene.speedup))
                speedup = speedup if self._flight else min(speedup, _GROUND_SPEEDUP)
                due_at = max(due_at, time.monotonic() - 0.05)  # no racing to catch up after a stall
                while due_at <= time.monotonic() and len(self._outgoing) < 4096 and not self._held_back():
                    due_at += TICK_S / speedup
                    self._tick(speedup)
                stream_port.write(bytes(self._outgoing))
                self._outgoing.clear()

    def _held_back(self) -> bool:
        return self._ticks * TICK_S >= self._until_s

    def _tick(self, speedup: float) -> None:
        if self._ticks % _MARK_TICKS == 0:
            self._say(MARK)
        self._ticks += 1
        for store in self.stores.values():
            store.tick(speedup)
        if self._flight and self._mode == AUTO:
            item = self._flight.item
            self._pose, texts = self._flight.step()
            for text in texts:
                self._say(text)
            if self._flight.item != item:
                self._report("MISSION_CURRENT")
        self._battery.draw(self._power_w(), TICK_S)
        for kind, period in self._periods.items():
            if self._ticks % period == 0:
                self._report(kind)
        if self._flight and self._flight.finished and self._flight.lands:
            self._set_armed(False)

    def _power_w(self) -> float:
        if self._flight is None:
            return 0.0
        return self._flight.power_w if self._mode == AUTO else self._scene.drone.hover_w

    def _handle(self, message: Message) -> None:
        kind = message.get_type()
        if getattr(message, "target_system", 0) not in (0, self._scene.system_id):
            return
        if kind in _STORE_MESSAGES and message.mission_type in self.stores:
            self.stores[Store(message.mission_type)].handle(message)
        elif kind in _STORE_MESSAGES and kind != "MISSION_ACK":
            unsupported = mavlink.MAV_MISSION_UNSUPPORTED
            self._send(mavlink.MAVLink_mission_ack_message(*sender(message), unsupported, message.mission_type))
        elif kind.startswith("PARAM_"):
            self._handle_parameter(message)
        elif kind == "REQUEST_DATA_STREAM" and message.start_stop and message.req_message_rate:
            period = max(1, round(1 / TICK_S / message.req_message_rate))
            self._periods = dict.fromkeys(_STREAMS[:3], period) | self._periods
        elif kind == "TIMESYNC" and not message.tc1:
            self._send(mavlink.MAVLink_timesync_message(self._ticks * 100_000_000, message.ts1))
        elif kind == "NAMED_VALUE_FLOAT" and message.name == RUN_UNTIL:
            self._until_s = message.value
        elif kind == "SET_MODE":
            self._set_mode(message.custom_mode)
        elif kind == "COMMAND_LONG":
            result = self._obey(message.command, message.param1, message.param2)
            self._send(mavlink.MAVLink_command_ack_message(message.command, result))

    def _handle_parameter(self, message: Message) -> None:
        kind, names = message.get_type(), list(self.parameters)
        if kind == "PARAM_SET" and message.param_id in names:
            self.parameters[message.param_id] = message.param_value
        for index, name in enumerate(names):
            asked = getattr(message, "param_id", None) == name or getattr(message, "param_index", -1) == index
            if kind == "PARAM_REQUEST_LIST" or (asked and kind in ("PARAM_SET", "PARAM_REQUEST_READ")):
                value = (self.parameters[name], mavlink.MAV_PARAM_TYPE_REAL32)
                self._send(mavlink.MAVLink_param_value_message(name.encode(), *value, len(names), index))

    def _obey(self, command: int, first: float, second: float) -> int:
        stream = next((kind for kind in _STREAMS if message_id(kind) == first), None)
        done = True
        if command == mavlink.MAV_CMD_REQUEST_MESSAGE and stream:
            self._report(stream)
        elif command == mavlink.MAV_CMD_SET_MESSAGE_INTERVAL and stream and second > 0:
            self._periods[stream] = max(1, round(second / 1e6 / TICK_S))
        elif command == mavlink.MAV_CMD_DO_SET_MODE:
            done = self._set_mode(int(second))
        elif command == mavlink.MAV_CMD_COMPONENT_ARM_DISARM:
            self._set_armed(first == 1)
        elif command == mavlink.MAV_CMD_MISSION_START:
            done = self.armed and self._set_mode(AUTO)
        elif command == mavlink.MAV_CMD_DO_SET_MISSION_CURRENT:
            done = self._flight is not None and self._flight.set_current(int(first))
        else:
            return int(mavlink.MAV_RESULT_UNSUPPORTED)
        return int(mavlink.MAV_RESULT_ACCEPTED if done else mavlink.MAV_RESULT_FAILED)

    def _set_mode(self, mode: int) -> bool:
        """AUTO flies; in any other mode it hangs where it is."""
        if mode == AUTO and self.armed and self._flight is None:
            try:
                navigation = navigation_from(self.parameters, self._scene.navigation)
                self._flight = Rehearsal(self.stores[Store.MISSION].items, navigation, self._scene)
            except DroneTankError as error:
                self._say(f"Auto: {error}")
                return False
        self._mode = mode
        self._report("HEARTBEAT")
        return True

    def _set_armed(self, armed: bool) -> None:
        self.armed = armed
        if armed:
            self._say(MARK)
            self._report("HOME_POSITION")
        else:
            self._flight, self._mode = None, GUIDED
        self._say("Arming motors" if armed else "Disarming motors")
        self._report("HEARTBEAT")

    def _report(self, kind: str) -> None:
        home, pose = self._scene.home, self._pose
        home_mm = round(home.alt_m * 1000)
        fields: tuple[object, ...]
        if kind == "GLOBAL_POSITION_INT":
            place = (pose.lat_e7, pose.lon_e7, home_mm + pose.alt_mm, pose.alt_mm)
            fields = (self._ticks * 100, *place, *pose.velocity_cm_s, 0)
        elif kind == "MISSION_CURRENT":
            fields = (self._flight.item if self._flight else 0,)
        elif kind == "SYSTEM_TIME":
            fields = (round(1e6 * self.booted_at) + self._ticks * 100_000, self._ticks * 100)
        elif kind == "HOME_POSITION":
            fields = (home.lat_e7, home.lon_e7, home_mm, 0, 0, 0, [1, 0, 0, 0], 0, 0, 0)
        elif kind == "SYS_STATUS":
            reading = self._battery.brief(self.parameters["BATT_CAPACITY"])
            fields = (*[mavlink.MAV_SYS_STATUS_PREARM_CHECK] * 3, 0, *reading, *[0] * 6)
        elif kind == "BATTERY_STATUS":
            fields = self._battery.status(self.parameters["BATT_CAPACITY"])
        else:
            flags = mavlink.MAV_MODE_FLAG_CUSTOM_MODE_ENABLED | self.armed * mavlink.MAV_MODE_FLAG_SAFETY_ARMED
            state = mavlink.MAV_STATE_ACTIVE if self._flight else mavlink.MAV_STATE_STANDBY
            fields = (mavlink.MAV_TYPE_QUADROTOR, mavlink.MAV_AUTOPILOT_ARDUPILOTMEGA, flags, self._mode, state, 3)
        self._send(mavlink.mavlink_map[message_id(kind)](*fields))

    def _say(self, text: str) -> None:
        self._send(mavlink.MAVLink_statustext_message(mavlink.MAV_SEVERITY_INFO, text.encode()[:50]))

    def _send(self, message: Message) -> None:
        self._outgoing += self._codec.pack(message)


@contextmanager
def start_built_in(vehicle: BuiltInVehicle) -> Iterator[socket.socket]:
    """Runs the vehicle in a thread, and yields its MAVLink connection."""
    with socket.create_server(("127.0.0.1", 0)) as server:
        theirs = socket.create_connection(server.getsockname())
        ours = server.accept()[0]
    thread = threading.Thread(target=vehicle.run, args=(theirs,), name="built-in vehicle", daemon=True)
    thread.start()
    try:
        yield ours
    finally:
        ours.close()
        thread.join(2)  # it may be compiling the motion model; as a daemon it keeps nobody waiting
