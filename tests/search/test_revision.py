"""Turbines that are named, fixed, or free to move only so far."""

from dataclasses import replace

import numpy as np
import openmdao.api as om
import pytest
from openmdao.utils.assert_utils import assert_check_partials
from permits import noise, village
from small_searches import CASE, SMALL
from support import assert_feasible, farm_problem, layout_in, plain_turbine_aep, real_case

import omwflo

pytestmark = pytest.mark.filterwarnings("ignore::omwflo.InputWarning")
NAMES = tuple(f"T{k:02}" for k in range(1, 9))
FIXED = np.array([0, 1, 0, 0, 1, 0, 1, 0], bool)
RADII = np.array([60.0, np.inf, np.inf, 30.0, np.inf, np.inf, np.inf, np.inf])
COSTS = omwflo.Costs(
    discount_rate=0.06, lifetime=25, turbine_cost=4e6, operating_cost=1e5, energy_price=60.0
)


def revised(case):
    return replace(case, turbine_names=NAMES, fixed=FIXED, max_move=RADII)


def search(case, method="anneal", **options):
    return omwflo.optimize(case, method, **{"starts": 1, "workers": 1, **SMALL[method], **options})


def moves_by_name(case, result):
    places = dict(zip(result.turbine_names, result.layout, strict=True))
    return np.array(
        [np.hypot(*(places.get(n, np.nan) - xy)) for n, xy in zip(NAMES, case.layout, strict=True)]
    )


@pytest.mark.parametrize("method", SMALL)
def test_every_method_adds_turbines_and_keeps_the_limits(method):
    case = revised(CASE)
    result = search(case, method, turbines=(10, 10))
    assert result.turbine_names == (*NAMES, "T09", "T10")
    assert_feasible(replace(CASE, layout=result.layout), result.layout)
    moves = moves_by_name(case, result)
    assert (moves[FIXED] == 0.0).all() and (moves <= RADII + 1e-6).all()
    assert moves.max() > 200.0
    assert moves[np.isfinite(RADII)].max() > 1.0 or method == "gps"  # whose mesh is still coarse
    assert result.aep_gwh == pytest.approx(plain_turbine_aep(case, result.layout).sum())
    unsearched = search(case, turbines=(10, 10), time_limit=0.0)
    assert result.aep_gwh > unsearched.aep_gwh


def test_after_a_free_search_no_two_names_would_be_nearer_if_swapped():
    result = search(replace(CASE, turbine_names=NAMES))
    distance = np.linalg.norm(CASE.layout[:, None] - result.layout, axis=2)
    own = distance.diagonal()
    assert result.turbine_names == NAMES and own.max() > 200.0
    assert (own[:, None] + own <= distance + distance.T + 1e-6).all()
    assert result.design.previous_layout.tolist() == CASE.layout.tolist()


def test_a_free_count_with_types_and_modes_keeps_the_anchored_turbines():
    case = revised(real_case(omwflo.Jensen(), mixed=True))
    seen = []
    result = search(
        case,
        objective="npv",
        costs=COSTS,
        turbines=(5, 11),
        choose_types=True,
        on_progress=seen.append,
    )
    moves = moves_by_name(case, result)
    assert result.feasible and (moves[FIXED] == 0.0).all() and not (moves > RADII + 1e-6).any()
    types = dict(zip(result.turbine_names, result.turbine_types, strict=True))
    assert all(types[NAMES[k]] == case.type_index[k] for k in np.flatnonzero(case.is_anchored))
    assert result.figures()["npv"] > result.baseline.figures()["npv"]
    interim = [state for state in seen if state.layout is not None][-1].design()
    assert interim.layout[interim.names.index("T05")].tolist() == case.layout[4].tolist()


def test_fewer_turbines_leave_out_free_ones_first():
    result = search(revised(CASE), turbines=(5, 5))
    assert result.turbine_names == ("T01", "T02", "T04", "T05", "T07")


def test_fixed_turbines_count_in_the_noise():
    case = revised(village(noise()))
    result = search(case, turbines=(9, 9))
    plain = omwflo.assess(village(noise()), result.layout, modes=result.modes)
    assert plain.feasible and max(plain.figures()["noise_db"]) > 41.0


def test_fixed_turbines_that_stand_too_close_are_named_and_the_rest_is_designed():
    layout = np.array(CASE.layout)
    layout[6] = layout[1] + (0.0, 120.0)
    case = revised(replace(CASE, layout=layout))
    with pytest.warns(omwflo.InputWarning, match="Among the fixed turbines.*T02 and T07"):
        result = search(case)
    assert not result.feasible and result.aep_gwh > 1.02 * result.baseline.aep_gwh
    others = np.delete(result.layout, 6, axis=0)
    assert_feasible(replace(CASE, layout=others), others)
    assert np.sort(np.hypot(*(others - layout[6]).T))[1] >= 200.0 - 1e-6


def test_houses_that_the_fixed_turbines_overload_get_no_more_noise():
    case = revised(village(noise(limit=33.0, modes=None, sound_power=105)))
    with pytest.warns(omwflo.InputWarning, match="Among the fixed turbines, noise"):
        result = search(case)
    before, after = (np.array(one.figures()["noise_db"]) for one in (result.baseline, result))
    assert (after <= np.maximum(before, 33.0) + 1e-3).all()


def test_another_driver_keeps_the_limits_as_a_constraint():
    case = replace(CASE, max_move=40.0)
    problem = farm_problem(case, om.ScipyOptimizeDriver(optimizer="SLSQP", maxiter=60, disp=False))
    problem.model.add_constraint("movement", upper=0.0)
    problem.setup().set_val("x", CASE.layout[:, 0] + 3.0)
    problem.run_model()
    assert problem["movement"] == pytest.approx(-37.0)
    checks = problem.check_partials(out_stream=None, includes=["*movement*"], step=1e-5)
    assert checks
    assert_check_partials(checks, 1e-4, 1e-4)
    problem.run_driver()
    assert np.hypot(*(layout_in(problem) - CASE.layout).T).max() == pytest.approx(40.0, abs=0.1)


def test_a_layout_that_moves_a_fixed_turbine_is_not_feasible():
    layout = np.array(CASE.layout)
    layout[4, 1] += 10.0
    (breach,) = omwflo.assess(revised(CASE), layout).breaches
    assert "T05" in breach
