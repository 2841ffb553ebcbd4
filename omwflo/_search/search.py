"""One search: the object that every method is written against."""

import copy
import math
import time
import warnings
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from typing import Any, NamedTuple, Self, TypeVar

import numpy as np
from threadpoolctl import threadpool_limits

from omwflo._arrays import Floats
from omwflo._case.case import Case
from omwflo._case.rule import TOLERANCE
from omwflo._errors import InputError, InputWarning, NoLayoutError
from omwflo._physics.farm import Farm
from omwflo._physics.mapped_power import ONLY_AT_TURBINES
from omwflo._search.budget import Budget
from omwflo._search.clock import Clock, TimeIsUp
from omwflo._search.estimate.learning import learn
from omwflo._search.estimate.trial import Estimate, TrialLayout
from omwflo._search.evaluator import REJECTED, Candidate, DesignVector, Evaluator, Score
from omwflo._search.kernel_evaluator import KernelEvaluator
from omwflo._search.logbook import Logbook
from omwflo._search.mover import EstimateMover, ExactMover, ModelMover, Mover
from omwflo._search.scorer import Scorer
from omwflo._search.starts import Starts
from omwflo._search.team import CAN_FORK, Job, Link, LocalTeam, Team
from omwflo._search.warm_up import warm_up
from omwflo._space.repair import check_capacity, repair
from omwflo._space.space import Space

Outcome = TypeVar("Outcome")
_REPORT_INTERVAL = 0.25  # s between reports of a new best within one task


class _Report(NamedTuple):
    """From a task to the search that started it."""

    best: Candidate | None
    logbook: Logbook  # since the last report
    finished: tuple[int, Any] | None = None  # the task's index and what it returned


