"""Drivers inside models with solvers, approximations and unusual indices."""

import numpy as np
import openmdao.api as om
import pytest
from support import assert_feasible, farm_problem, layout_in, rose, small_case

import omwflo
from omwflo.drivers._problem import totals
from omwflo.drivers._problem.bridge import Bridge

pytestmark = pytest.mark.filterwarnings("ignore::omwflo.InputWarning", "ignore::UserWarning")
CASE = small_case(wind_rose=rose(np.arange(0.0, 360.0, 30.0)))
QUIET = {"iprint": -1, "maxiter": 60, "atol": 1e-12}
SOLVERS = {
    "Gauss-Seidel": lambda: (om.NonlinearBlockGS(**QUIET), om.LinearBlockGS(**QUIET)),
    "Aitken": lambda: (om.NonlinearBlockGS(use_aitken=True, **QUIET), om.ScipyKrylov(iprint=-1)),
    "Jacobi": lambda: (om.NonlinearBlockJac(**QUIET), om.LinearBlockJac(**QUIET)),
    "Newton": lambda: (om.NewtonSolver(solve_subsystems=True, **QUIET), om.DirectSolver()),
    "Krylov": lambda: (om.NewtonSolver(solve_subsystems=False, **QUIET), om.ScipyKrylov(iprint=-1)),
    "Broyden": lambda: (om.BroydenSolver(**QUIET), om.DirectSolver()),
}


class Finance(om.ExplicitComponent):
    """It gives NaN while the first turbine is east of 1,300 m."""

    def setup(self):
        self.add_input("aep", 50.0, units="GW*h")
        self.add_input("interest")
        self.add_input("x", CASE.layout[:, 0], units="m")
        self.add_output("cost")
        self.declare_partials("cost", ["aep", "interest"], method="fd", form="central")

    def compute(self, inputs, outputs):
        failure = np.nan if inputs["x"][0] > 1300 else 0.0
        outputs["cost"] = 100 / inputs["aep"] + 0.2 * inputs["interest"] + failure


def looped(solver, above, driver):
    problem = farm_problem(CASE, driver, None)
    loop = problem.model.add_subsystem("loop", om.Group(), promotes=["*"])
    loop.add_subsystem("finance", Finance(), promotes=["*"])
    loop.add_subsystem("bank", om.ExecComp("interest = 0.5 * cost"), promotes=["*"])
    owner = problem.model if above else loop
    owner.nonlinear_solver, owner.linear_solver = SOLVERS[solver]()
    problem.model.add_objective("cost")
    return problem.setup()


@pytest.mark.parametrize("above", [False, True], ids=["beside", "above"])
@pytest.mark.parametrize("solver", SOLVERS)
def test_a_rejected_design_leaves_no_trace_and_gradients_are_right(solver, above):
    def probe(search):
        good, bad = search.start + np.array([5.0, 0.0]), search.start.copy()
        bad[0] = 1350, 50
        first = search.evaluate(good)
        assert not search.evaluate(bad).feasible and search.evaluate(good) == first
        for xy in (search.start, good, search.start):
            aep, gradient = search.farm.aep_and_gradient(xy)
            response, derivatives = search.problem.differentiate(search.scorer.design_at(xy))
            assert response.cost == pytest.approx(100 / aep / 0.9, rel=1e-6)
            expected = -100 / aep**2 / 0.9 * gradient.ravel()
            assert derivatives.cost == pytest.approx(expected, rel=1e-3, abs=1e-8)
        slope = search.draft(search.start).estimate.terms.energy.mean()
        assert slope == pytest.approx(-100 / aep**2 / 0.9, rel=0.5)

    assert looped(solver, above, omwflo.ExternalDriver(probe)).run_driver().success


def test_wakes_that_cannot_be_skipped_are_noticed():
    problem = looped(
        "Newton",
        True,
        omwflo.AnnealDriver(starts=1, sweeps=30, model_sweeps=1, polish_iterations=0),
    )
    result = problem.run_driver()
    assert (
        "wakes frozen" in result.warnings[0] and problem["aep"] > 1.03 * omwflo.assess(CASE).aep_gwh
    )


