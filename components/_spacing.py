"""The minimum-spacing constraint."""

from typing import Any

import numpy as np

from omwflo._geometry.spacing import all_pairs, distances, separation
from omwflo.components._base import CaseComponent, layout_of


class SpacingComp(CaseComponent):
    """How much closer two turbines stand than they may.

    Inputs: ``x``, ``y`` and ``rotor_diameter`` (m).

    Outputs: ``spacing`` (m; at most zero where feasible), for each pair in the order of SciPy's
    ``pdist``, and ``min_spacing`` (m), the case's minimum times the largest rotor. A single
    turbine has no pairs, and one entry that is always met.
    """

    def setup(self) -> None:
        self._add_layout_inputs()
        self._add_sizing_inputs("rotor_diameter")
        self._pairs = all_pairs(self._case.turbine_count)
        count = self._pairs.shape[1]
        self.add_output("spacing", np.zeros(max(count, 1)), units="m", desc="Shortfall of distance")
        self.add_output("min_spacing", units="m", desc="Least distance allowed")

        self.declare_partials("min_spacing", "rotor_diameter")
        rows, columns = (np.tile(np.arange(count), 2), self._pairs.ravel()) if count else ([0], [0])
        self.declare_partials("spacing", ["x", "y"], rows=rows, cols=columns)
        self.declare_partials("spacing", "rotor_diameter")

    def compute(self, inputs: Any, outputs: Any) -> None:
        outputs["min_spacing"] = least = self._case.min_spacing * inputs["rotor_diameter"].max()
        if not self._pairs.size:
            outputs["spacing"] = -1.0
            return
        spacing = outputs["spacing"]
        distances(layout_of(inputs), out=spacing)
        np.subtract(least, spacing, out=spacing)

    def compute_partials(self, inputs: Any, partials: Any) -> None:
        diameters = inputs["rotor_diameter"]
        by_diameter = self._case.min_spacing * np.eye(len(diameters))[diameters.argmax()]
        partials["min_spacing", "rotor_diameter"] = by_diameter
        if not self._pairs.size:
            return
        apart = separation(layout_of(inputs), self._pairs)[1]
        for axis, name in enumerate("xy"):
            partials["spacing", name] = np.concatenate([-apart[:, axis], apart[:, axis]])
        partials["spacing", "rotor_diameter"] = np.tile(by_diameter, (len(apart), 1))
