"""What a design costs, by one run of the plant's Group."""

from dataclasses import dataclass, replace
from typing import Any

from omwflo._0_base.arrays import Floats
from omwflo._0_base.errors import warn
from omwflo._1_case.case import Case, counted_cables
from omwflo._1_case.costs import Costs, has_cable_losses, has_cables
from omwflo._1_case.plant import Cable, CableType
from omwflo._3_terms.costs import expenses_of


@dataclass(frozen=True, eq=False)
class Appraisal:
    """Money is in the costs' currency. ``lcoe_parts`` add up to ``lcoe``, which is for each MWh."""

    lcoe: float
    lcoe_parts: dict[str, float]
    cable_cost: float
    cable_length_m: float
    foundation_cost: float
    currency: str
    cables: list[Cable]
    cable_types: tuple[CableType, ...]
    router: str  # "the file", "omwflo" or "OptiWindNet"
    depth_m: Floats | None
    npv: float | None = None
    costs: Costs | None = None
    road_length: float | None = None  # m
    road_cost: float | None = None
    roads: Any = None  # the network
    cable_loss_factor: float | None = None  # 1/MW

    def applied_to(self, case: Case, layout: Floats) -> Case:
        if not self.cables:
            return replace(case, layout=layout)
        return replace(case, layout=layout, cables=self.cables, cable_types=self.cable_types)

    def figures(self) -> dict[str, Any]:
        return {name: v for name, v in vars(self).items() if isinstance(v, float | str | dict)}

    @property
    def millions(self) -> str:
        """As a unit."""
        return f"M{self.currency}" if self.currency else "millions"

    def described(self) -> dict[str, str]:
        millions = self.millions
        if self.npv is None:
            value = {}
        else:
            value = {f"NPV, {millions}": f"{self.npv / 1e6:.3f}"}
        cables = {
            f"cables, {millions}": f"{self.cable_cost / 1e6:.2f}",
            "cables, km": f"{self.cable_length_m / 1e3:.1f}",
        }
        roads = {}
        if self.road_length is not None and self.road_cost is not None:
            roads[f"roads, {millions}"] = f"{self.road_cost / 1e6:.2f}"
            roads["roads, km"] = f"{self.road_length / 1e3:.2f}"
        return value | {
            f"LCOE, {self.currency or 'cost'}/MWh": f"{self.lcoe:.3f}",
            f"foundations, {millions}": f"{self.foundation_cost / 1e6:.2f}",
            **(cables if self.cables else {}),
            **roads,
        }


def appraise(case: Case, costs: Costs) -> Appraisal:
    from openmdao.core.problem import Problem

    from omwflo.components import WindPlantGroup
    from omwflo.components._internals import communicator

    group = WindPlantGroup(
        case=case, costs=costs, routing="thorough", aggregate_spacing=True, fused=True
    )
    problem = Problem(group, comm=communicator(), reports=False).setup(derivatives=False)
    if case.seabed and len(costs.depths):
        depth = case.seabed.known_at(case.layout, case.names)[0]
    else:
        depth = None
    if depth is not None and (depth.min() < costs.depths[0] or depth.max() > costs.depths[-1]):
        warn(
            f"The turbines stand in {depth.min():.1f} to {depth.max():.1f} m of water, beyond the "
            "depths of foundation_cost, whose ends are extended as straight lines. Widen the table."
        )
    problem.run_model()
    cables = group.cables if has_cables(costs, case) else None
    if cables is None and case.substations is not None:
        warn("The costs hold no cables, since no cable type has a price. List some under cables.")
    for remark in cables.remarks if cables else []:
        warn(remark)
    roads: dict[str, Any] = {}
    if costs.roads:
        roads = {name: problem[name].item() for name in ("road_length", "road_cost")}
        roads["roads"] = group.roads.network
    loss_factor = problem["cable_loss_factor"].item() if has_cable_losses(costs, case) else None
    names = [expense.label for expense in expenses_of(costs, case)]
    return Appraisal(
        **{name: problem[name].item() for name in ("lcoe", "cable_cost", "foundation_cost")},
        lcoe_parts=dict(zip(names, problem["lcoe_parts"].tolist(), strict=True)),
        cable_length_m=problem["cable_length"].item() if cables else 0.0,
        currency=costs.currency,
        cables=cables.network if cables else [],
        cable_types=counted_cables(case, costs.cables or case.cable_types),
        router=cables.router if cables else "",
        depth_m=depth,
        **roads,
        cable_loss_factor=loss_factor,
        costs=costs,
        npv=None if costs.energy_price is None else problem["npv"].item(),
    )
