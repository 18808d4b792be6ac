"""What the joint searches of both models share. Each is simulated annealing, in chains that run side by side.

Energy has a price that rises while the route is over budget or collects as much as the best, and falls otherwise.
So a search trades freely along the budget's edge, and a route that empties the sensors shrinks.
Effort is counted in work done, not in seconds, so a seed gives the same route on any machine.
"""

import math
import os
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from threading import Event
from typing import Any, NamedTuple, TypeVar

import numpy as np

from dronetank.solver.compiled import Floats, lean_kernel
from dronetank.solver.link import Link

CHAINS = 2  # at least; their number never depends on the cores, so neither does the result

# Against data worth 1, the whole budget: a tenth of the battery must buy 0.1 % more data...
ENERGY_COST = 1e-2
# ...but up to a little above the best start, data counts this many times more: the search must not end below it.
_START_MARGIN, _BELOW_START = 3e-4, 100.0

_LEAST_ROUNDS = 6  # in a stage

_T = TypeVar("_T")


class Problem(NamedTuple):
    """What a search works on."""

    sensors: Floats  # see Sensors.table
    spots: Floats  # rows of (x, y): where the drone comes nearest each sensor
    course: Any  # a PaperCourse or a CopterCourse
    link: Link
    budget: float
    stride_m: float  # the farthest that a move takes a waypoint
    heat: float  # at first, a step that wastes this much energy is often taken
    shortest_leg_m: float = 0.0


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
        return Pace(deadline, lambda part: self.on_progress((done + part) / (done + left)), self._stop)

    def is_over(self) -> bool:
        return self.interrupted or time.monotonic() >= self.deadline


@lean_kernel
def utility(value: float, start_value: float) -> float:
    """What weighted data counts for in the choice of the best."""
    return value + _BELOW_START * min(0.0, value - start_value * (1.0 + _START_MARGIN))


def side_by_side(task: Callable[[int], _T], count: int) -> list[_T]:
    """The task's result for each number below `count`, on as many cores as there are."""
    with ThreadPoolExecutor(min(count, os.cpu_count() or 1)) as pool:
        return list(pool.map(task, range(count)))


def in_rounds(advance: Callable[[float, float], None], rounds: int, pace: Pace) -> None:
    """Call `advance` with the shares of the search that were done before the last round and before this one."""
    began, before, done = time.monotonic(), -1 / rounds, 0.0
    try:
        while done < 1 - 1e-9 and not pace.is_over():
            advance(before, done)
            # Short of time, skip rounds so as to end cool.
            on_clock = (time.monotonic() - began) / max(1e-9, pace.deadline - began)
            before, done = done, max(done + 1 / rounds, on_clock)
            pace.on_progress(min(1.0, done))
    except KeyboardInterrupt:
        pace.interrupt()


class Stage(NamedTuple):
    """A part of a race, in which the heat falls from the first to the last."""

    chains: int  # at an effort of 1
    share: float  # of the work
    first_heat: float
    last_heat: float


class Effort(NamedTuple):
    """How much to search, and with what luck."""

    work: float  # for all chains together
    width: int  # multiplies the number of chains
    seed: tuple[int, ...]
    pace: Pace

    def part(self, share: float, number: int, after: float) -> "Effort":
        """A share of the work, with luck of its own, that begins `after` this share of it."""
        pace = self.pace.share(after / share, (1 - after) / share)
        return Effort(self.work * share, self.width, (*self.seed, number), pace)


def race(
    chains: list[_T],
    stages: Sequence[Stage],
    advance: Callable[[_T, np.random.Generator, float, float, float], _T],
    ranked: Callable[[list[_T]], list[_T]],
    round_work: float,
    effort: Effort,
) -> list[_T]:
    """Anneal the chains stage by stage, with only the best going on. Returns the last ones, the best first.

    `advance` takes a chain, its random numbers, the heat, the work of one round, and that round's share of its stage.
    `ranked` puts the chains in order after a stage.
    """
    done = 0.0
    for number, stage in enumerate(stages):
        count = stage.chains * effort.width
        chains = [chains[c % len(chains)] for c in range(count)]
        part = effort.part(stage.share, number, done)
        _cool(chains, stage, advance, max(_LEAST_ROUNDS, math.ceil(part.work / count / round_work)), part)
        chains, done = ranked(chains), done + stage.share
    return chains


def _cool(chains: list[_T], stage: Stage, advance: Callable[..., _T], rounds: int, effort: Effort) -> None:
    generators = [np.random.default_rng([*effort.seed, c]) for c in range(len(chains))]
    work = effort.work / rounds / len(chains)

    def one_round(_: float, done: float) -> None:
        heat = stage.first_heat * (stage.last_heat / stage.first_heat) ** min(1.0, done + 0.5 / rounds)
        chains[:] = side_by_side(lambda c: advance(chains[c], generators[c], heat, work, 1 / rounds), len(chains))

    if work > 0:
        in_rounds(one_round, rounds, effort.pace)
