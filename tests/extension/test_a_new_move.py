"""A move from outside the package."""

import numpy as np
import pytest
from small_searches import CASE, driver_for
from support import assert_feasible, farm_problem, layout_in, plain_turbine_aep

import omwflo


class Stretch(omwflo.Move):
    """A turbine and its nearest neighbour move apart, or together."""

    share = 0.5

    def propose(self, design, turbine, rng):
        offsets = design.xy - design.xy[turbine]
        other = int(np.argsort(np.hypot(*offsets.T))[1])
        step = rng.normal(0.0, 0.3) * offsets[other]
        return {turbine: design.xy[turbine] - step, other: design.xy[other] + step}


class Recorded(Stretch):
    def __init__(self):
        self.seen = []

    def propose(self, design, turbine, rng):
        self.seen.append((design.xy, super().propose(design, turbine, rng)))
        return self.seen[-1][1]


def test_the_loop_applies_a_gain_and_undoes_a_loss():
    move = Recorded()
    move.share = 200
    trial = omwflo.Search.of(CASE).trial_layout(CASE.layout)
    trial.walk(np.random.default_rng(0), 0, 0.0, 0.0, steps=(1e-6, 2e-6), further_moves=[move])
    layouts = np.array([xy for xy, _ in move.seen])
    moved = (np.diff(layouts, axis=0) != 0).any(axis=2).sum(axis=1)
    energies = np.array([plain_turbine_aep(CASE, xy).sum() for xy in layouts])
    assert set(moved) <= {0, 1, 2} and (moved == 2).sum() > 10 and (moved == 0).sum() > 10
    assert np.diff(energies).min() > -0.05 and energies[-1] > energies[0] + 3
    assert_feasible(CASE, trial.xy)


def test_the_driver_tries_it_and_leaves_fixed_turbines_alone():
    move = Recorded()
    problem = farm_problem(CASE, driver_for("anneal"))
    problem.driver.add_move(move)
    problem.setup()
    for axis, values in zip("xy", CASE.layout.T, strict=True):
        lower, upper = np.full((2, 8), [[-1e4], [1e4]])
        lower[0] = upper[0] = values[0]
        problem.model.set_design_var_options(axis, lower=lower, upper=upper)
    assert problem.run_driver().success
    assert any(0 in places for _, places in move.seen)
    assert all((xy[0] == CASE.layout[0]).all() for xy, _ in move.seen)
    assert_feasible(CASE, layout_in(problem))


@pytest.mark.parametrize(
    ("places", "message"), [({9: (0, 0)}, "no turbine 9"), ({0: (np.nan, 0)}, "NaN")]
)
def test_a_bad_proposal_names_the_move(places, message):
    class Bad(omwflo.Move):
        def propose(self, design, turbine, rng):
            return places

    problem = farm_problem(CASE, driver_for("anneal"))
    problem.driver.add_move(Bad())
    with pytest.raises(omwflo.InputError, match=f"Bad.propose: .*{message}"):
        problem.setup().run_driver()
