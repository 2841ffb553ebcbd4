"""What makes DEBO the method that it is."""

import numpy as np
import pytest
from support import assert_feasible, plain_turbine_aep, small_case

import omwflo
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


def test_debo_tries_again_without_the_border_and_then_gives_up(monkeypatch):
    attempts, fill = [], debo._fill
    monkeypatch.setattr(
        debo,
        "_fill",
        lambda s, g, potential, o: attempts.append(potential.any()) or fill(s, g, potential, o),
    )
    with pytest.raises(omwflo.NoLayoutError, match="in both attempts"):
        omwflo.optimize(small_case(site=SQUARE), "debo", grid_step=6.0, starts=1)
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
