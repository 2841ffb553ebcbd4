"""The one list of a case's rules, and the rules that a file can name."""

import pkgutil
from collections.abc import Sequence
from functools import cache
from importlib import import_module
from typing import Any

from omwflo._1_case.case import Case
from omwflo._3_terms import rules as _rules
from omwflo._3_terms.fast_forms import FastForms
from omwflo._3_terms.rule import Rule
from omwflo._3_terms.rules.border import Border
from omwflo._3_terms.rules.kinds.place import Strictest
from omwflo._3_terms.rules.movement import Movement
from omwflo._3_terms.rules.neighbours import NeighbourDistance
from omwflo._3_terms.rules.spacing import MinimumSpacing
from omwflo._3_terms.rules.substations import SubstationDistance, SubstationSite


def rules_of(case: Case) -> list[Rule]:
    """Those that every case has, and then ``case.rules``. Rules of one name share an output."""
    rules = [border_of(case), spacing_of(case), *binding_rules(case)]
    if case.neighbours:
        rules += map(NeighbourDistance, FastForms.of(rules).pairs)
    return rules


def declared_rules(case: Case) -> list[Rule]:
    """``case.rules``, each followed by its further limits, such as that on noise by day."""
    return [part for rule in case.rules for part in rule._parts()]


def binding_rules(case: Case) -> list[Rule]:
    """Those of ``case.rules`` that bind the turbines: not cables, nor flicker without a limit.

    The limits on their movement follow, if there are any.
    """
    rules = [rule for rule in declared_rules(case) if rule._binds(case)]
    if case.is_anchored.any():
        rules.append(Movement())
    return rules


def default_rules(case: Case) -> list[SubstationDistance]:
    """What a search keeps although the case does not ask for it."""
    if case.substations is None or SubstationDistance.name in [rule.name for rule in case.rules]:
        return []
    return [SubstationDistance(case.largest_diameter)]


def substation_rules(case: Case) -> list[Rule]:
    """What holds beside the case's rules while the substations move."""
    if case.substations is None:
        return []
    return [*default_rules(case), SubstationSite()]


def by_output(rules: Sequence[Rule]) -> dict[str, Rule]:
    """One rule for each name. Only the border and the distances to neighbours share theirs."""
    shared: list[Any] = [rule for rule in rules if rule.name == "boundary"]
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
