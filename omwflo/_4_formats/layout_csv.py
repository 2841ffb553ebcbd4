"""``layout.csv``"""

import csv
import io
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from omwflo._0_base.arrays import Floats, Ints
from omwflo._1_case.case import Case
from omwflo._4_formats.text import inert, write_text


def write_layout_csv(
    path: Path,
    xy: Floats,
    is_interim: bool = False,
    modes: Ints | None = None,
    types: Sequence[str] | None = None,
) -> None:
    """With every digit, so that the layout reads back exactly. ``types`` are their keys."""
    x, y = np.asarray(xy, float).T.tolist()
    columns = {"x": x, "y": y, "mode": modes, "type": types and list(map(inert, types))}
    given = {name: list(column) for name, column in columns.items() if column is not None}
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(
        [list(given), *zip(*given.values(), strict=True)]
    )
    write_text(path, text.getvalue(), is_interim)


def type_keys(case: Case, types: Ints | None) -> list[str] | None:
    """For the column ``type``, which a case of one type does without."""
    return (
        None
        if types is None or len(case.types) == 1
        else [case.keys_of_types[kind] for kind in types]
    )
