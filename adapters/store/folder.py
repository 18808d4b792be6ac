"""Writes a plan's folder, so that it holds the old plan or the new one and never a mixture, and loses nothing."""

import os
import shutil
import sys
import tempfile
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from dronetank.adapters.files import cannot_write
from dronetank.adapters.missions.reader import plan_text, waypoints_text
from dronetank.adapters.store import history
from dronetank.adapters.store.exports import route_geojson, schedule_csv
from dronetank.adapters.store.itinerary import itinerary_files
from dronetank.adapters.store.kml import route_kml
from dronetank.adapters.store.plan_file import PLAN_FILE, sortie_file
from dronetank.mission.plan import Plan

_WORK_PREFIX = ".dronetank-"


def write_plan(
    plan: Plan,
    folder: str | Path,
    extra: Mapping[str, str] | None = None,
    on_note: Callable[[str], None] = lambda _: None,
) -> list[Path]:
    """Write the plan's files and the `extra` ones in place of an older plan's, and list them.

    `on_note` is told where the older plan went, if it had been flown or edited.
    """
    texts = {"schedule.csv": schedule_csv(plan), "route.geojson": route_geojson(plan), "route.kml": route_kml(plan)}
    for number, sortie in enumerate(plan.sorties, 1):
        texts[sortie_file(plan, number, "mission", ".plan")] = plan_text(sortie.items, plan.zones, plan.keep_in)
        texts[sortie_file(plan, number, "mission", ".waypoints")] = waypoints_text(sortie.items)
    texts |= itinerary_files(plan)
    texts |= {**(extra or {}), PLAN_FILE: plan.model_dump_json()}  # last: a folder that has it is complete
    target = Path(folder)
    try:
        target.mkdir(parents=True, exist_ok=True)
        with _turn(target):
            was_cut_off = any(target.glob(f"{_WORK_PREFIX}*/new/{PLAN_FILE}"))  # by a power cut, say
            older = history.older_plan(target, texts, was_cut_off)
            _replace_files(target, {history.LIST_FILE: history.list_text(target, texts)} | texts, older)
    except OSError as error:
        remedy = "Close its files in other programs, or choose another folder with -o."
        raise cannot_write(target, error, remedy, " the plan") from error
    if older.reason:
        on_note(f"The plan that was here {older.reason}, and is kept in {older.place}")
    return [target / name for name in texts]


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


def _replace_files(folder: Path, texts: Mapping[str, str], older: history.Older) -> None:
    """Write everything aside, then move all the old files out before the first new one in."""
    work = Path(tempfile.mkdtemp(prefix=_WORK_PREFIX, dir=folder))
    new, old = work / "new", work / "old"
    moves = [(folder / name, (older.place if name in older.kept else old) / name) for name in older.names]
    moves += [(new / name, folder / name) for name in texts]
    begun = 0
    try:
        for place in (new, old, *([older.place] if older.kept else [])):
            place.mkdir(parents=True)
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
        with suppress(OSError):
            older.place.rmdir()
            older.place.parent.rmdir()
        raise
    with suppress(OSError):
        for leftover in folder.glob(f"{_WORK_PREFIX}*"):
            shutil.rmtree(leftover)
