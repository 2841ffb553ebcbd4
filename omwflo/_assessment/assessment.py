"""The figures of one layout. Only its costs need OpenMDAO."""

import math
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, fields, replace
from typing import Any

import numpy as np

from omwflo._arrays import Floats
from omwflo._assessment.appraisal import Appraisal, appraise
from omwflo._case import checks
from omwflo._case.case import Case, as_one_farm, with_neighbours
from omwflo._case.costs import Costs
from omwflo._errors import warn
from omwflo._geometry.spacing import closest_pair
from omwflo._physics.farm import Farm, wake_loss
from omwflo._physics.wind import Wind
from omwflo._space.limits import TOLERANCE
from omwflo._space.space import Space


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
    _: KW_ONLY
    lost_to_neighbours_gwh: float | None = None
    taken_from_neighbours_gwh: float | None = None
    appraisal: Appraisal | None = None  # with costs

    def figures(self) -> dict[str, Any]:
        """The farm's figures, ready for JSON."""
        values = {field.name: getattr(self, field.name) for field in fields(Assessment)}
        optional = {field.name for field in fields(Assessment) if field.kw_only}
        per_farm = {
            name: value
            for name, value in values.items()
            if not isinstance(value, np.ndarray | Appraisal)
            and (value is not None or name not in optional)
        }
        costs = self.appraisal.figures() if self.appraisal else {}
        return {**per_farm, "turbines": len(self.layout), **costs}

    def described(self) -> dict[str, str]:
        """The figures as people read them, by label."""

        def metres(margin: float | None) -> str:
            return "none" if margin is None else f"{round(margin, 6) + 0.0:.6f}"

        exchange = {
            "lost to neighbours, GWh": self.lost_to_neighbours_gwh,
            "taken from neighbours, GWh": self.taken_from_neighbours_gwh,
        }
        return {
            **(self.appraisal.described() if self.appraisal else {}),
            "AEP, GWh": f"{self.aep_gwh:.3f}",
            "wake loss, %": f"{self.wake_loss_percent:.3f}",
            **{label: f"{gwh:.3f}" for label, gwh in exchange.items() if gwh is not None},
            "turbines per region": " ".join(map(str, self.turbines_per_region)),
            "boundary margin, m": metres(self.boundary_margin_m),
            "spacing margin, m": metres(self.spacing_margin_m),
            "feasible": "yes" if self.feasible else "no",
        }


def side_by_side(layouts: dict[str, Assessment]) -> tuple[list[str], list[tuple[str, ...]]]:
    """The header and rows of a table with one column for each layout."""
    columns = [scored.described() for scored in layouts.values()]
    return ["", *layouts], [
        (label, *(column.get(label, "") for column in columns)) for label in columns[0]
    ]


def with_layout(case: Case, layout: Any) -> Case:
    """The case with another layout, which may have another number of turbines."""
    if layout is None or np.array_equal(layout, case.layout):
        return case
    return replace(case, layout=checks.points("layout", layout), cables=None)


def assess(case: Case, layout: Floats | None = None, *, costs: Costs | None = None) -> Assessment:
    """Score a layout, or the case's own. With ``costs``, also route its cables and price it."""
    case = with_layout(case, layout)
    farm, space, xy = Farm(case), Space.of(case), np.array(case.layout)
    turbine_aep = farm.turbine_aep(xy)
    unwaked = farm.unwaked_turbine_aep()
    outside, _, regions = space.outside(xy)
    spacing_margin = closest_pair(xy)[0] - space.min_spacing
    _warn_of_missing_wind(case)
    return Assessment(
        layout=xy,
        aep_gwh=float(turbine_aep.sum()),
        wake_loss_percent=wake_loss(float(turbine_aep.sum()), float(unwaked.sum())),
        feasible=bool(max(outside.max(), -spacing_margin) <= TOLERANCE),
        boundary_margin_m=-float(outside.max()),
        spacing_margin_m=spacing_margin if math.isfinite(spacing_margin) else None,
        turbines_per_region=tuple(
            np.bincount(regions, minlength=space.limits.outline.first_region[-1]).tolist()
        ),
        turbine_aep_gwh=turbine_aep,
        turbine_wake_loss_percent=np.array(list(map(wake_loss, turbine_aep, unwaked))),
        **_exchange_with_neighbours(case, float(turbine_aep.sum())),
        appraisal=None if costs is None else appraise(case, costs),
    )


def _warn_of_missing_wind(case: Case) -> None:
    wind_map, xy = case.wind_rose.wind_map, with_neighbours(case).layout
    if wind_map and (missing := xy[~wind_map.covers(xy)]).size:
        warn(
            f"{len(missing)} turbines or neighbours stand where the wind map has no data, the "
            f"first at x = {missing[0, 0]:.1f} and y = {missing[0, 1]:.1f}. They get its nearest."
        )


def _exchange_with_neighbours(case: Case, aep: float) -> dict[str, Any]:
    if case.neighbours is None:
        return {}
    both, count = as_one_farm(case), case.turbine_count
    theirs = replace(both, layout=both.layout[count:], turbine_types=both.type_index[count:])
    together = Farm(both).turbine_aep(both.layout)[count:].sum()
    return {
        "lost_to_neighbours_gwh": Farm(replace(case, neighbours=None)).aep(case.layout) - aep,
        "taken_from_neighbours_gwh": Farm(theirs).aep(theirs.layout) - float(together),
    }


def aep_on_unseen_directions(case: Case, layouts: Sequence[Floats]) -> list[float]:
    """In GWh, on directions between those of the rose. None are searched on."""
    farm = Farm(case, Wind.of(case.wind_rose.unseen().suited_to(case.types)))
    return list(map(farm.aep, layouts))
