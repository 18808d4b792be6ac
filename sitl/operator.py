"""Takes a simulated copter from power-on to landing. The only code in DroneTank that arms anything."""

import time
from collections.abc import Callable

from dronetank.adapters.mavlink.links.link import Link
from dronetank.adapters.mavlink.links.ports import LinkLostError
from dronetank.adapters.mavlink.links.wire import Message, mavlink
from dronetank.adapters.mavlink.vehicle import ask_parameters, command_message, message_id
from dronetank.mission.errors import DroneTankError

AUTO, GUIDED = 3, 4  # ArduCopter's mode numbers

_RATES_HZ = {
    "GLOBAL_POSITION_INT": 10,
    "MISSION_CURRENT": 1,
    "ATTITUDE": 2,
    "SYS_STATUS": 2,
    "SYSTEM_TIME": 1,
    "BATTERY_STATUS": 1,
}
_READY_S = 150.0  # simulated; the checks pass after about 40
_SILENCE_S = 120.0  # by the wall; the built-in vehicle may be compiling the motion model
_ARM_ATTEMPTS = 6
_FORCE = 21196  # makes a command to disarm hold although the vehicle thinks that it flies
_NEARLY_DOWN_MM, _ON_GROUND_MM = 4000, 500
_STUCK_S = 20.0  # on the ground; a landing is normally noticed within 3
_SUBJECTS = {"COMMAND_ACK": "command", "PARAM_VALUE": "param_id"}  # the latest is kept for each subject


