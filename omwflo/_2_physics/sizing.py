"""The quantities that a turbine-sizing discipline may change, and derivatives with respect to all
inputs.
"""

from typing import NamedTuple, Self

import numpy as np

from omwflo._0_base.arrays import Floats, Ints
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
    yaw: Floats | float = 0.0  # (turbines, directions, speeds) in degrees, if the farm is steered

    @classmethod
    def of_turbines(cls, by_turbine: Floats, types: Ints, type_count: int) -> Self:
        """From the (turbines, 5) derivatives by each turbine's own x, y and three sizes."""
        by_size = np.zeros((type_count, 3))
        np.add.at(by_size, types, by_turbine[:, 2:])
        return cls(by_turbine[:, :2], 0.0, Sizing(*by_size.T))

    def by_turbine(self, types: Ints) -> Floats:
        """(turbines, 5): the change in each turbine's own x, y and three sizes."""
        return np.hstack([self.xy, np.transpose(self.sizing)[types]])

    def flat(self) -> list[Floats]:
        """By x, y, ξ and each of the sizes."""
        return [*self.xy.T, np.array([self.expansion]), *self.sizing]

    def plus(self, other: "Change", factor: float = 1.0) -> "Change":
        x, y, expansion, *sizes = (
            a + factor * b for a, b in zip(self.flat(), other.flat(), strict=True)
        )
        yaw = self.yaw + factor * other.yaw
        return Change(np.column_stack([x, y]), expansion.item(), Sizing(*sizes), yaw)
