"""What the components of a model declare of their outputs, through ``layout_terms()``."""

from typing import Any

import numpy as np

from omwflo._0_base.errors import InputError
from omwflo._1_case.design import Design
from omwflo._3_terms.costs import CostTerm
from omwflo._3_terms.rule import Rule
from omwflo.drivers._problem.bridge import Bridge
from omwflo.drivers._problem.farms import ModelFarm


def declared_terms(bridge: Bridge, farm: ModelFarm) -> dict[str, Rule | CostTerm]:
    """By the absolute name of their output, from the components that read this farm's layout."""
    terms = {}
    for part in bridge.model.system_iter(recurse=True):
        if not (hasattr(part, "layout_terms") and _reads_layout(part, bridge, farm)):
            continue
        for name, term in part.layout_terms().items():
            if name not in part.get_io_metadata("output") or not isinstance(term, Rule | CostTerm):
                raise InputError(
                    f"{part.pathname}: layout_terms() gives {name!r}: {term!r:.40}. Give the name "
                    "of one of its outputs, with a Rule or a CostTerm."
                )
            source = f"{part.pathname}.{name}"
            if isinstance(term, CostTerm) and len(bridge.output(source)) != 1:
                raise InputError(f"{source} has a CostTerm, so it must be one number: the total.")
            terms[source] = term
    return terms


def check_rule(bridge: Bridge, source: str, rule: Rule, design: Design) -> None:
    """A search keeps the declared rule in place of the output, so the two must be the same."""
    ours, theirs = rule.excess(design), bridge.output(source)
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
