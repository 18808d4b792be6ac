"""Finds the ArduCopter SITL binary."""

import os
import shutil
from dataclasses import dataclass
from pathlib import Path

from platformdirs import user_cache_path

from dronetank.mission.errors import InputError

VARIABLE = "DRONETANK_ARDUCOPTER"
PINNED_VERSION = "4.5.7"  # the one that the motion model was measured on


@dataclass(frozen=True)
class Binary:
    """An executable, and how it was found."""

    path: Path
    found_by: str


def cached_binary() -> Path:
    """Where `simulator install` puts it."""
    return user_cache_path("dronetank") / f"arducopter-{PINNED_VERSION}" / "arducopter"


def find_arducopter(simulator: str | Path = "auto") -> Binary | None:
    """The binary that `--simulator` means, or None for the built-in vehicle.

    A binary that was asked for and is not there is an error, never a quiet change to a rehearsal.
    """
    if simulator == "built-in":
        return None
    if simulator not in ("auto", "arducopter"):
        return _given(str(simulator), "--simulator")
    if named := os.environ.get(VARIABLE):
        return _given(named, VARIABLE)
    if on_path := shutil.which("arducopter"):
        return Binary(Path(on_path).absolute(), "PATH")
    if cached_binary().is_file():
        return Binary(cached_binary(), "cache")
    if simulator == "arducopter":
        raise InputError("--simulator arducopter: none was found. Get it with `dronetank simulator install`.")
    return None


def _given(text: str, found_by: str) -> Binary:
    path = Path(os.path.expanduser(text)).absolute()  # noqa: PTH111 - Path's raises on an unknown user
    if not os.path.isfile(path):  # noqa: PTH113 - Path's raises on a name that is too long
        others = ", auto or built-in" if found_by == "--simulator" else ", or unset it"
        raise InputError(f"{found_by} {text}: no such file. Give the arducopter binary{others}.")
    if not os.access(path, os.X_OK):
        raise InputError(f"{found_by} {text}: not executable. Run `chmod +x` on it.")
    return Binary(path, found_by)
