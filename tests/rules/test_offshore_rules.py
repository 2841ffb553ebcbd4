"""Rows, clearances and feeders on seeded random sites, against shapely and the plants' referee."""

import json
from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np
import openmdao.api as om
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st
from openmdao.utils.assert_utils import assert_check_partials
from small_searches import SMALL
from support import PLANTS, SHARED, TURBINE, assert_feasible, command, needs_shared, referee, rose

import omwflo

COSTS = omwflo.Costs(
    discount_rate=0.06,
    lifetime=25,
    turbine_cost=5e6,
    operating_cost=1e5,
    cables=[omwflo.CableType(3, 300), omwflo.CableType(5, 450)],
    energy_price=70,
)
QUICK = {"starts": 1, "workers": 1, "sweeps": 80, "model_sweeps": 2, "polish_iterations": 8}


def random_site(seed, turbines=14, **changes):
    """Two regions, with an exclusion, a neighbour and a substation."""
    rng = np.random.default_rng(seed)
    angles = np.sort(rng.uniform(0, 2 * np.pi, 3)) / 6 + np.arange(6)[:, None] * np.pi / 3
    outline = rng.uniform(1100, 1700, (18, 1)) * np.column_stack(
        [np.sin(angles.ravel()), np.cos(angles.ravel())]
    )
    island = np.array([(1900, 0), (2700, 100), (2600, 900), (1950, 700)])
    site = omwflo.Site([outline, island], [omwflo.Circle(*rng.uniform(-500, 500, 2), 200)])
    parts = {
        "neighbours": omwflo.Neighbours([(-1800.0, 0.0)]),
        "substations": [rng.uniform(-700, 700, 2)],
    }
    return omwflo.Case(
        site,
        TURBINE,
        rose(np.arange(0, 360, 3)),
        rng.uniform(-900, 900, (turbines, 2)),
        **parts | changes,
    )


def lanes(xy, bearing):
    """The distances from row to row, with a line through each turbine."""
    along = 1e4 * np.array([np.sin(np.radians(bearing)), np.cos(np.radians(bearing))])
    gaps = shapely.distance(
        shapely.linestrings(np.stack([xy - along, xy + along], axis=1))[:, None], shapely.points(xy)
    )
    return gaps[gaps > 1.0]


@settings(max_examples=6)
@given(st.integers(0, 10**6), st.sampled_from([1, 2]), st.booleans())
def test_the_default_method_ends_in_rows(seed, orientations, even):
    case = random_site(
        seed, rules=[omwflo.Rows(420, orientations, least_angle=50, even=even), omwflo.Setback(20)]
    )
    result = omwflo.optimize(case, seed=seed, **QUICK)
    assert_feasible(case, result.layout)
    bearings = [row["bearing"] for row in result.figures()["rows"]]
    assert result.feasible and len(bearings) == orientations
    assert orientations == 1 or 50 <= abs(bearings[0] - bearings[1]) <= 130
    for bearing in bearings:
        apart = lanes(result.layout, bearing)
        assert apart.min() >= 420 - 0.5 * even
        assert not even or np.abs((apart + 210) % 420 - 210).max() < 0.5
    assert np.hypot(*(result.layout - case.substations).T).min() >= 100 - 1e-6


def test_given_bearings_hold_and_the_polish_gains_within_the_rows():
    case = random_site(1, rules=[omwflo.Rows(400, bearings=[20, 100])])
    rough, polished = (omwflo.optimize(case, **QUICK | {"polish_iterations": n}) for n in (0, 30))
    assert polished.aep_gwh > rough.aep_gwh and polished.calls["gradients"] > 2
    assert min(lanes(polished.layout, bearing).min() for bearing in (20, 100)) >= 400


@needs_shared
def test_the_plant_in_rows_reaches_its_floor_by_the_referee():
    path, options = PLANTS["iea-740-10"]
    case = omwflo.load_case(path, rules=SHARED / "data/plants/one-orientation.yaml", **options)
    result = omwflo.optimize(case, starts=1, workers=1, sweeps=600)
    assert referee("plant_referee").rows(result.layout)[0]["spacing_m"] >= 1000
    assert result.aep_gwh > 3428  # the published free layout has 3426.9


