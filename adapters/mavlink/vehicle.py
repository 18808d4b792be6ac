"""Asks a vehicle where it stands and how it is set up. Changes nothing."""

import itertools
import math
import time
from collections import Counter, deque
from collections.abc import Iterator, Sequence

from dronetank.adapters.mavlink.links.wire import Channel, Message, is_for, mavlink
from dronetank.adapters.mavlink.protocol import (
    PATIENCE_S,
    MissionClient,
    RefusedError,
    Store,
    command_message,
    message_id,
)
from dronetank.mission.checks.parameters import SETTINGS, VERSION, version_number
from dronetank.mission.checks.vehicle import VehicleState
from dronetank.mission.items import MissionItem
from dronetank.mission.site import Home

__all__ = ["VehicleState", "ask_parameters", "command_message", "message_id", "read_vehicle"]

_ROUND_S, _LONGEST_ROUND_S = 0.3, 1.5
_PER_ROUND = 8  # ArduPilot queues 20 requests, and a setting may have two names
_SILENT_ROUNDS = 10  # a radio that drops a fifth of its packets hides one name in 25,000 for that long
_UNKNOWN_VOLTAGE = 65535
_ANSWERS = ("AUTOPILOT_VERSION", "HEARTBEAT", "HOME_POSITION", "GLOBAL_POSITION_INT", "SYS_STATUS")


def read_vehicle(channel: Channel, patience_s: float = 4.0) -> VehicleState:
    """Home, the battery, the fence, the firmware's version, and each parameter that the checks read."""
    parameters = ask_parameters(channel, SETTINGS, patience_s)
    heard = _ask_messages(channel, patience_s)
    if (about := heard.get("AUTOPILOT_VERSION")) and about.flight_sw_version:
        parameters[VERSION] = version_number(about.flight_sw_version >> 24, about.flight_sw_version >> 16 & 0xFF)
    millivolts = heard["SYS_STATUS"].voltage_battery if "SYS_STATUS" in heard else 0
    battery_v = millivolts / 1000 if 0 < millivolts < _UNKNOWN_VOLTAGE else None
    percent = heard["SYS_STATUS"].battery_remaining if "SYS_STATUS" in heard else -1
    return VehicleState(
        _home(heard),
        parameters,
        battery_v,
        _fence(channel, patience_s),
        _is_armed(heard),
        battery_percent=percent if battery_v and 0 <= percent <= 100 else None,
    )


def ask_parameters(channel: Channel, settings: Sequence[Sequence[str]], patience_s: float) -> dict[str, float]:
    """Each setting under whichever of its names answers.

    ArduPilot is silent about names that it does not have, but answers in order. So each round ends with a name
    that it has answered before, and a setting is given up once that has overtaken it often enough.
    """
    found: dict[str, float] = {}
    wanted = {name for names in settings for name in names}
    pending = deque(map(tuple, settings))
    overtaken: Counter[tuple[str, ...]] = Counter()
    closers: dict[str, tuple[float, list[tuple[str, ...]]]] = {}  # the name that ended a round -> when, and after what
    rounds, round_s = itertools.count(), _ROUND_S
    deadline = time.monotonic() + patience_s
    while pending and time.monotonic() < deadline:
        batch = [pending.popleft() for _ in range(min(_PER_ROUND, len(pending)))]
        # Another each time, so that a late answer counts for its own round.
        last = [list(found)[next(rounds) % len(found)]] if found else []
        closers |= dict.fromkeys(last, (time.monotonic(), batch))
        for name in (*(name for names in batch for name in names), *last):
            channel.send(mavlink.MAVLink_param_request_read_message(*channel.target, name.encode(), -1))
        for message in _round(channel, round_s):
            name = message.param_id if message.get_type() == "PARAM_VALUE" else ""
            if name not in wanted or not math.isfinite(message.param_value):
                continue
            if name not in found or name in closers:
                deadline = time.monotonic() + patience_s
            found[name] = message.param_value
            if name in closers:
                asked_at, passed = closers.pop(name)
                overtaken.update(passed)
                round_s = min(max(_ROUND_S, 1.5 * (time.monotonic() - asked_at)), _LONGEST_ROUND_S)
            if name in last or (not last and all(found.keys() & names for names in batch)):
                break
        unanswered = (names for names in (*pending, *batch) if not found.keys() & names)
        pending = deque(names for names in unanswered if overtaken[names] < _SILENT_ROUNDS)
    return found


def _ask_messages(channel: Channel, patience_s: float) -> dict[str, Message]:
    """One of each, asked for singly so that the vehicle's stream rates stay as they are."""
    heard: dict[str, Message] = {}
    awaited = set(_ANSWERS)
    deadline = time.monotonic() + patience_s
    while awaited and time.monotonic() < deadline:
        for kind in _ANSWERS:
            if kind not in heard:
                channel.send(command_message(channel, mavlink.MAV_CMD_REQUEST_MESSAGE, message_id(kind)))
        for message in _round(channel):
            if (kind := message.get_type()) in _ANSWERS:
                heard[kind] = message
                awaited.discard(kind)
            elif kind == "COMMAND_ACK" and message.result == mavlink.MAV_RESULT_UNSUPPORTED:
                awaited.discard("AUTOPILOT_VERSION")  # the only one that a vehicle may not have at all
            if not awaited:
                break
    return heard


def _fence(channel: Channel, patience_s: float) -> tuple[MissionItem, ...] | None:
    if not channel.mavlink2:
        return None
    try:
        return tuple(MissionClient(channel, max(patience_s, PATIENCE_S)).read(Store.FENCE))
    except RefusedError as refusal:
        if refusal.result != mavlink.MAV_MISSION_UNSUPPORTED:
            raise
        return None


def _is_armed(heard: dict[str, Message]) -> bool:
    return "HEARTBEAT" in heard and bool(heard["HEARTBEAT"].base_mode & mavlink.MAV_MODE_FLAG_SAFETY_ARMED)


def _round(channel: Channel, round_s: float = _ROUND_S) -> Iterator[Message]:
    end = time.monotonic() + round_s
    while (left_s := end - time.monotonic()) > 0:
        if (message := channel.receive(left_s)) is not None and is_for(channel, message):
            yield message


def _home(heard: dict[str, Message]) -> Home | None:
    if (home := heard.get("HOME_POSITION")) is None:  # it has no position fix yet
        return None
    here = heard.get("GLOBAL_POSITION_INT")
    # A copter that was carried since its first fix still reports the old home; arming moves it to here.
    if not _is_armed(heard) and here is not None and (here.lat or here.lon):
        return Home(here.lat / 1e7, here.lon / 1e7, here.alt / 1000)
    if home.latitude == home.longitude == 0:
        return None
    return Home(home.latitude / 1e7, home.longitude / 1e7, home.altitude / 1000)
