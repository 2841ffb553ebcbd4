"""What makes CMA-ES the method that it is."""

import numpy as np
import pytest
from scipy.spatial.distance import pdist
from support import plain_turbine_aep, small_case, spy_on

import omwflo
from omwflo._2_geometry.hulls import convex_hull
from omwflo.drivers import _cmaes

BORSSELE = omwflo.load_case("iea37-cs4")


def test_cmaes_starts_packed_and_phases_the_outer_border_in_first():
    settings = _cmaes.CMAESSettings()
    xy = _cmaes.packed_start(omwflo.Search.of(BORSSELE), settings)
    assert np.median(pdist(xy)) < 2 * 198
    first, early, last = (
        _cmaes.penalty_weights(progress, settings) for progress in (0.0, 0.2, 1.0)
    )
    assert first[1:].max() < 0.05 and early[0] > 0.9 > 0.2 > early[1:].max() and last.min() > 0.95


def test_cmaes_penalty_is_proportional_to_the_distance_from_feasibility():
    search = omwflo.Search.of(small_case(layout=[(100, 100)]))
    members = [
        (search.problem.start._replace(xy=np.array([[x, 100.0]])), 0.0) for x in (50, -100, -300)
    ]
    inside, near, far = _cmaes._fitness(search, search.space, members, 2.0, np.ones(3))
    assert far - inside == pytest.approx(3 * (near - inside)) and near > inside


def test_cmaes_decomposes_its_covariance_rarely(monkeypatch):
    import cma

    calls, decompose = [], cma.sampler.GaussFullSampler._decompose_C
    monkeypatch.setattr(
        cma.sampler.GaussFullSampler,
        "_decompose_C",
        lambda self: calls.append(1) or decompose(self),
    )
    omwflo.optimize("iea37-cs1-64", "cmaes", starts=1, generations=60, covariance_interval=15)
    assert 3 <= len(calls) <= 6


@pytest.mark.parametrize(
    ("second", "penalised"),
    [((-100, 600), [1, 1, 0]), ((750, 750), [0, 1, 0]), ((100, 200), [0, 0, 1])],
    ids=["beyond the outer border", "in a corridor", "too close"],
)
def test_cmaes_has_a_penalty_for_each_rule(second, penalised):
    case = small_case(layout=[(100, 100), second])
    search = omwflo.Search.of(case)
    hull, member = search.space.reshaped(convex_hull), (search.problem.start, 0.0)
    cost = -plain_turbine_aep(case, case.layout).sum()
    fitness = [_cmaes._fitness(search, hull, [member], 2.0, w).item() for w in np.eye(3)]
    assert [value > cost + 1e-6 for value in fitness] == penalised


def test_cmaes_phases_its_penalties_in_while_it_runs(monkeypatch):
    generations = spy_on(monkeypatch, _cmaes, "_fitness")
    omwflo.optimize(small_case(), "cmaes", starts=1, generations=100)
    outer, corridor, spacing = np.array([call.arguments[-1] for call in generations]).T
    assert outer[20] > 0.9 and max(corridor[20], spacing[20]) < 0.1
    assert min(corridor[60], spacing[60]) > 0.9


def test_cmaes_population_gets_fitter(monkeypatch):
    generations = spy_on(monkeypatch, _cmaes, "_fitness")
    omwflo.optimize(small_case(), "cmaes", starts=1, generations=150)
    assert generations[-1].returned.max() < generations[0].returned.min() - 10
