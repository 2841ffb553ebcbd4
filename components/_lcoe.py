"""The levelised cost of energy."""

from typing import Any

from omwflo._0_base.arrays import Floats
from omwflo._3_terms.costs import lcoe_weights
from omwflo.components._base import CaseComponent


class LCOEComp(CaseComponent):
    """A year's capital charge and operating cost, over a year's energy.

    The default prices are round figures for an example; put in your own.

    Parameters
    ----------
    case : Case
        Gives the number of turbines and the inputs' defaults.
    fixed_charge_rate : float
        The share of the capital cost that is paid each year.
    cable_price : float
        In USD for each metre, installed.

    Notes
    -----
    Inputs, each of shape (1,)

    - ``aep``: in GW*h.
    - ``cable_length``: in m.
    - ``foundation_cost``, ``turbine_cost``: in USD, for the whole farm.
    - ``operating_cost``: in USD/year.

    Outputs, each of shape (1,)

    - ``capital_cost``: in USD.
    - ``lcoe``: in USD/(MW*h).
    """

    def initialize(self) -> None:
        super().initialize()
        declare = self.options.declare
        declare(
            "fixed_charge_rate",
            default=0.07,
            types=(int, float),
            desc="Yearly share of the capital cost.",
        )
        declare(
            "cable_price", default=1000.0, types=(int, float), desc="USD for each metre, installed."
        )

    def setup(self) -> None:
        super().setup()
        case = self._case
        kilowatts = sum(case.types[kind].rated_power for kind in case.type_index) / 1e3
        self.add_input("aep", 1.0, units="GW*h", desc="Annual energy production")
        self.add_input("cable_length", 0.0, units="m", desc="Length of all array cables")
        self.add_input("foundation_cost", 0.0, units="USD", desc="Cost of all foundations")
        self.add_input("turbine_cost", 1800.0 * kilowatts, units="USD", desc="All other capital")
        self.add_input("operating_cost", 80.0 * kilowatts, units="USD/year", desc="Yearly cost")
        self.add_output("capital_cost", units="USD", desc="Turbines, foundations and cables")
        self.add_output("lcoe", units="USD/(MW*h)", desc="Levelised cost of energy")

        self._prices = {
            "turbine_cost": 1.0,
            "foundation_cost": 1.0,
            "cable_length": self.options["cable_price"],
        }
        for name, price in self._prices.items():
            self.declare_partials("capital_cost", name, val=price)
        self.declare_partials("lcoe", "*")

    def _expenses(self, inputs: Any) -> list[float]:
        """In the order of ``EXPENSES``."""
        capital = [price * inputs[name][0] for name, price in self._prices.items()]
        return [*capital, inputs["operating_cost"][0]]

    def _weights(self, inputs: Any) -> Floats:
        return lcoe_weights(self.options["fixed_charge_rate"], inputs["aep"][0])

    def compute(self, inputs: Any, outputs: Any) -> None:
        self._guard(inputs)
        expenses = self._expenses(inputs)
        outputs["capital_cost"] = sum(expenses[:-1])
        outputs["lcoe"] = self._weights(inputs) @ expenses

    def compute_partials(self, inputs: Any, partials: Any) -> None:
        weights = self._weights(inputs)
        partials["lcoe", "aep"] = -(weights @ self._expenses(inputs)) / inputs["aep"]
        prices = self._prices | {"operating_cost": 1.0}
        for (name, price), weight in zip(prices.items(), weights, strict=True):
            partials["lcoe", name] = weight * price
