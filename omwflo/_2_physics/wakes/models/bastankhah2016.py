"""The wake of Bastankhah and Porté-Agel (2016)."""

from dataclasses import dataclass, field

import numpy as np

from omwflo._0_base.compiled.expression import Value
from omwflo._1_case.wake_model import Wake
from omwflo._2_physics.wakes.models.shapes import GaussianModel

_ALPHA, _BETA = 2.32, 0.154  # the paper's starred alpha and beta


@dataclass(frozen=True)
class Bastankhah2016(GaussianModel):
    """A Gaussian wake that keeps its width along the potential core, and then widens.

    It also takes the options of every ``WakeModel``, by keyword.

    Parameters
    ----------
    k_a, k_b : float
        The wake widens by ``k_a + k_b * TI`` metres for each metre downwind.
    deflection : str, default "Bastankhah2016"
        By default a yawed rotor's wake is deflected as in the same paper.
    """

    k_a: float = 0.04
    k_b: float = 0.0
    deflection: str = field(default="Bastankhah2016", kw_only=True)

    def width(self, wake: Wake) -> Value:
        core = potential_core(wake.thrust, wake.turbulence)
        expansion = self.k_a + self.k_b * wake.turbulence
        return expansion * np.maximum(wake.down - core, 0.0) + 1.0 / np.sqrt(8.0)


def potential_core(thrust: Value, turbulence: Value) -> Value:
    """Its length in rotor diameters: Eq. 7.3 of the paper, without yaw."""
    root = np.sqrt(np.maximum(1.0 - thrust, 0.0))
    mixing = _ALPHA * turbulence + _BETA * (1.0 - root) + 1e-12
    return (1.0 + root) / (np.sqrt(2.0) * mixing)
