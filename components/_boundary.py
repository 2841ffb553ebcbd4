"""The site-boundary constraint."""

from typing import Any

import numpy as np

from omwflo._arrays import Floats, Ints
from omwflo._case.plant import zone_numbers
from omwflo._errors import InputError
from omwflo._geometry.outline import nearest_in, outline_of, signed_distance
from omwflo.components._base import CaseComponent, layout_of


def declare_regions(options: Any) -> None:
    options.declare(
        "regions",
        default=None,
        types=(list, tuple, np.ndarray),
        allow_none=True,
        desc="For each turbine, the index in Site.polygons of its region. None takes the nearest.",
    )


class BoundaryComp(CaseComponent):
    """Each turbine's signed distance to the border of its region, exclusions included.

    Inputs: ``x`` and ``y`` (m). Output: ``boundary`` (m; at most zero where feasible).
    """

    def initialize(self) -> None:
        super().initialize()
        declare_regions(self.options)

    def setup(self) -> None:
        super().setup()
        self._outline = outline_of(*(zone.site for zone in self._case.allowed_zones))
        self._regions = self._checked_regions()
        self._add_layout_inputs()
        count = self._case.turbine_count
        self.add_output("boundary", np.zeros(count), units="m", desc="Distance outside the site")
        self.declare_partials("boundary", ["x", "y"], diagonal=True)

    def _checked_regions(self) -> Ints:
        if self.options["regions"] is None:
            return nearest_in(zone_numbers(self._case.allowed_zones))
        regions, count = np.asarray(self.options["regions"]), int(self._outline.first_region[-1])
        if regions.shape != (self._case.turbine_count,) or not np.isin(regions, range(count)).all():
            raise InputError(
                f"{self.pathname}: the option regions needs one whole number from 0 to {count - 1} "
                f"for each of the {self._case.turbine_count} turbines."
            )
        return regions

    def _measure(self, inputs: Any) -> tuple[Floats, Floats]:
        return signed_distance(self._outline, layout_of(inputs), self._regions)[:2]

    def compute(self, inputs: Any, outputs: Any) -> None:
        self._guard(inputs)
        outputs["boundary"] = self._measure(inputs)[0]

    def compute_partials(self, inputs: Any, partials: Any) -> None:
        partials["boundary", "x"], partials["boundary", "y"] = self._measure(inputs)[1].T
