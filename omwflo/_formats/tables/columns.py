"""A table whose columns are found by the words of their header."""

import re
from collections.abc import Collection, Mapping
from pathlib import Path

import numpy as np

from omwflo._arrays import Floats
from omwflo._errors import InputError
from omwflo._formats.tables.sheets import cell_of, count_numbers, read_table, rows_below, words

_MOST_LINES = 1_000_000
_NO_VALUE = {"", "nan", "na", "n/a", "#n/a", "null", "none", "-"}
_STATISTICS = {"std", "sd", "stdev", "stddev", "sigma", "max", "min", "gust", "flag", "error"}


class Columns:
    """``names`` gives the words for each quantity. A column is the first quantity that it names."""

    def __init__(self, path: Path, names: Mapping[str, Collection[str]]) -> None:
        self._table = table = read_table(path, _MOST_LINES)
        first = next((k for k, row in enumerate(table.rows) if count_numbers(row[1]) >= 2), 0)
        above = sorted(table.rows[:first] + table.comments[:100])
        self.above = "\n".join(" ".join(cells) for _, cells in above)
        header = max(above[::-1], key=lambda row: len(_found(row[1], names)), default=(0, []))
        self._found = _found(header[1], names)
        self._labels = header[1]
        below = [row for row in table.rows if row[0] > header[0]] if self._found else []
        self.rows = rows_below(header, below)
        self._units = (
            self.rows.pop(0)[1] if self.rows and not count_numbers(self.rows[0][1]) else []
        )

    def __contains__(self, quantity: str) -> bool:
        return quantity in self._found

    def label(self, quantity: str) -> str:
        column = self._column(quantity)
        return f"{self._labels[column]} {cell_of(self._units, column)}".strip()

    def unit(self, quantity: str, known: Mapping[str, float]) -> float | None:
        """The factor for a unit that its label names."""
        parts = re.split(r"[\s_,()\[\]]+", self.label(quantity).lower())
        return next((known[part] for part in parts if part in known), None)

    def values(self, *quantities: str, gaps: bool = False) -> Floats:
        """(quantities, rows). With ``gaps``, rows that lack a value are left out."""
        columns = list(map(self._column, quantities))
        rows = [
            row
            for row in self.rows
            if not (gaps and any(cell_of(row[1], k).lower() in _NO_VALUE for k in columns))
        ]
        if not rows:
            raise InputError("there are no numbers below the header; add some.")
        return np.transpose(self._table.numbers(rows, columns, list(map(self.label, quantities))))

    def _column(self, quantity: str) -> int:
        columns = self._found[quantity]
        if len(columns) > 1:
            twins = " and ".join(repr(self._labels[column]) for column in columns[:4])
            raise InputError(f"{twins} could each be the {quantity}; remove all but one.")
        return columns[0]


def _found(cells: list[str], names: Mapping[str, Collection[str]]) -> dict[str, list[int]]:
    found: dict[str, list[int]] = {}
    for column, cell in enumerate(cells):
        own = {*words(cell), "".join(words(cell))}
        fitting = [quantity for quantity, known in names.items() if own.intersection(known)]
        if fitting and not own & _STATISTICS:
            found.setdefault(fitting[0], []).append(column)
    return found
