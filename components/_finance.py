"""The levelised cost of energy, by a plant's own costs."""

from typing import Any

import numpy as np

from omwflo._0_base.arrays import Floats
from omwflo._1_case.costs import costs_by_type
from omwflo._3_terms.costs import EXPENSES, lcoe_weights
from omwflo.components._base import CaseComponent, declare_costs


class ExpensesComponent(CaseComponent):
    """A component that takes the AEP and each of the plant's expenses."""

    def initialize(self) -> None:
        super().initialize()
        declare_costs(self.options)

    def setup(self) -> None:
        super().setup()
        by_type = costs_by_type(self.options["costs"], self._case)
        totals = {name: each[self._case.type_index].sum() for name, each in by_type.items()}
        self.add_input("aep", 1.0, units="GW*h", desc="Annual energy production")
        for expense in EXPENSES:
            self.add_input(
                expense.variable, totals.get(expense.variable, 0.0), desc=expense.description
            )


class FinanceComp(ExpensesComponent):
    """The capital, recovered over the lifetime, and a year's operation, over a year's energy.

    Parameters
    ----------
    case : Case
        Its turbines give the defaults of ``turbine_cost`` and ``operating_cost``.
    costs : Costs
        Money has no unit, since the currency is the user's.

    Notes
    -----
    Inputs

    - ``aep``: (1,), in GW*h.
    - ``turbine_cost``, ``foundation_cost``, ``cable_cost``: (1,), for the whole plant.
    - ``operating_cost``: (1,), for the whole plant and one year.

    Outputs

    - ``lcoe``: (1,), for each MWh.
    - ``lcoe_parts``: (4,), what each of those four costs adds to it.
    """

    def setup(self) -> None:
        super().setup()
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
