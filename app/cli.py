"""The `dronetank` command: wires the subcommands together and turns failures into exit statuses."""

import gc
import io
import signal
import sys
from typing import Annotated

import typer

from dronetank import __version__, terminal
from dronetank.commands import (
    calibrate,
    collect,
    estimate,
    fly,
    follow,
    init,
    merge,
    onboard,
    plan,
    probe,
    replay,
    run,
    simulator,
    status,
    upload,
)
from dronetank.flags.project_defaults import set_defaults
from dronetank.flags.repeats import StrictCommand
from dronetank.mission.errors import DroneTankError

app = typer.Typer(
    help="Plan drone flights that collect data from ground sensors, and check them in ArduCopter SITL.",
    epilog="Example: dronetank run example:creek -o out --collect",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
_BEFORE_A_FLIGHT = (run, init, probe, plan, estimate, upload)
for module in (*_BEFORE_A_FLIGHT, fly, follow, collect, onboard, merge, status, replay, calibrate):
    app.command(module.__name__.rpartition(".")[2], cls=StrictCommand, epilog=f"Example: {module.EXAMPLE}")(
        module.command
    )
app.add_typer(simulator.app, name="simulator")
for subcommand in simulator.app.registered_commands:
    subcommand.cls = StrictCommand


def _show_version(asked: bool) -> None:
    if asked:
        terminal.say(f"dronetank {__version__}")
        raise typer.Exit


@app.callback()
def _top(
    context: typer.Context,
    version: Annotated[bool, typer.Option("--version", callback=_show_version, help="Print the version.")] = False,
) -> None:
    set_defaults(context)


def main() -> None:
    """Exit with 0 when done, 1 if it could not be done, 2 for bad input."""
    # Unwind on `kill` as on Ctrl-C, so that no simulator or half-written folder is left.
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    gc.set_threshold(100_000)  # with so many imports, collecting would take a fifth of a short run
    if isinstance(sys.stdout, io.TextIOWrapper):  # a sensor's id may not fit the terminal's encoding
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        app(prog_name="dronetank")
    except DroneTankError as error:
        terminal.note(f"Error: {error}")
        if "--json" in sys.argv:
            terminal.emit_json({"error": str(error)})
        sys.exit(error.exit_status)
    finally:
        gc.freeze()
