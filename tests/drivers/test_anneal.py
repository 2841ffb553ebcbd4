"""Each part of the annealer does its share."""

import warnings

import numpy as np
import pytest
from support import spy_on

import omwflo
from omwflo.drivers._annealer import Annealer

CASE = omwflo.load_case("iea37-cs1-36")


def aep(xy):
    return omwflo.assess(CASE, xy).aep_gwh


def test_cooling_ends_far_better_than_a_quench(monkeypatch):
    cooled = spy_on(monkeypatch, Annealer, "cool_population")
    for temperatures in ({}, {"hot": 1e-6, "cold": 1e-6}):
        omwflo.optimize(CASE, starts=4, workers=1, sweeps=500, polish_iterations=0, **temperatures)
    annealed, quenched = np.reshape([aep(call.returned.xy) for call in cooled], (2, 4)).mean(axis=1)
    assert annealed > quenched + 3


def test_better_layouts_replace_worse_ones_while_a_population_cools(monkeypatch):
    walks = spy_on(monkeypatch, Annealer, "_walk")
    omwflo.optimize(CASE, starts=1, workers=1, population=4, sweeps=250, polish_iterations=0)
    ended = [aep(call.returned.xy) for call in walks[: 39 * 4]]  # all but the last of 40 stages
    continued = [aep(call.arguments[1].xy) for call in walks[4 : 40 * 4]]
    assert set(continued) < set(ended) and sum(continued) > sum(ended)


def test_patches_improve_a_given_layout():
    given = omwflo.optimize(CASE, "gps", starts=1, drafts=1, final_mesh=0.1)
    result = omwflo.optimize(CASE, layout=given.layout, starts=1, sweeps=300, polish_iterations=0)
    assert result.aep_gwh > given.aep_gwh + 3


def test_the_polish_ends_where_no_small_step_gains():
    rough, polished = (
        omwflo.optimize(CASE, starts=1, sweeps=50, polish_iterations=count) for count in (0, 120)
    )
    assert polished.aep_gwh > rough.aep_gwh
    mover = omwflo.Search.of(CASE).mover(polished.layout)
    for turbine in range(36):
        mover.improve(turbine, mover.xy[turbine] + [(2, 0), (-2, 0), (0, 2), (0, -2)])
    assert aep(mover.xy) == pytest.approx(polished.aep_gwh, abs=2e-4)


@pytest.mark.parametrize(
    ("wakes", "is_polished"),
    [
        (omwflo.Jensen(averaging="center"), False),
        (omwflo.Jensen(averaging="grid"), False),
        (omwflo.Jensen(), True),
        (omwflo.SuperGaussian(), True),
    ],
)
def test_only_an_energy_without_steps_is_polished(wakes, is_polished):
    case = omwflo.load_case("iea37-cs3", wake_model=wakes)
    with warnings.catch_warnings(action="ignore"):
        result = omwflo.optimize(case, starts=1, sweeps=5, polish_iterations=2)
    assert (result.calls["gradients"] > 0) == is_polished
    assert any("top-hat" in warning for warning in result.warnings) != is_polished
