"""Access roads, against cases whose shortest network is known."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import openmdao.api as om
import pytest
import shapely
from hills import AXIS, GROUND, height
from openmdao.utils.assert_utils import assert_check_partials
from support import command, small_case
from user_files import ROW, X, Y, geojson, new

import omwflo

pytestmark = pytest.mark.filterwarnings("ignore::omwflo.InputWarning")
ROAD = [(-900.0, -300.0), (2400.0, -300.0)]
BOX = omwflo.Site([shapely.box(0, 0, 1500, 1400)])
QUICK = {"starts": 1, "workers": 1, "sweeps": 100, "polish_iterations": 3}


def costs(steepest=0.1, price=600.0):
    return omwflo.Costs(
        discount_rate=0.07,
        lifetime=25,
        turbine_cost=4e6,
        operating_cost=1e5,
        energy_price=55,
        roads=omwflo.Roads([ROAD], price, steepest),
    )


def roads_of(case, steepest=0.1):
    priced = omwflo.assess(case, costs=costs(steepest)).appraisal
    lines = shapely.MultiLineString(priced.roads.lines())
    assert lines.length == pytest.approx(priced.road_length)
    assert priced.road_cost == pytest.approx(600 * priced.road_length)
    network = shapely.union_all([lines, shapely.LineString(ROAD)]).buffer(0.01)
    assert network.geom_type == "Polygon" and network.contains(shapely.multipoints(case.layout))
    return lines


def test_two_turbines_share_their_road_as_in_steiners_problem():
    lines = roads_of(small_case(site=BOX, layout=[(300.0, 1200.0), (1100.0, 1200.0)]))
    assert lines.length == pytest.approx(1500 + 400 * np.sqrt(3), rel=0.02)  # and not 2300


def test_a_road_goes_round_a_barrier_but_crosses_a_setback():
    pond = shapely.box(200, 300, 1300, 400)
    case = small_case(site=omwflo.Site(BOX.regions, [pond]), layout=[(600.0, 700.0)])
    lines = roads_of(case)
    assert not lines.intersects(pond.buffer(-0.1)) and lines.length == pytest.approx(1200, rel=0.02)
    crossed = roads_of(replace(case, site=omwflo.Site(BOX.regions, [pond], cable_exclusions=[])))
    assert crossed.length == pytest.approx(1000, rel=0.002)


def test_a_road_winds_up_a_slope_that_is_too_steep():
    ramp = omwflo.Ground(AXIS, AXIS, np.tile(0.15 * AXIS, (len(AXIS), 1)))
    lines = roads_of(small_case(site=BOX, layout=[(700.0, 700.0)], ground=ramp))
    assert 1500 <= lines.length < 1750  # the first is the least that climbs 150 m


def test_no_grade_is_too_steep_on_hills():
    for line in roads_of(small_case(ground=GROUND), 0.04).geoms:
        xy = shapely.get_coordinates(line.interpolate(np.arange(0.0, line.length, 10.0)))
        heights = height(*xy.T)
        assert np.abs(heights[5:] - heights[:-5]).max(initial=0) / 50 < 0.042


def behind_a_cliff():
    cliff = np.tile(np.where(AXIS > 1000, 80.0, 0.0), (len(AXIS), 1))
    return small_case(site=BOX, ground=omwflo.Ground(AXIS, AXIS, cliff))


def test_a_turbine_that_no_road_reaches_is_a_breach():
    layout = [(100.0, 100.0), (100.0, 1300.0)]
    case = replace(behind_a_cliff(), layout=layout, turbine_names=["Low", "High"])
    assert omwflo.assess(case, costs=costs()).breaches == ("no road can reach turbine High",)


@pytest.mark.parametrize("objective", ["aep", "npv"])
def test_a_search_keeps_out_of_what_no_road_reaches(objective):
    result = omwflo.optimize(behind_a_cliff(), objective=objective, costs=costs(), **QUICK)
    assert result.feasible and 800 < result.layout[:, 1].max() < 1000


def test_dear_roads_draw_the_turbines_to_the_existing_one():
    case = small_case(site=BOX, ground=GROUND)
    dear = costs(price=6000.0)
    with_roads = omwflo.optimize(case, objective="npv", costs=dear, **QUICK).figures()
    afterwards = omwflo.optimize(case, costs=dear, **QUICK).figures()
    assert with_roads["road_length"] < 0.75 * afterwards["road_length"]
    assert with_roads["npv"] > afterwards["npv"] + 3e6 and "roads" in with_roads["lcoe_parts"]


def test_a_trade_off_against_the_roads_length():
    case = small_case(site=BOX)
    points = omwflo.tradeoff(case, "road_length", bounds=[3000, 6000], costs=costs(), **QUICK)
    assert points[0].value <= 3000 < points[1].value <= 6000
    assert points[0].objective < points[1].objective


@pytest.mark.parametrize("routing", ["quick", "thorough"])
def test_partials(routing):
    case = small_case(ground=GROUND, layout=np.array(small_case().layout[:4]) + 0.37)
    problem = om.Problem(reports=False)
    part = omwflo.RoadsComp(case=case, costs=costs(), routing=routing, slots=5)
    problem.model.add_subsystem("roads", part, ["*"])
    problem.setup().run_model()
    assert_check_partials(problem.check_partials(out_stream=None, step=1e-4), 1e-4, 1e-5)


def test_the_files_of_a_design_with_roads():
    new()
    geojson("road.geojson", [("LineString", [(X, Y - 200), (X + 200, Y - 200)], {})])
    Path("costs.yaml").write_text(
        "{lifetime: 25, discount_rate: 0.07, turbine_cost: 1, operating_cost: 1,\n"
        "roads: {existing: road.geojson, price: 600}}"
    )
    outcome = command("aep", "farm.yaml", "--costs", "costs.yaml", "--out", "o", "--json")
    features = json.loads(Path("o/roads.geojson").read_text())["features"]
    length = sum(feature["properties"]["length_m"] for feature in features)
    assert json.loads(outcome.stdout)["road_length"] == pytest.approx(length)
    assert length == pytest.approx(500 * len(ROW), rel=0.03)
    assert features[0]["geometry"]["coordinates"][-1] == pytest.approx([9.0, 51.45], abs=0.01)
    assert "Access roads" in Path("o/report.html").read_text()

    Path("costs.yaml").write_text(Path("costs.yaml").read_text().replace("road.geojson", "no.shp"))
    outcome = command("aep", "farm.yaml", "--costs", "costs.yaml")
    assert outcome.exit_code == 2 and "costs.yaml: roads.existing: no.shp" in outcome.stderr
