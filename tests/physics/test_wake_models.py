"""Wake models with thrust curves, against PyWake and finite differences."""

from dataclasses import replace

import numpy as np
import openmdao.api as om
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st
from openmdao.utils.assert_utils import assert_check_partials
from pywake_reference import PyWakeFarm
from small_searches import SMALL
from support import TURBINE, assert_feasible, real_case, real_turbine, rose, small_case

import omwflo
from omwflo._2_physics.farm import Farm
from omwflo._2_physics.wakes.models.catalogue import described
from omwflo._4_search.space.space import Space

MODELS = [
    omwflo.Bastankhah2014(),
    omwflo.Bastankhah2014(0.004, 0.38, 0.23, superposition="linear", induction="Madsen"),
    omwflo.Jensen(),
    omwflo.Jensen(0.02, 0.4, superposition="linear", induction="Madsen"),
    omwflo.TurbOPark(),
    omwflo.TurbOPark(0.06, superposition="linear"),
    omwflo.Bastankhah2014(0.004, 0.38, use_effective_ws=True, added_turbulence="CrespoHernandez"),
    omwflo.Bastankhah2014(
        averaging="grid", grid_points=(3, 2), use_effective_ws=True, superposition="linear"
    ),
    omwflo.Bastankhah2016(0.004, 0.38, added_turbulence="STF2017", induction="Madsen"),
    omwflo.Jensen(
        0.03, 0.3, added_turbulence="CrespoHernandez", turbulence_superposition="squared"
    ),
    omwflo.Jensen(averaging="center", use_effective_ws=True),
    omwflo.SuperGaussian(
        superposition="linear", added_turbulence="STF2017", turbulence_superposition="max"
    ),
    omwflo.TurbOPark(averaging="overlap"),
]
each_model = pytest.mark.parametrize("model", MODELS, ids=described)
each_fleet = pytest.mark.parametrize("mixed", [False, True], ids=["one type", "mixed"])


def tolerance(model):
    """PyWake reads a Gaussian's overlap from a table."""
    return 2e-6 if (type(model), model.averaging) == (omwflo.TurbOPark, "overlap") else 2e-7


def jittered_grid(seed, rows, columns, pitch):
    grid = pitch * np.array(list(np.ndindex(rows, columns)), float)
    return grid + np.random.default_rng(seed).uniform(-0.2, 0.2, grid.shape) * pitch


@each_model
@each_fleet
def test_aep_agrees_with_pywake(model, mixed):
    for xy in (
        jittered_grid(0, 3, 4, 650),
        jittered_grid(1, 1, 9, 650),
        jittered_grid(2, 4, 5, 1100) + 5e6,
    ):
        case = real_case(model, mixed, layout=xy)
        assert omwflo.assess(case).aep_gwh == pytest.approx(
            PyWakeFarm(case).aep(xy), rel=tolerance(model)
        )


def test_a_jensen_wake_narrower_than_the_rotor_counts_by_its_area():
    """PyWake takes such a wake as covering the whole rotor, so shapely is the reference here."""
    case = real_case(
        omwflo.Jensen(k_a=0.02),
        mixed=True,
        layout=[(0, 0), (210, 12)],
        wind_rose=rose([270], (5.3, 7.7, 10.4, 13.1)),
    )
    wake, rotor = shapely.Point(0, 65).buffer(39.2, 500), shapely.Point(12, 90).buffer(50, 500)
    thrust = np.interp(
        7.7 * 0.65**0.14, case.turbine[0].thrust.speeds, case.turbine[0].thrust.values
    )
    expected = (
        (1 - np.sqrt(1 - thrust)) * (35 / 39.2) ** 2 * wake.intersection(rotor).area / rotor.area
    )
    assert Farm(case).flow(case.layout).deficit[1, 0, 1] == pytest.approx(
        expected * (65 / 90) ** 0.14, rel=1e-5
    )


def test_the_studys_model_agrees_with_pywake_on_a_mixed_farm():
    small = omwflo.Turbine(70.0, 60.0, omwflo.CubicPower(1.5e6, 3.5, 12.0, 25.0))
    case = small_case(turbine=[TURBINE, small], turbine_types=np.arange(8) % 2)
    assert omwflo.assess(case).aep_gwh == pytest.approx(PyWakeFarm(case).aep(case.layout), rel=1e-7)


@each_model
def test_xi_agrees_with_pywakes_wec(model):
    case = real_case(model, layout=jittered_grid(0, 3, 3, 500))
    pywake = PyWakeFarm(case)
    pywake.model.wec = 2.5
    assert Farm(case, expansion=2.5).aep(case.layout) == pytest.approx(
        pywake.aep(case.layout), rel=2 * tolerance(model)
    )


