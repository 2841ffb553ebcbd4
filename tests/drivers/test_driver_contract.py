"""Every driver is held to the contract in docs/drivers.md."""

import os
import signal
import subprocess
import sys
from types import SimpleNamespace

import numpy as np
import openmdao.api as om
import pytest
from scipy.spatial.distance import pdist
from small_searches import CASE, GENERAL, SMALL, START_AEP, Spy, driver_for, with_component
from support import assert_feasible, farm_problem, layout_in, plain_turbine_aep, small_case

import omwflo
from omwflo._4_search import clock
from omwflo._6_studies.problem import make_driver
from omwflo.drivers._catalogue import METHODS


@pytest.fixture(params=METHODS)
def method(request):
    return request.param


def spied_on(method, action, **options):
    problem = farm_problem(CASE, driver_for(method, **options))
    problem.model.add_subsystem("spy", Spy(action=action), promotes=["*"])
    return problem.setup()


def test_improves_aep_on_the_kernels_and_leaves_the_model_at_the_result(method):
    problem = farm_problem(CASE, driver_for(method)).setup()
    result = problem.run_driver()
    assert (result.success, result.exit_status, result.evaluator) == (True, "SUCCESS", "kernels")
    assert_feasible(CASE, layout_in(problem))
    assert problem["aep"].item() == pytest.approx(plain_turbine_aep(CASE, layout_in(problem)).sum())
    assert problem["aep"].item() > 1.03 * START_AEP
    assert result.calls["evaluations"] > 0
    assert not any(entry.is_file() for entry in os.scandir())


def test_optimises_the_problems_objective_and_not_the_aep(method):
    problem = with_component(
        farm_problem(CASE, driver_for(method), None), "cost = sum(x) / 100 - aep"
    )
    problem.model.add_objective("cost")
    result = problem.setup().run_driver()
    assert (result.success, result.evaluator) == (True, "model")
    assert_feasible(CASE, layout_in(problem))
    assert problem["cost"].item() < CASE.layout[:, 0].sum() / 100 - START_AEP - 5
    assert problem["x"].mean() < 550  # the highest AEP has it near 700


def test_minimising_the_aep_is_not_mistaken_for_maximising_it(method):
    problem = farm_problem(CASE, driver_for(method), None)
    problem.model.add_objective("aep")
    assert problem.setup().run_driver().evaluator == "model"
    assert problem["aep"].item() <= START_AEP + 1e-6


def test_respects_another_constraint(method):
    problem = with_component(
        farm_problem(CASE, driver_for(method)), "north = sum(y) / 8", north={"units": "m"}
    )
    problem.model.add_constraint("north", lower=0.1, upper=0.45, units="km", scaler=-3.0)
    assert problem.setup().run_driver().success
    assert 100 <= problem["y"].mean() <= 450 + 1e-3
    assert problem["aep"].item() > START_AEP + 0.1


def test_an_impossible_constraint_is_a_failure(method):
    problem = with_component(farm_problem(CASE, driver_for(method)), "north = sum(y) / 8")
    problem.model.add_constraint("north", lower=5000.0)
    result = problem.setup().run_driver()
    assert (result.success, result.exit_status) == (False, "FAIL")


@pytest.mark.parametrize("objective", ["plant.farm.aep", "plant.farm.wake_loss"])
def test_honours_nesting_units_scaling_bounds_indices_and_margins(method, objective):
    problem = om.Problem(driver=driver_for(method))
    model = problem.model
    layout = model.add_subsystem("layout", om.IndepVarComp())
    layout.add_output("both", CASE.layout.ravel() / 0.3048, units="ft")
    model.add_subsystem("plant", om.Group()).add_subsystem("farm", omwflo.WindFarmGroup(case=CASE))
    model.connect("layout.both", "plant.farm.x", src_indices=np.arange(0, 16, 2))
    model.connect("layout.both", "plant.farm.y", src_indices=np.arange(1, 16, 2))
    # Turbines 0 and 1 stay, and turbine 2 may only move north and south.
    model.add_design_var(
        "layout.both", indices=np.arange(5, 16), units="km", lower=0.06, upper=1.2, ref=-2.0
    )
    model.add_objective(objective, **({"ref": -1e3, "units": "MW*h"} if "aep" in objective else {}))
    model.add_constraint("plant.farm.spacing", upper=-0.02, units="km", ref=7.0)
    model.add_constraint("plant.farm.boundary", upper=-30.0)
    result = problem.setup().run_driver()

    xy = layout_in(problem, "plant.farm.")
    assert result.success
    assert result.evaluator == ("kernels" if "aep" in objective else "model")
    assert xy.ravel()[:5] == pytest.approx(CASE.layout.ravel()[:5], abs=1e-9)
    assert xy.min() >= 60 - 1e-6 and xy.max() <= 1200 + 1e-6
    assert pdist(xy).min() >= 220 - 1e-6
    assert omwflo.assess(CASE, xy).boundary_margin_m >= 30 - 1e-6
    assert problem["plant.farm.aep"].item() > 1.02 * START_AEP


