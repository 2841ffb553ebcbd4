"""The wake model of the IEA Wind Task 37 case studies: Eq. 3 of Thomas et al."""

import math
from dataclasses import dataclass

from omwflo._0_base.compiled.expression import Value
from omwflo._1_case import checks
from omwflo._1_case.wake_model import Wake
from omwflo._2_physics.wakes.models.shapes import GaussianModel

INITIAL_WIDTH = 1.0 / math.sqrt(8.0)  # rotor diameters


@dataclass(frozen=True)
class IEA37Gaussian(GaussianModel):
    """A Gaussian wake of width ``expansion * x + D / sqrt(8)``, with one thrust coefficient.

    The defaults are those of the case studies (Baker et al., 2019). It also takes the options of
    every ``WakeModel``, by keyword.

    Parameters
    ----------
    expansion : float
        The metres by which the wake widens for each metre downwind.
    thrust_coefficient : float
        Of every turbine, at every speed.
    """

    expansion: float = 0.0324555
    thrust_coefficient: float = 8 / 9

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.store(
            self,
            expansion=checks.number("expansion", self.expansion, 0.0, 1.0),
            thrust_coefficient=checks.number("thrust_coefficient", self.thrust_coefficient, 0, 1),
        )

    def width(self, wake: Wake) -> Value:
        return self.expansion * wake.down + INITIAL_WIDTH

    @property
    def fixed_thrust(self) -> float:
        """The thrust coefficient that stands in for the turbines' curves."""
        return self.thrust_coefficient

    @property
    def is_alike_at_all_speeds(self) -> bool:
        """Whether one solution of the wakes serves all wind speeds."""
        return self == IEA37Gaussian(self.expansion, self.thrust_coefficient)
