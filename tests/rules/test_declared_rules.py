"""Setback, elliptical spacing and depth, against shapely and plain NumPy."""

import json
import re
from dataclasses import replace

import numpy as np
import openmdao.api as om
import pytest
import shapely
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st
from openmdao.utils.assert_utils import assert_check_partials
from small_searches import SMALL, OnLayout, driver_for
from support import ROOT, command, farm_problem, layout_in, real_case, small_case

import omwflo
from omwflo._4_search.space.repair import repair
from omwflo._4_search.space.space import Space

ELLIPSE = omwflo.EllipticalSpacing(5, 3, 240)


def least_setback(case, xy):
    land = shapely.union_all(case.site.regions)
    return (
        np.where(shapely.contains_xy(land, xy), 1, -1) * land.boundary.distance(shapely.points(xy))
    ).min()


def least_ellipse(xy, others, along, across, bearing):
    """1 where a turbine stands on another's ellipse, whose half axes are in metres."""
    east, north = (xy[:, None] - others).T
    turn = np.arctan2(east, north) - np.radians(bearing)
    size = np.hypot(east, north) * np.hypot(np.cos(turn) / along, np.sin(turn) / across)
    return size[size > 0].min()


@pytest.mark.parametrize("name", ["iea37-cs3", "iea37-cs4"])
@pytest.mark.parametrize("method", SMALL)
def test_each_method_keeps_a_setback_and_an_ellipse(method, name):
    case = omwflo.load_case(name, rules=[omwflo.Setback("rotor"), ELLIPSE])
    case = replace(case, wind_rose=case.wind_rose.refined(20))
    assert least_setback(case, case.layout) < 98
    result = omwflo.optimize(case, method, starts=1, workers=1, **SMALL[method])
    assert result.feasible
    assert result.evaluator == "kernels"
    assert least_setback(case, result.layout) >= 99 - 1e-5
    assert least_ellipse(result.layout, result.layout, 5 * 198, 3 * 198, 240) >= 1 - 1e-8


def test_no_method_names_a_rule():
    for path in [*(ROOT / "drivers").glob("*.py"), *(ROOT / "drivers/external").glob("*.py")]:
        assert "omwflo._3_terms.rules" not in path.read_text(encoding="utf-8"), path


def test_no_code_asks_a_term_for_its_class():
    terms = [name for name in omwflo.__all__ if hasattr(getattr(omwflo, name), "_join")]
    asking = re.compile(rf"isinstance\([^)]*\b({'|'.join(terms)}|Border|NetworkRule)\b")
    for folder in ("omwflo", "components", "drivers"):
        for path in (ROOT / folder).rglob("*.py"):
            assert not asking.search(path.read_text(encoding="utf-8")), path


def test_the_default_method_goes_right_up_to_both_rules():
    case = omwflo.load_case("iea37-cs3", rules=[omwflo.Setback("rotor"), ELLIPSE])
    result = omwflo.optimize(case, starts=1, workers=1, sweeps=60)
    assert least_setback(case, result.layout) == pytest.approx(99, abs=0.2)
    assert result.rules["setback"].margin == pytest.approx(0, abs=0.2)
    assert least_ellipse(result.layout, result.layout, 990, 594, 240) < 1.05


@settings(max_examples=25, deadline=None, derandomize=True)
@given(
    st.integers(0, 10**6),
    st.floats(1.0, 3.0),
    st.floats(1.0, 2.0),
    st.floats(-180, 360),
    st.floats(0, 60),
)
def test_a_repair_keeps_any_ellipse_and_setback(seed, along, across, bearing, metres):
    neighbours = np.array([(-150.0, 300.0), (700.0, -120.0)])
    rules = [omwflo.Setback(metres), omwflo.EllipticalSpacing(along, across, bearing)]
    case = small_case(rules=rules, min_spacing=1.0, neighbours=omwflo.Neighbours(neighbours))
    xy = repair(Space.of(case), np.random.default_rng(seed).uniform(-100, 1500, (8, 2)))
    assert least_setback(case, xy) >= metres - 1e-5
    assert np.hypot(*(xy - (250, 900)).T).min() >= 90 + metres - 1e-5
    others = np.vstack([xy, neighbours])
    assert least_ellipse(xy, others, 100 * along, 100 * across, bearing) >= 1 - 1e-7
    assert omwflo.assess(case, xy).feasible


@pytest.mark.parametrize("aggregate", [False, True])
def test_the_rules_have_exact_partials(aggregate):
    axis = np.linspace(-500, 2000, 6)
    case = real_case(
        omwflo.Jensen(),
        mixed=True,
        rules=[omwflo.Setback("rotor"), ELLIPSE, omwflo.Depth(most=30, least=22)],
        seabed=omwflo.Seabed(axis, axis, 20 + np.add.outer(axis, axis / 3) / 100),
        neighbours=omwflo.Neighbours([(-60.0, 100.0), (700.0, -20.0)]),
    )
    problem = farm_problem(case, aggregate_spacing=aggregate).setup()
    problem["rotor_diameter"] = 72, 104
    problem.run_model()
    checks = problem.check_partials(out_stream=None, includes=["*_rule", "*border"], step=1e-4)
    assert len(checks) == 4
    assert_check_partials(checks, atol=1e-6, rtol=1e-5)


