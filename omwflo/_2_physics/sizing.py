"""The quantities that a turbine-sizing discipline may change, and derivatives with respect to all
inputs.
"""

from typing import NamedTuple, Self

import numpy as np

from omwflo._0_base.arrays import Floats
from omwflo._1_case.case import Case, Fleet


class Sizing(NamedTuple):
    """Each field is (types,).

    A resized turbine keeps the shape of its curves. They are stretched along the speed axis so
    that it reaches the new rated power with the new rotor at the same power coefficient.
    """

    rotor_diameter: Floats  # m
    hub_height: Floats  # m
    rated_power: Floats  # MW

    @classmethod
    def of(cls, case: Case | Fleet) -> Self:
        rows = [
            (kind.rotor_diameter, kind.hub_height, kind.rated_power / 1e6) for kind in case.types
        ]
        return cls(*np.array(rows).T.copy())

    def stretch(self, nominal: Self) -> Floats:
        """The factor on the wind speed at which the nominal curves are read."""
        area = (self.rotor_diameter / nominal.rotor_diameter) ** 2
        return np.cbrt(area * nominal.rated_power / self.rated_power)


class Change(NamedTuple):
    """A small change in everything that wakes depend on, or the derivatives with respect to all of
    it.
    """

    xy: Floats  # (turbines, 2)
    expansion: float
    sizing: Sizing

    def flat(self) -> list[Floats]:
        """By x, y, ξ and each of the sizes."""
        return [*self.xy.T, np.array([self.expansion]), *self.sizing]

    def plus(self, other: "Change", factor: float = 1.0) -> "Change":
        x, y, expansion, *sizes = (
            a + factor * b for a, b in zip(self.flat(), other.flat(), strict=True)
        )
        return Change(np.column_stack([x, y]), expansion.item(), Sizing(*sizes))
