"""CSV files and Excel workbooks: finds the header, and makes a feature of each row below it."""

import csv
import io
import itertools
import re
import warnings
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from dronetank.adapters.geodata.columns import doubts, header
from dronetank.adapters.geodata.columns.names import Columns
from dronetank.adapters.geodata.formats import aligned
from dronetank.adapters.geodata.layer import MAX_FEATURES, Feature, Layer, check_count, listed
from dronetank.adapters.geodata.values import is_plain, label
from dronetank.mission.errors import InputError

MAX_TITLE_ROWS = 100

Row = tuple[int, Sequence[object]]  # with the number that a spreadsheet shows beside it


def read_csv(source: str, text: str, columns: Columns) -> Layer:
    """The delimiter is the one that reveals a header with a position in it."""
    stated = re.match(r'"?sep=(.)"?\n', text, re.IGNORECASE)  # Excel's hint
    delimiters = stated[1] if stated else ",;\t| "
    text = text.replace("\N{NO-BREAK SPACE}", " ")
    tops = {delimiter: _top(text, delimiter) for delimiter in delimiters}
    tests = header.tests(columns)
    # Spaces also part the words of a heading or a title, so they come after the surer signs of any other delimiter.
    tries = sorted(itertools.product(range(len(tests)), delimiters), key=lambda t: t[0] + 1.5 * (t[1] == " "))
    for test, delimiter in tries:
        for number, row in tops[delimiter]:
            if tests[test](_headings(row)):
                lines = text.split("\n")
                rows = _csv_rows(source, text, delimiter, number)
                if delimiter == " ":
                    check_count(source, len(lines) // 2)
                    table = lines[number - 1 :]
                    rows = iter(aligned.split_rows(source, table, number, columns.locate))
                return _layer(source, rows, columns, lines[: number - 1])
    likeliest = max(delimiters.strip(" ") or " ", key=text[:10_000].count)
    raise _no_header(source, tops[likeliest], columns)


def read_workbook(source: str, data: bytes, columns: Columns) -> list[Layer]:
    """Every visible sheet that has a header with a position in it."""
    sheets = _sheets(source, data)
    for test in header.tests(columns):
        layers = []
        for name, rows in sheets:
            at = next((at for at, (_, row) in enumerate(rows[:MAX_TITLE_ROWS]) if test(_headings(row))), None)
            if at is not None:
                title = [" ".join(_headings(row)) for _, row in rows[:at]]
                layers.append(_layer(source, iter(rows[at:]), columns, title, name))
        if layers:
            return layers
    raise _no_header(source, [row for _, rows in sheets for row in rows[:MAX_TITLE_ROWS]], columns)


def _top(text: str, delimiter: str) -> list[Row]:
    """The first lines, each by itself, so that a stray quote in a title hides nothing. Comments may be many."""
    lines = list(enumerate(text[:1_000_000].split("\n"), 1))
    first = next((number for number, line in lines if line.strip() and not header.is_comment([line])), 0)
    lines = lines[max(0, first - MAX_TITLE_ROWS) : first + MAX_TITLE_ROWS]
    return [(n, next(csv.reader([line[:100_000]], delimiter=delimiter, skipinitialspace=True))) for n, line in lines]


def _csv_rows(source: str, text: str, delimiter: str, first: int) -> Iterator[Row]:
    """The rows from line number `first` on."""
    text = text.split("\n", first - 1)[-1]
    # Strict, because an unclosed quote would otherwise swallow the rows after it.
    text = re.sub(rf'" +(?={re.escape(delimiter)}|$)', '"', text, flags=re.MULTILINE)
    number = first - 1
    limit = csv.field_size_limit(max(len(text), csv.field_size_limit()))  # a zone's WKT may be long
    try:
        for row in csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True, strict=True):
            number += 1
            yield number, row
    except csv.Error as error:
        raise InputError(f"{source}, row {number + 1}: {error}. Check its quotation marks.") from error
    finally:
        csv.field_size_limit(limit)