@settings(max_examples=20)
@given(st.integers(0, 10**6), st.floats(0, 180), st.floats(35, 145))
def test_any_layout_is_told_to_be_in_rows_or_not(seed, bearing, angle):
    rng = np.random.default_rng(seed)
    places = np.cumsum(rng.uniform(310, 500, (2, 5)), axis=1)
    crossings = np.stack(np.meshgrid(*places), axis=-1).reshape(-1, 2)[rng.permutation(25)[:18]]
    turns = np.radians([bearing, bearing + angle])
    xy = crossings @ np.linalg.inv(np.column_stack([np.cos(turns), -np.sin(turns)])).T
    design = omwflo.Design.of(random_site(0, 18))

    def figures(rule, layout=xy):
        return rule.figures(design._replace(xy=layout))

    found = figures(omwflo.Rows(300, 2), xy + rng.uniform(-0.5, 0.5, xy.shape))
    assert found["in_rows"] and all(300 < row["spacing_m"] < 1000 for row in found["rows"])
    assert figures(omwflo.Rows(300, bearings=[bearing]))["in_rows"]
    assert not figures(omwflo.Rows(300, bearings=[bearing + 2]))["in_rows"]
    assert not figures(omwflo.Rows(1100, 2))["in_rows"]
    assert not figures(omwflo.Rows(300, 2, even=True))["in_rows"]
    assert not figures(omwflo.Rows(300), xy + rng.uniform(-30, 30, xy.shape))["in_rows"]


@pytest.mark.parametrize("even", [False, True])
@pytest.mark.parametrize("seed", [0, 1, 2])
def test_the_offshore_rules_have_exact_partials(seed, even):
    case = random_site(seed, 7, rules=[omwflo.Rows(400, even=even), omwflo.SubstationDistance(300)])
    problem = om.Problem(omwflo.WindFarmGroup(case=case)).setup()
    problem.run_model()
    checks = problem.check_partials(out_stream=None, includes="*_rule", step=1e-5)
    assert np.abs(checks["rows_rule"]["rows", "x"]["J_fwd"]).max() > 0.01
    assert_check_partials(checks, atol=1e-5, rtol=1e-4)


@pytest.mark.parametrize("method", [method for method in SMALL if method != "anneal"])
def test_the_other_methods_refuse_rows_by_name(method):
    with pytest.raises(omwflo.InputError, match="Driver cannot keep the rule rows"):
        omwflo.optimize(random_site(0, rules=[omwflo.Rows(400)]), method)


def test_rows_that_cannot_hold_the_turbines():
    result = omwflo.optimize(random_site(0, rules=[omwflo.Rows(1500, 2)]), **QUICK)
    assert not result.feasible and "No rows 1500 m apart were found" in result.warnings[0]


def network_measures(design):
    nodes = {
        **dict(enumerate(design.layout)),
        -1: design.substations[0],
        "other": design.neighbours.layout[0],
    }
    gaps = [
        shapely.LineString([nodes[cable.start], *cable.via, nodes[cable.end]]).distance(
            shapely.Point(place)
        )
        for cable in design.cables
        for node, place in nodes.items()
        if node not in cable[:2]
    ]
    joined = Counter(node for cable in design.cables for node in cable[:2])
    return min(gaps), joined.pop(-1), max(joined.values())


@settings(max_examples=4)
@given(st.integers(0, 10**6), st.sampled_from([2, 3]))
def test_a_search_keeps_the_cables_limits(seed, most):
    rules = [omwflo.CableLimits(90, 4, most), omwflo.SubstationDistance(300)]
    case = random_site(seed, rules=rules)
    result = omwflo.optimize(case, objective="lcoe", costs=COSTS, **QUICK | {"sweeps": 20})
    clearance, feeders, at_a_turbine = network_measures(result.design)
    assert result.feasible and clearance >= 90 and feeders <= 4 and at_a_turbine <= most
    assert result.figures()["cable_clearance_m"] == pytest.approx(clearance)
    assert np.hypot(*(result.layout - case.substations).T).min() >= 300 - 1e-6


def test_rows_with_cables_and_a_free_count():
    case = random_site(2, 6, rules=[omwflo.Rows(450), omwflo.CableLimits(most_feeders=3)])
    result = omwflo.optimize(
        case, objective="npv", costs=COSTS, turbines=(5, 17), **QUICK | {"sweeps": 20}
    )
    assert result.feasible and 9 < len(result.layout) <= 15
    assert lanes(result.layout, result.figures()["rows"][0]["bearing"]).min() >= 450
    clearance, feeders, _ = network_measures(result.design)
    assert clearance >= 50 and feeders <= 3
    assert [text[:22] for text in result.case.assumptions] == [
        "turbines keep one roto",
        "cables keep half a rot",
    ]


