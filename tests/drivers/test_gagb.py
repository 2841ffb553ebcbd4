"""What makes GA-GB the method that it is."""

import numpy as np
from support import small_case, spy_on

import omwflo
from omwflo._4_search.scorer import Scorer
from omwflo.drivers import _gagb

BORSSELE = omwflo.load_case("iea37-cs4")


def test_gagb_genes_set_the_turbines_per_region_with_most_on_the_border():
    search = omwflo.Search.of(BORSSELE)
    genes = np.array([28, 12, 13, 15, 13, *[0.5] * 10])
    distance, _, regions = search.space.distance(_gagb.Placement(search.space, 0.55).points(genes))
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
        designs = _gagb.evolve(
            search, _gagb.GAGBSettings(generations=generations, population=6, gradient_runs=4)
        )
        layouts = [design.xy for design in designs]
        energies = [search.farm.aep(xy) for xy in layouts]
        assert len({xy.tobytes() for xy in layouts}) == 4 and energies == sorted(energies)[::-1]
        return energies[0]

    before = np.random.get_state()[1].copy()  # noqa: NPY002
    assert best(generations=30) > best(generations=0)
    assert (np.random.get_state()[1] == before).all()  # noqa: NPY002


def test_gagb_later_generations_are_better_than_the_first(monkeypatch):
    scored = spy_on(monkeypatch, Scorer, "evaluate")
    _gagb.evolve(omwflo.Search.of(BORSSELE), _gagb.GAGBSettings(generations=15, population=20))
    costs = [call.returned.cost for call in scored]
    assert np.median(costs[-60:]) < np.median(costs[:20]) - 30


def test_gagb_gradients_improve_on_each_of_the_best_layouts(monkeypatch):
    evolved, refined = spy_on(monkeypatch, _gagb, "evolve"), spy_on(monkeypatch, _gagb, "refine")
    result = omwflo.optimize("iea37-cs1-16", "gagb", generations=5, gradient_runs=3, workers=1)
    assert np.array_equal(
        [call.arguments[2].xy for call in refined], [d.xy for d in evolved[0].returned]
    )
    assert result.aep_gwh > omwflo.assess(result.case, evolved[0].returned[0].xy).aep_gwh + 2
