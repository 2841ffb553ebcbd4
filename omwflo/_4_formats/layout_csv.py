"""``layout.csv``"""

import csv
import io
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from omwflo._1_case.case import Case
from omwflo._4_formats.text import inert, write_text


def write_layout_csv(path: Path, case: Case, is_interim: bool = False) -> None:
    """With every digit, so that it reads back exactly, and with the columns that the design has."""
    x, y = case.layout.T.tolist()
    columns: dict[str, Any] = {"x": x, "y": y}
    if case.night:
        columns["mode"] = case.mode_index.tolist()
    if len(case.types) > 1:
        columns["type"] = [case.keys_of_types[kind] for kind in case.type_index]
    if case.turbine_names:
        columns["name"] = case.turbine_names
    if case.fixed is not None:
        columns["fixed"] = np.where(case.fixed, "yes", "no").tolist()
    if case.max_move is not None:
        columns["max_move"] = [
            radius if radius < np.inf else "" for radius in case.max_move.tolist()
        ]
    write_columns(path, columns, is_interim)


def write_columns(
    path: Path, columns: Mapping[str, Sequence[Any]], is_interim: bool = False
) -> None:
    text = io.StringIO()
    rows = [list(columns), *zip(*columns.values(), strict=True)]
    csv.writer(text, lineterminator="\n").writerows([list(map(inert, row)) for row in rows])
    write_text(path, text.getvalue(), is_interim)
