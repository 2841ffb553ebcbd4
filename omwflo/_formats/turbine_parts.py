"""A turbine as far as one file describes it."""

from typing import NamedTuple

from omwflo._case.turbine import CubicPower, Curve


class TurbineParts(NamedTuple):
    name: str
    power: Curve | CubicPower
    thrust: Curve | None
    rotor_diameter: float | None
    hub_height: float | None
    air_density: float | None = None  # for which the curves hold
