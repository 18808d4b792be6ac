"""Writes a standard .tlog, which appears under its name only when it is whole."""

import os
import struct
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path

from dronetank.adapters.mavlink.links.wire import Message
from dronetank.mission.errors import InputError


@contextmanager
def recording(path: Path, on_kept: Callable[[Path], None] | None = None) -> Iterator[Callable[[Message], None]]:
    """Yields a function that logs one received message, stamped with the wall's time in microseconds.

    A log that already has the name is kept under another, which `on_kept` is told.
    """
    draft = path.with_name(f".{path.name}.{os.getpid()}.tmp")

    @contextmanager
    def writing() -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise InputError(
                f"{path}: cannot write the log ({error.strerror}). Choose a writable folder with room."
            ) from error

    def record(message: Message) -> None:
        with writing():
            # Readers take the two lowest bits for the number of the link.
            file.write(struct.pack(">Q", time.time_ns() // 1000 & ~3) + message.get_msgbuf())

    with writing():
        file = draft.open("wb")
    try:
        yield record
        with writing():
            file.close()
            if path.is_file():
                kept = path.rename(_free_name(path))
                if on_kept:
                    on_kept(kept)
            draft.replace(path)
    finally:
        with suppress(OSError):
            file.close()
        draft.unlink(missing_ok=True)


def _free_name(path: Path) -> Path:
    """The number goes in front, so that `flight-*.tlog` still means the newest log of each sortie."""
    names = (path.with_name(f"earlier-{number}-{path.name}") for number in count(1))
    return next(name for name in names if not os.path.lexists(name))
