"""What a method is written against."""

import copy
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from typing import Any, NamedTuple, Self, TypeVar

import numpy as np

from omwflo._0_base.arrays import Floats, Ints
from omwflo._0_base.deadline import overdue_when
from omwflo._1_case.design import Design
from omwflo._4_search.budget import Budget
from omwflo._4_search.clock import Clock, ClockShare, TimeIsUp
from omwflo._4_search.estimate.learning import learn
from omwflo._4_search.estimate.trial import Estimate, TrialLayout
from omwflo._4_search.evaluator import Candidate, Evaluator, Score
from omwflo._4_search.logbook import Logbook
from omwflo._4_search.mover import EstimateMover, ExactMover, ModelMover, Mover
from omwflo._4_search.scorer import Scorer
from omwflo._4_search.space.repair import repair
from omwflo._4_search.starts import Starts
from omwflo._4_search.team import Job, Link, LocalTeam, Team

Outcome = TypeVar("Outcome")
_REPORT_INTERVAL = 0.25  # s between reports of a new best within one task
_REST = 3.0  # times as long as a slow model took to record a best, before it is given the next


class _Report(NamedTuple):
    """From a task to the search that started it."""

    best: Candidate | None
    logbook: Logbook  # since the last report
    finished: tuple[int, Any] | None = None  # the task's index and what it returned


