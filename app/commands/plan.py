"""`dronetank plan`."""

from typing import Annotated

import typer

from dronetank import terminal
from dronetank.flags.plan_flags import PlanFlags, with_plan_flags

EXAMPLE = "dronetank plan example:river -o out --battery-wh 80"


@with_plan_flags
def command(
    flags: PlanFlags,
    connect: Annotated[
        str | None, typer.Option(metavar="LINK", help="Take home, parameters and fence from this vehicle.")
    ] = None,
    sysid: Annotated[int | None, typer.Option(metavar="N", help="Which vehicle, if the link has several.")] = None,
    as_json: terminal.JsonFlag = False,
) -> None:
    """Plan a mission and a schedule, and export them."""
    from dronetank import summaries
    from dronetank.flags.planning import plan_and_export

    plan = plan_and_export(flags, connect, sysid)
    if as_json:
        terminal.emit_json(summaries.plan_json(plan))
    else:
        summaries.show_plan(plan, flags.output)
        terminal.say(terminal.next_step("fly", flags.output))
