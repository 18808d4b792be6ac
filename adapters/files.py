"""Writes files so that a reader sees the old content or the new, never half."""

import os
from pathlib import Path

from dronetank.mission.errors import InputError


def write_atomically(path: Path, text: str) -> None:
    """Replace `path` with UTF-8 text in one step."""
    draft = path.with_name(f".{path.name}.{os.getpid()}.tmp")
    try:
        draft.write_text(text, encoding="utf-8", newline="")
        draft.replace(path)
    except OSError as error:
        raise InputError(f"{path}: cannot write ({error.strerror}). Choose a folder you can write to.") from error
    finally:
        if draft.exists():
            draft.unlink()
