"""Adds one copy of a project to another: plans, records, logs and data."""

import json
import posixpath
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import astuple, dataclass
from pathlib import Path

from dronetank.adapters.fetching.folders import NOTES, folder_name
from dronetank.adapters.fetching.record import SUFFIX
from dronetank.adapters.project.copies import DRAFT, Copy, Folder, Stamp
from dronetank.adapters.project.plan_union import Plans, add_plans
from dronetank.adapters.project.union import AS_FETCHED, IN_FRONT, Added, Union
from dronetank.mission.errors import InputError

_NOT_DATA = (NOTES, DRAFT, ".collect.lock", ".DS_Store")
_LISTINGS = "visits/sensors/"
_SAME_SITE_DECIMALS = 2  # of a degree: about a kilometre


@dataclass(frozen=True)
class Merged:
    """What was new to the target."""

    plans: int = 0
    records: int = 0  # new or longer
    files: int = 0  # of data
    bytes: int = 0
    beside: int = 0  # of those files, how many differ from one of the same name

    def __add__(self, other: "Merged") -> "Merged":
        return Merged(*map(sum, zip(astuple(self), astuple(other), strict=True)))


def merge_copy(
    source: Copy,
    target: Copy,
    present: Mapping[str, str],
    *,
    with_logs: bool = True,
) -> Merged:
    """`present` gives the present id for each former one. After an OSError it may be run again.

    The data comes first, so that no record tells of bytes that are not there.
    """
    theirs = Plans(source, _files(source, "visits"))
    ours = Plans(target, _files(target, "visits"))
    _refuse_another_site(theirs, ours)
    data = _merge_data(source, "data", _files(source, "data"), target, present)
    plans = add_plans(theirs, ours)
    loose = theirs.loose_files()
    records = {path: stamp for path, stamp in loose.items() if path.endswith(SUFFIX)}
    others = {
        path: stamp
        for path, stamp in loose.items()
        if path not in records and "/simulated-data/" not in path
        if with_logs or not path.lower().endswith((".tlog", ".bin"))
    }
    Union(source, target, ours.files, IN_FRONT).add_all(others)
    added = Union(source, target, ours.files, IN_FRONT).add_all(records)
    return Merged(plans, added.files, data.files, data.bytes, data.beside)


def merge_fetched(
    folder: Path,
    sensors: Iterable[str],
    target: Copy,
    present: Mapping[str, str],
) -> Merged:
    """From a folder that `collect` fetched into. Whatever else it holds is none of our business."""
    source = Folder(folder.parent)
    files: dict[str, Stamp] = {}
    for sensor in sensors:
        files |= _files(source, f"{folder.name}/{folder_name(sensor)}")
    added = _merge_data(source, folder.name, files, target, present)
    return Merged(0, 0, added.files, added.bytes, added.beside)


def _merge_data(
    source: Copy,
    folder: str,
    files: Mapping[str, Stamp],
    target: Copy,
    present: Mapping[str, str],
) -> Added:
    move_renamed_data(target, present)
    renamed = {folder_name(old): folder_name(new) for old, new in present.items()}

    def place(path: str) -> str:
        sensor, slash, rest = path.removeprefix(f"{folder}/").partition("/")
        return f"data/{renamed.get(sensor, sensor)}{slash}{rest}"

    return Union(source, target, _files(target, "data"), AS_FETCHED).add_all(files, place)


def move_renamed_data(copy: Copy, present: Mapping[str, str]) -> None:
    """Give a renamed sensor's files to its new folder, or they would all be fetched again."""
    for old, new in present.items():
        source = f"data/{folder_name(old)}"
        target = f"data/{folder_name(new)}"
        files = _files(copy, source)
        if files and not _files(copy, target):
            for path in files:
                copy.rename(path, target + path.removeprefix(source))
        elif files and source.casefold() != target.casefold():
            union = Union(copy, copy, _files(copy, target), AS_FETCHED)
            union.add_all(
                files,
                {path: target + path.removeprefix(source) for path in files}.__getitem__,
            )


def _files(copy: Copy, folder: str) -> dict[str, Stamp]:
    """Without the bookkeeping of this program and of macOS, and a plan that is half written."""
    return {
        path: stamp
        for path, stamp in copy.files(folder).items()
        if posixpath.basename(path) not in _NOT_DATA
        if "/._" not in path and "/.dronetank-" not in path
    }


def _refuse_another_site(theirs: Plans, ours: Plans) -> None:
    their_listings = {path for path in theirs.files if path.startswith(_LISTINGS)}
    our_listings = {path for path in ours.files if path.startswith(_LISTINGS)}
    if their_listings and our_listings and not their_listings & our_listings:
        shared = _places(theirs.copy, their_listings) & _places(ours.copy, our_listings)
        if not shared:
            raise InputError(
                f"{theirs.copy.name} and {ours.copy.name} have no sensor in common, so they are "
                "different projects. Give a copy of this one.",
            )


def _places(copy: Copy, listings: set[str]) -> set[tuple[float, ...]]:
    places = set()
    for path in listings:
        with suppress(ValueError, LookupError, TypeError, AttributeError):
            for entry in json.loads(copy.read(path) or b"")["sensors"].values():
                places.add(tuple(round(degrees, _SAME_SITE_DECIMALS) for degrees in entry[:2]))
    return places
