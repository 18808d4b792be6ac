"""Writes files so that a reader sees the old content or the new, never half."""

import errno
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from dronetank.mission.errors import InputError


def cannot_write(path: Path, error: OSError, remedy: str, what: str = "") -> InputError:
    """A full disk has a remedy of its own."""
    if error.errno in (errno.ENOSPC, errno.EDQUOT):
        return InputError(
            f"{path}: cannot write{what}, because the disk is full. Free some space, or use another disk."
        )
    return InputError(f"{path}: cannot write{what} ({error.strerror}). {remedy}")


@contextmanager
def replacing(path: Path, draft: Path) -> Iterator[BinaryIO]:
    """What is written goes to `draft`, which becomes `path` once all of it is on the disk."""
    try:
        with draft.open("wb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())  # or a power cut could leave the new name with no content
        draft.replace(path)
    finally:
        if draft.exists():
            draft.unlink()


def write_atomically(path: Path, text: str) -> None:
    """Replace `path` with UTF-8 text in one step."""
    try:
        with replacing(path, path.with_name(f".{path.name}.{os.getpid()}.tmp")) as file:
            file.write(text.encode())
    except OSError as error:
        raise cannot_write(path, error, "Choose a folder you can write to.") from error
