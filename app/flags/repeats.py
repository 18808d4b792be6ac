"""A flag that is given twice is used twice or refused. Left to itself, the parser keeps the last."""

from collections import Counter, deque
from typing import Any

from typer.core import TyperCommand

from dronetank.flags.help_groups import grouped
from dronetank.mission.errors import InputError

_AFTER = "--after"  # takes a folder and its logs, which typer cannot declare
_LOG_SUFFIXES = (".tlog", ".bin")
_MOST_UNGROUPED = 25  # flags in a command's help: a screenful


def _one_value_each(words: list[str]) -> list[str]:
    """A folder and a log in turn. Only its suffix tells a further log from the sensors' file.

    >>> _one_value_each(["--after", "out", "a.tlog", "b.BIN", "site.csv"])
    ['--after=out', '--after=a.tlog', '--after=out', '--after=b.BIN', 'site.csv']
    """
    spread = []
    rest = deque(words)
    while rest:
        word = rest.popleft()
        flag, joined, first = word.partition("=")
        if flag != _AFTER:
            spread.append(word)
            continue
        if joined:
            rest.appendleft(first)
        if len(rest) < 2 or any(rest[k].startswith("--") or rest[k] == "-o" for k in (0, 1)):
            example = f"{flag} out out/*.tlog"
            raise InputError(f"{flag} takes a plan's folder and a log, or several: {example}")
        folder = rest.popleft()
        logs = [rest.popleft()]
        while rest and rest[0].lower().endswith(_LOG_SUFFIXES) and not rest[0].startswith("-"):
            logs.append(rest.popleft())
        spread += [f"{flag}={value}" for log in logs for value in (folder, log)]
    return spread


class StrictCommand(TyperCommand):
    """Refuses a second value for a flag that takes one, and groups a long help."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        args = _one_value_each(args)
        _, _, in_order = self.make_parser(ctx).parse_args(list(args))
        for parameter, times in Counter(in_order).items():
            if times > 1 and not parameter.multiple and not getattr(parameter, "is_flag", False):
                raise InputError(f"{parameter.opts[0]} is given {times} times, and takes one value. Keep one of them.")
        return super().parse_args(ctx, args)

    def format_options(self, ctx: Any, formatter: Any) -> None:
        """A long list of flags is shown in groups."""
        if len(self.params) <= _MOST_UNGROUPED:
            super().format_options(ctx, formatter)
            return
        arguments = []
        options = {}
        for parameter in self.get_params(ctx):
            row = parameter.get_help_record(ctx)
            if row and parameter.param_type_name == "argument":
                arguments.append(row)
            elif row:
                options[max(parameter.opts, key=len)] = row
        for title, rows in {"Arguments": arguments, **grouped(options)}.items():
            with formatter.section(title):
                formatter.write_dl(rows)
