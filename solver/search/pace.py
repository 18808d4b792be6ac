"""Runs a search in rounds and on several cores, so that it can be watched and cut short."""

import math
import os
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from threading import Event
from typing import TypeVar

_T = TypeVar("_T")


@dataclass
class Pace:
    """Lets the caller watch a search and cut it short."""

    deadline: float = math.inf  # on time.monotonic()
    on_progress: Callable[[float], None] = field(default=lambda _: None)
    _stop: Event = field(default_factory=Event)  # shared with all its parts

    @property
    def interrupted(self) -> bool:
        """Ctrl-C came, and searches return their best so far."""
        return self._stop.is_set()

    def interrupt(self) -> None:
        self._stop.set()

    def share(self, done: float, left: float) -> "Pace":
        """The pace of the next of `left` equal parts, after `done` such parts."""
        now = time.monotonic()
        deadline = now + (self.deadline - now) / left
        return Pace(
            deadline, lambda part: self.on_progress((done + part) / (done + left)), self._stop
        )

    def is_over(self) -> bool:
        return self.interrupted or time.monotonic() >= self.deadline


def side_by_side(task: Callable[[int], _T], count: int) -> list[_T]:
    """The task's result for each number below `count`, on as many cores as there are."""
    with ThreadPoolExecutor(min(count, os.cpu_count() or 1)) as pool:
        return list(pool.map(task, range(count)))


def in_rounds(advance: Callable[[float, float], None], rounds: int, pace: Pace) -> None:
    """`advance` gets the shares of the search done before the last round, and before this one."""
    began = time.monotonic()
    before = -1 / rounds
    done = 0.0
    try:
        while done < 1 - 1e-9 and not pace.is_over():
            advance(before, done)
            # Short of time, skip rounds so as to end cool.
            on_clock = (time.monotonic() - began) / max(1e-9, pace.deadline - began)
            before = done
            done = max(done + 1 / rounds, on_clock)
            pace.on_progress(min(1.0, done))
    except KeyboardInterrupt:
        pace.interrupt()
