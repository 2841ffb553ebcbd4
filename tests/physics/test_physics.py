import ctypes
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import plain_turbine_aep, rose, small_case

import omwflo
from omwflo._0_base.compiled import elementary
from omwflo._0_base.compiled.differentiation import pulled_back, pushed_forward
from omwflo._0_base.compiled.expression import variable, wrap
from omwflo._0_base.compiled.jit import OPTIONS
from omwflo._0_base.compiled.memory import load, store
from omwflo._0_base.compiled.routine import Argument, compile_routine
from omwflo._0_base.compiled.simd import WIDTH
from omwflo._2_physics.farm import Farm

seeds = st.integers(0, 2**32 - 1)
roses = st.one_of(
    st.integers(1, 120).map(lambda count: np.arange(count) * 360 / count),
    st.lists(st.floats(0, 360), min_size=1, max_size=30),
    st.just(np.linspace(10, 10.3, 40)),  # all in one bin of the compass
).map(rose)


def random_layout(seed, count, size=2500.0):
    return np.random.default_rng(seed).uniform(0, size, (count, 2))


def on_lanes(function, *arrays):
    import numba

    @numba.njit(**OPTIONS)
    def apply(first, second, out):
        for index in range(0, len(out), WIDTH):
            store(out, index, function(load(first, index), load(second, index)))

    out = np.empty(len(arrays[0]))
    apply(arrays[0], arrays[-1], out)
    return out


@pytest.mark.parametrize(
    ("function", "low", "high"),
    [
        (np.exp, -250, 5),
        (np.log, 1e-9, 1e4),
        (np.arccos, -0.999, 0.999),
        (np.arctan, -50, 50),
        (lambda x: np.tanh(x) * np.cos(x) ** 2 + abs(x) ** 1.3 / (2 + np.sin(x)), -3, 3),
        (lambda x: np.where((x > 1) | (x <= -1), 2**x, np.hypot(x, 1)) + (x > 0) * x**-2, -3, 3),
    ],
)
def test_a_compiled_formula_and_its_slope_match_numpy(function, low, high):
    x = variable("x")
    value = function(x)
    outputs = value, *pulled_back({value: wrap(1)}, [x]), *pushed_forward({x: wrap(1)}, [value])
    routine = compile_routine(Argument((x,)), Argument(writes=outputs))
    points, results = np.linspace(low, high, 800), np.empty((100, 3, WIDTH))
    queue = np.array([[points[400 * k :].ctypes.data, results[50 * k].ctypes.data] for k in (0, 1)])
    signature = ctypes.CFUNCTYPE(None, ctypes.c_int64, ctypes.c_int64, ctypes.c_void_p)
    signature(routine)(50, 2, queue.ctypes.data)
    values, reverse, forward = results.transpose(1, 0, 2).reshape(3, -1)
    step = 1e-6 * np.minimum(np.abs(points), 1)
    derivatives = (function(points + step) - function(points - step)) / (2 * step)
    assert values == pytest.approx(function(points), rel=1e-10, abs=0)
    assert reverse == pytest.approx(derivatives, rel=1e-4, abs=1e-7) and forward == pytest.approx(
        reverse
    )


def test_rough_bearing_is_within_its_stated_error():
    east, north = np.random.default_rng(0).normal(size=(2, 80_000))
    error = on_lanes(elementary.rough_bearing, east, north) * 360 - np.degrees(
        np.arctan2(east, north)
    )
    assert np.abs((error + 180) % 360 - 180).max() < 0.005


@given(
    seeds, st.integers(1, 20), roses, st.sampled_from([1.0, 3.0, 5.0]), st.sampled_from([0, 6e6])
)
def test_kernel_matches_plain_numpy(seed, count, wind, expansion, offset):
    xy = random_layout(seed, count) + offset
    case = small_case(wind_rose=wind, layout=xy)
    energy = Farm(case, expansion=expansion).turbine_aep(xy)
    assert energy == pytest.approx(plain_turbine_aep(case, xy, expansion), rel=3e-8)


@given(seeds, st.sampled_from([2, 6, 40, 600]), st.booleans())
def test_power_matches_numpys_interpolation(seed, points, one_thrust):
    """Few points and many take different paths, and so do deficits below 0."""
    rng = np.random.default_rng(seed)
    speeds, watts = np.sort(rng.uniform(2, 16, points)), rng.uniform(0, 3e6, points)
    curves = omwflo.Curve(speeds, watts), omwflo.Curve(speeds, np.full(points, 0.7))
    model = omwflo.IEA37Gaussian() if one_thrust else omwflo.Jensen()
    case = small_case(turbine=omwflo.Turbine(100, 90, *curves), wake_model=model)
    power, wind = Farm(case).power, case.wind_rose
    deficit = 1.2 * rng.random(power.deficit_shape) ** 3 - rng.choice([0.0, 0.2])
    waked = (1 - deficit.reshape(8, len(wind.directions), -1)) * wind.speeds
    expected = (np.interp(waked, speeds, watts, 0, 0) * wind.probability).sum(axis=(1, 2)) / 1e6
    assert power.mean(deficit) == pytest.approx(expected, rel=1e-8, abs=1e-9)


