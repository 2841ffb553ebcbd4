"""Moving one turbine at a time, judged by the problem's objective."""

from abc import ABC, abstractmethod
from functools import cached_property

import numpy as np

from omwflo._arrays import Floats, Ints
from omwflo._physics.flow import Moves
from omwflo._physics.screen.screen import Screen
from omwflo._search.evaluator import Design, Score
from omwflo._search.scorer import Scorer

_NOISE = 1e-9  # GWh; a smaller gain is rounding, and chasing it would never end


class Mover(ABC):
    """A feasible layout ``xy`` and its ``score``. ``Search.mover`` makes one."""

    def __init__(self, scorer: Scorer, design: Design) -> None:
        self._scorer, self._space = scorer, scorer.problem.space
        self.xy, self.extra = np.array(design.xy, dtype=float, order="C"), design.extra
        self.score = scorer.evaluate(self.xy, self.extra)
        self._screened = 0

    @cached_property
    def _screen(self) -> Screen:
        return self._scorer.problem.farm.screen(self.xy)

    def improve(
        self, turbine: int, points: Floats, shortlist: int | None = None, allowance: float = 0.0
    ) -> bool:
        """Move a turbine to the best of ``points``, if that is legal and lowers the cost.

        With ``shortlist``, only that many points are scored, picked with the help of the wake
        screen. With ``allowance``, the cost may also rise by that much. True if it moved.
        """
        turbine = int(turbine)
        self._scorer.budget.check()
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
        self.xy[turbine], self.score = points[best], scores[best]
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
        design = Design(self.xy, extra)
        response = self._scorer.respond(design)
        score = self._scorer.score(design, response)
        if response is None or not score < self.score:
            return False
        self.extra, self.score = extra, score
        self._space = self._space.with_spacing(response.min_spacing)
        return True

    def _estimates(self, turbine: int, points: Floats) -> Floats:
        """The screen's guess of the GWh gained at each point."""
        self._screened += 1
        if self._screened % (20 * len(self.xy)) == 0:
            self._screen.reset(self.xy)
        with self._scorer.logbook.counting("estimates", len(points)):
            self._screen.take_out(turbine)
            worth = self._screen.worth(turbine, np.vstack([points, self.xy[turbine]]))
            self._screen.put(turbine, self.xy[turbine])
        return worth[:-1] - worth[-1]

    def _moved(self, turbine: int) -> None:
        self._screen.take_out(turbine)
        self._screen.put(turbine, self.xy[turbine])

    @abstractmethod
    def _shortlist(self, estimates: Floats, count: int) -> Ints: ...

    @abstractmethod
    def _scores(self, turbine: int, points: Floats) -> list[Score]: ...


class ExactMover(Mover):
    """Scores moves with the incremental kernels."""

    def __init__(self, scorer: Scorer, design: Design, moves: Moves) -> None:
        super().__init__(scorer, design)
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

    def __init__(self, scorer: Scorer, design: Design, rng: np.random.Generator) -> None:
        super().__init__(scorer, design)
        self._rng = rng

    def _shortlist(self, estimates: Floats, count: int) -> Ints:
        # The objective may want what the wakes do not, so half of the list is left to chance.
        order = np.argsort(-estimates, kind="stable")
        by_wakes = (count + self._rng.integers(2)) // 2
        by_chance = self._rng.choice(order[by_wakes:], count - by_wakes, replace=False)
        return np.concatenate([order[:by_wakes], by_chance])

    def _scores(self, turbine: int, points: Floats) -> list[Score]:
        trial, scores = self.xy.copy(), []
        for trial[turbine] in points:
            scores.append(self._scorer.evaluate(trial, self.extra))
        return scores
