"""Asks the problem about designs, and keeps the best."""

import copy
from functools import cached_property
from typing import Self

import numpy as np

from omwflo._arrays import Floats
from omwflo._geometry.limits import TOLERANCE
from omwflo._search.budget import Budget
from omwflo._search.evaluator import REJECTED, Candidate, Design, Evaluator, Response, Score, Slopes
from omwflo._search.logbook import Logbook
from omwflo._search.sensitivity import sensitivity


class Scorer:
    """Every call is counted, and ends the method if its time is long past.

    start     the given design, once the search has repaired it
    best      of the whole search, as far as this task knows
    own_best  of what this task has scored
    has_news  whether ``best`` has changed since it was last reported
    """

    def __init__(self, problem: Evaluator, budget: Budget, logbook: Logbook) -> None:
        self.problem, self.budget, self.logbook = problem, budget, logbook
        self.start = self.best = Candidate(REJECTED, *problem.start)
        self.own_best, self.has_news = REJECTED, False

    def for_task(self, budget: Budget, logbook: Logbook) -> Self:
        scorer = copy.copy(self)
        scorer.budget, scorer.logbook = budget, logbook
        scorer.own_best, scorer.has_news = REJECTED, False
        return scorer

    def evaluate(self, xy: Floats, extra: Floats | None = None) -> Score:
        design = Design(xy, self.start.extra if extra is None else extra)
        return self.score(design, self.respond(design))

    def evaluate_with_energy(self, xy: Floats) -> tuple[Score, Floats]:
        """Also each turbine's GWh."""
        design = Design(xy, self.start.extra)
        response = self.respond(design)
        energy = np.zeros(len(xy)) if response is None else response.turbine_aep
        return self.score(design, response), energy if len(energy) else self.turbine_aep(xy)

    def turbine_aep(self, xy: Floats) -> Floats:
        with self.logbook.counting("evaluations"):
            return self.problem.farm.turbine_aep(xy)

    def respond(self, design: Design, relaxed: Evaluator | None = None) -> Response | None:
        """Without a score, so the design need not be near feasible."""
        self.budget.check()
        problem = relaxed or self.problem
        with self.logbook.counting("reduced_evaluations" if problem.is_reduced else "evaluations"):
            return problem.respond(design)

    def differentiate(
        self, design: Design, relaxed: Evaluator | None = None
    ) -> tuple[Response, Slopes] | None:
        self.budget.check()
        problem = relaxed or self.problem
        with self.logbook.counting("reduced_gradients" if problem.is_reduced else "gradients"):
            return problem.differentiate(design)

    def score(self, design: Design, response: Response | None) -> Score:
        if response is None:
            return REJECTED
        space = self.problem.space
        if response.min_spacing != space.min_spacing:
            space = space.with_spacing(response.min_spacing)
        excess = np.where(self.problem.equalities, np.abs(response.excess), response.excess)
        violation = max(space.violation(design.xy), float(excess.max(initial=0.0)))
        score = Score(violation if violation > TOLERANCE else 0.0, response.cost)
        self.own_best = min(self.own_best, score)
        if score <= self.best.score:
            self.offer(Candidate(score, np.array(design.xy, float), design.extra.copy()))
        return score

    def offer(self, candidate: Candidate) -> None:
        if candidate.beats(self.best):
            self.best, self.has_news = candidate, True

    @cached_property
    def sensitivity(self) -> float:
        """The typical change in cost when one turbine moves by a rotor diameter."""
        return sensitivity(self.respond, self.start.design, self.problem)
