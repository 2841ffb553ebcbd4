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
_ATTEMPTS = 4


def descend(search: "Search", stage: Stage, design: Design, solver: Solver) -> Design:
    """Optimise with rows for nearby pairs only, and again with more if others came too close."""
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
        if _merged(pairs, space._near_pairs(design.xy, 0.999 * spacing)).size == pairs.size:
            break
        pairs = _merged(pairs, space._near_pairs(design.xy, _NEAR * spacing))
    return design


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