def test_each_turbine_keeps_its_own_rotor_inside():
    case = real_case(omwflo.Jensen(), mixed=True, rules=[omwflo.Setback("rotor")])
    xy = omwflo.optimize(case, starts=1, workers=1, sweeps=40).layout
    small, large = (least_setback(case, xy[case.type_index == kind]) for kind in (0, 1))
    assert (small, large) == pytest.approx((35, 50), abs=0.1)


def test_the_distances_follow_a_resized_rotor():
    rules = [omwflo.Setback("rotor"), omwflo.EllipticalSpacing(2.5, 2, 90)]
    case = small_case(rules=rules, neighbours=omwflo.Neighbours([(-100.0, 600.0)]))
    problem = farm_problem(case, driver_for("wec"))
    problem.model.add_design_var("rotor_diameter", lower=100, upper=120)
    problem.setup()
    assert problem.run_driver().success
    xy, diameter = layout_in(problem), problem["rotor_diameter"].item()
    assert diameter > 119
    assert least_setback(case, xy) >= diameter / 2 - 1e-5
    assert (
        least_ellipse(xy, np.vstack([xy, (-100, 600)]), 2.5 * diameter, 2 * diameter, 90) > 1 - 1e-7
    )


class WestOf(omwflo.PlaceRule):
    name = "too_far_east"

    def excess(self, design):
        return design.xy[:, 0] - 900


class Declaring(OnLayout):
    limit = 900

    def setup(self):
        super().setup()
        self.add_output("too_far_east", np.zeros(8))
        self.add_output("rent")
        self.declare_partials("*", "*", method="fd")

    def compute(self, inputs, outputs):
        outputs["too_far_east"] = inputs["x"] - self.limit
        outputs["rent"] = 2e-3 * inputs["y"].sum()

    def layout_terms(self):
        return {"too_far_east": WestOf(), "rent": omwflo.CostTerm(lambda xy: 2e-3 * xy[:, 1])}


def problem_with(component):
    problem = farm_problem(small_case(), driver_for("anneal"), objective=None)
    problem.model.add_subsystem("own", component, ["*"])
    problem.model.add_subsystem("sum", om.ExecComp("f = rent - aep", aep={"units": "GW*h"}), ["*"])
    problem.model.add_objective("f")
    problem.model.add_constraint("too_far_east", upper=0.0)
    return problem.setup()


def test_a_component_that_declares_its_kind_is_not_sampled():
    problem = problem_with(Declaring())
    result = problem.run_driver()
    assert result.success
    assert 880 < problem["x"].max() <= 900
    assert result.estimate["terms"] == ["the surrogate", "own.rent"]
    assert result.estimate["fit"] > 0.9
    assert result.calls["wakeless_evaluations"] < 20


def test_a_wrong_declaration_is_refused():
    component = Declaring()
    component.limit = 800
    with pytest.raises(omwflo.InputError, match=r"own\.too_far_east is not the excess"):
        problem_with(component).run_driver()


def test_a_result_keeps_its_rules_and_scores_the_same_anywhere(tmp_path):
    rules, out = tmp_path / "my-rules.yaml", tmp_path / "out"
    rules.write_text("setback: rotor\nspacing: {along: 5, across: 3, bearing: 240}\n")
    before = command("aep", "iea37-cs3", "--rules", rules)
    assert "Not kept: setback is broken by 99" in before.output
    budget = "--set", "starts=1", "--set", "sweeps=20", "--workers", 1
    assert command("optimize", "iea37-cs3", "--rules", rules, "--out", out, *budget).exit_code == 0
    assert yaml.safe_load((out / "rules.yaml").read_text()) == yaml.safe_load(rules.read_text())
    rules.unlink()
    summary = json.loads((out / "summary.json").read_text())
    again = json.loads(command("aep", out / "system.yaml", "--json").stdout)
    assert again["feasible"]
    assert again["rule_margins"] == pytest.approx(summary["rule_margins"], abs=1e-6)


def test_windios_ellipse_is_the_same_rule(tmp_path):
    omwflo.save_case(small_case(rules=[ELLIPSE], min_spacing=3), path := tmp_path / "system.yaml")
    constraints = yaml.safe_load(path.read_text())["optimisation"]["constraints"]
    assert constraints == {
        "minimum_spacing": {"major_axis": 500, "minor_axis": 300, "orientation": 240}
    }
    assert omwflo.load_case(path).rules == (ELLIPSE,)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("setbak: 100", "setbak.*setback"),
        ("setback: blade", "setback: the setback is 'blade'; give metres"),
        ("setback:", "setback is empty"),
        ("setback: 5000", "setback: this rule leaves no place"),
        ("spacing: 4", "spacing: found 4; give a mapping"),
        ("spacing: {along: 5, across: 3}", "spacing: bearing is missing"),
        ("spacing: {along: 990, across: 594, bearing: 0}", "along is 990; give .* rotor diameters"),
        ("depth: {most: 40}", "depth: the case has no bathymetry"),
        ("[1, 2]", "give a mapping"),
    ],
)
def test_a_bad_rules_file_gets_one_message(tmp_path, text, message):
    (rules := tmp_path / "rules.yaml").write_text(text)
    outcome = command("optimize", "iea37-cs3", "--rules", rules, "--out", tmp_path / "out")
    assert outcome.exit_code == 2
    assert re.search(message, outcome.output), outcome.output
