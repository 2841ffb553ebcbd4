"""The wind farms in a user's model: Groups, or our constraint components standing alone."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

from omwflo._0_base.errors import InputError, unknown
from omwflo._1_case.case import Case
from omwflo._3_terms.rule import Rule
from omwflo._3_terms.rules.catalogue import by_output, rules_of
from omwflo.components._aep import AEPComp
from omwflo.components._base import WindComponent
from omwflo.components._boundary import BoundaryComp
from omwflo.components._fused import FusedAEPComp
from omwflo.components._group import WindFarmGroup
from omwflo.components._rule import RuleComp
from omwflo.components._spacing import SpacingComp
from omwflo.components._turbine_power import TurbinePowerComp
from omwflo.components._wake_deficit import WakeDeficitComp
from omwflo.drivers._problem.bridge import Bridge

_MAKERS = {  # of each output but those of ``Case.rules``
    "deficit": [WakeDeficitComp],
    "power": [TurbinePowerComp],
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
        return f"{self.makers[name].pathname}.{name}" if name in self.makers else None

    def is_stock(self, *outputs: str) -> bool:
        """Whether omwflo's own components give these, unchanged and for the farm's case."""
        return all(
            type(maker := self.makers.get(name)) in _MAKERS.get(name, [RuleComp])
            and maker is not None
            and maker.options["case"] is self.case
            and (name in _MAKERS or maker.options["rule"] in self.case.rules)
            and not vars(maker).keys() & _BEHAVIOUR
            for name in outputs
        )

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


def is_computed(farm: ModelFarm, bridge: Bridge) -> bool:
    """Whether a component works out x or y from the design."""
    variables = {variable.source for variable in bridge.design_variables}
    return bool(bridge.designed.intersection(farm.layout_sources(bridge)) - variables)


def _farm(owner: Any, systems: list[Any]) -> ModelFarm:
    inputs, makers = dict[str, Any](), dict[str, Any]()
    parts = [system for system in systems if hasattr(system, "compute")]
    for part in reversed(parts):
        inputs |= {name: f"{part.pathname}.{name}" for name in part.get_io_metadata("input")}
        makers |= dict.fromkeys(part.get_io_metadata("output"), part)
    if not {"x", "y"} <= inputs.keys():
        raise InputError(f"{owner.pathname}: none of its components takes x and y; add them.")
    return ModelFarm(owner.pathname, owner.options["case"], inputs, makers, parts)
