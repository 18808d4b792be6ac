"""Makes a command that arrives late harmless.

ArduCopter obeys it however late it is, and flies straight back to the item that it names. So while
a command may still be on its way, each leg that the vehicle begins is named in another, queued
behind it. They arrive together, and the last names the leg that the vehicle is flying anyway.
"""

import math

from dronetank.mission.items import Mission

_LAST_NAVIGATION_COMMAND = 95  # MAV_CMD_NAV_LAST; higher ones only ride along with the next leg
_RESEND_S = 0.5
_ANSWER_WITHIN_S = 2.0  # of the jump that its command caused
_GIVE_UP_S = 4.0  # by then it is on its way back, and the route from there is the safer one


class LateCommands:
    """Times are on the vehicle's clock. A leg is named by its first item, so it keeps its speed."""

    def __init__(self, items: Mission) -> None:
        self._legs = [0]
        for number, before in enumerate(items[:-1], 1):
            begins = before.command <= _LAST_NAVIGATION_COMMAND
            self._legs.append(number if begins else self._legs[-1])
        self._named: list[int] = []  # the legs of all commands, in order
        self._unanswered = 0
        self._sent_s = -math.inf
        self._answered_s = -math.inf
        self._item = 0
        self._due = 0  # the leg that the vehicle should be on
        self._back_s: float | None = None  # since when it is on an earlier one
        self._by_us = False

    @property
    def pending(self) -> bool:
        """A command may still be on its way."""
        return self._unanswered > 0

    def sent(self, item: int, now_s: float) -> None:
        self._named.append(self._legs[item])
        self._unanswered += 1
        self._sent_s = now_s

    def answered(self, now_s: float, all_of_them: bool) -> None:
        """On a link where nothing else shows that a command was lost, one answer stands for all."""
        self._unanswered = 0 if all_of_them else max(0, self._unanswered - 1)
        self._answered_s = now_s

    def passed(self, sent_s: float) -> None:
        """Something that was sent then has arrived, so earlier commands have too, or are lost."""
        if sent_s > self._sent_s:
            self._unanswered = 0

    def follow(self, item: int, in_auto: bool, now_s: float) -> None:
        """Take each report of the vehicle's current item."""
        if not 0 < item < len(self._legs):
            return
        self._item = item
        leg = self._legs[item]
        if leg < self._due and leg in self._named:
            self._by_us |= self.pending or now_s - self._answered_s < _ANSWER_WITHIN_S
            if self._back_s is None or not in_auto:
                self._back_s = now_s
            if now_s - self._back_s < _GIVE_UP_S:
                return
        self._due = leg  # it has moved on, or the pilot has sent it elsewhere
        self._back_s = None
        self._by_us = False

    def correction(self, now_s: float) -> int | None:
        """The item to name now, if any. Never one that the vehicle has not yet been flying to."""
        if self._back_s is not None:
            return self._due if self._by_us and now_s - self._sent_s >= _RESEND_S else None
        # A command to leave names the leg that the vehicle is about to begin.
        harmless = self._legs[self._item : self._item + 2]
        return self._due if self.pending and self._named[-1] not in harmless else None
