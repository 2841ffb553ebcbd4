"""The fused Group against the separate components."""

from dataclasses import replace

import numpy as np
import openmdao.api as om
import pytest
from permits import modes_of, noise, village
from support import real_case, real_turbine, small_case

import omwflo
from omwflo._2_physics.wakes.downwind import flow, scratch

OUTPUTS = ["aep", "turbine_aep", "wake_loss"]
INPUTS = ["x", "y", "wake_expansion", "rotor_diameter", "hub_height", "rated_power"]
MODES = {"0": modes_of(real_turbine(70.0, 65.0, 1.5e6)), "1": modes_of(real_turbine())}
NEIGHBOURS = omwflo.Neighbours([(-300.0, 0.0)])


def on_a_map(case, **options):
    rng, axis = np.random.default_rng(0), np.linspace(-400, 1700, 5)
    frequency, scale, shape = (
        rng.uniform(*ends, (5, 5, 6)) for ends in ((1, 2), (7, 10), (1.8, 2.4))
    )
    frequency /= frequency.sum(axis=2, keepdims=True)
    wind_map = omwflo.WindMap(axis, axis, np.arange(6) * 60.0, frequency, scale, shape, **options)
    rose = omwflo.WindRose.from_map(wind_map, np.arange(4.0, 15.0), turbulence_intensity=0.1)
    return replace(case, wind_rose=rose.refined(30))


def in_modes():
    case = village(noise(modes=MODES), mixed=True, neighbours=NEIGHBOURS)
    return replace(case, turbine_modes=[0, 1, 2, 3, 0, 2, 1, 0])


CASES = {
    "the study's": small_case,
    "Jensen": lambda: real_case(omwflo.Jensen()),
    "Bastankhah2016": lambda: real_case(omwflo.Bastankhah2016()),
    "TurbOPark": lambda: real_case(omwflo.TurbOPark()),
    "SuperGaussian": lambda: real_case(omwflo.SuperGaussian()),
    "added turbulence": lambda: real_case(
        omwflo.Bastankhah2014(
            0.004,
            0.38,
            superposition="linear",
            use_effective_ws=True,
            added_turbulence="CrespoHernandez",
        ),
        mixed=True,
    ),
    "many speeds": lambda: replace(
        village(noise()),
        wind_rose=omwflo.WindRose.from_weibull([0, 120, 240], [0.2, 0.3, 0.5], 9, 2).refined(24),
    ),
    "modes and types": in_modes,
    "a map": lambda: on_a_map(in_modes()),
    "a blended map": lambda: on_a_map(real_case(omwflo.Bastankhah2014()), blends_sectors=True),
}


def answers(case, mode, slots=None, **options):
    problem = om.Problem(omwflo.WindFarmGroup(case=case, slots=slots, **options)).setup(mode=mode)
    problem["wake_expansion"], problem["rotor_diameter"] = 1.3, 1.03 * problem["rotor_diameter"]
    if slots:
        problem["turbine_type"][2] = -1
    problem.run_model()
    values = np.concatenate([problem[name] for name in OUTPUTS])
    return values, problem.compute_totals(OUTPUTS, INPUTS, return_format="array")


def assert_same(ours, theirs):
    assert ours[0] == pytest.approx(theirs[0], rel=1e-10, abs=1e-10)
    assert np.abs(theirs[1]).max() > 0.01
    assert ours[1] == pytest.approx(theirs[1], rel=1e-7, abs=1e-10)


@pytest.mark.parametrize("mode", ["rev", "fwd"])
@pytest.mark.parametrize("name", CASES)
def test_values_and_derivatives_agree(name, mode, monkeypatch):
    monkeypatch.setattr(flow, "_BLOCK", 2000)  # so that a tangent takes several blocks
    case = CASES[name]()
    assert_same(answers(case, mode, fused=True), answers(case, "rev"))


@pytest.mark.parametrize(
    "options", [{"mode": "rev"}, {"mode": "fwd"}, {"mode": "rev", "matrix_free": False}]
)
def test_with_empty_slots_and_with_declared_partials(options):
    assert_same(
        answers(in_modes(), slots=10, fused=True, **options),
        answers(in_modes(), slots=10, **options),
    )


def test_with_more_pairs_than_one_list_holds(monkeypatch):
    monkeypatch.setattr(scratch, "_PAIRS_AT_ONCE", 8)
    case = real_case(
        omwflo.Bastankhah2014(0.1), layout=np.random.default_rng(0).uniform(0, 1500, (40, 2))
    )
    assert_same(answers(case, "rev", fused=True), answers(case, "rev"))


def test_an_earlier_gradient_changes_no_result():
    problem = om.Problem(omwflo.WindFarmGroup(case=in_modes(), fused=True)).setup(mode="rev")
    start, found = problem["x"].copy(), []
    for shift, differentiates in ((0, True), (9, False), (0, False), (9, True), (0, True)):
        problem["x"] = start + shift * np.arange(8)
        problem.run_model()
        gradient = (
            problem.compute_totals("aep", "x", return_format="array") if differentiates else None
        )
        found.append((problem["aep"].item(), gradient))
    assert found[0][0] == found[2][0] == found[4][0] != found[1][0] == found[3][0]
    assert (found[0][1] == found[4][1]).all()


def test_modes_that_hold_all_year_cost_three_times_as_much():
    def aep(case, **options):
        problem = om.Problem(reports=False)
        problem.model.add_subsystem("farm", omwflo.FusedAEPComp(case=case, **options))
        problem.setup().run_model()
        return problem["farm.aep"].item()

    normal = aep(replace(in_modes(), turbine_modes=None))
    assert normal - aep(in_modes(), night=True) == pytest.approx(3 * (normal - aep(in_modes())))
    assert normal > aep(in_modes())
