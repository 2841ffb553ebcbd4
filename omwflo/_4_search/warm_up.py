"""Compiles or loads the kernels of a search before it forks, so that its workers inherit them."""

import multiprocessing
import signal
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from functools import partial

import numpy as np

from omwflo._0_base.compiled.jit import awaits_compiling
from omwflo._1_case.case import Case
from omwflo._2_physics.farm import Farm
from omwflo._2_physics.wakes.models.effect import has_useful_gradient
from omwflo._2_physics.wakes.surrogate.kernels import reset
from omwflo._4_search.budget import Budget
from omwflo._4_search.clock import Clock
from omwflo._4_search.estimate.metropolis import metropolis
from omwflo._4_search.estimate.trial import Estimate, TrialLayout
from omwflo._4_search.logbook import Logbook
from omwflo._4_search.scorer import Scorer
from omwflo._4_search.space.repair import place


def warm_up(scorer: Scorer, clock: Clock, may_fork: bool) -> None:
    """On a machine's first run, a second process compiles the estimate's kernels meanwhile."""
    farm = scorer.problem.farm
    space = scorer.problem.space
    xy = scorer.start.xy
    shares = may_fork and awaits_compiling(metropolis)
    with _meanwhile(partial(_walk, scorer), clock) if shares else nullcontext():
        if has_useful_gradient(farm.case.wake_model):  # or else few searches will ask for it
            farm.in_wind(farm.wind.reduced(32), 1.0).aep_and_gradient(xy)
        if moves := farm.moves(xy):
            moves.gains(0, xy[:1])
        space.legal(xy, 0, space.project(0, xy[:1]))
        place(space, xy, thorough=False)
    _try_a_move(scorer)


def compiling_the_surrogate(case: Case, may_fork: bool) -> AbstractContextManager[None]:
    """Likewise for the surrogate's kernels, while the caller compiles those of the exact wakes."""
    if not (may_fork and awaits_compiling(reset)):
        return nullcontext()
    return _meanwhile(lambda: Farm(case).surrogate(case.layout).take_out(0), Clock(None))


@contextmanager
def _meanwhile(task: Callable[[], None], clock: Clock) -> Iterator[None]:
    """The second process leaves what it compiles on disk, from where this one loads it."""
    helper = multiprocessing.get_context("fork").Process(target=_quietly, args=(task,))
    helper.start()
    try:
        yield
        waiting_since = time.perf_counter()
        while helper.is_alive() and not clock.interrupted:
            helper.join(0.1)
        clock.pause(time.perf_counter() - waiting_since)
    finally:
        helper.kill()
        helper.join()


def _quietly(task: Callable[[], None]) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent decides what Ctrl-C means
    # The search meets the same errors and warnings, and reports them.
    with suppress(Exception), warnings.catch_warnings(action="ignore"):
        task()


def _walk(scorer: Scorer) -> None:
    _try_a_move(scorer).walk(np.random.default_rng(0), 0.0, 0.0, 0.0)


def _try_a_move(scorer: Scorer) -> TrialLayout:
    """This also builds the surrogate's tables."""
    clock = Clock(None)
    xy = scorer.start.xy
    unheard = scorer.for_task(Budget(clock, None, 1, lambda: None), Logbook(clock))
    trial = TrialLayout(Estimate.of_wakes(len(xy)), unheard, xy)
    trial.gains(0, xy[:1])
    return trial
