"""`dronetank onboard`: all that the drone's computer runs."""

from typing import TYPE_CHECKING, Annotated

import typer

from dronetank import terminal
from dronetank.commands.follow import ConnectOption, SysidOption

if TYPE_CHECKING:
    from dronetank.adapters.project.folder import ProjectFolder

EXAMPLE = "dronetank onboard --connect /dev/serial0,921600"


def command(
    connect: ConnectOption,
    sysid: SysidOption = None,
    unit: Annotated[
        bool,
        typer.Option("--unit", help="Print a systemd unit that runs this from boot."),
    ] = False,
    install: Annotated[
        bool,
        typer.Option("--install", help="Install and start that unit. Needs sudo."),
    ] = False,
) -> None:
    """On the drone, in a project: collect and steer on every flight, until stopped."""
    from contextlib import suppress

    from dronetank.adapters.project.folder import require_project
    from dronetank.commands.collect import Changes, outlive_the_terminal, show_result
    from dronetank.onboarding import Landing, onboard

    project = require_project()
    if unit or install:
        _set_up(project, connect, sysid, install)
        return
    changes = Changes()

    def on_landing(landing: Landing) -> None:
        changes.forget()
        with suppress(OSError):
            show_result(landing.harvest, project.data, landing.left)
            terminal.say_labelled("Log", str(landing.log))

    outlive_the_terminal()
    onboard(project, connect, changes.audience(), on_landing, sysid=sysid)


def _set_up(project: "ProjectFolder", connect: str, sysid: int | None, install: bool) -> None:
    import getpass
    import os
    import re
    import sys

    from dronetank.adapters.fetching.passwords import VARIABLE
    from dronetank.adapters.mavlink.links.ports import parse_link
    from dronetank.adapters.onboard import service
    from dronetank.onboarding import check_project

    parse_link(connect)
    fetch = check_project(project)
    words = [sys.executable, "-m", "dronetank", "onboard", "--connect", connect]
    words += ["--sysid", str(sysid)] if sysid else []
    user = os.environ.get("SUDO_USER") or getpass.getuser()
    text = service.unit_text(project.root.resolve(), words, user)
    if VARIABLE in os.environ or re.match(
        r"(?i)(https?|ftp)://[^/]*@",
        fetch,
    ):  # sudo hides the variable
        terminal.note(
            f"Warning: the service does not get {VARIABLE}. Put the login in the ~/.netrc of {user}.",
        )
    if not install:
        terminal.say(text.rstrip())
        return
    service.install(text, service.UNIT_FILE)
    terminal.say(
        f"`onboard` now runs as {user}, and from every boot. To read it: journalctl -fu dronetank",
    )
