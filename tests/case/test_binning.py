"""Energy from a distribution or a series, against the integral."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import TURBINE, real_turbine, small_case

import omwflo

FINE = np.arange(0.005, 60.0, 0.01)
STEPPING = omwflo.Turbine(
    100.0,
    90.0,
    omwflo.Curve([4, 7, 11, 22.3], [2e5, 1e6, 3e6, 3e6]),
    omwflo.Curve([4, 10, 22.3], [0.8, 0.75, 0.1]),
)
TURBINES = {"cubic": TURBINE, "smooth": real_turbine(), "stepping": STEPPING}


def case_of(turbine, rose, count):
    model = omwflo.Jensen() if turbine.thrust else omwflo.IEA37Gaussian()
    layout = [(100 + 400 * k, 100 + 15 * k) for k in range(count)]
    return small_case(turbine=turbine, wind_rose=rose, wake_model=model, layout=layout)


def density(scale, shape):
    return shape / scale * (FINE / scale) ** (shape - 1) * np.exp(-((FINE / scale) ** shape))


def watts(turbine, speeds):
    if turbine is TURBINE:
        return 3e6 * np.clip((speeds - 3) / 8, 0, 1) ** 3 * (speeds < 25)
    return np.interp(speeds, turbine.power.speeds, turbine.power.values, 0, 0)


def aep(turbine, rose, count):
    return omwflo.assess(case_of(turbine, rose, count)).aep_gwh


@pytest.mark.parametrize("turbine", TURBINES.values(), ids=TURBINES)
@given(st.floats(5.0, 14.0), st.floats(1.5, 3.2), st.sampled_from([0.0, 0.2]))
def test_one_turbine_yields_the_weibull_integral(turbine, scale, shape, exponent):
    shear = {"shear_exponent": exponent, "reference_height": 40.0}
    rose = omwflo.WindRose.from_weibull([0, 180], [0.3, 0.7], scale, shape, **shear).refined(8)
    integral = 0.01 * density(scale, shape) @ watts(turbine, FINE * (90 / 40) ** exponent)
    assert aep(turbine, rose, 1) == pytest.approx(integral * 8760e-9, rel=4e-4)


@pytest.mark.parametrize("turbine", TURBINES.values(), ids=TURBINES)
@pytest.mark.parametrize(("scale", "shape"), [(6.5, 2.0), (10.0, 2.3), (13.0, 1.7)])
def test_a_waked_row_yields_the_weibull_integral(turbine, scale, shape):
    directions = np.arange(0.0, 360.0, 5.0)
    rose = omwflo.WindRose.from_weibull(directions, np.full(72, 1 / 72), scale, shape)
    weights = 0.01 * density(scale, shape).reshape(-1, 10).sum(axis=1)[:300] / 72
    table = omwflo.WindRose(directions, np.arange(0.05, 30, 0.1), np.tile(weights, (72, 1)))
    assert aep(turbine, rose, 4) == pytest.approx(aep(turbine, table, 4), rel=1e-3)
    assert len(case_of(turbine, rose, 4).wind_rose.speeds) <= 32


@pytest.mark.parametrize("steps", [5, 60, 3000])
def test_a_series_yields_the_mean_of_its_steps(steps):
    speeds = 14.0 * np.random.default_rng(steps).weibull(1.8, steps)
    rose = omwflo.WindRose.from_time_series(np.zeros(steps), speeds)
    assert aep(STEPPING, rose, 1) == pytest.approx(
        watts(STEPPING, speeds).mean() * 8760e-9, rel=1e-6
    )


def test_a_table_that_is_changed_is_used_as_it_stands():
    rose = omwflo.WindRose.from_weibull([0], [1.0], 9.0, 2.0)
    halved = replace(rose, probability=rose.probability / 2)
    assert case_of(STEPPING, halved, 1).wind_rose is halved


@pytest.mark.parametrize(
    ("directions", "windy"),
    [
        ([80, 90, 100, 260, 270, 280], [*range(75, 106), *range(255, 286)]),
        ([90, 260, 270, 280], [*range(85, 96), *range(255, 286)]),
        ([0, 120, 240], list(range(360))),
    ],
)
def test_spreading_leaves_the_gaps_of_a_rose_empty(directions, windy):
    rose = omwflo.WindRose(directions, [9.0], np.full(len(directions), 1 / len(directions)))
    assert np.flatnonzero(rose.refined().probability > 1e-12).tolist() == windy