class SearchContext:
    """The parts of a search, and the ways to spread its work over tasks.

    problem  the objective and the constraints, with the ``space`` of rules and the ``farm``
    scorer   evaluates designs, and keeps the best
    starts   gives the layouts that runs begin from
    budget   the time and the number of starts
    logbook  counts calls, and takes warnings
    index    of this task; ``rng`` depends only on it and on the seed
    """

    budget: Budget
    logbook: Logbook

    def __init__(
        self,
        problem: Evaluator,
        seed: int = 0,
        time_limit: float | None = None,
        starts: int | None = None,
        team: Team | None = None,
        warm_start: bool = False,
    ) -> None:
        self.problem = problem
        self.space = problem.space
        self.farm = problem.farm
        self._clock: Clock = Clock(time_limit)
        self._team: Team = team or LocalTeam(1)
        self._start_count = starts
        self._tasks_done = 0
        self._tasks_planned = 0
        self._warm_start = warm_start
        self._estimate: Estimate | None = None
        self.scorer = Scorer(problem, *self._own_accounts())
        self._begin_task(0, (seed,), None)

    @property
    def estimate(self) -> Estimate:
        return self._estimate or self.learn_estimate()

    def learn_estimate(self) -> Estimate:
        """Its first use does this too. Call it before ``multistart``, so that tasks share it."""
        if self._estimate is None:
            self._estimate, self.logbook.notes["estimate"] = learn(self.scorer)
        return self._estimate

    def trial_layout(self, xy: Floats) -> TrialLayout:
        """A layout whose turbines can be tried elsewhere, by the estimate."""
        return TrialLayout(self.estimate, self.scorer, xy)

    def mover(self, xy: Floats, extra: Floats | None = None, *, drafting: bool = False) -> Mover:
        """A feasible layout, ready to be improved one turbine at a time.

        With ``drafting``, an estimate that fits well makes the moves, until ``submit``.
        """
        design = self.scorer.design_at(xy)
        if extra is not None:
            design = design._replace(extra=extra)
        if (moves := self.problem.moves(xy)) is not None:
            return ExactMover(self.scorer, design, self.trial_layout, moves)
        if drafting and self.estimate.ranks_moves:
            return EstimateMover(self.scorer, design, self.trial_layout, self.rng)
        return ModelMover(self.scorer, design, self.trial_layout, self.rng)

    def with_types(
        self, types: Ints, xy: Floats | None = None, seconds: float | None = None
    ) -> Self:
        """Inside a task: the search for one fleet, for that long. This one gets its best."""
        other = copy.copy(self)
        problem = self.problem.with_types(types, xy)
        other._take_over(problem, self, seconds)  # noqa: SLF001
        return other

    def for_design(self, design: Design) -> Self:
        """This search or, if it chooses the fleet, the one for that design's."""
        return self.with_types(design.types, design.xy) if self.problem.chooses_fleet else self

    @contextmanager
    def holding_extras(
        self, design: Design, seconds: float | None, is_warm: bool
    ) -> Iterator["SearchContext"]:
        """A search of the layout alone, for that long. This one scores each best of it."""

        def score_here(best: Candidate) -> None:
            self.for_design(best.design).scorer.evaluate(best.xy, design.extra, best.modes)

        problem = self.problem.holding_extras(design)
        seed = int(self.rng.integers(2**31))
        starts = self._start_count and 1
        clock = ClockShare(self._clock, seconds)
        inner = _InnerSearch(problem, seed, starts, clock, score_here, self.budget.poll)
        inner.starts = Starts(inner.scorer, 0 if is_warm else 1, inner.rng, is_warm)
        with suppress(TimeIsUp):
            xy = repair(problem.space, problem.start.xy)
            start = inner.scorer.design_at(problem.start.xy if xy is None else xy)
            inner.scorer.start = Candidate(inner.scorer.evaluate(start.xy), start)
        try:
            yield inner
        except TimeIsUp:
            self.budget.check()  # it may be only the inner search's time that is up
        finally:
            self.logbook.add(replace(inner.logbook, by_count={}))
            if inner.scorer.has_news:
                with self._clock.without_deadline():
                    score_here(inner.scorer.best)

    def unheard(self) -> Self:
        """A search on the same clock, whose designs and counts of turbines never reach this one."""
        other = copy.copy(self)
        # All other entries of the logbook are shared.
        other.logbook = replace(self.logbook, by_count={})
        other.scorer = self.scorer.for_task(self.budget, other.logbook)
        return other

    def _take_over(self, problem: Evaluator, outer: Self, seconds: float | None) -> None:
        self.problem = problem
        self.space = problem.space
        self.farm = problem.farm
        if outer._estimate:
            self._estimate = outer._estimate.for_farm(problem.farm)
        self._clock = ClockShare(self._clock, seconds)
        self._team = LocalTeam(1)
        self.budget = Budget(self._clock, self._start_count, 1, outer.budget.poll)
        self.scorer = Scorer(problem, self.budget, self.logbook, outer.scorer)
        self.scorer.seconds_per_evaluation = outer.scorer.seconds_per_evaluation
        self.starts = Starts(self.scorer, self.index, self.rng)

    def multistart(
        self, task: Callable[[Self], object], default: int = 1, *, count: int | None = None
    ) -> None:
        """Run ``task`` once for each start, or until the time is up, or else ``default`` times.

        With ``count`` it runs exactly so often. The logbook gets the best score of each run.
        """
        if count is None:
            count = self.budget.starts(default)
            self._tasks_done = 0
            self._tasks_planned = count or 0
        self._log_runs(task, count)

    def _log_runs(self, task: Callable[[Self], object], count: int | None) -> None:
        def one_run(branch: Self) -> Score:
            with suppress(TimeIsUp):
                task(branch)
                branch.scorer.score_proposal()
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
            best = self.scorer.best
            for index in link.indices:
                branch = copy.copy(self)
                key = (*self._key, self._maps, index + 1)
                if not branch._run_task(task, index, key, link, best):  # noqa: SLF001
                    return
                best = branch.scorer.best

        def receive(report: _Report) -> None:
            self.logbook.add(report.logbook)
            self._clock.pause(report.logbook.clock.paused - self._clock.paused)
            if report.finished:
                outcomes[report.finished[0]] = report.finished[1]
                self._tasks_done += 1
            if report.best:
                self.scorer.offer(report.best)
                if time.perf_counter() >= self._busy_until:
                    self._report()

        def stop_requested() -> bool:
            # Workers keep the time themselves, since their clocks stand still while they compile.
            return self.budget.is_spent and (self._clock.interrupted or self._link is not None)

        team = self._team if self._link is None else LocalTeam(1)
        team.run(Job(work, count, receive, stop_requested))
        return [outcomes[index] for index in sorted(outcomes)]

    def _run_task(
        self,
        task: Callable[[Self], object],
        index: int,
        key: tuple[int, ...],
        link: Link,
        best: Candidate,
    ) -> bool:
        """How ``map`` turns a copy of a search into that of one task. False if time is up."""
        self._begin_task(index, key, link)
        self.scorer.best = best
        finished = None
        if self.budget.is_spent:
            return False
        try:
            with suppress(TimeIsUp), overdue_when(self.budget.is_overdue):
                finished = index, task(self)
        finally:
            self._report(finished)
        return True

    def _own_accounts(self) -> tuple[Budget, Logbook]:
        budget = Budget(self._clock, self._start_count, self._team.size, self._poll)
        return budget, Logbook(self._clock)

    def _begin_task(self, index: int, key: tuple[int, ...], link: Link | None) -> None:
        self.index = index
        self.rng = np.random.default_rng(key)
        self.budget, self.logbook = self._own_accounts()
        self.scorer = self.scorer.for_task(self.budget, self.logbook)
        self.starts = Starts(self.scorer, index, self.rng, self._warm_start)
        self._key = key
        self._maps = 0
        self._link = link
        self._reported_at = self._busy_until = time.perf_counter()

    def _poll(self) -> None:
        if self._link is None:
            self._on_tick()
        elif self._link.stop_requested() and self._clock.remaining > 0.0:
            self._clock.stop()
        due = max(self._reported_at + _REPORT_INTERVAL, self._busy_until)
        if self.scorer.has_news and time.perf_counter() > due:
            self._report()

    def _report(self, finished: tuple[int, Any] | None = None) -> None:
        best = self.scorer.best if self.scorer.has_news else None
        self.scorer.has_news = False
        for remark in self.problem.remarks():
            self.logbook.warn(remark)
        if self._link is not None:
            self._link.send(_Report(best, self.logbook.hand_over(), finished))
        elif best is not None:
            started = self._clock.elapsed
            self._on_best(best)
            if (seconds := self._clock.elapsed - started) > _REPORT_INTERVAL:
                self._busy_until = time.perf_counter() + _REST * seconds
        self._reported_at = time.perf_counter()

    def _on_best(self, best: Candidate) -> None:
        """Called in the first process, with each new best that reaches it."""

    def _on_tick(self) -> None:
        """Called there at each look at the clock."""


class _InnerSearch(SearchContext):
    """A whole search in one process, on a share of another's time."""

    def __init__(
        self,
        problem: Evaluator,
        seed: int,
        starts: int | None,
        clock: Clock,
        on_best: Callable[[Candidate], None],
        on_tick: Callable[[], None],
    ) -> None:
        super().__init__(problem, seed, starts=starts)
        self._clock = clock
        self._begin_task(0, (seed,), None)
        self._tell = on_best
        self._tick = on_tick

    def _on_best(self, best: Candidate) -> None:
        self._tell(best)

    def _on_tick(self) -> None:
        self._tick()
