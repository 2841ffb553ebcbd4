"""The wind farms in a user's model: Groups, or our constraint components standing alone."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from omwflo._0_base.arrays import Floats
from omwflo._0_base.errors import InputError, unknown
from omwflo._1_case.case import Case
from omwflo._1_case.design import Design
from omwflo._2_physics.farm import Farm
from omwflo._2_physics.sizing import Sizing
from omwflo._3_terms.rule import Rule
from omwflo._3_terms.rules.catalogue import by_output, rules_of
from omwflo.components._aep import AEPComp
from omwflo.components._base import DESIGN_INPUTS, WindComponent
from omwflo.components._boundary import BoundaryComp
from omwflo.components._farm_power import FarmPowerComp
from omwflo.components._fused import FusedAEPComp
from omwflo.components._group import WindFarmGroup
from omwflo.components._rule import RuleComp
from omwflo.components._sales import SalesComp
from omwflo.components._spacing import SpacingComp
from omwflo.components._turbine_power import TurbinePowerComp
from omwflo.components._wake_deficit import WakeDeficitComp
from omwflo.drivers._problem.bridge import Bridge

_MAKERS = {  # of each output but those of ``Case.rules``
    "deficit": [WakeDeficitComp],
    "power": [TurbinePowerComp],
    "farm_power": [FarmPowerComp],
    "aep": [AEPComp, FusedAEPComp],
    "spacing": [SpacingComp],
    "boundary": [BoundaryComp],
}
_BEHAVIOUR = ("compute", "compute_partials", "compute_jacvec_product")


@dataclass(frozen=True)
class ModelFarm:
    """The components that share one layout."""

    path: str
    case: Case
    inputs: dict[str, str]  # the absolute name of one input of each name
    makers: dict[str, Any]  # the component that gives each output
    parts: list[Any]  # all components

    @property
    def wind_parts(self) -> list[Any]:
        """The wakes and the power, by day and by night."""
        return [part for part in self.parts if isinstance(part, WindComponent)]

    @property
    def is_fused(self) -> bool:
        return isinstance(self.makers.get("aep"), FusedAEPComp)

    @cached_property
    def rules(self) -> dict[str, Rule]:
        """The case's, by the name of their output."""
        return by_output(rules_of(self.case))

    def output(self, name: str) -> str | None:
        """Its absolute name."""
        if name in self.makers:
            return f"{self.makers[name].pathname}.{name}"
        return None

    def is_stock(self, *outputs: str) -> bool:
        """Whether omwflo's own components give these, unchanged and for the farm's case."""
        return all(
            type(maker := self.makers.get(name)) in _MAKERS.get(name, [RuleComp])
            and maker is not None
            and maker.options["case"] is self.case
            and (name in _MAKERS or maker.options["rule"] in self.rules.values())
            and not vars(maker).keys() & _BEHAVIOUR
            for name in outputs
        )

    @property
    def has_stock_energy(self) -> bool:
        """Whether its energy comes from the layout by omwflo's physics alone."""
        between = [] if self.is_fused else ["deficit", "power"]
        return self.is_stock(*between, "aep")

    @property
    def takes_any_rose(self) -> bool:
        """Whether a driver may give it a smaller one, since no variable goes by the wind cases."""
        return (
            self.has_stock_energy and "yaw" not in self.inputs and "farm_power" not in self.makers
        )

    def sales(self, bridge: Bridge) -> list[SalesComp] | None:
        """The components that read the power in each wind case. None if any is not omwflo's."""
        if (source := self.output("farm_power")) is None:
            return []
        readers = [bridge.component_of(f"{path}.") for path in sorted(bridge.readers(source))]
        responses = {row.source for row in (*bridge.objectives, *bridge.constraints)}
        is_stock = self.is_stock("farm_power") and all(type(one) is SalesComp for one in readers)
        return readers if is_stock and source not in responses else None

    def read(self, bridge: Bridge, name: str, default: Floats) -> Floats:
        """An input as the model has it now."""
        if name not in self.inputs:
            return default
        units = DESIGN_INPUTS[name][0] if name in DESIGN_INPUTS else None
        return bridge.input(self.inputs[name], units).reshape(default.shape)

    def design(self, bridge: Bridge) -> Design:
        """The case's, with the sizes and the substations that the model has now."""
        nominal = Design.of(self.case)
        names = [name for name in DESIGN_INPUTS if getattr(nominal, name) is not None]
        return nominal._replace(**{n: self.read(bridge, n, getattr(nominal, n)) for n in names})

    def physics(self, bridge: Bridge) -> Farm:
        """omwflo's own for its case, which differs from the model's if that has replaced parts."""
        design = self.design(bridge)
        sizing = Sizing(design.rotor_diameter, design.hub_height, design.rated_power)
        expansion = self.read(bridge, "wake_expansion", np.ones(1)).item()
        return Farm(self.case, sizing=sizing, expansion=expansion)

    def can_skip_wakes(self, bridge: Bridge) -> bool:
        """Not if they are the user's own, sit in a cycle, or give more than power and sales."""
        if self.is_fused:
            path = self.makers["aep"].pathname
            loss = f"{path}.wake_loss"
            responses = {row.source for row in (*bridge.objectives, *bridge.constraints)}
            gives_more = bridge.readers(loss) or loss in responses
            in_a_cycle = path in bridge.downstream(f"{path}.aep", f"{path}.turbine_aep")
            return self.is_stock("aep") and not (gives_more or in_a_cycle)
        if not self.is_stock("deficit", "power"):
            return False
        deficit, power = (f"{self.makers[name].pathname}.{name}" for name in ("deficit", "power"))
        in_a_cycle = deficit in bridge.downstream(power)
        ours = {part.pathname for part in self.wind_parts}
        return not in_a_cycle and bridge.readers(deficit) <= ours and self.sales(bridge) is not None

    def layout_sources(self, bridge: Bridge) -> list[str]:
        return [bridge.source_of(self.inputs[axis]) for axis in "xy"]


