"""What makes CMA-ES the method that it is."""

import numpy as np
import pytest
from scipy.spatial.distance import pdist
from support import small_case

import omwflo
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
        (search._evaluator.start._replace(xy=np.array([[x, 100.0]])), 0.0) for x in (50, -100, -300)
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
