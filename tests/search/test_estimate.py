"""The estimate of a move, on components that it has never seen."""

import numpy as np
import openmdao.api as om
import pytest
from benchmark_objective import plant_problem
from hypothesis import given
from hypothesis import strategies as st
from scipy.sparse.csgraph import minimum_spanning_tree
from scipy.spatial.distance import pdist, squareform
from small_searches import CASE, SMALL, OnLayout, driver_for
from support import counted_clock, farm_problem

import omwflo
from omwflo._4_search.estimate import learning
from omwflo.drivers._problem.bridge import Bridge

pytestmark = pytest.mark.filterwarnings("ignore::omwflo.InputWarning")
HOUSE = np.array([-100.0, 500.0])


def tree_length(points):
    return minimum_spanning_tree(squareform(pdist(points))).sum()


class Plant(OnLayout):
    """Everything in one component, and with no partials."""

    def setup(self):
        super().setup()
        self.add_input("turbine_aep", np.ones(8), units="GW*h")
        self.add_output("cost")
        self.add_output("depth", np.zeros(8))
        self.add_output("noise")

    def compute(self, inputs, outputs):
        xy = np.c_[inputs["x"], inputs["y"]]
        outputs["depth"] = depth = 20 + xy[:, 0] / 100 + 3 * np.sin(xy[:, 1] / 200)
        sold = inputs["turbine_aep"] @ np.linspace(0.5, 1.5, 8)
        outputs["cost"] = (300 + depth.sum() + tree_length(xy) / 50) / sold
        outputs["noise"] = 10 * np.log10((1e9 / (((xy - HOUSE) ** 2).sum(axis=1) + 1e4)).sum())


def own_problem(driver):
    problem = farm_problem(CASE, driver, None)
    problem.model.add_subsystem("inner", om.Group(), ["*"]).add_subsystem("plant", Plant(), ["*"])
    problem.model.add_objective("cost")
    return problem


@pytest.mark.parametrize(
    ("build", "terms"),
    [
        (
            lambda driver: plant_problem(CASE, driver),
            ["cables.cable_length", "foundations.foundation_cost"],
        ),
        (own_problem, ["a sampled map", "a sampled spanning tree"]),
    ],
    ids=["ours", "the user's"],
)
def test_estimated_gains_are_the_models(build, terms):
    def compare(search):
        xy = search.suited(search.start)
        draft, before = search.draft(xy), search.evaluate(xy).cost
        for turbine in range(8):
            points = search.space.spots[turbine::97]
            points = points[search.space.legal(xy, turbine, points)]
            estimated.extend(draft.gains(turbine, points))
            moved = [np.vstack([xy[:turbine], point, xy[turbine + 1 :]]) for point in points]
            actual.extend(before - search.evaluate(layout).cost for layout in moved)

    estimated, actual = [], []
    result = build(omwflo.ExternalDriver(compare)).setup().run_driver()
    assert result.estimate["terms"] == ["the surrogate", *terms] and result.estimate["fit"] > 0.95
    assert len(actual) > 50 and np.std(np.subtract(estimated, actual)) < 0.2 * np.std(actual)


@given(st.integers(0, 1000))
def test_a_turbine_adds_what_scipys_spanning_tree_says(seed):
    search = omwflo.Search.of(CASE)
    rng, draft = np.random.default_rng(seed), search.draft(CASE.layout)
    draft.state = draft.state._replace(has_costs=True, tree_prices=np.ones(1))
    xy, points = rng.uniform(0, 1500, (8, 2)), rng.uniform(-200, 1700, (5, 2))
    draft.reset(xy)
    draft.take_out(7)
    added = [tree_length([*xy[:7], point]) - tree_length(xy[:7]) for point in points]
    assert draft.costs(points) == pytest.approx(added, abs=1e-6)


@pytest.mark.parametrize("method", sorted(SMALL.keys() - {"cmaes"}))
def test_every_method_comes_near_the_cheapest_layout_in_few_runs_of_the_model(method):
    problem = plant_problem(CASE, driver_for(method))
    result = problem.setup().run_driver()
    assert problem["lcoe"] < 96.3  # from 106.3; the layout with the most energy has 98.6
    assert result.calls["evaluations"] < 1000


@pytest.mark.parametrize(("name", "limit"), [("noise", 43.0), ("depth", 22.5)])
def test_a_constraint_that_binds_steers_the_search(name, limit):
    free, bound = (own_problem(driver_for("anneal", sweeps=200, model_sweeps=10)) for _ in range(2))
    bound.model.add_constraint(name, upper=limit)
    assert free.setup().run_driver().success and bound.setup().run_driver().success
    assert free[name].max() > limit >= bound[name].max() > limit - 1.5
    assert free["cost"] < bound["cost"] < 1.04 * free["cost"]


def test_a_slow_model_s_answer_sets_the_estimate_of_a_constraint_right(monkeypatch):
    def algorithm(search):
        draft, xy = search.draft(search.start), search.repair(search.start * [0.8, 1.0])
        assert search.estimate.stands_in and search.estimate.frozen_wakes is None
        before = draft.rank(xy)
        assert draft.propose(xy)
        excess = 10 * np.log10((1e9 / (((xy - HOUSE) ** 2).sum(axis=1) + 1e4)).sum()) - 30.0
        assert abs(before.violation - excess) > 1e-3
        assert draft.rank(xy) == pytest.approx((excess, before.cost), abs=1e-6)

    monkeypatch.setattr(learning, "_QUICK", 1e12)
    problem = own_problem(omwflo.ExternalDriver(algorithm, time_limit=600.0, starts=1))
    problem.model.add_constraint("noise", upper=30.0)
    assert problem.setup().run_driver().calls["wakeless_evaluations"] > 0


def test_a_group_in_a_cycle_is_judged_by_the_whole_model():
    problem = farm_problem(CASE, driver_for("anneal", model_sweeps=5, polish_iterations=0))
    mast = om.ExecComp(
        "hub_height = 90 + aep / 100", aep={"units": "GW*h"}, hub_height={"units": "m"}
    )
    problem.model.add_subsystem("mast", mast, ["*"])
    problem.model.nonlinear_solver = om.NonlinearBlockGS(iprint=-1)
    result = problem.setup().run_driver()
    assert result.success and not result.estimate["ranks_moves"]
    assert result.calls["wakeless_evaluations"] == 0


def test_a_slow_model_is_run_only_a_few_times(monkeypatch):
    runs = counted_clock(monkeypatch, Bridge, run_model=1.0)
    problem = plant_problem(CASE, omwflo.AnnealDriver(time_limit=90.0, workers=1))
    result = problem.setup().run_driver()
    assert result.success and problem["lcoe"] < 94.6  # 94.9 if the model judges every move
    assert result.calls["evaluations"] < 25 and len(runs) < 90
