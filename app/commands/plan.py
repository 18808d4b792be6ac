"""`dronetank plan`."""

from typing import Annotated

import typer

from dronetank import terminal
from dronetank.flags.plan_flags import PlanFlags, with_plan_flags

EXAMPLE = "dronetank plan example:creek -o out --battery-wh 80"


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
        terminal.say(summaries.upload_step(plan, folder))
    else:
        terminal.say(terminal.next_step("fly", folder))
