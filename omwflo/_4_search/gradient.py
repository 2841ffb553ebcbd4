"""Gradient optimisation of a design, and the exact repair that follows it."""

from collections.abc import Callable

import numpy as np

from omwflo._0_base.arrays import Floats, Ints
from omwflo._1_case.design import Design, flat, unflat
from omwflo._4_search.evaluator import REJECTED, Score
from omwflo._4_search.program import Program, Stage
from omwflo._4_search.scorer import Scorer
from omwflo._4_search.space.repair import place, repair

Solver = Callable[[Program], Floats]
_NEAR = 1.5  # minimum spacings: pairs this close get a constraint row
_ASTRAY = 0.01  # minimum spacings of violation that the repair can take without harm
_ATTEMPTS = 4
_OVERSHOOTS = 1.2, 1.2, 1.5, 2.0, 3.0, 3.0  # of each correction, since constraints are curved


def descend(scorer: Scorer, stage: Stage, design: Design, solver: Solver) -> Design:
    """Optimise with rows for nearby pairs only, and again with more while the end is infeasible."""
    space = stage.space
    pairs = space.pairs.near(design.xy, _NEAR)
    if stage.holds_layout:  # the repair makes room for a larger rotor
        pairs = pairs[:, :0]
    for _ in range(_ATTEMPTS):
        if stage.expired():
            break
        with stage.evaluator.smoothly():
            program = Program(scorer, stage, scorer.with_modes(design), pairs)
            if program.failed or not len(program.free):
                break
            solved, spacing = program.solved_by(solver)
            design = solved._replace(modes=design.modes)
        if (
            stage.holds_layout
            or space.with_spacing(spacing).violation(design.xy) < _ASTRAY * spacing
        ):
            break
        pairs = _merged(pairs, space.with_spacing(spacing).pairs.near(design.xy, _NEAR))
    return design


def refine(scorer: Scorer, stage: Stage, design: Design, solver: Solver) -> Score:
    """The last stage of a run: descend, repair and score."""
    score, design = mend(scorer, descend(scorer, stage, scorer.with_modes(design), solver))
    if score != REJECTED and not score.feasible:
        # The problem's own constraints are not met yet. With hardly any cost, only they count.
        restoring = stage._replace(cost_scale=1e-3, tolerance=1e-10)
        score, design = repair_and_score(scorer, descend(scorer, restoring, design, solver))
    if design.modes is not None and score != REJECTED:  # the layout may now suit others better
        score = min(score, repair_and_score(scorer, design._replace(modes=None))[0])
    return score


def mend(scorer: Scorer, design: Design) -> tuple[Score, Design]:
    """Repair and score a design, with a few short steps if it still breaks a constraint."""
    score, design = repair_and_score(scorer, design)
    for overshoot in _OVERSHOOTS:
        if score != REJECTED and not score.feasible:
            score, design = repair_and_score(scorer, _corrected(scorer, design, overshoot))
    return score, design


def repair_and_score(scorer: Scorer, design: Design) -> tuple[Score, Design]:
    """Repair a design exactly and score it. Optimisers stop up to a millimetre outside.

    The sum rules are repaired too, unless the design's modes are given.
    """
    space = scorer.problem.space
    if design.extra.size:
        design = design._replace(extra=np.clip(design.extra, *scorer.problem.extra_bounds))
        if response := scorer.respond(design):
            space = space.with_spacing(response.min_spacing)
    xy = (repair if design.modes is None else place)(space, design.xy, thorough=False)
    if xy is None:
        return REJECTED, design
    return scorer.evaluate(xy, design.extra, design.modes), design._replace(xy=xy)


def _corrected(scorer: Scorer, design: Design, overshoot: float) -> Design:
    """The shortest step that would meet the constraints that are broken, were they linear."""
    both = scorer.differentiate(design)
    steps = scorer.problem.steps
    if both is None:
        return design
    excess = both[0].rows
    derivatives = both[1].rows * steps
    is_equality = scorer.problem.row_is_equality
    margin = np.where(is_equality, 0.0, 1e-4 * np.linalg.norm(derivatives, axis=1))
    broken = is_equality | (excess > -margin)
    wanted = -np.where(is_equality, excess, overshoot * (excess + margin))[broken]
    return unflat(design, flat(design) + steps * np.linalg.lstsq(derivatives[broken], wanted)[0])


def _merged(pairs: Ints, more: Ints) -> Ints:
    return np.unique(np.hstack([pairs, more]), axis=1)
