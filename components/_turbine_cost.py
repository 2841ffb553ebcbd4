"""What the turbines in a farm's slots cost."""

from typing import Any

from omwflo._1_case.costs import costs_by_type
from omwflo.components._base import SlotComponent, declare_costs


class TurbineCostComp(SlotComponent):
    """The price and the yearly operation of the turbines, each by its type.

    Parameters
    ----------
    case : Case
        Gives the turbine types.
    costs : Costs
        Money has no unit, since the currency is the user's.
    slots : int, optional
        As for ``WindFarmGroup``. Without them, the case's own turbines count.

    Notes
    -----
    Inputs

    - ``turbine_type``: (slots,), with slots. An empty slot has -1, and costs nothing.

    Outputs

    - ``turbine_cost``: (1,), for all turbines.
    - ``operating_cost``: (1,), for all turbines and one year.
    """

    def initialize(self) -> None:
        super().initialize()
        declare_costs(self.options)

    def setup(self) -> None:
        super().setup()
        self._by_type = costs_by_type(self.options["costs"], self._case)
        self.add_output("turbine_cost", desc="Cost of all turbines")
        self.add_output("operating_cost", desc="Cost of a year's operation")

    def compute(self, inputs: Any, outputs: Any) -> None:
        self._guard(inputs)
        types = self._types(inputs)
        for name, each in self._by_type.items():
            outputs[name] = each[types[types >= 0]].sum()
