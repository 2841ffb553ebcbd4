"""A spacing that is wider along the prevailing wind than across it."""

from dataclasses import dataclass

import numpy as np

from omwflo._0_base.arrays import Floats
from omwflo._1_case import checks
from omwflo._3_terms.rules.kinds.pair import PairRule


@dataclass(frozen=True)
class EllipticalSpacing(PairRule):
    """No turbine stands in the ellipse around another.

    Its output ``elliptical_spacing`` has the shortfall of each pair, in metres along the shorter
    axis. The case's minimum spacing holds as well.

    Parameters
    ----------
    along, across : float
        The half axes of the ellipse, in rotor diameters.
    bearing : float
        Of the axis ``along``, in degrees clockwise from the grid's north.
    """

    along: float
    across: float
    bearing: float
    name = "elliptical_spacing"
    key = "spacing"

    def __post_init__(self) -> None:
        checks.store(
            self,
            along=checks.number("along", self.along, 0.1, 100.0, "rotor diameters"),
            across=checks.number("across", self.across, 0.1, 100.0, "rotor diameters"),
            bearing=checks.number("bearing", self.bearing, -360.0, 360.0, "degrees"),
        )

    def least_distance(self) -> tuple[float, float]:
        return min(self.along, self.across), 0.0

    def metric(self) -> Floats:
        sin, cos = np.sin(np.radians(self.bearing)), np.cos(np.radians(self.bearing))
        half_axes = np.array([[self.along], [self.across]])
        return np.array([[sin, cos], [cos, -sin]]) * half_axes.min() / half_axes
