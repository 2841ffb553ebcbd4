"""Text files and the sheets of workbooks as rows of cells."""

import csv
import io
import re
import warnings
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

from omwflo._0_base.errors import InputError
from omwflo._1_case import checks
from omwflo._4_formats.containers import read_zip, refuse_entities
from omwflo._4_formats.tables.numerals import is_value, looks_like_a_time
from omwflo._4_formats.text import read_bytes, read_text

HEAD = 3_000  # lines, from which the delimiter and the header are told
_DELIMITERS = "\t;|, "  # in the order of preference
_MOST_COLUMNS = 300  # of a workbook
_LONGEST_CELL = 8  # lines; a longer one comes from a stray quotation mark
# These start with # and are no comments: a spreadsheet's errors, a name such as #1, a column "#".
_HASH_CELL = re.compile(
    r"\s*(#(N/A|NV|[A-Z/0]+[!?])|#\d+([,;\t| ]+[^,;\t|]*\d){2}|#[,;\t|]\s*[A-Za-z])"
)
_NUMBERED_ROW = re.compile(r"\s*#\s+\d+[,;\t|]")
Row = tuple[int, list[str]]  # the line number, and the cells


class Sheet(NamedTuple):
    """A long file is not held as cells: ``rest`` goes through its rows after ``head``, once."""

    name: str
    head: list[Row]
    rest: Iterable[Row]
    comments: list[Row]
    delimiter: str


def read_sheets(path: Path, most_lines: int, most_bytes: int) -> list[Sheet]:
    if path.suffix.lower() in (".xlsx", ".xlsm"):
        return _workbook_sheets(path, most_lines)
    lines = read_text(path, most_bytes).split("\n")
    checks.within_limit("lines", len(lines) - 1, most_lines)
    comments = _take_comments(lines)
    delimiter = _delimiter(lines[:HEAD])
    if delimiter == " ":
        _keep_phrases_whole(lines)
    rows = _rows(lines, delimiter)
    head = [(line, [cell.strip() for cell in cells]) for line, cells in islice(rows, HEAD)]
    comment_rows = [
        (line, [cell.strip() for cell in cells])
        for line, text in comments
        for _, cells in _rows([text], delimiter)
    ]
    return [Sheet("", head, rows, comment_rows, delimiter)]


def count_values(cells: list[str]) -> int:
    return sum(map(is_value, cells))


def usual_width(rows: Iterable[list[str]]) -> tuple[int, int]:
    """The commonest number of cells in the rows that hold data, and how many rows have it."""
    widths = Counter(
        len(cells)
        for cells in rows
        if sum(is_value(cell) or looks_like_a_time(cell) for cell in cells) >= 2
    )
    return widths.most_common(1)[0] if widths else (0, 0)


def _take_comments(lines: list[str]) -> list[tuple[int, str]]:
    """Blanks the comments among ``lines``, and gives their numbers and their text."""
    marked = [k for k, line in enumerate(lines) if "#" in line and line.lstrip().startswith("#")]
    marked = [k for k in marked if not _HASH_CELL.match(lines[k])]
    others = (lines[k] for k in set(range(min(len(lines), HEAD))).difference(marked))
    if not any(count_values(re.split(r"[,;\t|]\s*", line.strip())) >= 2 for line in others):
        # Nothing else holds data, so "# 1", "# 2" and so on are the names of the rows.
        marked = [k for k in marked if not _NUMBERED_ROW.match(lines[k])]
    comments = [(k + 1, lines[k].lstrip("# \t").replace('"', "")) for k in marked[:HEAD]]
    for k in marked:
        lines[k] = ""
    return comments


def _delimiter(lines: list[str]) -> str:
    """The first that makes nearly as many like rows of data as any other does."""
    sample = [line for line in lines if line.strip()]
    sample = sample[:40] + sample[40:][-60:]

    def merit(delimiter: str) -> int:
        rows = [
            [cell.strip() for cell in cells]
            for line in sample
            for _, cells in _rows([line], delimiter)
        ]
        if delimiter == ",":  # in "1,5 2,5" the commas are decimal marks
            rows = [row for row in rows if not any(re.fullmatch(r"\d+ +-?\d+", c) for c in row)]
        return usual_width(rows)[1]

    merits = {delimiter: merit(delimiter) for delimiter in _DELIMITERS}
    enough = max(0.6 * max(merits.values()), 1)
    by_count = max(",;\t|", key="".join(sample).count)
    return next((mark for mark in _DELIMITERS if merits[mark] >= enough), by_count)


def _keep_phrases_whole(lines: list[str]) -> None:
    """In a table of aligned columns, quotes headers such as ``Wind speed`` that wider gaps part."""
    width = usual_width(line.split() for line in lines[:HEAD])[0]
    for k, line in enumerate(lines[:HEAD]):
        phrases = re.split(r"\s{2,}|\t", line.strip())
        if len(phrases) == width < len(line.split()) and '"' not in line:
            lines[k] = " ".join(f'"{phrase}"' for phrase in phrases)


def _rows(lines: Iterable[str], delimiter: str) -> Iterator[Row]:
    if delimiter == " ":
        lines = map(_with_single_gaps, lines)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    ended = 0
    try:
        for cells in reader:
            if reader.line_num - ended > _LONGEST_CELL:
                raise csv.Error
            ended = reader.line_num
            if any(cells):
                yield ended, cells
    except csv.Error:
        raise InputError(f"line {ended + 1}: not a table; check its quotation marks.") from None


def _with_single_gaps(line: str) -> str:
    """A unit in brackets stays with the name before it."""
    line = line.replace("\t", " ").strip()
    if "(" in line or "[" in line:
        return re.sub(r"(?<=[^\s\])])\s+(?=[\[(])", "", line)
    return line


def _workbook_sheets(path: Path, most: int) -> list[Sheet]:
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
    return [Sheet(name, rows[:HEAD], rows[HEAD:], [], ",") for name, rows in sheets.items()]


def _sheet_rows(sheet: Any, most: int) -> list[Row]:
    sheet.reset_dimensions()  # some programs state too few rows
    rows = [
        (line, [_as_shown(cell) for cell in cells[:_MOST_COLUMNS]])
        for line, cells in enumerate(islice(sheet.iter_rows(), 2**20), 1)
        if any(cell.value is not None for cell in cells)
    ]
    checks.within_limit("rows", len(rows), most)
    return rows


def _as_shown(cell: Any) -> str:
    """A workbook stores 12 % as 0.12, whatever the header says."""
    if isinstance(cell.value, int | float) and "%" in cell.number_format:
        return f"{100 * cell.value:.12g}%"
    return "" if cell.value is None else " ".join(str(cell.value).split())
