"""A table in a text file or a workbook, with its columns found by their headers."""

import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, compress, islice, zip_longest
from pathlib import Path

import numpy as np

from omwflo._0_base.arrays import Bools, Floats
from omwflo._0_base.errors import InputError, unknown, warn
from omwflo._4_formats.choices import Choices, is_same_value
from omwflo._4_formats.reading import Reading
from omwflo._4_formats.tables import numerals
from omwflo._4_formats.tables.columns import Columns, shown
from omwflo._4_formats.tables.headers import Header, Quantity
from omwflo._4_formats.tables.sheets import Row, Sheet, count_values, read_sheets
from omwflo._4_formats.tables.structure import GAPS, IsEnough, Structure, find_structure
from omwflo._4_formats.text import MAX_FILE_BYTES

_SUMMARY = re.compile(
    r"((grand |sub)?totals?|sum|summe|gesamt|mean|average|all( sectors)?|omni(directional)?)\W*",
    re.IGNORECASE,
)
_CHUNK = 500  # rows that are held as cells at one time
_SEPARATOR = "\0"  # between the packed cells of a column; no text file holds it


def read_table(
    path: Path,
    quantities: Sequence[Quantity],
    is_enough: IsEnough,
    choices: Choices,
    reading: Reading,
    most_lines: int = 100_000,
    most_bytes: int = MAX_FILE_BYTES,
) -> "Table":
    """Of a workbook, the sheet that is chosen, or else the first whose header is understood."""
    sheets = read_sheets(path, most_lines, most_bytes)
    names = [sheet.name for sheet in sheets]
    if choices.sheet and choices.sheet not in names:
        raise unknown("sheet", choices.sheet, names) if any(names) else _has_no_sheets()
    found = [
        (sheet, find_structure(sheet, quantities, is_enough, choices))
        for sheet in sheets
        if choices.sheet in ("", sheet.name)
    ]
    filled = [pair for pair in found if any(count_values(row[1]) > 1 for row in pair[0].head)]
    fitting = [pair for pair in filled if pair[1].is_understood] or filled or found[:1]
    sheet, structure = fitting[0]
    account = reading.account(path)
    account.holds(*(f"the sheet {other.name!r}" for other in sheets if other.name and other.head))
    if others := [other.name for other, _ in fitting[1:]]:
        account.warn_of(
            (f"the sheet {name!r}" for name in others),
            f"{path}: only the sheet {sheet.name!r} is read, and not {', '.join(others)}. To "
            f"choose another, add {choices.option('sheet', '', others[0])}.",
        )
    if sheet.name:
        account.uses(f"the sheet {sheet.name!r}")
    return Table(path, sheet, structure, quantities, choices, reading)


def _has_no_sheets() -> InputError:
    return InputError("this is no workbook, so it has no sheets; leave --sheet out.")


