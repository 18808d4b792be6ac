"""Notices what a pilot changed in a plan's mission files, so that no upload drops it in silence."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from dronetank.adapters.mavlink.protocol import Store
from dronetank.adapters.mavlink.readback import difference
from dronetank.adapters.missions.reader import read_mission
from dronetank.adapters.store.plan_file import sortie_file
from dronetank.mission.checks.fence import fence_of_route
from dronetank.mission.errors import InputError
from dronetank.mission.frame import apart_m
from dronetank.mission.items import PLACED, Command, Mission, MissionItem
from dronetank.mission.plan import Plan
from dronetank.mission.site import Zone
from dronetank.mission.wording import count

_SAME_CORNER_M = 0.1  # a ground station keeps seven decimals, or six
_SUFFIXES = (".plan", ".waypoints")
_NAMED = 4  # changes in one message
_IGNORE = "To upload the plan as it was made, pass --ignore-edit."


@dataclass(frozen=True)
class Edit:
    """One file that no longer holds its sortie."""

    file: Path
    changes: tuple[str, ...]  # in words
    items: tuple[MissionItem, ...]  # with the plan's own wherever nothing changed
    new_zones: tuple[Zone, ...] = ()
    new_keep_in: tuple[Zone, ...] = ()
    lost_zones: int = 0  # polygons of the fence that were removed or redrawn

    def __str__(self) -> str:
        more = f"; and {len(self.changes) - _NAMED} more" if len(self.changes) > _NAMED else ""
        return f"{self.file}: has been edited ({'; '.join(self.changes[:_NAMED])}{more})"


def find_edits(folder: Path, plan: Plan, sortie: int) -> list[Edit]:
    """A file that was only saved again, or is missing, is no edit."""
    files = (folder / sortie_file(plan, sortie, "mission", suffix) for suffix in _SUFFIXES)
    planned = plan.sorties[sortie - 1].items
    edits = (_compare(file, plan, planned) for file in files if file.exists())
    return [edit for edit in edits if edit.changes]


def refuse_edits(folder: Path, plan: Plan, sortie: int, to_adopt: str = "pass --adopt") -> None:
    """Raises InputError if the sortie's files are not as they were written."""
    for edit in find_edits(folder, plan, sortie):
        raise InputError(
            f"{edit}, and the plan does not know. Nothing was uploaded. To make the edit part of "
            f"the plan, checked and scheduled again, {to_adopt}. {_IGNORE}"
        )


def _compare(file: Path, plan: Plan, planned: Mission) -> Edit:
    try:
        found = read_mission(file)
    except InputError as error:
        raise InputError(f"{error} It was changed after planning. {_IGNORE}") from error
    items = [planned[0]]  # a ground station puts in its own home
    changes = []
    for before, after, number in _aligned(planned, found.items):
        if before and after and _is_same(before, after):
            items.append(before)
            continue
        changes.append(_in_words(before, after, number))
        items += [after] if after else []
    if file.suffix != ".plan":
        return Edit(file, tuple(changes), tuple(items))
    zones, keep_in = fence_of_route(planned, plan.zones, plan.keep_in)
    # An earlier release may have written the zones whole.
    new_zones = _others(found.zones, [*zones, *plan.zones])
    new_keep_in = _others(found.keep_in, [*keep_in, *plan.keep_in])
    kept = len(found.zones + found.keep_in) - len(new_zones + new_keep_in)
    lost = max(0, len(zones) + len(keep_in) - kept)
    if new_zones or new_keep_in:
        polygons = count(len(new_zones + new_keep_in), "new or changed polygon")
        changes.append(f"the fence has {polygons}")
    elif lost:
        changes.append(f"the fence has lost {count(lost, 'polygon')}")
    return Edit(file, tuple(changes), tuple(items), new_zones, new_keep_in, lost)


def is_same_mission(ours: Mission, theirs: Mission) -> bool:
    """In all that could change a flight."""
    return len(ours) == len(theirs) and all(map(_is_same, ours[1:], theirs[1:]))


def _is_same(ours: MissionItem, theirs: MissionItem) -> bool:
    if ours.command == theirs.command == Command.TAKEOFF:  # a copter climbs where it stands
        theirs = replace(theirs, lat_e7=ours.lat_e7, lon_e7=ours.lon_e7)
    return difference(Store.MISSION, [ours, ours], [theirs, theirs]) is None


def _aligned(
    ours: Mission,
    theirs: Mission,
) -> Iterator[tuple[MissionItem | None, MissionItem | None, int]]:
    """Pairs of items, with the number in the file, or in the plan for one that was removed."""
    old = new = 1
    while old < len(ours) or new < len(theirs):
        old_end, new_end = _next_match(ours, theirs, old, new)
        for step in range(max(old_end - old, new_end - new)):
            before = ours[old + step] if old + step < old_end else None
            after = theirs[new + step] if new + step < new_end else None
            yield before, after, (new if after else old) + step
        if old_end < len(ours):
            yield ours[old_end], theirs[new_end], new_end
        old = old_end + 1
        new = new_end + 1


def _next_match(ours: Mission, theirs: Mission, old: int, new: int) -> tuple[int, int]:
    """The nearest pair of equal items from here on, or both ends."""
    for reach in range(len(ours) - old + len(theirs) - new):
        for mine in range(old, min(len(ours), old + reach + 1)):
            other = new + reach - (mine - old)
            if other < len(theirs) and _is_same(ours[mine], theirs[other]):
                return mine, other
    return len(ours), len(theirs)


def _in_words(before: MissionItem | None, after: MissionItem | None, number: int) -> str:
    if after is None:
        return f"item {number} of the plan was removed"
    if before is None:
        return f"item {number} is new"
    if before.command != after.command:
        return f"item {number} is another command"
    said = []
    if before.command in PLACED:
        if (moved_m := apart_m(before.lat, before.lon, after.lat, after.lon)) > _SAME_CORNER_M:
            said.append(f"moved {moved_m:.{0 if moved_m > 10 else 1}f} m")
        if before.frame != after.frame:
            said.append("has its height in another frame")
        elif round(before.alt_m, 1) != round(after.alt_m, 1):
            said.append(f"is at {after.alt_m:g} m, not {before.alt_m:g}")
    if before.command == Command.WAYPOINT and before.params[0] != after.params[0]:
        said.append(f"holds {after.params[0]:g} s, not {before.params[0]:g}")
    if before.command == Command.CHANGE_SPEED and before.params[1] != after.params[1]:
        said.append(f"sets {after.params[1]:g} m/s, not {before.params[1]:g}")
    return f"item {number} {' and '.join(said) or 'has changed'}"


def _others(found: Sequence[Zone], known: Sequence[Zone]) -> tuple[Zone, ...]:
    return tuple(zone for zone in found if not any(_is_same_zone(zone, other) for other in known))


def _is_same_zone(one: Zone, other: Zone) -> bool:
    """QGroundControl may turn a polygon the other way round."""
    apart = (min(apart_m(*ours, *theirs) for theirs in other.corners) for ours in one.corners)
    return len(one.corners) == len(other.corners) and all(far <= _SAME_CORNER_M for far in apart)
