"""Gradient optimisation of a design, and the exact repair that follows it."""

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from omwflo._arrays import Floats, Ints
from omwflo._geometry.repair import repair
from omwflo._search.evaluator import REJECTED, Design, Score
from omwflo._search.program import Program, Stage

if TYPE_CHECKING:
    from omwflo._search.search import Search

Solver = Callable[[Program], Floats]
_NEAR = 1.5  # minimum spacings: pairs this close get a constraint row
_ASTRAY = 0.01  # minimum spacings of violation that the repair can take without harm
_ATTEMPTS = 4
_CORRECTIONS = 6


def descend(search: "Search", stage: Stage, design: Design, solver: Solver) -> Design:
    """Optimise with rows for nearby pairs only, and again with more while the end is infeasible."""
    space = stage.space
    pairs = space._near_pairs(design.xy, _NEAR * space.min_spacing)
    for _ in range(_ATTEMPTS):
        if stage.expired():
            break
        program = Program(search, stage, design, pairs)
        if program.failed:
            break
        v = solver(program)
        if program.response_at(v) is None:
            v = program.latest
        design, spacing = program.design(v), program.min_spacing(v)
        if space._with_spacing(spacing).violation(design.xy) < _ASTRAY * spacing:
            break
        pairs = _merged(pairs, space._near_pairs(design.xy, _NEAR * spacing))
    return design


def refine(search: "Search", stage: Stage, design: Design, solver: Solver) -> Score:
    """The last stage of a run: descend, repair and score."""
    score, design = settle(search, descend(search, stage, design, solver))
    for _ in range(_CORRECTIONS):
        if score != REJECTED and not score.feasible:
            score, design = settle(search, _corrected(search, design))
    if score != REJECTED and not score.feasible:
        # The problem's own constraints are not met yet. With hardly any cost, only they count.
        restoring = stage._replace(cost_scale=1e-3, tolerance=1e-10)
        score, _ = settle(search, descend(search, restoring, design, solver))
    return score


def settle(search: "Search", design: Design) -> tuple[Score, Design]:
    """Repair a design exactly and score it. Optimisers stop up to a millimetre outside."""
    space = search.space
    if design.extra.size:
        design = Design(design.xy, np.clip(design.extra, *search._evaluator.extra_bounds))
        if response := search._respond(design):
            space = space._with_spacing(response.min_spacing)
    xy = repair(space, design.xy, thorough=False)
    if xy is None:
        return REJECTED, design
    return search.evaluate(xy, design.extra), Design(xy, design.extra)


def _corrected(search: "Search", design: Design) -> Design:
    """The shortest step that would meet the constraints that are broken, were they linear."""
    evaluator, space = search._evaluator, search.space
    search._check_time()
    with search.counting("gradients"):
        both = evaluator.differentiate(design)
    if both is None:
        return design
    units = np.append(np.full(design.xy.size, evaluator.farm.diameter), evaluator.extra_steps)
    units *= np.append(space.lower < space.upper, np.less(*evaluator.extra_bounds))
    excess, slopes, is_equality = both[0].excess, both[1].excess * units, evaluator.equalities > 0
    margin = np.where(is_equality, 0.0, 1e-4 * np.linalg.norm(slopes, axis=1))
    broken = is_equality | (excess > -margin)
    wanted = -np.where(is_equality, excess, 1.2 * (excess + margin))[broken]
    xy, extra = np.split(
        np.append(*design) + units * np.linalg.lstsq(slopes[broken], wanted)[0], [design.xy.size]
    )
    return Design(xy.reshape(-1, 2), extra)


def _merged(pairs: Ints, more: Ints) -> Ints:
    return np.unique(np.hstack([pairs, more]), axis=1)
