"""Turbines stand on ground that is level enough for a crane."""

from dataclasses import dataclass

import numpy as np

from omwflo._0_base.arrays import Floats
from omwflo._0_base.errors import InputError
from omwflo._1_case import checks
from omwflo._1_case.case import Case
from omwflo._1_case.design import Design
from omwflo._1_case.ground import elevation_at, gradient_at
from omwflo._3_terms.rule import Partials
from omwflo._3_terms.rules.kinds.place import PlaceRule, own_partials

_SIDES = np.array([[(1.0, 0.0), (-1.0, 0.0)], [(0.0, 1.0), (0.0, -1.0)]])  # (axes, ends, 2)
_UNKNOWN = 90.0  # degrees, where the ground has a void


@dataclass(frozen=True)
class Slope(PlaceRule):
    """The steepest ground on which a turbine may stand.

    The slope comes from the elevations at ``radius`` to the east, west, north and south. The output
    ``slope`` has the degrees by which each turbine's is too steep. A place whose ground is unknown
    is barred too. The case needs a ``ground``.

    Parameters
    ----------
    most : float
        In degrees.
    radius : float, default 50
        In metres, such as that of the crane's pad.
    """

    most: float
    radius: float = 50.0
    name = "slope"
    key = "slope"
    units = "deg"
    sizes = ()

    def __post_init__(self) -> None:
        checks.store(
            self,
            most=checks.number("most", self.most, 0.5, 60.0, "degrees"),
            radius=checks.number("radius", self.radius, 1.0, 1000.0, "m"),
        )

    def check(self, case: Case) -> None:
        if case.ground is None:
            raise InputError("the case has no ground; give it with --elevation.")

    def _ends(self, design: Design) -> Floats:
        """(turbines, axes, ends, 2)"""
        return design.xy[:, None, None] + self.radius * _SIDES

    def _grades(self, design: Design) -> Floats:
        """(turbines, axes) rise over run."""
        heights = elevation_at(design.case.ground, self._ends(design))
        return (heights[..., 0] - heights[..., 1]) / (2 * self.radius)

    def _degrees(self, design: Design) -> Floats:
        assert design.case.ground is not None
        is_known = design.case.ground.covers(self._ends(design)).all(axis=(1, 2))
        return np.where(
            is_known, np.degrees(np.arctan(np.hypot(*self._grades(design).T))), _UNKNOWN
        )

    def excess(self, design: Design) -> Floats:
        return self._degrees(design) - self.most

    def partials(self, design: Design) -> Partials:
        ends = self._ends(design)
        at_ends = gradient_at(design.case.ground, ends.reshape(-1, 2)).reshape(ends.shape)
        grades_by_xy = (at_ends[:, :, 0] - at_ends[:, :, 1]) / (2 * self.radius)
        grades = self._grades(design)
        steepest = np.hypot(*grades.T)[:, None]
        by_grade = np.degrees(grades / np.maximum(steepest, 1e-12) / (1.0 + steepest**2))
        return own_partials(design, np.einsum("ta,tax->tx", by_grade, grades_by_xy))

    def figures(self, design: Design) -> dict[str, list[float]]:
        return {"slope_degrees": self._degrees(design).tolist()}
