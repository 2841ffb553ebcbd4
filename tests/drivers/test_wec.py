import numpy as np
import openmdao.api as om
import pytest
import shapely
from support import farm_problem, rose, small_case, spy_on

import omwflo
from omwflo._2_geometry.hulls import concave_hull, convex_hull
from omwflo.drivers import _wec


def test_the_local_optimum_between_two_wakes_disappears_as_xi_grows():
    """Figure 3: a turbine crosses the wakes of two others."""
    case = small_case(wind_rose=rose([0.0], [9.0]), layout=[(-110, 700), (110, 700), (0, 0)])
    problem = om.Problem(omwflo.WindFarmGroup(case=case)).setup()

    def local_optima(expansion):
        problem["wake_expansion"], energies = expansion, []
        for problem["x"][2] in np.linspace(-300, 300, 61):
            problem.run_model()
            energies.append(problem["aep"].item())
        rising = np.diff(energies) > 0
        return np.count_nonzero(rising[:-1] & ~rising[1:])

    problem.final_setup()
    assert [local_optima(expansion) for expansion in (1.0, 1.8, 3.0)] == [1, 1, 0]


def test_the_stages_are_those_of_table_1():
    case = omwflo.load_case("iea37-cs4")
    plan = _wec.plan_stages(omwflo.Search.of(case), _wec.WECSettings())
    farms, sites = [stage[0].farm for stage in plan], [stage[1].site for stage in plan]
    assert [farm.expansion for farm in farms] == [5.0, 3.0, 3.0, 2.6, 2.2, 1.8, 1.4, 1.0, 1.0]
    assert [farm.wind.probability.shape for farm in farms] == [(100, 1)] * 8 + [(360, 20)]
    assert [len(site.polygons) for site in sites] == [1, 1] + [5] * 7
    assert [stage[2] for stage in plan] == [4e-5] + [2e-5] * 8
    full, reduced = farms[-1].wind, farms[0].wind
    assert (reduced.probability * reduced.free_speeds).sum() == pytest.approx(
        (full.probability * full.speeds).sum()
    )


def test_the_concave_hull_closes_the_corridors_and_keeps_the_bay():
    site = omwflo.load_case("iea37-cs4").site
    (concave,), (convex,) = concave_hull(site).polygons, convex_hull(site).polygons
    corridor, bay = shapely.Point(5840, 3540), shapely.Point(8900, 9000)
    assert concave.buffer(10).covers(shapely.MultiPolygon(site.polygons))
    assert (
        concave.buffer(10).contains(corridor) and convex.contains(bay) and not concave.contains(bay)
    )


def test_a_generated_start_has_45_percent_on_the_hull_and_a_grid_inside():
    case = omwflo.load_case("iea37-cs4")
    search = omwflo.Search.of(case)
    hull = search.space.reshaped(convex_hull)
    points = _wec.border_and_grid(search, hull, _wec.WECSettings())
    on_hull = np.abs(hull.distance(points)[0]) < 1e-6
    assert (len(points), on_hull.sum()) == (81, 36)
    steps = np.linalg.norm(points[~on_hull][:, None] - points[~on_hull], axis=2) / (4.25 * 198)
    assert steps**2 == pytest.approx(np.round(steps**2), abs=1e-6)


class Watcher(om.ExplicitComponent):
    def setup(self):
        self.add_input("wake_expansion", 1.0)
        self.add_input("aep", units="GW*h")
        self.add_output("unused")
        self.seen = []

    def compute(self, inputs, outputs):
        self.seen.append(inputs["wake_expansion"].item())


def test_the_whole_model_is_taken_through_the_series_and_back():
    problem = farm_problem(small_case(), omwflo.WECDriver(starts=1, max_iterations=3))
    watcher = problem.model.add_subsystem("watcher", Watcher(), promotes=["*"])
    assert problem.setup().run_driver().evaluator == "model"
    assert list(dict.fromkeys(watcher.seen)) == [1.0, 5.0, 3.0, 2.6, 2.2, 1.8, 1.4]
    assert watcher.seen[-1] == 1.0


def test_a_designed_wake_expansion_is_refused():
    problem = farm_problem(small_case(), omwflo.WECDriver())
    problem.model.add_design_var("wake_expansion")
    with pytest.raises(omwflo.InputError, match="sets wake_expansion itself"):
        problem.setup().run_driver()


def test_each_stage_goes_on_from_the_one_before(monkeypatch):
    stages, last = spy_on(monkeypatch, _wec, "descend"), spy_on(monkeypatch, _wec, "refine")
    omwflo.optimize(small_case(), "wec", starts=1, max_iterations=5)
    begun = [call.arguments[2].xy for call in stages + last]
    ended = [call.returned.xy for call in stages]
    assert len(ended) == 8 and np.array_equal(begun[1:], ended)
    assert np.abs(ended[-1] - begun[0]).max() > 100


def test_the_first_start_is_the_given_layout_and_the_others_are_generated(monkeypatch):
    case, stages = small_case(), spy_on(monkeypatch, _wec, "descend")
    generated = spy_on(monkeypatch, _wec, "border_and_grid")
    omwflo.optimize(case, "wec", starts=3, workers=1, max_iterations=1)
    begun = [call.arguments[2].xy for call in stages[::8]]
    assert np.array_equal(begun, [case.layout, *(call.returned for call in generated)])
    assert len({xy.tobytes() for xy in begun}) == 3
