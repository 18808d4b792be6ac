"""Writes files so that a reader sees the old content or the new, never half."""

import errno
import os
from pathlib import Path

from dronetank.mission.errors import InputError


def cannot_write(path: Path, error: OSError, remedy: str, what: str = "") -> InputError:
    """A full disk has a remedy of its own."""
    if error.errno in (errno.ENOSPC, errno.EDQUOT):
        return InputError(
            f"{path}: cannot write{what}, because the disk is full. Free some space, or use another disk."
        )
    return InputError(f"{path}: cannot write{what} ({error.strerror}). {remedy}")


def write_atomically(path: Path, text: str) -> None:
    """Replace `path` with UTF-8 text in one step."""
    draft = path.with_name(f".{path.name}.{os.getpid()}.tmp")
    try:
        draft.write_text(text, encoding="utf-8", newline="")
        draft.replace(path)
    except OSError as error:
        raise cannot_write(path, error, "Choose a folder you can write to.") from error
    finally:
        if draft.exists():
            draft.unlink()
