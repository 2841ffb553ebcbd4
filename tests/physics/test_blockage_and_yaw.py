"""Blockage and yaw: against PyWake, against the papers' formulas, and by their derivatives."""

from dataclasses import replace

import numpy as np
import openmdao.api as om
import pytest
from components.test_fused import in_modes, on_a_map
from py_wake.deficit_models import Rathmann, SelfSimilarityDeficit2020
from py_wake.deflection_models import JimenezWakeDeflection
from py_wake.literature.gaussian_models import Niayifar_PorteAgel_2016
from py_wake.literature.turbopark import Nygaard_2022
from py_wake.wind_farm_models import All2AllIterative, PropagateDownwind
from py_wake.wind_turbines.power_ct_functions import SimpleYawModel
from pywake_reference import PyWakeFarm
from support import real_case, real_turbine, rose, small_case

import omwflo

LINEAR = omwflo.Bastankhah2014(superposition="linear", use_effective_ws=True)
SELF_SIMILAR = "SelfSimilarityDeficit2020"
GRID = [(400.0 * (k % 5) + 30 * (k // 5), 370.0 * (k // 5)) for k in range(20)]


def with_blockage(case, name=SELF_SIMILAR):
    return replace(case, wake_model=replace(case.wake_model, blockage=name))


def solved(case, yaw=None, mode="rev", **options):
    group = omwflo.WindFarmGroup(case=case, yaw=yaw is not None, **options)
    problem = om.Problem(group, reports=False).setup(mode=mode)
    if yaw is not None:
        problem["yaw"] = yaw
    problem.run_model()
    return problem


def any_yaw(case, limit=30):
    shape = case.turbine_count, *case.wind_rose.probability.shape
    return np.random.default_rng(1).uniform(-limit, limit, shape)


@pytest.mark.parametrize(
    ("name", "theirs"), [(SELF_SIMILAR, SelfSimilarityDeficit2020), ("Rathmann", Rathmann)]
)
def test_blockage_agrees_with_pywake(name, theirs):
    case = real_case(LINEAR, layout=GRID, wind_rose=rose(np.arange(1, 360, 4), (5, 8, 10, 13)))
    plain = PyWakeFarm(case)
    parts = plain.model.site, plain.model.windTurbines, plain.model.wake_deficitModel
    blocked = All2AllIterative(*parts, plain.model.superpositionModel, theirs())
    lost = plain.aep(case.layout) - blocked.aep(*case.layout.T, **plain.arguments)
    assessed = omwflo.assess(with_blockage(case, name))
    assert lost > 5e-4 * assessed.aep_gwh
    assert assessed.energy_yield.losses["blockage"] == pytest.approx(lost, rel=0.03)

    # A rotor straight ahead of another meets nothing but its induction.
    pair = real_case(LINEAR, layout=[(0, 0), (250, 60)], wind_rose=rose([270], (5, 8, 10, 13)))
    speeds = blocked(*pair.layout.T, wd=[270], ws=pair.wind_rose.speeds, TI=0.1)
    ours = solved(with_blockage(pair, name))["wakes.deficit"][0, 0]
    assert ours == pytest.approx(1 - (speeds.WS_eff / speeds.WS).values.reshape(2, -1)[0], rel=0.01)


def test_a_speed_at_cut_out_is_not_switched_off_by_blockage():
    case = real_case(LINEAR, layout=GRID, wind_rose=rose(speeds=(22, 23, 24, 25)))
    case = replace(case, wind_rose=replace(case.wind_rose, shear_exponent=0.0))
    assert omwflo.assess(with_blockage(case)).wake_loss_percent == pytest.approx(0.0, abs=1e-9)


@pytest.mark.parametrize(
    ("name", "theirs"), [("Niayifar2016", Niayifar_PorteAgel_2016), ("Nygaard2022", Nygaard_2022)]
)
def test_a_published_setup_is_pywakes_of_that_paper(name, theirs):
    case = real_case(omwflo.wake_model(name), layout=GRID)
    plain = PyWakeFarm(case)
    published = theirs(plain.model.site, plain.model.windTurbines)
    expected = published.aep(*case.layout.T, **plain.arguments)
    assert omwflo.assess(case).aep_gwh == pytest.approx(expected, rel=2e-4)
    omwflo.save_case(case, "system.yaml")
    assert omwflo.load_case("system.yaml").wake_model.added_turbulence == (
        case.wake_model.added_turbulence
    )
    assert omwflo.assess(omwflo.load_case("system.yaml")).aep_gwh == pytest.approx(expected, 2e-4)


@pytest.mark.parametrize("model", [LINEAR, omwflo.Jensen(deflection_beta=0.2)], ids=["bell", "hat"])
def test_yawed_rotors_agree_with_pywake(model):
    case = real_case(model, layout=GRID[:10])
    theirs = PyWakeFarm(case)
    curves = theirs.model.windTurbines.powerCtFunction
    curves.model_lst.append(SimpleYawModel())
    curves.add_inputs([], ["yaw", "tilt"])
    parts = theirs.model.site, theirs.model.windTurbines, theirs.model.wake_deficitModel
    deflection = JimenezWakeDeflection(N=200, beta=model.deflection_beta)
    steered = PropagateDownwind(*parts, theirs.model.superpositionModel, deflection)
    yaw = any_yaw(case)
    power = steered(*case.layout.T, yaw=yaw, tilt=0, **theirs.arguments).Power.values
    problem = solved(case, yaw, farm_power=True)
    assert problem["farm_power"] == pytest.approx(power.sum(axis=0) / 1e6, rel=2e-3)
    assert solved(case, yaw, fused=True)["aep"] == pytest.approx(problem["aep"], rel=1e-12)
    assert solved(case, 0 * yaw)["aep"] == pytest.approx(omwflo.assess(case).aep_gwh, rel=1e-7)


def test_the_exponent_sets_what_a_yawed_rotor_loses():
    cubic = omwflo.Turbine(100.0, 90.0, omwflo.CubicPower(3e6, 1e-9, 14.0, 25.0))
    case = small_case(turbine=cubic, layout=[(100, 100)])
    yaw = np.full(any_yaw(case).shape, 25.0)
    ratio = solved(case, yaw, yaw_exponent=1.88)["aep"] / omwflo.assess(case).aep_gwh
    assert ratio == pytest.approx(np.cos(np.radians(25)) ** 1.88)


def test_the_deflection_of_2016_follows_its_paper():
    """Eqs. 6.12 and 7.2 to 7.4, and the wake's centre as a line of small probes finds it."""
    speed, turbulence, k, down, gamma = 8.0, 0.08, 0.03, 9.0, np.radians(20)
    kind = real_turbine()
    thrust = np.interp(speed * np.cos(gamma), kind.thrust.speeds, kind.thrust.values)
    thrust *= np.cos(gamma)
    theta = 0.3 * gamma / np.cos(gamma) * (1 - np.sqrt(1 - thrust * np.cos(gamma)))
    root = np.sqrt(1 - thrust)
    core = np.cos(gamma) * (1 + root) / (np.sqrt(2) * (2.32 * turbulence + 0.154 * (1 - root)))
    across, up = k * (down - core) + np.array([np.cos(gamma), 1]) / np.sqrt(8)
    m = 1.6 * np.sqrt(8 * across * up / np.cos(gamma))
    c = np.sqrt(thrust)
    far = np.sqrt(np.cos(gamma) / (k**2 * thrust)) * (2.9 + 1.3 * root - thrust)
    expected = theta * (core + far / 14.7 * np.log((1.6 + c) * (m - c) / ((1.6 - c) * (m + c))))

    wind = omwflo.WindRose([270], [speed], [1.0], turbulence)
    probes = [(100 * down, y) for y in (-90.0, -40.0, 10.0)]
    case = small_case(
        turbine=kind, wind_rose=wind, wake_model=omwflo.Bastankhah2016(k), layout=[(0, 0), *probes]
    )
    deficits = solved(case, np.reshape([20.0, 0, 0, 0], (4, 1, 1)))["wakes.deficit"].ravel()[1:]
    curvature, slope, _ = np.polyfit([-0.9, -0.4, 0.1], np.log(deficits), 2)
    assert -slope / (2 * curvature) == pytest.approx(-expected, rel=1e-6)


CASES = {  # each with whether it is steered
    "blockage": (lambda: with_blockage(real_case(omwflo.Bastankhah2014(), mixed=True)), False),
    "yaw of the study's model": (small_case, True),
    "2016 with turbulence": (
        lambda: real_case(omwflo.Bastankhah2016(0.004, 0.38, added_turbulence="CrespoHernandez")),
        True,
    ),
    "both, on a map at night": (lambda: with_blockage(on_a_map(in_modes()), "Rathmann"), True),
}


@pytest.mark.parametrize("name", CASES)
@pytest.mark.parametrize("form", ["fused", "farm_power"])
def test_derivatives_are_exact_in_both_modes(name, form):
    make, is_steered = CASES[name]
    case = replace(make(), layout=make().layout + 0.3)  # off the nodes of the map
    yaw = any_yaw(case) if is_steered else None
    problem = solved(case, yaw, **{form: True})
    forward = solved(case, yaw, "fwd", **{form: True})
    inputs = ["x", "y", "wake_expansion", "rotor_diameter", "hub_height", "rated_power"]
    inputs += ["yaw"] * is_steered
    outputs = ["turbine_aep", "wake_loss", *["farm_power"] * (form == "farm_power")]
    rng = np.random.default_rng(0)
    seeds = {name: rng.uniform(0.5, 1.5, problem[name].shape) for name in outputs}
    gradients = problem.compute_jacvec_product(outputs, inputs, "rev", seeds, linearize=True)

    def total(values):
        return sum(np.vdot(values[name], seed) for name, seed in seeds.items())

    for name in inputs:
        before = problem[name].copy()
        way = rng.normal(size=before.shape)
        step = 1e-7 if name in ("wake_expansion", "rated_power") else 1e-5
        ends = []
        for sign in (1, -1):
            problem[name] = before + sign * step * way
            problem.run_model()
            ends.append(total(problem))
        problem[name] = before
        exact = np.vdot(gradients[name], way)
        assert exact == pytest.approx((ends[0] - ends[1]) / (2 * step), rel=2e-4, abs=1e-6), name
        changes = forward.compute_jacvec_product(outputs, [name], "fwd", [way], linearize=True)
        assert total(changes) == pytest.approx(exact, rel=1e-7, abs=1e-9), name


@pytest.mark.parametrize("fused", [False, True])
def test_declared_partials_by_yaw_equal_the_products(fused):
    case = small_case(wind_rose=rose([90, 265]), layout=GRID[:3])
    totals = [
        solved(case, any_yaw(case), fused=fused, matrix_free=way).compute_totals(
            ["turbine_aep"], ["yaw"], return_format="array"
        )
        for way in (False, True)
    ]
    assert np.abs(totals[1]).max() > 1e-3
    assert totals[0] == pytest.approx(totals[1], rel=1e-9, abs=1e-14)


def test_an_openmdao_driver_designs_the_angles():
    wind = rose([268], (6, 8, 9, 10))
    case = real_case(LINEAR, layout=[(0, 0), (400, 0), (800, 0)], wind_rose=wind)
    problem = om.Problem(omwflo.WindFarmGroup(case=case, yaw=True, fused=True), reports=False)
    problem.driver = om.ScipyOptimizeDriver(optimizer="SLSQP", disp=False, tol=1e-9)
    problem.model.add_design_var("yaw", lower=-25, upper=25, ref=25)
    problem.model.add_objective("aep", scaler=-1)
    problem.setup().run_driver()
    ours = omwflo.assess(case, steering=omwflo.Steering(direction_spread=0)).steered
    assert problem["aep"].item() == pytest.approx(ours.aep_gwh, rel=1e-4)
    assert ours.aep_gwh > 1.02 * omwflo.assess(case).aep_gwh


def test_wrong_angles_and_models_get_one_message():
    case = real_case(LINEAR)
    with pytest.raises(omwflo.InputError, match=r"yaw\[0\]\[0\]\[0\] is 170; give .* -60 to 60"):
        solved(case, 170 + 0 * any_yaw(case))
    with pytest.raises(omwflo.InputError, match="Choose the deflection Jimenez"):
        solved(real_case(omwflo.Jensen(deflection="Bastankhah2016")), any_yaw(case))
    with pytest.raises(omwflo.InputError, match=r"Unknown blockage 'Rathman'\. Did you mean"):
        omwflo.load_case("iea37-cs1-16", blockage="Rathman")


def test_blockage_and_deflection_are_written_to_windio_and_outlast_another_wake_model():
    model = replace(LINEAR, blockage="Rathmann", deflection_beta=0.2)
    omwflo.save_case(real_case(model), "system.yaml")
    assert omwflo.load_case("system.yaml").wake_model == model
    other = omwflo.load_case("system.yaml", wake_model=omwflo.Jensen())
    assert other.wake_model == omwflo.Jensen(blockage="Rathmann")
    omwflo.save_case(omwflo.load_case("system.yaml", blockage="none"), "plain.yaml")
    assert omwflo.load_case("plain.yaml").wake_model == replace(model, blockage=None)
