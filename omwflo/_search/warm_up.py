"""Compiles or loads the kernels of a search before it forks, so that its workers inherit them."""

import multiprocessing
import signal
import time
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext, suppress

import numpy as np

from omwflo._compiled.jit import awaits_compiling
from omwflo._search.budget import Budget
from omwflo._search.clock import Clock
from omwflo._search.estimate.metropolis import metropolis
from omwflo._search.estimate.trial import Estimate, TrialLayout
from omwflo._search.logbook import Logbook
from omwflo._search.scorer import Scorer
from omwflo._space.repair import repair


def warm_up(scorer: Scorer, clock: Clock, may_fork: bool) -> None:
    """On a machine's first run, a second process compiles the estimate's kernels meanwhile."""
    farm, space, xy = scorer.problem.farm, scorer.problem.space, scorer.start.xy
    shares = may_fork and awaits_compiling(metropolis)
    with _compiling_the_estimate(scorer, clock) if shares else nullcontext():
        farm.in_wind(farm.wind.reduced(32), 1.0).aep_and_gradient(xy)
        if moves := farm.moves(xy):
            moves.gains(0, xy[:1])
        space.legal(xy, 0, space.project(0, xy[:1]))
        repair(space, xy, thorough=False)
    _try_a_move(scorer)


@contextmanager
def _compiling_the_estimate(scorer: Scorer, clock: Clock) -> Iterator[None]:
    helper = multiprocessing.get_context("fork").Process(target=_fill_cache, args=(scorer,))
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


def _fill_cache(scorer: Scorer) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent decides what Ctrl-C means
    clock, xy = Clock(None), scorer.start.xy
    unheard = scorer.for_task(Budget(clock, None, 1, lambda: None), Logbook(clock))
    with suppress(Exception):  # the search meets the same error, and reports it
        _try_a_move(unheard)
        trial = TrialLayout(Estimate.of_wakes(len(xy)), unheard, xy)
        trial.walk(np.random.default_rng(0), 0.0, 0.0, 0.0)


def _try_a_move(scorer: Scorer) -> None:
    """This also builds the surrogate's tables."""
    xy = scorer.start.xy
    surrogate = scorer.problem.farm.surrogate(xy)
    surrogate.take_out(0)
    surrogate.worth(0, xy[:1])
    surrogate.put(0, xy[0])
