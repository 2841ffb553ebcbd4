"""The whole plant."""

from openmdao.core.group import Group

from omwflo._1_case.costs import has_cables
from omwflo.components._base import declare_case, declare_costs, declare_fused, declare_slots
from omwflo.components._collection import CollectionComp, declare_routing
from omwflo.components._finance import FinanceComp
from omwflo.components._foundations import FoundationsComp
from omwflo.components._group import WindFarmGroup
from omwflo.components._guards import AsBuilt
from omwflo.components._npv import NPVComp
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
    slots, fused, aggregate_spacing
        As for ``WindFarmGroup``.

    Notes
    -----
    Inputs

    - Those of ``WindFarmGroup``.
    - ``substations``: (substations, 2), in m, if the plant has cables.

    Outputs

    - Those of ``WindFarmGroup`` and ``FoundationsComp``; of ``CollectionComp`` if the plant has
      cables; and of ``TurbineCostComp`` if it has slots.
    - ``lcoe``: (1,), and ``lcoe_parts``: (4,), in the costs' currency for each MWh.
    - ``npv``: (1,), in that currency, if the costs have an ``energy_price``.
    """

    def initialize(self) -> None:
        declare_case(self.options)
        declare_costs(self.options)
        declare_routing(self.options)
        declare_slots(self.options)
        declare_fused(self.options)
        self.options.declare(
            "aggregate_spacing", default=False, types=bool, desc="One spacing for all pairs."
        )

    def setup(self) -> None:
        self._as_built = AsBuilt(self)
        case, costs = self.options["case"], self.options["costs"]
        shared = {"case": case, "slots": self.options["slots"]}
        parts = {
            "farm": WindFarmGroup(
                **shared,
                fused=self.options["fused"],
                aggregate_spacing=self.options["aggregate_spacing"],
            )
        }
        if has_cables(costs, case):
            parts["cables"] = CollectionComp(
                **shared, cable_types=costs.cables, routing=self.options["routing"]
            )
        parts["foundations"] = FoundationsComp(**shared, costs=costs)
        if self.options["slots"]:
            parts["turbines"] = TurbineCostComp(**shared, costs=costs)
        parts["finance"] = FinanceComp(case=case, costs=costs)
        if costs.energy_price is not None:
            parts["value"] = NPVComp(case=case, costs=costs)
        for name, part in parts.items():
            self.add_subsystem(name, part, promotes=["*"])

    def _solve_nonlinear(self) -> None:
        self._as_built.check(self)
        super()._solve_nonlinear()
