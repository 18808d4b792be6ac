"""`dronetank.upload`: checks a mission against the vehicle, sends it, and reads it back."""

import logging
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from dronetank.adapters.fetching.record import SUFFIX, plan_digest, read_record
from dronetank.adapters.mavlink.backups import save_backup
from dronetank.adapters.mavlink.links.link import Link, open_link
from dronetank.adapters.mavlink.preflight import Cargo, review
from dronetank.adapters.mavlink.protocol import PATIENCE_S
from dronetank.adapters.mavlink.transfer import (
    Backup,
    Upload,
    UploadError,
    upload_fence,
    upload_mission,
)
from dronetank.adapters.missions.reader import read_fence, read_mission
from dronetank.adapters.project.folder import project_of
from dronetank.adapters.store.edits import find_edits, refuse_edits
from dronetank.adapters.store.plan_file import PLAN_FILE, chosen_sorties, load_plan
from dronetank.estimating import plan_beside
from dronetank.mission.checks.checklist import sortie_of
from dronetank.mission.checks.findings import Finding, notes_of, warnings_of
from dronetank.mission.errors import InputError
from dronetank.mission.items import MissionItem
from dronetank.mission.plan import Plan
from dronetank.mission.wording import some_of

_LONGEST_TIMEOUT_S = 3600  # more is a slip of the finger

_warn = logging.getLogger("dronetank").warning


@dataclass(frozen=True)
class Uploaded:
    """What the vehicle now holds. There is none unless the read-back matched."""

    sysid: int
    sortie: int | None  # None for a mission file or a fence
    items: int
    fence_items: int
    warnings: list[str]
    notes: list[str]
    backups: list[Path]  # of what it held before


def upload(
    source: Plan | str | Path,
    connect: str,
    *,
    sortie: int | None = None,
    sysid: int | None = None,
    allow_armed: bool = False,
    fence: bool = True,
    replace_fence: bool = False,
    ignore_edit: bool = False,
    timeout_s: float = PATIENCE_S,
    on_warning: Callable[[str], None] = _warn,
    on_progress: Callable[[float], None] | None = None,
) -> Uploaded:
    """Upload a plan, a plan's folder, a mission file or a backup. It never arms."""
    if not 0 < timeout_s <= _LONGEST_TIMEOUT_S:
        raise InputError(f"--timeout {timeout_s:g}: give seconds, above 0 and up to 3600.")
    cargo_for = _loaded(source, sortie, fence, ignore_edit)
    findings: list[Finding] = []
    with open_link(connect, sysid=sysid, timeout_s=timeout_s) as link:
        cargo = cargo_for(link.target[0])
        if isinstance(cargo, Cargo):
            cargo, findings = review(
                link,
                link.heartbeat,
                cargo,
                allow_armed=allow_armed,
                no_fence=not fence,
                replace_fence=replace_fence,
                patience_s=timeout_s,
            )
            send = partial(upload_mission, link, cargo.items, cargo.zones, keep_in=cargo.keep_in)
            send = partial(send, replace_fence=replace_fence)
        else:
            send = partial(upload_fence, link, cargo)
        for warning in warnings_of(findings):
            on_warning(warning)
        send = partial(send, allow_armed=allow_armed, patience_s=timeout_s, on_progress=on_progress)
        sent, backups = _with_backup(link, send)
    return Uploaded(
        sysid=link.target[0],
        sortie=cargo.sortie if isinstance(cargo, Cargo) else None,
        items=sent.items,
        fence_items=sent.fence_items,
        warnings=warnings_of(findings),
        notes=[
            *notes_of(findings),
            *sent.notes,
            *([] if fence else ["No fence was sent, as asked."]),
        ],
        backups=backups,
    )


def plan_folder(source: Path) -> Path | None:
    """None for a mission file."""
    if source.is_dir():
        return source
    return source.parent if source.name == PLAN_FILE else None


