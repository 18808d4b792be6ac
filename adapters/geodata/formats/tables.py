"""CSV files and Excel workbooks: finds the header, and makes a feature of each row below it."""

import csv
import io
import itertools
import re
import warnings
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from dronetank.adapters.geodata.columns import REPEATED, Columns
from dronetank.adapters.geodata.layer import Feature, Layer, check_count, listed
from dronetank.adapters.geodata.values import label
from dronetank.mission.errors import InputError

MAX_TITLE_ROWS = 100

Row = tuple[int, Sequence[object]]  # with the number that a spreadsheet shows beside it


def read_csv(source: str, text: str, columns: Columns) -> Layer:
    """The delimiter is the one that reveals a header with a position in it."""
    stated = re.match(r'"?sep=(.)"?\n', text, re.IGNORECASE)  # Excel's hint
    delimiters = stated[1] if stated else ",;\t| "
    for delimiter in delimiters:
        if any(columns.locate(_headings(row)) for _, row in _top(text, delimiter)):
            return _layer(source, _csv_rows(source, text, delimiter), columns)
    likeliest = max(delimiters.strip(" ") or " ", key=text[:10_000].count)
    raise _no_header(source, _top(text, likeliest), columns)


def read_workbook(source: str, data: bytes, columns: Columns) -> list[Layer]:
    """Every visible sheet that has a header with a position in it."""
    layers, tops = [], []
    for name, rows in _sheets(source, data):
        tops += rows[:MAX_TITLE_ROWS]
        if any(columns.locate(_headings(row)) for _, row in rows[:MAX_TITLE_ROWS]):
            layers.append(_layer(source, iter(rows), columns, name))
    if not layers:
        raise _no_header(source, tops, columns)
    return layers


def _top(text: str, delimiter: str) -> list[Row]:
    """The first lines, each by itself, so that a stray quote in a title hides nothing."""
    lines = text[:100_000].split("\n")[:MAX_TITLE_ROWS]
    return [(0, next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))) for line in lines]


def _csv_rows(source: str, text: str, delimiter: str) -> Iterator[Row]:
    # Strict, because an unclosed quote would otherwise swallow the rows after it.
    text = re.sub(rf'" +(?={re.escape(delimiter)}|$)', '"', text, flags=re.MULTILINE) if delimiter != " " else text
    number = 0
    try:
        for row in csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True, strict=True):
            number += 1
            yield number, row
    except csv.Error as error:
        raise InputError(f"{source}, row {number + 1}: {error}. Check its quotation marks.") from error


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


def _layer(source: str, rows: Iterator[Row], columns: Columns, name: str = "") -> Layer:
    header = next((_headings(row) for _, row in rows if columns.locate(_headings(row))), [])
    keys: list[str] = []
    for heading in header:
        keys.append(heading + REPEATED * header[: len(keys)].count(heading))
    features = []
    for number, row in rows:
        cells = _headings(row)
        if not any(cells) or cells == header:  # joined files repeat their header
            continue
        if not name and any(cells[len(header) :]):
            raise InputError(
                f"{source}, row {number}: {len(cells)} cells under a header of {len(header)}. "
                "Put quotes round values that hold a comma, or add the missing heading."
            )
        features.append(Feature(f"row {number}", dict(itertools.zip_longest(keys, row[: len(keys)]))))
        check_count(source, len(features))
    return Layer(source, features, name=name)


def _headings(row: Sequence[object]) -> list[str]:
    return [label(cell) for cell in row]


def _no_header(source: str, rows: Iterable[Row], columns: Columns) -> InputError:
    headings = ([heading for heading in _headings(row) if heading] for _, row in rows)
    widest = max(headings, key=lambda names: (len(columns.find(names)), len(names)), default=[])
    return InputError(
        f"{source}: no header with latitude and longitude (found: {listed(widest, 8) or 'nothing'}). "
        "Head the columns lat and lon, or pass --column lat=NAME --column lon=NAME."
    )
