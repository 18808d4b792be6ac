"""A flag that is given twice is used twice or refused. Left to itself, the parser keeps the last."""

from collections import Counter
from typing import Any

from typer.core import TyperCommand

from dronetank.mission.errors import InputError

_PAIRS = ("--after",)  # repeatable flags of two values, which typer cannot declare


def _one_value_each(words: list[str]) -> list[str]:
    """
    >>> _one_value_each(["site.csv", "--after", "out", "a.tlog"])
    ['site.csv', '--after=out', '--after=a.tlog']
    """
    spread, rest = [], iter(words)
    for word in rest:
        flag, joined, first = word.partition("=")
        if flag not in _PAIRS:
            spread.append(word)
            continue
        values = [first if joined else next(rest, "--"), next(rest, "--")]
        if any(value.startswith("--") or value == "-o" for value in values):
            raise InputError(f"{flag} takes a plan's folder and a log, such as {flag} out out/flight.tlog.")
        spread += [f"{flag}={value}" for value in values]
    return spread


class StrictCommand(TyperCommand):
    """Refuses a second value for a flag that takes one."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        args = _one_value_each(args)
        _, _, in_order = self.make_parser(ctx).parse_args(list(args))
        for parameter, times in Counter(in_order).items():
            if times > 1 and not parameter.multiple and not getattr(parameter, "is_flag", False):
                raise InputError(f"{parameter.opts[0]} is given {times} times, and takes one value. Keep one of them.")
        return super().parse_args(ctx, args)