def test_a_given_design_keeps_its_value_and_is_told_what_it_breaks():
    cables = [omwflo._1_case.plant.Cable(turbine, -1, 0) for turbine in range(2)]
    parts = {
        "layout": [(60, 10), (600, 0)],
        "substations": [(0, 0)],
        "cables": cables,
        "cable_types": COSTS.cables,
    }
    case = replace(random_site(0), **parts)
    with pytest.warns(omwflo.InputWarning) as heard:
        scored = omwflo.assess(case, costs=COSTS)
    assert scored.appraisal.cable_cost == pytest.approx(300 * (600 + np.hypot(60, 10)))
    said = " ".join(str(one.message) for one in heard)
    assert "passes 10.0 m from a structure" in said and "stands 61 m from a substation" in said
    strict = omwflo.assess(
        replace(case, rules=[omwflo.CableLimits(5, most_feeders=1)]), costs=COSTS
    )
    assert strict.appraisal.cable_cost == scored.appraisal.cable_cost and not strict.feasible
    assert strict.breaches[-1] == "a substation takes 2 feeders, where the most is 1"


def test_too_few_feeders_are_refused_before_the_search():
    case = random_site(0, rules=[omwflo.CableLimits(most_feeders=2)])
    with pytest.raises(
        omwflo.InputError, match=r"2 feeders of 5 turbines each.* 14 turbines.*to 3"
    ):
        omwflo.build_problem(case, objective="lcoe", costs=COSTS)


def test_the_command_line_tells_of_the_rows():
    omwflo.save_case(random_site(0), "farm.yaml")
    Path("rules.yaml").write_text("rows: {orientations: 2, spacing: 400}")
    assert (
        "Not kept: the turbines are not in rows"
        in command("aep", "farm.yaml", "--rules", "rules.yaml").stdout
    )
    budget = "--set", "starts=1", "--set", "sweeps=40"
    outcome = command("optimize", "farm.yaml", "--rules", "rules.yaml", "--out", "out", *budget)
    assert outcome.exit_code == 0 and outcome.stdout.count(" rows run along ") == 2
    assert "Assumed: turbines keep one rotor diameter, 100 m, from a substation" in outcome.stderr
    assert json.loads(command("aep", "out/system.yaml", "--json").stdout)["in_rows"]
    assert "What the rules cost in energy" in Path("out/report.html").read_text(encoding="utf-8")
    labels = [
        text.get_text()
        for text in omwflo.plots.plot_layout(omwflo.load_case("out/system.yaml")).get_legend().texts
    ]
    assert sum("lanes from" in label for label in labels) == 2


def test_a_routers_jumps_and_a_crowded_site_do_not_spoil_the_estimate():
    rules = [omwflo.CableLimits(90, 4, 3), omwflo.SubstationDistance(300)]
    case = random_site(0, rules=rules, min_spacing=4.5)
    result = omwflo.optimize(case, objective="lcoe", costs=COSTS, **QUICK | {"sweeps": 5})
    assert result.feasible and result.estimate["fit"] > 0.9


@pytest.mark.parametrize(("least_angle", "is_kept"), [(39.0, True), (41.0, False), (70.0, False)])
def test_two_orientations_meet_at_no_less_than_the_least_angle(least_angle, is_kept):
    along = 700 * np.array([(0.0, 1.0), (np.sin(np.radians(40)), np.cos(np.radians(40)))])
    xy = np.array(list(np.ndindex(3, 3))) @ along
    rule = omwflo.Rows(440, 2, least_angle=least_angle)
    design = omwflo.Design.of(random_site(0))._replace(xy=xy)
    bearings = np.degrees(rule.angles(xy))
    assert min(np.ptp(bearings), 180 - np.ptp(bearings)) >= least_angle - 0.01
    if is_kept:
        assert replace(rule, bearings=[0, 40]).worst(design) <= 0
    else:
        with pytest.raises(omwflo.InputError, match="less than the least_angle"):
            replace(rule, bearings=[0, 40])


def test_a_cable_keeps_clear_of_a_neighbours_turbine():
    case = omwflo.Case(
        omwflo.Site([omwflo.Circle(0, 0, 3000)]),
        TURBINE,
        rose(),
        [(1000.0, 0.0), (1000.0, 900.0)],
        substations=[(0.0, 0.0)],
        rules=[omwflo.CableLimits(clearance=80)],
    )

    def ends(case):
        return {frozenset(one[:2]) for one in omwflo.assess(case, costs=COSTS).appraisal.cables}

    beside = replace(case, neighbours=omwflo.Neighbours([(500.0, 30.0)]))
    assert frozenset((0, -1)) in ends(case)
    assert ends(beside) == {frozenset((0, 1)), frozenset((1, -1))}
    laid = omwflo.assess(case, costs=COSTS).appraisal.applied_to(beside, beside.layout)
    assert "passes 30.0 m from a structure" in omwflo.assess(laid).breaches[0]
