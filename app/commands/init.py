"""`dronetank init`."""

import shlex
from pathlib import Path
from typing import Annotated

import typer

from dronetank import terminal
from dronetank.flags.plan_flags import PlanFlags, with_plan_flags

EXAMPLE = "dronetank init sensors.csv -o river --home 47.2,8.9 --fetch 'http://{address}/logs/'"


@with_plan_flags
def command(
    flags: PlanFlags,
    fetch: Annotated[
        str | None,
        typer.Option(metavar="URL", help="Where each sensor has its data, as for `collect`."),
    ] = None,
    wake: Annotated[
        str | None,
        typer.Option(metavar="COMMAND", help="Wakes a sensor, as for `collect`."),
    ] = None,
    drone_copy: Annotated[
        list[str] | None,
        typer.Option(
            metavar="sftp://USER@HOST/~/FOLDER",
            help="The project's copy on a drone; repeatable.",
        ),
    ] = None,
    as_json: terminal.JsonFlag = False,
) -> None:
    """Make a project, here or with -o: a folder that keeps these flags and remembers each visit."""
    from dronetank.flags.new_project import make_project
    from dronetank.mission.wording import count, some_of

    project, site, copied = make_project(flags, fetch=fetch, wake=wake, drones=drone_copy or [])
    warnings = list(site.notes)
    if not site.has_ids:
        warnings.append(
            "Some sensors have no id, so all are known by their place. To move one, give them ids.",
        )
    if fetch is None:
        warnings.append(
            f"No --fetch was given. Before a flight, set fetch under [collect] in {project.file}.",
        )
    if as_json:
        terminal.emit_json(
            {"folder": str(project.root), "copied": list(map(str, copied)), "warnings": warnings},
        )
        return
    terminal.say_labelled(
        "Project",
        f"{count(len(site.sensors), 'sensor')}; the choices are in {project.file}",
    )
    if copied:
        names = some_of([file.name for file in copied], 8)
        terminal.say_labelled("Copied in", f"{names}. From now on, edit the copies.")
    for warning in warnings:
        terminal.say_labelled("Warning", warning)
    is_here = project.root.resolve() == Path.cwd()
    go_there = "" if is_here else f"cd {shlex.quote(str(project.root))} && "
    terminal.say(f"Next: {go_there}dronetank plan")
