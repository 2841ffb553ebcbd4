"""The levelised cost of energy, by a plant's own costs."""

from typing import Any

import numpy as np

from omwflo._arrays import Floats
from omwflo.components._base import CaseComponent, declare_costs

_PARTS = ("turbine_cost", "foundation_cost", "cable_cost", "operating_cost")


class FinanceComp(CaseComponent):
    """The capital, recovered over the lifetime, and a year's operation, over a year's energy.

    Inputs: ``aep`` (GW*h), and the whole plant's ``turbine_cost``, ``foundation_cost``,
    ``cable_cost`` and yearly ``operating_cost``. Money has no unit: the currency is the user's.

    Outputs: ``lcoe``, for each MWh, and ``lcoe_parts``, what each of those four adds to it.
    """

    def initialize(self) -> None:
        super().initialize()
        declare_costs(self.options)

    def setup(self) -> None:
        super().setup()
        costs, count = self.options["costs"], self._case.turbine_count
        self._yearly_share = np.array([*[costs.recovery_factor] * 3, 1.0])
        self.add_input("aep", 1.0, units="GW*h", desc="Annual energy production")
        self.add_input("turbine_cost", count * costs.turbine_cost, desc="Cost of all turbines")
        self.add_input("foundation_cost", 0.0, desc="Cost of all foundations")
        self.add_input("cable_cost", 0.0, desc="Cost of all array cables")
        self.add_input("operating_cost", count * costs.operating_cost, desc="Yearly cost")
        self.add_output("lcoe", desc="Levelised cost of energy, for each MWh")
        self.add_output("lcoe_parts", np.zeros(4), desc="Turbines, foundations, cables, operation")
        self.declare_partials("*", "*")

    def _parts(self, inputs: Any) -> Floats:
        return self._yearly_share * [inputs[name][0] for name in _PARTS] / (1e3 * inputs["aep"])

    def compute(self, inputs: Any, outputs: Any) -> None:
        self._guard(inputs)
        outputs["lcoe_parts"] = parts = self._parts(inputs)
        outputs["lcoe"] = parts.sum()

    def compute_partials(self, inputs: Any, partials: Any) -> None:
        derivatives = dict(
            zip(_PARTS, np.diag(self._yearly_share / (1e3 * inputs["aep"])), strict=True)
        )
        for name, slope in (derivatives | {"aep": -self._parts(inputs) / inputs["aep"]}).items():
            partials["lcoe_parts", name], partials["lcoe", name] = slope, slope.sum()
