"""A model's further design variables, such as a rotor or a substation, beside the layout."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np

from omwflo._1_case.design import Design
from omwflo._4_search.clock import TimeIsUp
from omwflo._4_search.context import SearchContext
from omwflo._4_search.evaluator import Candidate
from omwflo._4_search.gradient import refine, repair_and_score
from omwflo._4_search.gradient_check import doubt_about_gradient
from omwflo._4_search.optimizers import own_solver
from omwflo._4_search.program import Stage

_ITERATIONS = 60
_MESHES = 2.0 ** np.arange(2, -5, -1)  # of the compass search, in the variables' steps
_MOST_POLLED = 16  # variables; with more of them, a gradient has to do
# The first round finds a layout, and the last adapts it. Shares are of the time that is then left.
_ROUNDS = (False, 0.7, 0.1), (True, 0.75, 0.4)
_OPENING_SHARE = 0.3  # of another method's time


class Tuner:
    """Improves the extra variables of the best design that its task has scored."""

    def __init__(self, search: SearchContext, has_gradients: bool) -> None:
        self._search = search
        self._scorer = search.scorer
        self._has_gradients = has_gradients

    @property
    def best(self) -> Design:
        return (self._scorer.own_leader or self._scorer.start).design

    def alone(self, share: float) -> None:
        """While the turbines stay, for at most that share of the time that is left."""
        if self._has_gradients:
            self._descend(self._deadline(share / 2), holds_layout=True)
            share /= 2
        if not self._has_gradients or len(self.best.extra) <= _MOST_POLLED:
            self._poll(self._deadline(share))

    def with_layout(self, share: float) -> None:
        """A larger rotor needs the turbines to give way, which only a joint step finds."""
        if self._has_gradients:
            self._descend(self._deadline(share), holds_layout=False)

    def _deadline(self, share: float) -> Callable[[], bool]:
        budget = self._search.budget
        ends = budget.elapsed + share * budget.remaining
        return lambda: budget.is_spent or budget.elapsed > ends

    def _descend(self, expired: Callable[[], bool], holds_layout: bool) -> None:
        own = self._search.for_design(self.best)
        if own.space.rows and not holds_layout:
            return
        stage = Stage(own.problem, own.space, 1e-8, _ITERATIONS, expired, holds_layout=holds_layout)
        solver = own_solver(0 if holds_layout else len(own.space.movable))
        refine(own.scorer, stage, self.best, solver)

    def _poll(self, expired: Callable[[], bool]) -> None:
        """A compass search. It crosses the steps of a cable network, at which a gradient stops."""
        own = self._search.for_design(self.best)
        problem = own.problem
        steps = np.diag(problem.extra_steps)
        for mesh in _MESHES:
            before = None
            while before is not self.best:
                before = self.best
                for step in (*steps, *-steps):
                    extra = np.clip(self.best.extra + mesh * step, *problem.extra_bounds)
                    if expired():
                        return
                    if not np.array_equal(extra, self.best.extra):
                        repair_and_score(own.scorer, self.best._replace(extra=extra))


def has_gradients(search: SearchContext) -> bool:
    return not (search.problem.why_no_gradients or doubt_about_gradient(search.scorer))


def from_tuned_extras(search: SearchContext, method: Callable[..., object], *settings: Any) -> None:
    """A method that scatters the layout must not end worse than a plain gradient search.

    So that search comes first, and the method begins with the extra variables that it found.
    """
    scorer = search.scorer
    if has_gradients(search):
        tuner = Tuner(search, has_gradients=True)
        with suppress(TimeIsUp):
            tuner.alone(_OPENING_SHARE / 2)
            design = tuner.best
            tuner.with_layout(_OPENING_SHARE / 2)
            scorer.start = Candidate(scorer.evaluate(design.xy, design.extra), design)
    method(search, *settings)


def alternate(
    search: SearchContext, lay_out: Callable[[SearchContext, bool], object], has_gradients: bool
) -> None:
    """One run: the extra variables and the layout in turn, each while the other stays.

    ``lay_out`` is given the search of the layout, and whether that is the last.
    """
    budget = search.budget
    tuner = Tuner(search, has_gradients)
    tuner.alone(0.15)
    for is_last, for_layout, for_extras in _ROUNDS:
        seconds = None if budget.limit is None else for_layout * budget.remaining
        is_warm = is_last or search.starts.is_warm
        with search.holding_extras(tuner.best, seconds, is_warm) as own:
            lay_out(own, is_last)
        tuner.alone(for_extras)
        tuner.with_layout(1.0 if is_last else for_extras)
