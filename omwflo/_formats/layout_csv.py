"""Layouts as CSV."""

from pathlib import Path

import numpy as np

from omwflo._arrays import Floats
from omwflo._case import checks
from omwflo._errors import InputError, located
from omwflo._formats.text import read_text, write_text


def read_layout_csv(path: Path) -> Floats:
    with located(path):
        header, *rows = [line.split(",") for line in read_text(path).split("\n") if line.strip()]
        if [name.strip() for name in header] != ["x", "y"]:
            raise InputError("line 1: start the file with the header x,y.")
        return checks.points("layout", rows)


def write_layout_csv(path: Path, xy: Floats) -> None:
    """With every digit, so that the layout reads back exactly."""
    write_text(path, "x,y\n" + "".join(f"{x!r},{y!r}\n" for x, y in np.asarray(xy, float).tolist()))