def test_takes_an_extra_design_variable_or_refuses_it_by_name(method):
    problem = farm_problem(CASE, driver_for(method), None)
    with_component(problem, "cost = 3 * (pitch - 2.5) ** 2 - aep").model.add_objective("cost")
    problem.model.add_design_var("pitch", lower=-5.0, upper=5.0, ref=5.0)
    problem.setup()
    if method not in {"anneal", *GENERAL}:
        with pytest.raises(omwflo.InputError, match="cannot handle the design variables pitch"):
            problem.run_driver()
        return
    assert problem.run_driver().success
    assert problem["pitch"].item() == pytest.approx(2.5, abs=0.4)
    assert problem["aep"].item() > START_AEP


def test_takes_an_equality_or_refuses_it_by_name(method):
    problem = with_component(farm_problem(CASE, driver_for(method)), "north = sum(y) / 8")
    problem.model.add_constraint("north", equals=400.0, ref=400.0)
    problem.setup()
    if not problem.driver.supports["equality_constraints"]:
        with pytest.raises(omwflo.InputError, match="equality constraints north"):
            problem.run_driver()
        return
    assert problem.run_driver().success
    assert problem["y"].mean() == pytest.approx(400.0, abs=1e-3)


def test_never_returns_something_worse_than_a_feasible_start(method):
    good = omwflo.optimize(CASE, starts=2, sweeps=200, workers=1)
    result = omwflo.optimize(CASE, method, layout=good.layout, starts=1, **SMALL[method])
    assert result.feasible and result.aep_gwh >= good.aep_gwh


@pytest.mark.parametrize(
    "layout",
    [[(5000, 5000)], [(300, 300)] * 2, [(-50, 100), (20, 100), (250, 900), (9000, 0), (20, 100)]],
    ids=["one outside", "two on one spot", "all wrong"],
)
def test_repairs_an_infeasible_start(method, layout):
    case = small_case(layout=layout)
    assert_feasible(case, omwflo.optimize(case, method, starts=1, **SMALL[method]).layout)


def test_records_few_uniquely_named_cases_and_the_result_last(method):
    problem = farm_problem(CASE, driver_for(method, starts=3, workers=2))
    problem.driver.add_recorder(om.SqliteRecorder("./cases.sql"))
    problem.setup().run_driver()
    problem.cleanup()
    reader = om.CaseReader("cases.sql")
    names = reader.list_cases("driver", out_stream=None)
    assert 3 <= len(set(names)) == len(names) < 200
    energies = [reader.get_case(name)["aep"].item() for name in names]
    assert energies == sorted(energies)
    assert energies[0] == pytest.approx(START_AEP)
    assert (reader.get_case(names[-1])["x"] == problem["x"]).all()


@pytest.mark.parametrize("objective", ["aep", "wake_loss"])
def test_the_seed_alone_decides_the_layout(method, objective):
    def outcome(seed, workers):
        problem = farm_problem(CASE, driver_for(method, seed=seed, workers=workers, starts=3), None)
        problem.model.add_objective(objective, scaler=-1.0 if objective == "aep" else 1.0)
        calls = problem.setup().run_driver().calls
        return layout_in(problem).tolist(), calls

    alone = outcome(seed=1, workers=1)
    assert outcome(seed=1, workers=2) == alone
    if objective == "aep":
        assert outcome(seed=2, workers=1) != alone


def test_a_time_limit_ends_an_endless_budget(method):
    result = omwflo.optimize(CASE, method, time_limit=0.5, starts=10**9, workers=2, **SMALL[method])
    assert result.feasible and not result.interrupted


@pytest.mark.parametrize(("step", "ends_at"), [("respond", 60.0), ("differentiate", 55.0)])
def test_a_slow_model_is_left_the_time_to_wind_up(step, ends_at, monkeypatch):
    now = [0.0]
    monkeypatch.setattr(clock, "time", SimpleNamespace(perf_counter=lambda: now[0]))
    monkeypatch.setattr(clock.Clock, "pause", lambda self, seconds: None)
    search = omwflo.Search.of(CASE, time_limit=60.0)

    def slowed(function, seconds):
        def slowly(design):
            now[0] += seconds
            return function(design)

        return slowly

    def method(search):
        design = search.scorer.start.design
        while not search.out_of_time:
            getattr(search.scorer, step)(design)
        for _ in range(3 if step == "respond" else 2):
            search.evaluate(search.start)

    search.problem.respond = slowed(search.problem.respond, 2.0)
    search.problem.differentiate = slowed(search.problem.differentiate, 7.0)
    with pytest.warns(omwflo.InputWarning, match="gained nothing"):
        search.run(method)
    assert now[0] == ends_at


