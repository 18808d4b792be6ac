"""Reads the vehicle's mission back without ever waiting, and goes on checking it: another station may replace it."""

from dronetank.adapters.mavlink.links.wire import Channel, Message, mavlink
from dronetank.adapters.mavlink.protocol import Store, item_from
from dronetank.mission.items import Mission, MissionItem, home_item

_RETRY_S = 0.3
_SWEEP_S = 1.0  # one known item is read again this often
_AT_ONCE = 4


class MissionWatch:
    """Times are on the vehicle's clock."""

    def __init__(self, channel: Channel | None) -> None:
        """With no channel it only overhears."""
        self.held: Mission | None = None  # at the last whole reading; item 0 is a stand-in
        self.paused = False
        self._channel = channel
        self._count: int | None = None
        self._items: dict[int, MissionItem] = {}
        self._whole = False
        self._asked: set[int] = set()
        self._asked_s = -1e9
        self._swept = 0
        self._read_anew = True

    @property
    def is_whole(self) -> bool:
        """Every item has been read, and none is in doubt."""
        return self._whole

    def forget(self) -> None:
        """Read it all again."""
        self._read_anew = True
        self._count, self._items, self._whole = None, {}, False

    def doubt(self, *numbers: int) -> None:
        """Read these items again before relying on them."""
        for number in numbers:
            if self._items.pop(number, None):
                self._whole = False

    def hear(self, message: Message) -> None:
        """Answers to other ground stations count too."""
        kind = message.get_type()
        if getattr(message, "mission_type", Store.MISSION) != Store.MISSION:
            return
        if kind == "GLOBAL_POSITION_INT":
            self._tick(message.time_boot_ms / 1000)
        elif kind == "MISSION_COUNT":
            self._set_count(message.count)
        elif kind == "MISSION_CURRENT" and 0 < getattr(message, "total", 0) < 0xFFFF:
            self._set_count(message.total + 1)  # it leaves home out
        elif kind in ("MISSION_REQUEST", "MISSION_REQUEST_INT"):  # somebody is uploading
            self.forget()
        elif kind == "MISSION_ITEM_INT" and 0 < message.seq < (self._count or 0):
            item = item_from(message)
            if repr(self._items.get(message.seq, item)) != repr(item):  # by text, since NaN differs from itself
                self._items, self._whole = {}, False
            self._items[message.seq] = item
            if message.seq in self._asked:
                self._asked.remove(message.seq)
                self._ask_for_missing()
        else:
            return
        self._judge()

    def _tick(self, now_s: float) -> None:
        """Ask for what is missing, or else check the next item."""
        if self._channel is None or self.paused or 0 <= now_s - self._asked_s < (_SWEEP_S if self._whole else _RETRY_S):
            return
        self._asked_s = now_s
        self._asked.clear()
        if self._whole:
            self._swept = (self._swept + 1) % (self._count or 1)
        if self._count is None or (self._whole and self._swept == 0):
            self._channel.send(mavlink.MAVLink_mission_request_list_message(*self._channel.target, Store.MISSION))
        elif self._whole:
            self._ask(self._swept)
        else:
            self._ask_for_missing()

    def _set_count(self, count: int) -> None:
        if count != self._count:
            self._count, self._items, self._whole = count, {}, False

    def _judge(self) -> None:
        if self._count is not None and not self._whole and len(self._items) >= self._count - 1:
            self._whole = True
            if self._read_anew:  # a log shows a mission only with its home
                self._read_anew = False
                self._ask(0)
            held = (home_item(0, 0, 0), *(self._items[number] for number in range(1, self._count)))
            if repr(held) != repr(self.held):  # so that `is` tells whether it has changed
                self.held = held

    def _ask_for_missing(self) -> None:
        for number in range(1, self._count or 0):
            if len(self._asked) >= _AT_ONCE:
                break
            if number not in self._items and number not in self._asked:
                self._asked.add(number)
                self._ask(number)

    def _ask(self, number: int) -> None:
        if self._channel:
            self._channel.send(
                mavlink.MAVLink_mission_request_int_message(*self._channel.target, number, Store.MISSION)
            )
