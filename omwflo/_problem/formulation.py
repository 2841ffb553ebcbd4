"""Reads a user's OpenMDAO problem as a layout problem."""

import numpy as np

from omwflo._arrays import Floats, Ints
from omwflo._errors import InputError, warn
from omwflo._geometry.spacing import all_pairs
from omwflo._physics.farm import Farm
from omwflo._physics.sizing import Sizing
from omwflo._problem.bridge import Bridge
from omwflo._problem.farms import RULES, ModelFarm, choose_farm, find_farms
from omwflo._problem.quantity import Quantity
from omwflo._problem.variables import Variables
from omwflo._space.space import Space
from omwflo.components._base import SIZING_INPUTS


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

        self._margins = dict.fromkeys(RULES, 0.0)
        declared = [c for c in bridge.constraints if not self._absorb(c)]
        bounds = self.variables.layout_bounds()
        self.space = Space(
            self.parts.case.allowed_zones, self.min_spacing(), *bounds, self._margins["boundary"]
        )
        self.rules = {farm.output(rule) for farm in farms for rule in RULES}  # all in metres
        self.constraints = declared + [c for farm in farms for c in self._undeclared_rules(farm)]

    def _read(self, name: str, default: Floats) -> Floats:
        if name not in self.parts.inputs:
            return default
        return self.bridge.input(self.parts.inputs[name], SIZING_INPUTS.get(name, [None])[0])

    def min_spacing(self) -> float:
        """At the model's present rotor size, with any margin that the constraint's bound adds."""
        diameter = self._read("rotor_diameter", self.farm.sizing.rotor_diameter).max()
        return float(self.farm.case.min_spacing * diameter + self._margins["spacing"])

    def follows_design(self, name: str) -> bool:
        """Whether an input of the farm depends on any design variable."""
        return self.parts.inputs.get(name) in self.bridge.designed

    @property
    def has_stock_energy(self) -> bool:
        """Whether the farm's energy comes from the layout by omwflo's physics alone."""
        return self.parts.is_stock("deficit", "power", "aep")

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
        sources = {variable.source for variable in self.variables.of_layout}
        own = tuple(f"{maker.pathname}." for maker in self.parts.makers.values())
        return (
            self.objective.source == self.parts.output("aep")
            and self.has_stock_energy
            and all(f"{name}.".startswith(own) for name in self.bridge.designed - sources)
            and not any(map(self.follows_design, ("wake_expansion", *SIZING_INPUTS)))
        )

    def _space_expresses(self, farm: ModelFarm, rule: str) -> bool:
        if farm is not self.parts or not self.variables.of_layout or not farm.is_stock(rule):
            return False
        return rule == "spacing" or farm.makers[rule].options["regions"] is None

    def _absorb(self, constraint: Quantity) -> bool:
        """Make a constraint a rule of the site, if it is the farm's own with one upper bound."""
        rule = next((rule for rule in RULES if self.parts.output(rule) == constraint.source), None)
        if rule is None or not self._space_expresses(self.parts, rule):
            return False
        margin = -constraint.upper
        if np.isfinite(constraint.lower).any() or np.ptp(margin) or not np.isfinite(margin[0]):
            return False
        is_norm = rule == "spacing" and self.parts.makers[rule].options["aggregate"]
        is_partial = len(constraint.indices) < len(self.bridge.output(constraint.source))
        if (is_norm and margin[0] < 0.0) or (is_partial and margin[0]):
            return False
        self._margins[rule] = max(self._margins[rule] or -np.inf, float(margin[0]))
        return True

    def _undeclared_rules(self, farm: ModelFarm) -> list[Quantity]:
        """As constraints on the model's own outputs."""
        rules = []
        for rule in RULES:
            source = farm.output(rule)
            if source is None or self._space_expresses(farm, rule):
                continue
            if farm is self.parts and self.variables.of_layout and not farm.is_stock(rule):
                warn(f"{source} is not omwflo's own, so both it and the case's {rule} will hold.")
            rows = self._rows_that_can_change(farm, rule, len(self.bridge.output(source)))
            for declared in self.bridge.constraints:
                if declared.source == source:
                    rows = np.setdiff1d(rows, declared.indices[np.isfinite(declared.upper)])
            rules += [self.bridge.at_most_zero(source, rows)] if len(rows) else []
        return rules

    def _rows_that_can_change(self, farm: ModelFarm, rule: str, size: int) -> Ints:
        """Fixed turbines may stand anywhere."""
        count = len(self.variables.start.xy)
        if count and farm.layout_sources(self.bridge) == self.parts.layout_sources(self.bridge):
            turbines = np.arange(count)[None] if rule == "boundary" else all_pairs(count)
            if turbines.shape[1] == size:
                return np.flatnonzero(np.isin(turbines, self.space.movable).any(axis=0))
        return np.arange(size)
