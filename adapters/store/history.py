"""What becomes of a folder's plan when a new one takes its place.

One that was flown or edited moves whole to earlier/N. Of any other, plan.json is kept out of sight, since it may have
been flown with its log elsewhere. Only files that DroneTank wrote, and nobody has changed, are removed.
"""

import hashlib
import json
import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

from dronetank.adapters.store.plan_file import PLAN_FILE
from dronetank.mission.errors import InputError

LIST_FILE = ".dronetank.json"  # what was written, and which logs were there by then
SHOWN, HIDDEN = "earlier", ".earlier"

_REPLAY_FILE = "replay.json"
_OF_EVERY_PLAN = (PLAN_FILE, _REPLAY_FILE, "report.html", "schedule.csv", "route.geojson")
_OF_SOME_PLANS = (LIST_FILE, "route.kml", "stops.gpx", "timetable.csv")
_MISSION = re.compile(r"mission(-\d+)?\.(plan|waypoints)")


class Older(NamedTuple):
    """The files that must make way."""

    names: list[str]  # plan.json first
    kept: list[str]  # those of them that go to `place`
    place: Path
    reason: str | None  # why all are kept


def is_of_a_plan(name: str) -> bool:
    """Does `plan` or `replay` write a file of this name?"""
    return name in (*_OF_EVERY_PLAN, *_OF_SOME_PLANS) or bool(_MISSION.fullmatch(name))


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def _logs(folder: Path) -> dict[str, int]:
    logs = (path for path in folder.iterdir() if path.suffix.lower() in (".tlog", ".bin") and path.is_file())
    return {path.name: path.stat().st_mtime_ns for path in logs}


def list_text(folder: Path, texts: Mapping[str, str]) -> str:
    """The content of LIST_FILE for these new files."""
    return json.dumps({"files": {name: _digest(text.encode()) for name, text in texts.items()}, "logs": _logs(folder)})


def _json_object(path: Path) -> dict[str, Any]:
    try:
        stored = json.loads(path.read_bytes())
    except (OSError, ValueError, RecursionError):
        return {}
    return stored if isinstance(stored, dict) else {}


def _own_names(folder: Path, listed: Mapping[str, str]) -> set[str]:
    """The files of the plan that is there. Without a list of them, plan.json tells how many missions it had."""
    stored = _json_object(folder / PLAN_FILE)
    if not (isinstance(stored.get("sorties"), list) and "version" in stored and "sensors" in stored):
        return set()
    sorties = len(stored["sorties"])
    stems = ["mission"] if sorties == 1 else [f"mission-{number}" for number in range(1, sorties + 1)]
    missions = (stem + suffix for stem in stems for suffix in (".plan", ".waypoints"))
    beside = (name for name in listed if name == Path(name).name)  # a list cannot reach elsewhere
    return {*_OF_EVERY_PLAN, *missions, *beside}


def _numbered(parent: Path) -> list[Path]:
    places = (path for path in parent.glob("[0-9]*") if path.name.isascii() and path.name.isdigit())
    return sorted(places, key=lambda path: int(path.name))


def _next_in(parent: Path) -> Path:
    return parent / str(1 + max((int(path.name) for path in _numbered(parent)), default=0))


def older_plan(folder: Path, texts: Mapping[str, str], was_cut_off: bool = False) -> Older:
    """Refuses if a file of one of the new names is not part of a DroneTank plan."""
    record = _json_object(folder / LIST_FILE)
    listed = record["files"] if isinstance(record.get("files"), dict) else {}
    own = _own_names(folder, listed) | (texts.keys() if was_cut_off else set())
    present = (name for name in {*own, *texts} if os.path.lexists(folder / name))
    names = sorted(present, key=lambda name: (name != PLAN_FILE, name))
    for name in names:
        if (folder / name).is_dir():
            raise InputError(f"{folder / name}: is a folder. Move it, or choose another folder with -o.")
        if name not in own:
            raise InputError(
                f"{folder / name}: would be lost, and is not part of a DroneTank plan. "
                "Move it, or choose another folder with -o."
            )
    bookkeeping = [LIST_FILE] if os.path.lexists(folder / LIST_FILE) else []
    digests = {name: _digest((folder / name).read_bytes()) for name in names if (folder / name).is_file()}
    changed = [name for name in names if listed.get(name, "") != digests.get(name)]
    logs_then = record["logs"] if isinstance(record.get("logs"), dict) else {}
    if _REPLAY_FILE in names or (names and not _logs(folder).items() <= logs_then.items()):
        return Older([*names, *bookkeeping], names, _next_in(folder / SHOWN), "has been flown")
    if changed:
        reason = f"had been edited ({', '.join(changed[:3])})" if listed else "may have been edited"
        return Older([*names, *bookkeeping], names, _next_in(folder / SHOWN), reason)
    is_other = PLAN_FILE in names and digests[PLAN_FILE] != _digest(texts[PLAN_FILE].encode())
    return Older([*names, *bookkeeping], [PLAN_FILE] if is_other else [], _next_in(folder / HIDDEN), None)


def earlier_plans(folder: Path) -> list[Path]:
    """The folders of the plans that were once in this one: the flown ones first, and the newest first."""
    places = [*reversed(_numbered(folder / SHOWN)), *reversed(_numbered(folder / HIDDEN))]
    return [place for place in places if (place / PLAN_FILE).is_file()]


def logs_since_planned(folder: Path) -> list[Path]:
    """The logs that were not in the folder when its plan was written."""
    logs_then = _json_object(folder / LIST_FILE).get("logs")
    before = logs_then if isinstance(logs_then, dict) else {}
    return [
        folder / name
        for name, written_ns in sorted(_logs(folder).items())
        # `fly` writes over its last log. Any other has a new time only because it was copied.
        if name not in before or (name.startswith("flight") and written_ns != before[name])
    ]
