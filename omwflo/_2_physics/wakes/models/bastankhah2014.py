"""The Gaussian wake of Bastankhah and Porté-Agel (2014)."""

from dataclasses import dataclass

from omwflo._0_base.compiled.expression import Value
from omwflo._1_case.wake_model import Wake
from omwflo._2_physics.wakes.models.shapes import GaussianModel, initial_width

THRUST_LIMIT = 0.899  # in the initial width, as in PyWake


@dataclass(frozen=True)
class Bastankhah2014(GaussianModel):
    """A Gaussian wake of width ``(k_a + k_b * TI) * x + ceps * sqrt(beta) * D``.

    It also takes the options of every ``WakeModel``, by keyword.

    Parameters
    ----------
    k_a, k_b : float
        The wake widens by ``k_a + k_b * TI`` metres for each metre downwind.
    ceps : float
        The factor on its width at the rotor.
    """

    k_a: float = 0.04
    k_b: float = 0.0
    ceps: float = 0.2

    def width(self, wake: Wake) -> Value:
        expansion = self.k_a + self.k_b * wake.turbulence
        return expansion * wake.down + initial_width(wake.thrust, self.ceps, THRUST_LIMIT)
