"""Reads a user's OpenMDAO problem as a layout problem."""

import numpy as np

from omwflo._0_base.arrays import Floats
from omwflo._0_base.errors import InputError
from omwflo._1_case.design import Design
from omwflo._2_physics.farm import Farm
from omwflo._2_physics.sizing import Sizing
from omwflo._3_terms.rules.cables import limits_of
from omwflo._3_terms.rules.catalogue import default_rules
from omwflo.components._base import SIZING_INPUTS
from omwflo.components._collection import CollectionComp
from omwflo.drivers._problem.bridge import Bridge
from omwflo.drivers._problem.farms import choose_farm, find_farms
from omwflo.drivers._problem.site_rules import SiteRules
from omwflo.drivers._problem.variables import Variables


class Formulation:
    """Which design variables are the layout, and which constraints are the site's own rules.

    parts        the components of the farm that is laid out
    farm         omwflo's physics for that farm, which may differ from the model's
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
        self.variables = Variables(bridge, self.parts)
        nominal = Sizing.of(self.parts.case)
        sizes = (self._read(name, getattr(nominal, name)) for name in SIZING_INPUTS)
        expansion = self._read("wake_expansion", np.ones(1)).item()
        self.farm = Farm(self.parts.case, sizing=Sizing(*sizes), expansion=expansion)

        types = self.variables.start_types
        self.farm = self.farm if types is None else self.farm.with_types(types)
        design = Design.of(self.parts.case)._replace(**self.farm.sizing._asdict())
        if self.variables.of_layout:
            design = design if types is None else design.with_types(types)
            design = design._replace(xy=self.variables.start.xy)
        self.rules = SiteRules(bridge, farms, self.parts, self.variables, design)
        self.space, self.constraints = self.rules.space, self.rules.constraints

    def _read(self, name: str, default: Floats) -> Floats:
        if name not in self.parts.inputs:
            return default
        return self.bridge.input(self.parts.inputs[name], SIZING_INPUTS.get(name, [None])[0])

    def min_spacing(self) -> float:
        """At the model's present rotor size, with any margin that the constraint's bound adds."""
        diameter = self._read("rotor_diameter", self.farm.sizing.rotor_diameter).max()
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
    def has_stock_energy(self) -> bool:
        """Whether the farm's energy comes from the layout by omwflo's physics alone."""
        between = [] if self.parts.is_fused else ["deficit", "power"]
        return self.parts.is_stock(*between, "aep")

    @property
    def is_all_stock(self) -> bool:
        """Whether all that follows the design is omwflo's own, and so has no side effects."""
        systems = self.bridge.model.system_iter(recurse=True)
        return all(
            type(s).__module__.startswith("omwflo.")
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
            and self.has_stock_energy
            and all(f"{name}.".startswith(own) for name in self.bridge.designed - sources)
            and not any(map(self.follows_design, ("wake_expansion", *SIZING_INPUTS)))
        )
