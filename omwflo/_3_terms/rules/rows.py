"""Turbines stand in straight parallel rows, for search and rescue at sea."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np

from omwflo._0_base.arrays import Floats
from omwflo._0_base.errors import InputError
from omwflo._1_case import checks
from omwflo._1_case.design import Design
from omwflo._2_geometry import rows
from omwflo._2_geometry.rows import Angles, Fit
from omwflo._3_terms.fast_forms import FastForms
from omwflo._3_terms.rule import TOLERANCE, Partials, Rule

_FIRST_CHOICES = 40  # the best angles, each of which is given its best partner


@dataclass(frozen=True)
class Rows(Rule):
    """All turbines stand in straight parallel rows, along one bearing or along two.

    A row is at most 5 m wide. With two orientations each turbine stands where two rows cross.
    Neighbouring farms need not line up. The output ``rows`` has one number: the metres by which
    the widest row or the narrowest lane fails, along the bearings that fit best. Only
    ``AnnealDriver`` searches in rows.

    Parameters
    ----------
    spacing : float
        The least width of a lane from one row to the next, in metres.
    orientations : {1, 2}, optional
        By default as many as there are ``bearings``, or else one.
    least_angle : float, default 30
        Between two orientations, in degrees.
    bearings : sequence of float, optional
        In degrees clockwise from the grid's north. By default a search chooses them.
    even : bool, default False
        Whether the rows lie on a grid of exactly ``spacing``. A row of that grid may be empty.
    """

    spacing: float
    orientations: int | None = None
    _: KW_ONLY
    least_angle: float = 30.0
    bearings: Sequence[float] | None = None
    even: bool = False

    name = "rows"
    key = "rows"
    sizes = ()

    def __post_init__(self) -> None:
        bearings = None
        if self.bearings is not None:
            bearings = checks.numbers("bearings", self.bearings, 1, -360, 360, "degrees")
        if self.orientations is not None:
            count = self.orientations
        elif bearings is not None:
            count = len(bearings)
        else:
            count = 1
        if isinstance(count, bool) or count not in (1, 2):
            raise InputError(
                f"orientations is {count!r:.40}; give 1 or 2, and as many bearings or none."
            )
        if not isinstance(self.even, bool):
            raise InputError(f"even is {self.even!r:.40}; give true or false.")
        checks.store(
            self,
            spacing=checks.number("spacing", self.spacing, 20.0, 20e3, "m"),
            orientations=int(count),
            least_angle=checks.number("least_angle", self.least_angle, 1.0, 90.0, "degrees"),
            bearings=None if bearings is None else tuple(bearings.tolist()),
        )
        if bearings is not None and len(bearings) != count:
            raise InputError(
                f"there are {len(bearings)} bearings for {count} orientations; give one for each."
            )
        if bearings is not None and count == 2 and not self._are_apart(*np.radians(bearings)):
            raise InputError(
                f"the two bearings are less than the least_angle of {self.least_angle:g}° apart; "
                "change one of them."
            )

    def _are_apart(self, one: Any, other: Any) -> Any:
        return np.degrees(rows.angle_between(one, other)) >= self.least_angle - 1e-3

    def _best(self, xy: Floats) -> tuple[Angles, Fit]:
        """Of each orientation."""
        given = (
            np.radians([0.0, 90.0][: self.orientations] if self.bearings is None else self.bearings)
            % np.pi
        )
        fixed = Angles(given, np.zeros(len(given), int), np.zeros(len(given), int), 0.0 * given)
        if self.bearings is not None or len(xy) < 2:
            return fixed, rows.fit(
                xy if len(xy) else np.zeros((1, 2)), given, self.spacing, self.even
            )
        for found in rows.angles_to_try(xy, self.spacing):
            angles = Angles._make(map(np.concatenate, zip(found, fixed, strict=True)))
            fit = rows.fit(xy, angles.angle, self.spacing, self.even)
            chosen = self._choose(angles.angle, fit.excess)
            if fit.excess[chosen].max() <= TOLERANCE:
                break
        return Angles._make(part[chosen] for part in angles), Fit._make(
            part[chosen] for part in fit
        )

    def _choose(self, angles: Floats, excess: Floats) -> list[int]:
        firsts = np.argsort(excess, kind="stable")[:_FIRST_CHOICES]
        if self.orientations == 1:
            return [firsts[0]]
        of_partner = np.where(self._are_apart(angles[firsts, None], angles), excess, np.inf)
        best = np.maximum(excess[firsts], of_partner.min(axis=1)).argmin()
        return [firsts[best], of_partner[best].argmin()]

    def angles(self, xy: Floats) -> Floats:
        """Find the bearings along which a layout comes nearest to keeping the rule.

        Parameters
        ----------
        xy : ndarray of shape (turbines, 2)
            In metres.

        Returns
        -------
        ndarray of shape (orientations,)
            In radians clockwise from the grid's north, from 0 to π.
        """
        return self._best(xy)[0].angle

    def excess(self, design: Design) -> Floats:
        return self._best(design.xy)[1].excess.max(keepdims=True)

    def partials(self, design: Design) -> Partials:
        xy = design.xy
        angles, fit = self._best(design.xy)
        angle, first, second, _ = (part[fit.excess.argmax()] for part in angles)
        _, ahead, behind = (part[fit.excess.argmax()] for part in fit)
        across, along = rows.normals(np.array([angle, angle - np.pi / 2]))
        by_xy = np.zeros(xy.shape)
        np.add.at(by_xy, [ahead, behind], [across, -across])
        if first != second:  # the bearing follows those two
            turn = (xy[ahead] - xy[behind]) @ along / ((xy[second] - xy[first]) @ along) * across
            np.add.at(by_xy, [first, second], [turn, -turn])
        return Partials(np.zeros(len(xy), int), np.arange(len(xy)), by_xy)

    def figures(self, design: Design) -> dict[str, Any]:
        angles, fit = self._best(design.xy)
        found = []
        for angle in angles.angle[fit.excess <= TOLERANCE]:
            lanes = rows.lane_widths(design.xy, angle, self.spacing)
            narrowest = float(lanes.min()) if len(lanes) else None
            found.append(
                {
                    "bearing": float(np.degrees(angle)),
                    "rows": len(lanes) + 1,
                    "spacing_m": narrowest,
                }
            )
        return {"in_rows": len(found) == self.orientations, "rows": found}

    def remarks(self, design: Design) -> list[str]:
        return [
            f"{one['rows']} rows run along {one['bearing']:.2f}°"
            + (f", at least {one['spacing_m']:,.0f} m apart" if one["spacing_m"] else "")
            for one in self.figures(design)["rows"]
        ]

    def describe_breach(self, design: Design) -> str:
        angles, fit = self._best(design.xy)
        lanes = f"{'exactly' if self.even else 'at least'} {self.spacing:g} m apart"
        bearings = " and ".join(f"{bearing:.1f}°" for bearing in np.degrees(angles.angle))
        return (
            f"the turbines are not in rows {lanes}; along {bearings}, a row is too wide or a lane "
            f"too narrow by {fit.excess.max():.4g} m"
        )

    def _join(self, forms: FastForms) -> None:
        forms.lattices.append(self)
