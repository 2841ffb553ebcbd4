"""The energy that is sold, and what it earns."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from omwflo._0_base.arrays import Floats
from omwflo._1_case.costs import has_cable_losses, needs_farm_power
from omwflo._1_case.periods import year_of
from omwflo._3_terms.sales import NET, REVENUE, Market, Production, check_export_limit
from omwflo.components._base import CaseComponent, declare_costs, declare_slots


class SalesComp(CaseComponent):
    """The AEP less the named losses, the cables' losses and curtailment, and its revenue.

    The power in each wind case is scaled so that it adds up to ``aep``. So a loss that only that
    input knows of, such as shutdown for flicker, falls on all winds alike.

    Parameters
    ----------
    case : Case
        Gives the wind rose and the turbines.
    costs : Costs
        Gives the losses, the export limit and the prices.
    slots : int, optional
        As for ``WindFarmGroup``.

    Notes
    -----
    Inputs

    - ``aep``: (1,), in GW*h.
    - ``farm_power``: (directions, speeds), in MW, if the costs have prices by the hour, an export
      limit or cable losses. With operating modes, ``night_farm_power`` is the same at night.
    - ``cable_loss_factor``: (1,), in 1/MW, if the cables have a resistance.

    Outputs

    - ``net_aep``: (1,), in GW*h.
    - ``revenue``: (1,), for one year, if the costs have an ``energy_price``.
    """

    def initialize(self) -> None:
        super().initialize()
        declare_costs(self.options)
        declare_slots(self.options)

    def setup(self) -> None:
        super().setup()
        case = self._case
        costs = self.options["costs"]
        check_export_limit(costs, case, self.options["slots"])
        self._market = Market(case, costs)
        self._even = np.ones(case.wind_rose.probability.shape)
        self._shares: dict[str, float] = {}  # of the year, by the input with that period's power
        if needs_farm_power(costs, case):
            self._shares = {f"{period.prefix}farm_power": period.share for period in year_of(case)}

        self.add_input("aep", 1.0, units="GW*h", desc="Annual energy production")
        for name in self._shares:
            self.add_input(name, self._even, units="MW", desc="In each wind case")
        if has_cable_losses(costs, case):
            self.add_input("cable_loss_factor", 0.0, units="1/MW", desc="Loss over power squared")
        self._rows = {"net_aep": NET}
        self.add_output("net_aep", units="GW*h", desc="The energy that is sold")
        if costs.energy_price is not None:
            self._rows["revenue"] = REVENUE
            self.add_output("revenue", desc="What that earns in a year")
        self.declare_partials("*", "*")

    def _production(self, inputs: Any) -> Production:
        powers = np.array([inputs[name] for name in self._shares] or [self._even])
        shares = list(self._shares.values()) or [1.0]
        production = Production(inputs["aep"].item(), shares, powers)
        if "cable_loss_factor" in inputs:
            return production._replace(loss_factor=inputs["cable_loss_factor"].item())
        return production

    def _weighted_rose(self, output: str) -> Callable[[float], Floats]:
        """For a search: ``Market.weighted_rose`` for that output, as the model stands now."""
        production = self._production(self._inputs)
        return partial(self._market.weighted_rose, production, self._rows[output])

    def compute(self, inputs: Any, outputs: Any) -> None:
        self._guard(inputs)
        values = self._market.sell(self._production(inputs)).values
        for output, row in self._rows.items():
            outputs[output] = values[row]

    def compute_partials(self, inputs: Any, partials: Any) -> None:
        sale = self._market.sell(self._production(inputs))
        for output, row in self._rows.items():
            partials[output, "aep"] = sale.by_energy[row]
            if "cable_loss_factor" in inputs:
                partials[output, "cable_loss_factor"] = sale.by_loss_factor[row]
            for period, name in enumerate(self._shares):
                partials[output, name] = (sale.by_powers + sale.by_scale)[row, period].ravel()
