"""The one list of a case's rules, and the rules that a file can name."""

import pkgutil
from collections.abc import Sequence
from functools import cache
from importlib import import_module

import numpy as np

from omwflo._1_case.case import Case
from omwflo._1_case.design import Design
from omwflo._3_terms import rules as _rules
from omwflo._3_terms.rule import Rule
from omwflo._3_terms.rules.border import Border
from omwflo._3_terms.rules.kinds.network import NetworkRule
from omwflo._3_terms.rules.kinds.pair import PairRule
from omwflo._3_terms.rules.kinds.place import PlaceRule, Strictest
from omwflo._3_terms.rules.kinds.sums import SumRule
from omwflo._3_terms.rules.neighbours import NeighbourDistance
from omwflo._3_terms.rules.spacing import MinimumSpacing
from omwflo._3_terms.rules.substations import SubstationDistance


def rules_of(case: Case) -> list[Rule]:
    """Those that every case has, and then ``case.rules``. Rules of one name share an output."""
    rules = [border_of(case), spacing_of(case), *binding_rules(case)]
    pair_rules = [rule for rule in rules if isinstance(rule, PairRule)]
    return rules + [NeighbourDistance(rule) for rule in pair_rules if case.neighbours]


def binding_rules(case: Case) -> list[Rule]:
    """Those of ``case.rules`` that bind the turbines: not cables, nor flicker without a limit."""

    def binds(rule: Rule) -> bool:
        if isinstance(rule, SumRule):
            return bool(np.isfinite(rule.limits(Design.of(case))).any())
        return not isinstance(rule, NetworkRule)

    return list(filter(binds, case.rules))


def default_rules(case: Case) -> list[SubstationDistance]:
    """What a search keeps although the case does not ask for it."""
    is_given = any(isinstance(rule, SubstationDistance) for rule in case.rules)
    return (
        [] if is_given or case.substations is None else [SubstationDistance(case.largest_diameter)]
    )


def by_output(rules: Sequence[Rule]) -> dict[str, Rule]:
    """One rule for each name. Only the border and the distances to neighbours share theirs."""
    shared = [rule for rule in rules if rule.name == "boundary" and isinstance(rule, PlaceRule)]
    boundary = Strictest(shared) if len(shared) > 1 else shared[0]
    return {rule.name: rule for rule in rules} | {"boundary": boundary}


def border_of(case: Case) -> Border:
    return Border(case.sites_with_wind)


def spacing_of(case: Case) -> MinimumSpacing:
    return MinimumSpacing(case.min_spacing, case.spacing_by_type)


@cache
def rules_by_key() -> dict[str, type[Rule]]:
    """Each rule of this package that has a ``key``, so that a new one needs no entry here."""
    modules = (
        import_module(f"{_rules.__name__}.{m.name}") for m in pkgutil.iter_modules(_rules.__path__)
    )
    classes = (one for module in modules for one in vars(module).values() if isinstance(one, type))
    return {one.key: one for one in classes if issubclass(one, Rule) and one.key}
