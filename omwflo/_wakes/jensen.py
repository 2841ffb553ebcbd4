"""The top-hat wake of Jensen (1983) and Katić et al. (1986)."""

import math
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

from omwflo._compiled.elementary import arccos, maximum, minimum
from omwflo._compiled.jit import inline
from omwflo._compiled.lanes import Lanes, spread, sqrt
from omwflo._wakes.base import (
    Deficit,
    Exposure,
    Reach,
    ThrustCurveModel,
    provides,
    thrust_term,
    wake_deficit,
)
from omwflo._wakes.momentum import far_deficit


class _JensenConstants(NamedTuple):
    k_a: float
    k_b: float
    madsen: bool


@dataclass(frozen=True)
class Jensen(ThrustCurveModel):
    """A uniform wake of radius ``D / 2 + (k_a + k_b * TI) * x``.

    A rotor feels it in proportion to the area that it covers, so the AEP is continuous.
    """

    k_a: float = 0.04
    k_b: float = 0.0
    averaging: ClassVar[str] = "over the area of the rotor"

    def constants(self) -> _JensenConstants:
        return _JensenConstants(self.k_a, self.k_b, self.induction == "Madsen")

    def reach(self, thrust: float, turbulence: float, radius: float) -> Reach:
        return Reach(0.5 + radius, self.k_a + self.k_b * turbulence)

    @property
    def needs_turbulence(self) -> bool:
        return self.k_b > 0.0


@provides(thrust_term, _JensenConstants)
@inline
def _term(constants: _JensenConstants, thrust: Lanes) -> tuple[Lanes, Lanes]:
    return far_deficit(thrust, constants.madsen)


@provides(wake_deficit, _JensenConstants)
@inline
def _deficit(constants: _JensenConstants, exposure: Exposure) -> Deficit:
    expansion = constants.k_a + constants.k_b * exposure.turbulence
    wake, rotor = 0.5 + expansion * exposure.down, exposure.radius
    apart = sqrt(exposure.cross * exposure.cross + exposure.rise * exposure.rise + 1e-24)
    # Half the angle that the common chord spans from each centre. Clipping the cosines also
    # covers circles that are disjoint, and one inside the other.
    excess = wake * wake - rotor * rotor
    cosine = maximum(minimum((apart * apart + excess) / (2.0 * wake * apart), 1.0), -1.0)
    at_wake = arccos(cosine)
    at_rotor = arccos(maximum(minimum((apart * apart - excess) / (2.0 * rotor * apart), 1.0), -1.0))
    half_chord = wake * sqrt(1.0 - cosine * cosine)
    area = wake * wake * at_wake + rotor * rotor * at_rotor - apart * half_chord

    strength, by_thrust = exposure.term
    dilution = 1.0 / (4.0 * math.pi * rotor * rotor * wake * wake)
    per_area = strength * dilution
    value = per_area * area
    by_apart = -2.0 * per_area * half_chord / apart
    return Deficit(
        value,
        2.0 * (per_area * wake * at_wake - value / wake) * expansion,
        by_apart * exposure.cross,
        by_apart * exposure.rise,
        spread(0.0),
        2.0 * (per_area * rotor * at_rotor - value / rotor),
        by_thrust * dilution * area,
    )
