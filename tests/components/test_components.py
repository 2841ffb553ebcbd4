import numpy as np
import openmdao.api as om
import pytest
from openmdao.utils.assert_utils import assert_check_partials, assert_check_totals
from scipy.spatial.distance import pdist
from support import farm_problem, layout_in, plain_turbine_aep, rose, small_case

import omwflo
from omwflo.components._internals import _copy_runs

INPUTS = ["x", "y", "wake_expansion", "rotor_diameter", "hub_height", "rated_power"]
OUTPUTS = ["aep", "turbine_aep", "wake_loss", "spacing", "boundary"]
FEW = [(110.0, 130.0), (520.0, 170.0), (930.0, 260.0), (210.0, 720.0)]
TWELVE = rose(np.arange(0.0, 360.0, 30.0))
SITUATIONS = {
    "plain": (small_case(layout=FEW, wind_rose=TWELVE), 1.0),
    "wide wakes": (small_case(layout=FEW, wind_rose=TWELVE), 3.0),
    "unwaked turbine": (small_case(layout=FEW, wind_rose=rose([265.0])), 1.0),
    "on an edge": (small_case(layout=[*FEW[:3], (0.0, 640.0)], wind_rose=TWELVE), 1.0),
    "uneven rose": (small_case(layout=FEW, wind_rose=rose([3, 80, 85.5, 170, 263, 264])), 1.0),
    "one turbine": (small_case(layout=FEW[:1], wind_rose=TWELVE), 1.0),
}
DIFFERENCES = {"method": "fd", "form": "central", "step": 1e-5, "out_stream": None}
pytestmark = pytest.mark.filterwarnings("ignore::openmdao.utils.om_warnings.DerivativesWarning")


def solved(case, expansion=1.0, mode="auto", **options):
    problem = om.Problem(omwflo.WindFarmGroup(case=case, **options)).setup(mode=mode)
    problem["wake_expansion"] = expansion
    problem.run_model()
    return problem


@pytest.mark.parametrize("situation", SITUATIONS)
def test_partials(situation):
    assert_check_partials(solved(*SITUATIONS[situation]).check_partials(**DIFFERENCES), 1e-6, 1e-5)


@pytest.mark.parametrize("mode", ["fwd", "rev"])
@pytest.mark.parametrize("situation", SITUATIONS)
def test_totals(situation, mode):
    totals = solved(*SITUATIONS[situation], mode).check_totals(OUTPUTS, INPUTS, **DIFFERENCES)
    assert_check_totals(totals, 1e-6, 1e-5)


def test_outputs_match_plain_numpy():
    case = small_case()
    problem = solved(case, 2.0)
    energy, alone = plain_turbine_aep(case, case.layout, 2.0), plain_turbine_aep(case, [(0, 0)])
    assert problem["turbine_aep"] == pytest.approx(energy, rel=1e-9)
    assert problem.get_val("aep", units="MW*h") == pytest.approx(1000 * energy.sum(), rel=1e-9)
    assert problem["wake_loss"] == pytest.approx(100 * (1 - energy.mean() / alone))
    assert problem["spacing"] == pytest.approx(200 - pdist(case.layout))
    assert problem["boundary"][0] == pytest.approx(-100)


def test_boundary_measures_to_assigned_regions():
    problem = solved(small_case(layout=[(100, 100), (100, 300)]), regions=[1, 0])
    assert problem["boundary"] == pytest.approx([np.hypot(800, 800), -100])
    with pytest.raises(omwflo.InputError, match="from 0 to 1 for each of the 8"):
        solved(small_case(), regions=[0, 2])


@pytest.mark.parametrize("layout", [[(300, 300)], [(300, 300)] * 3])
@pytest.mark.parametrize("mode", ["fwd", "rev"])
def test_one_turbine_and_coincident_turbines_give_finite_values(layout, mode):
    problem = solved(small_case(layout=layout), mode=mode)
    totals = problem.compute_totals(OUTPUTS, INPUTS, return_format="array")
    assert np.isfinite(totals).all()
    assert all(np.isfinite(problem[name]).all() for name in OUTPUTS)
    assert (problem["spacing"].max() > 0) == (len(layout) > 1)


def test_a_nan_deficit_gives_no_finite_power():
    problem = om.Problem()
    problem.model.add_subsystem("power", omwflo.TurbinePowerComp(case=small_case()), ["*"])
    problem.setup()["deficit"][2, 5] = np.nan
    problem.run_model()
    assert np.isnan(problem["power"]).tolist() == [turbine == 2 for turbine in range(8)]


def test_each_component_works_alone():
    case, values = small_case(), {}
    for kind in (omwflo.WakeDeficitComp, omwflo.TurbinePowerComp, omwflo.AEPComp):
        problem = om.Problem()
        problem.model.add_subsystem("part", kind(case=case), promotes=["*"])
        problem.setup()
        for name, value in values.items():
            problem[name] = value
        problem.run_model()
        values = {name: problem[name] for name in problem.model.part.get_io_metadata("output")}
    assert values["aep"] == pytest.approx(plain_turbine_aep(case, case.layout).sum())


def test_the_stock_scipy_driver_improves_case_1():
    case = omwflo.load_case("iea37-cs1-16")
    problem = farm_problem(case, om.ScipyOptimizeDriver(optimizer="SLSQP", maxiter=60, disp=False))
    problem.setup().run_driver()
    scored = omwflo.assess(case, layout_in(problem))
    assert scored.aep_gwh > 390
    assert min(scored.boundary_margin_m, scored.spacing_margin_m) > -1.0


def test_the_deficits_are_handed_over_in_runs_in_both_modes():
    """Fails if a release of OpenMDAO no longer lets the Group replace its transfers."""
    problem = farm_problem(small_case()).setup(mode="rev")
    problem.final_setup()
    transfers = problem.model.farm._transfers
    assert {transfers["fwd"]["power"]._transfer.func, transfers["rev"]["wakes"]._transfer.func} == {
        _copy_runs
    }
