"""A turbine's operating modes, and how a farm runs at night."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from omwflo._0_base.arrays import Floats
from omwflo._0_base.errors import InputError
from omwflo._1_case import checks
from omwflo._1_case.turbine import Curve, Turbine
from omwflo._1_case.wind_rose import WindRose

OCTAVES = np.array([63.0, 125.0, 250.0, 500.0, 1000.0, 2000.0, 4000.0, 8000.0])  # Hz
MAX_MODES = 32
_WAKED = 0.95  # of the free speed: what a turbine in a farm typically meets
_GWH_PER_W = 8760e-9


@dataclass(frozen=True, eq=False)
class OperatingMode:
    """One column of a turbine's data sheet, such as a noise-reduced mode.

    Parameters
    ----------
    speeds : array_like of shape (speeds,)
        At the hub, in m/s and in rising order.
    power : array_like of shape (speeds,)
        In W.
    thrust : array_like of shape (speeds,)
        Thrust coefficients.
    sound_power : array_like of shape (speeds, 8) or (speeds,)
        A-weighted levels in dB, in the octaves from 63 Hz to 8 kHz. A total level alone is given a
        generic spectrum.
    """

    speeds: Floats
    power: Floats
    thrust: Floats
    sound_power: Floats

    def __post_init__(self) -> None:
        power = Curve(self.speeds, self.power)
        thrust = Curve(self.speeds, self.thrust)
        sound = checks.numbers("sound_power", self.sound_power, None, 0.0, 140.0, "dB(A)")
        if sound.shape not in (power.speeds.shape, (len(power.speeds), len(OCTAVES))):
            raise InputError(
                f"sound_power has the shape {sound.shape}; for each of the {len(power.speeds)} "
                "speeds give one total level, or the 8 octaves from 63 Hz to 8 kHz."
            )
        checks.store(
            self, speeds=power.speeds, power=power.values, thrust=thrust.values, sound_power=sound
        )

    def applied_to(self, turbine: Turbine) -> Turbine:
        """Give a turbine this mode's curves.

        Parameters
        ----------
        turbine : Turbine
            In normal operation. Its cut-in and cut-out speeds still hold.

        Returns
        -------
        Turbine
            Of the same size.
        """
        power, thrust = (
            Curve(self.speeds, values).between(*turbine.speed_range)
            for values in (self.power, self.thrust)
        )
        return replace(turbine, power=power, thrust=thrust)


class Night(NamedTuple):
    """The part of the year in which turbines run in their chosen modes."""

    share: float
    turbines: tuple[tuple[Turbine, ...], ...]  # of each type in each mode; mode 0 is the type

    @property
    def mode_counts(self) -> list[int]:
        return [len(modes) for modes in self.turbines]

    def losses(self, rose: WindRose) -> Floats:
        """(types, modes): about the GWh that each mode costs. Infinite where a type lacks it."""
        losses = np.full((len(self.turbines), max(self.mode_counts)), np.inf)
        for kind, modes in enumerate(self.turbines):
            speeds = _WAKED * rose.shear(np.array(modes[0].hub_height)) * rose.speeds
            power = np.array([mode.power_at(speeds) for mode in modes]) @ rose.probability.sum(
                axis=0
            )
            losses[kind, : len(modes)] = self.share * _GWH_PER_W * (power[0] - power)
        return losses
