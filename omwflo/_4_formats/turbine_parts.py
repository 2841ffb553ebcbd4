"""A turbine as far as one file describes it."""

from typing import NamedTuple

from omwflo._0_base.errors import warn
from omwflo._1_case.turbine import CubicPower, Curve, Turbine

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
