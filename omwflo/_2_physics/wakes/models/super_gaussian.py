"""The super-Gaussian wake of Blondel and Cathelain (2020)."""

import math
from dataclasses import dataclass

import numpy as np

from omwflo._0_base.compiled.expression import Value
from omwflo._1_case.wake_model import Wake, WakeModel
from omwflo._2_physics.wakes.models.shapes import initial_width

# 1 / Γ(z) for the orders that occur, around z = 0.6, to within 1e-12.
_INVERSE_GAMMA = np.polynomial.Polynomial.fit(
    _Z := np.linspace(-0.25, 0.25, 60), [1 / math.gamma(0.6 + z) for z in _Z], 11
).convert()


@dataclass(frozen=True)
class SuperGaussian(WakeModel):
    """A wake that is flat-topped near the rotor, and nearly Gaussian far behind it.

    It also takes the options of every ``WakeModel``, by keyword.

    Parameters
    ----------
    k_a, k_b : float
        The wake widens by ``k_a + k_b * TI`` metres for each metre downwind.
    ceps : float
        The factor on its width at the rotor.
    """

    k_a: float = 0.005
    k_b: float = 0.17
    ceps: float = 0.2

    def deficit(self, wake: Wake) -> Value:
        order = 3.11 * np.exp(-0.68 * wake.down) + 2.41
        width = self.radius(wake) / 2.0
        z = 2.0 / order
        inverse_gamma = sum(c * (z - 0.6) ** k for k, c in enumerate(_INVERSE_GAMMA.coef.tolist()))
        lead = 2.0 ** (z - 1.0)
        loading = (order * inverse_gamma / 16.0) * wake.thrust * width ** (-2.0 * z)
        centre = lead - np.sqrt(np.maximum(lead**2 - loading, 0.0))
        return centre * np.exp((-0.5 * wake.radial**order) / width**2)

    def radius(self, wake: Wake) -> Value:
        expansion = self.k_a + self.k_b * wake.turbulence
        return 2.0 * (expansion * wake.down + initial_width(wake.thrust, self.ceps, 0.999))
