"""Turbines, substations and several Groups, designed together with the layout."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import openmdao.api as om
import pytest
import shapely
from openmdao.utils.assert_utils import assert_check_partials
from small_searches import CASE, GENERAL, SMALL, driver_for
from support import TURBINE, command, farm_problem, layout_in, plain_turbine_aep, rose

import omwflo

pytestmark = pytest.mark.filterwarnings("ignore::omwflo.InputWarning")
COSTS = omwflo.Costs(
    discount_rate=0.06,
    lifetime=25,
    turbine_cost=3e6,
    operating_cost=1e5,
    cables=[omwflo.CableType(2, 2000.0)],
)


def sized(driver, layout=True):
    """The best rotor is about 130 m, for which the case's own layout is too tight."""
    problem = om.Problem(driver=driver)
    model = problem.model
    model.add_subsystem("farm", omwflo.WindFarmGroup(case=CASE, fused=True), ["*"])
    metres = {"val": 100.0, "units": "m"}
    price = "cost = (8 + 3 * (rotor_diameter / 100) ** 3) / aep"
    model.add_subsystem(
        "money", om.ExecComp(price, rotor_diameter=metres, aep={"units": "GW*h"}), ["*"]
    )
    model.add_design_var("rotor_diameter", lower=0.08, upper=0.16, units="km", ref=0.1)
    model.add_objective("cost", ref=0.1)
    for axis in "xy" if layout else ():
        model.add_design_var(axis)
    return problem


@pytest.mark.parametrize("method", ["anneal", *sorted(GENERAL)])
def test_a_rotor_with_the_layout_beats_the_rotor_alone(method):
    alone = sized(om.ScipyOptimizeDriver(optimizer="SLSQP", disp=False), layout=False).setup()
    alone.run_driver()
    problem = sized(driver_for(method)).setup()
    assert problem.run_driver().success
    assert problem["cost"] < 0.99 * alone["cost"]
    assert problem["spacing"].max() <= 1e-6
    best = problem["cost"].item()
    for factor in (0.98, 1.02 / 0.98) if method == "anneal" else ():
        problem["rotor_diameter"] *= factor
        problem.run_model()
        assert problem["cost"] > best


def test_the_annealers_tables_follow_the_rotor_and_a_constraint_on_it_holds():
    problem = sized(driver_for("anneal"))
    tip = om.ExecComp("tip = 90 - rotor_diameter / 2", rotor_diameter={"val": 100.0, "units": "m"})
    problem.model.add_subsystem("clearance", tip, ["*"])
    problem.model.add_constraint("tip", equals=20.0)
    result = problem.setup().run_driver()
    assert result.success and problem["rotor_diameter"] == pytest.approx(140.0)
    assert result.estimate["ranks_moves"] and result.estimate["fit"] > 0.98


def test_bounds_that_cross_are_named():
    problem = sized(driver_for("anneal"))
    problem.model.add_design_var("hub_height", lower=120, upper=80)
    with pytest.raises(omwflo.InputError, match="lower bound of hub_height lies above"):
        problem.setup().run_driver()


SEASONS = [replace(CASE, wind_rose=rose(around + np.arange(-20, 21, 5))) for around in (90, 180)]


def seasonal(formula, driver, fused=True, cases=SEASONS):
    problem = om.Problem(driver=driver)
    for name, case in zip("ab", cases, strict=True):
        group = omwflo.WindFarmGroup(case=case, fused=fused)
        problem.model.add_subsystem(name, group, promotes_inputs=["x", "y"])
        problem.model.connect(f"{name}.aep", f"year.{name}")
    problem.model.add_subsystem("year", om.ExecComp(f"aep = {formula}", units="GW*h"))
    problem.model.add_design_var("x")
    problem.model.add_design_var("y")
    problem.model.add_objective("year.aep", scaler=-1.0)
    return problem.setup()


