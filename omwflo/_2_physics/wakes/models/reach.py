"""How far from its axis a wake is felt, found by trying its formula."""

from functools import cache
from typing import NamedTuple

import numpy as np

from omwflo._0_base.arrays import Floats
from omwflo._0_base.compiled.expression import Expression, evaluate
from omwflo._0_base.errors import InputError

_DOWN = np.geomspace(0.3, 1000.0, 48)[:, None, None]  # rotor diameters
_TYPICAL_DISTANCE = 25.0


class Reach(NamedTuple):
    """A wake is negligible beyond ``offset + slope * down`` from its axis, in source diameters.

    The slope is lower by ``per_turbulence`` for each unit that the turbulence is below its highest.
    """

    offset: float
    slope: float
    per_turbulence: float = 0.0


@cache
def reach_of(
    effect: Expression,
    negligible: float,
    thrust: float,
    turbulence: tuple[float, float],
    radius: float,
) -> Reach:
    """For the highest thrust, the range of turbulence and the largest target of a farm."""
    low, high = (_edge(effect, negligible, thrust, level, radius) for level in turbulence)
    widest = np.maximum(low, high)
    down = _DOWN.ravel()
    slopes = np.append(0.0, np.geomspace(1e-3, 30.0, 1000))
    offsets = (widest - slopes[:, None] * down).max(axis=1)
    best = (offsets + slopes * _TYPICAL_DISTANCE).argmin()
    spare = slopes[best] - max(((low - offsets[best]) / down).max(), 0.0)
    per_turbulence = spare / (turbulence[1] - turbulence[0] or np.inf)
    return Reach(1.01 * float(offsets[best]), 1.01 * float(slopes[best]), float(per_turbulence))


def _edge(
    effect: Expression, negligible: float, thrust: float, turbulence: float, radius: float
) -> Floats:
    """At each distance: the farthest point of a coarse scan at which it counts, then finer ones."""
    point = {"down": _DOWN, "rise": 0.0, "depth": 0.0, "radius": radius}
    point |= {"thrust": thrust * np.array([0.1, 0.5, 1.0])[:, None], "turbulence": turbulence}
    inner = 0.0 * _DOWN
    outer = 10.0 * radius + 8.0 * _DOWN
    for _ in range(3):
        cross = inner + (outer - inner) * np.linspace(0.0, 1.0, 33)
        counts = np.zeros(cross.shape, dtype=bool)
        for side in (1.0, -1.0):
            values = (
                evaluate(effect, point | {"cross": side * cross, "ambient": turbulence})
                + 0.0 * cross
            )
            _require_sense(values)
            counts |= (values > negligible).any(axis=1, keepdims=True)
        last = np.minimum((counts * np.arange(33)).max(axis=2, keepdims=True), 31)
        inner, outer = (np.take_along_axis(cross, last + step, 2) for step in (0, 1))
    return outer.ravel()


def _require_sense(values: Floats) -> None:
    wrong = np.argwhere(~(np.isfinite(values) & (values > -1e-9)))
    if len(wrong):
        raise InputError(
            f"the wake model gives {values[tuple(wrong[0])]:.3g} at {_DOWN.flat[wrong[0, 0]]:.2g} "
            "diameters downwind. A deficit must be finite and at least 0; guard it with np.maximum."
        )
