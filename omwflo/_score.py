"""The figures of one layout, without OpenMDAO."""

import math
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from omwflo._arrays import Floats
from omwflo._case import checks
from omwflo._case.case import Case
from omwflo._geometry.limits import TOLERANCE
from omwflo._geometry.space import Space
from omwflo._geometry.spacing import closest_pair
from omwflo._physics.farm import Farm, wake_loss


@dataclass(frozen=True, eq=False)
class Assessment:
    """A layout's energy and margins. A margin is negative where its rule is broken."""

    layout: Floats
    aep_gwh: float
    wake_loss_percent: float
    feasible: bool
    boundary_margin_m: float  # of the turbine nearest to the border, or farthest outside
    spacing_margin_m: float | None  # of the closest pair; None for a single turbine
    turbines_per_region: tuple[int, ...]
    turbine_aep_gwh: Floats
    turbine_wake_loss_percent: Floats

    def figures(self) -> dict[str, Any]:
        """The farm's figures, ready for JSON."""
        values = {field.name: getattr(self, field.name) for field in fields(Assessment)}
        per_farm = {name: v for name, v in values.items() if not isinstance(v, np.ndarray)}
        return {**per_farm, "turbines": len(self.layout)}

    def described(self) -> dict[str, str]:
        """The figures as people read them, by label."""

        def metres(margin: float | None) -> str:
            return "none" if margin is None else f"{round(margin, 6) + 0.0:.6f}"

        return {
            "AEP, GWh": f"{self.aep_gwh:.3f}",
            "wake loss, %": f"{self.wake_loss_percent:.3f}",
            "turbines per region": " ".join(map(str, self.turbines_per_region)),
            "boundary margin, m": metres(self.boundary_margin_m),
            "spacing margin, m": metres(self.spacing_margin_m),
            "feasible": "yes" if self.feasible else "no",
        }


def side_by_side(layouts: dict[str, Assessment]) -> tuple[list[str], list[tuple[str, ...]]]:
    """The header and rows of a table with one column for each layout."""
    columns = [scored.described() for scored in layouts.values()]
    return ["", *layouts], [(label, *(column[label] for column in columns)) for label in columns[0]]


def with_layout(case: Case, layout: Any) -> Case:
    """The case with another layout, which may have another number of turbines."""
    return case if layout is None else replace(case, layout=checks.points("layout", layout))


def assess(case: Case, layout: Floats | None = None) -> Assessment:
    """Score a layout, or the case's own."""
    case = with_layout(case, layout)
    farm, space, xy = Farm(case), Space.of(case), np.array(case.layout)
    turbine_aep = farm.turbine_aep(xy)
    unwaked = farm.unwaked_turbine_aep()
    outside, _, regions = space.distance(xy)
    spacing_margin = closest_pair(xy)[0] - space.min_spacing
    return Assessment(
        layout=xy,
        aep_gwh=float(turbine_aep.sum()),
        wake_loss_percent=wake_loss(float(turbine_aep.sum()), float(unwaked.sum())),
        feasible=bool(max(outside.max(), -spacing_margin) <= TOLERANCE),
        boundary_margin_m=-float(outside.max()),
        spacing_margin_m=spacing_margin if math.isfinite(spacing_margin) else None,
        turbines_per_region=tuple(np.bincount(regions, minlength=len(case.site.polygons)).tolist()),
        turbine_aep_gwh=turbine_aep,
        turbine_wake_loss_percent=np.array(list(map(wake_loss, turbine_aep, unwaked))),
    )
