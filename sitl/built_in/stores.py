"""The built-in vehicle's side of the mission protocol, with ArduCopter's habits."""

import math
import time
from collections.abc import Callable
from dataclasses import replace

from dronetank.adapters.mavlink.links.wire import Ids, Message, mavlink, sender
from dronetank.adapters.mavlink.protocol import Store, item_from, item_message
from dronetank.mission.items import PLACED, Command, Frame, MissionItem

ROOM = {Store.MISSION: 650, Store.FENCE: 70}

_GIVE_UP_S = 8.0
_FENCE_COMMANDS = range(5000, 5005)
_MISSION_COMMANDS = {*PLACED, *Command, 112, 114, 115, 177, *range(181, 185), *range(195, 207)}


class ItemStore:
    """One list. A mission is overwritten item by item as it arrives; a fence only once it is whole."""

    def __init__(self, store: Store, send: Callable[[Message], None], home: MissionItem) -> None:
        self.items: list[MissionItem] = []
        self._store, self._send, self._home = store, send, home
        self._uploader: Ids | None = None
        self._incoming: list[MissionItem] = []
        self._count = self._next = 0
        self._heard_at = self._asked_at = 0.0

    def handle(self, message: Message) -> None:
        kind, who = message.get_type(), sender(message)
        if kind == "MISSION_COUNT":
            self._begin(who, message.count)
        elif kind in ("MISSION_ITEM_INT", "MISSION_ITEM"):
            self._take(who, message)
        elif kind == "MISSION_ACK":
            return
        elif self._uploader is not None:
            self._answer(who, mavlink.MAV_MISSION_DENIED)
        elif kind == "MISSION_CLEAR_ALL":
            self.items = []
            self._answer(who, mavlink.MAV_MISSION_ACCEPTED)
        elif kind == "MISSION_REQUEST_LIST":
            self._send(mavlink.MAVLink_mission_count_message(*who, len(self.items), self._store))
        elif kind in ("MISSION_REQUEST_INT", "MISSION_REQUEST"):
            self._give(who, message.seq, integers=kind.endswith("INT"))

    def tick(self, speedup: float) -> None:
        """Ask again after a simulated second. Giving up goes by the wall's clock, for busy machines."""
        if self._uploader is None:
            return
        if time.monotonic() - self._heard_at > _GIVE_UP_S:
            self._finish(self._uploader, mavlink.MAV_MISSION_OPERATION_CANCELLED)
        elif time.monotonic() - self._asked_at > 1 / speedup:
            self._request(self._uploader)

    def _begin(self, who: Ids, count: int) -> None:
        if self._uploader not in (None, who):
            self._answer(who, mavlink.MAV_MISSION_DENIED)
        elif count > ROOM[self._store]:
            self._answer(who, mavlink.MAV_MISSION_NO_SPACE)
        else:
            del self.items[count if self._store is Store.MISSION else len(self.items) :]
            self._incoming = self.items if self._store is Store.MISSION else []
            self._uploader, self._count, self._next = who, count, 0
            self._advance(who)

    def _take(self, who: Ids, message: Message) -> None:
        if self._uploader is None:
            self._answer(who, mavlink.MAV_MISSION_ERROR)
        elif message.seq != self._next:
            self._answer(who, mavlink.MAV_MISSION_INVALID_SEQUENCE)
        elif who != self._uploader:
            self._answer(who, mavlink.MAV_MISSION_DENIED)
        elif fault := self._fault(message):
            self._finish(who, fault)
        else:
            item = item_from(message)
            if message.get_type() == "MISSION_ITEM":
                item = replace(item, lat_e7=round(message.x * 1e7), lon_e7=round(message.y * 1e7))
            self._incoming[self._next : self._next + 1] = [_as_stored(item)]
            self._next += 1
            self._advance(who)

    def _fault(self, message: Message) -> int:
        item = item_from(message)
        if item.command not in (_MISSION_COMMANDS if self._store is Store.MISSION else _FENCE_COMMANDS):
            return int(mavlink.MAV_MISSION_UNSUPPORTED)
        for index, value in enumerate((*item.params, item.lat_e7, item.lon_e7, item.alt_m)):
            if not math.isfinite(value) and index != 3:  # a yaw may be NaN
                return int(mavlink.MAV_MISSION_INVALID_PARAM1 + index)
        if item.command in PLACED and item.frame not in tuple(Frame):
            return int(mavlink.MAV_MISSION_UNSUPPORTED_FRAME)
        return 0

    def _advance(self, who: Ids) -> None:
        self._heard_at = time.monotonic()
        if self._next < self._count:
            self._request(who)
        else:
            self.items = self._incoming
            self._finish(who, mavlink.MAV_MISSION_ACCEPTED)

    def _give(self, who: Ids, seq: int, integers: bool) -> None:
        is_home = seq == 0 and self._store is Store.MISSION
        if seq >= len(self.items) and not is_home:
            self._answer(who, mavlink.MAV_MISSION_ERROR)
            return
        item = self._home if is_home else self.items[seq]
        if integers:
            self._send(item_message(who, self._store, seq, item, item.frame))
        else:
            fields = (seq, item.frame, item.command, 0, 1, *item.params, item.lat, item.lon, item.alt_m)
            self._send(mavlink.MAVLink_mission_item_message(*who, *fields, self._store))

    def _request(self, who: Ids) -> None:
        self._asked_at = time.monotonic()
        self._send(mavlink.MAVLink_mission_request_message(*who, self._next, self._store))

    def _finish(self, who: Ids, result: int) -> None:
        self._uploader = None
        self._answer(who, result)

    def _answer(self, who: Ids, result: int) -> None:
        self._send(mavlink.MAVLink_mission_ack_message(*who, result, self._store))


def _as_stored(item: MissionItem) -> MissionItem:
    """Whole seconds, centimetres, and no frame without a place."""
    if item.command in _FENCE_COMMANDS:
        return replace(item, frame=Frame.ABOVE_SEA, alt_m=0.0)
    if item.command not in PLACED:
        return MissionItem(item.command, Frame.ABOVE_SEA, item.params)
    frame = Frame.ABOVE_SEA if item.frame == Frame.NO_PLACE else item.frame
    params = (float(int(item.params[0])), 0.0, 0.0, 0.0)
    return replace(item, frame=frame, params=params, alt_m=round(item.alt_m, 2))
