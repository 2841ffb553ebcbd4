"""Checks that the case objects share, and the limits on their size."""

import math
from typing import Any

import numpy as np

from omwflo._0_base.arrays import Floats
from omwflo._0_base.errors import InputError

MAX_TURBINES = 5_000
MAX_TYPES = 12
MAX_DEFICITS = 60_000_000  # turbines times the wind cases that are solved apart; about 4 GB
MAX_VERTICES = 100_000
MAX_FEATURES = 200_000  # in a GIS file, of which most may lie far from the site
MAX_DIRECTIONS = 3_600
MAX_WIND_CASES = 200_000
MAX_COORDINATE = 1e8  # m; beyond it a double no longer resolves the feasibility tolerance


def number(
    name: str, value: Any, low: float = -math.inf, high: float = math.inf, unit: str = ""
) -> float:
    """``value`` as a finite float from ``low`` to ``high``."""
    try:
        result = math.nan if isinstance(value, bool) else float(value)
    except (TypeError, ValueError, OverflowError):
        result = math.nan
    if not math.isfinite(result):
        raise InputError(f"{name} is {value!r:.60}; give a finite number.")
    if not low <= result <= high:
        if high == math.inf:
            allowed = f"at least {low:g}"
        else:
            allowed = f"from {low:g} to {high:g}"
        raise InputError(f"{name} is {result:g}; give a value {allowed} {unit}".rstrip() + ".")
    return result


def numbers(
    name: str,
    values: Any,
    dimensions: int | None = 1,
    low: float = -math.inf,
    high: float = math.inf,
    unit: str = "",
) -> Floats:
    """``values`` as a new, read-only array of finite floats from ``low`` to ``high``."""
    try:
        array = np.array(values, dtype=float, order="C")
    except (TypeError, ValueError, OverflowError):
        for index, value in np.ndenumerate(np.array(values, dtype=object)):
            if not isinstance(value, list | tuple | np.ndarray):
                number(_element(name, index), value)
        raise InputError(f"{name} has rows of different lengths; make them equal.") from None
    if dimensions == 1:
        array = np.atleast_1d(array)
    if dimensions is not None and array.ndim != dimensions:
        if dimensions == 1:
            expected = "a list of numbers"
        else:
            expected = "a table of numbers"
        raise InputError(f"{name} has the shape {array.shape}; give {expected}.")
    if array.size == 0:
        raise InputError(f"{name} is empty; give at least one value.")
    wrong = ~(np.isfinite(array) & (array >= low) & (array <= high))
    if wrong.any():
        index = np.unravel_index(wrong.argmax(), array.shape)
        number(_element(name, index), float(array[index]), low, high, unit)
    array.flags.writeable = False
    return array


def numbers_with_gaps(name: str, values: Any, kind: type = float) -> Floats:
    """As a new array, with NaN for what is missing."""
    try:
        return np.array(values, dtype=kind)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{name} is not a table of numbers; check its rows.") from None


def points(name: str, values: Any) -> Floats:
    """``values`` as an array of x, y rows in metres."""
    array = numbers(name, values, 2, -MAX_COORDINATE, MAX_COORDINATE, "m")
    if array.shape[1] != 2:
        raise InputError(f"{name} has the shape {array.shape}; give one x, y row for each point.")
    return array


def within_limit(what: str, count: int, limit: int) -> None:
    if count > limit:
        raise InputError(f"{count:,} {what} are more than the limit of {limit:,}; use fewer.")


def instance(name: str, value: object, kind: type, public_name: str = "") -> None:
    if not isinstance(value, kind):
        wanted = public_name or kind.__name__
        raise InputError(f"{name} is a {type(value).__name__}; give an omwflo.{wanted}.")


def store(frozen: object, **values: object) -> None:
    """Store checked values on a frozen dataclass, from its ``__post_init__``."""
    for name, value in values.items():
        object.__setattr__(frozen, name, value)


def _element(name: str, index: tuple[Any, ...]) -> str:
    return name + "".join(f"[{position}]" for position in index)
