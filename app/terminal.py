"""All that the commands print. Text goes out as it is, never as markup."""

import json
import re
import shlex
import shutil
import sys
import textwrap
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Annotated, Any

import typer

JsonFlag = Annotated[bool, typer.Option("--json", help="Print one JSON object and nothing else.")]
VerboseFlag = Annotated[bool, typer.Option("--verbose", "-v", help="Also print the details.")]

_LABEL_WIDTH = 14
_CONTROL = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]")


def _plain(text: str) -> str:
    """Show control characters instead of letting a sensor's id steer the terminal."""
    return _CONTROL.sub(lambda match: repr(match.group())[1:-1], text)


def say(text: str) -> None:
    """A line of the result, on standard output."""
    print(_plain(text), flush=True)


def say_labelled(label: str, text: str) -> None:
    """A line of the result under a label. In a terminal it wraps to the window."""
    line = f"{label:<{_LABEL_WIDTH - 1}} {_plain(text)}"
    if sys.stdout.isatty():
        width = max(40, shutil.get_terminal_size().columns - 1)
        line = textwrap.fill(line, width, subsequent_indent=" " * _LABEL_WIDTH, break_on_hyphens=False)
    print(line, flush=True)


def note(text: str) -> None:
    """A remark, on standard error, so that it never mixes with JSON."""
    print(_plain(text), file=sys.stderr, flush=True)


def emit_json(result: dict[str, Any]) -> None:
    """One JSON object on one line of standard output."""
    print(json.dumps(result, allow_nan=False), flush=True)


def next_step(*words: object) -> str:
    """The closing line of a summary: a command that can be pasted."""
    return "Next: " + shlex.join(["dronetank", *map(str, words)])


@contextmanager
def progress_bar(label: str) -> Iterator[Callable[[float], None]]:
    """A bar on standard error if that is a terminal. Yields a function that takes the share done, 0 to 1."""
    if not sys.stderr.isatty():
        yield lambda _: None
        return
    from rich.console import Console
    from rich.markup import escape
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        task = bar.add_task(escape(label), total=1.0)
        yield lambda done: bar.update(task, completed=done)


@contextmanager
def compile_notice() -> Iterator[None]:
    """Say so, once, if the solvers have to be compiled."""
    from numba.core import event

    class Notice(event.Listener):  # type: ignore[misc]
        said = False

        def on_start(self, _: object) -> None:
            if not self.said:
                note("Compiling the solvers for their first use: up to half a minute. Later runs start at once.")
            self.said = True

        def on_end(self, _: object) -> None:
            """Numba asks for both methods."""

    with event.install_listener("numba:compile", Notice()):
        yield
