"""Columns by their quantity and in omwflo's units, from a table or from netCDF."""

from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from omwflo._0_base.arrays import Floats
from omwflo._0_base.errors import InputError, unknown, warn
from omwflo._4_formats.account import enumerated, quoted
from omwflo._4_formats.choices import NO_COLUMN, Choices
from omwflo._4_formats.reading import Reading
from omwflo._4_formats.tables.headers import Certainty, Header, Quantity
from omwflo._4_formats.units import FRACTION, conversion

_MOST_LISTED = 8
_SAMPLE = 20


class Columns(ABC):
    """It remembers which columns were read, so that the others can be named.

    notes  the text around the data, such as a preamble
    """

    def __init__(
        self,
        path: Path,
        headers: Sequence[Header],
        notes: str,
        quantities: Sequence[Quantity],
        choices: Choices,
        reading: Reading,
        sheet: str = "",
    ) -> None:
        self.path = path
        self.notes = notes
        self.choices = choices
        self.reading = reading
        self.account = reading.account(path, sheet)
        self._quantities = {quantity.name: quantity for quantity in quantities[::-1]}
        for name in (*choices.columns, *choices.units):
            if name not in self._quantities:
                raise unknown(f"quantity of the {choices.role}", name, sorted(self._quantities))
        self.headers = list(headers)
        self._used: set[int] = set()
        self._labels = _distinct_labels(headers)
        self.account.holds(*(self.part(header) for header in headers if header.label))
        self._apply_chosen_columns()

    @abstractmethod
    def __len__(self) -> int:
        """The number of rows."""

    @abstractmethod
    def cells(self, header: Header) -> list[str]:
        """A column as text."""

    @abstractmethod
    def numbers(self, header: Header, gaps: bool = False) -> Floats:
        """A column in its own unit. With ``gaps``, a missing value is NaN, and else an error."""

    def label(self, header: Header) -> str:
        """Its own, or else one that tells it from all other columns."""
        return self._labels[header.column]

    def part(self, header: Header) -> str:
        """What the file's account calls a column."""
        return quoted(self.label(header))

    def first_cells(self, header: Header) -> list[str]:
        """The top of a column, which tells what kind of cells it holds."""
        return self.cells(header)[:_SAMPLE]

    def named(self, label: str) -> Header:
        """The column with this header, or with this number from 1."""
        for is_it in (
            lambda header: header.label == label,
            lambda header: header.label.casefold() == label.casefold(),
            lambda header: str(header.column + 1) == label,
            lambda header: header.label.casefold().startswith(label.casefold()),
        ):
            if len(found := list(filter(is_it, self.headers))) == 1:
                return found[0]
        raise InputError(
            f"no single column is called {label!r}. Give a column's number, or one of "
            f"{listed(self.headers, 40)}."
        )

    def _apply_chosen_columns(self) -> None:
        for quantity, labels in self.choices.columns.items():
            self.headers = [
                h._replace(quantity="", certainty=Certainty.NONE)
                if h.quantity == quantity and not h.statistic
                else h
                for h in self.headers
            ]
            for header in (self.named(label) for label in labels if label != NO_COLUMN):
                self.headers[header.column] = header._replace(
                    quantity=quantity, certainty=Certainty.CHOSEN, statistic=""
                )

    def __contains__(self, quantity: str) -> bool:
        return bool(self.candidates(quantity))

    def candidates(self, quantity: str, statistic: str = "") -> list[Header]:
        """The columns that name it best, and those that name it at a further height."""
        found = [h for h in self.headers if (h.quantity, h.statistic) == (quantity, statistic)]
        best = max((header.certainty for header in found), default=Certainty.NONE)
        heights = {None, *(header.height for header in found if header.certainty == best)}
        return [
            header
            for header in found
            if header.certainty == best
            or (header.certainty >= Certainty.WORD and header.height not in heights)
        ]

    def one(self, quantity: str) -> Header:
        found = self.candidates(quantity)
        if len(found) > 1:
            raise self.ambiguous(quantity, found)
        if not found:
            raise self.lacking(quantity)
        return found[0]

    def ambiguous(self, quantity: str, headers: Sequence[Header]) -> InputError:
        return InputError(
            f"{listed(headers)} could each be the {quantity}. Choose one, as with "
            f"{self.column_option(quantity, headers[0])}."
        )

    def lacking(self, quantity: str) -> InputError:
        labelled = [header for header in self.headers if header.label]
        if labelled:
            among = f"among {listed(labelled)}"
        else:
            among = "above the numbers"
        return InputError(
            f"found no header for the {quantity} {among}. Give that column's name or number "
            f"with {self.choices.option('column', quantity, 'NAME')}."
        )

    def column_option(self, quantity: str, header: Header) -> str:
        is_unique = [other.label for other in self.headers].count(header.label) == 1
        if header.label and is_unique:
            name = header.label
        else:
            name = str(header.column + 1)
        return self.choices.option("column", quantity, name)

    def unit_of(self, header: Header) -> str:
        """As the user or else the file writes it. Empty if neither does."""
        return self.choices.units.get(header.quantity, header.unit)

    def factor(self, header: Header) -> float:
        """To omwflo's unit, which is also taken where none is written."""
        written = self.unit_of(header)
        unit = self._quantities[header.quantity].unit
        if not written:
            return 1.0
        if (factor := conversion(written, unit)) is None:
            example = self.choices.option("unit", header.quantity, unit)
            raise InputError(
                f"{shown(header)} has the unit {written!r:.40}, which omwflo does not know as one "
                f"for the {header.quantity}. Give the true unit, as with {example}, or name "
                f"another column with {self.choices.option('column', header.quantity, 'NAME')}."
            )
        return factor

    def values(self, header: Header, gaps: bool = False) -> Floats:
        """A column in omwflo's unit, which counts as used."""
        self.use(header)
        return self.factor(header) * self.numbers(header, gaps)

    def use(self, header: Header, meaning: str = "") -> None:
        """Note what a column is taken for. A header that leaves room for doubt gets a remark."""
        unit = self.unit_of(header) if header.quantity else ""
        details = [
            f"in {unit}" if unit and unit not in (FRACTION, "-") else "",
            f"at {header.height:g} m" if header.height and not meaning else "",
        ]
        self._used.add(header.column)
        self.account.uses(
            self.part(header), " ".join(filter(None, [meaning or header.quantity, *details]))
        )
        if header.certainty in (Certainty.UNIT, Certainty.WORD) and not meaning:
            self.reading.assume(
                f"{shown(header)} in {self.path.name} is the {header.quantity}; if not, give "
                f"{self.choices.option('column', header.quantity, 'NAME')}"
            )

    def assume_unit(self, header: Header, unit: str, other: str) -> None:
        """Say which unit is taken for a column that has none."""
        if not self.unit_of(header):
            self.reading.assume(
                f"the {header.quantity} in {self.path.name} is in {unit}; if not, give its unit, "
                f"as with {self.choices.option('unit', header.quantity, other)}"
            )

    def misfit(self, header: Header, finding: str, unit: str) -> InputError:
        """The error for values that cannot be the quantity in the unit that they were read in."""
        return InputError(
            f"{shown(header)} {finding}. Give its true unit, as with "
            f"{self.choices.option('unit', header.quantity, unit)}, or name another column with "
            f"{self.choices.option('column', header.quantity, 'NAME')}."
        )

    @property
    def unused(self) -> list[Header]:
        return [header for header in self.headers if header.column not in self._used]

    def varies(self, header: Header) -> bool:
        return len(set(self.cells(header)) - {""}) > 1

    def groups(self, header: Header) -> tuple[list[str], np.ndarray]:
        """A column's different cells in the order of their first use, and each row's among them."""
        cells = self.cells(header)
        number = {cell: k for k, cell in enumerate(dict.fromkeys(cells))}
        return list(number), np.fromiter(map(number.__getitem__, cells), int, len(cells))

    def compare(self, used: Header, other: Header, ratio: float, tolerance: float) -> bool:
        """Whether two columns agree on one quantity. ``ratio`` is by ``other`` over by ``used``."""
        self.use(other, f"compared with {shown(used)}")
        if abs(ratio - 1.0) > tolerance:
            warn(
                f"{self.path}: {shown(used)} and {shown(other)} disagree. The first is used, and "
                f"the second would give {ratio:.2f} times as much. Check both, and their units."
            )
            return False
        return True

    def report(self, *lines: str) -> None:
        self.account.findings.extend(lines)


def _distinct_labels(headers: Sequence[Header]) -> list[str]:
    labels = []
    seen = Counter[str]()
    for header in headers:
        label = header.label or f"column {header.column + 1}"
        seen[label] += 1
        labels.append(label if seen[label] == 1 else f"{label} #{seen[label]}")
    return labels


def shown(header: Header) -> str:
    if header.label:
        return repr(header.label[:60])
    return f"column {header.column + 1}"


def listed(headers: Sequence[Header], most: int = _MOST_LISTED) -> str:
    return enumerated(list(map(shown, headers)), most)
