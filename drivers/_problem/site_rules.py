"""Sorts a model's constraints into those that a search keeps as rules, and the rest."""

from dataclasses import replace

import numpy as np

from omwflo._0_base.arrays import Ints
from omwflo._0_base.errors import InputError, warn
from omwflo._1_case.design import Design
from omwflo._3_terms.fast_forms import FastForms
from omwflo._3_terms.rule import Rule
from omwflo._3_terms.rules.alike import binds_alike
from omwflo._3_terms.rules.catalogue import (
    border_of,
    default_rules,
    rules_of,
    spacing_of,
    substation_rules,
)
from omwflo._4_search.space.space import Space
from omwflo.components._rule import RuleComp
from omwflo.drivers._problem.bridge import Bridge
from omwflo.drivers._problem.declarations import check_rule, declared_terms
from omwflo.drivers._problem.farms import ModelFarm, shares_layout
from omwflo.drivers._problem.quantity import ProblemVariable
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
        self._bridge = bridge
        self._farm = farm
        self._variables = variables
        self.margins = {name: self._margin(name) for name in farm.rules}
        kept = {farm.output(name) for name in farm.rules if self._is_kept(name)}
        kept |= {
            one.output(name)
            for one in farms
            for name in one.rules
            if farm.output(name) in kept and self._repeats(one, name)
        }
        others = self._declared_by_others(design)
        rules = [border_of(farm.case), replace(spacing_of(farm.case), metres=self.spacing_margin)]
        rules += [rule for rule in rules_of(farm.case)[2:] if self._can_hold(rule)]
        moves_substations = farm.inputs.get("substations") in bridge.designed
        if not moves_substations:
            rules += default_rules(farm.case)
        bounds = variables.layout_bounds()
        margin = self.margins["boundary"] or 0.0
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
            for source in filter(None, (one.output(r.name) for r in substation_rules(one.case))):
                self.outputs.add(source)
                self.idle.add(source.rpartition(".")[0])
                if one.inputs["substations"] in bridge.designed:
                    rows = np.arange(len(bridge.output(source)))
                    self.constraints.append(bridge.at_most_zero(source, rows))

    @property
    def spacing_margin(self) -> float:
        return self.margins["spacing"] or 0.0

    def _margin(self, name: str) -> float | None:
        """By how much the problem's constraints tighten a rule. None if no one number says it."""
        farm = self._farm
        source = self._farm.output(name)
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

    def _repeats(self, other: ModelFarm, name: str) -> bool:
        """Whether another Group's rule of that name holds wherever this farm's does."""
        bridge, farm = self._bridge, self._farm
        if other is farm or not (other.is_stock(name) and shares_layout(other, farm, bridge)):
            return False
        maker = other.makers[name]
        if "regions" in maker.options and maker.options["regions"] is not None:
            return False
        declared = [one for one in bridge.constraints if one.source == other.output(name)]
        if any(_margin_of(one) not in (0.0, self.margins[name]) for one in declared):
            return False
        for key in maker.get_io_metadata("input"):
            ours, theirs = (one.inputs.get(key, "") for one in (farm, other))
            if not (ours and _are_the_same_input(bridge, ours, theirs)):
                return False
        return binds_alike(name, farm.case, other.case)

    def _follows_design(self, rule: Rule) -> bool:
        return any(self._farm.inputs.get(size) in self._bridge.designed for size in rule.sizes)

    def _can_hold(self, rule: Rule) -> bool:
        """In ``space``, beside the border and the minimum spacing."""
        if FastForms.of([rule]).exact or self._follows_design(rule):
            if self._farm.output(rule.name) is None:
                raise InputError(
                    f"The case's rule {rule.name} must be worked out by the model, which has no "
                    "component for it. Add a RuleComp, or use WindFarmGroup."
                )
            return False
        # A resized rotor scales all of the space's pair rules, and a margin shifts all its borders.
        has_margin = self.margins.get(rule.name, 0.0) != 0.0
        return rule.name == "boundary" or not (has_margin or self._is_shifted(rule))

    def _is_shifted(self, rule: Rule) -> bool:
        return bool(self.margins["boundary"] and FastForms.of([rule]).places)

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
        bridge = self._bridge
        own = {self._farm.output(name) for name in self._farm.rules}
        rules = declared_terms(bridge, self._farm).rules
        found = {}
        for constraint in bridge.constraints:
            source = constraint.source
            rule = rules.get(constraint.source)
            if source in own or rule is None or _margin_of(constraint) != 0.0:
                continue
            is_whole = len(constraint.indices) == len(bridge.output(source))
            part = bridge.component_of(source)
            layout = self._farm.layout_sources(bridge)
            reads_more = any(
                (its := bridge.source_of(f"{part.pathname}.{name}")) in bridge.designed
                and its not in layout
                for name in part.get_io_metadata("input")
            )
            needs_model = reads_more or FastForms.of([rule]).exact or self._follows_design(rule)
            if is_whole and not (needs_model or self._is_shifted(rule)):
                if not isinstance(part, RuleComp):
                    check_rule(bridge, source, rule, design)
                found[source] = rule
        return found

    def _undeclared(self, farm: ModelFarm, kept: set[str | None]) -> list[ProblemVariable]:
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
        has_same_source = farm.layout_sources(self._bridge) == self._farm.layout_sources(
            self._bridge
        )
        if self._variables.of_layout and not self._variables.has_slots and has_same_source:
            movable = self.space.pairs.movable
            can_change = farm.rules[name]._rows_that_can_change(Design.of(farm.case), movable)
            if len(can_change) == size:
                return np.flatnonzero(can_change)
        return np.arange(size)


def _margin_of(constraint: ProblemVariable) -> float | None:
    """How far below zero its bound lies, if that is one upper bound for all rows."""
    is_one_sided = np.isfinite(constraint.upper).all() and not np.isfinite(constraint.lower).any()
    if is_one_sided and not np.ptp(constraint.upper):
        return -float(constraint.upper[0])
    return None


def _are_the_same_input(bridge: Bridge, one: str, other: str) -> bool:
    if one in bridge.designed or other in bridge.designed:
        return bridge.source_of(one) == bridge.source_of(other)
    return np.array_equal(bridge.input(one, None), bridge.input(other, None))
