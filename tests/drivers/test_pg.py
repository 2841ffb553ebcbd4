"""What makes PG the method that it is."""

import numpy as np
import pytest
from support import plain_turbine_aep, rose, small_case, spy_on

import omwflo
from omwflo._4_search.scorer import Scorer
from omwflo.drivers.external import pg

CASE = small_case()


def test_pseudo_gradients_point_the_right_way_for_one_wind_direction():
    """A westerly wind, and a second turbine downwind and a little to the north."""
    xy = np.array([(100.0, 300.0), (600.0, 340.0), (100.0, 1200.0)])
    case = small_case(wind_rose=rose([270.0]), layout=xy)
    vectors = pg.pseudo_gradients(omwflo.Search.of(case), xy)
    loss = np.ptp(plain_turbine_aep(case, xy))
    away = loss * np.array([500, 40]) / np.hypot(500, 40)
    expected = {
        "simple": [(0, 0), (loss, 0), (0, 0)],
        "push-away": [(0, 0), away, (0, 0)],
        "push-back": [-away, (0, 0), (0, 0)],
        "push-cross": [(0, 0), (0, away[1]), (0, 0)],
    }
    for kind, arrows in expected.items():
        assert vectors[kind] == pytest.approx(np.array(arrows), rel=0.05, abs=1e-3)


def test_pg_steps_do_not_shift_the_farm_and_the_longest_is_the_multiplier():
    step = pg._step(omwflo.Search.of(CASE), np.random.default_rng(0).normal(3, 1, (8, 2)), 1.5)
    assert step.mean(axis=0) == pytest.approx(0, abs=1e-9)
    assert np.hypot(*step.T).max() == pytest.approx(150)


def test_pg_stops_by_either_rule_and_can_start_from_adremog():
    def iterations(**options):
        return omwflo.optimize(CASE, "pg", starts=1, **options).calls["estimates"] // 8

    assert iterations(max_iterations=3) == 3
    assert iterations(max_iterations=5000, multiplier=8.0, smaller=1.0) < 100
    result = omwflo.optimize(CASE, "pg", starts=2, initial_layouts="adremog")
    assert result.aep_gwh >= omwflo.optimize(CASE, "adremog", starts=2).aep_gwh


def test_pg_tries_three_kinds_with_two_steps_and_each_keeps_its_better_step(monkeypatch):
    vectors, steps = spy_on(monkeypatch, pg, "pseudo_gradients"), spy_on(monkeypatch, pg, "_step")
    scored = spy_on(monkeypatch, Scorer, "evaluate")
    omwflo.optimize("iea37-cs1-16", "pg", starts=1, max_iterations=2)
    kinds = [vectors[0].returned[kind] for kind in ("push-away", "push-back", "push-cross")]
    assert np.array_equal([call.arguments[1] for call in steps[:6]], np.repeat(kinds, 2, axis=0))

    first, second = np.reshape([call.arguments[2] for call in steps], (2, 3, 2))
    costs = np.reshape([call.returned.cost for call in scored[-12:-6]], (3, 2))
    assert first == pytest.approx(np.tile([0.8, 1.1], (3, 1)))
    assert second == pytest.approx(np.outer(first[0, costs.argmin(axis=1)], [0.8, 1.1]))
