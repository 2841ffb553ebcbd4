"""Checks the machine code of a user's wake formula against the same formula in plain NumPy."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from omwflo._0_base.arrays import Floats
from omwflo._0_base.compiled.expression import Value, variable, wrap
from omwflo._0_base.compiled.routine import run_compiled
from omwflo._0_base.errors import InputError
from omwflo._1_case.wake_model import Wake, WakeModel, compiling
from omwflo._2_physics.wakes.models.effect import averaged_deficit

_POINTS = 2048


def verify(
    model: WakeModel, thrust: float, turbulence: tuple[float, float], largest_radius: float
) -> None:
    """Up to a farm's highest thrust, and in its range of turbulence. omwflo's own are trusted."""
    if type(model).__module__.startswith("omwflo."):
        return
    formulas: dict[str, Callable[[Wake], Value]] = {
        "deficit": lambda wake: averaged_deficit(model, wake, 0.5, largest_radius)
    }
    if str(model.added_turbulence).startswith("CrespoHernandez"):
        formulas["radius"] = model.radius
    points = _sample(thrust, turbulence)
    for name, formula in formulas.items():
        with compiling(model, name):
            _compare(formula, points)


def _sample(thrust: float, turbulence: tuple[float, float]) -> Wake:
    """From the wake's axis to far beside it. Half of the points are level with the hub."""
    uniform: Callable[..., Any] = partial(np.random.default_rng(0).uniform, size=_POINTS)
    down = 0.3 * 1000.0 ** uniform()
    cross = (0.5 + 0.2 * down) * 3.0 * uniform(-1, 1) ** 3
    rise = uniform(-1, 1)
    cross[::8] = 0.0
    rise[::2] = 0.0
    return Wake(down, cross, rise, thrust * uniform(0.01, 1.0), uniform(*turbulence))


def _compare(formula: Callable[[Wake], Value], points: Wake) -> None:
    compiled = run_compiled(wrap(formula(Wake(*map(variable, Wake._fields)))), points._asdict())
    with np.errstate(all="ignore"):
        plain: Floats = formula(Wake(*map(np.copy, points))) + np.zeros(_POINTS)
    differs = ~np.isclose(compiled, plain, rtol=1e-6, atol=1e-8, equal_nan=True)
    if differs.any():
        at: Any = differs.argmax()
        where = ", ".join(f"{name} = {values[at]:.3g}" for name, values in points._asdict().items())
        raise InputError(
            f"it gives {plain[at]:.6g} in NumPy but {compiled[at]:.6g} when compiled, at {where}. "
            "Keep the arguments of roots, logarithms and powers positive with np.maximum, those of "
            "np.exp between -300 and 700, and turn comparisons into numbers with np.where."
        )
