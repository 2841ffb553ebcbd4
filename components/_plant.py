"""The whole plant."""

from typing import Any

from openmdao.core.group import Group

from omwflo._1_case.costs import has_cable_losses, has_cables, has_sales, needs_farm_power
from omwflo._3_terms.sales import Market
from omwflo._3_terms.shutdown import objective_of
from omwflo.components._base import (
    declare_case,
    declare_costs,
    declare_fused,
    declare_slots,
    declare_yaw,
)
from omwflo.components._collection import CollectionComp, declare_routing
from omwflo.components._finance import FinanceComp
from omwflo.components._foundations import FoundationsComp
from omwflo.components._group import WindFarmGroup
from omwflo.components._guards import AsBuilt
from omwflo.components._npv import NPVComp
from omwflo.components._roads import RoadsComp
from omwflo.components._sales import SalesComp
from omwflo.components._turbine_cost import TurbineCostComp


class WindPlantGroup(Group):
    """From a layout to the cost of energy and the net present value.

    It holds a ``WindFarmGroup`` named ``farm``, and the components of the costs. All their
    variables are promoted.

    Parameters
    ----------
    case : Case
        As for ``WindFarmGroup``, and with any substations and seabed.
    costs : Costs
        The plant's economics.
    routing : {"quick", "thorough"}
        As for ``CollectionComp``.
    slots, fused, aggregate_spacing, yaw, yaw_exponent
        As for ``WindFarmGroup``.

    Notes
    -----
    Inputs

    - Those of ``WindFarmGroup``.
    - ``substations``: (substations, 2), in m, if the plant has cables.

    Outputs

    - Those of ``WindFarmGroup`` and ``FoundationsComp``; of ``CollectionComp`` if the plant has
      cables; of ``RoadsComp`` if it has roads; of ``TurbineCostComp`` if it has slots; and of
      ``SalesComp`` if the costs have losses, an export limit or prices by the hour.
    - ``lcoe``: (1,), and ``lcoe_parts``: (costs,), in the costs' currency for each MWh.
    - ``npv``: (1,), in that currency, if the costs have an ``energy_price``.
    """

    def initialize(self) -> None:
        declare_case(self.options)
        declare_costs(self.options)
        declare_routing(self.options)
        declare_slots(self.options)
        declare_fused(self.options)
        declare_yaw(self.options)
        self.options.declare(
            "aggregate_spacing", default=False, types=bool, desc="One spacing for all pairs."
        )

    def setup(self) -> None:
        self._as_built = AsBuilt(self)
        case = self.options["case"]
        costs = self.options["costs"]
        shared = {"case": case, "slots": self.options["slots"]}
        of_farm = {
            name: self.options[name]
            for name in ("fused", "aggregate_spacing", "yaw", "yaw_exponent")
        }
        parts = {
            "farm": WindFarmGroup(**shared, **of_farm, farm_power=needs_farm_power(costs, case))
        }
        if has_cables(costs, case):
            parts["cables"] = CollectionComp(
                **shared, cable_types=costs.cables, routing=self.options["routing"]
            )
        if has_cable_losses(costs, case):
            parts["cables"].options["loss_price"] = Market(case, costs).price_of_cable_losses()
        if costs.roads:
            parts["roads"] = RoadsComp(**shared, costs=costs, routing=self.options["routing"])
        parts["foundations"] = FoundationsComp(**shared, costs=costs)
        if self.options["slots"]:
            parts["turbines"] = TurbineCostComp(**shared, costs=costs)
        energy = dict.fromkeys(("sales", "finance", "value"), objective_of(case, "aep").output)
        if has_sales(costs, case):
            parts["sales"] = SalesComp(**shared, costs=costs)
            energy["finance"] = energy["value"] = "net_aep"
        parts["finance"] = FinanceComp(case=case, costs=costs)
        if costs.energy_price is not None:
            parts["value"] = NPVComp(case=case, costs=costs)
        for name, part in parts.items():
            promotes: list[Any] = ["*"]
            if energy.get(name, "aep") != "aep":
                promotes.insert(0, ("aep", energy[name]))
            self.add_subsystem(name, part, promotes=promotes)

    def _solve_nonlinear(self) -> None:
        self._as_built.check(self)
        super()._solve_nonlinear()
