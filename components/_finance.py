"""The levelised cost of energy, by a plant's own costs."""

from typing import Any

import numpy as np

from omwflo._0_base.arrays import Floats
from omwflo._3_terms.costs import MWH_PER_GWH, Expense, expenses_of
from omwflo.components._base import CaseComponent, declare_costs


class ExpensesComponent(CaseComponent):
    """A component that takes the AEP and each of the plant's expenses."""

    def initialize(self) -> None:
        super().initialize()
        declare_costs(self.options)

    def _expenses(self) -> list[Expense]:
        return expenses_of(self.options["costs"], self._case)

    def _recovery_factor(self) -> float:
        return float(self.options["costs"].recovery_factor)

    def setup(self) -> None:
        super().setup()
        self.add_input("aep", 1.0, units="GW*h", desc="Annual energy production")
        self._yearly: dict[str, float] = {}  # what one unit of each input costs in a year
        for expense in self._expenses():
            name = expense.variable
            self.add_input(name, expense.default, units=expense.units, desc=f"For {expense.label}")
            self._yearly[name] = expense.in_a_year(self._recovery_factor())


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
    - ``road_cost``, ``fixed_cost``: (1,), likewise, if the costs have those.
    - ``operating_cost``: (1,), for the whole plant and one year.

    Outputs

    - ``lcoe``: (1,), for each MWh.
    - ``lcoe_parts``: (costs,), what each of those costs adds to it.
    """

    _lcoe_units: str | None = None

    def setup(self) -> None:
        super().setup()
        units = self._lcoe_units
        self.add_output("lcoe", units=units, desc="Levelised cost of energy, for each MWh")
        self.add_output("lcoe_parts", shape=len(self._yearly), units=units, desc="By expense")
        self.declare_partials(["lcoe", "lcoe_parts"], "*")

    def _weights(self, inputs: Any) -> Floats:
        """LCOE = (capital × recovery factor + operation) / AEP."""
        return np.array(list(self._yearly.values())) / (MWH_PER_GWH * inputs["aep"][0])

    def _parts(self, inputs: Any) -> Floats:
        return self._weights(inputs) * [inputs[name][0] for name in self._yearly]

    def compute(self, inputs: Any, outputs: Any) -> None:
        self._guard(inputs)
        outputs["lcoe_parts"] = parts = self._parts(inputs)
        outputs["lcoe"] = parts.sum()

    def compute_partials(self, inputs: Any, partials: Any) -> None:
        by_input = dict(zip(self._yearly, np.diag(self._weights(inputs)), strict=True))
        by_input["aep"] = -self._parts(inputs) / inputs["aep"]
        for name, derivatives in by_input.items():
            partials["lcoe_parts", name], partials["lcoe", name] = derivatives, derivatives.sum()