def find_farms(bridge: Bridge) -> list[ModelFarm]:
    """Those whose layout depends on a design variable."""
    model = bridge.model
    groups = list(model.system_iter(include_self=True, recurse=True, typ=WindFarmGroup))
    alone: dict[tuple[str, ...], list[Any]] = {}
    for kind in (BoundaryComp, SpacingComp):
        for part in model.system_iter(recurse=True, typ=kind):
            sources = (bridge.source_of(f"{part.pathname}.{axis}") for axis in "xy")
            alone.setdefault(tuple(sources), []).append(part)
    for part in model.system_iter(recurse=True, typ=RuleComp):
        sources = (bridge.source_of(f"{part.pathname}.{axis}") for axis in "xy")
        alone.get(tuple(sources), []).append(part)
    if not groups and not alone:
        raise InputError(
            "The model has no WindFarmGroup, and no BoundaryComp or SpacingComp, so the site is "
            "unknown. Add the Group or, beside an AEP of your own, those two."
        )
    of_groups = [_farm(group, list(group.system_iter(recurse=True))) for group in groups]
    of_parts = [_farm(parts[0], parts) for parts in alone.values()]
    for farms in (of_groups, of_parts):
        if designed := [f for f in farms if bridge.designed.intersection(f.layout_sources(bridge))]:
            return designed
    raise InputError(
        "The x and y of the wind farm are not design variables, and depend on none. Call "
        "add_design_var on them, or on the inputs of the component that computes them."
    )


def choose_farm(farms: list[ModelFarm], path: str | None, bridge: Bridge) -> ModelFarm:
    """The one that is asked for; or else one with a designed layout, and the objective in it."""
    by_path = {farm.path: farm for farm in farms}
    if path is not None and path not in by_path:
        raise unknown("farm", path, by_path)

    def claim(farm: ModelFarm) -> tuple[bool, bool]:
        has_objective = bridge.objectives[0].source.startswith(f"{farm.path}.")
        return not is_computed(farm, bridge), has_objective

    return max(farms, key=claim) if path is None else by_path[path]


def shares_layout(one: ModelFarm, other: ModelFarm, bridge: Bridge) -> bool:
    """Turbine for turbine. A Group may also take only some entries of a common source."""
    return (
        one.layout_sources(bridge) == other.layout_sources(bridge)
        and "turbine_type" not in one.inputs | other.inputs
        and all(
            np.array_equal(
                bridge.input(one.inputs[axis], "m"), bridge.input(other.inputs[axis], "m")
            )
            for axis in "xy"
        )
    )


def is_computed(farm: ModelFarm, bridge: Bridge) -> bool:
    """Whether a component works out x or y from the design."""
    variables = {variable.source for variable in bridge.design_variables}
    return bool(bridge.designed.intersection(farm.layout_sources(bridge)) - variables)


def _farm(owner: Any, systems: list[Any]) -> ModelFarm:
    inputs = dict[str, Any]()
    makers = dict[str, Any]()
    parts = [system for system in systems if hasattr(system, "compute")]
    for part in reversed(parts):
        inputs |= {name: f"{part.pathname}.{name}" for name in part.get_io_metadata("input")}
        makers |= dict.fromkeys(part.get_io_metadata("output"), part)
    if not {"x", "y"} <= inputs.keys():
        raise InputError(f"{owner.pathname}: none of its components takes x and y; add them.")
    return ModelFarm(owner.pathname, owner.options["case"], inputs, makers, parts)
