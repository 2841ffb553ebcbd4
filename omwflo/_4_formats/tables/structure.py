"""Finds the table in a sheet: its header, the rows of units below that, and the notes around it."""

import re
from collections.abc import Callable, Sequence
from functools import cache
from itertools import takewhile
from typing import NamedTuple

from omwflo._4_formats.choices import NO_COLUMN, Choices
from omwflo._4_formats.tables.headers import Certainty, Header, Quantity, parse_header
from omwflo._4_formats.tables.notes import legend_of
from omwflo._4_formats.tables.numerals import is_value, looks_like_a_time, looks_numeric
from omwflo._4_formats.tables.sheets import Row, Sheet, count_values, usual_width

_PLAIN_GAPS = {"", "nan", "na", "n/a", "#n/a", "#nv", "null", "none", "?"}
GAPS = {*_PLAIN_GAPS, "m", "mm"}  # weather services write these two for "missing"
_MOST_HEADER_ROWS = 5
_MOST_CANDIDATES = 6
IsEnough = Callable[[Sequence[Header]], bool]  # whether a reader can work with these columns


class Structure(NamedTuple):
    """A table without a header has headers with empty labels, and no ``header_rows``."""

    headers: list[Header]
    header_rows: list[Row]
    notes: str
    first_line: int  # of the data
    is_understood: bool


def find_structure(
    sheet: Sheet, quantities: Sequence[Quantity], is_enough: IsEnough, choices: Choices
) -> Structure:
    """The longest table whose header the reader understands, or else the longest of any kind."""
    rows = sorted(sheet.head + sheet.comments)
    commented = {line for line, _ in sheet.comments}
    is_data = [line not in commented and _holds_data(cells) for line, cells in rows]
    starts = [k for k, flag in enumerate(is_data) if flag and not (k and is_data[k - 1])]
    lengths = [sum(is_data[a:b]) for a, b in zip(starts, [*starts[1:], len(rows)], strict=False)]
    chosen = {c.casefold() for labels in choices.columns.values() for c in labels} - {NO_COLUMN}

    @cache
    def structure_at(names: int, start: int) -> Structure:
        below = rows[names + 1 : min(start, names + _MOST_HEADER_ROWS)]
        below = [row for row in below if row[0] not in commented or rows[names][0] in commented]
        block = [rows[names], *takewhile(lambda row: _extends(row[1], rows[names][1]), below)]
        notes = "\n".join(_as_text(cells) for _, cells in rows[:names])
        headers = _headers([cells for _, cells in block], notes, quantities)
        labels = {header.label.casefold() for header in headers}
        is_understood = bool(chosen & labels) or is_enough(headers)
        return Structure(headers, block, notes, block[-1][0] + 1, is_understood)

    longest_first = sorted(zip(lengths, starts, strict=True), key=lambda pair: -pair[0])
    for _, start in longest_first[:_MOST_CANDIDATES]:
        # Rows with gaps and comments may stand between a header and the first full row.
        above = [k for k in range(start) if not is_data[k] and _may_be_names(rows[k][1])]
        found = [structure_at(k, start) for k in above[-2 * _MOST_HEADER_ROWS :]]
        if understood := [one for one in found if one.is_understood]:
            best = max(understood, key=_merit)
            first = min(k for k in above if rows[k][1] == best.header_rows[0][1])
            return structure_at(first, next(k for k in starts if k > first))
    return _unknown_structure(sheet, quantities, structure_at, rows, is_data)


def _unknown_structure(
    sheet: Sheet,
    quantities: Sequence[Quantity],
    structure_at: Callable[[int, int], Structure],
    rows: list[Row],
    is_data: list[bool],
) -> Structure:
    """The data begin where the rows of the usual width do, and a header is what stands above."""
    width = usual_width(cells for _, cells in sheet.head)[0]
    usual = (k for k, row in enumerate(rows) if is_data[k] and len(row[1]) == width)
    start = next(usual, len(rows))
    while start and is_data[start - 1]:
        start -= 1
    names = start
    while names and start - names < _MOST_HEADER_ROWS and not is_data[names - 1]:
        cells = rows[names - 1][1]
        if rows[names - 1] in sheet.comments or sum(map(bool, cells)) + count_values(cells) < 2:
            break
        names -= 1
    if names < start:
        widest = max(range(names, start), key=lambda k: sum(map(bool, rows[k][1])))
        return structure_at(widest, start)
    width = max((len(cells) for _, cells in rows[start:]), default=0)
    notes = "\n".join(_as_text(cells) for _, cells in rows[:start])
    if start < len(rows):
        first_line = rows[start][0]
    elif rows:
        first_line = rows[-1][0] + 1
    else:
        first_line = 1
    return Structure(_headers([[""] * width], "", quantities), [], notes, first_line, False)


def _holds_data(cells: list[str]) -> bool:
    """A header such as "E, N", or a row of heights such as "80m, 100m", holds no number."""
    numbers = sum(map(looks_numeric, cells))
    if numbers:
        return numbers >= 2 or count_values(cells) >= 2 or any(map(looks_like_a_time, cells))
    with_digits = [cell for cell in cells if is_value(cell) and re.search(r"\d", cell)]
    return bool(with_digits) and count_values(cells) >= 2 and not _are_heights(with_digits)


def _are_heights(cells: list[str]) -> bool:
    return all(re.fullmatch(r"[\d.,]+ ?(m|ft)", cell) and len(cell) < 8 for cell in cells)


def _may_be_names(cells: list[str]) -> bool:
    return sum(cell.lower() not in _PLAIN_GAPS for cell in cells) >= 2 and not _has_figures(cells)


def _has_figures(cells: list[str]) -> bool:
    return any(looks_numeric(cell) or looks_like_a_time(cell) for cell in cells)


def _extends(cells: list[str], names: list[str]) -> bool:
    """Whether a row between the names and the data says more of the columns, as their units."""
    is_telling = any(cell.lower() not in _PLAIN_GAPS for cell in cells[1:])
    is_rule = bool(re.fullmatch(r"[-=:_]{3,}", "".join(cells)))
    fits = cells != names and not any(cells[len(names) :])
    return is_telling and fits and not is_rule and not _has_figures(cells)


def _headers(block: list[list[str]], notes: str, quantities: Sequence[Quantity]) -> list[Header]:
    names, *below = block
    return [
        with_legend(column, label, [c[column] for c in below if column < len(c)], notes, quantities)
        for column, label in enumerate(names)
    ]


def with_legend(
    column: int, label: str, below: Sequence[str], notes: str, quantities: Sequence[Quantity]
) -> Header:
    """What the header lacks is taken from its description in the notes."""
    header = parse_header(column, label, quantities, below)
    if not (legend := legend_of(label, notes) if label else ""):
        return header
    other = parse_header(column, re.split(r"(?<=\))[.;]? (?=[A-Z])", legend)[0], quantities)
    if other.certainty > header.certainty:
        header = header._replace(quantity=other.quantity, certainty=other.certainty)
    if other.quantity != header.quantity:
        return header._replace(height=header.height or other.height)
    return header._replace(
        words=header.words + other.words,
        unit=header.unit or other.unit,
        height=header.height or other.height,
        statistic=header.statistic or other.statistic,
    )


def _merit(structure: Structure) -> tuple[int, int]:
    certainty = sum(h.certainty for h in structure.headers if h.certainty > Certainty.UNIT)
    return certainty, len(structure.header_rows)


def _as_text(cells: list[str]) -> str:
    return " ".join(filter(None, cells))
