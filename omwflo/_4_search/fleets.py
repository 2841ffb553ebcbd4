"""The fleets that a search may choose from.

A *fleet* is the number of turbines of each type.
"""

import numpy as np

from omwflo._0_base.arrays import Ints
from omwflo._0_base.errors import InputError
from omwflo._4_search.evaluator import Evaluator
from omwflo._4_search.space.repair import check_capacity, place

Fleet = tuple[int, ...]


def kept_types(problem: Evaluator) -> Ints:
    return problem.choice.kept if problem.choice else np.empty(0, int)


def _without_kept(problem: Evaluator, fleet: Fleet) -> Ints:
    return np.array(fleet) - np.bincount(kept_types(problem), minlength=len(fleet))


def types_of(problem: Evaluator, fleet: Fleet) -> Ints:
    """The turbines that are kept, and then the others by their type."""
    others = np.repeat(np.arange(len(fleet)), _without_kept(problem, fleet))
    return np.append(kept_types(problem), others)


def in_fleet_order(problem: Evaluator, types: Ints) -> Ints:
    """The order that turns these turbines into those of ``types_of``."""
    is_kept = np.arange(len(types)) < len(kept_types(problem))
    return np.argsort(np.where(is_kept, -1, types), kind="stable")


def fleet_of(problem: Evaluator) -> Fleet:
    counts = np.bincount(problem.farm.power.type_index, minlength=len(problem.farm.case.types))
    return tuple(counts.tolist())


def of_one_type(problem: Evaluator, kind: int, count: int) -> Fleet:
    """Apart from those that are kept."""
    kept = kept_types(problem)
    counts = np.bincount(kept, minlength=len(problem.farm.case.types))
    counts[kind] += count - len(kept)
    return tuple(counts.tolist())


def is_allowed(problem: Evaluator, fleet: Fleet) -> bool:
    """By the problem's bounds, and by rules such as the capacity."""
    choice = problem.choice
    others = _without_kept(problem, fleet)
    if choice is None or others.min() < 0 or sum(fleet) not in choice.counts:
        return False
    are_offered = all(kind in choice.types for kind in np.flatnonzero(others))
    return are_offered and not problem.space.fleet_breach(types_of(problem, fleet))


def allowed_counts(problem: Evaluator, kind: int) -> list[int]:
    counts = problem.choice.counts if problem.choice else range(0)
    return [count for count in counts if is_allowed(problem, of_one_type(problem, kind, count))]


def with_a_fleet_that_fits(problem: Evaluator) -> Evaluator:
    """The problem itself if its start will do. Else it starts from the fewest turbines."""
    choice = problem.choice
    if choice is None or (is_allowed(problem, fleet_of(problem)) and not _why_no_room(problem)):
        return problem
    reasons = []
    for kind in sorted(choice.types, key=problem.farm.sizing.rotor_diameter.__getitem__):
        fewest = problem.with_types(types_of(problem, of_one_type(problem, kind, choice.counts[0])))
        reasons.append(_why_no_room(fewest))
        if not reasons[-1]:
            fewest.choice = choice
            return fewest
    raise InputError(
        f"Even the least number of turbines is too many: {reasons[0]}. Lower that minimum, which "
        f"is {choice.counts[0]}."
    )


def _why_no_room(problem: Evaluator) -> str:
    try:
        check_capacity(problem.space)
    except InputError as error:
        return str(error).partition(". ")[0]
    if place(problem.space, problem.start.xy) is None:
        return "no way was found to place them"
    return ""
