"""`dronetank upload`: send a mission to a vehicle, read it back and compare."""

import shlex
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from dronetank import terminal
from dronetank.mission.errors import InputError

if TYPE_CHECKING:
    from dronetank.uploading import Uploaded

EXAMPLE = "dronetank upload out --connect udp:0.0.0.0:14550"

_LINKS = "udp:0.0.0.0:14550, tcp:HOST:5760 or /dev/ttyUSB0,57600"


def command(
    source: Annotated[
        Path,
        typer.Argument(
            metavar="DIR_OR_MISSION",
            help="A plan's folder, a .plan or .waypoints file, or a backup.",
        ),
    ],
    connect: Annotated[str | None, typer.Option(metavar="LINK", help=f"Such as {_LINKS}.")] = None,
    sortie: Annotated[int | None, typer.Option(metavar="N", help="Which sortie, if there are several.")] = None,
    sysid: Annotated[
        int | None,
        typer.Option(metavar="ID", min=1, max=255, help="Which vehicle, if there are several."),
    ] = None,
    adopt: Annotated[bool, typer.Option("--adopt", help="Make an edit of mission.plan part of the plan.")] = False,
    ignore_edit: Annotated[bool, typer.Option("--ignore-edit", help="Upload the plan without the edit.")] = False,
    allow_armed: Annotated[bool, typer.Option("--allow-armed", help="Upload even to an armed vehicle.")] = False,
    no_fence: Annotated[bool, typer.Option("--no-fence", help="Leave the vehicle's fence as it is.")] = False,
    replace_fence: Annotated[
        bool,
        typer.Option(
            "--replace-fence",
            help="Keep nothing of the vehicle's fence, not even its inclusion fence.",
        ),
    ] = False,
    timeout: Annotated[float, typer.Option(metavar="SECONDS", help="How long a silence counts as a lost link.")] = 12.0,
    json: terminal.JsonFlag = False,
) -> None:
    """Check a mission against the vehicle, upload it with its fence, and read both back. Never arms."""
    from dronetank.uploading import upload

    if adopt and ignore_edit:
        raise InputError("--adopt keeps the edit, and --ignore-edit does not. Give one of them.")
    if connect is None and not adopt:
        raise InputError(f"Name the vehicle's link with --connect, such as {_LINKS}.")
    changes = _adopt(source, json) if adopt else {}
    adopted = [change for some in changes.values() for change in some]
    if sortie is None and len(changes) == 1:
        (sortie,) = changes
    if connect is None:
        if json:
            terminal.emit_json({"verified": False, "adopted": adopted})
        return
    with terminal.compile_notice(), terminal.progress_bar("Uploading") as advance:
        done = upload(
            source,
            connect,
            sortie=sortie,
            sysid=sysid,
            allow_armed=allow_armed,
            fence=not no_fence,
            replace_fence=replace_fence,
            ignore_edit=ignore_edit,
            timeout_s=timeout,
            on_warning=lambda text: terminal.note(f"Warning: {text}"),
            on_progress=advance,
        )
    if json:
        terminal.emit_json(_as_json(done) | {"adopted": adopted})
    else:
        _show(done, source, connect)


def _adopt(source: Path, quiet: bool) -> dict[int, tuple[str, ...]]:
    from dronetank import summaries
    from dronetank.adopting import adopt
    from dronetank.uploading import plan_folder

    folder = plan_folder(source)
    if folder is None:
        raise InputError(f"--adopt: give the plan's folder, not {source}.")
    with terminal.compile_notice():
        adopted = adopt(folder, on_note=terminal.note)
    if not adopted.changes:
        terminal.note("There is no edit to adopt.")
    elif not quiet:
        for number, changes in adopted.changes.items():
            terminal.say_labelled("Adopted", f"in sortie {number}: {'; '.join(changes)}")
        summaries.show_plan(adopted.plan, folder)
    return adopted.changes


def _as_json(done: "Uploaded") -> dict[str, object]:
    from dataclasses import asdict

    return asdict(done) | {
        "verified": True,
        "sortie": done.sortie or 1,
        "differences": done.warnings,
        "backups": [str(path) for path in done.backups],
    }


def _show(done: "Uploaded", source: Path, connect: str) -> None:
    from dronetank.adapters.project.folder import project_of
    from dronetank.mission.wording import count

    mission = [count(done.items, "item")] if done.items else []
    fence = [f"a fence of {count(done.fence_items, 'point')}"] if done.fence_items else []
    terminal.say(f"Uploaded {' and '.join(mission + fence)} to system {done.sysid}; the read-back matches.")
    for note in (*done.notes, *(f"Saved what it held before as {path}" for path in done.backups)):
        terminal.say(note)
    if done.warnings:
        terminal.say(f"Read the {count(len(done.warnings), 'warning')} above before you fly.")
    if done.sortie and project_of(source):
        terminal.say("Arm and fly in AUTO once `dronetank onboard` says that it is ready.")
    elif done.sortie:
        words = shlex.join(["dronetank", "collect", str(source), "--connect", connect, "--steer"])
        terminal.say(f"To fetch in flight, with your sensors' URL: {words} --fetch URL")