def test_success_needs_a_finite_objective():
    problem = farm_problem(CASE, omwflo.PGDriver(starts=1), "cost")
    problem.model.add_subsystem(
        "own", om.ExecComp("cost = aep / (aep - aep)", aep={"units": "GW*h"}), ["*"]
    )
    with np.errstate(all="ignore"):
        assert not problem.setup().run_driver().success


def gradients_in(problem):
    """The objective's at three designs, and what the kernels give there."""
    pairs = []

    def probe(search):
        for step in (0.0, 9.0, 17.0):
            xy = search.start + step * np.eye(8, 2)
            seen = search.problem.differentiate(search.scorer.design_at(xy))[1].cost
            pairs.append((seen, -search.farm.aep_and_gradient(xy)[1].ravel()))

    problem.driver = omwflo.ExternalDriver(probe)
    problem.model.add_constraint("wake_loss", upper=50.0)
    return problem.setup().run_driver(), *np.swapaxes(pairs, 0, 1)


def test_approximated_totals_stay_right_beside_a_constraint():
    problem = farm_problem(CASE)
    problem.model.approx_totals(step=1e-4, form="central")
    _, seen, right = gradients_in(problem)
    assert seen == pytest.approx(right, abs=1e-6)


def test_a_kept_jacobian_that_goes_stale_is_dropped(monkeypatch):
    as_declared = totals.Totals._as_declared

    def stale(self, names):
        jacobian = as_declared(self, names)
        first = jacobian.compute_totals().copy()
        jacobian.compute_totals = lambda: first
        return jacobian

    monkeypatch.setattr(totals.Totals, "_as_declared", stale)
    result, seen, right = gradients_in(farm_problem(CASE))
    assert seen == pytest.approx(right) and "kept Jacobian differs" in result.warnings[0]


def test_some_rows_of_an_unpromoted_boundary_with_a_computed_layout():
    problem = om.Problem(driver=omwflo.WECDriver(starts=1))
    metres = {"shape": 8, "units": "m"}
    shift = om.ExecComp(
        ["x = a + s", "y = b + 0 * s"],
        a=CASE.layout[:, 0],
        b=CASE.layout[:, 1],
        x=metres,
        y=metres,
        s=0.0,
    )
    problem.model.add_subsystem("shift", shift, ["*"])
    problem.model.add_subsystem("border", omwflo.BoundaryComp(case=CASE), promotes_inputs=["*"])
    problem.model.add_subsystem("own", om.ExecComp("gain = s", s=0.0), ["*"])
    problem.model.add_design_var("s", lower=0, upper=900)
    problem.model.add_objective("gain", scaler=-1)
    problem.model.add_constraint("border.boundary", indices=[0, 1], upper=0.0)
    assert problem.setup().run_driver().success
    assert problem["s"] == pytest.approx(1400 - CASE.layout[:, 0].max(), abs=0.5)


def test_row_indices_of_a_table_of_positions():
    problem = om.Problem(driver=omwflo.DPADriver(starts=1, iterations=200))
    problem.model.add_subsystem("given", om.IndepVarComp("xy", CASE.layout, units="m"))
    problem.model.add_subsystem("farm", omwflo.WindFarmGroup(case=CASE), ["*"])
    for column, axis in enumerate("xy"):
        problem.model.connect("given.xy", axis, src_indices=om.slicer[:, column])
    problem.model.add_design_var("given.xy", indices=[2, 5])
    problem.model.add_objective("aep", scaler=-1)
    assert problem.setup().run_driver().success
    assert Bridge(problem.driver).design_variables[0].indices.tolist() == [4, 5, 10, 11]
    assert np.flatnonzero((layout_in(problem) != CASE.layout).any(axis=1)).tolist() == [2, 5]
    assert_feasible(CASE, layout_in(problem))
