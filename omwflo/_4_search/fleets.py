"""The fleets that a search may choose from, and the outer search that any method can run in.

A *fleet* is the number of turbines of each type.
"""

import itertools
import math
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np

from omwflo._0_base.arrays import Ints
from omwflo._0_base.errors import InputError
from omwflo._3_terms.rule import TOLERANCE
from omwflo._4_search.clock import TimeIsUp
from omwflo._4_search.context import SearchContext
from omwflo._4_search.evaluator import REJECTED, Candidate, Evaluator, Score
from omwflo._4_search.space.repair import check_capacity, place, repair

Fleet = tuple[int, ...]
_FIRST_COUNTS = 4  # tried for each type, spread over the range
_LATER_ROUNDS = 3  # for which the time is shared out, at the least


def types_of(fleet: Fleet) -> Ints:
    return np.repeat(np.arange(len(fleet)), fleet)


def fleet_of(problem: Evaluator) -> Fleet:
    counts = np.bincount(problem.farm.power.type_index, minlength=len(problem.farm.case.types))
    return tuple(counts.tolist())


def of_one_type(problem: Evaluator, kind: int, count: int) -> Fleet:
    return tuple(count * (kind == other) for other in range(len(problem.farm.case.types)))


def is_allowed(problem: Evaluator, fleet: Fleet) -> bool:
    """By the problem's bounds, and by rules such as the capacity."""
    choice = problem.choice
    if choice is None or min(fleet) < 0 or sum(fleet) not in choice.counts:
        return False
    are_offered = all(kind in choice.types for kind in np.flatnonzero(fleet))
    return are_offered and not problem.space.fleet_breach(types_of(fleet))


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
        fewest = problem.with_types(np.full(choice.counts[0], kind))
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
    return (
        ""
        if place(problem.space, problem.start.xy) is not None
        else "no way was found to place them"
    )


def search_over_fleets(
    search: SearchContext, algorithm: Callable[..., object], *settings: Any
) -> None:
    """Run a method for some fleets of one type, and then for ever nearer neighbours of the best."""
    problem, choice = search.problem, search.problem.choice
    assert choice is not None
    search.learn_estimate()
    wanted = [fleet_of(problem)]
    for kind in choice.types:
        counts = allowed_counts(problem, kind)
        spread = (
            np.linspace(0, len(counts) - 1, min(len(counts), _FIRST_COUNTS)).round().astype(int)
        )
        wanted += [of_one_type(problem, kind, counts[index]) for index in spread]
    scores, step = dict[Fleet, Score](), max(len(choice.counts) // (2 * _FIRST_COUNTS - 2), 1)
    while True:
        fleets = [
            one for one in dict.fromkeys(wanted) if one not in scores and is_allowed(problem, one)
        ]
        if fleets:
            batches = math.ceil(len(fleets) / search.budget.workers)
            later = (_LATER_ROUNDS + math.log2(step)) * math.ceil(
                2 * len(choice.types) / search.budget.workers
            )
            seconds = (
                None if search.budget.limit is None else search.budget.remaining / (batches + later)
            )
            task = partial(
                _one_fleet,
                fleets=fleets,
                seconds=seconds,
                run=lambda own: algorithm(own, *settings),
            )
            outcomes = search.map(task, len(fleets))
            scores |= dict(outcomes)
            if len(outcomes) < len(fleets):  # the time is up
                return
        elif step == 1:
            return
        step = max(step // 2, 1) if len(scores) > len(fleets) else step
        wanted = _neighbours(min(scores, key=scores.__getitem__), step)


def _neighbours(fleet: Fleet, step: int) -> list[Fleet]:
    """With that many more or fewer of a type, or of one type in place of another."""
    units = [np.zeros(len(fleet), int), *np.eye(len(fleet), dtype=int)]
    changes = [step * (more - fewer) for more, fewer in itertools.permutations(units, 2)]
    return [tuple((fleet + change).tolist()) for change in changes]


def _one_fleet(
    search: SearchContext,
    fleets: list[Fleet],
    seconds: float | None,
    run: Callable[[SearchContext], object],
) -> tuple[Fleet, Score]:
    fleet = fleets[search.index]
    own = search.with_types(types_of(fleet), seconds=seconds)
    xy = repair(own.space, own.problem.start.xy, thorough=False)
    if xy is None or own.space.violation(xy) > TOLERANCE:
        return fleet, REJECTED
    with suppress(TimeIsUp):
        own.scorer.start = Candidate(own.scorer.evaluate(xy), xy, own.problem.start.extra)
        run(own)
        own.scorer.settle_proposal()
    return fleet, own.scorer.best.score
