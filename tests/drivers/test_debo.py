"""What makes DEBO the method that it is."""

import numpy as np
import pytest
from scipy.spatial.distance import cdist
from support import assert_feasible, plain_turbine_aep, rose, small_case, spy_on

import omwflo
from omwflo._4_search.mover import Mover
from omwflo.drivers.external import debo

CASE = small_case()
SQUARE = omwflo.Site([(0, 0), (1000, 0), (1000, 1000), (0, 1000)])


def test_debo_grid_border_is_the_outer_ring():
    grid = omwflo.Search.of(small_case(site=SQUARE)).space.grid(250.0)
    assert (debo.grid_border(grid, 250.0) == np.isin(grid, [0, 1000]).any(axis=1)).all()


def test_debo_greedy_starts_in_the_upper_right_and_stays_on_the_grid():
    case = small_case(site=SQUARE)
    points = debo.greedy_placement(omwflo.Search.of(case), debo.DEBOSettings(grid_step=0.5), (0, 0))
    assert points[0].tolist() == [1000, 1000] and not (points % 50).any()
    assert_feasible(case, points)


def test_debo_tries_again_without_the_border_and_then_goes_on_from_the_start(monkeypatch):
    attempts, fill = [], debo._fill
    monkeypatch.setattr(
        debo,
        "_fill",
        lambda s, g, potential, o: attempts.append(potential.any()) or fill(s, g, potential, o),
    )
    with pytest.warns(omwflo.InputWarning, match="in both attempts.*local search alone"):
        result = omwflo.optimize(small_case(site=SQUARE), "debo", grid_step=6.0, starts=1)
    assert result.feasible and result.aep_gwh > 1.05 * result.baseline.aep_gwh
    assert attempts == [True, False]


def test_debo_result_has_no_better_neighbour():
    settings = debo.DEBOSettings(divisions=2, last_neighborhood=0.2)
    search = omwflo.Search.of(CASE)
    xy = search.run(debo.debo, settings).xy
    best, tried = plain_turbine_aep(CASE, xy).sum(), 0
    for turbine in range(8):
        points = xy[turbine] + debo.neighborhood(100 * debo._sides(settings)[-1], 2)
        for point in points[search.space.legal(xy, turbine, points)]:
            moved, tried = np.vstack([np.delete(xy, turbine, axis=0), point]), tried + 1
            assert plain_turbine_aep(CASE, moved).sum() <= best + 1e-7
    assert tried > 50


@pytest.mark.parametrize("reach", [0.5, 30.0])
def test_debo_greedy_takes_the_best_place_on_the_border_or_within_reach(reach):
    """Algorithm 1 by brute force, on a site so full that its inside is worth having."""
    case = small_case(site=SQUARE, wind_rose=rose(np.arange(0, 360, 6)), layout=np.zeros((16, 2)))
    search = omwflo.Search.of(case)
    points = debo.greedy_placement(search, debo.DEBOSettings(grid_step=1.0, reach=reach), (0, 0))
    grid = search.space.grid(100.0)
    on_border = np.isin(grid, [0, 1000]).any(axis=1)
    for count in range(1, 16):
        nearest = cdist(grid, points[:count]).min(axis=1)
        allowed = grid[(nearest >= 200) & (on_border | (nearest <= 200 + 100 * reach))]
        assert points[count].tolist() in allowed.tolist()
        energies = [omwflo.assess(case, [*points[:count], place]).aep_gwh for place in allowed]
        assert omwflo.assess(case, points[: count + 1]).aep_gwh > max(energies) - 0.02


def test_debo_neighbourhoods_shrink_from_the_first_to_the_last_and_gain(monkeypatch):
    greedy = spy_on(monkeypatch, debo, "greedy_placement")
    moves = spy_on(monkeypatch, Mover, "improve")
    sizes = {"first_neighborhood": 4.0, "last_neighborhood": 0.4, "shrink": 0.5}
    result = omwflo.optimize("iea37-cs1-16", "debo", **sizes)
    sides = [round(np.ptp(call.arguments[2][:, 0]) / 130, 6) for call in moves]
    assert list(dict.fromkeys(sides)) == [4.0, 2.0, 1.0, 0.5]
    assert result.aep_gwh > omwflo.assess(result.case, greedy[0].returned).aep_gwh + 2
