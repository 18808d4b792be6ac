"""A folder for each sensor, inside the one that the user named, and how much is in it."""

import hashlib
import os
import re
import sys
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from dronetank.adapters.fetching.versions import own_name
from dronetank.mission.errors import InputError

_UNSAFE_ON_POSIX = re.compile(r"[\x00-\x1f\x7f/\\]|^\.\.?$")
_UNSAFE_ON_WINDOWS = re.compile(
    r'[\x00-\x1f\x7f/\\:*?"<>|]|[. ]$|^(?=(con|prn|aux|nul|com\d|lpt\d) *(\.|$))',
    re.IGNORECASE,
)
_UNSAFE = _UNSAFE_ON_WINDOWS if sys.platform == "win32" else _UNSAFE_ON_POSIX
_LONGEST_BYTES = 200

NOTES = ".dronetank-fetched.jsonl"  # the built-in fetcher's, in a sensor's folder; not data


def folder_name(sensor: str) -> str:
    """The id itself if that is one plain name. Otherwise the nearest name, with a mark that keeps it apart.

    >>> folder_name("Well 3"), folder_name("../north/3")
    ('Well 3', '_north_3-c6b45da9')
    """
    plain = _UNSAFE.sub("_", sensor).encode(errors="replace")[:_LONGEST_BYTES].decode(errors="ignore")
    return sensor if plain and plain == sensor else _marked(plain.lstrip("."), sensor)  # not hidden


def local_names(names: Iterable[str]) -> dict[str, str]:
    """For the files of one folder on a sensor. None can replace another, or one of our own."""
    local: dict[str, str] = {}
    taken = {NOTES}
    for name in sorted(names):
        plain = folder_name(name)
        if plain.casefold() in taken:  # a memory card does not tell `a` from `A`
            plain = _marked(plain, name)
        if own_name(plain) != plain:
            plain = _marked(plain.replace(".old-", "_old-"), name)
        taken.add(plain.casefold())
        local[name] = plain
    return local


def make_folders(into: Path, sensors: Iterable[str]) -> dict[str, Path]:
    """Absolute paths, so that none can be taken for an option."""
    folders: dict[str, Path] = {}
    taken: set[tuple[int, int]] = set()
    for sensor in sensors:
        folder = into.absolute() / folder_name(sensor)
        if make_folder(folder) in taken:  # a memory card does not tell `a` from `A`
            folder = folder.with_name(_marked(folder.name, sensor))
        taken.add(make_folder(folder))
        folders[sensor] = folder
    return folders


def size_bytes(folder: str | Path) -> int:
    """Of all data below it, hidden too. Links are not followed, and files may come and go."""
    total, waiting = 0, [folder]
    while waiting:
        with suppress(OSError), os.scandir(waiting.pop()) as entries:
            for entry in entries:
                with suppress(OSError):
                    if entry.is_dir(follow_symlinks=False):
                        waiting.append(entry.path)
                    elif entry.is_file(follow_symlinks=False) and entry.name != NOTES:
                        total += entry.stat().st_size
    return total


def _marked(name: str, sensor: str) -> str:
    return f"{name}-{hashlib.sha256(sensor.encode(errors='backslashreplace')).hexdigest()[:8]}"


def make_folder(folder: Path) -> tuple[int, int]:
    """Returns what identifies it on the disk."""
    remedy = "Choose another folder with --into."
    try:
        folder.mkdir(parents=True, exist_ok=True)
        status = folder.stat()
    except OSError as error:
        raise InputError(f"{folder}: cannot make a folder for the data ({error.strerror}). {remedy}") from error
    if not os.access(folder, os.W_OK):
        raise InputError(f"{folder}: cannot be written to. {remedy}")
    return status.st_dev, status.st_ino
