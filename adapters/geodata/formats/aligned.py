"""Tables whose columns are parted by spaces, though a heading or a name may hold spaces too."""

import csv
import itertools
import re
from collections.abc import Callable

import numpy as np

from dronetank.adapters.geodata.columns import header
from dronetank.adapters.geodata.values import is_plain
from dronetank.mission.errors import InputError

Rows = list[list[str]]

_RULE = re.compile(r"[-=+_ ]*")  # a line under the header, or an empty one
_WIDEST = 2000  # characters; a longer line is not lined up with others


def split_rows(
    source: str,
    lines: list[str],
    first: int,
    is_header: Callable[[list[str]], bool],
) -> list[tuple[int, list[str]]]:
    """Each line's number and cells. The lines start with the header, whose number is `first`."""
    numbered = [(n, line.rstrip()) for n, line in enumerate(lines, first)]
    numbered = [(n, line) for n, line in numbered if not _RULE.fullmatch(line)]
    remarks = {n for n, line in numbered[1:] if header.is_comment([line.lstrip()])}
    remarks = remarks if len(remarks) < len(numbered) - 1 else set()  # or else the ids start with #
    numbers, table = zip(*((n, line) for n, line in numbered if n not in remarks), strict=True)
    table = (re.sub(r"^(\s*)#(?= )", r"\1 ", table[0]), *table[1:])

    words = list(csv.reader((line.strip() for line in table), delimiter=" ", skipinitialspace=True))
    runs = list(map(_runs, table))
    readings = [words, runs] if _joins_numbers(runs) or '"' in "".join(table) else [runs, words]
    even = (rows for rows in readings if len(set(map(len, rows))) == 1)
    rows = next((rows for rows in even if is_header(rows[0])), None)
    gutters = _at_gutters(table) if rows is None else [[]]
    if is_header(gutters[0]) and not _joins_numbers(gutters):
        rows = gutters
    if rows is None:
        rows = words
        _check_widths(source, numbers, rows)
    left_out = [(n, _remark(line)) for n, line in numbered if n in remarks]
    return sorted([*zip(numbers, rows, strict=True), *left_out])


def _runs(line: str) -> list[str]:
    return [cell.strip('"') for cell in re.split(" {2,}", line.strip())]


def _joins_numbers(rows: Rows) -> bool:
    """Whether two columns of numbers, with one space between them, were taken for one."""
    cells = (pair for row in rows[1:] for pair in zip(rows[0], row, strict=False))
    split = ((heading.split(), cell.split()) for heading, cell in cells)
    return any(len(words) == len(parts) > 1 and all(map(is_plain, parts)) for words, parts in split)


def _remark(line: str) -> list[str]:
    """One with numbers in it may be a row that was commented out, which is worth a warning."""
    return line.split() if re.search(r"\d", line) else [line.strip()]


def _at_gutters(table: tuple[str, ...]) -> Rows:
    """Cut where every line has a space. A cell may be empty."""
    width = max(map(len, table))
    if width > _WIDEST:
        return [[]]
    is_used = np.zeros(width, dtype=bool)
    for line in table:
        is_used |= np.array(list(line.ljust(width))) != " "
    starts = [0]
    for span in list(re.finditer(b"\x01+", is_used.tobytes()))[1:]:
        start, end = span.span()
        is_headed = bool(table[0][start:end].strip())
        is_filled = any(line[start:end].strip() for line in table[1:])
        # Otherwise it is one more word of the cell before.
        if not is_used[start - 2] or (is_headed and is_filled):
            starts.append(start)
    edges = list(itertools.pairwise([*starts, width]))
    return [[line[start:end].strip().strip('"') for start, end in edges] for line in table]


def _check_widths(source: str, numbers: tuple[int, ...], rows: Rows) -> None:
    """Some rows may lack their last cells. If all do, a heading has a space in it."""
    widths = [len(row) for row in rows]
    if widths[1:] and max(widths[1:]) != widths[0]:
        at = widths.index(max(widths[1:]), 1)
        raise InputError(
            f"{source}, row {numbers[at]}: {widths[at]} cells under a header of {widths[0]}. "
            "Put two spaces or more between the columns, or quotes round each name and heading "
            "that holds a space."
        )
