"""What makes GPS the method that it is."""

import numpy as np
import pytest
from support import assert_feasible, rose, small_case, spy_on

import omwflo
from omwflo._4_search.scorer import Scorer
from omwflo._4_search.space.starts import perimeter_heavy
from omwflo.drivers import _gps

BORSSELE = omwflo.load_case("iea37-cs4")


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
    xy = search.starts.layout_at(perimeter_heavy(search.space, search.rng))
    assert (search.space.distance(xy)[0] > -1.0).mean() > 0.4
    assert search.farm.aep(xy) > search.farm.aep(BORSSELE.layout)


@pytest.mark.parametrize(
    ("direction", "second", "way"),
    [
        (0, (520, 500), (1, 0)),
        (0, (480, 500), (-1, 0)),
        (90, (500, 520), (0, 1)),
        (90, (500, 480), (0, -1)),
    ],
    ids=["east", "west", "north", "south"],
)
def test_gps_polls_all_four_ways(direction, second, way, monkeypatch):
    """A turbine stands a little off the middle of a wake, and steps out on the nearer side."""
    upwind = (500, 1000) if direction == 0 else (1000, 500)
    site = omwflo.Site([(0, 0), (1000, 0), (1000, 1000), (0, 1000)])
    case = small_case(site=site, wind_rose=rose([direction]), layout=[upwind, second])
    search = omwflo.Search.of(case)
    monkeypatch.setattr(search.space, "movable", np.array([1]))
    mover = search.mover(case.layout)
    _gps.poll(search, mover, mesh=0.5)
    assert mover.xy[1] - second == pytest.approx(50 * np.array(way))


def test_gps_starts_from_its_best_start(monkeypatch):
    scored, polls = spy_on(monkeypatch, Scorer, "evaluate"), []
    monkeypatch.setattr(_gps, "poll", lambda search, mover, mesh: polls.append(mover.score))
    omwflo.optimize("iea37-cs1-16", "gps", starts=1, drafts=20, max_iterations=1)
    scores = {call.returned for call in scored if call.returned.feasible}
    assert len(scores) > 15 and polls == [min(scores)]
