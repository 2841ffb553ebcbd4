"""A Group with slots against the same Group with only the turbines that are there."""

from dataclasses import replace

import numpy as np
import openmdao.api as om
import pytest
from openmdao.utils.assert_utils import assert_check_partials
from permits import flicker, modes_of, noise, turbulence, village
from scipy.spatial.distance import squareform
from support import real_turbine

import omwflo

TYPES = np.array([-1, 1, 0, -1, 1, 1, -1, 0, -1, -1])
FILLED = np.flatnonzero(TYPES >= 0)
AXIS = np.linspace(-500, 2000, 4)
MODES = {"0": modes_of(real_turbine(70.0, 65.0, 1.5e6)), "1": modes_of(real_turbine())}
CASE = village(
    *(noise(modes=MODES), turbulence(), flicker(30), omwflo.Setback("rotor"), omwflo.Capacity(11)),
    omwflo.EllipticalSpacing(4, 2, 80),
    mixed=True,
    neighbours=omwflo.Neighbours([(-300.0, 0.0)]),
    substations=[(700.0, 750.0)],
    seabed=omwflo.Seabed(AXIS, AXIS, 20 + np.add.outer(AXIS, AXIS) / 200),
)
COSTS = omwflo.Costs(
    discount_rate=0.06,
    lifetime=20,
    turbine_cost={0: 2e6, 1: 3.5e6},
    operating_cost=9e4,
    foundation_cost=([10, 50], [1e5, 9e5]),
    cables=[omwflo.CableType(3, 300)],
    energy_price=60,
)
XY = np.random.default_rng(3).uniform(0, 1400, (10, 2))
MODE = np.array([9, 1, 2, 0, 3, 0, 0, 1, 0, 0])


def solved(case, slots=None, **inputs):
    problem = om.Problem(omwflo.WindPlantGroup(case=case, costs=COSTS, slots=slots)).setup(
        mode="rev"
    )
    for name, value in inputs.items():
        problem[name] = value
    problem.run_model()
    return problem


def test_an_empty_slot_makes_no_wake_cost_or_noise_and_breaks_no_rule():
    slotted = solved(CASE, 10, x=XY[:, 0], y=XY[:, 1], turbine_type=TYPES, mode=MODE)
    plain = solved(
        replace(CASE, layout=XY[FILLED], turbine_types=TYPES[FILLED], turbine_modes=MODE[FILLED])
    )
    whole = ["aep", "npv", "lcoe", "cable_cost", "noise_db", "flicker", "capacity", "wake_loss"]
    for name in whole:
        assert slotted[name] == pytest.approx(plain[name], rel=1e-7), name
    for name in ("turbine_aep", "boundary", "setback", "turbulence", "turbulence_ratio", "depth"):
        assert slotted[name][FILLED] == pytest.approx(plain[name], rel=1e-7), name
        assert (np.delete(slotted[name], FILLED) <= 0).all()
    for name in ("spacing", "elliptical_spacing"):
        assert squareform(slotted[name])[FILLED][:, FILLED] == pytest.approx(
            squareform(plain[name])
        )
        assert np.delete(squareform(slotted[name]), FILLED, 0).max() <= 0
    of, wrt = ["npv", "noise", "capacity"], ["x", "rotor_diameter", "rated_power"]
    ours, theirs = (problem.compute_totals(of, wrt) for problem in (slotted, plain))
    for (name, variable), expected in theirs.items():
        found = ours[name, variable]
        assert (found[:, FILLED] if variable == "x" else found) == pytest.approx(expected, rel=1e-6)
    assert np.delete(ours["npv", "x"], FILLED) == pytest.approx(0, abs=1e-6)
    checks = slotted.check_partials(
        out_stream=None,
        includes=["*_rule", "*border", "*separation", "*value"],
        excludes="*flicker*",
        step=1e-4,
    )
    del checks["farm.border"][
        "boundary", "rotor_diameter"
    ]  # a kink: a neighbour has the same rotor
    for name in ("turbine_cost", "foundation_cost", "cable_cost", "operating_cost", "aep"):
        assert checks["value"].pop(("npv", name))["rel error"].forward < 1e-3
    assert_check_partials(checks, atol=1e-5, rtol=1e-4)


def test_the_npv_is_the_formula():
    problem = solved(CASE)
    annuity, counts = (1 - 1.06**-20) / 0.06, np.bincount(CASE.type_index)
    capital = counts @ [2e6, 3.5e6] + problem["foundation_cost"] + problem["cable_cost"]
    assert problem["npv"] == pytest.approx(annuity * (6e4 * problem["aep"] - 8 * 9e4) - capital)


@pytest.mark.parametrize("filled", [0, 1])
def test_with_hardly_a_turbine(filled):
    problem = om.Problem(omwflo.WindFarmGroup(case=CASE, slots=9, aggregate_spacing=True)).setup()
    problem["turbine_type"] = np.where(np.arange(9) < filled, 1, -1)
    problem.run_model()
    assert (problem["aep"] > 0) == filled and problem["spacing"] < 0
    assert np.isfinite(problem.compute_totals(["aep", "spacing", "turbulence"], "x", "array")).all()


def test_a_type_that_there_is_not():
    with pytest.raises(
        omwflo.InputError, match=r"turbine_type\[2\] is 2; give a value from -1 to 1"
    ):
        solved(CASE, 8, turbine_type=[0, 0, 2, 0, 0, 0, 0, 0])
