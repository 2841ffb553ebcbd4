"""The wake model of the IEA Wind Task 37 case studies: Eq. 3 of Thomas et al."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from omwflo._case import checks
from omwflo._compiled.jit import inline
from omwflo._compiled.lanes import Lanes, spread
from omwflo._wakes.base import (
    Deficit,
    Exposure,
    Reach,
    WakeModel,
    provides,
    thrust_term,
    wake_deficit,
)
from omwflo._wakes.gaussian import gaussian_wake

_INITIAL_WIDTH = 1.0 / math.sqrt(8.0)  # rotor diameters
_CUT_OFF, _FAR_CUT_OFF = 6.0, 5.5  # wider than for other models, to match the studies to 1e-10


class _IEA37Constants(NamedTuple):
    expansion: float


@dataclass(frozen=True)
class IEA37Gaussian(WakeModel):
    """A Gaussian wake of width ``expansion * x + D / sqrt(8)``, with one thrust coefficient.

    The defaults are those of the case studies (Baker et al., 2019).
    """

    expansion: float = 0.0324555
    thrust_coefficient: float = 8 / 9

    def __post_init__(self) -> None:
        checks.settle(
            self,
            expansion=checks.number("expansion", self.expansion, 0.0, 1.0),
            thrust_coefficient=checks.number("thrust_coefficient", self.thrust_coefficient, 0, 1),
        )

    def constants(self) -> _IEA37Constants:
        return _IEA37Constants(self.expansion)

    def reach(self, thrust: float, turbulence: float, radius: float) -> Reach:
        return Reach(_CUT_OFF * _INITIAL_WIDTH, _FAR_CUT_OFF * self.expansion)

    @property
    def fixed_thrust(self) -> float:
        return self.thrust_coefficient


@provides(thrust_term, _IEA37Constants)
@inline
def _term(constants: _IEA37Constants, thrust: Lanes) -> tuple[Lanes, Lanes]:
    return thrust, thrust  # its formula needs none


@provides(wake_deficit, _IEA37Constants)
@inline
def _deficit(constants: _IEA37Constants, exposure: Exposure) -> Deficit:
    width = constants.expansion * exposure.down + _INITIAL_WIDTH
    return gaussian_wake(exposure, width, spread(constants.expansion), spread(0.0), False)
