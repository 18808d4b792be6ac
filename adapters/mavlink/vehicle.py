"""Asks a vehicle where it stands and how it is set up. Changes nothing."""

import math
import time
from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from dronetank.adapters.mavlink.links.wire import Channel, Message, is_for, mavlink
from dronetank.adapters.store.parameters import NAVIGATION
from dronetank.mission.site import Home

SAFETY_NAMES = ("BATT_CAPACITY", "FENCE_ENABLE", "FENCE_TYPE", "FENCE_ALT_MAX", "FENCE_RADIUS")

_ROUND_S = 0.3
_PER_ROUND = 8  # ArduPilot queues 20 requests, and a setting may have two names
_UNKNOWN_VOLTAGE = 65535


@dataclass(frozen=True)
class VehicleState:
    """What the vehicle answered. Whatever it did not is None or absent."""

    home: Home | None  # where a flight begun now would have its home
    parameters: dict[str, float]  # under the names that this firmware has
    battery_v: float | None = None


def read_vehicle(channel: Channel, patience_s: float = 4.0) -> VehicleState:
    """Home, navigation and fence parameters, and the battery."""
    settings: list[Sequence[str]] = [(names.old, names.new) for names in NAVIGATION.values()]
    parameters = ask_parameters(channel, [*settings, *([name] for name in SAFETY_NAMES)], patience_s)
    heard = _ask_messages(channel, ("HEARTBEAT", "HOME_POSITION", "GLOBAL_POSITION_INT", "SYS_STATUS"), patience_s)
    millivolts = heard["SYS_STATUS"].voltage_battery if "SYS_STATUS" in heard else 0
    return VehicleState(_home(heard), parameters, millivolts / 1000 if 0 < millivolts < _UNKNOWN_VOLTAGE else None)


def ask_parameters(channel: Channel, settings: Sequence[Sequence[str]], patience_s: float) -> dict[str, float]:
    """Each setting under whichever of its names answers. ArduPilot is silent about names it does not have."""
    found: dict[str, float] = {}
    pending = deque(settings)
    deadline = time.monotonic() + patience_s
    while pending and time.monotonic() < deadline:
        batch = [pending.popleft() for _ in range(min(_PER_ROUND, len(pending)))]
        for name in dict.fromkeys(name for names in batch for name in names):
            channel.send(mavlink.MAVLink_param_request_read_message(*channel.target, name.encode(), -1))
        for message in _round(channel):
            if message.get_type() != "PARAM_VALUE" or not math.isfinite(message.param_value):
                continue
            if message.param_id not in found and any(message.param_id in names for names in settings):
                found[message.param_id] = message.param_value
                deadline = time.monotonic() + patience_s
            if all(found.keys() & names for names in batch):
                break
        pending = deque(names for names in (*pending, *batch) if not found.keys() & names)
    return found


def command_message(channel: Channel, command: int, *params: float) -> Message:
    """A COMMAND_LONG for the channel's autopilot."""
    return mavlink.MAVLink_command_long_message(*channel.target, command, 0, *params, *[0] * (7 - len(params)))


def message_id(kind: str) -> int:
    """
    >>> message_id("HOME_POSITION")
    242
    """
    return int(getattr(mavlink, f"MAVLINK_MSG_ID_{kind}"))


def _ask_messages(channel: Channel, kinds: Sequence[str], patience_s: float) -> dict[str, Message]:
    """One of each, asked for singly so that the vehicle's stream rates stay as they are."""
    heard: dict[str, Message] = {}
    deadline = time.monotonic() + patience_s
    while len(heard) < len(kinds) and time.monotonic() < deadline:
        for kind in kinds:
            if kind not in heard:
                channel.send(command_message(channel, mavlink.MAV_CMD_REQUEST_MESSAGE, message_id(kind)))
        for message in _round(channel):
            if message.get_type() in kinds:
                heard[message.get_type()] = message
            if len(heard) == len(kinds):
                break
    return heard


def _round(channel: Channel) -> Iterator[Message]:
    end = time.monotonic() + _ROUND_S
    while (left_s := end - time.monotonic()) > 0:
        if (message := channel.receive(left_s)) is not None and is_for(channel, message):
            yield message


def _home(heard: dict[str, Message]) -> Home | None:
    if (home := heard.get("HOME_POSITION")) is None:  # it has no position fix yet
        return None
    here, heartbeat = heard.get("GLOBAL_POSITION_INT"), heard.get("HEARTBEAT")
    armed = heartbeat is not None and heartbeat.base_mode & mavlink.MAV_MODE_FLAG_SAFETY_ARMED
    # A copter that was carried since its first fix still reports the old home; arming moves it to here.
    if not armed and here is not None and (here.lat or here.lon):
        return Home(here.lat / 1e7, here.lon / 1e7, here.alt / 1000)
    if home.latitude == home.longitude == 0:
        return None
    return Home(home.latitude / 1e7, home.longitude / 1e7, home.altitude / 1000)