class Search:
    """Scores layouts, keeps the best, watches the time and spreads tasks over workers.

    ``docs/drivers.md`` describes each member. A task is given a search of its own, whose random
    numbers depend only on the seed and its index.
    """

    def __init__(
        self,
        evaluator: Evaluator,
        seed: int = 0,
        time_limit: float | None = None,
        starts: int | None = None,
        team: Team | None = None,
    ) -> None:
        self.problem, self.space, self.farm = evaluator, evaluator.space, evaluator.farm
        self.notes: dict[str, Any] = {}
        self.on_best: Callable[[Candidate], None] = lambda best: None
        self.on_tick: Callable[[], None] = lambda: None
        self._clock, self._team, self._start_count = Clock(time_limit), team or LocalTeam(1), starts
        self._tasks_done, self._tasks_planned = 0, 0
        self._estimate: Estimate | None = None
        self.scorer = Scorer(evaluator, *self._own_accounts())
        self._begin_task(0, (seed,), None)

    def _own_accounts(self) -> tuple[Budget, Logbook]:
        budget = Budget(self._clock, self._start_count, self._team.size, self._poll)
        return budget, Logbook(self._clock)

    def _begin_task(self, index: int, key: tuple[int, ...], link: Link | None) -> None:
        self.index, self.rng = index, np.random.default_rng(key)
        self.budget, self.logbook = self._own_accounts()
        self.scorer = self.scorer.for_task(self.budget, self.logbook)
        self.starts = Starts(self.scorer, index, self.rng)
        self._key, self._maps, self._link, self._reported_at = key, 0, link, time.perf_counter()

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
        """A search for the highest AEP of a case, without OpenMDAO."""
        evaluator = KernelEvaluator(Farm(case), Space.of(case), case.layout)
        return cls(evaluator, seed, time_limit, starts, LocalTeam(workers))

    def run(self, algorithm: Callable[..., object], *settings: Any) -> Candidate:
        """Call ``algorithm(self, *settings)``, and return the best that it scored."""
        try:
            # Threads of the linear algebra library would only fight the workers.
            with (
                threadpool_limits(1),
                self._clock.catching_ctrl_c(),
                suppress(TimeIsUp),
                self._clock.pausing_for_compilation(),
            ):
                self._prepare()
                algorithm(self, *settings)
                self.scorer.settle_proposal()
        except KeyboardInterrupt:
            self._clock.interrupted = True
        except BaseException as error:
            self._team.finish(None, error)
            raise
        for best, interrupted in self._team.finish((self.best, self.interrupted), None):
            self.scorer.offer(best)
            self._clock.interrupted |= interrupted
        self._report()
        if self.best.score >= self.scorer.start.score and not self.interrupted:
            self.logbook.warn(f"The search gained nothing on its start: {self._why_no_gain()}")
        for message in self.logbook.warnings:
            warnings.warn(message, InputWarning, stacklevel=2)
        return self.best

    @property
    def start(self) -> Floats:
        """The layout that the search was given, repaired."""
        return self.scorer.start.xy

    @property
    def best(self) -> Candidate:
        return self.scorer.best

    @property
    def calls(self) -> Counter[str]:
        return self.logbook.calls

    @property
    def out_of_time(self) -> bool:
        """True once the time limit has passed or the user has pressed Ctrl-C."""
        return self.budget.is_spent

    @property
    def interrupted(self) -> bool:
        return self._clock.interrupted

    @property
    def fraction_done(self) -> float:
        by_tasks = self._tasks_done / self._tasks_planned if self._tasks_planned else 0.0
        return min(max(by_tasks, self._clock.elapsed / (self._clock.limit or math.inf)), 1.0)

    def evaluate(self, xy: Floats, extra: Floats | None = None) -> Score:
        """Score a layout by the problem's objective and all its constraints."""
        return self.scorer.evaluate(xy, extra)

    def repair(self, xy: Floats, thorough: bool = False) -> Floats | None:
        """A layout near ``xy`` that keeps the rules of the site, or None."""
        return repair(self.space, xy, thorough)

    def turbine_aep(self, xy: Floats) -> Floats:
        """Each turbine's energy in GWh, whatever the objective is."""
        return self.scorer.turbine_aep(xy)

    @property
    def estimate(self) -> Estimate:
        return self._estimate or self.learn_estimate()

    def learn_estimate(self) -> Estimate:
        """Its first use does this too. Call it before ``multistart``, so that tasks share it."""
        self._estimate, self.notes["estimate"] = learn(self.scorer)
        return self._estimate

    @property
    def places_differ(self) -> bool:
        """Whether a place is worth more than another for any reason but the wakes."""
        return self.estimate.terms.has_costs or self.farm.wind.wind_map is not None

    def draft(self, xy: Floats) -> TrialLayout:
        """A layout on the estimate."""
        return TrialLayout(self.estimate, self.scorer, xy)

    def suited(self, xy: Floats) -> Floats:
        """A start made for the wakes alone, moved to where the rest of the problem wants it."""
        if not (self.estimate.ranks_moves and self.places_differ):
            return xy
        trial = self.draft(xy)
        trial.settle(self.rng, np.full(12, 0.1))
        return trial.xy

    def mover(self, xy: Floats, extra: Floats | None = None, *, drafting: bool = False) -> Mover:
        """A feasible layout, ready to be improved one turbine at a time.

        With ``drafting``, an estimate that fits well makes the moves, until ``submit``.
        """
        design = DesignVector(xy, self.scorer.start.extra if extra is None else extra)
        if (moves := self.problem.moves(xy)) is not None:
            return ExactMover(self.scorer, design, self.draft, moves)
        kind = EstimateMover if drafting and self.estimate.ranks_moves else ModelMover
        return kind(self.scorer, design, self.draft, self.rng)

    def multistart(self, task: Callable[[Self], object], default: int = 1) -> None:
        """Run ``task`` once for each start, or until the time is up, or else ``default`` times."""
        count = self.budget.starts(default)
        self._tasks_done, self._tasks_planned = 0, count or 0
        self.make_runs(task, count)

    def make_runs(self, task: Callable[[Self], object], count: int | None) -> None:
        """As ``map``, for tasks that each end in a result of the method. All are logged."""

        def one_run(branch: Self) -> Score:
            with suppress(TimeIsUp):
                task(branch)
                branch.scorer.settle_proposal()
            return branch.scorer.own_best

        scores = self.map(one_run, count)
        self.logbook.runs += scores

    def map(self, task: Callable[[Self], Outcome], count: int | None) -> list[Outcome]:
        """What ``count`` calls of ``task`` return, in order. Each is given a search of its own.

        Tasks that the time limit forestalls or cuts short are missing from the list.
        """
        self._maps += 1
        self._report()
        outcomes: dict[int, Outcome] = {}

        def work(link: Link) -> None:
            best = self.best
            for index in link.indices:
                branch = copy.copy(self)
                key = (*self._key, self._maps, index + 1)
                if not branch.run_task(task, index, key, link, best):
                    return
                best = branch.best

        def receive(report: _Report) -> None:
            self.logbook.add(report.logbook)
            self._clock.pause(report.logbook.clock.paused - self._clock.paused)
            if report.finished:
                outcomes[report.finished[0]] = report.finished[1]
                self._tasks_done += 1
            if report.best:
                self.scorer.offer(report.best)
                self._report()

        def stop_requested() -> bool:
            # Workers keep the time themselves, since their clocks stand still while they compile.
            return self.out_of_time and (self.interrupted or self._link is not None)

        team = self._team if self._link is None else LocalTeam(1)
        team.run(Job(work, count, receive, stop_requested))
        return [outcomes[index] for index in sorted(outcomes)]

    def run_task(
        self,
        task: Callable[[Self], object],
        index: int,
        key: tuple[int, ...],
        link: Link,
        best: Candidate,
    ) -> bool:
        """How ``map`` turns a copy of a search into that of one task. False if time is up."""
        self._begin_task(index, key, link)
        self.scorer.best, finished = best, None
        if self.out_of_time:
            return False
        try:
            with suppress(TimeIsUp):
                finished = index, task(self)
        finally:
            self._report(finished)
        return True

    def _prepare(self) -> None:
        """Score and repair the start. No time limit cuts this short."""
        self._clock.restart()
        self._clock.is_strict = False
        check_capacity(self.space)
        if (wind_map := self.farm.wind.wind_map) and not wind_map.is_grid:
            raise InputError(ONLY_AT_TURBINES)
        self._start_from(self.start)
        self._report()
        if self.space.violation(self.start) > TOLERANCE:
            repaired = self.repair(self.start, thorough=True)
            if repaired is None:
                raise NoLayoutError(
                    f"Found no way to place {len(self.space.movable)} turbines "
                    f"{self.space.min_spacing:g} m apart in the site. Use fewer turbines or a "
                    "smaller minimum spacing."
                )
            self._start_from(repaired)
        if self.problem.sets_layout:
            has_workers = isinstance(self._team, LocalTeam) and self._team.size > 1
            warm_up(self.scorer, self._clock, may_fork=has_workers and CAN_FORK)
        self.scorer.leave_time_after(self.scorer.seconds_per_evaluation)
        self._clock.is_strict = True

    def _start_from(self, xy: Floats) -> None:
        self.scorer.start = Candidate(self.evaluate(xy), xy, self.problem.start.extra)

    def _poll(self) -> None:
        if self._link is None:
            self.on_tick()
        elif self._link.stop_requested() and self._clock.remaining > 0.0:
            self._clock.stop()
        if self.scorer.has_news and time.perf_counter() - self._reported_at > _REPORT_INTERVAL:
            self._report()

    def _report(self, finished: tuple[int, Any] | None = None) -> None:
        best = self.best if self.scorer.has_news else None
        self.scorer.has_news = False
        if self._link is not None:
            self._link.send(_Report(best, self.logbook.hand_over(), finished))
        elif best is not None:
            self.on_best(best)
        self._reported_at = time.perf_counter()

    def _why_no_gain(self) -> str:
        runs = self.logbook.runs
        if runs and all(run == REJECTED for run in runs) and self.calls["evaluations"] > 2:
            return "the model rejected every design that it tried, or none could be repaired."
        if runs and not any(run.feasible for run in runs):
            return "no run found a design that meets the constraints. Check that they can be met."
        if self._clock.limit is not None and len(runs) <= self._team.size:
            return "the time limit left too little for a full run. Allow more time."
        return (
            "no run ended better. The start may be as good as this method gets; else give it more "
            "or longer runs, and check that the objective depends on the design."
        )
