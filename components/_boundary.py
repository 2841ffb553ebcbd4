"""The site-boundary constraint."""

from dataclasses import replace
from typing import Any

import numpy as np

from omwflo._0_base.errors import InputError
from omwflo._3_terms.rule import Rule
from omwflo._3_terms.rules.border import Border
from omwflo._3_terms.rules.catalogue import border_of, by_output, rules_of
from omwflo.components._rule import ExcessComponent


def declare_regions(options: Any) -> None:
    options.declare(
        "regions",
        default=None,
        types=(list, tuple, np.ndarray),
        allow_none=True,
        desc="For each turbine, the index in Site.polygons of its region. None takes the nearest.",
    )


class BoundaryComp(ExcessComponent):
    """Each turbine's signed distance to the border of its region.

    Exclusions count as a border, and so does the least distance from other farms' turbines.

    Parameters
    ----------
    case : Case
        Gives the site, the number of turbines and the inputs' defaults.
    regions : array_like of shape (turbines,), optional
        For each turbine, the index in ``Site.polygons`` of its region. By default the nearest.
    slots : int, optional
        As for ``WindFarmGroup``.

    Notes
    -----
    Inputs

    - ``x``, ``y``: (turbines,), in m.
    - ``rotor_diameter``: (types,), in m, if the case has neighbours.

    Outputs

    - ``boundary``: (turbines,), in m. It is at most zero where the layout is feasible.
    """

    def initialize(self) -> None:
        super().initialize()
        declare_regions(self.options)

    def _declared_rule(self) -> tuple[str, Rule]:
        return "boundary", by_output([self._border(), *rules_of(self._case)[1:]])["boundary"]

    def _border(self) -> Border:
        border = border_of(self._case)
        if self.options["regions"] is None:
            return border
        if self.options["slots"]:
            raise InputError(f"{self.pathname}: regions cannot be given together with slots.")
        regions = np.asarray(self.options["regions"])
        count = int(border.outline.first_region[-1])
        if regions.shape != (self._case.turbine_count,) or not np.isin(regions, range(count)).all():
            raise InputError(
                f"{self.pathname}: the option regions needs one whole number from 0 to {count - 1} "
                f"for each of the {self._case.turbine_count} turbines."
            )
        return replace(border, regions=regions)