def _sheets(source: str, data: bytes) -> list[tuple[str, list[Row]]]:
    import openpyxl

    try:
        with warnings.catch_warnings(action="ignore"):  # on styles and extensions that it does not know
            results, formulas = (
                openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=only, keep_links=False)
                for only in (True, False)
            )
            visible = [sheet for sheet in results.worksheets if sheet.sheet_state == "visible"]
            return [(sheet.title, _sheet_rows(source, sheet, formulas[sheet.title])) for sheet in visible]
    except InputError:
        raise
    except Exception as error:  # openpyxl raises whatever its parsers meet
        raise InputError(f"{source}: not a readable workbook ({error}). Save it again as .xlsx.") from error


def _sheet_rows(source: str, sheet: Any, formulas: Any) -> list[Row]:
    from openpyxl.cell.read_only import EMPTY_CELL

    sheet.reset_dimensions()  # some programs state too few rows
    rows: dict[int, list[object]] = {}
    blanks = set()
    for number, cells in enumerate(sheet.iter_rows(), 1):
        blanks |= {
            (number, i)
            for i, cell in enumerate(cells)
            if cell.value is None and cell is not EMPTY_CELL and cell.data_type == "n"
        }
        if any(cell.value is not None for cell in cells):
            rows[number] = [cell.value for cell in cells]
            check_count(source, len(rows))
    if blanks:  # a formula that was never calculated looks empty; show it, so that it gets a message
        formulas.reset_dimensions()
        for number, written in enumerate(formulas.iter_rows(values_only=True), 1):
            for i, formula in enumerate(written):
                if formula is not None and (number, i) in blanks:
                    rows.setdefault(number, [None] * len(written))[i] = formula
    return sorted(rows.items())


def _layer(source: str, rows: Iterator[Row], columns: Columns, title: list[str], name: str = "") -> Layer:
    """`rows` start with the header."""
    names = _headings(next(rows)[1])
    body = [
        (n, row)
        for n, row in itertools.islice(rows, 2 * MAX_FEATURES)
        if any(_headings(row)) and _headings(row) != names
    ]
    check_count(source, len(body) + sum(1 for _ in rows))
    if names[0] == "#" and not name and all(len(row) < len(names) for _, row in body):
        names = names[1:]  # it marks the header as a comment, and heads no column
    notes = header.on_title(title)
    headings, skipped = list(names), 0
    while skipped < min(3, len(body)) and header.is_units(_headings(body[skipped][1]), headings, columns):
        headings = header.with_units(headings, _headings(body[skipped][1]), columns)
        skipped += 1
    units = [row for _, row in body[:skipped]]
    body = [(number, row) for number, row in body if row not in units]  # joined files repeat them, as the header

    comments = [(number, row) for number, row in body if header.is_comment(_headings(row))]
    if len(comments) < len(body):  # or else the ids are #1, #2 and so on
        body = [(number, row) for number, row in body if not header.is_comment(_headings(row))]
        if left_out := [f"row {n} ({label(row[0])[:20]})" for n, row in comments if sum(map(bool, row)) > 1]:
            notes.append(f"left out for starting with # or //: {listed(left_out)}.")
    keys = header.told_apart(headings)
    features = []
    for number, row in body:
        if not name and any(_headings(row[len(keys) :])):
            raise InputError(
                f"{source}, row {number}: {len(row)} cells under a header of {len(keys)}. "
                "Put quotes round values that hold a comma, or add the missing heading."
            )
        features.append(Feature(f"row {number}", dict(itertools.zip_longest(keys, row[: len(keys)]))))
    return Layer(source, features, name=name, notes=notes)


def _headings(row: Sequence[object]) -> list[str]:
    return [label(cell) for cell in row]


def _no_header(source: str, rows: Iterable[Row], columns: Columns) -> InputError:
    headings = ([heading for heading in _headings(row) if heading] for _, row in rows)
    widest = max(headings, key=lambda names: (len(columns.find(names)), len(names)), default=[])
    remedy = "Head the columns lat and lon, or pass --column lat=NAME --column lon=NAME."
    remedy = doubts.how_to_name_them(widest, remedy)
    if sum(map(is_plain, widest)) > 1:
        remedy = "Add a first row that names the columns, with lat and lon among them."
    return InputError(
        f"{source}: no header with latitude and longitude (found: {listed(widest, 8) or 'nothing'}). {remedy}"
    )
