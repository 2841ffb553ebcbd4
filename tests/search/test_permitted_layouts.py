"""Searches under noise, turbulence and flicker limits, with the choice of operating modes."""

import itertools
from dataclasses import replace

import numpy as np
import openmdao.api as om
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from permits import flicker, noise, poland, turbulence, village
from small_searches import SMALL, driver_for
from support import farm_problem, layout_in, needs_shared, referee

import omwflo
from omwflo._4_search.space.mode_choice import greedy_modes, optimal_modes
from omwflo._4_search.space.space import Space

CASE = village()


@pytest.mark.parametrize("method", SMALL)
def test_each_method_ends_within_the_permit(method):
    start = omwflo.assess(CASE)
    assert max(start.figures()["noise_db"]) > 43 and max(start.figures()["turbulence_ratio"]) > 1.05
    result = omwflo.optimize(CASE, method, starts=1, workers=1, **SMALL[method])
    figures = omwflo.assess(CASE, result.layout, modes=result.modes).figures()
    assert max(figures["noise_db"]) <= 41.5 + 1e-6 and max(figures["turbulence_ratio"]) <= 1 + 1e-6
    assert result.feasible and result.evaluator == "kernels"
    assert result.modes.any() or method == "anneal"  # which may find a layout that needs none
    for turbine in np.flatnonzero(result.modes):  # none is turned down for nothing
        louder = result.modes - (np.arange(8) == turbine)
        assert (
            max(CASE.rules[0].levels(omwflo.Design.of(result.design)._replace(modes=louder))) > 41.5
        )


@needs_shared
def test_the_default_method_reaches_its_floor_on_the_public_site():
    """Turning the best free layout down afterwards gives 344.0 GWh, and is not feasible."""
    result = omwflo.optimize(poland(), starts=1, workers=1, sweeps=500, polish_iterations=20)
    verdict = referee("permit_referee").score(result.layout, result.modes)
    assert verdict["feasible"] and verdict["aep_gwh"] > 345.2


def test_a_flicker_limit_binds():
    free = omwflo.optimize(village(flicker()), starts=1, workers=1, sweeps=60)
    bound = omwflo.optimize(village(flicker(15)), starts=1, workers=1, sweeps=60)
    assert max(free.figures()["flicker_hours"]) > 22
    assert bound.feasible and 10 < max(bound.figures()["flicker_hours"]) <= 15 + 1e-6


@settings(max_examples=25)
@given(st.integers(0, 10**6))
def test_the_modes_against_enumeration(seed):
    rng = np.random.default_rng(seed)
    shares = rng.random((5, 1, 3)) * 0.7 ** np.arange(3)[:, None]
    loss, room = np.cumsum(rng.random((5, 3)), axis=1), 0.7 * shares[:, 0].sum(axis=0)
    loss[0, 1] = np.inf

    def cost(modes):
        fits = (shares[range(5), modes].sum(axis=0) <= room).all()
        return loss[range(5), modes].sum() if fits else np.inf

    least = min(map(cost, map(list, itertools.product(range(3), repeat=5))))
    assert cost(optimal_modes(shares, room, loss, np.inf)) == pytest.approx(least, rel=2e-3)
    assert cost(greedy_modes(shares, room, loss)) < 1.3 * least


@settings(max_examples=10)
@given(st.integers(0, 10**6))
def test_the_tables_follow_the_exact_rules_through_any_moves(seed):
    rng, case = np.random.default_rng(seed), WITH_ALL_LIMITS
    layout, xy = SUMS.loaded_layout(), case.layout.copy()
    layout.reset(xy, rng.integers(0, 4, 8))
    for turbine in rng.integers(0, 8, 12):
        layout.take_out(turbine)
        points = SPACE.spots[SPACE.legal(xy, turbine, SPACE.spots)]
        xy[turbine], before = rng.choice(points), layout.penalty
        predicted = layout.costs(turbine, xy[[turbine]], 0.0)[0].item()
        layout.put(turbine, xy[turbine], 0.0)
        assert layout.penalty - before == pytest.approx(predicted, rel=1e-5, abs=1e-9)
    design = omwflo.Design.of(case)._replace(xy=xy, modes=layout.modes)
    sound, loads, hours = (rule.levels(design) for rule in case.rules)
    assert 41.5 + 10 * np.log10(layout.state.receptors.load[:5]) == pytest.approx(sound, abs=0.005)
    assert (31 * layout.state.receptors.load[5:] - 1 > 0.85 * hours - 1).all()
    ratios = layout.state.turbines.load[:8].max(axis=1) ** 0.1 / loads
    assert ratios.min() > 0.995 and ratios.max() < 1.08  # wakes that overlap count twice


WITH_ALL_LIMITS = village(
    noise(), turbulence(), flicker(30), neighbours=omwflo.Neighbours([(-300.0, 0.0)])
)
SPACE = Space.of(WITH_ALL_LIMITS)
SUMS = SPACE.sums


def test_a_limit_that_cannot_be_kept_names_its_receptors_and_keeps_the_least_bad():
    case = village(noise(30))
    result = omwflo.optimize(case, starts=1, workers=1, sweeps=30)
    assert not result.feasible and (result.modes == 3).all()
    assert result.breaches[0].startswith("noise is over its limit at 5 receptors (")
    assert (
        result.rules["noise"].margin
        > omwflo.assess(case, modes=result.modes).rules["noise"].margin + 1
    )


def test_modes_that_are_no_design_variable_stay():
    case = replace(village(noise()), turbine_modes=np.full(8, 2))
    problem = farm_problem(case, driver_for("anneal")).setup()
    assert problem.run_driver().success
    assert (problem["mode"] == 2).all() and problem["noise_db"].max() <= 41.5 + 1e-6


def test_in_a_larger_model_the_modes_are_chosen_within_their_bounds_and_recorded():
    case = village(noise(40), turbulence())
    problem = farm_problem(case, driver_for("anneal"), objective=None)
    rent = om.ExecComp(
        "loss = 1e-4 * sum(y) - aep",
        aep={"units": "GW*h"},
        y={"val": CASE.layout[:, 1], "units": "m"},
    )
    problem.model.add_subsystem("rent", rent, ["*"])
    problem.model.add_objective("loss")
    problem.model.add_design_var("mode", lower=0, upper=[0, 3, 3, 3, 3, 3, 3, 3])
    problem.driver.add_recorder(om.SqliteRecorder("./cases.sql"))
    result = problem.setup().run_driver()
    problem.cleanup()
    assert result.success and result.evaluator == "model" and result.estimate["ranks_moves"]
    assert problem["mode"][0] == 0 and problem["mode"].any()
    assert omwflo.assess(case, layout_in(problem), modes=problem["mode"]).feasible
    assert (om.CaseReader("./cases.sql").get_case(-1)["mode"] == problem["mode"]).all()
