"""``layout.csv``"""

from pathlib import Path

import numpy as np

from omwflo._arrays import Floats
from omwflo._formats.text import write_text


def write_layout_csv(path: Path, xy: Floats) -> None:
    """With every digit, so that the layout reads back exactly."""
    write_text(path, "x,y\n" + "".join(f"{x!r},{y!r}\n" for x, y in np.asarray(xy, float).tolist()))
