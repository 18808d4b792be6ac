"""`dronetank upload`: send a mission to a vehicle, read it back and compare."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from dronetank import terminal
from dronetank.mission.checks.findings import Finding, notes_of, warnings_of
from dronetank.mission.errors import InputError

if TYPE_CHECKING:
    from dronetank.adapters.mavlink.links.link import Link
    from dronetank.adapters.mavlink.preflight import Cargo
    from dronetank.adapters.mavlink.transfer import Backup, Upload
    from dronetank.mission.items import MissionItem

EXAMPLE = "dronetank upload out --connect udp:0.0.0.0:14550"


def command(
    source: Annotated[
        Path,
        typer.Argument(metavar="DIR_OR_MISSION", help="A plan's folder, a .plan or .waypoints file, or a backup."),
    ],
    connect: Annotated[
        str, typer.Option(metavar="LINK", help="Such as udp:0.0.0.0:14550, tcp:HOST:5760 or /dev/ttyUSB0,57600.")
    ],
    sortie: Annotated[int | None, typer.Option(metavar="N", help="Which sortie, if there are several.")] = None,
    sysid: Annotated[
        int | None, typer.Option(metavar="ID", min=1, max=255, help="Which vehicle, if there are several.")
    ] = None,
    allow_armed: Annotated[bool, typer.Option("--allow-armed", help="Upload even to an armed vehicle.")] = False,
    no_fence: Annotated[bool, typer.Option("--no-fence", help="Leave the vehicle's fence as it is.")] = False,
    replace_fence: Annotated[
        bool, typer.Option("--replace-fence", help="Keep nothing of the vehicle's fence, not even its inclusion fence.")
    ] = False,
    timeout: Annotated[float, typer.Option(metavar="SECONDS", help="How long a silence counts as a lost link.")] = 12.0,
    json: terminal.JsonFlag = False,
) -> None:
    """Check a mission against the vehicle, upload it with its fence, and read both back. Never arms."""
    from dronetank.adapters.mavlink.links.link import open_link
    from dronetank.adapters.mavlink.preflight import Cargo, review
    from dronetank.adapters.mavlink.transfer import upload_fence, upload_mission
    from dronetank.mission.wording import count

    if not 0 < timeout <= 3600:
        raise InputError(f"--timeout {timeout:g}: give seconds, above 0 and up to 3600.")
    cargo = _load(source, sortie, no_fence)
    findings: list[Finding] = []
    with open_link(connect, sysid=sysid, timeout_s=timeout) as link:
        if isinstance(cargo, Cargo):
            with terminal.compile_notice():
                cargo, findings = review(
                    link, link.heartbeat, cargo, allow_armed=allow_armed, no_fence=no_fence, replace_fence=replace_fence
                )
            send = partial(
                upload_mission, link, cargo.items, cargo.zones, keep_in=cargo.keep_in, replace_fence=replace_fence
            )
        else:
            send = partial(upload_fence, link, cargo)
        warnings = warnings_of(findings)
        for warning in warnings:
            terminal.note(f"Warning: {warning}")
        upload, backups = _upload(link, partial(send, allow_armed=allow_armed, patience_s=timeout))
    notes = [*notes_of(findings), *upload.notes, *(["No fence was sent, as asked."] if no_fence else [])]
    number = cargo.sortie if isinstance(cargo, Cargo) else None
    if json:
        terminal.emit_json(
            {
                "verified": True,
                "sysid": link.target[0],
                "sortie": number or 1,
                "items": upload.items,
                "fence_items": upload.fence_items,
                "differences": warnings,
                "warnings": warnings,
                "notes": notes,
                "backups": [str(path) for path in backups],
            }
        )
        return
    mission = [count(upload.items, "item")] if upload.items else []
    fence = [f"a fence of {count(upload.fence_items, 'point')}"] if upload.fence_items else []
    terminal.say(f"Uploaded {' and '.join(mission + fence)} to system {link.target[0]}; the read-back matches.")
    for note in (*notes, *(f"Saved what it held before as {path}" for path in backups)):
        terminal.say(note)
    if warnings:
        terminal.say(f"Read the {count(len(warnings), 'warning')} above before you fly.")
    if isinstance(cargo, Cargo) and cargo.plan and number:
        which = () if len(cargo.plan.sorties) == 1 else ("--sortie", number)
        terminal.say(terminal.next_step("follow", source, "--connect", connect, *which))


def _load(source: Path, sortie: int | None, no_fence: bool) -> "Cargo | list[MissionItem]":
    """A mission, or the items of a fence alone."""
    from dronetank.adapters.mavlink.preflight import Cargo
    from dronetank.adapters.missions.reader import read_fence
    from dronetank.adapters.store.plan_file import PLAN_FILE, chosen_sorties, load_plan

    if source.is_dir() or source.name == PLAN_FILE:
        plan = load_plan(source)
        number, *others = chosen_sorties(plan, sortie)
        if others:
            raise InputError(
                f"{source}: has {len(plan.sorties)} sorties, and a vehicle holds one. Choose it with --sortie N."
            )
        return Cargo.of_sortie(plan, number, fence=not no_fence)
    if sortie is not None:
        raise InputError(f"--sortie {sortie}: {source} is one mission. Give the plan's folder instead.")
    if (fence := read_fence(source)) and no_fence:
        raise InputError(f"--no-fence: {source} holds nothing but a fence. Leave the flag out.")
    return fence or _load_mission(source, no_fence)


def _load_mission(file: Path, no_fence: bool) -> "Cargo":
    from dronetank.adapters.mavlink.preflight import Cargo
    from dronetank.adapters.missions.reader import read_mission
    from dronetank.estimating import plan_beside
    from dronetank.mission.checks.checklist import sortie_of

    mission = read_mission(file, route_only=no_fence)
    plan, notes = plan_beside(file)
    has_zones = plan and (plan.zones or plan.keep_in) and sortie_of(plan, mission.items)
    if has_zones and file.suffix == ".waypoints" and not no_fence:
        notes.append("A .waypoints file has no room for the plan's zones. To send them, upload the plan's folder.")
    return Cargo(mission.items, mission.zones, mission.keep_in, plan, notes=(*mission.notes, *notes))


def _upload(link: "Link", send: Callable[..., "Upload"]) -> tuple["Upload", list[Path]]:
    from dronetank.adapters.mavlink.backups import save_backup
    from dronetank.adapters.mavlink.transfer import UploadError

    backups: list[Path] = []

    def before_writing(backup: "Backup") -> None:
        link.check_alone()
        backups.extend(save_backup(backup))

    try:
        with terminal.progress_bar("Uploading") as advance:
            upload = send(on_backup=before_writing, on_progress=advance)
    except UploadError as error:
        if error.state == "broken" and backups:
            kept = " and ".join(map(str, backups))
            raise UploadError(f"{error} What it held before is saved as {kept}", error.state) from error
        raise
    return upload, backups
