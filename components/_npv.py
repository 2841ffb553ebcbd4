"""The net present value."""

from typing import Any

from omwflo._0_base.errors import InputError
from omwflo._3_terms.costs import EXPENSES, npv_weights
from omwflo.components._finance import ExpensesComponent


class NPVComp(ExpensesComponent):
    """The discounted revenue less operation over the lifetime, less the capital.

    Parameters
    ----------
    case : Case
        Its turbines give the defaults of ``turbine_cost`` and ``operating_cost``.
    costs : Costs
        With an ``energy_price``. Money has no unit, since the currency is the user's.

    Notes
    -----
    Inputs

    - ``aep``: (1,), in GW*h.
    - ``turbine_cost``, ``foundation_cost``, ``cable_cost``: (1,), for the whole plant.
    - ``operating_cost``: (1,), for the whole plant and one year.

    Outputs

    - ``npv``: (1,).
    """

    def setup(self) -> None:
        super().setup()
        costs = self.options["costs"]
        if costs.energy_price is None:
            raise InputError("The NPV needs the price of a MWh; add energy_price to the costs.")
        by_aep, by_expenses = npv_weights(costs.recovery_factor, costs.energy_price)
        self._weights = {"aep": by_aep} | {
            e.variable: w for e, w in zip(EXPENSES, by_expenses, strict=True)
        }
        self.add_output("npv", desc="Net present value")
        for name, weight in self._weights.items():
            self.declare_partials("npv", name, val=weight)

    def compute(self, inputs: Any, outputs: Any) -> None:
        self._guard(inputs)
        outputs["npv"] = sum(weight * inputs[name] for name, weight in self._weights.items())
