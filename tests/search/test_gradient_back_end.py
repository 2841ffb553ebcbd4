import sys
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import openmdao.api as om
import pytest
from support import assert_feasible, farm_problem, layout_in, small_case

import omwflo
from omwflo._4_search import pyoptsparse_solver
from omwflo._4_search.program import Program, Stage
from omwflo.drivers._problem.bridge import Bridge
from omwflo.drivers._problem.formulation import Formulation
from omwflo.drivers._problem.model_evaluator import ModelEvaluator

CASE = small_case()
QUICK = {"starts": 1, "expansions": (1.5, 1.0), "max_iterations": 40}


def through_pyoptsparse(name):
    missing = not pyoptsparse_solver.is_available(name)
    return pytest.param(
        name,
        f"pyOptSparse {name}",
        marks=pytest.mark.skipif(missing, reason=f"pyOptSparse's {name} is not installed"),
    )


OPTIMIZERS = [
    ("scipy", "SciPy SLSQP"),
    ("lbfgs", "L-BFGS augmented Lagrangian"),
    *map(through_pyoptsparse, ["SLSQP", "IPOPT", "PSQP", "CONMIN", "SNOPT"]),
]


def sized_problem(driver):
    """The rotor is a design variable too, and a constraint in other units limits the layout."""
    problem = farm_problem(CASE, driver, None)
    model = problem.model
    lengths = {
        "y": {"val": CASE.layout[:, 1], "units": "m"},
        "rotor_diameter": {"val": 100.0, "units": "m"},
    }
    equations = ["cost = (rotor_diameter / 30) ** 3 - aep", "north = sum(y) / 8"]
    model.add_subsystem(
        "extra",
        om.ExecComp(equations, aep={"units": "GW*h"}, north={"units": "m"}, **lengths),
        ["*"],
    )
    model.add_objective("cost", ref=50.0)
    model.add_design_var("rotor_diameter", lower=0.06, upper=0.15, units="km", ref=0.1)
    model.add_constraint("north", upper=0.5, units="km", scaler=4.0)
    return problem.setup()


@pytest.mark.parametrize(("optimizer", "label"), OPTIMIZERS)
def test_each_optimizer_improves_the_farm_quietly_and_is_named(optimizer, label, capfd):
    result = omwflo.optimize(CASE, "wec", optimizer=optimizer, **QUICK)
    assert result.optimizer == label
    assert_feasible(CASE, result.layout)
    assert result.aep_gwh > 1.05 * result.baseline.aep_gwh
    assert not list(Path().iterdir()) and capfd.readouterr().out == ""


@pytest.mark.parametrize(("optimizer", "label"), [OPTIMIZERS[k] for k in (0, 1, 2, 3, 6)])
def test_each_optimizer_sizes_the_rotor_under_a_constraint(optimizer, label):
    problem = sized_problem(omwflo.WECDriver(optimizer=optimizer, **QUICK))
    assert problem.run_driver().success
    scaled_excess = 4.0 * (problem["y"].mean() / 1e3 - 0.5)  # success allows 1e-6 in these units
    assert scaled_excess <= 1e-6 and problem["spacing"].max() <= 1e-6
    xy = layout_in(problem)
    diameter = problem["rotor_diameter"].item()
    cost = problem["cost"].item()
    for problem["rotor_diameter"] in (diameter - 3, diameter + 3):
        problem.run_model()
        assert problem["cost"].item() > cost
    assert (xy != CASE.layout).any()


@pytest.mark.parametrize(("optimizer", "label"), OPTIMIZERS)
def test_an_error_in_the_model_passes_through_each_optimizer(optimizer, label, monkeypatch):
    calls, gradient = [], Program.cost_gradient

    def failing(program, v):
        calls.append(v)
        return gradient(program, v) if len(calls) < 3 else 1 / 0

    monkeypatch.setattr(Program, "cost_gradient", failing)
    with pytest.raises(ZeroDivisionError):
        omwflo.optimize(CASE, "wec", optimizer=optimizer, **QUICK)


def test_the_program_has_exact_derivatives_through_units_and_scaling():
    problem = sized_problem(omwflo.WECDriver())
    problem.final_setup()
    evaluator = ModelEvaluator(Formulation(Bridge(problem.driver), None))
    stage = Stage(evaluator, evaluator.space, 1e-6, 1, lambda: False, smoothing=20.0)
    program = Program(
        omwflo.Search(evaluator).scorer,
        stage,
        evaluator.start,
        np.array([[0, 1, 2], [1, 5, 3], [0, 0, 0]]),
    )
    v, step = np.random.default_rng(0).normal(0, [[0.2], [1e-6]], (2, 17))
    rows, columns, values = program.jacobian(v)
    assert len(values) == 8 * 2 + 3 * 5 + 17
    assert np.bincount(rows, values * step[columns]) == pytest.approx(
        (program.rows(v + step) - program.rows(v - step)) / 2, rel=1e-5
    )
    assert program.cost_gradient(v) @ step == pytest.approx(
        (program.cost(v + step) - program.cost(v - step)) / 2, rel=1e-5
    )


def test_without_pyoptsparse_the_default_is_scipy_and_others_say_how_to_get_them(monkeypatch):
    monkeypatch.setattr(pyoptsparse_solver, "is_available", lambda name: False)
    assert omwflo.optimize(CASE, "wec", **QUICK).optimizer == "SciPy SLSQP"
    assert omwflo.optimize(CASE, "wec", optimizer="SLSQP", **QUICK).optimizer == "SciPy SLSQP"
    with pytest.raises(omwflo.InputError, match="conda install -c conda-forge pyoptsparse"):
        omwflo.optimize(CASE, "gagb", optimizer="IPOPT")
    with pytest.raises(omwflo.InputError, match="SNOPT needs a licence"):
        omwflo.optimize(CASE, "wec", optimizer="SNOPT")


def test_an_older_pyoptsparse_without_snopt_leaves_the_default_to_scipy(monkeypatch, capsys):
    def as_in_2_9(name):
        print(message := "There was an error importing the compiled module")
        raise Exception(message)

    monkeypatch.setitem(sys.modules, "pyoptsparse", SimpleNamespace(OPT=as_in_2_9))
    assert omwflo.optimize(CASE, "wec", **QUICK).optimizer == "SciPy SLSQP"
    assert not capsys.readouterr().out


def test_the_default_takes_snopt_where_it_is_installed(monkeypatch):
    monkeypatch.setattr(pyoptsparse_solver, "is_available", lambda name: True)
    monkeypatch.setattr(pyoptsparse_solver, "require", lambda name, options: None)
    monkeypatch.setattr(pyoptsparse_solver, "solve", lambda program, name, options: program.start)
    assert omwflo.optimize(CASE, "wec", **QUICK).optimizer == "pyOptSparse SNOPT"
