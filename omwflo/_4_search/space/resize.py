"""A case with another number of turbines."""

from dataclasses import replace

import numpy as np

from omwflo._0_base.arrays import Floats
from omwflo._1_case import checks
from omwflo._1_case.case import Case
from omwflo._2_geometry.lattice import cell_of
from omwflo._4_search.space.repair import assign, place
from omwflo._4_search.space.space import Space
from omwflo._4_search.space.starts import widest_lattice


def with_turbines(case: Case, count: int) -> Case:
    """The case with ``count`` turbines on the widest square grid that fits its site."""
    checks.number("the number of turbines", count, low=1)
    checks.within_limit("turbines", count, checks.MAX_TURBINES)
    is_of_one_type = len(set(case.type_index)) == 1  # though others may be there to choose from
    types = np.resize(case.type_index, count) if is_of_one_type else case.turbine_types
    case = replace(
        case, layout=np.zeros((count, 2)), cables=None, turbine_modes=None, turbine_types=types
    )
    space = Space.of(case)
    return replace(case, layout=on_a_grid(space))


def on_a_grid(space: Space) -> Floats:
    """Repaired, if that can be done."""
    grid = widest_lattice(space.area, len(space.lower), cell_of(0.0), np.zeros(2))
    repaired = place(space, assign(space, grid), thorough=False)
    return grid if repaired is None else repaired
