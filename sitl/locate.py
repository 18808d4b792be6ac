"""Finds the ArduCopter SITL binary."""

import os
import platform
import re
import shutil
from dataclasses import dataclass
from pathlib import Path

from platformdirs import user_cache_path

from dronetank.mission.errors import InputError

VARIABLE = "DRONETANK_ARDUCOPTER"
PINNED_VERSION = "4.6.2"  # the newest that the motion model was measured on

_EARLIER_PINS = ("4.5.7",)  # an upgrade of DroneTank must not turn flights into rehearsals


@dataclass(frozen=True)
class Binary:
    """An executable, and how it was found."""

    path: Path
    found_by: str


def cached_binary(version: str = PINNED_VERSION) -> Path:
    """Where `simulator install` puts it."""
    if platform.system() == "Windows":  # its only release is the newest stable one
        return user_cache_path("dronetank") / "arducopter-stable" / "arducopter.exe"
    return user_cache_path("dronetank") / f"arducopter-{version}" / "arducopter"


def version_of(binary: Path) -> str | None:
    """Such as "4.6.2", from the name that the program announces itself by. None if it is a script that starts one."""
    name = re.search(rb"ArduCopter V(\d+\.\d+\.\d+)", binary.read_bytes())
    return name[1].decode() if name else None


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
    for cached in map(cached_binary, (PINNED_VERSION, *_EARLIER_PINS)):
        if cached.is_file():
            return Binary(cached, "cache")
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
