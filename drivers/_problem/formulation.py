"""Reads a user's OpenMDAO problem as a layout problem."""

from openmdao.components.exec_comp import ExecComp
from openmdao.core.group import Group

from omwflo._0_base.errors import InputError, warn
from omwflo._3_terms.rules.cables import limits_of
from omwflo._3_terms.rules.catalogue import default_rules
from omwflo.components._base import SIZING_INPUTS
from omwflo.components._collection import CollectionComp
from omwflo.drivers._problem.bridge import Bridge
from omwflo.drivers._problem.farms import ModelFarm, choose_farm, find_farms, shares_layout
from omwflo.drivers._problem.site_rules import SiteRules
from omwflo.drivers._problem.variables import Variables


class Formulation:
    """Which design variables are the layout, and which constraints are the site's own rules.

    parts        the components of the farm that is laid out
    farm         omwflo's physics for that farm, which may differ from the model's
    further      other Groups on the same layout, whose energy a surrogate can estimate too
    constraints  those that ``space`` does not express, and the rules that every farm must keep
    """

    def __init__(self, bridge: Bridge, farm_path: str | None) -> None:
        self.bridge = bridge
        if bridge.discrete:
            raise InputError(f"Discrete variables are not supported: {', '.join(bridge.discrete)}.")
        if len(bridge.objectives) != 1 or len(bridge.objectives[0].indices) != 1:
            names = ", ".join(objective.name for objective in bridge.objectives) or "none"
            raise InputError(
                f"The problem needs one scalar objective, and has: {names}. "
                'For the AEP, call add_objective("aep", scaler=-1.0).'
            )
        self.objective = bridge.objectives[0]
        farms = find_farms(bridge)
        self.parts = choose_farm(farms, farm_path, bridge)

        self.start_is_solved = bridge.run_model()  # so that connected inputs have their values
        if self.start_is_solved:
            bridge.keep_as_first_guess()
        design = self.parts.design(bridge)
        self.variables = Variables(bridge, self.parts, design)
        self.farm = self.parts.physics(bridge)
        self.further = [one for one in farms if self._is_further(one)]
        if self.variables.has_slots:
            self.farm = self.farm.with_types(self.variables.start.types)
            design = design.with_types(self.variables.start.types)
        if self.variables.of_layout:
            design = design._replace(xy=self.variables.start.xy)
        self.rules = SiteRules(bridge, farms, self.parts, self.variables, design)
        self.space = self.rules.space
        self.constraints = self.rules.constraints
        self._warn_of_loose_cables()

    def _warn_of_loose_cables(self) -> None:
        """The cables and the farm each have these inputs, which a model must join."""
        bridge = self.bridge
        for part in bridge.model.system_iter(recurse=True, typ=CollectionComp):
            is_ours = part.options["case"] is self.parts.case
            for name in filter(
                self.parts.inputs.get, ("substations", "rated_power") if is_ours else ()
            ):
                both = f"{part.pathname}.{name}", self.parts.inputs[name]
                if bridge.designed.intersection(both) and len(set(map(bridge.source_of, both))) > 1:
                    warn(f"{' and '.join(both)} differ, since only one is designed. Connect them.")

    def _is_further(self, other: ModelFarm) -> bool:
        bridge = self.bridge
        return (
            other is not self.parts
            and bool(self.variables.of_layout)
            and not self.variables.has_slots
            and other.has_stock_energy
            and other.can_skip_wakes(bridge)
            and shares_layout(other, self.parts, bridge)
        )

    def min_spacing(self) -> float:
        """At the model's present rotor size, with any margin that the constraint's bound adds."""
        diameter = self.parts.read(
            self.bridge, "rotor_diameter", self.farm.sizing.rotor_diameter
        ).max()
        return float(self.farm.case.min_spacing * diameter + self.rules.spacing_margin)

    @property
    def assumptions(self) -> list[str]:
        """The limits that a search keeps although the case does not ask for them."""
        case = self.parts.case
        found = [
            f"turbines keep one rotor diameter, {rule.distance:g} m, from a substation; the rule "
            "substation_distance changes that"
            for rule in default_rules(case)
        ]
        routes = list(self.bridge.model.system_iter(recurse=True, typ=CollectionComp))
        if routes and limits_of(case).clearance is None:
            found.append(
                f"cables keep half a rotor diameter, {case.largest_diameter / 2:g} m, from what "
                "they do not join; the clearance of the rule cables changes that"
            )
        return found

    def follows_design(self, name: str) -> bool:
        """Whether an input of the farm depends on any design variable."""
        return self.parts.inputs.get(name) in self.bridge.designed

    @property
    def is_all_stock(self) -> bool:
        """Whether all that follows the design is ours or a formula, with no side effects."""
        systems = self.bridge.model.system_iter(recurse=True)
        return all(
            type(s).__module__.startswith("omwflo.") or type(s) in (ExecComp, Group)
            for s in systems
            if s.pathname in self.bridge.designed
        )

    @property
    def is_plain_aep(self) -> bool:
        """Whether the kernels should answer as the model does: only the AEP counts, maximised."""
        if self.variables.extras or self.constraints or self.objective.weight[0] > 0.0:
            return False
        sources = self.variables.sources
        own = tuple(f"{maker.pathname}." for maker in self.parts.parts)
        return (
            self.objective.source == self.parts.output("aep")
            and self.parts.has_stock_energy
            and all(f"{name}.".startswith(own) for name in self.bridge.designed - sources)
            and not any(map(self.follows_design, ("wake_expansion", *SIZING_INPUTS)))
        )
