"""Tables as spreadsheets and people save them: CSV, plain text and xlsx."""

import csv
import io
import re
import warnings
from collections.abc import Sequence
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from omwflo._arrays import Floats
from omwflo._case import checks
from omwflo._errors import InputError, warn
from omwflo._formats.containers import read_zip, refuse_entities
from omwflo._formats.tables.numerals import looks_numeric, parse_numbers
from omwflo._formats.text import read_bytes, read_text

_SUMMARY = re.compile(r"(grand |sub)?(totals?|sum|summe|mean|average)\W*$", re.IGNORECASE)
_NUMPY_HEADER = re.compile(
    r"^\s*#\s*(?=[xy]([\s,;]+[xy]\b|\s*[\[(]\w+[\])][\s,;]+[xy]\b))", re.IGNORECASE
)
# These start with # and are no comments: a spreadsheet's errors, a name such as #1, a column "#".
_HASH_CELL = re.compile(
    r"\s*(#(N/A|NV|[A-Z/0]+[!?])|#\d+([,;\t| ]+[^,;\t|]*\d){2}|#[,;\t|]\s*[A-Za-z])"
)
_SAMPLE = 2_000  # lines from which the delimiter is told
_MOST_COLUMNS = 100  # of a spreadsheet
Row = tuple[int, list[str]]  # the line number, and the cells


class Table(NamedTuple):
    rows: list[Row]  # without empty ones, comments and totals
    comments: list[Row]
    commas_separate: bool

    def numbers(self, rows: list[Row], columns: Sequence[int], names: Sequence[str]) -> Floats:
        """(rows, columns). ``names`` are for messages."""
        cells = [
            (f"line {line}, {name}", cell_of(row, column))
            for line, row in rows
            for name, column in zip(names, columns, strict=True)
        ]
        return np.reshape(parse_numbers(cells, self.commas_separate), (-1, len(columns)))


def read_table(path: Path, most_lines: int) -> Table:
    if path.suffix.lower() in (".xlsx", ".xlsm"):
        return Table(_spreadsheet_rows(path, most_lines), [], True)
    text = read_text(path)
    checks.within_limit("lines", text.count("\n"), most_lines)
    lines = [_NUMPY_HEADER.sub("", line) for line in text.split("\n")]
    is_comment = [line.lstrip().startswith("#") and not _HASH_CELL.match(line) for line in lines]
    comments = [line.lstrip("# \t") * flag for line, flag in zip(lines, is_comment, strict=True)]
    lines = [line * (not flag) for line, flag in zip(lines, is_comment, strict=True)]
    delimiter = _delimiter(lines[:_SAMPLE])
    unquoted = [comment.replace('"', "") for comment in comments]
    return Table(_rows(lines, delimiter), _rows(unquoted, delimiter), delimiter in ", ")


def cell_of(cells: list[str], column: int) -> str:
    return cells[column] if column < len(cells) else ""


def count_numbers(cells: list[str]) -> int:
    return sum(map(looks_numeric, cells))


def words(cell: str) -> list[str]:
    return re.findall(r"[a-z]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", cell).lower())


def rows_below(header: Row, rows: list[Row]) -> list[Row]:
    """Without repeats of the header and ruled lines. None may be longer than the header."""
    names = header[1]
    rows = [r for r in rows if r[1] != names and not re.fullmatch(r"[-:=\s]*", "".join(r[1]))]
    for line, cells in rows:
        if any(cells[len(names) :]):
            raise InputError(
                f"line {line} has {len(cells)} cells and the header {len(names)}. With decimal "
                "commas, separate the columns with semicolons."
            )
    return rows


def _delimiter(lines: list[str]) -> str:
    """The first that gives the most rows of numbers."""

    def merit(delimiter: str) -> int:
        rows = [cells for _, cells in _rows(lines, delimiter)]
        if delimiter == ",":  # in "1,5 2,5" the commas are decimal marks
            rows = [row for row in rows if not any(re.fullmatch(r"\d+ +-?\d+", c) for c in row)]
        return sum(count_numbers(cells) >= 2 for cells in rows)

    merits = {delimiter: merit(delimiter) for delimiter in "\t;|, "}
    return max(merits, key=merits.__getitem__) if any(merits.values()) else ","


def _rows(lines: list[str], delimiter: str) -> list[Row]:
    if delimiter == " ":
        lines = [re.sub(r"\s+(?=[\[(])", "", line.replace("\t", " ").strip()) for line in lines]
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    try:
        rows = [(reader.line_num, [cell.strip() for cell in cells]) for cells in reader]
    except csv.Error:
        raise InputError(
            f"line {reader.line_num}: not a table; check its quotation marks."
        ) from None
    return _with_content(rows)


def _with_content(rows: list[Row]) -> list[Row]:
    return [row for row in rows if any(row[1]) and not _SUMMARY.match(next(filter(None, row[1])))]


def _spreadsheet_rows(path: Path, most: int) -> list[Row]:
    import openpyxl

    for member in read_zip(path).values():
        refuse_entities(member.replace(b"\0", b"").decode("latin-1"))
    try:
        with warnings.catch_warnings(action="ignore"):  # of styles that it does not know
            book = openpyxl.load_workbook(io.BytesIO(read_bytes(path)), True, data_only=True)
            sheets = {sheet.title: _sheet_rows(sheet, most) for sheet in book.worksheets}
    except InputError:
        raise
    except Exception:  # openpyxl passes on whatever its parsers raise
        raise InputError("this is not a readable xlsx file; save it again as one.") from None
    filled = [name for name, rows in sheets.items() if any(count_numbers(r[1]) > 1 for r in rows)]
    if filled[1:]:
        warn(f"{path}: only the sheet {filled[0]!r} is read, and not {', '.join(filled[1:])}.")
    return sheets[filled[0]] if filled else []


def _sheet_rows(sheet: Any, most: int) -> list[Row]:
    sheet.reset_dimensions()  # some programs state too few rows
    rows = [
        (line, ["" if value is None else str(value).strip() for value in values[:_MOST_COLUMNS]])
        for line, values in enumerate(islice(sheet.iter_rows(values_only=True), 2**20), 1)
        if any(value is not None for value in values)
    ]
    checks.within_limit("rows", len(rows), most)
    return _with_content(rows)
