"""`dronetank simulator`: get or show ArduCopter SITL."""

from typing import Annotated

import typer

from dronetank import terminal
from dronetank.mission.errors import DroneTankError

app = typer.Typer(
    help="Get or show ArduCopter SITL, the simulator that checks a plan.",
    epilog="Example: dronetank simulator install",
    no_args_is_help=True,
    rich_markup_mode=None,
)


@app.command(epilog="Example: dronetank simulator install")
def install(
    mirror: Annotated[
        str | None,
        typer.Option(metavar="URL", help="A copy of firmware.ardupilot.org, or the address of the file itself."),
    ] = None,
    sha256: Annotated[
        str | None, typer.Option(metavar="HEX", help="Refuse any other file. Plain HTTP needs it.")
    ] = None,
    json: terminal.JsonFlag = False,
) -> None:
    """Download the pinned official build into your cache."""
    from dataclasses import asdict

    from dronetank.sitl import install as installer
    from dronetank.sitl.locate import cached_binary

    terminal.note(f"Downloading {installer.download_url(mirror, sha256)}")
    with terminal.progress_bar("Downloading") as advance:
        installed = installer.install(mirror, sha256, advance)
    if json:
        terminal.emit_json({"path": str(cached_binary()), **asdict(installed)})
        return
    terminal.say(f"Installed ArduCopter SITL {installed.version} (GPL-3) at {cached_binary()}")
    terminal.say(f"SHA-256 {installed.sha256}, {'as given' if sha256 else 'recorded'}")
    terminal.say(terminal.next_step("simulator", "status"))


@app.command(epilog="Example: dronetank simulator status --json")
def status(json: terminal.JsonFlag = False) -> None:
    """Show which simulator `fly` and `run` would use, and check that it starts."""
    from dronetank.sitl.install import recorded, sha256_of, start_problem
    from dronetank.sitl.locate import find_arducopter, version_of

    binary = find_arducopter()
    if binary is None and json:
        terminal.emit_json({"simulator": "built-in", "path": None, "found_by": None, "sha256": None, "version": None})
        return
    if binary is None:
        terminal.say("No ArduCopter SITL was found, so flights are rehearsals in the built-in vehicle.")
        terminal.say(terminal.next_step("simulator", "install"))
        return
    again = "Run `dronetank simulator install` again." if binary.found_by == "cache" else "Replace or remove it."
    try:
        sha256, version = sha256_of(binary.path), version_of(binary.path)
    except OSError as error:
        raise DroneTankError(f"{binary.path}: cannot be read ({error.strerror}). {again}") from error
    if binary.found_by == "cache" and (record := recorded(binary.path)) and record.sha256 != sha256:
        raise DroneTankError(f"{binary.path}: has changed since it was installed. {again}")
    if problem := start_problem(binary.path):
        raise DroneTankError(f"{binary.path}: {problem}. {again}")
    if json:
        found = {"path": str(binary.path), "found_by": binary.found_by, "sha256": sha256, "version": version}
        terminal.emit_json({"simulator": "arducopter", **found})
        return
    terminal.say(f"ArduCopter SITL: {binary.path} (found by {binary.found_by}); it starts.")
    if version:
        terminal.say(f"Version {version}")
    terminal.say(f"SHA-256 {sha256}")
