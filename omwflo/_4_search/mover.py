"""Moving one turbine at a time, judged by the problem's objective."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property

import numpy as np

from omwflo._0_base.arrays import Floats, Ints, as_index, as_points
from omwflo._1_case.design import Design
from omwflo._2_physics.wakes.flow import Moves
from omwflo._4_search.estimate.trial import TrialLayout
from omwflo._4_search.evaluator import Score
from omwflo._4_search.scorer import Scorer

_ESTIMATE_NOISE = 1e-3  # of the estimate's scale; the surrogate cannot tell a smaller gain
_NOISE = 1e-9  # GWh; a smaller gain is rounding, and chasing it would never end


class Mover(ABC):
    """A feasible layout ``xy`` and its ``score``. ``Search.mover`` makes one."""

    def __init__(
        self, scorer: Scorer, design: Design, make_trial: Callable[[Floats], TrialLayout]
    ) -> None:
        self._scorer = scorer
        self._space = scorer.problem.space
        self._make_trial = make_trial
        self.xy = as_points(design.xy, len(self._space.lower))
        self.extra = design.extra
        self.score = scorer.evaluate(self.xy, self.extra)
        self._estimated = 0

    @cached_property
    def _trial(self) -> TrialLayout:
        return self._make_trial(self.xy)

    def improve(
        self, turbine: int, points: Floats, shortlist: int | None = None, allowance: float = 0.0
    ) -> bool:
        """Move a turbine to the best of ``points``, if that is legal and lowers the cost.

        With ``shortlist``, only that many points are scored, picked with the help of the
        estimate. With ``allowance``, the cost may also rise by that much. True if it moved.
        """
        turbine = as_index(turbine, len(self.xy))
        points = as_points(points, finite=False)
        self._scorer.budget.check()
        if self._scorer.budget.is_spent:
            return False
        points = points[self._space.legal(self.xy, turbine, points)]
        points = points[(points != self.xy[turbine]).any(axis=1)]
        if shortlist is not None and len(points) > shortlist:
            points = points[self._shortlist(self._estimates(turbine, points), shortlist)]
        if len(points) == 0:
            return False
        scores = self._scores(turbine, points)
        best = min(range(len(scores)), key=scores.__getitem__)
        if not scores[best] < Score(self.score.violation, self.score.cost + allowance):
            return False
        self.xy[turbine] = points[best]
        self.score = scores[best]
        self._moved(turbine)
        return True

    def submit(self) -> Score:
        """Have the search score the layout as it stands, and keep it if it is the best."""
        self.score = self._scorer.evaluate(self.xy, self.extra)
        return self.score

    def try_extra(self, extra: Floats) -> bool:
        """Take other values of the problem's other design variables, if they score better."""
        if np.array_equal(extra, self.extra):
            return False
        design = self._scorer.design_at(self.xy)._replace(extra=extra)
        response = self._scorer.respond(design)
        score = self._scorer.score(design, response)
        if response is None or not score < self.score:
            return False
        self.extra = extra
        self.score = score
        self._space = self._space.with_spacing(response.min_spacing)
        return True

    def _estimates(self, turbine: int, points: Floats) -> Floats:
        """Of the gain at each point."""
        self._estimated += 1
        if self._estimated % (20 * len(self.xy)) == 0:
            self._trial.reset(self.xy)
        return self._trial.gains(turbine, points)

    def _moved(self, turbine: int) -> None:
        self._trial.move(turbine, self.xy[turbine])

    @abstractmethod
    def _shortlist(self, estimates: Floats, count: int) -> Ints: ...

    @abstractmethod
    def _scores(self, turbine: int, points: Floats) -> list[Score]: ...


class ExactMover(Mover):
    """Scores moves with the incremental kernels."""

    def __init__(
        self,
        scorer: Scorer,
        design: Design,
        make_trial: Callable[[Floats], TrialLayout],
        moves: Moves,
    ) -> None:
        super().__init__(scorer, design, make_trial)
        self._moves = moves

    def _shortlist(self, estimates: Floats, count: int) -> Ints:
        return np.argsort(-estimates, kind="stable")[:count]

    def _scores(self, turbine: int, points: Floats) -> list[Score]:
        with self._scorer.logbook.counting("moves", len(points)):
            gains = self._moves.gains(turbine, points)
        violation, cost = self.score
        return [
            Score(violation, cost - (gain if abs(gain) > _NOISE else 0.0))
            for gain in gains.tolist()
        ]

    def _moved(self, turbine: int) -> None:
        super()._moved(turbine)
        self._moves.move(turbine, self.xy[turbine])


class ModelMover(Mover):
    """Scores each move with a full evaluation."""

    def __init__(
        self,
        scorer: Scorer,
        design: Design,
        make_trial: Callable[[Floats], TrialLayout],
        rng: np.random.Generator,
    ) -> None:
        super().__init__(scorer, design, make_trial)
        self._rng = rng

    def _shortlist(self, estimates: Floats, count: int) -> Ints:
        order = np.argsort(-estimates, kind="stable")
        if self._trial.estimate.ranks_moves:
            return order[:count]
        # The objective may want what the estimate does not, so half of the list is left to chance.
        by_wakes = (count + self._rng.integers(2)) // 2
        by_chance = self._rng.choice(order[by_wakes:], count - by_wakes, replace=False)
        return np.concatenate([order[:by_wakes], by_chance])

    def _scores(self, turbine: int, points: Floats) -> list[Score]:
        trial = self.xy.copy()
        scores = []
        for point in points:
            trial[turbine] = point
            scores.append(self._scorer.evaluate(trial, self.extra))
        return scores


class EstimateMover(ModelMover):
    """Makes moves on the estimate's word, and the model accepts them all at ``submit``.

    If it does not, they are taken back, and from then on it scores each move.
    """

    def __init__(
        self,
        scorer: Scorer,
        design: Design,
        make_trial: Callable[[Floats], TrialLayout],
        rng: np.random.Generator,
    ) -> None:
        super().__init__(scorer, design, make_trial, rng)
        self._accepted = (self.score, self.xy.copy())
        self._trusts_estimate = True
        self.score = self._trial.score()

    def improve(
        self, turbine: int, points: Floats, shortlist: int | None = None, allowance: float = 0.0
    ) -> bool:
        estimate = self._trial.estimate
        if self._trusts_estimate:  # the terms have ranked the points already
            if estimate.frozen_wakes is None:
                shortlist = 1
            else:
                shortlist = min(shortlist or 2, 2)
            allowance -= _ESTIMATE_NOISE * estimate.scale
        return super().improve(turbine, points, shortlist, allowance)

    def _scores(self, turbine: int, points: Floats) -> list[Score]:
        if not self._trusts_estimate:
            return super()._scores(turbine, points)
        scores = []
        for point in points:
            self._trial.move(turbine, point)
            scores.append(self._trial.score())
        self._trial.move(turbine, self.xy[turbine])
        return scores

    def submit(self) -> Score:
        if not self._trusts_estimate:
            return super().submit()
        self._trial.steer(0.2)
        answer = self._scorer.propose(self.xy)
        if answer is None:
            return self._accepted[0]
        score = answer[0]
        if score <= self._accepted[0]:
            self._accepted = score, self.xy.copy()
        else:
            self._trusts_estimate = False
            self.score, self.xy[:] = self._accepted
            self._trial.reset(self.xy)
        return self._accepted[0]
