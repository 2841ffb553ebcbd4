"""What makes GA-GB, GPS and CMA-ES the methods that they are."""

import numpy as np
import pytest
from scipy.spatial.distance import pdist
from support import assert_feasible, small_case

import omwflo
from omwflo._geometry.starts import perimeter_heavy
from omwflo.drivers import _cmaes, _gagb, _gps

BORSSELE = omwflo.load_case("iea37-cs4")


def test_gagb_genes_set_the_turbines_per_region_with_most_on_the_border():
    search = omwflo.Search.of(BORSSELE)
    genes = np.array([28, 12, 13, 15, 13, *[0.5] * 10])
    distance, _, regions = search.space._distance(_gagb.Placement(search.space, 0.55).points(genes))
    assert np.bincount(regions).tolist() == [28, 12, 13, 15, 13]
    on_border = np.abs(distance) < 1e-6
    assert 0.7 < on_border.mean() < 0.9 and distance[~on_border].max() < -198


def test_gagb_genes_mean_something_on_one_region():
    space = omwflo.Search.of(omwflo.load_case("iea37-cs1-36")).space
    layouts = [
        _gagb.Placement(space, 0.5).points(np.array([36, share, offset]))
        for share, offset in [(0, 0), (1, 0), (1, 0.5)]
    ]
    assert [(np.hypot(*xy.T) > 1999).sum() for xy in layouts] == [36, 18, 18]
    assert not np.allclose(layouts[1], layouts[2])


def test_gagb_evolves_distinct_layouts_and_leaves_numpys_random_state_alone():
    def best(generations):
        search = omwflo.Search.of(small_case())
        layouts = _gagb.evolve(
            search, _gagb.GAGBSettings(generations=generations, population=6, gradient_runs=4)
        )
        energies = [search._farm.aep(xy) for xy in layouts]
        assert len({xy.tobytes() for xy in layouts}) == 4 and energies == sorted(energies)[::-1]
        return energies[0]

    before = np.random.get_state()[1].copy()  # noqa: NPY002
    assert best(generations=30) > best(generations=0)
    assert (np.random.get_state()[1] == before).all()  # noqa: NPY002


def test_gps_scores_only_feasible_steps_along_one_axis(monkeypatch):
    case = small_case()
    search, scored = omwflo.Search.of(case), []
    mover = search.mover(case.layout)
    score = mover._scores

    def spy(turbine, points):
        for point in points:
            assert sorted(np.abs(point - mover.xy[turbine])) == pytest.approx([0, 150])
            assert_feasible(case, np.vstack([np.delete(mover.xy, turbine, axis=0), point]))
            scored.append(point)
        return score(turbine, points)

    monkeypatch.setattr(mover, "_scores", spy)
    assert _gps.poll(search, mover, mesh=1.5)
    assert 0 < len(scored) < 4 * 8


def test_gps_mesh_grows_after_a_success_and_shrinks_after_a_failure(monkeypatch):
    meshes, outcomes = [], iter([True, False, False, True, False, False, False])
    monkeypatch.setattr(
        _gps, "poll", lambda search, mover, mesh: meshes.append(mesh) or next(outcomes)
    )
    omwflo.optimize(small_case(), "gps", starts=1, drafts=1, initial_mesh=2.0, final_mesh=0.3)
    assert meshes == [2.0, 4.0, 2.0, 1.0, 2.0, 1.0, 0.5]


def test_gps_steps_across_the_gap_between_regions():
    squares = [[(x, 0), (x + 300, 0), (x + 300, 300), (x, 300)] for x in (0, 800)]
    case = small_case(site=omwflo.Site(squares), layout=[(10, 10), (290, 20), (150, 290)])
    search = omwflo.Search.of(case)
    mover = search.mover(case.layout)
    _gps.poll(search, mover, mesh=8.0)
    assert omwflo.assess(case, mover.xy).turbines_per_region[1] > 0


def test_gps_start_is_border_heavy():
    search = omwflo.Search.of(BORSSELE)
    xy = search._layout_at(perimeter_heavy(search.space, search.rng))
    assert (search.space._distance(xy)[0] > -1.0).mean() > 0.4
    assert search._farm.aep(xy) > search._farm.aep(BORSSELE.layout)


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
