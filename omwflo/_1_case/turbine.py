"""A turbine type and its curves."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from omwflo._0_base.arrays import Floats
from omwflo._0_base.errors import InputError
from omwflo._1_case import checks

STANDARD_AIR_DENSITY = 1.225  # kg/m³
DENSITIES = 0.5, 2.0, "kg/m3"  # the range of the air's density
_MOST_CURVE_POINTS = 5_000
_WIDEST_CP_STEP = 1.0  # m/s
_NEARLY_CALM = 0.1  # m/s


@dataclass(frozen=True)
class CubicPower:
    """Power that rises with the cube of the speed above cut-in, then holds up to cut-out.

    Parameters
    ----------
    rated_power : float
        In W.
    cut_in, rated_speed, cut_out : float
        In m/s.
    """

    rated_power: float
    cut_in: float
    rated_speed: float
    cut_out: float

    def __post_init__(self) -> None:
        speeds = {
            name: checks.number(name, getattr(self, name), 0.0, 200.0, "m/s")
            for name in ("cut_in", "rated_speed", "cut_out")
        }
        power = checks.number("rated_power", self.rated_power, 100.0, 1e9, "W")
        checks.store(self, rated_power=power, **speeds)
        if not self.cut_in < self.rated_speed <= self.cut_out:
            raise InputError(
                f"the cut-in, rated and cut-out speeds are {self.cut_in:g}, {self.rated_speed:g} "
                f"and {self.cut_out:g} m/s; give them in rising order."
            )


@dataclass(frozen=True, eq=False)
class Curve:
    """A table against the wind speed. It is linear between its points, and zero outside them.

    Parameters
    ----------
    speeds : array_like of shape (points,)
        In m/s, in rising order.
    values : array_like of shape (points,)
        Powers in W, or thrust coefficients.
    """

    speeds: Floats
    values: Floats

    def __post_init__(self) -> None:
        speeds = checks.numbers("speeds", self.speeds, 1, 0.0, 1000.0, "m/s")
        values = checks.numbers("values", self.values, 1, low=0.0)
        checks.within_limit("curve points", len(speeds), _MOST_CURVE_POINTS)
        if len(speeds) != len(values) or len(speeds) < 2:
            raise InputError(
                f"there are {len(speeds)} speeds and {len(values)} values; give two speeds or "
                "more, and one value for each."
            )
        if (falls := np.flatnonzero(np.diff(speeds) < 0.0)).size or speeds[0] == speeds[-1]:
            at = falls[0] + 1 if falls.size else 1
            raise InputError(f"speeds[{at}] is {speeds[at]:g}; give the speeds in rising order.")
        checks.store(self, speeds=speeds, values=values)

    def between(self, low: float, high: float) -> "Curve":
        """Cut or extend the table. Beyond its own speeds, its ends hold.

        Parameters
        ----------
        low, high : float
            The new first and last speeds, in m/s.

        Returns
        -------
        Curve
            The new table.
        """
        within = (self.speeds > low) & (self.speeds < high)
        first, last = np.interp([low, high], self.speeds, self.values)
        return Curve(np.r_[low, self.speeds[within], high], np.r_[first, self.values[within], last])

    def power_from_coefficient(
        self,
        rotor_diameter: float,
        air_density: float = STANDARD_AIR_DENSITY,
        efficiency: float = 1.0,
        rated_power: float = math.inf,
    ) -> "Curve":
        """Turn this table of power coefficients into one of powers.

        Steps of more than 1 m/s are filled in, since the power follows the cube of the speed.

        Parameters
        ----------
        rotor_diameter : float
            In metres.
        air_density : float, default 1.225
            In kg/m³.
        efficiency : float, default 1
            Of the generator.
        rated_power : float, optional
            The most power, in W.

        Returns
        -------
        Curve
            In W.
        """
        checks.numbers("Cp values", self.values, 1, 0.0, 1.0)
        steps = np.diff(self.speeds)
        parts = np.where(steps > _WIDEST_CP_STEP * 1.001, np.minimum(np.ceil(10 * steps), 400), 1)
        rows = np.append(0, np.cumsum(np.repeat(1 / parts, parts.astype(int)))).round(9)
        speeds, cp = (np.interp(rows, range(len(c)), c) for c in (self.speeds, self.values))
        in_the_wind = air_density / 2 * math.pi * rotor_diameter**2 / 4 * speeds**3
        return Curve(speeds, np.minimum(efficiency * cp * in_the_wind, rated_power))


@dataclass(frozen=True, eq=False)
class Turbine:
    """A turbine type.

    Parameters
    ----------
    rotor_diameter, hub_height : float
        In metres.
    power : Curve or CubicPower
        In W.
    thrust : Curve, optional
        Thrust coefficients. Every wake model but ``IEA37Gaussian`` needs them.
    name : str, optional
        By which costs and rules may refer to the type.
    air_density : float, optional
        The site's, in kg/m³, if the curves hold for it. A data sheet of its modes is then corrected
        to that density as it is read. Giving it does not change the curves.
    """

    rotor_diameter: float
    hub_height: float
    power: CubicPower | Curve
    thrust: Curve | None = None
    name: str = "turbine"
    air_density: float | None = None

    def __post_init__(self) -> None:
        if self.air_density is not None:
            checks.store(
                self, air_density=checks.number("air_density", self.air_density, *DENSITIES)
            )
        if not isinstance(self.power, CubicPower):
            checks.instance("power", self.power, Curve)
        if self.thrust is not None:
            checks.instance("thrust", self.thrust, Curve)
            checks.numbers("thrust coefficients", self.thrust.values, 1, 0.0, 3.0)
        checks.store(
            self,
            rotor_diameter=checks.number("rotor_diameter", self.rotor_diameter, 0.1, 1000.0, "m"),
            hub_height=checks.number("hub_height", self.hub_height, 0.1, 1000.0, "m"),
        )
        # Real rotors have 150 to 700 W/m², so a value in kW or MW is far outside.
        per_area = self.rated_power / (math.pi * self.rotor_diameter**2 / 4)
        if not 5.0 <= per_area <= 20_000.0:
            raise InputError(
                f"the highest power is {self.rated_power:g} W, or {per_area:.3g} W for each m² of "
                "the rotor. Give the power in W and the diameter in m."
            )

    @property
    def rated_power(self) -> float:
        """The highest power, in W."""
        power = self.power
        if isinstance(power, CubicPower):
            return power.rated_power
        return float(power.values.max())

    @property
    def speed_range(self) -> tuple[float, float]:
        """Outside it the turbine makes no power."""
        if isinstance(self.power, CubicPower):
            return self.power.cut_in, self.power.cut_out
        running = np.flatnonzero(self.power.values)
        first = max(running[0] - 1, 0)
        last = min(running[-1] + 1, len(self.power.speeds) - 1)
        return float(self.power.speeds[first]), float(self.power.speeds[last])

    @property
    def knee(self) -> float:
        """The speed at which the power curve bends most towards its rated value."""
        if isinstance(self.power, CubicPower):
            return self.power.rated_speed
        rising = slice(self.power.values.argmax() + 1)
        speeds = self.power.speeds[rising]
        values = self.power.values[rising]
        slopes = np.diff(values) / np.maximum(np.diff(speeds), 0.1)
        return float(speeds[np.diff(slopes, prepend=0.0, append=0.0).argmin()])

    def never_stalling(self) -> "Turbine":
        """With its tables' first values held below them, as PyWake reads tables."""

        def held(curve: Any) -> Any:
            if not isinstance(curve, Curve) or curve.speeds[0] <= _NEARLY_CALM:
                return curve
            return Curve(
                np.append(_NEARLY_CALM, curve.speeds), np.append(curve.values[0], curve.values)
            )

        return replace(self, power=held(self.power), thrust=held(self.thrust))

    def power_at(self, speeds: Floats) -> Floats:
        """Read the power curve.

        Parameters
        ----------
        speeds : ndarray
            In m/s at the hub.

        Returns
        -------
        ndarray
            In W, of the same shape.
        """
        power = self.power
        if isinstance(power, Curve):
            return np.interp(speeds, power.speeds, power.values, 0.0, 0.0)
        load = np.clip((speeds - power.cut_in) / (power.rated_speed - power.cut_in), 0.0, 1.0)
        return power.rated_power * load**3 * (speeds <= power.cut_out)
