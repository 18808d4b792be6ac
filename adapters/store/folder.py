"""Writes a plan's folder, so that it holds the old plan or the new one and never a mixture."""

import os
import re
import shutil
import sys
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from dronetank.adapters.missions.reader import plan_text, waypoints_text
from dronetank.adapters.store.exports import route_geojson, schedule_csv
from dronetank.adapters.store.plan_file import PLAN_FILE, sortie_file
from dronetank.mission.errors import InputError
from dronetank.mission.plan import Plan

# What belongs to one plan and is wrong beside another. Flight logs are not among them.
_OURS = re.compile(
    r"mission(-[1-9]\d{0,3})?\.(plan|waypoints)|plan\.json|replay\.json|report\.html|schedule\.csv|route\.geojson"
)
_WORK_PREFIX = ".dronetank-"


def write_plan(plan: Plan, folder: str | Path, extra: Mapping[str, str] | None = None) -> list[Path]:
    """Write the plan's files and the `extra` ones, remove those of an older plan, and list the new."""
    texts = {"schedule.csv": schedule_csv(plan), "route.geojson": route_geojson(plan), **(extra or {})}
    for number, sortie in enumerate(plan.sorties, 1):
        texts[sortie_file(plan, number, "mission", ".plan")] = plan_text(sortie.items, plan.zones)
        texts[sortie_file(plan, number, "mission", ".waypoints")] = waypoints_text(sortie.items)
    texts[PLAN_FILE] = plan.model_dump_json()  # last: a folder that has it is complete
    target = Path(folder)
    try:
        target.mkdir(parents=True, exist_ok=True)
        with _turn(target):
            _replace_files(target, texts)
    except OSError as error:
        raise InputError(
            f"{target}: cannot write the plan ({error.strerror}). "
            "Close its files in other programs, or choose another folder with -o."
        ) from error
    return [target / name for name in texts]


def _older_files(folder: Path, texts: Mapping[str, str]) -> list[str]:
    """The names to clear, plan.json first. Only a folder with a plan in it is known to be ours."""
    names = sorted(
        (path.name for path in folder.iterdir() if path.name in texts or _OURS.fullmatch(path.name)),
        key=lambda name: name != PLAN_FILE,
    )
    if taken := [name for name in names if (folder / name).is_dir()]:
        raise InputError(f"{folder / taken[0]}: is a folder. Move it, or choose another folder with -o.")
    if names and not _holds_plan(folder):
        raise InputError(
            f"{folder / names[0]}: would be lost, and is not part of a DroneTank plan. "
            "Move it, or choose another folder with -o."
        )
    return names


def _holds_plan(folder: Path) -> bool:
    """Also after a power cut in the middle of `_replace_files`."""
    return (folder / PLAN_FILE).exists() or any(folder.glob(f"{_WORK_PREFIX}*/new/{PLAN_FILE}"))


@contextmanager
def _turn(folder: Path) -> Iterator[None]:
    """Make two runs into one folder take turns, where the system can lock a folder."""
    with ExitStack() as stack:
        if sys.platform != "win32":
            import fcntl

            descriptor = os.open(folder, os.O_RDONLY)
            stack.callback(os.close, descriptor)
            with suppress(OSError):  # some network drives cannot
                fcntl.flock(descriptor, fcntl.LOCK_EX)
        yield


def _replace_files(folder: Path, texts: Mapping[str, str]) -> None:
    """Write everything aside, then move all the old files out before the first new one in."""
    older = _older_files(folder, texts)
    work = Path(tempfile.mkdtemp(prefix=_WORK_PREFIX, dir=folder))
    new, old = work / "new", work / "old"
    moves = [(folder / name, old / name) for name in older] + [(new / name, folder / name) for name in texts]
    begun = 0
    try:
        new.mkdir()
        old.mkdir()
        for name, text in texts.items():
            with (new / name).open("w", encoding="utf-8", newline="") as file:
                file.write(text)
                file.flush()
                os.fsync(file.fileno())
        for source, destination in moves:
            begun += 1  # before the move, since Ctrl-C can come between any two steps
            source.replace(destination)
    except BaseException:
        for source, destination in reversed(moves[:begun]):
            if not os.path.lexists(source):
                destination.replace(source)
        shutil.rmtree(work, ignore_errors=True)  # not reached if undoing fails, so the old files survive
        raise
    with suppress(OSError):
        for leftover in folder.glob(f"{_WORK_PREFIX}*"):
            shutil.rmtree(leftover)
