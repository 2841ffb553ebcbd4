"""The Group as one discipline among others."""

from dataclasses import replace

import numpy as np
import openmdao.api as om
import pytest
from benchmark_objective import plant_problem
from openmdao.utils.assert_utils import assert_check_partials
from scipy.sparse.csgraph import minimum_spanning_tree
from scipy.spatial.distance import pdist, squareform
from small_searches import SMALL, driver_for
from support import (
    assert_feasible,
    farm_problem,
    layout_in,
    plain_turbine_aep,
    real_case,
    rose,
    small_case,
)

import omwflo

CASE = small_case()
QUICK = {"starts": 1, **SMALL["anneal"]}
DIFFERENCES = {
    "method": "fd",
    "form": "central",
    "step": 1e-6,
    "step_calc": "rel_avg",
    "out_stream": None,
}


def test_the_plant_components_have_the_right_values_and_partials():
    problem = plant_problem(CASE, None).setup()
    problem["y"] += np.arange(8.0) ** 2  # no two trees tie
    problem["x"][3] = 1600.0  # beyond the seabed's grid
    problem.run_model()
    points = np.vstack([problem["substation"], layout_in(problem)])
    cables = minimum_spanning_tree(squareform(pdist(points))).sum()
    depth = 20 + 25 * np.minimum(problem["x"] / 1500, 1) ** 2
    capital = 1800 * 24_000 + 1000 * cables + (2e6 + 2e5 * depth).sum()
    assert problem["cable_length"] == pytest.approx(cables)
    assert problem["depth"] == pytest.approx(depth)
    assert problem["lcoe"] == pytest.approx(
        (0.07 * capital + 80 * 24_000) / (1000 * problem["aep"])
    )
    assert_check_partials(problem.check_partials(excludes=["farm.*"], **DIFFERENCES), 1e-4, 1e-5)


@pytest.mark.parametrize("method", SMALL)
def test_every_driver_lowers_the_lcoe_with_recorders_attached(method):
    problem = plant_problem(CASE, driver_for(method, starts=2, workers=2))
    problem.driver.add_recorder(om.SqliteRecorder("./cases.sql"))
    problem.model.add_recorder(om.SqliteRecorder("./model.sql"))
    problem.model.recording_options["includes"] = ["lcoe"]
    assert problem.setup().run_driver().success
    problem.cleanup()
    assert_feasible(CASE, layout_in(problem))
    first, *_, last = om.CaseReader("cases.sql").get_cases("driver")
    assert last["lcoe"] == problem["lcoe"] < 0.995 * first["lcoe"]
    assert om.CaseReader("model.sql").get_case(-1)["lcoe"] == problem["lcoe"]


def test_the_cheapest_layout_is_not_the_one_with_most_energy():
    problem = plant_problem(CASE, omwflo.AnnealDriver(starts=1))
    problem.setup().run_driver()
    cheapest = {name: problem[name].item() for name in ("lcoe", "aep", "cable_length")}
    problem["x"], problem["y"] = omwflo.optimize(CASE, starts=2).layout.T
    problem.run_model()
    assert all(problem[name].item() > value for name, value in cheapest.items())


def test_the_kernels_see_the_sizes_that_another_discipline_sets():
    problem = om.Problem(driver=omwflo.AnnealDriver(**QUICK))
    sizing = om.ExecComp(
        ["diameter = 0.13", "rating = 3000 * 1.3**2"],
        diameter={"units": "km"},
        rating={"units": "kW"},
    )
    model = problem.model
    model.add_subsystem("sizing", sizing)
    model.add_subsystem("farm", omwflo.WindFarmGroup(case=CASE), promotes=["*"])
    model.connect("sizing.diameter", "rotor_diameter")
    model.connect("sizing.rating", "rated_power")
    model.add_design_var("x")
    model.add_design_var("y")
    model.add_objective("aep", scaler=-1)
    result = problem.setup().run_driver()
    larger = replace(
        CASE, turbine=omwflo.Turbine(130.0, 90.0, omwflo.CubicPower(3e6 * 1.3**2, 3.0, 11.0, 25.0))
    )
    assert result.evaluator == "kernels"
    assert_feasible(larger, layout_in(problem))
    assert problem["aep"] == pytest.approx(plain_turbine_aep(larger, layout_in(problem)).sum())
    assert problem["aep"] == pytest.approx(omwflo.optimize(larger, **QUICK).aep_gwh, rel=5e-3)


