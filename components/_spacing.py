"""The minimum-spacing constraint."""

from typing import Any

import numpy as np

from omwflo._3_terms.rule import Rule
from omwflo._3_terms.rules.catalogue import spacing_of
from omwflo.components._rule import ExcessComponent, declare_aggregate


class SpacingComp(ExcessComponent):
    """How much closer two turbines stand than they may.

    Parameters
    ----------
    case : Case
        Gives the minimum spacing, the number of turbines and the inputs' defaults.
    aggregate : bool, default False
        Give one number for all pairs: the root of the summed squared shortfalls or, if there are
        none, the closest pair's value. It is at most zero for exactly the same layouts.
    slots : int, optional
        As for ``WindFarmGroup``.

    Notes
    -----
    Inputs

    - ``x``, ``y``: (turbines,), in m.
    - ``rotor_diameter``: (types,), in m.

    Outputs

    - ``spacing``: (pairs,), in m, in the order of SciPy's ``pdist``. It is at most zero where the
      layout is feasible. A single turbine has one row.
    - ``min_spacing``: (1,), in m. It is the case's minimum spacing times the largest rotor.
    """

    def initialize(self) -> None:
        super().initialize()
        declare_aggregate(self.options)

    def _declared_rule(self) -> tuple[str, Rule]:
        return "spacing", spacing_of(self._case)

    def setup(self) -> None:
        super().setup()
        self.add_output("min_spacing", units="m", desc="Least distance allowed")
        self.declare_partials("min_spacing", "rotor_diameter")

    def compute(self, inputs: Any, outputs: Any) -> None:
        super().compute(inputs, outputs)
        outputs["min_spacing"] = self._case.min_spacing * inputs["rotor_diameter"].max()

    def compute_partials(self, inputs: Any, partials: Any) -> None:
        super().compute_partials(inputs, partials)
        diameters = inputs["rotor_diameter"]
        is_largest = np.arange(len(diameters)) == diameters.argmax()
        partials["min_spacing", "rotor_diameter"] = self._case.min_spacing * is_largest
