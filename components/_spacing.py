"""The minimum-spacing constraint."""

from typing import Any

import numpy as np

from omwflo._arrays import Floats
from omwflo._geometry.spacing import all_pairs, distances, separation, total_crowding
from omwflo.components._base import CaseComponent, layout_of


class SpacingComp(CaseComponent):
    """How much closer two turbines stand than they may.

    Inputs: ``x``, ``y`` and ``rotor_diameter`` (m).

    Outputs: ``spacing`` (m; at most zero where feasible), for each pair in the order of SciPy's
    ``pdist``, and ``min_spacing`` (m), the case's minimum times the largest rotor.

    With ``aggregate``, and for a single turbine, ``spacing`` is one number: the root of the summed
    squared shortfalls or, if there are none, the closest pair's value. It is at most zero for
    exactly the same layouts.
    """

    def initialize(self) -> None:
        super().initialize()
        self.options.declare(
            "aggregate", default=False, types=bool, desc="One number for all pairs."
        )

    def setup(self) -> None:
        super().setup()
        self._add_layout_inputs()
        self._add_sizing_inputs("rotor_diameter")
        count = self._case.turbine_count
        self._pairs = None if self.options["aggregate"] or count == 1 else all_pairs(count)
        rows = np.arange(1 if self._pairs is None else self._pairs.shape[1])
        self.add_output("spacing", np.zeros(len(rows)), units="m", desc="Shortfall of distance")
        self.add_output("min_spacing", units="m", desc="Least distance allowed")

        sparsity = (
            {} if self._pairs is None else {"rows": np.tile(rows, 2), "cols": self._pairs.ravel()}
        )
        self.declare_partials("spacing", ["x", "y"], **sparsity)
        self.declare_partials(["spacing", "min_spacing"], "rotor_diameter")

    def _least(self, inputs: Any) -> float:
        return float(self._case.min_spacing * inputs["rotor_diameter"].max())

    def compute(self, inputs: Any, outputs: Any) -> None:
        self._guard(inputs)
        outputs["min_spacing"] = least = self._least(inputs)
        if self._pairs is None:
            outputs["spacing"] = total_crowding(layout_of(inputs), least)[0]
            return
        spacing = outputs["spacing"]
        distances(layout_of(inputs), out=spacing)
        np.subtract(least, spacing, out=spacing)

    def compute_partials(self, inputs: Any, partials: Any) -> None:
        diameters = inputs["rotor_diameter"]
        by_diameter: Floats = self._case.min_spacing * np.eye(len(diameters))[diameters.argmax()]
        if self._pairs is None:
            _, by_xy, by_least = total_crowding(layout_of(inputs), self._least(inputs))
        else:
            apart, by_least = separation(layout_of(inputs), self._pairs)[1], 1.0
            by_xy = np.vstack([-apart, apart])
        partials["spacing", "x"], partials["spacing", "y"] = by_xy.T
        partials["spacing", "rotor_diameter"][:] = by_least * by_diameter
        partials["min_spacing", "rotor_diameter"] = by_diameter
