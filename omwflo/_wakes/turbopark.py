"""The Gaussian TurbOPark model of Pedersen et al. (2022), in the form that PyWake gives it."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from omwflo._compiled.elementary import exp, log, maximum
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
from omwflo._wakes.gaussian import CUT_OFF, gaussian_wake
from omwflo._wakes.momentum import initial_width, widest_initial_width

THRUST_LIMIT = 0.96  # in the initial width
_NEAR, _DECAY = 1.5, 0.8  # Frandsen's turbulence in a wake is 1 / (1.5 + 0.8 x / √thrust)


class _TurbOParkConstants(NamedTuple):
    k_a: float
    ceps: float
    madsen: bool


@dataclass(frozen=True)
class TurbOPark(ThrustCurveModel):
    """A Gaussian wake that widens at ``k_a`` (the model's A) times the turbulence inside it.

    The ground mirrors it. It is felt at the hub, where Ørsted's own code averages over the rotor.
    """

    k_a: float = 0.04
    ceps: float = 0.25

    def constants(self) -> _TurbOParkConstants:
        return _TurbOParkConstants(self.k_a, self.ceps, self.induction == "Madsen")

    def reach(self, thrust: float, turbulence: float, radius: float) -> Reach:
        # Adding the two turbulences overstates the width. That bound is concave in the distance,
        # so its tangent at any distance lies above it.
        decay, distance = _DECAY / math.sqrt(max(thrust, 1e-12)), 20.0
        own = 1.0 / (_NEAR + decay * distance)
        offset = math.log(1.0 + decay * distance / _NEAR) / decay - own * distance
        width = widest_initial_width(thrust, self.ceps, THRUST_LIMIT) + self.k_a * offset
        return Reach(CUT_OFF * width, CUT_OFF * self.k_a * (turbulence + own))

    @property
    def needs_turbulence(self) -> bool:
        return True


@inline
def _width(constants: _TurbOParkConstants, exposure: Exposure) -> tuple[Lanes, Lanes, Lanes]:
    """The integral of the rate of widening, with its slopes to the distance and the thrust."""
    ambient, thrust = maximum(exposure.turbulence, 1e-6), maximum(exposure.thrust, 1e-12)
    root = sqrt(thrust)
    first = _NEAR * ambient
    here = first + _DECAY * ambient * exposure.down / root
    first_norm, norm = sqrt(1.0 + first * first), sqrt(1.0 + here * here)
    integral = norm - first_norm - log((norm + 1.0) * first / ((first_norm + 1.0) * here))
    growth = (constants.k_a / _DECAY) * root * integral
    rate = constants.k_a * ambient * norm / here
    initial, by_thrust = exposure.term
    return initial + growth, rate, by_thrust + (growth - exposure.down * rate) / (2.0 * thrust)


@provides(thrust_term, _TurbOParkConstants)
@inline
def _term(constants: _TurbOParkConstants, thrust: Lanes) -> tuple[Lanes, Lanes]:
    return initial_width(thrust, constants.ceps, THRUST_LIMIT)


@provides(wake_deficit, _TurbOParkConstants)
@inline
def _deficit(constants: _TurbOParkConstants, exposure: Exposure) -> Deficit:
    width, width_by_down, width_by_thrust = _width(constants, exposure)
    direct = gaussian_wake(exposure, width, width_by_down, width_by_thrust, constants.madsen)
    # The image's wake is the direct one times exp(-lag / 2); the two add as squares.
    precision = 1.0 / (width * width)
    lag = (exposure.image_rise**2 - exposure.rise**2) * precision
    image = exp(-lag)
    gain = sqrt(1.0 + image)
    by_lag = -0.5 * direct.value * image / gain
    by_width = -2.0 * by_lag * lag / width
    return Deficit(
        gain * direct.value,
        gain * direct.down + by_width * width_by_down,
        gain * direct.cross,
        gain * direct.rise - 2.0 * by_lag * exposure.rise * precision,
        2.0 * by_lag * exposure.image_rise * precision,
        spread(0.0),
        gain * direct.thrust + by_width * width_by_thrust,
    )
