"""Array types, the axes that every shape comment refers to, and the checks before a kernel.

turbines    the turbines, in the order of the layout
types       the turbine types of the farm
directions  the wind directions of the rose
speeds      the wind speeds of the rose

A layout, always called ``xy``, is (turbines, 2): metres east and north.
"""

import operator
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from omwflo._0_base.errors import InputError

Floats: TypeAlias = NDArray[np.floating[Any]]
Ints: TypeAlias = NDArray[np.integer[Any]]
Bools: TypeAlias = NDArray[np.bool_]


def as_points(values: Any, count: int | None = None, finite: bool = True) -> Floats:
    """A (points, 2) copy in the one array type that kernels take, since those check nothing."""
    try:
        points = np.array(values, dtype=float, order="C")
    except (TypeError, ValueError):
        raise InputError("the positions are no table of numbers; give rows of x and y.") from None
    if points.ndim != 2 or points.shape[1] != 2 or count not in (None, len(points)):
        wanted = "points" if count is None else count
        raise InputError(f"the positions have the shape {points.shape}; give ({wanted}, 2).")
    if finite and not np.isfinite(points).all():
        raise InputError("the positions hold NaN or infinity; give finite numbers.")
    return points


def as_index(value: Any, count: int, name: str = "turbine") -> int:
    """From 0 to ``count`` - 1. A negative index counts from the end."""
    try:
        return range(count)[operator.index(value)]
    except (TypeError, IndexError):
        raise InputError(f"there is no {name} {value}; give one from 0 to {count - 1}.") from None
