"""Slow evaluations under a time limit, on a clock that only counts."""

import pytest
from support import counted_clock, small_case

import omwflo
from omwflo._4_search.gradient import descend
from omwflo._4_search.kernel_evaluator import KernelEvaluator
from omwflo._4_search.lagrangian import solve_first_order
from omwflo._4_search.program import Stage
from omwflo.drivers._catalogue import METHODS

pytestmark = pytest.mark.filterwarnings("ignore::omwflo.InputWarning")


@pytest.fixture(autouse=True)
def _slow_kernels(monkeypatch):
    """The seconds that 800 real turbines take."""
    counted_clock(monkeypatch, KernelEvaluator, respond=1.5, differentiate=3.5)


def searched(method, limit):
    return omwflo.optimize(small_case(), method, time_limit=limit, workers=1)


@pytest.mark.parametrize("method", METHODS)
def test_every_method_keeps_the_limit(method):
    for limit in (20, 24, 30, 90):
        assert searched(method, limit).search_seconds < limit


def test_no_gradient_is_begun_once_scaling_the_objective_has_used_up_the_time():
    search = omwflo.Search.of(small_case(), time_limit=3.0)
    stage = Stage(search.problem, search.space, 1e-6, 10, lambda: search.out_of_time)
    descend(search.scorer, stage, search.problem.start, solve_first_order)
    assert search.calls["evaluations"] == 3 and search.calls["gradients"] == 0


def test_a_polish_that_could_make_no_step_leaves_its_time_to_the_annealing():
    hurried, leisurely = searched("anneal", 30), searched("anneal", 120)
    assert hurried.calls["gradients"] == 0 and hurried.aep_gwh > hurried.baseline.aep_gwh
    assert leisurely.calls["gradients"] > 1
