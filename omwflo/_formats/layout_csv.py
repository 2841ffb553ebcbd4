"""Layouts as CSV, and as spreadsheets and people save that."""

import csv
import re
from pathlib import Path

import numpy as np

from omwflo._arrays import Floats
from omwflo._case import checks
from omwflo._errors import InputError, located, warn
from omwflo._formats.numerals import looks_numeric, parse_numbers
from omwflo._formats.projection import in_degrees, require_metres
from omwflo._formats.text import read_text, write_text
from omwflo._formats.units import METRES

_NAMES = (
    {"x", "xc", "xcoord", "xpos", "utmx", "e", "east", "easting", "eastings", "rechtswert"},
    {"y", "yc", "ycoord", "ypos", "utmy", "n", "north", "northing", "northings", "hochwert"},
)
_DEGREES = {"lon", "long", "lng", "longitude", "lat", "latitude", "deg", "degrees"}
_OF_THE_TURBINE = {
    "type",
    "model",
    "hub",
    "hubheight",
    "height",
    "diameter",
    "rotor",
    "z",
    "elevation",
}
_SUMMARY = re.compile(r"(grand |sub)?(totals?|sum|summe|mean|average)\W*$", re.IGNORECASE)
_NUMPY_HEADER = re.compile(
    r"^\s*#\s*(?=[xy]([\s,;]+[xy]\b|\s*[\[(]\w+[\])][\s,;]+[xy]\b))", re.IGNORECASE
)
# These start with # and are no comments: a spreadsheet's errors, a name such as #1, a column "#".
_HASH_CELL = re.compile(
    r"\s*(#(N/A|NV|[A-Z/0]+[!?])|#\d+([,;\t| ]+[^,;\t|]*\d){2}|#[,;\t|]\s*[A-Za-z])"
)
_ADD_HEADER = "Put a header above the numbers that names two columns x and y."

Row = tuple[int, list[str]]  # the line number, and the cells


def write_layout_csv(path: Path, xy: Floats) -> None:
    """With every digit, so that the layout reads back exactly."""
    write_text(path, "x,y\n" + "".join(f"{x!r},{y!r}\n" for x, y in np.asarray(xy, float).tolist()))


def read_layout_csv(path: Path) -> Floats:
    with located(path):
        text = read_text(path)
        checks.within_limit("lines", text.count("\n"), 20 * checks.MAX_TURBINES)
        delimiter, rows, comments = _split(text)
        first = next(
            (k for k, (_, cells) in enumerate(rows) if _count_numbers(cells) >= 2), len(rows)
        )
        named = next((k for k in range(min(first + 1, len(rows))) if _named_columns(rows[k])), None)
        if named is None:
            data, (columns, units) = rows[first:], (_unnamed_columns(rows, first), [1.0, 1.0])
        else:
            data, columns, units = _below_header(rows[named], rows[named + 1 :])
            _warn_of_turbine_columns(path, rows[named][1], data)
        _warn_of_comments(path, comments, columns)
        checks.within_limit("turbines", len(data), checks.MAX_TURBINES)
        cells = [
            (f"line {line}, {axis}", "".join(row[column : column + 1]))
            for line, row in data
            for axis, column in zip("xy", columns, strict=True)
        ]
        values = parse_numbers(cells, commas_separate=delimiter in ", ")
        xy = checks.points("layout", np.reshape(values, (-1, 2)) * units)
        require_metres(xy)
        return xy


def _split(text: str) -> tuple[str, list[Row], list[Row]]:
    """The first delimiter that gives the most rows of numbers, the rows, and the comments."""
    lines = [_NUMPY_HEADER.sub("", line) for line in text.split("\n")]
    is_comment = [line.lstrip().startswith("#") and not _HASH_CELL.match(line) for line in lines]
    comments = [line.lstrip("# \t") * flag for line, flag in zip(lines, is_comment, strict=True)]
    lines = [line * (not flag) for line, flag in zip(lines, is_comment, strict=True)]
    tables = {delimiter: _rows(lines, delimiter) for delimiter in "\t;|, "}

    def merit(delimiter: str) -> int:
        rows = [cells for _, cells in tables[delimiter]]
        if delimiter == ",":  # in "1,5 2,5" the commas are decimal marks
            rows = [
                cells
                for cells in rows
                if not any(re.fullmatch(r"\d+ +-?\d+", cell) for cell in cells)
            ]
        return sum(_count_numbers(cells) >= 2 for cells in rows)

    delimiter = max(tables, key=merit) if any(map(merit, tables)) else ","
    return delimiter, tables[delimiter], _rows([c.replace('"', "") for c in comments], delimiter)


