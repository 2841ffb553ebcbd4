"""From a name or a path to a case or a layout."""

from os import PathLike
from pathlib import Path

from omwflo._arrays import Floats
from omwflo._case.case import Case
from omwflo._errors import unknown
from omwflo._formats.builtin import builtin_case
from omwflo._formats.layout_csv import read_layout_csv
from omwflo.case_data import _case_files


def load_case(source: str | PathLike[str]) -> Case:
    """A built-in case by its name."""
    if source not in _case_files():
        raise unknown("case", source, _case_files())
    return builtin_case(source)


def load_layout(path: str | PathLike[str]) -> Floats:
    """The (turbines, 2) positions in a CSV file."""
    return read_layout_csv(Path(path))