@pytest.mark.parametrize("fused", [True, False])
def test_each_group_has_a_surrogate_of_its_own(fused):
    def year(xy):
        return [0.25, 0.75] @ np.array([plain_turbine_aep(case, xy).sum() for case in SEASONS])

    def compare(search):
        points = search.space.spots[::41]
        points = points[search.space.legal(search.start, 2, points)]
        moved = [np.vstack([search.start[:2], point, search.start[3:]]) for point in points]
        actual = np.array(list(map(year, moved))) - year(search.start)
        errors.append(
            (search.trial_layout(search.start).gains(2, points) - actual).std() / actual.std()
        )

    errors = []
    result = seasonal("0.25 * a + 0.75 * b", omwflo.ExternalDriver(compare), fused).run_driver()
    assert result.estimate["terms"] == ["the surrogate"] and errors[0] < 0.15


def test_a_worst_case_balances_the_groups():
    options = {"sweeps": 150, "polish_iterations": 0}
    worst = seasonal("minimum(a, b)", driver_for("anneal", **options))
    worst.run_driver()
    for name in "ab":
        one = seasonal(f"{name} + 0 * (a + b)", driver_for("anneal", **options))
        one.run_driver()
        assert worst["year.aep"] > min(one["a.aep"], one["b.aep"]) + 1.0


def test_a_second_groups_stricter_spacing_still_holds():
    cases = SEASONS[0], replace(SEASONS[1], min_spacing=2.4)
    problem = seasonal("a + b", driver_for("anneal"), cases=cases)
    assert problem.run_driver().success and problem["b.spacing"].max() <= 1e-6


@pytest.mark.parametrize("method", ["anneal", "wec"])
def test_a_substation_moves_to_the_turbines_and_stays_in_the_site(method):
    case = replace(CASE, substations=[(2500.0, -900.0)], rules=[omwflo.SubstationDistance(130)])
    request = {"objective": "lcoe", "costs": COSTS, "starts": 1, "workers": 1} | SMALL[method]
    request |= (
        {"sweeps": 10, "polish_iterations": 3} if method == "anneal" else {"max_iterations": 3}
    )
    problem = omwflo.build_problem(case, method, move_substations=True, fused=True, **request)
    assert problem.setup().run_driver().success
    (hub,), xy = problem["substations"], layout_in(problem)
    assert shapely.MultiPolygon(CASE.site.polygons).distance(shapely.Point(hub)) < 0.02
    assert np.hypot(*(xy - hub).T).min() >= 130 - 1e-6
    assert np.hypot(*(xy.mean(axis=0) - hub)) < 300


def test_the_command_line_keeps_the_new_substation_in_its_files():
    omwflo.save_case(replace(CASE, substations=[(1390.0, 10.0)]), "farm.yaml")
    Path("costs.yaml").write_text(
        "{discount_rate: 0.06, lifetime: 25, turbine_cost: 3e6, operating_cost: 1e5, "
        "cables: [{amperes: 120, voltage: 33, price: 2000}]}"
    )
    request = "optimize", "farm.yaml", "--move-substations", "--costs", "costs.yaml", "--out", "out"
    assert "--objective lcoe or npv" in command(*request).output
    budget = "--set", "starts=1", "--set", "sweeps=5", "--set", "polish_iterations=0"
    assert command(*request, "--objective", "lcoe", *budget).exit_code == 0
    summary = json.loads(Path("out/summary.json").read_text())
    again = json.loads(command("aep", "out/system.yaml", "--costs", "costs.yaml", "--json").stdout)
    assert again["substations"] == summary["substations"] != summary["baseline"]["substations"]
    assert again["lcoe"] == pytest.approx(summary["lcoe"])

    # Its recording has the energy beside the objective, and the search's own counts.
    reader = om.CaseReader("out/cases.sql")
    cases = reader.get_cases("driver")
    facts = [json.loads(case.msg) for case in cases]
    assert cases[-1]["aep"] == pytest.approx(summary["aep_gwh"])
    assert facts[-1]["evaluations"] == summary["function_calls"]["evaluations"] > 10
    assert [one["seconds"] for one in facts[:-1]] == [time for time, _ in summary["history"]]


