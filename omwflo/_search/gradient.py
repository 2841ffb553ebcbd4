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


def _merged(pairs: Ints, more: Ints) -> Ints:
    return np.unique(np.hstack([pairs, more]), axis=1)
