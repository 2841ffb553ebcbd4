"""One search from its start to its end, with the members that users' algorithms rely on."""

import math
import warnings
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any, Self

from threadpoolctl import threadpool_limits

from omwflo._0_base.arrays import Floats
from omwflo._0_base.deadline import is_overdue, overdue_when
from omwflo._0_base.errors import InputError, InputWarning, NoLayoutError
from omwflo._0_base.threads import sharing_cores
from omwflo._1_case.case import Case
from omwflo._2_physics.farm import Farm
from omwflo._2_physics.mapped_power import ONLY_AT_TURBINES
from omwflo._3_terms.rule import TOLERANCE
from omwflo._4_search.clock import TimeIsUp
from omwflo._4_search.context import SearchContext
from omwflo._4_search.estimate.trial import suited
from omwflo._4_search.evaluator import REJECTED, Candidate, Evaluator, Score
from omwflo._4_search.kernel_evaluator import KernelEvaluator
from omwflo._4_search.space.relief import relieve
from omwflo._4_search.space.repair import check_capacity, how_many_fit, place, repair
from omwflo._4_search.space.space import Space
from omwflo._4_search.space.sums import Sums
from omwflo._4_search.team import CAN_FORK, LocalTeam, Team
from omwflo._4_search.warm_up import warm_up
from omwflo._released import ReleasedSearch

_SECONDS_FOR_MODES = 0.5
_SECONDS_FOR_REPAIR = 3.0
_RELIEF_SHARE = 0.3  # of the time limit, for bringing the start within its sum rules


