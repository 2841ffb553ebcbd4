"""Whether a rule asks the same of a layout in two cases, such as those of two seasons."""

from typing import Any

import numpy as np

from omwflo._1_case.case import Case, with_neighbours
from omwflo._3_terms.fast_forms import FastForms
from omwflo._3_terms.rules.catalogue import declared_rules


def binds_alike(name: str, one: Case, other: Case) -> bool:
    """The turbines' sizes are taken to be the same. In doubt, the answer is no."""
    rules, others = (
        [rule for rule in declared_rules(case) if rule.name == name] for case in (one, other)
    )
    forms = FastForms.of(rules)
    if rules != others or _geometry(one) != _geometry(other):
        return False
    if name == "boundary" and FastForms.of(one.rules).pairs != FastForms.of(other.rules).pairs:
        return one.neighbours is None  # the pair rules also bar places around the neighbours
    if rules and one.ground is not other.ground:
        return False
    if forms.places and one.seabed is not other.seabed:
        return False
    if forms.at_turbines and one.wind_rose is not other.wind_rose:
        return False
    has_same_turbines = with_neighbours(one).types == with_neighbours(other).types
    return not forms.sums or (has_same_turbines and one.crs == other.crs)


def _geometry(case: Case) -> list[Any]:
    fleet = with_neighbours(case)
    return [
        [[polygon.wkb for polygon in site.polygons] for site in case.sites_with_wind],
        [zone.turbines for zone in case.zones],
        case.min_spacing,
        case.spacing_by_type,
        case.move_radius.tolist(),
        case.layout[case.is_anchored].tolist(),
        fleet.type_index.tolist(),
        [kind.rotor_diameter for kind in fleet.types],
        np.asarray(fleet.layout[case.turbine_count :]).tolist(),
    ]
