"""`dronetank plan`."""

from typing import Annotated

import typer

from dronetank import terminal
from dronetank.flags.plan_flags import PlanFlags, with_plan_flags

EXAMPLE = "dronetank plan example:creek -o out --battery-wh 80"

_GROUND_STATION = "udpin:127.0.0.1:14550"  # where ground stations forward the vehicle's link to


@with_plan_flags
def command(
    flags: PlanFlags,
    connect: Annotated[
        str | None, typer.Option(metavar="LINK", help="Take home, parameters and fence from this vehicle.")
    ] = None,
    sysid: Annotated[int | None, typer.Option(metavar="N", help="Which vehicle, if the link has several.")] = None,
    verbose: terminal.VerboseFlag = False,
    as_json: terminal.JsonFlag = False,
) -> None:
    """Plan the flights and export them. In a project: the next visit, or the rest of today's."""
    from dronetank import summaries
    from dronetank.flags.planning import plan_and_place

    plan, folder = plan_and_place(flags, connect, sysid)
    if as_json:
        terminal.emit_json(summaries.plan_json(plan) | {"folder": str(folder)})
        return
    summaries.show_plan(plan, folder, verbose)
    if flags.sensors is None and flags.output is None:
        terminal.say(_upload_step(len(plan.sorties)))
    else:
        terminal.say(terminal.next_step("fly", folder))


def _upload_step(sorties: int) -> str:
    """In a project, whose current visit is the one just planned."""
    from dronetank.adapters.project.folder import require_project

    link = [] if "connect" in require_project().choices.flags("upload") else ["--connect", _GROUND_STATION]
    return terminal.next_step("upload", *(["--sortie", "1"] if sorties > 1 else []), *link)
