"""The net present value."""

from typing import Any

from omwflo._0_base.errors import InputError
from omwflo._1_case.costs import has_sales
from omwflo._3_terms.costs import MWH_PER_GWH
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
    - ``revenue``: (1,), for one year. It counts in place of the AEP if the costs have losses, an
      export limit or prices by the hour.
    - ``turbine_cost``, ``foundation_cost``, ``cable_cost``: (1,), for the whole plant.
    - ``road_cost``, ``fixed_cost``: (1,), likewise, if the costs have those.
    - ``operating_cost``: (1,), for the whole plant and one year.

    Outputs

    - ``npv``: (1,).
    """

    def setup(self) -> None:
        super().setup()
        costs = self.options["costs"]
        if costs.energy_price is None:
            raise InputError("The NPV needs the price of a MWh; add energy_price to the costs.")
        # The present value of a yearly sum is that sum over the capital recovery factor.
        if has_sales(costs, self._case):
            self.add_input("revenue", 0.0, desc="What the net energy earns in a year")
            yearly = {"revenue": 1.0}
        else:
            yearly = {"aep": MWH_PER_GWH * costs.energy_price}
        yearly |= {name: -cost for name, cost in self._yearly.items()}
        self._weights = {name: value / costs.recovery_factor for name, value in yearly.items()}
        self.add_output("npv", desc="Net present value")
        for name, weight in self._weights.items():
            self.declare_partials("npv", name, val=weight)

    def compute(self, inputs: Any, outputs: Any) -> None:
        self._guard(inputs)
        outputs["npv"] = sum(weight * inputs[name] for name, weight in self._weights.items())
