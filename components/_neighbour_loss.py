"""What a farm's wakes cost its neighbours."""

from typing import Any

import numpy as np

from omwflo._0_base.arrays import Floats
from omwflo._2_physics.neighbours import aep_of_neighbours_alone, farm_with_neighbours
from omwflo._2_physics.wind import GWH_PER_MW
from omwflo._3_terms.costs import CostTerm
from omwflo.components._base import CaseComponent, layout_of


class NeighbourLossComp(CaseComponent):
    """From ``x`` and ``y`` to ``neighbour_loss`` in GWh, with all turbines in normal operation."""

    def setup(self) -> None:
        super().setup()
        self._both = farm_with_neighbours(self._case)
        self._alone = aep_of_neighbours_alone(self._case)
        self._theirs = self._both.case.layout[self._case.turbine_count :]
        self._is_theirs = np.arange(self._both.case.turbine_count) >= self._case.turbine_count
        self._add_layout_inputs()
        self.add_output("neighbour_loss", units="GW*h", desc="Energy that the neighbours lose")
        self.declare_partials("neighbour_loss", ["x", "y"])

    def layout_terms(self) -> dict[str, CostTerm]:
        absent = np.full(self._case.layout.shape, np.nan)
        surrogate = self._both.surrogate(np.vstack([absent, self._theirs]))
        surrogate.weight[:] = self._is_theirs
        return {"neighbour_loss": CostTerm(lambda xy: -surrogate.worth(0, xy))}

    def _layout(self, inputs: Any) -> Floats:
        return np.vstack([layout_of(inputs), self._theirs])

    def compute(self, inputs: Any, outputs: Any) -> None:
        self._guard(inputs)
        energy = self._both.turbine_aep(self._layout(inputs))
        outputs["neighbour_loss"] = self._alone - energy[self._is_theirs].sum()

    def compute_partials(self, inputs: Any, partials: Any) -> None:
        seed = -GWH_PER_MW * self._is_theirs
        gradient = self._both.mean_power_and_adjoint(self._layout(inputs), 1.0, seed)[1].xy
        partials["neighbour_loss", "x"], partials["neighbour_loss", "y"] = gradient[
            ~self._is_theirs
        ].T
