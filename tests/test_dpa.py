"""What makes DPA the method that it is."""

import numpy as np
import pytest
from support import rose, small_case

import omwflo
from omwflo.drivers.external import dpa

SQUARE = omwflo.Site([(0, 0), (1000, 0), (1000, 1000), (0, 1000)])


def test_dpa_moves_back_only_the_turbines_that_lost_energy():
    xy = np.array([(0.0, 0.0), (500.0, 20.0), (0.0, 600.0), (500.0, 750.0)])
    search = omwflo.Search.of(small_case(site=SQUARE, wind_rose=rose([270.0]), layout=xy))
    trial = xy.copy()
    trial[1], trial[3] = (500, 60), (300, 600)  # one edges out of a wake, the other walks into one
    score, energy = search.evaluate(xy), search.turbine_aep(xy)
    assert dpa.roll_back(search, xy, trial.copy(), score, energy, tests=1) is None
    assert dpa.roll_back(search, xy, trial, score, energy, tests=3)[0] < score
    assert trial[[1, 3]].tolist() == [[500, 60], [500, 750]]


@pytest.mark.parametrize(("attempts", "expected"), [(5, [500, 900]), (0, [507, 23])])
def test_dpa_jumps_if_it_can_and_else_repeats_its_last_good_step(attempts, expected):
    xy = np.array([(0.0, 0.0), (500.0, 20.0)])
    search = omwflo.Search.of(small_case(site=SQUARE, wind_rose=rose([270.0]), layout=xy))
    rule = dpa.Perturbation(
        np.array([(500.0, 900.0)]), attempts, 0.0, 10.0, np.array([(0.0, 0.0), (7.0, 3.0)])
    )
    trial, screen = xy.copy(), search._farm.screen(xy)
    dpa.perturb(
        screen.state,
        search.space._limits,
        rule,
        np.array([1]),
        xy,
        trial,
        np.zeros(2, bool),
        search.rng,
    )
    assert trial[1].tolist() == expected
