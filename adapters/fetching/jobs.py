"""One try at one sensor: by the built-in fetcher, a command or a Python function."""

import threading
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Protocol

from dronetank.mission.errors import DroneTankError


@dataclass
class Progress:
    """What the built-in fetcher has heard so far. Its thread writes, and any other may read."""

    answered: bool = False
    left_bytes: int | None = None  # listed by the sensor and not yet on disk
    received_bytes: int = 0  # lists of files too, and what was read again for a check

    def hear(self, count: int) -> None:
        self.received_bytes += count
        self.answered = True


@dataclass(frozen=True)
class Call:
    """The sensor to fetch from, and where its data goes."""

    id: str
    address: str | None
    dir: Path
    stop: threading.Event = field(default_factory=threading.Event)  # set when the contact should end
    progress: Progress = field(default_factory=Progress, repr=False, compare=False)


class Job(Protocol):
    """Something that runs beside the listening loop. No method waits or raises."""

    def status(self) -> int | None:
        """None while it runs. Then 0 if the sensor is empty, and any other number if it may be tried again."""

    def stop(self) -> None:
        """Ask it to end. `status` says when it has."""

    def last_words(self) -> str:
        """Why it failed."""


class Fetcher(Protocol):
    """The user's way to reach a sensor."""

    def objection(self, call: Call) -> str | None:
        """Why this sensor cannot be called, if so."""

    def start(self, call: Call) -> Job: ...


@dataclass(frozen=True)
class Callback:
    """A `Fetcher` that runs a function in a thread. The function returns True if the sensor is empty."""

    function: Callable[[Call], bool | None]

    def objection(self, call: Call) -> None:
        """A function can take any text."""

    def start(self, call: Call) -> Job:
        return ThreadJob(self.function, call)


class ThreadJob:
    """A `Job` that runs a function. `on_stop` may wake it from what it waits for."""

    def __init__(
        self,
        function: Callable[[Call], bool | None],
        call: Call,
        on_stop: Callable[[], None] = lambda: None,
    ) -> None:
        self._call = call
        self._on_stop = on_stop
        self._empty = False
        self._said = "the function did not return True"
        # As a daemon, one that hangs does not keep the program from ending.
        self._thread = threading.Thread(target=self._run, args=(function,), name="dronetank fetch", daemon=True)
        self._thread.start()

    def status(self) -> int | None:
        return None if self._thread.is_alive() else int(not self._empty)

    def stop(self) -> None:
        self._call.stop.set()
        self._on_stop()

    def last_words(self) -> str:
        return self._said

    def _run(self, function: Callable[[Call], bool | None]) -> None:
        try:
            self._empty = function(self._call) is True
        except DroneTankError as error:
            self._said = str(error)
        except (Exception, SystemExit) as error:
            self._said = f"{type(error).__name__}: {error}"