def _warn_of_comments(path: Path, comments: list[Row], columns: list[int]) -> None:
    lines = [
        str(line)
        for line, cells in comments
        if len(cells) > max(columns) and all(looks_numeric(cells[column]) for column in columns)
    ]
    if lines:
        warn(
            f"{path}: line {', '.join(lines[:10])}: left out as a comment, though it holds a "
            "position. If it is a turbine, remove its #."
        )


def _warn_of_turbine_columns(path: Path, names: list[str], data: list[Row]) -> None:
    for column, name in enumerate(names):
        values = {"".join(cells[column : column + 1]) for _, cells in data}
        if _OF_THE_TURBINE.intersection(_words(name)) and len(values) > 1:
            warn(
                f"{path}: the column {name!r:.40} is not used; the case says what the turbines are."
            )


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
    return [row for row in rows if any(row[1]) and not _SUMMARY.match(next(filter(None, row[1])))]


def _count_numbers(cells: list[str]) -> int:
    return sum(map(looks_numeric, cells))


def _words(cell: str) -> list[str]:
    return re.findall(r"[a-z]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", cell).lower())


def _named_columns(row: Row) -> list[int] | None:
    """The columns of x and y, if this is a header."""
    line, cells = row
    columns = []
    for names, others in (_NAMES, _NAMES[::-1]):
        words = [set(_words(cell)) - METRES.keys() for cell in cells]
        found = [k for k, these in enumerate(words) if these & names and not these & _DEGREES]
        found = [k for k in found if not (words[k] & others) - {"n", "e"}]
        # A lone N or E may also be a count or an energy, so any other name goes first.
        found = [k for k in found if (words[k] & names) - {"n", "e"}] or found
        columns.append([k for k in found if len(words[k]) == 1] or found)
    if not all(columns) or columns[0] == columns[1]:
        return None
    if max(map(len, columns)) > 1:
        twins = " and ".join(repr(cells[k]) for k in max(columns, key=len))
        raise InputError(
            f"line {line}: {twins} could each be the coordinate; rename or remove one."
        )
    return [columns[0][0], columns[1][0]]


def _below_header(header: Row, rows: list[Row]) -> tuple[list[Row], list[int], list[float]]:
    names, columns = header[1], _named_columns(header) or []
    labels = [_words(names[column]) for column in columns]
    rows = [
        row for row in rows if row[1] != names and not re.fullmatch(r"[-:=\s]*", "".join(row[1]))
    ]
    if rows and max(columns) < len(rows[0][1]):
        below = [_words(rows[0][1][column]) for column in columns]
        if not _count_numbers(rows[0][1]) and all(len(w) == 1 and w[0] in METRES for w in below):
            labels, rows = below, rows[1:]  # a row of units
    if not rows:
        raise InputError("there are no turbines below the header; add one row for each.")
    for line, cells in rows:
        if any(cells[len(names) :]):
            raise InputError(
                f"line {line} has {len(cells)} cells and the header {len(names)}. With decimal "
                "commas, separate the columns with semicolons."
            )
    units = [next((METRES[word] for word in label if word in METRES), 1.0) for label in labels]
    return rows, columns, units


def _unnamed_columns(rows: list[Row], first: int) -> list[int]:
    """The two columns of numbers that are neither a numbering nor a constant, such as a height."""
    above = [word for _, cells in rows[:first] for cell in cells for word in _words(cell)]
    if len(_DEGREES.intersection(above)) >= 2:
        raise in_degrees()
    if first == len(rows):
        raise InputError(
            "found no rows with two numbers. Give one row of x and y for each turbine."
        )
    cells = rows[first][1]
    columns = [k for k, cell in enumerate(cells) if looks_numeric(cell)]
    if first and sum(map(bool, rows[first - 1][1])) + _count_numbers(rows[first - 1][1]) >= 2:
        line, cells = rows[first - 1]
        raise InputError(
            f"line {line}: {', '.join(cells)!r:.60} is neither a position nor a known header. "
            f"{_ADD_HEADER}"
        )
    table = {k: ["".join(row[k : k + 1]) for _, row in rows[first:]] for k in columns}
    count = len(rows) - first
    numberings = [[str(k + start) for k in range(count)] for start in (0, 1)]
    if len(columns) > 2 and count > 2 and table[columns[0]] in numberings:
        columns = columns[1:]
    constant = count > 2 and all(len(set(table[k])) == 1 for k in columns[2:])
    if (len(columns) > 2 and not constant) or len(
        {_count_numbers(row) for _, row in rows[first:]} - {0, 1}
    ) > 1:
        raise InputError(
            f"line {rows[first][0]}: more than two columns hold numbers. {_ADD_HEADER}"
        )
    return columns[:2]
