"""The ground station's side of MAVLink's mission protocol: read a list of items, write a list of items.

The specification is at https://mavlink.io/en/services/mission.html.
"""

import time
from collections.abc import Callable, Sequence
from enum import IntEnum

from dronetank.adapters.mavlink.links.ports import LinkLostError
from dronetank.adapters.mavlink.links.wire import Channel, Message, enum_name, is_for, mavlink
from dronetank.mission.errors import DroneTankError
from dronetank.mission.items import MissionItem

PATIENCE_S = 12.0  # longer than the 8 s for which ArduPilot stays busy with an abandoned upload

_INT_FRAMES = {0: 5, 3: 6, 10: 11}  # the specification asks for these with integer coordinates
PLAIN_FRAMES = {integer: plain for plain, integer in _INT_FRAMES.items()}


class Store(IntEnum):
    """MAV_MISSION_TYPE numbers."""

    MISSION = 0
    FENCE = 1

    def __str__(self) -> str:
        return self.name.lower()


class RefusedError(DroneTankError):
    """The vehicle answered with a MAV_MISSION_RESULT other than ACCEPTED."""

    def __init__(self, store: Store, result: int, item: int | None = None) -> None:
        what = f"the {store}" if item is None else f"item {item} of the {store}"
        super().__init__(f"The vehicle refused {what} ({enum_name('MAV_MISSION_RESULT', result)}).")
        self.store, self.result, self.item = store, result, item


def item_from(message: Message) -> MissionItem:
    """The item in a MISSION_ITEM_INT."""
    params = (message.param1, message.param2, message.param3, message.param4)
    frame = PLAIN_FRAMES.get(message.frame, message.frame)
    return MissionItem(message.command, frame, params, message.x, message.y, message.z)


def item_message(to: tuple[int, int], store: int, seq: int, item: MissionItem, frame: int) -> Message:
    """A MISSION_ITEM_INT. `current` stays 0: ArduPilot takes 2 and 3 as orders to fly there now."""
    return mavlink.MAVLink_mission_item_int_message(
        *to, seq, frame, item.command, 0, 1, *item.params, item.lat_e7, item.lon_e7, item.alt_m, store
    )


class _Repeater:
    """Repeats the last message until it is answered, at a pace learnt from the link's round trips."""

    def __init__(self, channel: Channel) -> None:
        self._channel = channel
        self._trip_s: float | None = None
        self._wait_s = 0.25  # the specification's figure for items
        self._message: Message = None
        self._sent_at = 0.0
        self._repeated = False

    @property
    def due_at(self) -> float:
        return self._sent_at + self._wait_s

    def send(self, message: Message) -> None:
        self._message, self._sent_at, self._repeated = message, time.monotonic(), False
        self._channel.send(message)

    def repeat(self) -> None:
        self.send(self._message)
        self._repeated = True
        self._wait_s = min(1.5, 1.3 * self._wait_s)

    def answered(self) -> None:
        if self._repeated:  # there is no telling which copy was answered
            return
        trip_s = time.monotonic() - self._sent_at
        self._trip_s = trip_s if self._trip_s is None else 0.8 * self._trip_s + 0.2 * trip_s
        self._wait_s = min(1.5, max(0.01, 3 * self._trip_s))


