"""Cables, the seabed and the LCOE, against plain sums, a full search, shapely and OptiWindNet."""

import csv
import itertools
import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import openmdao.api as om
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st
from openmdao.utils.assert_utils import assert_check_totals
from support import PLANTS, ROOT, command, needs_shared, real_case

import omwflo
from omwflo._1_case.plant import Cable
from omwflo._3_terms.cables import optiwindnet_router
from omwflo._3_terms.cables.collection import Collection
from omwflo._3_terms.cables.router import route
from omwflo.drivers._catalogue import METHODS

pytestmark = pytest.mark.filterwarnings("ignore::omwflo.InputWarning")
TYPES = omwflo.CableType(2, 300.0), omwflo.CableType(3, 420.0)
COSTS_FILE = """
currency: "=EUR"
discount_rate: 0.05
lifetime: 20
turbine_cost: 4e6
operating_cost: 1e5
foundation_cost: {depths: [10, 50], costs: [1e6, 5e6]}
cables: [{turbines: 2, price: 300}, {turbines: 3, price: 420}]
"""
AXIS = np.linspace(-100.0, 2100.0, 12)


def plant(**changes):
    """The water deepens from 10 m in the west by 1 m in 50."""
    fields = {
        "site": omwflo.Site(shapely.box(0, 0, 2000, 1500)),
        "substations": [(700.0, 750.0)],
        "seabed": omwflo.Seabed(AXIS, AXIS, -(10 + AXIS[:, None] / 50 + 0 * AXIS)),
        "cable_types": TYPES,
    }
    return real_case(omwflo.Bastankhah2014(), **fields | changes)


@pytest.fixture
def costs():
    Path("costs.yaml").write_text(COSTS_FILE)
    return omwflo.load_costs("costs.yaml")


@pytest.fixture
def _without_optiwindnet(monkeypatch):
    monkeypatch.setattr(optiwindnet_router, "is_installed", lambda: False)


def network_cost(case, cables):
    """Infinite for a network that cannot be built."""
    nodes = np.vstack([case.layout, case.substations[::-1]])
    parent = {c.start: c.end for c in cables}
    loads = np.zeros(case.turbine_count, int)
    for turbine in range(case.turbine_count):
        for _ in range(case.turbine_count):
            if turbine >= 0:
                loads[turbine] += 1
                turbine = parent[turbine]
        if turbine >= 0:
            return np.inf
    lines = [shapely.LineString([nodes[c.start], *c.via, nodes[c.end]]) for c in cables]
    kinds = [case.cable_types[c.kind] for c in cables]
    if any(loads[c.start] > kind.turbines for c, kind in zip(cables, kinds, strict=True)):
        return np.inf
    if any(a.crosses(b) for a, b in itertools.combinations(lines, 2)):
        return np.inf
    return sum(line.length * kind.price for line, kind in zip(lines, kinds, strict=True))


def routed(case, moves=4_000, runs=1):
    return route(Collection(case, ()), case.layout, case.substations, moves, runs)


@settings(max_examples=6)
@given(st.integers(0, 10**6))
def test_a_small_network_is_the_cheapest_of_all(seed):
    case = plant(layout=np.random.default_rng(seed).uniform(0, 1500, (4, 2)))
    every = (
        [Cable(*cable) for cable in zip(range(4), parents, kinds, strict=True)]
        for parents in itertools.product(range(-1, 4), repeat=4)
        if all(parent != turbine for turbine, parent in enumerate(parents))
        for kinds in itertools.product((0, 1), repeat=4)
        if sum(kinds) <= 1
    )
    cheapest = min(network_cost(case, cables) for cables in every)
    assert network_cost(case, routed(case)) == pytest.approx(cheapest)


@given(st.integers(0, 10**6), st.integers(1, 30), st.integers(1, 3))
def test_any_layout_gets_a_network_that_can_be_built(seed, turbines, substations):
    xy = np.random.default_rng(seed).uniform(0, 1500, (turbines + substations, 2))
    case = plant(layout=xy[:turbines], substations=xy[turbines:])
    assert np.isfinite(network_cost(case, routed(case)))


@pytest.mark.parametrize("seed", range(3))
def test_a_large_farm_shares_its_feeders(seed):
    """Among its many cables some crossing outlasts every run in which crossings are only fined."""
    grid = 700.0 * (np.mgrid[:20, :20].reshape(2, -1).T - 9.5)
    case = plant(
        site=omwflo.Site(shapely.box(-7000, -7000, 7000, 7000)),
        layout=grid + np.random.default_rng(seed).uniform(-200, 200, grid.shape),
        substations=[(0.0, 0.0)],
        cable_types=[omwflo.CableType(12, 400.0)],
        seabed=None,
    )
    # No network is cheaper than one in which each turbine pays its share of a full feeder.
    least = 400.0 / 12 * np.hypot(*case.layout.T).sum()
    assert least < network_cost(case, routed(case)) < 2.5 * least


