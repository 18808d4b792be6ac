"""Prints a benchmark's table, and puts it in its place under docs/benchmarks/."""

import re
import sys
from collections.abc import Sequence
from pathlib import Path

from dronetank.adapters.files import write_atomically

DOCS = Path(__file__).parents[1] / "docs" / "benchmarks"


def publish(name: str, header: Sequence[str], rows: Sequence[Sequence[object]], page: str) -> None:
    """The place is between `<!-- name -->` and `<!-- end -->`, in docs/benchmarks/PAGE.md."""
    lines = [header, ["---"] * len(header), *rows]
    table = "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines)
    print(table)
    file = DOCS / f"{page}.md"
    place = re.compile(f"(?<=<!-- {name} -->\n).*?(?=<!-- end -->)", re.DOTALL)
    write_atomically(file, place.sub(lambda _: table + "\n", file.read_text(encoding="utf-8"), count=1))


def real_arducopter() -> Path:
    """No figure may come from the built-in vehicle."""
    from dronetank.sitl.locate import find_arducopter

    binary = find_arducopter("auto")
    if binary is None:
        sys.exit("This benchmark needs ArduCopter SITL. Get it with `dronetank simulator install`.")
    return binary.path
