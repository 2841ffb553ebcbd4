"""One search: the object that every method is written against."""

import copy
import math
import time
import warnings
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, suppress
from functools import cached_property
from typing import Any, NamedTuple, Self, TypeVar

import numpy as np
from threadpoolctl import threadpool_limits

from omwflo._arrays import Floats
from omwflo._case.case import Case
from omwflo._errors import InputWarning, NoLayoutError
from omwflo._geometry.limits import TOLERANCE
from omwflo._geometry.repair import assign, check_capacity, repair
from omwflo._geometry.space import Space
from omwflo._physics.farm import Farm
from omwflo._search.clock import Clock, TimeIsUp
from omwflo._search.evaluator import REJECTED, Candidate, Design, Evaluator, Response, Score
from omwflo._search.gradient_check import doubt_about_gradient
from omwflo._search.kernel_evaluator import KernelEvaluator
from omwflo._search.logbook import Logbook
from omwflo._search.mover import ExactMover, ModelMover, Mover
from omwflo._search.sensitivity import sensitivity
from omwflo._search.team import Job, Link, LocalTeam, Team

Outcome = TypeVar("Outcome")
_REPORT_INTERVAL = 0.25  # s between reports of a new best within one task


class _Report(NamedTuple):
    """From a task to the search that started it."""

    best: Candidate | None
    logbook: Logbook  # since the last report
    paused: float  # s that the task's clock has stood still
    finished: tuple[int, Any] | None = None  # the task's index and what it returned


