"""`dronetank upload`: send a mission to a vehicle, read it back and compare."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from dronetank import terminal
from dronetank.mission.errors import DroneTankError, InputError

if TYPE_CHECKING:
    from dronetank.adapters.mavlink.links.link import Link
    from dronetank.adapters.mavlink.transfer import Backup, Upload
    from dronetank.mission.items import Mission
    from dronetank.mission.plan import Plan
    from dronetank.mission.site import Zone

EXAMPLE = "dronetank upload out --connect udp:0.0.0.0:14550"


@dataclass(frozen=True)
class _Cargo:
    """What is to be uploaded."""

    items: "Mission"
    zones: "tuple[Zone, ...]"
    plan: "Plan | None" = None
    sortie: int = 1


def command(
    source: Annotated[
        Path, typer.Argument(metavar="DIR_OR_MISSION", help="A plan's folder, or a .plan or .waypoints file.")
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
    timeout: Annotated[float, typer.Option(metavar="SECONDS", help="How long a silence counts as a lost link.")] = 12.0,
    json: terminal.JsonFlag = False,
) -> None:
    """Upload a mission and its fence, read them back and compare. Never arms."""
    from dronetank.adapters.mavlink.links.link import open_link
    from dronetank.mission.wording import count

    if not 0 < timeout <= 3600:
        raise InputError(f"--timeout {timeout:g}: give seconds, above 0 and up to 3600.")
    cargo = _load(source, sortie, no_fence)
    with open_link(connect, sysid=sysid, timeout_s=timeout) as link:
        differences = _compare(link, cargo, allow_armed)
        for difference in differences:
            terminal.note(f"Warning: {difference}")
        upload, backups = _upload(link, cargo, allow_armed, timeout)
    notes = [*upload.notes, *(["No fence was sent, as asked."] if no_fence else [])]
    if json:
        terminal.emit_json(
            {
                "verified": True,
                "sysid": link.target[0],
                "sortie": cargo.sortie,
                "items": upload.items,
                "fence_items": upload.fence_items,
                "differences": differences,
                "notes": notes,
                "backups": [str(path) for path in backups],
            }
        )
        return
    fence = f" and a fence of {count(upload.fence_items, 'point')}" if upload.fence_items else ""
    terminal.say(f"Uploaded {count(upload.items, 'item')}{fence} to system {link.target[0]}; the read-back matches.")
    for note in (*notes, *(f"Saved what it held before as {path}" for path in backups)):
        terminal.say(note)
    if differences:
        terminal.say(f"Read the {count(len(differences), 'warning')} above before you fly.")
    if cargo.plan:
        which = () if len(cargo.plan.sorties) == 1 else ("--sortie", cargo.sortie)
        terminal.say(terminal.next_step("follow", source, "--connect", connect, *which))


def _load(source: Path, sortie: int | None, no_fence: bool) -> _Cargo:
    from dronetank.adapters.missions.reader import read_mission
    from dronetank.adapters.store.plan_file import PLAN_FILE, chosen_sorties, load_plan

    if not source.is_dir() and source.name != PLAN_FILE:
        if sortie is not None:
            raise InputError(f"--sortie {sortie}: {source} is one mission. Give the plan's folder instead.")
        mission = read_mission(source, route_only=no_fence)
        return _Cargo(mission.items, mission.zones)
    plan = load_plan(source)
    number, *others = chosen_sorties(plan, sortie)
    if others:
        raise InputError(
            f"{source}: has {len(plan.sorties)} sorties, and a vehicle holds one. Choose it with --sortie N."
        )
    return _Cargo(plan.sorties[number - 1].items, () if no_fence else tuple(plan.zones), plan, number)


def _compare(link: "Link", cargo: _Cargo, allow_armed: bool) -> list[str]:
    from dronetank.adapters.mavlink.preflight import compare_with_mission, compare_with_plan
    from dronetank.adapters.mavlink.transfer import check_vehicle
    from dronetank.adapters.mavlink.vehicle import read_vehicle

    try:
        check_vehicle(link.heartbeat, allow_armed)
        state = read_vehicle(link)
    except DroneTankError as error:
        raise DroneTankError(f"{error} Nothing on the vehicle was changed.") from error
    if cargo.plan:
        return compare_with_plan(state, cargo.plan, cargo.sortie)
    return compare_with_mission(state, cargo.items, bool(cargo.zones))


def _upload(link: "Link", cargo: _Cargo, allow_armed: bool, timeout_s: float) -> tuple["Upload", list[Path]]:
    from dronetank.adapters.mavlink.backups import save_backup
    from dronetank.adapters.mavlink.transfer import UploadError, upload_mission

    backups: list[Path] = []

    def before_writing(backup: "Backup") -> None:
        link.check_alone()
        backups.extend(save_backup(backup))

    try:
        with terminal.progress_bar("Uploading") as advance:
            upload = upload_mission(
                link,
                cargo.items,
                cargo.zones,
                allow_armed=allow_armed,
                on_backup=before_writing,
                on_progress=advance,
                patience_s=timeout_s,
            )
    except UploadError as error:
        if error.state == "broken" and backups:
            kept = " and ".join(map(str, backups))
            raise UploadError(f"{error} What it held before is saved as {kept}", error.state) from error
        raise
    return upload, backups
