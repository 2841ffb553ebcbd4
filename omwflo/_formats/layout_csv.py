"""``layout.csv``"""

from pathlib import Path

import numpy as np

from omwflo._arrays import Floats
from omwflo._formats.text import write_text


def write_layout_csv(path: Path, xy: Floats, is_interim: bool = False) -> None:
    """With every digit, so that the layout reads back exactly."""
    rows = "".join(f"{x!r},{y!r}\n" for x, y in np.asarray(xy, float).tolist())
    write_text(path, "x,y\n" + rows, is_interim)
