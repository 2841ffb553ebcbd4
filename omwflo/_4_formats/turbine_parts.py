"""A turbine as far as one file describes it."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from omwflo._0_base.arrays import Floats
from omwflo._0_base.errors import warn
from omwflo._1_case.air_density import SAME_DENSITY, corrected_curves, is_stall_regulated
from omwflo._1_case.turbine import STANDARD_AIR_DENSITY, CubicPower, Curve, Turbine

_REFERENCE_ROUGHNESS = 0.05  # m
_LOWEST_CUT_OUT = 18.0  # m/s, of real turbines
_HIGHEST_FIRST_LOAD = 0.2  # of the rated power, at cut-in


class TurbineParts(NamedTuple):
    name: str
    power: Curve | CubicPower
    thrust: Curve | None
    rotor_diameter: float | None
    hub_height: float | None
    air_density: float | None = None  # for which the curves hold
    cut_out: float | None = None  # m/s, if the file states it beside its curves
    stalls: bool | None = None  # whether it is stall-regulated, if the file says

    def at_density(self, density: float | None, assume: Callable[[str], None]) -> "TurbineParts":
        """With the curves that hold at a site of that air density, if one is given."""
        own = self.air_density or STANDARD_AIR_DENSITY
        if density is None or abs(density / own - 1.0) <= SAME_DENSITY:
            return self
        if self.stalls is None:
            stalls = is_stall_regulated(self.power)
        else:
            stalls = self.stalls
        power, thrust = corrected_curves(self.power, self.thrust, density / own, stalls)
        assume(
            f"the curves of {self.name} are for {own:g} kg/m3, and are corrected to {density:g} "
            f"kg/m3 as IEC 61400-12-1 does for {'stall' if stalls else 'pitch'} regulation"
        )
        return self._replace(power=power, thrust=thrust, air_density=density)


class SoundTable(NamedTuple):
    speeds: Floats  # (speeds,) m/s at the hub
    levels: Floats  # (speeds, octaves) dB(A), or (speeds,) where there is only the total

    def at(self, speeds: Floats) -> Floats:
        """Linear between its rows, and across any NaN. Its ends hold beyond it."""
        columns = []
        for column in self.levels.reshape(len(self.speeds), -1).T:
            known = ~np.isnan(column)
            columns.append(np.interp(speeds, self.speeds[known], column[known]))
        return np.column_stack(columns).reshape(len(speeds), *self.levels.shape[1:])


def speed_at_hub(speeds: Floats, height: float, hub_height: float) -> Floats:
    """By the logarithmic profile with which IEC 61400-11 standardises speeds."""
    return (
        speeds * np.log(hub_height / _REFERENCE_ROUGHNESS) / np.log(height / _REFERENCE_ROUGHNESS)
    )


def warn_of_short_curve(turbine: Turbine, place: object, advice: str) -> None:
    """Data sheets often stop at the rated speed, and a turbine stands still beyond its table."""
    if not isinstance(power := turbine.power, Curve):
        return
    if power.speeds[-1] < _LOWEST_CUT_OUT and power.values[-1] > 0.0:
        warn(
            f"{place}: the power curve ends at {power.speeds[-1]:g} m/s, so the turbine cuts out "
            f"there, and all stronger wind is lost. If it runs on, {advice}."
        )
    if power.values[0] > _HIGHEST_FIRST_LOAD * turbine.rated_power and power.speeds[0] > 0.0:
        warn(
            f"{place}: the power curve begins at {power.speeds[0]:g} m/s with "
            f"{power.values[0] / 1e3:g} kW, so all weaker wind is lost. Add the rows from cut-in."
        )