def test_the_substations_rules_have_exact_partials():
    axis = np.linspace(-500, 2000, 6)
    case = replace(
        CASE,
        substations=[(420.0, 260.0), (1300.0, 480.0)],
        seabed=omwflo.Seabed(axis, axis, 20 + np.add.outer(axis, axis / 3) / 100),
        rules=[omwflo.Depth(30)],
    )
    problem = farm_problem(case).setup()
    problem.run_model()
    assert problem["substation_boundary"] == pytest.approx([-4.9333, 4.6], abs=1e-3)
    checks = problem.check_partials(out_stream=None, includes=["*substation*"], step=1e-4)
    assert len(checks) == 2
    assert_check_partials(checks, atol=1e-6, rtol=1e-5)


def cables_alone(case, *types):
    problem = om.Problem()
    problem.model.add_subsystem(
        "cables", omwflo.CollectionComp(case=case, cable_types=types), ["*"]
    )
    return problem.setup()


def test_larger_turbines_pay_for_their_cables():
    line = replace(
        CASE, layout=[(300.0 * k, 2.0 * k * k) for k in range(1, 5)], substations=[(0, 0)]
    )
    thin = omwflo.CableType(price=100, megawatts=6.5)
    thick = omwflo.CableType(price=130, amperes=300, voltage=33)  # 17.1 MW
    problem = cables_alone(line, thin, thick)
    for rating, prices in ((3.0, [130, 130, 100, 100]), (4.0, [130, 130, 130, 100])):
        problem["rated_power"] = rating
        problem.run_model()
        assert problem["cable_loads"] == pytest.approx(rating * np.array([4, 3, 2, 1]))
        assert problem["cable_lengths"] == pytest.approx(np.hypot(300, [2, 6, 10, 14]))
        assert problem["cable_cost"] == pytest.approx(problem["cable_lengths"] @ prices)
    with problem.model.cables.keeping_network():
        assert_check_partials(problem.check_partials(out_stream=None), atol=1e-4, rtol=1e-5)


def test_a_mixed_fleet_loads_a_cable_by_its_megawatts():
    small = replace(TURBINE, power=omwflo.CubicPower(1e6, 3.0, 11.0, 25.0))
    case = replace(
        CASE, turbine=[TURBINE, small], turbine_types=[0, 1, 1, 1] * 2, substations=[(0, 250)]
    )
    problem = cables_alone(case, omwflo.CableType(price=100, megawatts=6.0))
    problem.run_model()
    feeders = [cable.start for cable in problem.model.cables.network if cable.end < 0]
    assert problem["cable_loads"][feeders] == pytest.approx([6.0, 6.0])


@pytest.mark.parametrize(
    ("cables", "message"),
    [
        ("[{price: 3}]", "give its capacity once"),
        ("[{amperes: 300, price: 3}]", "amperes needs the voltage"),
        ("[{amperes: 300, voltage: 33000, price: 3}]", "voltage is 33000; .* kV"),
        ("[{megawatts: 2, price: 3}]", "none can carry a turbine of 3 MW"),
        ("[{megawatts: 9, price: 3}, {turbines: 2, price: 2}]", "Give all in turbines"),
    ],
)
def test_a_bad_capacity_gets_one_message(cables, message):
    text = (
        f"{{discount_rate: 0, lifetime: 9, turbine_cost: 1, operating_cost: 1, cables: {cables}}}"
    )
    Path("costs.yaml").write_text(text)
    with pytest.raises(omwflo.InputError, match=message):
        omwflo.assess(replace(CASE, substations=[(0, 250)]), costs=omwflo.load_costs("costs.yaml"))


@pytest.mark.parametrize("method", ["anneal", "wec"])
def test_one_run_records_its_way_and_not_only_its_end(method, monkeypatch):
    monkeypatch.setattr("omwflo._4_search.context._REPORT_INTERVAL", 0.0)
    result = omwflo.optimize(CASE, method, starts=1, workers=1, **SMALL[method])
    assert len(result.history) >= 4
