"""Asks the problem about designs, and keeps the best."""

import copy
from dataclasses import replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from omwflo._0_base.arrays import Floats, Ints, as_points
from omwflo._0_base.errors import InputError
from omwflo._1_case.design import Design
from omwflo._3_terms.rule import TOLERANCE
from omwflo._4_search.budget import Budget
from omwflo._4_search.evaluator import REJECTED, Candidate, Derivatives, Evaluator, Response, Score
from omwflo._4_search.logbook import Logbook
from omwflo._4_search.sensitivity import sensitivity


class Scorer:
    """Every call is counted, and ends the method if its time is long past.

    start     the given design, once the search has repaired it
    best      of the whole search, as far as this task knows
    own_best  the best score that this task has seen
    own_leader  the design with that score, once there is one
    has_news  whether ``best`` has changed since it was last reported
    """

    def __init__(
        self, problem: Evaluator, budget: Budget, logbook: Logbook, outer: "Scorer | None" = None
    ) -> None:
        """``outer`` is the scorer of a search over fleets, of which this problem has one."""
        self._outer = outer
        self.problem = problem
        self.budget = budget
        self.logbook = logbook
        self.start = self.best = Candidate(REJECTED, problem.start._replace(modes=None))
        self.own_best = REJECTED
        self.own_leader: Candidate | None = None
        self.has_news = False
        self.seconds_per_evaluation = self._answered_at = 0.0
        self._proposed: Floats | None = None

    def for_task(self, budget: Budget, logbook: Logbook) -> Self:
        scorer = copy.copy(self)
        scorer.budget = budget
        scorer.logbook = logbook
        scorer.own_best = REJECTED
        scorer.own_leader = None
        scorer.has_news = False
        scorer._outer = None  # noqa: SLF001
        return scorer

    def design_at(self, xy: Floats) -> Design:
        """The start with another layout, and with its modes left open."""
        return self.start.design._replace(xy=xy, modes=None)

    def evaluate(self, xy: Floats, extra: Floats | None = None, modes: Ints | None = None) -> Score:
        if extra is None:
            extra = self.start.extra
        else:
            extra = np.ravel(extra).astype(float)
        if len(extra) != len(self.start.extra):
            raise InputError(f"extra has {len(extra)} values; give {len(self.start.extra)}.")
        xy = as_points(xy, len(self.start.xy), finite=False)
        if not np.isfinite(xy).all():
            return REJECTED
        design = self.start.design._replace(xy=xy, extra=extra, modes=modes)
        return self.score(design, self.respond(design))

    def propose(self, xy: Floats) -> tuple[Score, Response | None] | None:
        """Evaluate a layout now or, while a slow model has had its half of the time, later.

        A later proposal replaces it, so each must be thought better than the one before.
        """
        self._proposed = xy.copy()
        is_rested = self.budget.elapsed - self._answered_at >= self.seconds_per_evaluation
        if is_rested or not self.budget.is_open_ended:
            return self.score_proposal()
        return None

    def score_proposal(self) -> tuple[Score, Response | None] | None:
        xy = self._proposed
        self._proposed = None
        if xy is None:
            return None
        design = self.design_at(xy)
        response = self.respond(design)
        return self.score(design, response), response

    def evaluate_with_energy(self, xy: Floats) -> tuple[Score, Floats]:
        """Also each turbine's GWh."""
        design = self.design_at(xy)
        response = self.respond(design)
        energy: Floats = np.zeros(len(xy))
        if response is not None:
            energy = response.turbine_aep
        return self.score(design, response), energy if len(energy) else self.turbine_aep(xy)

    def turbine_aep(self, xy: Floats) -> Floats:
        with self.logbook.counting("evaluations"):
            return self.problem.farm.turbine_aep(xy)

    def with_modes(self, design: Design) -> Any:
        """A design that leaves its operating modes open is given the best for its layout."""
        sums = self.problem.space.sums
        is_open = design.modes is None and sums is not None
        if sums and is_open:
            return design._replace(modes=sums.best_modes(design.xy))
        return design

    def respond(self, design: Design, relaxed: Evaluator | None = None) -> Response | None:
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
        self, design: Design, relaxed: Evaluator | None = None
    ) -> tuple[Response, Derivatives] | None:
        self.budget.check()
        problem = relaxed or self.problem
        asked_at = self.budget.elapsed
        with self.logbook.counting("reduced_gradients" if problem.is_reduced else "gradients"):
            design = self.with_modes(design)
            answer = problem.differentiate(design)
            if answer and (sums := self.problem.space.sums):
                xy = design.xy
                modes = design.modes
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

    def score(self, design: Design, response: Response | None) -> Score:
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
        if score.feasible and self.problem.chooses_fleet:
            self.logbook.note_count(len(design.xy), score.cost)
        if score < self.own_best or score <= self.best.score:
            xy = np.array(design.xy, float)
            kept = design._replace(
                xy=xy, extra=design.extra.copy(), modes=response.modes, rows=None
            )
            self._keep(Candidate(score, kept, self.budget.whole_elapsed))
        return score

    def _keep(self, candidate: Candidate) -> None:
        if candidate.score < self.own_best:
            self.own_best = candidate.score
            self.own_leader = candidate
        self.offer(candidate)
        if self._outer:
            self._outer._keep(candidate)  # noqa: SLF001

    def offer(self, candidate: Candidate) -> None:
        if candidate.beats(self.best):
            design = candidate.design._replace(case=self.start.design.case)  # if it was sent here
            self.best = replace(candidate, design=design)
            self.has_news = True

    @cached_property
    def sensitivity(self) -> float:
        """The typical change in cost when one turbine moves by a rotor diameter."""
        return sensitivity(self.respond, self.start.design, self.problem, self.budget)
