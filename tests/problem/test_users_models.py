"""A driver never reports success for something that the user's own model contradicts."""

from dataclasses import replace

import numpy as np
import openmdao.api as om
import pytest
from openmdao.utils.assert_utils import assert_check_partials
from openmdao.visualization.n2_viewer.n2_viewer import _get_viewer_data
from small_searches import CASE, GENERAL, SMALL, START_AEP, OnLayout, driver_for, with_component
from support import assert_feasible, farm_problem, layout_in, plain_turbine_aep, rose, small_case

import omwflo
from omwflo._4_search.pyoptsparse_solver import check_exit

pytestmark = pytest.mark.filterwarnings("ignore::omwflo.InputWarning")


class LeeInTheEast(omwflo.WakeDeficitComp):
    def compute(self, inputs, outputs):
        super().compute(inputs, outputs)
        outputs["deficit"] += 0.3 * (inputs["x"][:, None] > 900)


class PlainWakes(OnLayout):
    def setup(self):
        super().setup()
        self.add_output("deficit", np.zeros((8, 36)))

    def compute(self, inputs, outputs):
        outputs["deficit"] = 0.3 * (inputs["x"][:, None] > 500)


class Narrower(omwflo.BoundaryComp):
    def compute(self, inputs, outputs):
        super().compute(inputs, outputs)
        outputs["boundary"] = np.maximum(outputs["boundary"], inputs["x"] - 900)


@pytest.mark.parametrize(
    ("slot", "part", "eastmost"),
    [
        ("wakes", lambda: LeeInTheEast(case=CASE), 900),
        ("wakes", PlainWakes, 500),
        ("border", lambda: Narrower(case=CASE), 900),
    ],
)
def test_a_replaced_component_is_honoured(slot, part, eastmost):
    class Farm(omwflo.WindFarmGroup):
        def add_subsystem(self, name, system, **promotes):
            return super().add_subsystem(name, part() if name == slot else system, **promotes)

    problem = om.Problem(driver=driver_for("anneal", model_sweeps=150))
    problem.model.add_subsystem("farm", Farm(case=CASE), promotes=["*"])
    problem.model.add_design_var("x")
    problem.model.add_design_var("y")
    problem.model.add_objective("aep", scaler=-1)
    problem.setup().run_model()
    before = problem["aep"].item()
    result = problem.run_driver()
    assert (result.success, result.evaluator) == (True, "model")
    assert problem["x"].max() <= eastmost + 1e-6 and problem["aep"] > before


def test_the_kernels_are_checked_against_the_model(monkeypatch):
    compute = omwflo.AEPComp.compute

    def curtailed(self, inputs, outputs):
        compute(self, inputs, outputs)
        outputs["turbine_aep"] *= 0.5

    monkeypatch.setattr(omwflo.AEPComp, "compute", curtailed)
    assert farm_problem(CASE, driver_for("pg")).setup().run_driver().evaluator == "model"


@pytest.mark.parametrize("path", ["farm", "farm.wakes"])
def test_a_case_that_changes_after_setup_is_refused(path):
    problem = farm_problem(CASE, driver_for("pg")).setup()
    problem.run_model()
    problem.model._get_subsystem(path).options["case"] = replace(CASE, wind_rose=rose([10.0]))
    for run in (problem.run_model, problem.run_driver):
        with pytest.raises(omwflo.InputError, match=f"{path}: the option case has changed"):
            run()
    assert problem.setup().run_driver().success


