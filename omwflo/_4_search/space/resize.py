"""A case with another number of turbines."""

from dataclasses import replace

import numpy as np

from omwflo._0_base.arrays import Floats
from omwflo._0_base.errors import InputError, warn
from omwflo._1_case import checks
from omwflo._1_case.case import Case
from omwflo._1_case.names import NEW
from omwflo._1_case.revision import with_rows
from omwflo._2_geometry.lattice import cell_of
from omwflo._2_physics.farm import Farm
from omwflo._4_search.space.area import Area
from omwflo._4_search.space.limits import measure_gaps
from omwflo._4_search.space.repair import assign, place
from omwflo._4_search.space.space import Space
from omwflo._4_search.space.starts import widest_lattice


def with_turbines(case: Case, count: int) -> Case:
    """With ``count`` turbines on the widest square grid that fits, unless some must stay."""
    if case.is_anchored.any():
        return replace(resized(case, count), previous_layout=None)
    check_count(case, count)
    types = case.turbine_types
    if len(set(case.type_index)) == 1:  # though others may be there to choose from
        types = np.resize(case.type_index, count)
    case = replace(
        case, layout=np.zeros((count, 2)), cables=None, turbine_modes=None, turbine_types=types
    )
    return replace(case, layout=on_a_grid(Space.of(case)))


def resized(case: Case, count: int) -> Case:
    """The turbines that it has stay. New ones take the widest gaps, or the weakest ones go."""
    check_count(case, count)
    present = case.turbine_count
    if count == present:
        return case
    if case.zones:
        raise InputError("the number of turbines can change for one farm at a time; add --farm.")
    if count < present:
        # Free turbines go first, and then those with a radius.
        order = np.lexsort(
            [-Farm(case).turbine_aep(case.layout), case.is_anchored * -1, case.move_radius > 0]
        )
        return with_rows(case, np.sort(order[:count]))
    case = with_rows(case, np.append(np.arange(present), np.full(count - present, NEW)))
    space = Space.of(case)
    xy = np.array(case.layout)
    for turbine in range(present, count):
        spots = space.spots[slice(*space.spot_ranges[turbine])]
        gaps = np.empty(len(spots))
        measure_gaps(space.limits, xy[:turbine], turbine, spots, gaps)
        xy[turbine] = spots[gaps.argmax()]
    return replace(case, layout=xy)


def check_count(case: Case, count: int) -> None:
    checks.number("the number of turbines", count, low=1)
    checks.within_limit("turbines", count, checks.MAX_TURBINES)
    if count < (fixed := int((case.move_radius == 0.0).sum())):
        raise InputError(
            f"{count} turbines are fewer than the {fixed} fixed ones. Ask for more, or free some."
        )


def on_a_grid(space: Space) -> Floats:
    """Repaired, if that can be done."""
    grid = assign(space, widest_lattice(space.area, len(space.movable), cell_of(0.0), np.zeros(2)))
    repaired = place(space, grid, thorough=False)
    return grid if repaired is None else repaired


def as_many_as_fit(case: Case, counts: range) -> range:
    """Without those counts that the site could not hold even of its smallest turbines."""
    spacing = case.min_spacing * min(kind.rotor_diameter for kind in case.types)
    unbounded = np.full((1, 2), np.inf)
    capacity = Area([case.site], -unbounded, unbounded, spacing, 0.0).capacity
    most = max(capacity + int((case.move_radius == 0.0).sum()), counts[0] + 1)
    if most >= counts[-1]:
        return counts
    warn(
        f"At a spacing of {spacing:g} m the site cannot hold more than {capacity} turbines, so "
        f"counts above {most} are not tried."
    )
    return range(counts[0], most + 1)
