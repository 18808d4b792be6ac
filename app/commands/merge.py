"""`dronetank merge`."""

from typing import TYPE_CHECKING, Annotated

import typer

from dronetank import terminal
from dronetank.commands.status import show_status

if TYPE_CHECKING:
    from dronetank.adapters.project.merge import Merged

EXAMPLE = "dronetank merge sftp://pi@drone.local/~/river"


def command(
    copies: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[FROM]...",
            help="The project's copy, as a folder or an sftp:// URL; or an earlier plan's folder. "
            "By default the drones under [merge], with --send.",
        ),
    ] = None,
    send: Annotated[
        bool,
        typer.Option("--send", help="Also give the copy this project's plans and choices."),
    ] = False,
    on: Annotated[
        str | None,
        typer.Option(
            metavar="DATE",
            help="When an earlier plan was flown, if its logs do not say.",
        ),
    ] = None,
    as_json: terminal.JsonFlag = False,
) -> None:
    """In a project: add another copy's records and data, losing none, and show the status."""
    from dataclasses import asdict

    from dronetank import merging
    from dronetank.adapters.project.folder import require_project
    from dronetank.flags.chosen import publish_status
    from dronetank.flags.request import parse_date
    from dronetank.mission.wording import count

    project = require_project()
    came, went = merging.merge(project, copies or [], terminal.note, send=send, on=parse_date(on))
    if as_json:
        terminal.emit_json(asdict(came) | {"sent": asdict(went)})
        return
    terminal.say_labelled("Came in", _in_words(came))
    if send or not copies:
        terminal.say_labelled("Sent", _in_words(went))
    if came.beside:
        terminal.say_labelled(
            "Kept both",
            f"{count(came.beside, 'file')} had begun again: see NAME.old-N in data/",
        )
    show_status(project, *publish_status(project, None))


def _in_words(merged: "Merged") -> str:
    from dronetank.mission.wording import amount, count

    parts = {
        f"{amount(merged.bytes)} in {count(merged.files, 'file')}": merged.files,
        count(merged.records, "record"): merged.records,
        count(merged.plans, "plan"): merged.plans,
    }
    return ", ".join(text for text, number in parts.items() if number) or "nothing new"
