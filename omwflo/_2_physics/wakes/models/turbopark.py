"""The Gaussian TurbOPark model of Pedersen et al. (2022), in the form that PyWake gives it."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from omwflo._0_base.compiled.expression import Value
from omwflo._1_case.wake_model import Wake
from omwflo._2_physics.wakes.models.shapes import GaussianModel, initial_width

_THRUST_LIMIT = 0.96  # in the initial width
_NEAR, _DECAY = 1.5, 0.8  # Frandsen's turbulence in a wake is 1 / (1.5 + 0.8 x / √thrust)


@dataclass(frozen=True)
class TurbOPark(GaussianModel):
    """A Gaussian wake that widens with the turbulence inside it, and that the ground mirrors.

    It also takes the options of every ``WakeModel``, by keyword. With ``averaging="overlap"`` it is
    Ørsted's own model.

    Parameters
    ----------
    k_a : float
        The model's A: the wake widens at this factor times the turbulence intensity in it.
    ceps : float
        The factor on its width at the rotor.
    """

    k_a: float = 0.04
    ceps: float = 0.25
    is_mirrored: ClassVar[bool] = True

    def width(self, wake: Wake) -> Value:
        # The integral of the rate of widening.
        ambient = np.maximum(wake.turbulence, 1e-6)
        root = np.sqrt(np.maximum(wake.thrust, 1e-12))
        first = _NEAR * ambient
        here = first + (_DECAY * ambient / root) * wake.down
        first_norm = np.sqrt(1.0 + first**2)
        norm = np.sqrt(1.0 + here**2)
        integral = norm - first_norm - np.log((norm + 1.0) * (first / (first_norm + 1.0)) / here)
        initial = initial_width(wake.thrust, self.ceps, _THRUST_LIMIT)
        return initial + (self.k_a / _DECAY * root) * integral

    @property
    def scales_with_target(self) -> bool:
        """Whether a deficit is a share of the free speed at the waked rotor."""
        return self.averaging == "overlap" and not self.use_effective_ws
