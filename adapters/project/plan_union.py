"""Adds a copy's plans to another copy. A plan's files belong together, so it comes whole."""

import json
import posixpath
import re
import tempfile
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

from dronetank.adapters.project.copies import Copy, Stamp
from dronetank.adapters.project.folder import VISIT_FILE
from dronetank.adapters.project.union import look_alike, start_alike
from dronetank.adapters.store.history import HIDDEN, LIST_FILE, SHOWN, is_of_a_plan
from dronetank.adapters.store.plan_file import PLAN_FILE

_PLAN = re.compile(rf"(visits/[^/]+)(/(?:{SHOWN}|{re.escape(HIDDEN)})/\d+)?/{re.escape(PLAN_FILE)}")


class Plans:
    """Those of one copy. `files` lists all below visits/."""

    def __init__(self, copy: Copy, files: Mapping[str, Stamp]) -> None:
        self.copy = copy
        self.files = dict(files)
        self.by_visit: dict[str, list[str]] = {}  # their folders
        self._names: dict[str, list[str]] = {}
        for path in sorted(files):
            folder, name = posixpath.split(path)
            self._names.setdefault(folder, []).append(name)
            if plan := _PLAN.fullmatch(path):
                self.by_visit.setdefault(plan[1], []).append(folder)

    def names_in(self, folder: str) -> list[str]:
        """The files of the plan in that folder, with plan.json last."""
        listed = _json_key(self.copy, f"{folder}/{LIST_FILE}", "files")
        listed = listed if isinstance(listed, dict) else {}
        own = (name for name in self._names[folder] if name in listed or is_of_a_plan(name))
        return sorted(own, key=lambda name: name == PLAN_FILE)

    def loose_files(self) -> dict[str, Stamp]:
        """Logs, records and all else that is no part of a plan."""
        folders = [folder for theirs in self.by_visit.values() for folder in theirs]
        taken = {f"{folder}/{name}" for folder in folders for name in self.names_in(folder)}
        taken |= {f"{visit}/{VISIT_FILE}" for visit in self.by_visit}
        return {path: stamp for path, stamp in self.files.items() if path not in taken}

    def planned_s(self, visit: str) -> float:
        planned_s = _json_key(self.copy, f"{visit}/{VISIT_FILE}", "planned_s")
        return planned_s if isinstance(planned_s, int | float) else 0.0

    def new_place(self, visit: str, shelf: str) -> str:
        """A folder for an earlier plan, which counts as taken from now on."""
        folders = self.by_visit.setdefault(visit, [])
        shelved = (one for one in folders if one.startswith(f"{visit}/{shelf}/"))
        numbers = [int(posixpath.basename(one)) for one in shelved]
        folders.append(f"{visit}/{shelf}/{1 + max(numbers, default=0)}")
        return folders[-1]


def _json_key(copy: Copy, path: str, key: str) -> object:
    with suppress(ValueError, LookupError, TypeError):
        return json.loads(copy.read(path) or b"")[key]
    return None


def add_plans(source: Plans, target: Plans) -> int:
    """Returns how many came. Of two plans for one visit, the older goes to earlier/."""
    return sum(_add_visit(visit, source, target) for visit in source.by_visit)


def _add_visit(visit: str, source: Plans, target: Plans) -> int:
    held = list(target.by_visit.get(visit, []))
    twins = {folder: _twin(source, folder, target, held) for folder in source.by_visit[visit]}
    later_s = source.planned_s(visit) - target.planned_s(visit)
    # An adopted edit replaces a plan and leaves the visit's time as it was.
    is_later = visit not in held or later_s > 0 or (later_s == 0 and visit in twins.values())
    added = 0
    for folder in sorted(twins, key=lambda folder: (folder == visit, len(folder), folder)):
        leads = folder == visit and is_later and twins[folder] != visit
        if twins[folder] and not (leads and later_s > 0):
            continue
        if leads and visit in held:
            aside = target.new_place(visit, SHOWN)
            for name in target.names_in(visit):
                target.copy.rename(f"{visit}/{name}", f"{aside}/{name}")
        shelf = HIDDEN if f"/{HIDDEN}/" in folder else SHOWN
        place = visit if leads else target.new_place(visit, shelf)
        for name in source.names_in(folder):
            _copy(source, f"{folder}/{name}", target.copy, f"{place}/{name}")
        added += 1
    if later_s > 0:
        _copy(source, f"{visit}/{VISIT_FILE}", target.copy, f"{visit}/{VISIT_FILE}")
    return added


def _copy(source: Plans, path: str, target: Copy, place: str) -> None:
    with tempfile.TemporaryDirectory() as spare:
        target.put(source.copy.local(path, Path(spare)), place, source.files[path].changed_ns)


def _twin(source: Plans, folder: str, target: Plans, held: list[str]) -> str | None:
    """The folder of the target that has the same plan."""
    path = f"{folder}/{PLAN_FILE}"
    stamp = source.files[path]
    for other in sorted(held, key=len):
        other_path = f"{other}/{PLAN_FILE}"
        other_stamp = target.files[other_path]
        if stamp.size != other_stamp.size:
            continue
        if source.copy.is_remote != target.copy.is_remote and look_alike(
            source.copy,
            path,
            stamp,
            target.copy,
            other_path,
            other_stamp,
        ):
            return other
        with tempfile.TemporaryDirectory() as spare:
            if start_alike(
                source.copy.local(path, Path(spare)),
                target.copy.local(other_path, Path(spare)),
            ):
                return other
    return None
