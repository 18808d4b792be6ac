"""Flies sorties side by side where their plan allows it, each in a thread of its own."""

import threading
from collections.abc import Callable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from typing import TypeVar

from dronetank.mission.plan import Plan

_LOOK_S = 0.1  # between two looks at the progress, and for Ctrl-C

_T = TypeVar("_T")


def fly_together(
    plan: Plan,
    numbers: Sequence[int],
    fly: Callable[[int], _T],
    stop: threading.Event,
    on_look: Callable[[], None],
) -> list[_T]:
    """What `fly` gives for each of these sorties. `stop` is set if they must be given up.

    A sortie waits for all earlier ones that it is not kept apart from, and fails if they do.
    """
    flights: dict[int, Future[_T]] = {}

    def in_turn(number: int, earlier: list[Future[_T]]) -> _T:
        for flight in earlier:
            flight.result()
        return fly(number)

    by_start = sorted(numbers, key=lambda n: (plan.sorties[n - 1].day, plan.sorties[n - 1].start_s))
    with ThreadPoolExecutor(plan.drones, "dronetank fly") as pool:
        try:
            for number in by_start:
                together = plan.sorties[number - 1].together_with
                earlier = [flight for other, flight in flights.items() if other not in together]
                flights[number] = pool.submit(in_turn, number, earlier)
            while wait(flights.values(), _LOOK_S).not_done:
                on_look()
        except BaseException:
            stop.set()
            pool.shutdown(cancel_futures=True)
            raise
    on_look()
    return [flights[number].result() for number in numbers]