def _loaded(
    source: Plan | str | Path,
    sortie: int | None,
    fence: bool,
    ignore_edit: bool,
) -> Callable[[int], Cargo | list[MissionItem]]:
    """What goes to the vehicle with a system id. All that can be is refused before it is called."""
    folder = None if isinstance(source, Plan) else plan_folder(Path(source))
    if not isinstance(source, Plan) and folder is None:
        cargo = _of_file(Path(source), sortie, fence)
        return lambda _: cargo
    plan = source if isinstance(source, Plan) else load_plan(source)

    def of_plan(system: int | None) -> Cargo:
        number, notes = _choose(plan, folder, sortie, system)
        if folder and not ignore_edit:
            refuse_edits(folder, plan, number)
        return Cargo.of_sortie(plan, number, fence, notes)

    if plan.drones > 1 and sortie is None:
        return of_plan
    chosen = of_plan(None)
    return lambda _: chosen


def _choose(
    plan: Plan,
    folder: Path | None,
    sortie: int | None,
    system: int | None,
) -> tuple[int, list[str]]:
    """The sortie, and a note if it was not the user who chose it from several."""
    numbers = chosen_sorties(plan, sortie)
    if len(numbers) == 1:
        return numbers[0], []
    crew = plan.settings.crew
    own = [n for n in numbers if system in (None, crew.system_id(plan.sorties[n - 1].drone))]
    if len(own) == 1:
        return own[0], [f"Sortie {own[0]} is the one of this drone."]
    if folder and project_of(folder):
        flown = _flown(plan, folder)
        if number := next((n for n in own if n not in flown), None):
            note = f"This is sortie {number} of {len(numbers)}, the first with no record here."
            return number, [f"{note} For another, pass --sortie N."]
    theirs = f" System {system} flies {some_of([*map(str, own)], 8) or 'none'}." if system else ""
    raise InputError(
        f"{folder or 'The plan'}: has {len(numbers)} sorties, and a vehicle holds one. "
        f"Choose it with --sortie N.{theirs}"
    )


def _flown(plan: Plan, folder: Path) -> set[int]:
    flown = set()
    for file in folder.glob(f"[!.]*{SUFFIX}"):
        try:
            record = read_record(file)
        except InputError:  # `status` names it
            continue
        is_real = record and not record.simulated and record.vehicle in (None, "real")
        if record and is_real and record.contacts and record.plan_digest == plan_digest(plan):
            flown.add(record.sortie)
    return flown


def _of_file(file: Path, sortie: int | None, fence: bool) -> Cargo | list[MissionItem]:
    """A mission, or the items of a fence alone."""
    if sortie is not None:
        raise InputError(f"--sortie {sortie}: {file} is one mission. Give the plan's folder.")
    if (fence_items := read_fence(file)) and not fence:
        raise InputError(f"--no-fence: {file} holds nothing but a fence. Leave the flag out.")
    if fence_items:
        return fence_items
    mission = read_mission(file, route_only=not fence)
    plan, notes = plan_beside(file)
    has_zones = plan and (plan.zones or plan.keep_in) and sortie_of(plan, mission.items)
    if has_zones and fence and file.suffix == ".waypoints":
        notes.append("A .waypoints file has no room for zones. To send them, upload the folder.")
    if plan and _is_edited(file, plan):
        notes.append(
            "This mission has been edited, so `collect` will not know it and will not steer. "
            "To change that, upload the plan's folder with --adopt."
        )
    notes = [*mission.notes, *notes]
    return Cargo(mission.items, mission.zones, mission.keep_in, plan, notes=tuple(notes))


def _is_edited(file: Path, plan: Plan) -> bool:
    try:
        edits = (find_edits(file.parent, plan, number) for number in chosen_sorties(plan, None))
        return any(edit.file == file for some in edits for edit in some)
    except InputError:  # another file of the folder is at fault
        return False


def _with_backup(link: Link, send: Callable[..., Upload]) -> tuple[Upload, list[Path]]:
    backups: list[Path] = []

    def before_writing(backup: Backup) -> None:
        link.check_alone()
        backups.extend(save_backup(backup))

    try:
        return send(on_backup=before_writing), backups
    except UploadError as error:
        if error.state == "broken" and backups:
            kept = " and ".join(map(str, backups))
            text = f"{error} What it held before is saved as {kept}"
            raise UploadError(text, error.state) from error
        raise
