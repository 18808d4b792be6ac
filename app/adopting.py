"""`upload --adopt`: makes a pilot's edit of the mission files part of the plan."""

import logging
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from dronetank.adapters.geodata.terrain import read_terrain
from dronetank.adapters.geodata.zones import Reach, read_areas
from dronetank.adapters.project.folder import project_of
from dronetank.adapters.report.page import render_report
from dronetank.adapters.store.edits import Edit, find_edits, is_same_mission
from dronetank.adapters.store.folder import write_plan
from dronetank.adapters.store.plan_file import chosen_sorties, load_plan
from dronetank.going_on import Earlier, inherited
from dronetank.mission.errors import DroneTankError, InputError
from dronetank.mission.items import PLACED, Frame, Mission
from dronetank.mission.plan import Plan
from dronetank.mission.planning.adopt import adopt as adopt_items
from dronetank.mission.site import Sensor, Terrain
from dronetank.planning import Sources, reach_m

_DRAWN = "drawn in the ground station"
_POINTS_A_LEG = 100  # at which the ground is looked up, to find the deepest valley

_warn = logging.getLogger("dronetank").warning


@dataclass(frozen=True)
class Adopted:
    """The plan that is now in the folder, and what changed in it."""

    plan: Plan
    changes: dict[int, tuple[str, ...]]  # in words, by sortie; empty if there was no edit


def adopt(folder: str | Path, *, on_note: Callable[[str], None] = _warn) -> Adopted:
    """Predict, schedule and check every edited sortie again, and write the folder anew.

    Raises DroneTankError, and changes nothing, if an edit breaks a limit of the plan.
    """
    plan = load_plan(folder)
    folder = Path(folder) if Path(folder).is_dir() else Path(folder).parent
    found = {number: _one_edit(folder, plan, number) for number in chosen_sorties(plan, None)}
    edits = {number: edit for number, edit in found.items() if edit}
    if not edits:
        return Adopted(plan, {})
    plan, terrain = _with_surroundings(plan, folder, list(edits.values()))
    redrawn = any(edit.new_zones or edit.new_keep_in for edit in edits.values())
    for number, sortie in enumerate(plan.sorties, 1):
        if number in edits or redrawn:  # a new zone holds for every sortie
            items = edits[number].items if number in edits else sortie.items
            try:
                plan = adopt_items(plan, number, items, terrain)
            except DroneTankError as error:
                what = edits.get(number) or f"With the new fence, sortie {number} cannot be flown"
                raise DroneTankError(f"{what}. {error} Nothing was changed.") from error
    write_plan(plan, folder, {"report.html": render_report(plan)}, on_note)
    for note in _notes(folder, list(edits.values()), redrawn):
        on_note(note)
    return Adopted(plan, {number: edit.changes for number, edit in edits.items()})


def _one_edit(folder: Path, plan: Plan, sortie: int) -> Edit | None:
    edits = find_edits(folder, plan, sortie)
    routes = [edit for edit in edits if list(edit.items) != plan.sorties[sortie - 1].items]
    if len(routes) > 1 and not is_same_mission(routes[0].items, routes[1].items):
        raise InputError(f"{routes[0]}. {routes[1]}. Only one can be flown: move the other away.")
    if len(edits) > len(routes) > 0:  # one file has a new fence, and the other a new route
        changes = tuple(change for edit in edits for change in edit.changes)
        return replace(edits[0], items=routes[0].items, changes=changes)
    return edits[0] if edits else None


def _with_surroundings(
    plan: Plan,
    folder: Path,
    edits: Sequence[Edit],
) -> tuple[Plan, Terrain | None]:
    """With the zones that the pilot drew, and those whose floor was too high to matter before."""
    project = project_of(folder)
    beside = project.root if project else folder
    earlier = Earlier(plan, folder, [])
    files = inherited(Sources(), plan.settings, earlier, beside).terrain
    terrain = read_terrain(*files) if files else None
    drawn = [replace(zone, name=_DRAWN) for edit in edits for zone in edit.new_zones]
    keep_in = [replace(zone, name=_DRAWN) for edit in edits for zone in edit.new_keep_in]
    zones = [*plan.zones, *drawn]
    top_m = max(_top_m(edit.items, terrain) for edit in edits)
    planned_top_m = max(_top_m(sortie.items, terrain) for sortie in plan.sorties)
    if top_m > planned_top_m and plan.inputs.no_fly_files:
        higher = plan.settings.flight.model_copy(update={"altitude_m": top_m})
        settings = plan.settings.model_copy(update={"flight": higher})
        sources = inherited(Sources(), settings, earlier, beside)
        homes = [sortie.home for sortie in plan.sorties]
        sensors = [Sensor(sensor.id, sensor.lat, sensor.lon) for sensor in plan.sensors]
        reach = Reach(homes, sensors, reach_m(plan.settings), top_m, terrain)
        allowed = sources.allowed_zones
        read = read_areas(sources.no_fly, [], reach=reach, crs=plan.inputs.crs, allowed=allowed)
        zones += read.no_fly
    from_files = plan.inputs.zones_from_files and not (drawn or keep_in)
    changed = {
        "zones": list(dict.fromkeys(zones)),
        "keep_in": list(dict.fromkeys(keep_in)) or plan.keep_in,
        "inputs": plan.inputs.model_copy(update={"zones_from_files": from_files}),
    }
    return plan.model_copy(update=changed), terrain


def _top_m(items: Mission, terrain: Terrain | None) -> float:
    """No point of the route is higher above the ground."""
    home = items[0]
    placed = [item for item in items[1:] if item.command in PLACED]
    above_home_m = (item.alt_m - home.alt_m * (item.frame == Frame.ABOVE_SEA) for item in placed)
    top_m = max(above_home_m, default=0.0)
    if terrain is None:
        return top_m
    route = (home, *placed, home)
    corners = np.array([(item.lat, item.lon) for item in route if item.lat or item.lon])
    lat, lon = np.linspace(corners[:-1], corners[1:], _POINTS_A_LEG).reshape(-1, 2).T
    ground_m = terrain.elevation_m(lat, lon)
    return top_m + float(ground_m[0] - np.nanmin(ground_m))


def _notes(folder: Path, edits: Sequence[Edit], redrawn: bool) -> Iterator[str]:
    if any(edit.lost_zones for edit in edits):
        yield "The plan keeps the zones that were taken from the fence. To lift one, plan again."
    project = project_of(folder)
    if project is None:
        yield "If the drone's computer has a copy of the plan, give it this one."
        return
    if redrawn:
        yield "The new fence holds for this plan only. To keep it, add it to the project's zones."
    if project.choices.drones:  # otherwise the plan's own notes say it
        yield "The drone needs this plan. Give it to its copy with `dronetank merge --send`."
