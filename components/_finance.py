"""The levelised cost of energy, by a plant's own costs."""

from typing import Any

import numpy as np

from omwflo._arrays import Floats
from omwflo._case.cost_terms import EXPENSES, lcoe_weights
from omwflo.components._base import CaseComponent, declare_costs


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
        defaults = {"turbine_cost": costs.turbine_cost, "operating_cost": costs.operating_cost}
        self.add_input("aep", 1.0, units="GW*h", desc="Annual energy production")
        for expense in EXPENSES:
            default = count * defaults.get(expense.variable, 0.0)
            self.add_input(expense.variable, default, desc=expense.description)
        self.add_output("lcoe", desc="Levelised cost of energy, for each MWh")
        self.add_output("lcoe_parts", np.zeros(4), desc="Turbines, foundations, cables, operation")
        self.declare_partials("*", "*")

    def _weights(self, inputs: Any) -> Floats:
        return lcoe_weights(self.options["costs"].recovery_factor, inputs["aep"][0])

    def _parts(self, inputs: Any) -> Floats:
        return self._weights(inputs) * [inputs[expense.variable][0] for expense in EXPENSES]

    def compute(self, inputs: Any, outputs: Any) -> None:
        self._guard(inputs)
        outputs["lcoe_parts"] = parts = self._parts(inputs)
        outputs["lcoe"] = parts.sum()

    def compute_partials(self, inputs: Any, partials: Any) -> None:
        names = [expense.variable for expense in EXPENSES]
        by_input = dict(zip(names, np.diag(self._weights(inputs)), strict=True))
        by_input["aep"] = -self._parts(inputs) / inputs["aep"]
        for name, derivatives in by_input.items():
            partials["lcoe_parts", name], partials["lcoe", name] = derivatives, derivatives.sum()