class Operator:
    """Counts time on the vehicle's clock, so that neither the speed-up nor a busy machine matters."""

    def __init__(self, link: Link, proof_s: float = 5.0) -> None:
        """Refuses a vehicle that does not prove itself a simulator."""
        if not ask_parameters(link, [["SIM_SPEEDUP"]], proof_s):
            raise DroneTankError(
                f"{link.name}: this vehicle does not prove itself a simulator (it has no SIM_SPEEDUP), so it "
                "was not armed or changed. For a real vehicle use `dronetank upload`."
            )
        link.keep_to_latest()
        self.link = link
        self.now_s = 0.0
        self.warnings: list[str] = []  # what the vehicle said, other than as mere information
        self.rates_hz = dict(_RATES_HZ)
        self.shelters = False  # take the wind away for the touchdown
        self.had_to_disarm = False
        self._sheltered = False
        self._down_since_s: float | None = None
        self._furthest_item = 0
        self._latest: dict[str, Message] = {}
        self._ticked_at = time.monotonic()

    @property
    def armed(self) -> bool:
        return bool(self.link.heartbeat.base_mode & mavlink.MAV_MODE_FLAG_SAFETY_ARMED)

    @property
    def version(self) -> tuple[int, int, int] | None:
        """The firmware's, if it has answered since `get_ready`."""
        if (answer := self._latest.get("AUTOPILOT_VERSION")) is None:
            return None
        major, minor, patch, _ = answer.flight_sw_version.to_bytes(4, "big")
        return major, minor, patch

    def set_parameter(self, name: str, value: float) -> None:
        self._latest.pop(f"PARAM_VALUE {name}", None)
        self._send_parameter(name, value)
        self.wait(lambda: f"PARAM_VALUE {name}" in self._latest, 60)

    def get_ready(self) -> None:
        """Start the telemetry and wait for the pre-arm checks. If they fail, `launch` reports why."""
        asked_at = -1e9
        while "GLOBAL_POSITION_INT" not in self._latest:  # it has no clock for us before that
            if time.monotonic() - asked_at > 0.5:
                asked_at = time.monotonic()
                self._ask_for_streams()
            self._hear()
        self._ask_for_streams()  # those that came during its boot are lost
        self._command(mavlink.MAV_CMD_REQUEST_MESSAGE, message_id("AUTOPILOT_VERSION"))
        end_s = self.now_s + _READY_S
        while not self._ready() and self.now_s < end_s:
            self._command(mavlink.MAV_CMD_DO_SET_MODE, mavlink.MAV_MODE_FLAG_CUSTOM_MODE_ENABLED, GUIDED)
            self._command(mavlink.MAV_CMD_REQUEST_MESSAGE, message_id("HOME_POSITION"))
            self._command(mavlink.MAV_CMD_REQUEST_MESSAGE, message_id("AUTOPILOT_VERSION"))
            self.wait(self._ready, 2)

    def launch(self) -> None:
        """Arm, with every check on, and start the mission."""
        self.warnings.clear()
        self._command(mavlink.MAV_CMD_REQUEST_MESSAGE, message_id("HEARTBEAT"))
        self.wait(lambda: False, 0.3)  # a log needs a position and a heartbeat from before the start
        for _ in range(_ARM_ATTEMPTS):
            if not self._obeys(mavlink.MAV_CMD_COMPONENT_ARM_DISARM, 1):
                self.wait(lambda: False, 1)
                continue
            started = self._obeys(mavlink.MAV_CMD_MISSION_START)
            self._command(mavlink.MAV_CMD_REQUEST_MESSAGE, message_id("HEARTBEAT"))
            if self.wait(lambda: self.armed and self.link.heartbeat.custom_mode == AUTO, 3 if started else 1):
                return
            self._command(mavlink.MAV_CMD_COMPONENT_ARM_DISARM, 0)
            raise DroneTankError(f"The simulated copter would not start the mission{self.said()}.")
        raise DroneTankError(f"The simulated copter would not arm{self.said()}.")

    def watch(self, last_item: int, expected_s: float, on_progress: Callable[[float], None]) -> str | None:
        """Listen until it disarms. Returns what went wrong, if the mission was not flown to its end."""
        start_s, limit_s = self.now_s, 3 * expected_s + 300
        trouble, self._furthest_item = None, 0
        self.warnings.clear()
        while self.armed:
            self.wait(lambda: not self.armed, 1)
            flown_s = self.now_s - start_s
            on_progress(min(0.99, flown_s / expected_s))
            if trouble is None and self.armed and self.link.heartbeat.custom_mode != AUTO:
                trouble = f"left the mission after {flown_s:.0f} s"
            if self._furthest_item >= last_item and self.armed:
                self._see_it_down()
            if flown_s > limit_s:
                return trouble or f"had not landed after {flown_s:.0f} s, where {expected_s:.0f} were expected"
        self.wait(lambda: False, 0.5)  # texts are queued, and may trail the heartbeat
        if any(text.startswith("Crash") for text in self.warnings):
            return "crashed"
        if trouble is None and self._furthest_item < last_item:
            return f"disarmed at item {self._furthest_item}, before the end of the mission"
        return trouble

    def said(self) -> str:
        """The vehicle's last warnings, to end a sentence with."""
        texts = list(dict.fromkeys(self.warnings))[-4:]
        return f" (it said: {'; '.join(texts)})" if texts else ""

    def wait(self, until: Callable[[], bool], limit_s: float) -> bool:
        """Listen for at most so many simulated seconds."""
        end_s = self.now_s + limit_s
        self._ticked_at = time.monotonic()
        while not until() and self.now_s < end_s:
            self._hear()
        return until()

    def _see_it_down(self) -> None:
        """From 4.6 a copter that leans more than 15 degrees into the wind does not notice that it has landed.

        Real wind drops near the ground, and the simulator's does not. If that cannot be changed, do as a pilot would.
        """
        position = self._latest["GLOBAL_POSITION_INT"]
        if self.shelters and not self._sheltered and position.relative_alt < _NEARLY_DOWN_MM and position.vz > 10:
            self._sheltered = True
            self._send_parameter("SIM_WIND_SPD", 0.0)
        moving = max(abs(position.vx), abs(position.vy), abs(position.vz)) > 20  # cm/s
        if moving or abs(position.relative_alt) > _ON_GROUND_MM:
            self._down_since_s = None
        elif self._down_since_s is None:
            self._down_since_s = self.now_s
        elif self.now_s - self._down_since_s > _STUCK_S:
            self.had_to_disarm = True
            self._command(mavlink.MAV_CMD_COMPONENT_ARM_DISARM, 0, _FORCE)

    def _send_parameter(self, name: str, value: float) -> None:
        kind = mavlink.MAV_PARAM_TYPE_REAL32
        self.link.send(mavlink.MAVLink_param_set_message(*self.link.target, name.encode(), value, kind))

    def _ready(self) -> bool:
        status = self._latest.get("SYS_STATUS")
        checked = status is not None and status.onboard_control_sensors_health & mavlink.MAV_SYS_STATUS_PREARM_CHECK
        return bool(checked and "HOME_POSITION" in self._latest and self.link.heartbeat.custom_mode == GUIDED)

    def _ask_for_streams(self) -> None:
        for kind, rate_hz in self.rates_hz.items():
            self._command(mavlink.MAV_CMD_SET_MESSAGE_INTERVAL, message_id(kind), 1e6 / rate_hz)

    def _command(self, command: int, *params: float) -> None:
        self.link.send(command_message(self.link, command, *params))

    def _obeys(self, command: int, *params: float) -> bool:
        key = f"COMMAND_ACK {command}"
        self._latest.pop(key, None)
        self._command(command, *params)
        answered = self.wait(lambda: key in self._latest, 60)
        return answered and bool(self._latest[key].result == mavlink.MAV_RESULT_ACCEPTED)

    def _hear(self) -> None:
        if time.monotonic() - self._ticked_at > _SILENCE_S:
            raise LinkLostError(f"{self.link.name}: the simulator sent no position for {_SILENCE_S:g} s.")
        if (message := self.link.receive(0.5)) is None:
            return
        kind = message.get_type()
        self._latest[f"{kind} {getattr(message, _SUBJECTS[kind])}" if kind in _SUBJECTS else kind] = message
        if kind == "GLOBAL_POSITION_INT":
            self.now_s, self._ticked_at = message.time_boot_ms / 1000, time.monotonic()
        elif kind == "MISSION_CURRENT":
            self._furthest_item = max(self._furthest_item, message.seq)
        elif kind == "STATUSTEXT" and message.severity <= mavlink.MAV_SEVERITY_NOTICE:
            self.warnings.append(message.text)
