"""Sorts a model's constraints into those that a search keeps as rules, and the rest."""

from dataclasses import replace

import numpy as np

from omwflo._0_base.arrays import Ints
from omwflo._0_base.errors import InputError, warn
from omwflo._1_case.design import Design
from omwflo._3_terms.rule import Rule
from omwflo._3_terms.rules.catalogue import border_of, default_rules, rules_of, spacing_of
from omwflo._3_terms.rules.kinds.place import PlaceRule
from omwflo._3_terms.rules.kinds.sums import SumRule
from omwflo._4_search.space.space import Space
from omwflo.components._rule import RuleComp
from omwflo.drivers._problem.bridge import Bridge
from omwflo.drivers._problem.declarations import check_rule, declared_terms
from omwflo.drivers._problem.farms import ModelFarm
from omwflo.drivers._problem.quantity import Quantity
from omwflo.drivers._problem.variables import Variables


class SiteRules:
    """Every rule of every farm holds, whether or not the problem declares it as a constraint.

    space        the rules that a search keeps without running the model
    constraints  the others, on the model's outputs, with the problem's own constraints
    outputs      the absolute names of all rules' outputs. They count unscaled, in their own units.
    idle         the components that give nothing but what ``space`` has
    """

    def __init__(
        self,
        bridge: Bridge,
        farms: list[ModelFarm],
        farm: ModelFarm,
        variables: Variables,
        design: Design,
    ) -> None:
        self._bridge, self._farm, self._variables = bridge, farm, variables
        self.margins = {name: self._margin(name) for name in farm.rules}
        kept = {farm.output(name) for name in farm.rules if self._is_kept(name)}
        others = self._declared_by_others(design)
        rules = [border_of(farm.case), replace(spacing_of(farm.case), metres=self.spacing_margin)]
        rules += [rule for rule in rules_of(farm.case)[2:] if self._can_hold(rule)]
        rules += default_rules(farm.case)
        bounds, margin = variables.layout_bounds(), self.margins["boundary"] or 0.0
        self.space = Space(
            design, [*rules, *others.values()], *bounds, margin, variables.mode_bounds()
        )
        self.outputs = {one.output(name) for one in farms for name in one.rules} | others.keys()
        self.idle = {source.rpartition(".")[0] for source in kept | others.keys() if source}
        self.constraints = [
            constraint
            for constraint in bridge.constraints
            if constraint.source not in kept | others.keys() or _margin_of(constraint) is None
        ]
        for one in farms:
            self.constraints += self._undeclared(one, kept)

    @property
    def spacing_margin(self) -> float:
        return self.margins["spacing"] or 0.0

    def _margin(self, name: str) -> float | None:
        """By how much the problem's constraints tighten a rule. None if no one number says it."""
        farm, source = self._farm, self._farm.output(name)
        if source is None:
            return 0.0
        maker = farm.makers[name]
        if not (self._variables.of_layout and farm.is_stock(name)):
            return None
        if name == "boundary" and maker.options["regions"] is not None:
            return None
        margins = []
        for constraint in (one for one in self._bridge.constraints if one.source == source):
            margin = _margin_of(constraint)
            is_partial = len(constraint.indices) < len(self._bridge.output(source))
            is_norm = name == "spacing" and maker.options["aggregate"]
            if margin is None or (is_partial and margin) or (is_norm and margin < 0.0):
                return None
            margins.append(margin)
        return max(margins, default=0.0)

    def _follows_design(self, rule: Rule) -> bool:
        return any(self._farm.inputs.get(size) in self._bridge.designed for size in rule.sizes)

    def _can_hold(self, rule: Rule) -> bool:
        """In ``space``, beside the border and the minimum spacing."""
        if self._farm.output(rule.name) is None and self._follows_design(rule):
            raise InputError(
                f"The case's rule {rule.name} follows the turbines' size, but the model has no "
                "component for it. Add a RuleComp, or use WindFarmGroup."
            )
        # A resized rotor scales all of the space's pair rules, and a margin shifts all its borders.
        is_shifted = isinstance(rule, PlaceRule) and self.margins["boundary"]
        is_plain = rule.name == "boundary" or (
            self.margins.get(rule.name, 0.0) == 0.0 and not is_shifted
        )
        return is_plain and not self._follows_design(rule)

    def _is_kept(self, name: str) -> bool:
        """Whether ``space`` has all that the output of this name has."""
        if self.margins[name] is None:
            return False
        if name == "spacing":
            return not (
                self._farm.case.spacing_by_type and self._follows_design(self._farm.rules[name])
            )
        return all(
            self._can_hold(rule) for rule in rules_of(self._farm.case)[2:] if rule.name == name
        )

    def _declared_by_others(self, design: Design) -> dict[str, Rule]:
        """By components outside the farm, for outputs that must all be at most zero."""
        if not self._variables.of_layout or self._variables.has_slots:
            return {}
        bridge, own = self._bridge, {self._farm.output(name) for name in self._farm.rules}
        terms, found = declared_terms(bridge, self._farm), {}
        for constraint in bridge.constraints:
            source, rule = constraint.source, terms.get(constraint.source)
            if source in own or not isinstance(rule, Rule) or _margin_of(constraint) != 0.0:
                continue
            is_whole = len(constraint.indices) == len(bridge.output(source))
            part = bridge.component_of(source)
            layout = self._farm.layout_sources(bridge)
            reads_more = any(
                (its := bridge.source_of(f"{part.pathname}.{name}")) in bridge.designed
                and its not in layout
                for name in part.get_io_metadata("input")
            )
            is_shifted = isinstance(rule, PlaceRule) and self.margins["boundary"]
            if is_whole and not (reads_more or is_shifted or self._follows_design(rule)):
                if not isinstance(part, RuleComp):
                    check_rule(bridge, source, rule, design)
                found[source] = rule
        return found

    def _undeclared(self, farm: ModelFarm, kept: set[str | None]) -> list[Quantity]:
        """The rows of a farm's rules that neither ``space`` nor a declared constraint has."""
        constraints = []
        for name in farm.rules:
            source = farm.output(name)
            if source is None or source in kept:
                continue
            if farm is self._farm and self._variables.of_layout and not farm.is_stock(name):
                warn(f"{source} is not omwflo's own, so both it and the case's {name} will hold.")
            rows = self._rows_that_can_change(farm, name, len(self._bridge.output(source)))
            for declared in self._bridge.constraints:
                if declared.source == source:
                    rows = np.setdiff1d(rows, declared.indices[np.isfinite(declared.upper)])
            constraints += [self._bridge.at_most_zero(source, rows)] if len(rows) else []
        return constraints

    def _rows_that_can_change(self, farm: ModelFarm, name: str, size: int) -> Ints:
        """Fixed turbines may stand anywhere."""
        shares_layout = farm.layout_sources(self._bridge) == self._farm.layout_sources(self._bridge)
        if (
            self._variables.of_layout
            and not self._variables.has_slots
            and shares_layout
            and not isinstance(farm.rules[name], SumRule)
        ):
            turbines = farm.rules[name].turbines_in_rows(Design.of(farm.case))
            if len(turbines) and turbines.shape[1] == size:
                return np.flatnonzero(np.isin(turbines, self.space.movable).any(axis=0))
        return np.arange(size)


def _margin_of(constraint: Quantity) -> float | None:
    """How far below zero its bound lies, if that is one upper bound for all rows."""
    is_one_sided = np.isfinite(constraint.upper).all() and not np.isfinite(constraint.lower).any()
    return -float(constraint.upper[0]) if is_one_sided and not np.ptp(constraint.upper) else None
