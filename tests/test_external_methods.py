"""What makes DEBO, ADREMOG, PG and DPA the methods that they are."""

import subprocess
import sys

import numpy as np
import pytest
from support import assert_feasible, farm_problem, plain_turbine_aep, rose, small_case

import omwflo
from omwflo._physics.farm import Farm
from omwflo._physics.preaveraged import TOO_CLOSE, PreAveragedModel
from omwflo.drivers.external import adremog, debo, dpa, pg

CASE = small_case()
SQUARE = omwflo.Site([(0, 0), (1000, 0), (1000, 1000), (0, 1000)])


def test_each_runs_alone_without_openmdao():
    script = (
        "import sys, omwflo\n"
        "from omwflo.drivers.external import adremog, debo, dpa, pg\n"
        "for method in (adremog.adremog, debo.debo, dpa.dpa, pg.pg):\n"
        "    search = omwflo.Search.of(omwflo.load_case('iea37-cs1-16'), starts=1)\n"
        "    assert search.run(method).score < (0.0, -380.0)\n"
        "assert 'openmdao' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", script], check=True)


def test_a_users_algorithm_that_never_stops_is_stopped_and_its_best_kept():
    def wander(search):
        while True:
            xy = search.repair(search.best.xy + search.rng.normal(0, 40, search.start.shape))
            if xy is not None:
                search.evaluate(xy)

    problem = farm_problem(CASE, omwflo.ExternalDriver(wander, time_limit=0.1)).setup()
    assert problem.run_driver().success
    assert problem["aep"].item() > plain_turbine_aep(CASE, CASE.layout).sum()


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


def test_pre_averaged_model_equals_the_true_loss_for_two_turbines():
    model = PreAveragedModel(Farm(CASE), 200.0, 3200.0, rings=4, sectors=36)
    bearings = np.radians(np.arange(0, 360, 10))
    nodes = [r * np.array([np.sin(b), np.cos(b)]) for r in (3200, 800, 3200 / 9) for b in bearings]
    losses = model.losses(np.zeros(2), np.array([*nodes, (0.0, 199.0)]))
    unwaked = 2 * plain_turbine_aep(CASE, [(0, 0)]).item()
    true = [unwaked - plain_turbine_aep(CASE, [(0, 0), node]).sum() for node in nodes]
    assert losses[:-1] == pytest.approx(true, rel=1e-3)
    assert losses[-1] == TOO_CLOSE


def test_adremog_ends_where_no_turbine_has_a_greedier_position():
    search = omwflo.Search.of(CASE)
    builder = adremog.Builder(search, adremog.ADREMOGSettings(positions=500))
    assert (np.abs(search.space._distance(builder.positions)[0]) < 1e-6).sum() > 100
    points = builder.build(search)
    assert_feasible(CASE, points)
    for turbine, point in enumerate(points):
        places = np.vstack([point, builder.positions])
        losses = sum(
            builder._model.losses(other, places) for other in np.delete(points, turbine, 0)
        )
        assert losses[0] <= losses.min() + 1e-7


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
