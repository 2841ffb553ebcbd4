"""Where a task's run begins."""

from collections.abc import Callable

import numpy as np

from omwflo._0_base.arrays import Floats
from omwflo._0_base.deadline import overdue_when
from omwflo._1_case.design import Design
from omwflo._4_search.scorer import Scorer
from omwflo._4_search.space.relief import relieve
from omwflo._4_search.space.repair import assign, place

_RELIEF_SHARE = 0.05  # of the time that is left. The method mends what then remains of the sums.
_EVALUATIONS = 5  # that a relief takes at least


class Starts:
    def __init__(
        self, scorer: Scorer, index: int, rng: np.random.Generator, warm_start: bool = False
    ) -> None:
        self._warm_start = warm_start
        self._scorer = scorer
        self._problem = scorer.problem
        self._index = index
        self._rng = rng

    @property
    def given(self) -> Design:
        """The user's design, repaired, with its modes left open."""
        return self._scorer.start.design._replace(modes=None)

    @property
    def is_warm(self) -> bool:
        """Whether this is the first task, and the user passed a layout other than the case's."""
        if self._problem.is_one_of_several_fleets and self._problem.choice is None:
            return False  # its start was made up
        given = self._problem.start.xy
        own = self._problem.farm.case.layout
        differs = given.shape != own.shape or not np.allclose(given, own, rtol=0, atol=1e-6)
        return self._index == 0 and (differs or self._warm_start)

    def layout_at(self, points: Floats | None) -> Floats:
        """A feasible layout with the movable turbines at or near ``points``, else the given one."""
        self._scorer.budget.check()  # a large farm's repair takes seconds
        space = self._problem.space
        if points is None or (xy := place(space, assign(space, points), thorough=False)) is None:
            return self.given.xy.copy()
        if (
            _EVALUATIONS * self._scorer.seconds_per_evaluation
            > _RELIEF_SHARE * self._scorer.budget.remaining
        ):
            return xy
        with overdue_when(self._scorer.budget.after_share(_RELIEF_SHARE)):
            return relieve(space, xy)

    def opening(self, generate: Callable[[], Floats]) -> Floats:
        """A generated layout, unless the given one has the better claim."""
        if self.is_warm:
            return self.given.xy.copy()
        xy = generate()
        given_is_better = self._index == 0 and self._scorer.start.score < self._scorer.evaluate(xy)
        return self.given.xy.copy() if given_is_better else xy

    def drawn(self) -> Design:
        """Where there are only extra variables: the given values, and after that random ones."""
        if self._index == 0:
            return self.given
        return self.given._replace(extra=self._rng.uniform(*self._problem.extra_ranges))
