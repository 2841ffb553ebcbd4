"""Keeps the last results of a slow function of arrays.

A design's levels are asked for by its score, its components, its margins and its report in turn.
"""

from collections.abc import Callable, Hashable
from functools import lru_cache, wraps
from typing import Any, TypeVar, cast

import numpy as np

Function = TypeVar("Function", bound=Callable[..., Any])


class _Arguments:
    """Arrays and numbers compare by their values, and all other objects by their identity."""

    def __init__(self, values: tuple[Any, ...]) -> None:
        self.values = values  # which keeps those identities from being used again
        self._key = tuple(map(_key_of, values))

    def __hash__(self) -> int:
        return hash(self._key)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Arguments) and self._key == other._key


def _key_of(value: Any) -> Hashable:
    if isinstance(value, np.ndarray):
        return value.shape, value.dtype.str, value.tobytes()
    if isinstance(value, int | float):
        return "number", value
    return id(value)


def remembering(calls: int) -> Callable[[Function], Function]:
    """As ``lru_cache``, for a function that gives an array or a list. Each caller gets a copy."""

    def decorate(function: Function) -> Function:
        kept = lru_cache(calls)(lambda arguments: function(*arguments.values))
        return cast(Function, wraps(function)(lambda *values: kept(_Arguments(values)).copy()))

    return decorate