def test_constraints_that_the_start_meets_are_not_doubted():
    def crowd(search):
        search.multistart(lambda run: run.evaluate(run.start[0] + 1e-3 * run.start))

    with pytest.warns(omwflo.InputWarning, match="gained nothing on its start: no run ended"):
        omwflo.Search.of(CASE).run(crowd)


def test_a_time_limit_of_zero_gives_the_repaired_start(method):
    case = small_case(layout=[(-10, 100), (400, 100)])
    assert omwflo.optimize(case, method, time_limit=0).feasible


def test_keyboard_interrupt_keeps_the_best_so_far(method):
    def interrupt(count, x):
        if count == 60 and not fired:
            fired.append(True)
            raise KeyboardInterrupt

    fired = []
    problem = spied_on(method, interrupt, starts=50)
    result = problem.run_driver()
    assert (result.exit_status, result.success) == ("INTERRUPTED", True)
    assert problem["wake_expansion"] == 1.0
    assert problem["aep"].item() == pytest.approx(plain_turbine_aep(CASE, layout_in(problem)).sum())
    assert problem["aep"].item() >= START_AEP - 1e-6


def test_an_analysis_error_rejects_the_point_and_the_search_goes_on(method):
    def refuse(count, x):
        if x.max() > 1300:
            refused.append(count)
            raise om.AnalysisError("too far east")

    refused = []
    problem = spied_on(method, refuse, starts=3)
    assert problem.run_driver().success
    assert refused and problem["x"].max() <= 1300
    assert problem["aep"].item() > START_AEP + 0.1


@pytest.mark.parametrize("workers", [1, 2])
def test_any_other_error_surfaces_with_the_model_restored(method, workers):
    def fail(count, x):
        if count >= 25 and (os.getpid() != parent or (workers == 1 and not fired)):
            fired.append(True)
            raise ZeroDivisionError("in the user's model")

    fired, parent = [], os.getpid()
    problem = spied_on(method, fail, starts=20, workers=workers)
    with pytest.raises(ZeroDivisionError, match="user's model"):
        problem.run_driver()
    assert problem["wake_expansion"] == 1.0
    assert problem["aep"].item() == pytest.approx(plain_turbine_aep(CASE, layout_in(problem)).sum())


def test_runs_twice_and_with_openmdaos_default_reports(method, monkeypatch):
    monkeypatch.delenv("OPENMDAO_REPORTS")
    monkeypatch.setenv("TESTFLO_RUNNING", "0")
    problem = farm_problem(CASE, driver_for(method)).setup()
    problem.run_driver()
    first = problem["aep"].item()
    assert problem.run_driver().success and problem["aep"].item() >= first
    assert (problem.get_reports_dir() / "opt_report.html").exists()


def test_every_option_is_described_and_checked(method):
    driver = make_driver(method)
    for name in driver.declared_settings():
        assert driver.options._dict[name]["desc"].endswith(".")
    with pytest.raises(omwflo.InputError, match="Did you mean 'time_limit'"):
        make_driver(method, timelimit=3)
    with pytest.raises(omwflo.InputError, match="workers is 0"):
        driver.options["workers"] = 0


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda model: None, "one scalar objective, and has: none"),
        (
            lambda model: [model.add_objective(n) for n in ("aep", "wake_loss")],
            "has: aep, wake_loss",
        ),
        (
            lambda model: [model.add_objective("aep"), model.add_design_var("hub_height")],
            "not design variables",
        ),
    ],
)
def test_a_problem_that_is_not_a_layout_problem_is_refused(spoil, message):
    problem = om.Problem(driver=omwflo.AnnealDriver())
    problem.model.add_subsystem("farm", omwflo.WindFarmGroup(case=CASE), promotes=["*"])
    spoil(problem.model)
    with pytest.raises(omwflo.InputError, match=message):
        problem.setup().run_driver()


def test_threads_give_the_same_layout_where_there_is_no_fork(monkeypatch):
    expected = omwflo.optimize(CASE, starts=3, sweeps=30, workers=1).layout
    monkeypatch.setattr("omwflo._4_search.team.CAN_FORK", False)
    assert (omwflo.optimize(CASE, starts=3, sweeps=30, workers=2).layout == expected).all()


@pytest.mark.skipif(os.name != "posix", reason="needs process groups")
def test_ctrl_c_at_a_terminal_keeps_the_best_so_far():
    script = (
        "import signal, omwflo\n"
        "signal.signal(signal.SIGINT, signal.default_int_handler)  # background jobs ignore it\n"
        "show = lambda state: (state.aep or 0) > 400 and print('searching', flush=True)\n"
        "result = omwflo.optimize('iea37-cs1-16', time_limit=100, workers=2, on_progress=show)\n"
        "print(result.interrupted, result.feasible, result.aep_gwh > 400)"
    )
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(
        [sys.executable, "-c", script], start_new_session=True, **pipes
    ) as process:
        process.stdout.readline()
        os.killpg(process.pid, signal.SIGINT)
        output, errors = process.communicate(timeout=120)
    assert output.splitlines()[-1] == "True True True" and "Traceback" not in errors
