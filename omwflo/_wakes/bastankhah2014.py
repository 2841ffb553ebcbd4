"""The Gaussian wake of Bastankhah and Porté-Agel (2014)."""

from dataclasses import dataclass
from typing import NamedTuple

from omwflo._compiled.jit import inline
from omwflo._compiled.lanes import Lanes
from omwflo._wakes.base import (
    Deficit,
    Exposure,
    Reach,
    ThrustCurveModel,
    provides,
    thrust_term,
    wake_deficit,
)
from omwflo._wakes.gaussian import CUT_OFF, FAR_CUT_OFF, gaussian_wake
from omwflo._wakes.momentum import initial_width, widest_initial_width

THRUST_LIMIT = 0.899  # in the initial width, as in PyWake


class _Bastankhah2014Constants(NamedTuple):
    k_a: float
    k_b: float
    ceps: float
    madsen: bool


@dataclass(frozen=True)
class Bastankhah2014(ThrustCurveModel):
    """A Gaussian wake of width ``(k_a + k_b * TI) * x + ceps * sqrt(beta) * D``, at the hub."""

    k_a: float = 0.04
    k_b: float = 0.0
    ceps: float = 0.2

    def constants(self) -> _Bastankhah2014Constants:
        return _Bastankhah2014Constants(self.k_a, self.k_b, self.ceps, self.induction == "Madsen")

    def reach(self, thrust: float, turbulence: float, radius: float) -> Reach:
        width = widest_initial_width(thrust, self.ceps, THRUST_LIMIT)
        return Reach(CUT_OFF * width, FAR_CUT_OFF * (self.k_a + self.k_b * turbulence))

    @property
    def needs_turbulence(self) -> bool:
        return self.k_b > 0.0


@provides(thrust_term, _Bastankhah2014Constants)
@inline
def _term(constants: _Bastankhah2014Constants, thrust: Lanes) -> tuple[Lanes, Lanes]:
    return initial_width(thrust, constants.ceps, THRUST_LIMIT)


@provides(wake_deficit, _Bastankhah2014Constants)
@inline
def _deficit(constants: _Bastankhah2014Constants, exposure: Exposure) -> Deficit:
    expansion = constants.k_a + constants.k_b * exposure.turbulence
    initial, by_thrust = exposure.term
    width = expansion * exposure.down + initial
    return gaussian_wake(exposure, width, expansion, by_thrust, constants.madsen)
