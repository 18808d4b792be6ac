"""The only code that commands a real vehicle in flight, and only by DO_SET_MISSION_CURRENT.

It names an item that the vehicle has reached or is about to fly to, so no packet, however late or
often it arrives, can skip a waypoint. A late one could turn the vehicle back, so commands go out
only on fresh knowledge, and `LateCommands` follows each with its correction.
"""

from collections.abc import Callable

from dronetank.adapters.logs.flight_builder import AUTO_MODE
from dronetank.adapters.mavlink.links.wire import Channel, Message, is_for, mavlink
from dronetank.adapters.mavlink.protocol import Store, command_message
from dronetank.adapters.mavlink.readback import difference
from dronetank.adapters.mavlink.steering.lag import Lag
from dronetank.adapters.mavlink.steering.late import LateCommands
from dronetank.adapters.mavlink.steering.mission_watch import MissionWatch
from dronetank.mission.flight import Fix
from dronetank.mission.flying.holds import Holds
from dronetank.mission.guard.hold_guard import HoldOrder
from dronetank.mission.items import Mission

LONGEST_LAG_S = 2.0

_HEARTBEAT_S = 3.5  # three in a row may be lost
_HANDS_OFF_S = 2.0  # after the last sign of another mode, since packets can overtake each other
_RESEND_S = 0.2  # after an answer was due
_GAP_S = 0.5  # between orders
_RENEWAL_KEEPS_S = 3.0  # any later, the battery may no longer cover it
_IN_MISSION_MODE = 1


