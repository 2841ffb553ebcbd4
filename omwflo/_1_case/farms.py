"""One farm of several, with the rest as its neighbours."""

from dataclasses import replace
from typing import Any

import numpy as np

from omwflo._0_base.arrays import Ints
from omwflo._0_base.errors import InputError
from omwflo._1_case.case import Case, with_neighbours
from omwflo._1_case.plant import Neighbours, substations_of, zone_numbers
from omwflo._1_case.revision import inherited


def only_farm(case: Case, name: str) -> Case:
    """``name`` is its number from 1, or any part of its name that no other has."""
    names = [zone.name for zone in case.zones]
    if not names:
        raise InputError("--farm: this case has only one farm; leave the option out.")
    found = (
        [k for k, own in enumerate(names) if own == name]
        or [k for k in range(len(names)) if name == str(k + 1)]
        or [k for k, own in enumerate(names) if name.lower() in own.lower()]
    )
    if len(found) != 1:
        listed = "; ".join(f"{k}: {own}" for k, own in enumerate(names, 1))
        raise InputError(
            f"--farm {name} fits {len(found)} farms. Give the number of one. {listed}."
        )
    zone = case.zones[found[0]]
    types, index, xy = with_neighbours(case)
    own = np.flatnonzero(zone_numbers(case.zones) == found[0])
    others = np.setdiff1d(np.arange(len(xy)), own)

    def fleet(turbines: Ints) -> dict[str, Any]:
        used, numbers = np.unique(index[turbines], return_inverse=True)
        return {
            "layout": xy[turbines],
            "turbine": [types[k] for k in used],
            "turbine_types": numbers,
        }

    substations = case.substations
    if substations is not None:
        substations = substations[substations_of(case.zones, substations)[found[0]]]
    revision = inherited(case, own)
    revision["previous_layout"] = None
    return replace(
        case,
        **fleet(own),
        neighbours=Neighbours(**fleet(others)),
        name=zone.name,
        site=zone.site,
        zones=(),
        substations=substations,
        turbine_modes=None if case.turbine_modes is None else case.turbine_modes[own],
        type_keys=[case.keys_of_types[kind] for kind in np.unique(index[own])],
        cables=None,
        **revision,
    )


def with_more_neighbours(case: Case, more: Neighbours) -> Case:
    if case.neighbours is None:
        return replace(case, neighbours=more)
    count = case.turbine_count
    own = len(case.types)
    types, index, xy = with_neighbours(case)
    added = with_neighbours(replace(case, neighbours=more))
    joined = Neighbours(
        np.vstack([xy[count:], more.layout]),
        types[own:] + added.types[own:],
        np.append(index[count:] - own, added.type_index[count:] - own + len(types) - own),
    )
    return replace(case, neighbours=joined)
