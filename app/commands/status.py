"""`dronetank status`."""

from typing import TYPE_CHECKING, Annotated

import typer

from dronetank import terminal

if TYPE_CHECKING:
    from dronetank.adapters.project.folder import ProjectFolder
    from dronetank.mission.season.status import Status

EXAMPLE = "dronetank status --on 2027-06-01"

_MOST_ROWS = 12  # with the lines around them, a terminal's 24


def command(
    on: Annotated[
        str | None,
        typer.Option(metavar="DATE", help="As it was or will be then.  [default: today]"),
    ] = None,
    as_json: terminal.JsonFlag = False,
) -> None:
    """In a project: what has been fetched, what is waiting, who is silent, and when to go back."""
    from dronetank.adapters.project.folder import require_project
    from dronetank.adapters.status.tables import status_json
    from dronetank.flags.chosen import publish_status
    from dronetank.flags.request import parse_date

    project = require_project()
    status, written = publish_status(project, parse_date(on))
    if as_json:
        terminal.emit_json(status_json(status))
    else:
        show_status(project, status, written)


def show_status(project: "ProjectFolder", status: "Status", written: bool) -> None:
    """The answers first, then the sensors that most need looking at."""
    from dronetank.adapters.status.tables import answers, text_table

    for label, answer in answers(status).items():
        terminal.say_labelled(label, str(answer))
    terminal.say("")
    for line in text_table(status, _MOST_ROWS):
        terminal.say(line)
    terminal.say("")
    for note in status.notes:
        terminal.say_labelled("Note", note)
    if written:
        terminal.say_labelled(
            "Written",
            f"{project.status_page} and {project.status_table}, with every sensor",
        )
