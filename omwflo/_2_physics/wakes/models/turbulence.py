"""The turbulence that a wake adds, as PyWake's models of the same names have it."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from omwflo._0_base.compiled.expression import Value
from omwflo._1_case.wake_model import Wake, WakeModel
from omwflo._2_physics.wakes.models.shapes import covered_share


def crespo_hernandez(
    model: WakeModel, wake: Wake, ambient: Value, radius: Value, exponent: float = -0.0325
) -> Value:
    """Crespo and Hernández (1996), over the share of the rotor that is in the wake.

    Their paper prints the ambient turbulence's exponent without its minus sign.
    """
    induction = np.maximum(0.5 * model.far_deficit(wake.thrust), 1e-10)
    strength = 0.73 * induction**0.8325 * np.maximum(ambient, 1e-6) ** exponent
    return strength * wake.down**-0.32 * covered_share(model.radius(wake), radius, wake.radial)


def stf2017(model: WakeModel, wake: Wake, ambient: Value, radius: Value) -> Value:
    """IEC 61400-1 (2017), after Frandsen: within a view angle of the rotor, at the hub."""
    root = np.sqrt(np.maximum(wake.thrust, 1e-30))
    centre = root / (1.5 * root + 0.8 * np.hypot(wake.down, wake.radial))
    view = 0.5 * (np.arctan(1.0 / wake.down) + np.radians(10.0))
    off_axis = np.arctan(wake.radial / wake.down) / view
    return np.where(off_axis < 1.0, np.exp(-(off_axis**2)), 0.0) * (
        np.hypot(centre, ambient) - ambient
    )


class TurbulenceModel(NamedTuple):
    added: Callable[[WakeModel, Wake, Value, Value], Value]
    superposition: str


TURBULENCE_MODELS = {
    "CrespoHernandez": TurbulenceModel(crespo_hernandez, "max"),
    "CrespoHernandez1996": TurbulenceModel(partial(crespo_hernandez, exponent=0.0325), "max"),
    "STF2017": TurbulenceModel(stf2017, "linear"),
}
