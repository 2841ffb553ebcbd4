"""Values between the nodes of a grid."""

import numpy as np
import shapely

from omwflo._0_base.arrays import Bools, Floats, Ints

_EDGE = 1e-6  # m beyond an axis that still count as on it


def locate(axis: Floats, values: Floats) -> tuple[Ints, Floats, Floats]:
    """Each value's cell, how far into it that is, and its slope. NaN beyond the axis."""
    cell = np.clip(np.searchsorted(axis, values) - 1, 0, len(axis) - 2)
    slope = 1.0 / (axis[cell + 1] - axis[cell])
    is_on_it = (values >= axis[0] - _EDGE) & (values <= axis[-1] + _EDGE)
    return cell, np.where(is_on_it, (values - axis[cell]) * slope, np.nan), slope


def bilinear(x: Floats, y: Floats, table: Floats, xy: Floats) -> tuple[Floats, Floats]:
    """``table`` is (x, y, ...).

    Gives (points, ...) values, and their derivatives on a last axis.
    """
    column, east, by_x = locate(x, xy[:, 0])
    row, north, by_y = locate(y, xy[:, 1])
    east, north, by_x, by_y = (
        v.reshape(-1, *[1] * (table.ndim - 2)) for v in (east, north, by_x, by_y)
    )
    (low, above), (beside, far) = (
        [table[column + i, row + j].astype(float) for j in (0, 1)] for i in (0, 1)
    )
    twist = far - beside - above + low
    along_x, along_y = beside - low + twist * north, above - low + twist * east
    values = low + (above - low) * north + along_x * east
    return values, np.stack([along_x * by_x, along_y * by_y], axis=-1)


def covered_area(x: Floats, y: Floats, has_data: Bools) -> shapely.Geometry:
    """The cells with data at all four corners, joined from runs along each column."""
    cells = has_data[1:, 1:] & has_data[1:, :-1] & has_data[:-1, 1:] & has_data[:-1, :-1]
    changes = np.diff(np.pad(cells, ((0, 0), (1, 1))).astype(int), axis=1)
    column, first = np.nonzero(changes > 0)
    _, stop = np.nonzero(changes < 0)
    runs = shapely.box(x[column], y[first], x[column + 1], y[stop])
    return shapely.union_all(runs).simplify(0.0)