class Search:
    """Scores layouts, keeps the best, watches the time and spreads tasks over workers.

    space   the rules of the site
    start   the layout that the search was given, repaired
    best    the best ``Candidate`` scored so far
    rng     random numbers; each task has its own, which depend only on the seed and its index
    index   of the task, or 0 outside one
    calls   counts of each kind of call, such as ``evaluations``
    notes   facts about the run, for the result
    """

    def __init__(
        self,
        evaluator: Evaluator,
        seed: int = 0,
        time_limit: float | None = None,
        starts: int | None = None,
        team: Team | None = None,
    ) -> None:
        self.space: Space = evaluator.space
        self.start: Floats = evaluator.start.xy
        self.best = Candidate(REJECTED, *evaluator.start)
        self.rng = np.random.default_rng([seed])
        self.index = 0
        self.logbook = Logbook()
        self.notes: dict[str, Any] = {}
        self._evaluator, self._farm = evaluator, evaluator.farm
        self._clock, self._team = Clock(time_limit), team or LocalTeam(1)
        self._key: tuple[int, ...] = (seed,)
        self._starts, self._maps = starts, 0
        self._tasks_done, self._tasks_planned = 0, 0
        self._start_score, self._prepared = REJECTED, False
        self._own_best = REJECTED  # of all that this task has scored
        self._link: Link | None = None  # set in a task
        self._unreported, self._reported_at = False, -math.inf
        self._on_best: Callable[[Candidate], None] = lambda best: None
        self._on_tick: Callable[[], None] = lambda: None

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
        except KeyboardInterrupt:
            self._clock.interrupted = True
        except BaseException as error:
            self._team.finish(None, error)
            raise
        for best, interrupted in self._team.finish((self.best, self._clock.interrupted), None):
            self._offer(best)
            self._clock.interrupted |= interrupted
        self._report()
        if self.best.score >= self._start_score and not self._clock.interrupted:
            self.logbook.warn(f"The search gained nothing on its start: {self._why_no_gain()}")
        for message in self.logbook.warnings:
            warnings.warn(message, InputWarning, stacklevel=2)
        return self.best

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

    @property
    def sets_layout(self) -> bool:
        """False if the model computes the layout, so that there are only extra variables."""
        return len(self.start) > 0

    def drawn_design(self) -> Design:
        """A start where there are only extra variables: the given one, and then random ones."""
        evaluator = self._evaluator
        return Design(
            self.start, evaluator.random_extra(self.rng) if self.index else evaluator.start.extra
        )

    def doubt_about_gradient(self) -> str:
        """Nothing, if the gradient at the start can be believed."""
        if self._evaluator.maximises_aep:
            return ""
        with self.counting("gradients"):
            return doubt_about_gradient(
                self._evaluator, self._evaluator.start._replace(xy=self.start)
            )

    @property
    def calls(self) -> Counter[str]:
        return self.logbook.calls

    def counting(self, kind: str, count: int = 1) -> AbstractContextManager[None]:
        """Count and time the calls that are made inside."""
        return self.logbook.counting(self._clock, kind, count)

    @property
    def out_of_time(self) -> bool:
        """True once the time limit has passed or the user has pressed Ctrl-C."""
        if self._link is None:
            self._on_tick()
        elif self._link.stop_requested() and self._clock.remaining > 0.0:
            self._clock.stop()
        if self._unreported and time.monotonic() - self._reported_at > _REPORT_INTERVAL:
            self._report()
        return self._clock.remaining <= 0.0

    def evaluate(self, xy: Floats, extra: Floats | None = None) -> Score:
        """Score a layout by the problem's objective and all its constraints."""
        design = Design(xy, self._evaluator.start.extra if extra is None else extra)
        return self._score(design, self._respond(design))

    def repair(self, xy: Floats, thorough: bool = False) -> Floats | None:
        """A layout near ``xy`` that keeps the rules of the site, or None."""
        return repair(self.space, xy, thorough)

    def turbine_aep(self, xy: Floats) -> Floats:
        """Each turbine's energy in GWh, whatever the objective is."""
        with self.counting("evaluations"):
            return self._farm.turbine_aep(xy)

    def mover(self, xy: Floats, extra: Floats | None = None) -> Mover:
        """A feasible layout, ready to be improved one turbine at a time."""
        moves = self._evaluator.moves(xy)
        return ModelMover(self, xy, extra) if moves is None else ExactMover(self, xy, moves)

    def multistart(self, task: Callable[[Self], object], default: int = 1) -> None:
        """Run ``task`` once for each start, or until the time is up, or else ``default`` times."""
        self.make_runs(task, self._plan(default))

    def make_runs(self, task: Callable[[Self], object], count: int | None) -> None:
        """As ``map``, for tasks that each end in a result of the method. All are logged."""

        def one_run(branch: Self) -> Score:
            with suppress(TimeIsUp):
                task(branch)
            return branch._own_best

        self.logbook.runs += self.map(one_run, count)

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
                branch = self._branch(index, link, best)
                if branch.out_of_time:
                    return
                finished = None
                try:
                    with suppress(TimeIsUp):
                        finished = index, task(branch)
                finally:
                    branch._report(finished)
                best = branch.best

        def receive(report: _Report) -> None:
            self.logbook.add(report.logbook)
            self._clock.pause(report.paused - self._clock.paused)
            if report.finished:
                outcomes[report.finished[0]] = report.finished[1]
                self._tasks_done += 1
            if report.best:
                self._offer(report.best)
                self._report()

        def stop_requested() -> bool:
            # Workers keep the time themselves, since their clocks stand still while they compile.
            return self.out_of_time and (self._clock.interrupted or self._link is not None)

        team = self._team if self._link is None else LocalTeam(1)
        team.run(Job(work, count, receive, stop_requested))
        return [outcomes[index] for index in sorted(outcomes)]

    @property
    def _open_ended(self) -> bool:
        """Whether the time limit alone decides how much work is done."""
        return self._starts is None and self._clock.limit is not None

    def _plan(self, default: int) -> int | None:
        """How many starts to make, or None for as many as there is time for."""
        if self._open_ended:
            return None
        self._tasks_done, self._tasks_planned = 0, self._starts or default
        return self._tasks_planned

    def _batches(self, default: int, size: int) -> Iterator[int]:
        """The starts in groups, for a method whose starts each need several rounds of tasks."""
        left = math.inf if self._open_ended else self._starts or default
        while left and not self.out_of_time:
            batch = self._team.size if self._open_ended else int(min(left, size))
            yield batch
            left -= batch

    @property
    def _fraction_done(self) -> float:
        by_tasks = self._tasks_done / self._tasks_planned if self._tasks_planned else 0.0
        return min(max(by_tasks, self._clock.elapsed / (self._clock.limit or math.inf)), 1.0)

    def _prepare(self) -> None:
        """Score and repair the start. No time limit cuts this short."""
        self._clock.restart()
        check_capacity(self.space)
        self._start_score = self.evaluate(self.start)
        self._report()
        if self.space.violation(self.start) > TOLERANCE:
            repaired = self.repair(self.start, thorough=True)
            if repaired is None:
                raise NoLayoutError(
                    f"Found no way to place {len(self.space.movable)} turbines "
                    f"{self.space.min_spacing:g} m apart in the site. Use fewer turbines or a "
                    "smaller minimum spacing."
                )
            self.start, self._start_score = repaired, self.evaluate(repaired)
        if self.sets_layout:
            self._farm.warm_up(self.start)  # here, so that workers inherit the compiled kernels
            self.space.legal(self.start, 0, self.space.project(0, self.start[:1]))
            self.repair(self.start)
        self._prepared = True

    def _branch(self, index: int, link: Link, best: Candidate) -> Self:
        branch = copy.copy(self)
        branch.index, branch._link, branch.best = index, link, best
        branch._key, branch._maps = (*self._key, self._maps, index + 1), 0
        branch.rng, branch.logbook = np.random.default_rng(branch._key), Logbook()
        branch._own_best = REJECTED
        branch._unreported, branch._reported_at = False, time.monotonic()
        return branch

    def _respond(self, design: Design, evaluator: Evaluator | None = None) -> Response | None:
        self._check_time()
        evaluator = evaluator or self._evaluator
        with self.counting("reduced_evaluations" if evaluator.is_reduced else "evaluations"):
            return evaluator.respond(design)

    def _evaluate_with_energy(self, xy: Floats) -> tuple[Score, Floats]:
        design = self._evaluator.start._replace(xy=xy)
        response = self._respond(design)
        energy = np.zeros(len(xy)) if response is None else response.turbine_aep
        energy = energy if len(energy) else self.turbine_aep(xy)
        return self._score(design, response), energy

    def _check_time(self) -> None:
        if self.out_of_time and self._prepared:
            self._clock.enforce()

    def _score(self, design: Design, response: Response | None) -> Score:
        if response is None:
            return REJECTED
        space = self.space
        if response.min_spacing != space.min_spacing:
            space = space._with_spacing(response.min_spacing)
        excess = np.where(self._evaluator.equalities, np.abs(response.excess), response.excess)
        violation = max(space.violation(design.xy), float(excess.max(initial=0.0)))
        score = Score(violation if violation > TOLERANCE else 0.0, response.cost)
        self._own_best = min(self._own_best, score)
        if score <= self.best.score:
            self._offer(Candidate(score, np.array(design.xy, float), design.extra.copy()))
        return score

    def _offer(self, candidate: Candidate) -> None:
        if candidate.beats(self.best):
            self.best, self._unreported = candidate, True

    def _report(self, finished: tuple[int, Any] | None = None) -> None:
        best = self.best if self._unreported else None
        self._unreported = False
        if self._link is not None:
            logbook, self.logbook = self.logbook, Logbook()
            self._link.send(_Report(best, logbook, self._clock.paused, finished))
        elif best is not None:
            self._on_best(best)
        self._reported_at = time.monotonic()

    def _layout_at(self, points: Floats | None) -> Floats:
        """A feasible layout with the movable turbines at or near ``points``, else the start."""
        xy = None if points is None else self.repair(assign(self.space, points))
        return self.start.copy() if xy is None else xy

    @property
    def _warm(self) -> bool:
        """Whether this is the first task, and the user passed a layout other than the case's."""
        given, own = self._evaluator.start.xy, self._farm.case.layout
        differs = given.shape != own.shape or not np.allclose(given, own, rtol=0, atol=1e-6)
        return self.index == 0 and (differs or self._evaluator.start_is_chosen)

    def _opening(self, generate: Callable[[], Floats]) -> Floats:
        """A task's first layout: a generated one, unless the given start has the better claim."""
        if self._warm:
            return self.start.copy()
        xy = generate()
        start_is_better = self.index == 0 and self._start_score < self.evaluate(xy)
        return self.start.copy() if start_is_better else xy

    @cached_property
    def _sensitivity(self) -> float:
        """The typical change in cost when one turbine moves by a rotor diameter."""
        start = self._evaluator.start._replace(xy=self.start)
        return sensitivity(self._respond, start, self._evaluator)
