"""Asks the problem about designs, and keeps the best."""

import copy
from functools import cached_property
from typing import Any, Self

import numpy as np

from omwflo._0_base.arrays import Floats, Ints, as_points
from omwflo._0_base.errors import InputError
from omwflo._3_terms.rule import TOLERANCE
from omwflo._4_search.budget import Budget
from omwflo._4_search.evaluator import (
    REJECTED,
    Candidate,
    Derivatives,
    DesignVector,
    Evaluator,
    Response,
    Score,
)
from omwflo._4_search.logbook import Logbook
from omwflo._4_search.sensitivity import sensitivity


class Scorer:
    """Every call is counted, and ends the method if its time is long past.

    start     the given design, once the search has repaired it
    best      of the whole search, as far as this task knows
    own_best  of what this task has scored
    has_news  whether ``best`` has changed since it was last reported
    """

    def __init__(
        self, problem: Evaluator, budget: Budget, logbook: Logbook, outer: "Scorer | None" = None
    ) -> None:
        """``outer`` is the scorer of a search over fleets, of which this problem has one."""
        self._outer = outer
        self.problem, self.budget, self.logbook = problem, budget, logbook
        self.start = self.best = Candidate(
            REJECTED, problem.start.xy, problem.start.extra, None, problem.types
        )
        self.own_best, self.has_news = REJECTED, False
        self.seconds_per_evaluation = self._answered_at = 0.0
        self._proposed: Floats | None = None

    def for_task(self, budget: Budget, logbook: Logbook) -> Self:
        scorer = copy.copy(self)
        scorer.budget, scorer.logbook = budget, logbook
        scorer.own_best, scorer.has_news, scorer._outer = REJECTED, False, None  # noqa: SLF001
        return scorer

    def evaluate(self, xy: Floats, extra: Floats | None = None, modes: Ints | None = None) -> Score:
        extra = self.start.extra if extra is None else np.ravel(extra).astype(float)
        if len(extra) != len(self.start.extra):
            raise InputError(f"extra has {len(extra)} values; give {len(self.start.extra)}.")
        design = DesignVector(as_points(xy, len(self.start.xy), finite=False), extra, modes)
        return (
            self.score(design, self.respond(design)) if np.isfinite(design.xy).all() else REJECTED
        )

    def propose(self, xy: Floats) -> tuple[Score, Response | None] | None:
        """Evaluate a layout now or, while a slow model has had its half of the time, later.

        A later proposal replaces it, so each must be thought better than the one before.
        """
        self._proposed = xy.copy()
        is_rested = self.budget.elapsed - self._answered_at >= self.seconds_per_evaluation
        return self.settle_proposal() if is_rested or not self.budget.is_open_ended else None

    def settle_proposal(self) -> tuple[Score, Response | None] | None:
        xy, self._proposed = self._proposed, None
        if xy is None:
            return None
        design = DesignVector(xy, self.start.extra)
        response = self.respond(design)
        return self.score(design, response), response

    def evaluate_with_energy(self, xy: Floats) -> tuple[Score, Floats]:
        """Also each turbine's GWh."""
        design = DesignVector(xy, self.start.extra)
        response = self.respond(design)
        energy = np.zeros(len(xy)) if response is None else response.turbine_aep
        return self.score(design, response), energy if len(energy) else self.turbine_aep(xy)

    def turbine_aep(self, xy: Floats) -> Floats:
        with self.logbook.counting("evaluations"):
            return self.problem.farm.turbine_aep(xy)

    def with_modes(self, design: DesignVector) -> Any:
        """A design that leaves its operating modes open is given the best for its layout."""
        sums = self.problem.space.sums
        is_open = design.modes is None and sums is not None
        return design._replace(modes=sums.best_modes(design.xy)) if sums and is_open else design

    def respond(self, design: DesignVector, relaxed: Evaluator | None = None) -> Response | None:
        """Without a score, so the design need not be near feasible."""
        self.budget.check()
        problem = relaxed or self.problem
        asked_at = self.budget.elapsed
        with self.logbook.counting("reduced_evaluations" if problem.is_reduced else "evaluations"):
            design = self.with_modes(design)
            response = problem.respond(design)
            if response and (sums := self.problem.space.sums):
                response = response._replace(
                    sums=sums.excess(design.xy, design.modes), modes=design.modes
                )
        self._answered_at = self.budget.elapsed
        # An answer that the problem had at hand says little of the next one.
        self.seconds_per_evaluation = max(
            self._answered_at - asked_at, 0.7 * self.seconds_per_evaluation
        )
        return response

    def differentiate(
        self, design: DesignVector, relaxed: Evaluator | None = None
    ) -> tuple[Response, Derivatives] | None:
        self.budget.check()
        problem = relaxed or self.problem
        asked_at = self.budget.elapsed
        with self.logbook.counting("reduced_gradients" if problem.is_reduced else "gradients"):
            design = self.with_modes(design)
            answer = problem.differentiate(design)
            if answer and (sums := self.problem.space.sums):
                xy, modes = design.xy, design.modes
                jacobian = np.pad(sums.jacobian(xy, modes), ((0, 0), (0, len(design.extra))))
                answer = (
                    answer[0]._replace(sums=sums.excess(xy, modes), modes=modes),
                    answer[1]._replace(sums=jacobian),
                )
        self.leave_time_after(self.budget.elapsed - asked_at)
        return answer

    def leave_time_after(self, step_seconds: float) -> None:
        """To finish such a step at the end of the search, score its layout, and record that."""
        self.budget.leave_time_for(step_seconds + 2 * self.seconds_per_evaluation)

    def score(self, design: DesignVector, response: Response | None) -> Score:
        if response is None:
            return REJECTED
        space = self.problem.space
        if response.min_spacing != space.min_spacing:
            space = space.with_spacing(response.min_spacing)
        excess = np.where(self.problem.row_is_equality, np.abs(response.rows), response.rows)
        violation = max(
            space.violation(design.xy), space.out_of_rows(design.xy), float(excess.max(initial=0.0))
        )
        score = Score(violation if violation > TOLERANCE else 0.0, response.cost)
        self.own_best = min(self.own_best, score)
        if score.feasible and self.problem.types is not None:
            self.logbook.note_count(len(design.xy), score.cost)
        if score <= self.best.score:
            self.offer(
                Candidate(
                    score,
                    np.array(design.xy, float),
                    design.extra.copy(),
                    response.modes,
                    self.problem.types,
                )
            )
        return score

    def offer(self, candidate: Candidate) -> None:
        if candidate.beats(self.best):
            self.best, self.has_news = candidate, True
        if self._outer:
            self._outer.own_best = min(self._outer.own_best, candidate.score)
            self._outer.offer(candidate)

    @cached_property
    def sensitivity(self) -> float:
        """The typical change in cost when one turbine moves by a rotor diameter."""
        return sensitivity(self.respond, self.start.design, self.problem, self.budget)
