"""What makes ADREMOG the method that it is."""

import numpy as np
import pytest
from support import assert_feasible, plain_turbine_aep, real_case, small_case, spy_on

import omwflo
from omwflo._2_physics.farm import Farm
from omwflo._2_physics.preaveraged import TOO_CLOSE, PreAveragedModel
from omwflo.drivers.external import adremog

CASE = small_case()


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
    assert (np.abs(search.space.distance(builder.positions)[0]) < 1e-6).sum() > 100
    points = builder.build(search)
    assert_feasible(CASE, points)
    for turbine, point in enumerate(points):
        places = np.vstack([point, builder.positions])
        losses = sum(
            builder._model.losses(other, places) for other in np.delete(points, turbine, 0)
        )
        assert losses[0] <= losses.min() + 1e-7


def test_adremog_adds_each_turbine_where_it_loses_least():
    search = omwflo.Search.of(CASE)
    builder = adremog.Builder(search, adremog.ADREMOGSettings(positions=500, max_sweeps=0))
    points = builder.build(search)
    for count in range(1, 8):
        places = np.vstack([points[count], builder.positions])
        losses = sum(builder._model.losses(other, places) for other in points[:count])
        assert losses[0] <= losses.min() + 1e-7


def test_adremog_begins_each_start_at_another_position(monkeypatch):
    builds = spy_on(monkeypatch, adremog.Builder, "build")
    omwflo.optimize(CASE, "adremog", starts=60, workers=1, positions=200, max_sweeps=0)
    assert len({tuple(call.returned[0]) for call in builds}) == 60


def test_adremog_says_when_its_construction_runs_out_of_positions():
    case = omwflo.load_case("iea37-cs1-16", turbines=80)
    with pytest.warns(omwflo.InputWarning, match="ran out of positions"):
        assert omwflo.optimize(case, "adremog", starts=2, max_sweeps=1).feasible


def test_pre_averaged_model_is_close_to_the_true_loss_with_thrust_curves():
    case = real_case(omwflo.Bastankhah2014())
    nodes = np.array([(400.0, 130.0), (-250.0, 700.0), (1500.0, 500.0)])
    model = PreAveragedModel(Farm(case), 200.0, 3200.0, rings=64, sectors=360)
    unwaked = 2 * omwflo.assess(case, [(0, 0)]).aep_gwh
    true = [unwaked - omwflo.assess(case, [(0, 0), node]).aep_gwh for node in nodes]
    assert model.losses(np.zeros(2), nodes) == pytest.approx(true, rel=0.1, abs=0.02)
