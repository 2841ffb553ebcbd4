"""Regular patterns of points. A cell is a 2 × 2 array whose rows are the two steps."""

import numpy as np

from omwflo._0_base.arrays import Floats


def cell_of(rotation: float, corner: float = np.pi / 2, aspect: float = 1.0) -> Floats:
    """A unit step at the angle ``rotation``, and one of length ``aspect`` at ``corner`` to it."""
    angles = np.array([rotation, rotation + corner])
    return np.column_stack([np.cos(angles), np.sin(angles)]) * [[1.0], [aspect]]


def hexagonal(rotation: float) -> Floats:
    return cell_of(rotation, np.pi / 3)


def lattice(extent: tuple[Floats, Floats], cell: Floats, offset: Floats) -> Floats:
    """Points that cover a box, shifted from its centre by ``offset`` steps."""
    low, high = extent
    steps = np.ceil(((high - low) / 2) @ np.abs(np.linalg.inv(cell))) + 1
    axes = [np.arange(-steps[k], steps[k] + 1) + offset[k] for k in range(2)]
    return (low + high) / 2 + np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, 2) @ cell