def test_the_router_is_as_good_as_optiwindnet():
    pytest.importorskip("optiwindnet")
    layout = np.random.default_rng(1).uniform(0, 1500, (24, 2))
    case = plant(layout=layout, cable_types=[*TYPES, omwflo.CableType(5, 600.0)])
    theirs = optiwindnet_router.route(Collection(case, ()), case.layout, case.substations)
    assert (
        network_cost(case, routed(case, 20_000, 2)) <= 1.001 * network_cost(case, theirs) < np.inf
    )


def walled():
    wall = shapely.box(900, 300, 1000, 1200)
    site = omwflo.Site(shapely.box(0, 0, 2000, 1500), [wall])
    return plant(site=site, layout=[(1300, 700), (1600, 800), (300, 700), (300, 400)]), wall


def test_optiwindnet_goes_around_an_exclusion(costs):
    pytest.importorskip("optiwindnet")
    case, wall = walled()
    priced = omwflo.assess(case, costs=costs).appraisal
    nodes = np.vstack([case.layout, case.substations])
    lines = [shapely.LineString([nodes[c.start], *c.via, nodes[c.end]]) for c in priced.cables]
    assert not shapely.intersects(lines, wall.buffer(-0.01)).any()
    assert priced.cable_cost == pytest.approx(network_cost(case, priced.cables))


@pytest.mark.usefixtures("_without_optiwindnet")
def test_without_it_a_cable_through_an_exclusion_is_named(costs):
    with pytest.warns(omwflo.InputWarning, match='cross an exclusion. Install the extra "cables"'):
        omwflo.assess(walled()[0], costs=costs)


@needs_shared
@pytest.mark.parametrize(("name", "authors"), [("iea-740-10", 43.23e6), ("iea-2200-22", 101.05e6)])
def test_the_published_layouts_get_cheaper_cables_than_their_authors_found(name, authors):
    case = omwflo.load_case(PLANTS[name][0])
    if case.cable_types[0].price is None:
        prices = zip((3, 5, 7), (206.0, 287.0, 406.0), strict=True)
        case = replace(case, cable_types=[omwflo.CableType(*kind) for kind in prices])
    assert network_cost(case, routed(case, 40_000, 2)) < authors


@pytest.mark.usefixtures("_without_optiwindnet")
def test_the_lcoe_is_the_plain_sum(costs):
    case = plant()
    scored = omwflo.assess(case, costs=costs)
    foundations = (1e6 + 1e5 * case.layout[:, 0] / 50).sum()
    capital = 8 * 4e6 + foundations + network_cost(case, scored.appraisal.cables)
    yearly = capital / sum(1.05**-year for year in range(1, 21)) + 8e5
    assert scored.appraisal.foundation_cost == pytest.approx(foundations)
    assert scored.appraisal.lcoe == pytest.approx(yearly / (1e3 * scored.aep_gwh))


@pytest.mark.parametrize("mode", ["fwd", "rev"])
def test_totals_of_the_plant(mode, costs):
    problem = om.Problem(omwflo.WindPlantGroup(case=plant(), costs=costs)).setup(mode=mode)
    problem.run_model()
    variables = ["lcoe", "cable_length", "depth"], ["x", "y", "substations"]
    totals = problem.check_totals(*variables, form="central", step=1e-4, out_stream=None)
    assert_check_totals(totals, 1e-6, 1e-4)


@pytest.mark.usefixtures("_without_optiwindnet")
@pytest.mark.parametrize("method", METHODS)
def test_every_method_lowers_the_lcoe(method, costs):
    layout = [(x, y) for x in (1700, 1950) for y in (100, 350, 600)]
    small = {"anneal": {"sweeps": 40}, "cmaes": {"generations": 40}, "dpa": {"iterations": 60}}
    small |= {"wec": {"max_iterations": 5}, "gps": {"final_mesh": 1.0, "drafts": 5}}
    small |= {"gagb": {"generations": 2, "gradient_runs": 1, "max_iterations": 5}}
    small |= {"debo": {"last_neighborhood": 2.0}, "adremog": {"positions": 500}}
    options = {"objective": "lcoe", "costs": costs, "starts": 1, **small.get(method, {})}
    result = omwflo.optimize(plant(layout=layout), method, **options)
    assert result.feasible and result.appraisal.lcoe < 0.8 * result.baseline.appraisal.lcoe