class OrderSender:
    """Give it every message after `mission`, with its fix, and then the order.

    Call `act` often, and best when no more packets are waiting.
    """

    def __init__(
        self,
        channel: Channel,
        items: Mission,
        mission: MissionWatch,
        on_note: Callable[[str], None],
    ) -> None:
        self._channel = channel
        self._items = items
        self._mission = mission
        self._on_note = on_note
        self._lag = Lag(channel)
        self._late = LateCommands(items)
        self._holds = Holds(items)
        self._compared: Mission | None = None
        self._difference: str | None = None  # of the vehicle's mission from the plan's
        self._now_s = 0.0
        self._auto_s = self._manual_s = self._ordered_s = self._sent_s = -1e9
        self._fix: Fix | None = None
        self._order: HoldOrder | None = None
        self._item = 0  # the hold that the order and the timer belong to
        self._timer_from_s = 0.0  # at the earliest
        self._unanswered_s: float | None = None  # when the order first went out
        self._left: set[int] = set()
        self._said: set[str] = set()

    @property
    def standing(self) -> bool:
        """In AUTO, on the plan's mission, and still at a hold that it has not left before."""
        fix = self._fix
        return (
            fix is not None
            and self._now_s - fix.t_s < 1.0
            and self._mission.is_whole
            and self._difference is None
            and self._in_auto
            and fix.item not in self._left
            and self._holds.stands(fix)
        )

    @property
    def _in_auto(self) -> bool:
        return self._now_s - self._auto_s < _HEARTBEAT_S and self._now_s - self._manual_s > _HANDS_OFF_S

    def hear(self, message: Message, fix: Fix | None) -> None:
        kind = message.get_type()
        if kind == "GLOBAL_POSITION_INT":
            t_s = message.time_boot_ms / 1000
            # A reboot, or a late packet.
            self._now_s = t_s if t_s < self._now_s - 30 else max(t_s, self._now_s)
        elif kind == "HEARTBEAT":
            self._on_heartbeat(message)
        elif kind == "MISSION_CURRENT" and getattr(message, "mission_state", 0):
            if message.mission_mode != _IN_MISSION_MODE:
                self._manual_s = self._now_s
        elif kind == "COMMAND_ACK" and message.command == mavlink.MAV_CMD_DO_SET_MISSION_CURRENT:
            self._on_answer(message)
        if self._now_s:
            self._lag.hear(message, self._now_s)
        if self._lag.passed_s is not None:
            self._late.passed(self._lag.passed_s)
        self._mission.paused = self._lag.stalled and self._late.pending
        self._compare()
        if fix:
            self._on_fix(fix)

    def order(self, order: HoldOrder | None) -> None:
        """For the hold where it stands.

        It is sent until it is answered, or the vehicle has moved on.
        """
        if order and self.standing:
            if self._lag.passed_s is not None and self._lag.seconds > LONGEST_LAG_S:
                self._say_once(
                    f"The link lags by over {LONGEST_LAG_S:g} s. Holds are flown as stored while it does.",
                )
            self._unanswered_s = self._unanswered_s if order == self._order else None
            self._order, self._ordered_s = order, self._now_s

    def act(self) -> None:
        correction = self._late.correction(self._now_s)
        if correction is not None and self._in_auto and self._difference is None:
            self._say_once(
                "A command is held up on the link. Corrections follow it, to keep the drone on its route.",
            )
            self._send(correction)
        if self._order is None or not self.standing:
            return
        lag_s = self._lag.seconds
        if lag_s > LONGEST_LAG_S:
            return
        if self._now_s - self._sent_s < (_GAP_S if self._unanswered_s is None else lag_s + _RESEND_S):
            return
        renews = self._order == "renew"
        runs_out_s = self._timer_from_s + self._items[self._item].params[0]
        if renews and self._now_s > min(runs_out_s - lag_s, self._ordered_s + _RENEWAL_KEEPS_S):
            return
        self._sent_s = self._now_s
        self._unanswered_s = self._unanswered_s or self._now_s
        self._send(self._item if renews else self._item + 1)

    def _send(self, item: int) -> None:
        self._late.sent(item, self._now_s)
        self._channel.send(
            command_message(self._channel, mavlink.MAV_CMD_DO_SET_MISSION_CURRENT, item),
        )

    def _on_heartbeat(self, message: Message) -> None:
        armed = bool(message.base_mode & mavlink.MAV_MODE_FLAG_SAFETY_ARMED)
        if armed and message.custom_mode == AUTO_MODE:
            self._auto_s = self._now_s
        else:
            self._manual_s, self._order = self._now_s, None

    def _on_fix(self, fix: Fix) -> None:
        before, self._fix = self._fix, fix
        self._late.follow(fix.item, self._in_auto, self._now_s)
        if self._item and fix.item > self._item:
            self._left.add(self._item)  # if it comes back, that is the pilot's doing
            self._item, self._order = 0, None
        if (before is None or fix.item > before.item) and self._holds.is_hold(fix.item):
            self._mission.doubt(fix.item, fix.item + 1)
        if not fix.on_mission:
            self._item, self._order = 0, None  # on resuming, the hold starts again
        elif fix.item != self._item and fix.item not in self._left and self._holds.stands(fix):
            self._item, self._order, self._timer_from_s = fix.item, None, fix.t_s

    def _on_answer(self, message: Message) -> None:
        if not is_for(self._channel, message):
            return
        self._late.answered(self._now_s, all_of_them=self._lag.passed_s is None)
        if self._unanswered_s is None:
            return
        if message.result != mavlink.MAV_RESULT_ACCEPTED:
            self._say_once("The vehicle refuses to change a hold, so it is flown as stored.")
        elif self._order == "renew":
            self._timer_from_s = self._unanswered_s
        self._order = self._unanswered_s = None

    def _compare(self) -> None:
        held = self._mission.held
        if held is None or held is self._compared:
            return
        self._compared = held
        self._difference = difference(Store.MISSION, self._items, held)
        if self._difference:
            self._say_once(
                f"Warning: the vehicle's mission is not the plan's ({self._difference}), so nothing is steered.",
            )

    def _say_once(self, text: str) -> None:
        if text not in self._said:
            self._said.add(text)
            self._on_note(text)