def test_nested_two_deep_without_promotion():
    problem = om.Problem(driver=omwflo.AnnealDriver(**QUICK))
    inner = problem.model.add_subsystem("a", om.Group()).add_subsystem("b", om.Group())
    inner.add_subsystem("farm", omwflo.WindFarmGroup(case=CASE))
    inner.add_design_var("farm.x")
    inner.add_design_var("farm.y")
    inner.add_objective("farm.aep", scaler=-1)
    assert problem.setup().run_driver().success
    assert (layout_in(problem, "a.b.farm.") == omwflo.optimize(CASE, **QUICK).layout).all()


def two_farms(driver, shared):
    problem = om.Problem(driver=driver)
    model = problem.model
    for name, case in (("summer", CASE), ("winter", small_case(wind_rose=rose([0.0, 20.0, 40.0])))):
        model.add_subsystem(
            name, omwflo.WindFarmGroup(case=case), promotes_inputs=["x", "y"] * shared
        )
        model.connect(f"{name}.aep", f"year.{name}")
        model.add_constraint(f"{name}.boundary", upper=0.0)
        model.add_constraint(f"{name}.spacing", upper=0.0)
    model.add_subsystem("year", om.ExecComp("aep = summer + winter", units="GW*h"))
    model.add_objective("year.aep", scaler=-1)
    return problem


@pytest.mark.parametrize(
    ("method", "designed"),
    [("anneal", [""]), ("dpa", ["winter."]), ("wec", ["summer.", "winter."])],
)
def test_twice_in_one_model(method, designed):
    problem = two_farms(driver_for(method), shared=designed == [""])
    for prefix in designed:
        problem.model.add_design_var(prefix + "x")
        problem.model.add_design_var(prefix + "y")
    problem.setup().run_model()
    before = problem["year.aep"].item()
    assert problem.run_driver().success
    assert problem["year.aep"].item() > 1.01 * before
    for prefix in ("summer.", "winter."):
        assert (layout_in(problem, prefix) != CASE.layout).any() == (
            prefix in designed or designed == [""]
        )


@pytest.mark.parametrize(
    "case", [CASE, real_case(omwflo.Bastankhah2014())], ids=["study", "thrust curve"]
)
def test_under_a_direct_solver_the_totals_are_the_same(case):
    def totals(solver):
        problem = farm_problem(case, driver_for("gagb", gradient_runs=1, max_iterations=3)).setup()
        problem.model.linear_solver = solver
        problem.run_model()
        jacobian = problem.compute_totals(
            "aep", ["x", "y", "rotor_diameter", "hub_height"], return_format="array"
        )
        assert problem.run_driver().success
        return jacobian, problem.model.farm.wakes.matrix_free

    direct, direct_is_free = totals(om.DirectSolver())
    usual, usual_is_free = totals(om.LinearRunOnce())
    assert direct == pytest.approx(usual, rel=1e-8, abs=1e-12)
    assert (direct_is_free, usual_is_free) == (False, True)


@pytest.mark.parametrize("closest", [150.0, 230.0])
def test_aggregated_spacing_has_the_same_feasible_set_and_exact_partials(closest):
    xy = np.array([(100, 100), (100 + closest, 110), (110, 110 + closest), (900, 300)])
    problem = farm_problem(small_case(layout=xy), aggregate_spacing=True).setup()
    problem.run_model()
    shortfall = 200 - pdist(xy)
    assert problem["spacing"] == pytest.approx(np.linalg.norm(shortfall.clip(0)) or shortfall.max())
    assert_check_partials(problem.check_partials(includes=["*separation"], **DIFFERENCES))
