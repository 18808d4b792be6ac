"""One program at a time fetches into a folder: two would append to the same file."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

from dronetank.mission.errors import DroneTankError, InputError

LOCK_FILE = ".collect.lock"


@contextmanager
def locked(into: Path) -> Iterator[None]:
    """The system drops the lock when its holder dies, so a power cut leaves none behind."""
    lock = FileLock(into / LOCK_FILE, blocking=False)
    try:
        into.mkdir(parents=True, exist_ok=True)
        lock.acquire()
    except Timeout:
        raise DroneTankError(
            f"{into}: another `dronetank collect`, `onboard` or `probe` is fetching into this "
            "folder. "
            "Stop that one, or choose another folder with --into.",
        ) from None
    except OSError as error:
        raise InputError(
            f"{into}: cannot make a folder for the data ({error.strerror}). Choose another folder with --into.",
        ) from error
    try:
        yield
    finally:
        lock.release()