@given(seeds, roses)
def test_gradient_matches_finite_differences_of_plain_numpy(seed, wind):
    xy, step = random_layout(seed, 7), 1e-4 * np.random.default_rng(seed + 1).normal(size=(7, 2))
    case = small_case(wind_rose=wind, layout=xy)
    change = (plain_turbine_aep(case, xy + step) - plain_turbine_aep(case, xy - step)).sum() / 2
    assert (Farm(case).aep_and_gradient(xy)[1] * step).sum() == pytest.approx(
        change, rel=1e-4, abs=1e-11
    )


@given(seeds, roses)
def test_a_series_of_moves_matches_full_evaluations(seed, wind):
    xy, points = random_layout(seed, 9), random_layout(seed + 1, 6)
    farm = Farm(small_case(wind_rose=wind, layout=xy))
    moves = farm.moves(xy)
    for turbine, point in zip([3, 3, 0, 8, 3, 5], points, strict=True):
        moves.gains(1, points)
        before, gain = farm.aep(xy), moves.gains(turbine, point[None])[0]
        moves.move(turbine, point)
        xy[turbine] = point
        assert gain == pytest.approx(farm.aep(xy) - before, abs=1e-6)


@pytest.mark.parametrize("name", ["iea37-cs1-36", "iea37-cs3", "iea37-cs4"])
def test_surrogate_follows_the_exact_gains(name):
    case = omwflo.load_case(name)
    farm, xy = Farm(case), np.array(case.layout)
    points = xy[5] + np.random.default_rng(0).normal(0, 60, (200, 2))
    surrogate = farm.surrogate(xy)
    assert surrogate.turbine_aep.sum() == pytest.approx(farm.aep(xy), rel=1e-3)
    surrogate.take_out(5)
    assert np.corrcoef(surrogate.worth(5, points), farm.moves(xy).gains(5, points))[0, 1] > 0.99


@given(seeds, roses)
def test_surrogate_after_moves_equals_a_fresh_one(seed, wind):
    xy = random_layout(seed, 11) + 5e6
    site = omwflo.Site(omwflo.Circle(5e6, 5e6, 4000))
    farm = Farm(small_case(site=site, wind_rose=wind, layout=xy))
    surrogate = farm.surrogate(xy)
    for turbine, point in enumerate(random_layout(seed + 1, 6) + 5e6):
        surrogate.take_out(turbine)
        without, worth = surrogate.turbine_aep.sum(), surrogate.worth(turbine, point[None])[0]
        surrogate.put(turbine, point)
        xy[turbine] = point
        assert surrogate.turbine_aep.sum() - without == pytest.approx(worth, abs=0.02)
    assert surrogate.turbine_aep.sum() == pytest.approx(
        farm.surrogate(xy).turbine_aep.sum(), rel=5e-4
    )


def test_a_resized_turbine_keeps_its_power_coefficient_and_cut_out():
    case = small_case(wind_rose=rose(speeds=(7.0, 24.0, 26.0)), layout=[(0, 0)])
    case = replace(case, turbine=omwflo.Turbine(100, 90, omwflo.CubicPower(3e6, 0.0, 11.0, 25.0)))
    sizing = Farm(case).sizing._replace(
        rotor_diameter=np.array([120.0]), rated_power=np.array([4.0])
    )
    megawatts = np.array([3.0 * (7 / 11) ** 3 * 1.2**2, 4.0, 0.0])
    expected = 8.76 * case.wind_rose.probability.sum(axis=0) @ megawatts
    assert Farm(case, sizing=sizing).aep(case.layout) == pytest.approx(expected)


@given(st.integers(0, 10**6), st.sampled_from([0.5, 0.1, 0.37]))
def test_any_table_is_read_as_numpy_reads_it(seed, step):
    """On its nodes and between them, whether or not they fall on the cells of the index."""
    rng = np.random.default_rng(seed)
    nodes = 3.0 + step * np.unique(np.append(rng.integers(1, 60, 25), 0))
    curves = (omwflo.Curve(nodes, top * rng.uniform(0.2, 1, len(nodes))) for top in (3e6, 0.9))
    speeds = np.unique(np.r_[nodes, rng.uniform(0, 45, 30)])
    wind = omwflo.WindRose([0.0], speeds, rng.dirichlet(np.ones(len(speeds))))
    turbine = omwflo.Turbine(100.0, 90.0, *curves)
    case = small_case(turbine=turbine, wind_rose=wind, layout=[(0, 0)], wake_model=omwflo.Jensen())
    expected = 8760e-9 * wind.probability[0] @ turbine.power_at(speeds)
    assert omwflo.assess(case).aep_gwh == pytest.approx(expected, rel=1e-9)
