"""`dronetank replay`."""

from pathlib import Path
from typing import Annotated

import typer

from dronetank import terminal

EXAMPLE = "dronetank replay out"


def command(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The plan's folder.")],
    logs: Annotated[
        list[Path] | None,
        typer.Argument(metavar="[LOG]...", help=".tlog or .BIN files. By default, those in DIR."),
    ] = None,
    sortie: Annotated[int | None, typer.Option(metavar="N", help="Score only this sortie.")] = None,
    verbose: terminal.VerboseFlag = False,
    as_json: terminal.JsonFlag = False,
) -> None:
    """Say what a flight brought, what is left and why, and add that to the report."""
    from dronetank import replaying, summaries
    from dronetank.adapters.store.plan_file import load_plan

    given = folder if folder.is_dir() else folder.parent
    with terminal.compile_notice():
        if logs:
            plan, folder = replaying.plan_flown_in(logs[0], folder)
            scores = replaying.replay_logs(plan, logs, sortie, folder)
        else:
            plan = load_plan(folder)
            folder = given
            found = replaying.logs_in(folder, plan, sortie, terminal.note)
            logs = list(found)
            scores = replaying.replay_read(plan, found, sortie, folder)
    if folder != given:
        terminal.note(f"{logs[0]} was flown from an earlier plan of {given}, so it is scored against that: {folder}")
    if as_json:
        terminal.emit_json(summaries.replay_json(plan, scores))
        return
    summaries.show_replay(plan, scores, verbose)
    summaries.show([summaries.written(folder)])
    if step := summaries.step_after_replay(plan, scores, folder, logs):
        terminal.say(step)
