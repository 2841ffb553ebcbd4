"""The levelised cost of energy."""

from typing import Any

from omwflo.components._base import CaseComponent


class LCOEComp(CaseComponent):
    """A year's capital charge and operating cost, over a year's energy.

    The default prices are round figures for an example; put in your own.

    Inputs: ``aep`` (GW*h), ``cable_length`` (m), ``foundation_cost`` and ``turbine_cost`` (USD,
    for the whole farm), and ``operating_cost`` (USD/year).

    Outputs: ``capital_cost`` (USD) and ``lcoe`` (USD/(MW*h)).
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
            "cable_length": self.options["cable_price"],
            "foundation_cost": 1.0,
            "turbine_cost": 1.0,
        }
        for name, price in self._prices.items():
            self.declare_partials("capital_cost", name, val=price)
        self.declare_partials("lcoe", "*")

    def _costs(self, inputs: Any) -> tuple[float, float]:
        """Capital, and yearly."""
        capital = sum(price * inputs[name][0] for name, price in self._prices.items())
        return capital, self.options["fixed_charge_rate"] * capital + inputs["operating_cost"][0]

    def compute(self, inputs: Any, outputs: Any) -> None:
        self._guard(inputs)
        outputs["capital_cost"], yearly = self._costs(inputs)
        outputs["lcoe"] = yearly / (1e3 * inputs["aep"])

    def compute_partials(self, inputs: Any, partials: Any) -> None:
        per_energy = 1.0 / (1e3 * inputs["aep"])
        partials["lcoe", "aep"] = -self._costs(inputs)[1] * per_energy / inputs["aep"]
        partials["lcoe", "operating_cost"] = per_energy
        for name, price in self._prices.items():
            partials["lcoe", name] = self.options["fixed_charge_rate"] * price * per_energy