class MissionClient:
    """Single reads and writes that survive lost, repeated and reordered messages.

    A write is only known to have worked once it has been read back: see `transfer.py`.
    """

    def __init__(self, channel: Channel, patience_s: float = PATIENCE_S) -> None:
        self.channel = channel
        self.heartbeat: Message = None  # the latest
        self.on_item: Callable[[float], None] = lambda _: None  # gets the share done of the current list
        self._patience_s = patience_s
        self._out = _Repeater(channel)

    def await_heartbeat(self) -> Message:
        """The newest heartbeat that has arrived, or else the next one."""
        self._drain()
        deadline = time.monotonic() + self._patience_s
        while self.heartbeat is None:
            if time.monotonic() > deadline:
                raise LinkLostError(f"The link was lost: no heartbeat for {self._patience_s:g} s.")
            self._hear(0.1)
        return self.heartbeat

    def read(self, store: Store, *, wait_if_busy: bool = True) -> list[MissionItem]:
        """Download a list."""
        target = self.channel.target
        fatal = {mavlink.MAV_MISSION_UNSUPPORTED} | (set() if wait_if_busy else {mavlink.MAV_MISSION_DENIED})
        self._drain()
        question = mavlink.MAVLink_mission_request_list_message(*target, store)
        count = self._ask(question, store, "MISSION_COUNT", None, fatal).count
        items = []
        for seq in range(count):
            question = mavlink.MAVLink_mission_request_int_message(*target, seq, store)
            items.append(item_from(self._ask(question, store, "MISSION_ITEM_INT", seq, fatal)))
            self.on_item(len(items) / count)
        self.channel.send(mavlink.MAVLink_mission_ack_message(*target, mavlink.MAV_MISSION_ACCEPTED, store))
        return items

    def write(self, store: Store, items: Sequence[MissionItem]) -> None:
        """Upload a list. Raises RefusedError with the vehicle's last word if that is not ACCEPTED."""
        target = self.channel.target
        self._drain()
        self._out.send(mavlink.MAVLink_mission_count_message(*target, len(items), store))
        asked: int | None = None  # the latest request; it goes back if a late copy of the count restarts it
        furthest = -1
        busy = False
        deadline = time.monotonic() + self._patience_s
        while (reply := self._reply(store, deadline)) is not None:
            if reply.get_type() in ("MISSION_REQUEST", "MISSION_REQUEST_INT") and reply.seq < len(items):
                if reply.seq != asked:
                    deadline = time.monotonic() + self._patience_s
                if reply.seq > furthest:
                    self._out.answered()
                    self.on_item(reply.seq / len(items))
                asked, furthest, busy = reply.seq, max(furthest, reply.seq), False
                item = items[reply.seq]
                frame = _INT_FRAMES.get(item.frame, item.frame)
                self._out.send(item_message(target, store, reply.seq, item, frame))
            elif reply.get_type() != "MISSION_ACK" or reply.type == mavlink.MAV_MISSION_INVALID_SEQUENCE:
                continue  # the answer to a repeat
            elif reply.type == mavlink.MAV_MISSION_ACCEPTED:
                if furthest == len(items) - 1:  # any earlier, it is left over from another transfer
                    return
            elif reply.type == mavlink.MAV_MISSION_DENIED:
                # Busy with another ground station; or with us, and this answers a late copy of a read.
                busy = asked is None
            else:
                raise RefusedError(store, reply.type, None if asked is None else furthest)
        if busy:
            raise RefusedError(store, mavlink.MAV_MISSION_DENIED)
        cancelled = mavlink.MAV_MISSION_OPERATION_CANCELLED
        self.channel.send(mavlink.MAVLink_mission_ack_message(*target, cancelled, store))
        raise self._silence(f"sending the {store}" + (f", at item {asked}" if asked else ""))

    def _ask(self, question: Message, store: Store, kind: str, seq: int | None, fatal: set[int]) -> Message:
        self._out.send(question)
        deadline = time.monotonic() + self._patience_s
        refusal = None
        while (reply := self._reply(store, deadline)) is not None:
            if reply.get_type() == kind and getattr(reply, "seq", None) == seq:
                self._out.answered()
                return reply
            # An error may be left over from the write before, so most count only if no answer follows.
            if reply.get_type() == "MISSION_ACK" and reply.type != mavlink.MAV_MISSION_ACCEPTED:
                refusal = reply.type
                if refusal in fatal:
                    break
        if refusal is not None and (refusal in fatal or refusal == mavlink.MAV_MISSION_DENIED):
            raise RefusedError(store, refusal)
        raise self._silence(f"reading the {store}" + (f", at item {seq}" if seq else ""))

    def _reply(self, store: Store, deadline: float) -> Message | None:
        """The next mission message about `store`, repeating ours meanwhile. None at the deadline."""
        while (now := time.monotonic()) < deadline:
            message = self._hear(max(0.0, min(deadline, self._out.due_at) - now))
            about_items = message is not None and message.get_type().startswith("MISSION_")
            is_news = about_items and message.get_type() not in ("MISSION_CURRENT", "MISSION_ITEM_REACHED")
            if is_news and getattr(message, "mission_type", Store.MISSION) == store:
                return message
            if time.monotonic() >= self._out.due_at:
                self._out.repeat()
        return None

    def _hear(self, timeout_s: float) -> Message:
        return self._note(self.channel.receive(timeout_s))

    def _note(self, message: Message) -> Message:
        if message is None or not is_for(self.channel, message):
            return None
        if message.get_type() == "HEARTBEAT":
            self.heartbeat = message
        return message

    def _drain(self) -> None:
        """Drop the answers to earlier questions."""
        deadline = time.monotonic() + 1
        while time.monotonic() < deadline and (message := self.channel.receive(0)) is not None:
            self._note(message)

    def _silence(self, doing: str) -> LinkLostError:
        return LinkLostError(f"The link was lost while {doing}: no answer for {self._patience_s:g} s.")


def command_message(channel: Channel, command: int, *params: float) -> Message:
    """A COMMAND_LONG for the channel's autopilot."""
    return mavlink.MAVLink_command_long_message(*channel.target, command, 0, *params, *[0] * (7 - len(params)))


def message_id(kind: str) -> int:
    """
    >>> message_id("HOME_POSITION")
    242
    """
    return int(getattr(mavlink, f"MAVLINK_MSG_ID_{kind}"))
