"""What makes DPA the method that it is."""

from itertools import pairwise

import numpy as np
import pytest
from support import rose, small_case, spy_on

import omwflo
from omwflo.drivers.external import dpa

SQUARE = omwflo.Site([(0, 0), (1000, 0), (1000, 1000), (0, 1000)])


def test_dpa_moves_back_only_the_turbines_that_lost_energy():
    xy = np.array([(0.0, 0.0), (500.0, 20.0), (0.0, 600.0), (500.0, 750.0)])
    search = omwflo.Search.of(small_case(site=SQUARE, wind_rose=rose([270.0]), layout=xy))
    trial = xy.copy()
    trial[1], trial[3] = (500, 60), (300, 600)  # one edges out of a wake, the other walks into one
    score, energy = search.evaluate(xy), search.turbine_aep(xy)
    assert (
        dpa.roll_back(search.scorer.evaluate_with_energy, xy, trial.copy(), score, energy, tests=1)
        is None
    )
    assert (
        dpa.roll_back(search.scorer.evaluate_with_energy, xy, trial, score, energy, tests=3)[0]
        < score
    )
    assert trial[[1, 3]].tolist() == [[500, 60], [500, 750]]


@pytest.mark.parametrize(("attempts", "expected"), [(5, [500, 900]), (0, [507, 23])])
def test_dpa_jumps_if_it_can_and_else_repeats_its_last_good_step(attempts, expected):
    xy = np.array([(0.0, 0.0), (500.0, 20.0)])
    search = omwflo.Search.of(small_case(site=SQUARE, wind_rose=rose([270.0]), layout=xy))
    rule = dpa.Perturbation(
        np.array([(500.0, 900.0)]),
        attempts,
        0.0,
        True,
        np.ones(1),
        np.ones(2),
        10.0,
        np.array([(0.0, 0.0), (7.0, 3.0)]),
    )
    trial, surrogate = xy.copy(), search.draft(xy)
    dpa.perturb(
        surrogate.state,
        search.space.limits,
        rule,
        np.array([1]),
        xy,
        trial,
        np.zeros(2, bool),
        search.rng,
    )
    assert trial[1].tolist() == expected


def test_dpa_repeats_a_step_that_was_kept(monkeypatch):
    tested = spy_on(monkeypatch, dpa, "roll_back")
    omwflo.optimize(small_case(), "dpa", starts=1, iterations=60, jump_attempts=0)
    steps = np.array([call.arguments[2] - call.arguments[1] for call in tested])
    repeats = 0
    for own in steps.transpose(1, 0, 2):
        tried = own[own.any(axis=1)]
        repeats += np.isclose(tried[1:], tried[:-1]).all(axis=1).sum()
    assert repeats > 20


def test_dpa_keeps_what_is_left_of_a_perturbation_after_its_losers_move_back(monkeypatch):
    tested = spy_on(monkeypatch, dpa, "roll_back")
    omwflo.optimize("iea37-cs1-16", "dpa", starts=1, iterations=100, perturbed_share=0.5)
    rescued = 0
    for call, following in pairwise(tested):
        (before, trial), after = call.arguments[1:3], following.arguments[1]
        rescued += 0 < (after != before).sum() < (trial != before).sum()
    assert rescued > 30


def test_dpa_by_the_papers_rule_jumps_blindly_and_needs_no_surrogate():
    by_surrogate, blind = (
        omwflo.optimize("iea37-cs1-36", "dpa", starts=1, iterations=300, jump_rule=rule)
        for rule in ("screen", "paper")
    )
    assert blind.calls["estimates"] == 0 < by_surrogate.calls["estimates"]
    assert blind.baseline.aep_gwh + 30 < blind.aep_gwh < by_surrogate.aep_gwh - 5
