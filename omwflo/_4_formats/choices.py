"""What the user says of a file, to resolve a doubt without editing it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Self

from omwflo._0_base.errors import InputError

NO_COLUMN = "none"  # as in --column resource.frequency=none


@dataclass(frozen=True)
class Choices:
    """The options ``--sheet``, ``--column``, ``--unit``, ``--select`` and so on, for one file.

    role     the option that gave the file, such as "resource"; messages use it
    sheet    of a workbook, or the layer of a GIS file
    columns  for each quantity, the headers of its columns or their numbers from 1
    units    for each quantity, its unit in place of the file's
    select   for each header, the value that a row must have there to be read
    decimal  the decimal mark
    heights  in metres, of the wind speed's columns in turn
    missing  numbers that mark a gap
    """

    role: str
    sheet: str = ""
    columns: Mapping[str, Sequence[str]] = field(default_factory=dict)
    units: Mapping[str, str] = field(default_factory=dict)
    select: Mapping[str, str] = field(default_factory=dict)
    decimal: str = ""
    heights: Sequence[float] = ()
    missing: Sequence[float] = ()

    def option(self, flag: str, key: str, value: object) -> str:
        """As it would be typed, in quotes where a shell needs them."""
        setting = f"{self.role}{'.' * bool(key)}{key}={value}"
        if all(letter.isalnum() or letter in "._=/-" for letter in setting):
            return f"--{flag} {setting}"
        # Double quotes work on Windows too, but in them a shell still expands these characters.
        if set(setting).isdisjoint('"$`!\\'):
            return f'--{flag} "{setting}"'
        return f"--{flag} '" + setting.replace("'", "'\\''") + "'"

    def with_sheet_of(self, path: Path) -> tuple[Path, Self]:
        """``FILE#NAME`` is short for ``--sheet``."""
        file, mark, name = str(path).rpartition("#")
        if mark and Path(file).suffix.lower() in (".xlsx", ".xlsm", ".zip", ".gpkg"):
            return Path(file), replace(self, sheet=name)
        return path, self

    def allow_only(self, *allowed: str) -> None:
        """An option that this kind of file has no use for is refused, and not ignored."""
        flags = {"sheet": "sheet", "columns": "column", "units": "unit", "select": "select"}
        flags |= {"decimal": "decimal", "heights": "wind-height", "missing": "missing"}
        for name, flag in flags.items():
            if getattr(self, name) and name not in allowed:
                raise InputError(f"--{flag} does not apply to this kind of file; leave it out.")


def is_same_value(cell: str, wanted: str) -> bool:
    """Whether ``--select`` matches a cell: as text in any case, or as a number."""
    try:
        return float(cell.replace(",", ".")) == float(wanted.replace(",", "."))
    except ValueError:
        return cell.casefold() == wanted.casefold()
