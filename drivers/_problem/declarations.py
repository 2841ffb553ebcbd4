"""What the components of a model declare of their outputs, through ``layout_terms()``."""

from typing import Any, NamedTuple

import numpy as np

from omwflo._0_base.errors import InputError
from omwflo._1_case.design import Design
from omwflo._3_terms.costs import CostTerm
from omwflo._3_terms.fast_forms import FastForms
from omwflo._3_terms.rule import Rule
from omwflo.drivers._problem.bridge import Bridge
from omwflo.drivers._problem.farms import ModelFarm


class Declared(NamedTuple):
    """By the absolute names of their outputs."""

    rules: dict[str, Rule]
    costs: dict[str, CostTerm]


def declared_terms(bridge: Bridge, farm: ModelFarm) -> Declared:
    """From the components that read this farm's layout."""
    declared = Declared({}, {})
    for part in bridge.model.system_iter(recurse=True):
        if not (hasattr(part, "layout_terms") and _reads_layout(part, bridge, farm)):
            continue
        for name, term in part.layout_terms().items():
            if name not in part.get_io_metadata("output") or not hasattr(term, "_join"):
                raise InputError(
                    f"{part.pathname}: layout_terms() gives {name!r}: {term!r:.40}. Give the name "
                    "of one of its outputs, with a Rule or a CostTerm."
                )
            source = f"{part.pathname}.{name}"
            if not FastForms.of([term]).costs:
                declared.rules[source] = term
            elif len(bridge.output(source)) == 1:
                declared.costs[source] = term._replace(
                    roots=np.array(term.roots, float).reshape(-1, 2)
                )
            else:
                raise InputError(f"{source} has a CostTerm, so it must be one number: the total.")
    return declared


def check_rule(bridge: Bridge, source: str, rule: Rule, design: Design) -> None:
    """A search keeps the declared rule in place of the output, so the two must be the same."""
    ours = rule.excess(design)
    theirs = bridge.output(source)
    if ours.shape != theirs.shape or not np.allclose(ours, theirs, 1e-6, 1e-6):
        raise InputError(
            f"{source} is not the excess of the {type(rule).__name__} that layout_terms() declares "
            "for it. Make the two agree, or remove the declaration."
        )


def _reads_layout(part: Any, bridge: Bridge, farm: ModelFarm) -> bool:
    inputs = part.get_io_metadata("input")
    sources = {bridge.source_of(f"{part.pathname}.{name}") for name in inputs}
    is_of_this_case = "case" not in part.options or part.options["case"] is farm.case
    return is_of_this_case and sources >= set(farm.layout_sources(bridge))
