"""A flag that is given twice is used twice or refused. Left to itself, the parser keeps the last."""

from collections import Counter
from typing import Any

from typer.core import TyperCommand

from dronetank.mission.errors import InputError

_PAIRS = ("after",)  # repeatable flags of two values, which typer cannot declare


class StrictCommand(TyperCommand):
    """Refuses a second value for a flag that takes one."""

    def __init__(self, *arguments: Any, **keywords: Any) -> None:
        super().__init__(*arguments, **keywords)
        for parameter in self.params:
            if parameter.name in _PAIRS:
                parameter.nargs = 2

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        _, _, in_order = self.make_parser(ctx).parse_args(list(args))
        for parameter, times in Counter(in_order).items():
            if times > 1 and not parameter.multiple and not getattr(parameter, "is_flag", False):
                raise InputError(f"{parameter.opts[0]} is given {times} times, and takes one value. Keep one of them.")
        return super().parse_args(ctx, args)
