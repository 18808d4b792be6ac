"""`dronetank replay`."""

from pathlib import Path
from typing import Annotated

import typer

from dronetank import terminal

EXAMPLE = "dronetank replay out out/flight.tlog"


def command(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The plan's folder.")],
    logs: Annotated[list[Path], typer.Argument(metavar="LOG...", help=".tlog or .BIN files.")],
    sortie: Annotated[int | None, typer.Option(metavar="N", help="Score only this sortie.")] = None,
    as_json: terminal.JsonFlag = False,
) -> None:
    """Score the schedule on a recorded flight, and add that to the report."""
    from dronetank import api, replaying, summaries

    given = folder if folder.is_dir() else folder.parent
    plan, folder = replaying.plan_flown_in(logs[0], folder)
    if folder != given:
        terminal.note(f"{logs[0]} was flown from an earlier plan of {given}, so it is scored against that: {folder}")
    with terminal.compile_notice():
        scores = api.replay(plan, *logs, sortie=sortie, folder=folder)
    if as_json:
        terminal.emit_json(summaries.replay_json(scores))
    else:
        summaries.show_replay(plan, scores)
        terminal.say_labelled("Written", str(folder / "report.html"))
        terminal.say(summaries.upload_step(plan, folder))