def grid_problem(method):
    problem = om.Problem(driver=driver_for(method, starts=3))
    along, across = np.mgrid[-1.5:2, -0.5:1].reshape(2, -1)
    metres = {"shape": 8, "units": "m"}
    grid = om.ExecComp(
        [
            "x = pitch * (a * cos(angle) - b * sin(angle))",
            "y = pitch * (a * sin(angle) + b * cos(angle))",
        ],
        a=along,
        b=across,
        x=metres,
        y=metres,
        pitch=220.0,
        angle=0.3,
    )
    problem.model.add_subsystem("grid", grid, ["x", "y", "pitch", "angle"])
    case = small_case(site=omwflo.Site(omwflo.Circle(0, 0, 700)))
    problem.model.add_subsystem("farm", omwflo.WindFarmGroup(case=case), ["*"])
    problem.model.add_design_var("pitch", lower=100, upper=900)
    problem.model.add_design_var("angle", lower=0, upper=np.pi)
    problem.model.add_objective("aep", scaler=-1)
    return problem.setup(), case


@pytest.mark.parametrize("method", SMALL)
def test_a_computed_layout_is_optimised_inside_its_site_or_refused(method):
    problem, case = grid_problem(method)
    if method not in GENERAL:
        with pytest.raises(omwflo.InputError, match=r"computes the layout from pitch, angle.*WEC"):
            problem.run_driver()
        return
    assert problem.run_driver().success
    assert_feasible(case, layout_in(problem))
    assert problem["pitch"].item() == pytest.approx(700 / np.hypot(1.5, 0.5), rel=0.03)


def test_a_second_farm_keeps_to_its_site_undeclared():
    problem = om.Problem(driver=driver_for("wec"))
    for name in "ab":
        problem.model.add_subsystem(name, omwflo.WindFarmGroup(case=CASE))
        problem.model.add_design_var(f"{name}.x")
        problem.model.add_design_var(f"{name}.y")
        problem.model.connect(f"{name}.aep", f"sum.{name}")
    problem.model.add_subsystem("sum", om.ExecComp("both = a + b", units="GW*h"))
    problem.model.add_objective("sum.both", scaler=-1)
    assert problem.setup().run_driver().success
    for name in "ab":
        assert_feasible(CASE, layout_in(problem, f"{name}."))
        assert problem[f"{name}.aep"] > 1.01 * START_AEP


class OwnAEP(OnLayout):
    def setup(self):
        super().setup()
        self.add_output("energy")
        self.declare_partials("*", "*", method="fd", step=1e-3)

    def compute(self, inputs, outputs):
        outputs["energy"] = plain_turbine_aep(COARSE, np.c_[inputs["x"], inputs["y"]], 2.0).sum()


COARSE = small_case(wind_rose=rose([10.0, 200.0, 280.0]))


@pytest.mark.parametrize("method", SMALL)
def test_every_driver_runs_on_an_aep_of_the_users_own(method):
    problem = om.Problem(driver=driver_for(method))
    parts = {
        "own": OwnAEP(),
        "s": omwflo.SpacingComp(case=CASE),
        "b": omwflo.BoundaryComp(case=CASE),
    }
    for name, part in parts.items():
        problem.model.add_subsystem(name, part, ["*"])
    problem.model.add_design_var("x")
    problem.model.add_design_var("y")
    problem.model.add_objective("energy", scaler=-1)
    result = problem.setup().run_driver()
    assert result.success and result.history[-1][1] == problem["energy"]
    assert problem["energy"] > 1.05 * result.history[0][1]
    assert_feasible(CASE, layout_in(problem))


class Counter(OnLayout):
    def setup(self):
        super().setup()
        self.add_discrete_output("eastern", 0)

    def compute(self, inputs, outputs, discrete_inputs, discrete_outputs):
        discrete_outputs["eastern"] = int((inputs["x"] > 700).sum())


class Profit(om.ExplicitComponent):
    def setup(self):
        self.add_input("aep", units="GW*h")
        self.add_discrete_input("eastern", 0)
        self.add_output("profit")

    def compute(self, inputs, outputs, discrete_inputs, discrete_outputs):
        outputs["profit"] = inputs["aep"] - discrete_inputs["eastern"]