class Table(Columns):
    """``lines`` are the line numbers of its rows, and ``header_line`` is 0 without a header."""

    def __init__(
        self,
        path: Path,
        sheet: Sheet,
        structure: Structure,
        quantities: Sequence[Quantity],
        choices: Choices,
        reading: Reading,
    ) -> None:
        super().__init__(
            path, structure.headers, structure.notes, quantities, choices, reading, sheet.name
        )
        if structure.header_rows:
            self.header_line = structure.header_rows[0][0]
        else:
            self.header_line = 0
        self.has_unit_row = len(structure.header_rows) > 1
        self._delimiter = sheet.delimiter
        body = [row for row in sheet.head if row[0] >= structure.first_line]
        if choices.decimal:
            self._marks = {choices.decimal}
        else:
            self._marks = set(numerals.STYLES)
        sample = (cell for _, cells in body[:300] for cell in cells)
        self._likely_marks = numerals.decimal_marks(filter(numerals.looks_numeric, sample))
        self._pack(self._data_rows(chain(body, sheet.rest), structure))
        self._check_widths()
        self._drop_footer()
        self._move_units_to_headers()
        unlabelled = (h for h in self.headers if not h.label and any(self.cells(h)))
        self.account.holds(*map(self.part, unlabelled))
        self._warn_of_comments([row for row in sheet.comments if row[0] >= structure.first_line])
        for label, value in choices.select.items():
            self._select(self.named(label), value)

    def __len__(self) -> int:
        return len(self.lines)

    def _data_rows(self, rows: Iterable[Row], structure: Structure) -> Iterator[Row]:
        """Without totals, ruled lines and repeats of the header."""
        header_rows = [cells for _, cells in structure.header_rows]
        for line, cells in rows:
            if not cells[0][:1].isdigit():
                cells = [cell.strip() for cell in cells]
                first = next(filter(None, cells), "")
                if _SUMMARY.fullmatch(first):
                    self.account.holds(f"the row {first!r}")
                    continue
                if cells in header_rows or re.fullmatch(r"[-:=_\s]*", "".join(cells)):
                    continue
            yield line, cells

    def _pack(self, rows: Iterator[Row]) -> None:
        """Each column is kept as one string, since millions of cells would take gigabytes."""
        count = len(self.headers)
        parts: list[list[str]] = [[] for _ in range(count)]
        lines = list[int]()
        widths = list[int]()
        while chunk := list(islice(rows, _CHUNK)):
            numbers, cells = zip(*chunk, strict=True)
            columns = list(zip_longest(*cells, fillvalue=""))
            if any(cell.strip() for column in columns[count:] for cell in column):
                raise self._too_long(*next(r for r in chunk if "".join(r[1][count:]).strip()))
            columns += [("",) * len(chunk)] * (count - len(columns))
            for part, column in zip(parts, columns, strict=False):
                part.append(_SEPARATOR.join(column))
            lines += numbers
            widths += map(len, cells)
        self._packed = [_SEPARATOR.join(part) for part in parts]
        self.lines = np.array(lines, int)
        self._widths = np.array(widths, int)
        self._is_kept = np.ones(len(lines), bool)

    def _too_long(self, line: int, cells: list[str]) -> InputError:
        return InputError(
            f"line {line} has {len(cells)} cells and the header {len(self.headers)}. With decimal "
            "commas, separate the columns with semicolons."
        )

    def _check_widths(self) -> None:
        """Between spaces an empty cell leaves no trace, so the cells after it would shift."""
        is_short = self._widths[:-1] < len(self.headers)  # the last row may be cut off
        if self._delimiter != " " or not self.header_line or not is_short.any():
            return
        last = [cell for cell in self.cells(self.headers[-1]) if cell]
        if not last or any(map(numerals.looks_numeric, last)):
            row = is_short.argmax()
            raise InputError(
                f"line {self.lines[row]} has {self._widths[row]} cells and the header "
                f"{len(self.headers)}, so its columns cannot be told apart. Save the table with "
                "commas or tabs between its cells."
            )

    def _drop_footer(self) -> None:
        """Sentences below the last row of numbers are notes."""
        tails = [packed.rsplit(_SEPARATOR, 50)[-50:] for packed in self._packed]
        footer: list[str] = []
        for cells in list(zip(*tails, strict=True))[::-1]:
            text = " ".join(filter(None, cells))
            is_sentence = len(text.split()) >= 4 or re.search(r": \D", text)
            if count_values([cell.strip() for cell in cells]) or not is_sentence:
                break
            footer.insert(0, text)
        if footer:
            self.account.holds(f"the notes from line {self.lines[-len(footer)]}")
            self.notes = "\n".join([self.notes, *footer])
            self.keep(np.arange(len(self)) < len(self) - len(footer))

    def _move_units_to_headers(self) -> None:
        """As in a column of "12 %" and "8 %". The numerals stay."""
        for header in (header for header in self.headers if header.quantity):
            units = {numerals.split_unit(cell)[1] for cell in self.first_cells(header)} - {""}
            if len(units) == 1 and not units & set("NSEW"):
                unit = units.pop()
                after_number = rf"(?<=\d) ?{re.escape(unit)}\s*(?={_SEPARATOR}|\Z)"
                self._packed[header.column] = re.sub(after_number, "", self._packed[header.column])
                self.headers[header.column] = header._replace(unit=unit)

    def _warn_of_comments(self, comments: list[Row]) -> None:
        needed = [h.column for h in self.headers if h.quantity][:2] or range(
            min(2, len(self.headers))
        )
        lines = [
            str(line)
            for line, cells in comments
            if len(cells) == len(self.headers) and count_values([cells[k] for k in needed]) == 2
        ]
        if lines:
            more = f" and {len(lines) - 10} more" * (len(lines) > 10)
            warn(
                f"{self.path}: line {', '.join(lines[:10])}{more}: left out as a comment, though "
                "it holds data. If it should count, remove its #."
            )

    def _select(self, header: Header, value: str) -> None:
        values, group = self.groups(header)
        is_wanted = np.array([is_same_value(cell, value) for cell in values], bool)
        if not is_wanted.any():
            raise unknown(f"value of {shown(header)}", value, values[:20])
        self.use(header, f"only the rows with {value}")
        self.keep(is_wanted[group])

    def keep(self, rows: Bools) -> None:
        """Leave out all but these rows."""
        self._is_kept[self._is_kept] = rows
        self.lines = self.lines[rows]

    def cells(self, header: Header) -> list[str]:
        cells = self._packed[header.column].split(_SEPARATOR)
        return list(map(str.strip, compress(cells, self._is_kept.tolist())))

    def first_cells(self, header: Header) -> list[str]:
        cells = self._packed[header.column][:2000].split(_SEPARATOR)[:20]
        return list(map(str.strip, compress(cells, self._is_kept))) or super().first_cells(header)

    def numbers(self, header: Header, gaps: bool = False) -> Floats:
        return self.parse(header, {}, gaps)

    def parse(self, header: Header, meanings: dict[str, float], gaps: bool = False) -> Floats:
        """As ``numbers``, with the ``meanings`` of cells that are no numerals."""
        cells = self.cells(header)
        if not cells:
            raise InputError("there are no rows below the header; add some.")
        texts = [text for text in dict.fromkeys(cells) if text not in meanings]
        is_numeral = list(map(numerals.looks_numeric, texts))
        others = [text for text, flag in zip(texts, is_numeral, strict=True) if not flag]
        for text in (t for t in others if not (gaps and _is_gap(t))):
            raise InputError(f"{self._place(header, cells, text)} is {text!r:.40}; give a number.")
        texts = list(compress(texts, is_numeral))
        mark = self._decimal_mark(header, cells, texts)
        values = {text: numerals.to_number(text, mark) for text in texts}
        values |= dict.fromkeys(others, np.nan) | meanings
        return np.fromiter(map(values.__getitem__, cells), float, len(cells))

    def _decimal_mark(self, header: Header, cells: list[str], texts: list[str]) -> str:
        """One mark serves all the columns that are read."""
        marks = self._marks & numerals.decimal_marks(texts)
        if not marks:
            for text in texts:
                self._marks = self._marks & numerals.decimal_marks([text])
                if not self._marks:
                    raise InputError(
                        f"{self._place(header, cells, text)} is {text}, with another decimal mark "
                        "than the cells before it; use one."
                    )
        self._marks = marks
        marked = next((text for text in texts if "." in text or "," in text), None)
        if len(marks) == 1 or marked is None:
            return max(marks)
        if len(self._likely_marks) == 1:
            return min(self._likely_marks)
        if self._delimiter in ", " and "," not in marked:
            return "."
        raise InputError(
            f"{self._place(header, cells, marked)} is {marked}, which could be a decimal or a "
            "number of thousands. Give the decimal mark with "
            f"{self.choices.option('decimal', '', 'point')} or "
            f"{self.choices.option('decimal', '', 'comma')}."
        )

    def _place(self, header: Header, cells: list[str], text: str) -> str:
        name = header.label[:60] or header.quantity or f"column {header.column + 1}"
        return f"line {self.lines[cells.index(text)]}, {name}"


def _is_gap(text: str) -> bool:
    """Loggers also fill a gap with stars or slashes, and spreadsheets with an error."""
    return text.lower() in GAPS or bool(
        re.fullmatch(r"[*/#.-]+|#\w.*[!?]|-?(inf|nan)|missing", text, re.I)
    )