class Search(SearchContext, ReleasedSearch):
    """Scores layouts, keeps the best, watches the time and spreads tasks over workers.

    ``ExternalDriver`` hands one to your algorithm, and ``Search.of`` makes one without OpenMDAO.
    Each task is given a search of its own, whose random numbers depend only on the seed and on
    the task's index.

    Parameters
    ----------
    evaluator : Evaluator
        The problem, as a driver has read it.
    seed : int, default 0
        Of all random numbers.
    time_limit : float, optional
        In seconds.
    starts : int, optional
        How many runs ``multistart`` makes.
    team : Team, optional
        The processes that run tasks. By default only this one.
    warm_start : bool, default False
        Whether the first run begins at the given layout, even if that is the case's own.
    """

    def __init__(
        self,
        evaluator: Evaluator,
        seed: int = 0,
        time_limit: float | None = None,
        starts: int | None = None,
        team: Team | None = None,
        warm_start: bool = False,
    ) -> None:
        self.on_best: Callable[[Candidate], None] = lambda best: None
        self.on_tick: Callable[[], None] = lambda: None
        super().__init__(evaluator, seed, time_limit, starts, team, warm_start)

    @classmethod
    def of(
        cls,
        case: Case,
        *,
        seed: int = 0,
        time_limit: float | None = None,
        starts: int | None = None,
        workers: int = 1,
    ) -> Self:
        """Make a search for the highest AEP of a case, without OpenMDAO.

        Parameters
        ----------
        case : Case
            Its layout is the start.
        seed : int, default 0
            Of all random numbers.
        time_limit : float, optional
            In seconds.
        starts : int, optional
            How many runs ``multistart`` makes.
        workers : int, default 1
            The number of processes.

        Returns
        -------
        Search
            Ready to ``run``.
        """
        evaluator = KernelEvaluator(Farm(case), Space.of(case), case.layout, case.turbine_modes)
        return cls(evaluator, seed, time_limit, starts, LocalTeam(workers))

    def run(self, algorithm: Callable[..., object], *settings: Any) -> Candidate:
        """Call ``algorithm(self, *settings)``.

        Parameters
        ----------
        algorithm : callable
            It scores layouts with this search.
        *settings
            Passed on to it.

        Returns
        -------
        Candidate
            The best design that it scored, with its ``score`` and its ``xy`` in metres.
        """
        try:
            # Threads of the linear algebra library would only fight the workers.
            with (
                threadpool_limits(1),
                self._clock.catching_ctrl_c(),
                self._clock.pausing_for_compilation(),
            ):
                with self._clock.without_deadline():
                    self._prepare()
                    first = self.scorer.start.score
                with suppress(TimeIsUp), overdue_when(self.budget.is_overdue):
                    algorithm(self, *settings)
                with self._clock.without_deadline():
                    self._finish()
        except KeyboardInterrupt:
            self._clock.interrupted = True
        except BaseException as error:
            self._team.finish(None, error)
            raise
        for best, interrupted in self._team.finish((self.best, self.interrupted), None):
            self.scorer.offer(best)
            self._clock.interrupted |= interrupted
        self._report()
        if not self.interrupted and self.best.score >= first:
            self.logbook.warn(f"The search gained nothing on its start: {self._why_no_gain()}")
        for message in self.logbook.warnings:
            warnings.warn(message, InputWarning, stacklevel=2)
        return self.best

    def _prepare(self) -> None:
        """Score and repair the start, and get the kernels ready."""
        self._clock.restart()
        check_capacity(self.space)
        if (wind_map := self.farm.wind.wind_map) and not wind_map.is_grid:
            raise InputError(ONLY_AT_TURBINES)
        self._start_from(self.start)
        self._report()
        if self.space.violation(self.start) > TOLERANCE or (
            self.space.sums and not self.best.score.feasible
        ):
            self._repair_start()
        if self.problem.sets_layout and not self.interrupted:
            has_workers = isinstance(self._team, LocalTeam) and self._team.size > 1
            warm_up(self.scorer, self._clock, may_fork=has_workers and CAN_FORK)
        if self.space.sums and self.budget.limit is not None and not self.budget.is_spent:
            self._time_the_sums(self.space.sums)
        if self.space.sums and self.space.sums.has_choice:
            for_modes = _SECONDS_FOR_MODES
        else:
            for_modes = 0.0
        self.scorer.leave_time_after(self.scorer.seconds_per_evaluation + for_modes)

    def _time_the_sums(self, sums: Sums) -> None:
        """As a worker would, and elsewhere than at the start, whose levels are remembered."""
        xy = self.start + 1e-3
        started = self.budget.elapsed
        with sharing_cores(self._team.size):
            sums.excess(xy, sums.best_modes(xy))
        seconds = self.budget.elapsed - started
        self.scorer.seconds_per_evaluation = max(self.scorer.seconds_per_evaluation, seconds)

    def _repair_start(self) -> None:
        """Placing the turbines may take all the time, since no method can begin without that."""
        with overdue_when(partial(self._has_used, 1.0)):
            placed = place(self.space, self.start)
            if placed is None and is_overdue():
                self.logbook.warn("The time ran out before all turbines had a place.")
                return
        if placed is None:
            raise NoLayoutError(
                f"Found no way to place {len(self.space.movable)} turbines "
                f"{self.space.min_spacing:g} m apart in the site{how_many_fit(self.space)}. Use "
                "fewer turbines or a smaller minimum spacing."
            )
        with overdue_when(partial(self._has_used, _RELIEF_SHARE)):
            self._start_from(relieve(self.space, placed))
        self._report()

    def _has_used(self, share: float) -> bool:
        """Of the time limit. However short that is, a usual start gets its repair."""
        self.budget.poll()
        limit = math.inf if self.budget.limit is None else self.budget.limit
        return self.interrupted or self.budget.elapsed > max(share * limit, _SECONDS_FOR_REPAIR)

    def _start_from(self, xy: Floats) -> None:
        """In the modes that were given, unless those that suit the layout score better."""
        design = self.problem.start._replace(xy=xy)
        designs = [design, self.scorer.with_modes(design._replace(modes=None))]
        self.scorer.start = min(
            (
                Candidate(self.scorer.evaluate(xy, one.extra, one.modes), one)
                for one in designs[: 2 if self.space.sums else 1]
            ),
            key=lambda start: start.score,
        )

    def _finish(self) -> None:
        """During a search, modes are chosen greedily. The best layout gets the optimal ones."""
        self.scorer.score_proposal()
        best = self.best
        own = self.for_design(best.design) if self.space.sums else self
        sums = own.space.sums
        seconds = math.inf if self.budget.limit is None else _SECONDS_FOR_MODES
        if sums and (modes := sums.optimal_modes(best.xy, seconds)) is not None:
            own.scorer.evaluate(best.xy, best.extra, modes)

    def _why_no_gain(self) -> str:
        runs = self.logbook.runs
        if runs and all(run == REJECTED for run in runs) and self.calls["evaluations"] > 2:
            return "the model rejected every design that it tried, or none could be repaired."
        if runs and not self.best.score.feasible:
            return "no run found a design that meets the constraints. Check that they can be met."
        if self._clock.limit is not None and len(runs) <= self._team.size:
            return "the time limit left too little for a full run. Allow more time."
        return (
            "no run ended better. The start may be as good as this method gets; else give it more "
            "or longer runs, and check that the objective depends on the design."
        )

    def _on_best(self, best: Candidate) -> None:
        self.on_best(best)

    def _on_tick(self) -> None:
        self.on_tick()

    # The rest are short ways to the parts of the context.

    @property
    def start(self) -> Floats:
        """The layout that the search was given, repaired: (turbines, 2) in metres."""
        return self.scorer.start.xy

    @property
    def best(self) -> Candidate:
        """The best design so far, with its ``score`` and its ``xy`` in metres."""
        return self.scorer.best

    @property
    def calls(self) -> Counter[str]:
        """How many calls of each kind have been made."""
        return self.logbook.calls

    @property
    def notes(self) -> dict[str, Any]:
        """What the result will say of the optimizer and the estimate."""
        return self.logbook.notes

    @property
    def out_of_time(self) -> bool:
        """True once the time limit has passed or the user has pressed Ctrl-C."""
        return self.budget.is_spent

    @property
    def interrupted(self) -> bool:
        """True once the user has pressed Ctrl-C."""
        return self._clock.interrupted

    @property
    def fraction_done(self) -> float:
        """The share of the time or of the starts that is used up."""
        if self._tasks_planned:
            by_tasks = self._tasks_done / self._tasks_planned
        else:
            by_tasks = 0.0
        return min(max(by_tasks, self._clock.elapsed / (self._clock.limit or math.inf)), 1.0)

    def evaluate(self, xy: Floats, extra: Floats | None = None) -> Score:
        """Score a layout by the problem's objective and all its constraints.

        Parameters
        ----------
        xy : ndarray of shape (turbines, 2)
            Metres east and north.
        extra : ndarray of shape (variables,), optional
            The problem's other design variables. By default those of the start.

        Returns
        -------
        Score
            Its ``violation`` and its ``cost``. Scores compare, and the lower is the better.
        """
        return self.scorer.evaluate(xy, extra)

    def repair(self, xy: Floats, thorough: bool = False) -> Floats | None:
        """Find a layout near ``xy`` that keeps the rules of the site.

        Parameters
        ----------
        xy : ndarray of shape (turbines, 2)
            Metres east and north.
        thorough : bool, default False
            Try harder, and at last pack the site anew.

        Returns
        -------
        ndarray of shape (turbines, 2) or None
            None if none was found.
        """
        return repair(self.space, xy, thorough)

    def turbine_aep(self, xy: Floats) -> Floats:
        """Give each turbine's energy, whatever the objective is.

        Parameters
        ----------
        xy : ndarray of shape (turbines, 2)
            Metres east and north.

        Returns
        -------
        ndarray of shape (turbines,)
            In GWh.
        """
        return self.scorer.turbine_aep(xy)

    def suited(self, xy: Floats) -> Floats:
        """Move a start that was made for the wakes alone to where the whole problem wants it.

        Parameters
        ----------
        xy : ndarray of shape (turbines, 2)
            Metres east and north.

        Returns
        -------
        ndarray of shape (turbines, 2)
            In metres.
        """
        return suited(self.estimate, self.scorer, xy, self.rng)