@pytest.mark.parametrize(
    ("method", "counts", "message"),
    [
        ("anneal", True, "polish is skipped.*discrete output count.eastern"),
        ("anneal", False, "polish is skipped.*all zero"),
        ("wec", False, "gradient is all zero"),
    ],
)
def test_a_gradient_that_is_missing_gets_a_warning(method, counts, message):
    problem = farm_problem(CASE, driver_for(method), "profit")
    if counts:
        problem.model.add_subsystem("count", Counter(), ["*"])
    problem.model.add_subsystem("money", Profit(), ["*"])
    with pytest.warns(omwflo.InputWarning, match=message):
        assert problem.setup().run_driver().success


def test_a_gradient_that_is_wrong_gets_a_warning(monkeypatch):
    problem = farm_problem(CASE, driver_for("wec"), "cost")
    with_component(problem, "cost = aep")
    compute = omwflo.AEPComp.compute

    def negated(self, inputs, outputs):
        compute(self, inputs, outputs)
        outputs["aep"] *= -1

    monkeypatch.setattr(omwflo.AEPComp, "compute", negated)
    with pytest.warns(omwflo.InputWarning, match="changes -1 times as fast"):
        problem.setup().run_driver()


def test_nan_and_complex_inputs_are_refused_and_partials_can_still_be_checked():
    problem = farm_problem(CASE).setup(force_alloc_complex=True)
    problem.run_model()
    assert_check_partials(problem.check_partials(method="cs", out_stream=None), 1e-3, 1e-3)
    problem["y"][2] = np.nan
    with pytest.raises(om.AnalysisError, match="y holds NaN"):
        problem.run_model()
    problem = farm_problem(CASE)
    problem.model.approx_totals(method="cs")
    problem.setup(force_alloc_complex=True).run_model()
    with pytest.raises(omwflo.InputError, match="no complex step"):
        problem.compute_totals("aep", "x")


def test_derivatives_are_recorded_printed_and_reported(capsys, monkeypatch):
    monkeypatch.delenv("OPENMDAO_REPORTS")
    problem = farm_problem(CASE, driver_for("wec"))
    problem.driver.add_recorder(om.SqliteRecorder("./cases.sql"))
    problem.driver.recording_options["record_derivatives"] = True
    problem.driver.options["debug_print"] = ["totals"]
    problem.setup().run_driver()
    problem.cleanup()
    last = om.CaseReader("cases.sql").get_cases("driver")[-1]
    assert last.derivatives["aep", "x"] == pytest.approx(
        -problem.compute_totals("aep", "x")["aep", "x"]
    )
    assert "total derivatives" in capsys.readouterr().out
    assert (problem.get_reports_dir() / "driver_scaling_report.html").exists()


def test_the_n2_diagram_links_the_layout_to_the_power():
    problem = farm_problem(CASE).setup()
    problem.final_setup()
    links = _get_viewer_data(problem)["declare_partials_list"]
    assert "farm.wakes.deficit > farm.wakes.x" in links
    assert "farm.power.power > farm.power.deficit" in links


def test_a_given_layout_of_another_size_is_the_start():
    good = omwflo.optimize(small_case(layout=CASE.layout[:6]), starts=1, sweeps=50).layout
    result = omwflo.optimize(CASE, "cmaes", layout=good + 1, starts=1, generations=20)
    assert result.runs[0] > 0.995 * omwflo.assess(CASE, good).aep_gwh


def test_an_optimiser_that_could_not_run_is_an_error():
    check_exit("SNOPT", {"value": 41, "text": "current point cannot be improved"})
    with pytest.raises(omwflo.InputError, match="exit code 84, not enough real storage"):
        check_exit("SNOPT", {"value": 84, "text": "not enough real storage"})


def test_a_problem_without_derivatives_runs_without_a_polish():
    problem = with_component(farm_problem(CASE, driver_for("anneal"), "gain"), "gain = 2 * aep")
    with pytest.warns(omwflo.InputWarning, match="derivatives=False"):
        assert problem.setup(derivatives=False).run_driver().success
    assert problem["aep"] > 1.03 * START_AEP