@given(st.integers(0, 10**6), st.sampled_from([1.0, -1.0]))
def test_scattered_soundings_of_either_sign_give_a_plane_back(seed, sign):
    x, y = np.random.default_rng(seed).uniform(-20, 20, (2, 12, 12)) + np.meshgrid(AXIS, AXIS)
    seabed = omwflo.Seabed(x.ravel(), y.ravel(), sign * (20 + x / 100 + y / 200).ravel())
    depth, derivatives = seabed.at(np.array([(500.0, 800.0), (9000.0, 0.0)]))
    assert depth[0] == pytest.approx(29.0) and np.isnan(depth[1])
    assert derivatives[0] == pytest.approx([0.01, 0.005])


def test_an_unknown_depth_names_its_place(costs):
    depth = np.full((12, 12), 20.0)
    depth[1, 1] = np.nan
    with pytest.raises(
        omwflo.InputError, match=r"unknown at turbine 1, at x = 100.0 and y = 120.0"
    ):
        omwflo.assess(plant(seabed=omwflo.Seabed(AXIS, AXIS, depth)), costs=costs)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("0.05", "5", "discount_rate is 5"),
        ("lifetime", "lifetme", "Did you mean 'lifetime'"),
        ("[10, 50]", "[50, 10]", "rising order"),
        ("price: 300", "price: cheap", r"cables\[0\]: price is 'cheap'"),
    ],
)
def test_bad_costs_get_one_message(old, new, message):
    Path("costs.yaml").write_text(COSTS_FILE.replace(old, new))
    with pytest.raises(omwflo.InputError, match=f"costs.yaml.*{message}"):
        omwflo.load_costs("costs.yaml")


def test_the_example_costs_open():
    assert omwflo.load_costs(ROOT / "run_scripts/costs-2200-22.yaml").lifetime == 25


@pytest.mark.usefixtures("costs", "_without_optiwindnet")
def test_the_command_line_leaves_a_design_that_scores_the_same():
    omwflo.save_case(plant(), "plant.yaml")
    options = ["plant.yaml", "--costs", "costs.yaml", "--objective", "lcoe", "--time-limit", 0.5]
    assert command("optimize", *options, "--out", "out").exit_code == 0
    summary = json.loads(Path("out/summary.json").read_text())
    design = omwflo.load_case("out/system.yaml")
    rows = list(csv.DictReader(Path("out/cables.csv").read_text().splitlines()))
    cables = [Cable(int(row["from"]), int(row["to"]), int(row["type"])) for row in rows]
    assert cables == design.cables and network_cost(design, cables) == pytest.approx(
        summary["cable_cost"]
    )
    again = json.loads(command("aep", "out/system.yaml", "--costs", "costs.yaml", "--json").stdout)
    assert (again["router"], again["lcoe"]) == ("the file", pytest.approx(summary["lcoe"]))
    assert "What each part adds" in Path("out/report.html").read_text()
    compared = command("compare", *options, "--methods", "anneal,dpa", "--out", "both")
    assert compared.exit_code == 0 and "LCOE against time" in compared.stdout


def test_a_network_depends_on_no_earlier_input():
    def cost_after(*shifts):
        problem = om.Problem(om.Group(), reports=False)
        problem.model.add_subsystem("cables", omwflo.CollectionComp(case=plant()), ["*"])
        problem.setup()
        for turbines, substation in shifts:
            problem["x"], problem["substations"] = (
                plant().layout[:, 0] + turbines,
                (substation, 750),
            )
            problem.run_model()
        return problem["cable_cost"].item()

    jitter = np.array([90, -90, 90, -90, -90, 90, -90, 90])
    assert cost_after((0, 0), (0, 1900)) == cost_after((0, 1900))
    assert cost_after((jitter, 700), (0, 700)) == cost_after((0, 700))


def test_optiwindnet_routes_beside_a_farm_of_one_turbine():
    pytest.importorskip("optiwindnet")
    halves = [omwflo.Site(shapely.box(x, 0, x + 1000, 1500)) for x in (0, 1000)]
    case = plant(
        zones=[omwflo.Zone("a", halves[0], 3), omwflo.Zone("b", halves[1], 1)],
        layout=[(100, 100), (400, 200), (800, 100), (1500, 300)],
        substations=[(500, 700), (1500, 700)],
    )
    cables = optiwindnet_router.route(Collection(case, ()), case.layout, case.substations)
    assert cables[3].end == -2 and np.isfinite(network_cost(case, cables))