@each_model
@each_fleet
def test_partials_in_both_modes_including_sizes(model, mixed):
    wind = rose(np.arange(2.0, 360.0, 15.0), (5.3, 7.7, 10.4, 13.1))
    case = real_case(model, mixed, layout=jittered_grid(3, 2, 2, 450), wind_rose=wind)
    problem = om.Problem(omwflo.WindFarmGroup(case=case)).setup()
    problem["wake_expansion"] = 1.3
    problem["rotor_diameter"] *= 1.07
    problem.run_model()
    differences = {"method": "fd", "form": "central", "step": 1e-6, "out_stream": None}
    assert_check_partials(problem.check_partials(includes=["wakes"], **differences), 1e-7, 1e-4)
    wrt = ["x", "y", "wake_expansion", "rotor_diameter", "hub_height", "rated_power"]
    for check in problem.check_totals(["aep", "wake_loss"], wrt, **differences).values():
        assert check["J_rev"] == pytest.approx(
            np.reshape(check["J_fd"], check["J_rev"].shape), rel=1e-4, abs=1e-7
        )


@each_model
@settings(max_examples=8)
@given(st.integers(0, 2**32 - 1))
def test_skipping_the_speeds_at_rated_power_changes_nothing(model, seed):
    xy = jittered_grid(seed, 3, 4, 250)
    wind = replace(rose(speeds=np.arange(4.5, 28.0)), turbulence_intensity=0.08)
    farm = Farm(small_case(turbine=real_turbine(), wind_rose=wind, wake_model=model, layout=xy))
    assert farm.power.rated_from == 12.0
    assert farm.aep(xy) == pytest.approx(farm.aep_and_gradient(xy)[0], rel=2e-8)


@each_model
def test_the_surrogate_follows_a_mixed_farm(model):
    xy, wind = jittered_grid(0, 4, 4, 600), rose(speeds=(5.3, 7.0, 8.7, 10.4))
    farm = Farm(real_case(model, mixed=True, layout=xy, wind_rose=wind))
    points, surrogate = (
        xy[5] + np.random.default_rng(0).normal(0, 100, (100, 2)),
        farm.surrogate(xy),
    )
    points = points[Space.of(farm.case).legal(xy, 5, points)]
    # It takes one turbulence for all turbines.
    error, agreement = (0.025, 0.8) if model.added_turbulence else (0.01, 0.9)
    assert surrogate.turbine_aep.sum() == pytest.approx(farm.aep(xy), rel=error)
    surrogate.take_out(5)
    exact = [farm.aep(np.vstack([xy[:5], point, xy[6:]])) for point in points]
    assert np.corrcoef(surrogate.worth(5, points), exact)[0, 1] > agreement


@each_model
def test_coincident_turbines_give_finite_values(model):
    case = real_case(model, layout=[(300, 300), (300, 300), (300, 301), (300, 700)])
    aep, gradient = Farm(case).aep_and_gradient(case.layout)
    assert aep > 0 and np.isfinite(gradient).all()


def test_a_table_runs_up_to_its_last_speed_and_no_further():
    table = omwflo.Curve([4, 10, 25], [1e5, 2e6, 2e6])
    turbine = omwflo.Turbine(80, 70, table, omwflo.Curve([4, 25], [0.8, 0.1]))
    wind = omwflo.WindRose([0], [3.9, 4, 7, 25, 25.1], [[0.2] * 5])
    for model in (omwflo.IEA37Gaussian(), omwflo.Jensen()):
        case = small_case(turbine=turbine, wind_rose=wind, layout=[(100, 100)], wake_model=model)
        assert omwflo.assess(case).aep_gwh == pytest.approx(8.76 * 0.2 * (0.1 + 1.05 + 2.0))


def test_what_a_model_needs_is_asked_for_by_name():
    with pytest.raises(omwflo.InputError, match="Jensen needs a thrust curve"):
        small_case(wake_model=omwflo.Jensen())
    with pytest.raises(omwflo.InputError, match="TurbOPark needs a turbulence intensity"):
        replace(real_case(omwflo.TurbOPark()), wind_rose=rose())
    with pytest.raises(omwflo.InputError, match="needs the type of each turbine"):
        omwflo.assess(real_case(omwflo.Jensen(), mixed=True), [(0, 0)])


@pytest.mark.parametrize("method", SMALL)
def test_every_method_improves_a_mixed_farm_with_thrust_curves(method):
    case = real_case(omwflo.Bastankhah2014(), mixed=True)
    result = omwflo.optimize(case, method, starts=2, workers=1, **SMALL[method])
    assert_feasible(case, result.layout)
    assert result.evaluator == "kernels" and result.aep_gwh > 1.03 * result.baseline.aep_gwh
