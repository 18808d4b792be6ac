"""The order in which ArduCopter comes to a mission's items, once its jumps are followed."""

from collections import Counter
from collections.abc import Iterator

from dronetank.mission.items import Command, Mission
from dronetank.mission.settings.navigation import Firmware

_JUMPS = (Command.JUMP, Command.JUMP_TO_TAG)
_FOR_EVER = -1
_MOST_STEPS = 20_000


class Walk:
    """Yields item numbers. Afterwards `cut_short` says why it stopped before the last item, if it did."""

    def __init__(self, items: Mission, firmware: Firmware) -> None:
        self._items = items
        self._counts_afresh = firmware == "4.7"  # before, an inner loop was used up in the outer one's first round
        self.cut_short: str | None = None
        self.too_long = False  # it would end, but after more steps than are followed
        self.loops = False  # for ever

    def __iter__(self) -> Iterator[int]:
        jumped: Counter[int] = Counter()
        seen_at_jumps = set()
        number, steps = 1, 0
        while number < len(self._items):
            item, steps = self._items[number], steps + 1
            if item.command not in _JUMPS:
                yield number
                number += 1
                continue
            target, repeats = self._target(number), int(item.params[1])
            if target is None:
                self.cut_short = f"Item {number} jumps to an item that is not there, which stops the mission."
                return
            state = number, frozenset(jumped.items())
            if repeats == _FOR_EVER and state in seen_at_jumps:
                self.cut_short = f"Item {number} jumps back for ever, so the mission never ends."
                self.loops = True
                return
            if steps > _MOST_STEPS:
                self.cut_short = f"Item {number} repeats too often to follow: the estimate stops part of the way."
                self.too_long = True
                return
            if repeats == _FOR_EVER:
                seen_at_jumps.add(state)
                number = target
            elif jumped[number] < repeats:
                jumped[number] += 1
                number = target
            else:
                if self._counts_afresh:
                    del jumped[number]
                number += 1

    def _target(self, number: int) -> int | None:
        jump = self._items[number]
        wanted = int(jump.params[0])
        if jump.command == Command.JUMP:
            return wanted if 0 < wanted < len(self._items) else None
        tags = (n for n, item in enumerate(self._items) if item.command == Command.TAG and item.params[0] == wanted)
        return next(tags, None)
