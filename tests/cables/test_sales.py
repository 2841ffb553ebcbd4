"""From the gross energy to what is sold: against the same sums, made hour by hour."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import openmdao.api as om
import pytest
from components.test_fused import in_modes
from openmdao.utils.assert_utils import assert_check_partials
from pywake_reference import PyWakeFarm
from support import SHARED, command, needs_shared, real_case, referee, rose, small_case

import omwflo

pytestmark = pytest.mark.filterwarnings("ignore:The wind of energy_price gives")
MODEL = omwflo.Bastankhah2014()
BASE = {"discount_rate": 0.06, "lifetime": 20, "turbine_cost": 3e6, "operating_cost": 1e5}
CABLES = [
    omwflo.CableType(4, 100.0, voltage=20, resistance=0.9),
    omwflo.CableType(4, 130.0, voltage=20, resistance=0.1),
]


def hours(count=1500):
    rng = np.random.default_rng(0)
    speeds = 9 * rng.weibull(2, count)
    return omwflo.PriceSeries(
        speeds, rng.normal(250, 70, count) % 360, 90 - 6 * speeds + rng.normal(0, 20, count)
    )


def hourly_case(**changes):
    wind = omwflo.WindRose.from_weibull([0, 120, 240], [0.2, 0.3, 0.5], 9, 2, np.arange(1.0, 31))
    case = replace(real_case(MODEL), wind_rose=wind.refined(180))
    return replace(case, **changes)


def market(**changes):
    terms = {"energy_price": hours(), "export_limit": 17.0, "stop_below_price": 0.0}
    return omwflo.Costs(**BASE, **terms | {"losses": {"a": 0.03, "wakes": 0.02}} | changes)


def test_the_net_energy_and_the_revenue_are_those_of_the_hours():
    case, series = hourly_case(), hours()
    wind = {"wd": series.directions, "ws": series.speeds, "time": True, "TI": 0.1}
    model = PyWakeFarm(
        replace(case, wind_rose=omwflo.WindRose([0, 360 - 1e-6], [0, 99], 0.25 + np.zeros((2, 2))))
    ).model
    power = model(*case.layout.T, **wind).Power.values.sum(axis=0) / 1e6
    sold = np.minimum(0.97 * 0.98 * power, 17.0) * (series.prices >= 0)
    assessed = omwflo.assess(case, costs=market())
    figures = assessed.figures()
    assert figures["net_aep_gwh"] == pytest.approx(8.76 * sold.mean(), rel=2e-3)
    assert figures["revenue"] == pytest.approx(8760 * (sold * series.prices).mean(), rel=2e-3)
    losses = figures["losses_gwh"]
    assert list(losses) == [
        *("wakes", "wind_of_series", "a", "wakes (named)", "curtailment", "low_prices")
    ]
    assert losses["a"] == pytest.approx(0.03 * 8.76 * power.mean(), rel=2e-3)
    assert figures["gross_aep_gwh"] - sum(losses.values()) == pytest.approx(assessed.net_aep_gwh)
    yearly = 8 * (3e6 * market().recovery_factor + 1e5)
    assert figures["lcoe"] == pytest.approx(yearly / (1e3 * assessed.net_aep_gwh))
    assert figures["npv"] == pytest.approx((figures["revenue"] - yearly) / market().recovery_factor)


def test_the_table_of_losses_takes_each_effect_in_turn():
    case = in_modes()
    case = replace(case, wake_model=replace(case.wake_model, blockage="Rathmann"))
    costs = omwflo.Costs(**BASE, energy_price=50, losses={"ice": 0.1}, fixed_cost=2e6)
    assessed = omwflo.assess(case, costs=costs)
    normal = replace(case, turbine_modes=None)
    unblocked = replace(normal, wake_model=replace(case.wake_model, blockage=None))
    steps = replace(unblocked, neighbours=None), unblocked, normal, case
    left = [assessed.energy_yield.gross, *(omwflo.assess(one).aep_gwh for one in steps)]
    expected = dict(zip(("wakes", "neighbours", "blockage", "modes"), -np.diff(left), strict=True))
    assert assessed.energy_yield.losses == pytest.approx(expected | {"ice": 0.1 * left[-1]})
    assert min(map(abs, expected.values())) > 1e-3
    plain = omwflo.assess(case, costs=omwflo.Costs(**BASE, energy_price=50)).appraisal.npv
    lost = 50e3 * 0.1 * left[-1] / costs.recovery_factor + 2e6
    assert assessed.appraisal.npv == pytest.approx(plain - lost)


def test_the_p90_follows_the_sensitivity_to_the_wind():
    def in_wind(scale):
        wind = omwflo.WindRose.from_weibull([0, 120, 240], [0.2, 0.3, 0.5], scale, 2).refined(36)
        return replace(real_case(MODEL), wind_rose=wind)

    given = {"wind_speed": 0.04, "yearly_wind_speed": 0.05, "wakes": 0.25, "energy": 0.02}
    costs = omwflo.Costs(**BASE, losses={"a": 0.05}, export_limit=20, uncertainty=given)
    low, assessed, high = (omwflo.assess(in_wind(a), costs=costs) for a in (7.92, 8.0, 8.08))
    s = np.log(high.net_aep_gwh / low.net_aep_gwh) / np.log(8.08 / 7.92)
    share = assessed.wake_loss_percent / 100
    for years in (1, 20):
        parts = s * 0.04, s * 0.05 / np.sqrt(years), 0.25 * share / (1 - share), 0.02
        found = assessed.energy_yield.exceeded(90, years) / assessed.net_aep_gwh
        assert 1 - found == pytest.approx(1.2816 * np.linalg.norm(parts), rel=0.01)
    assert assessed.figures()["p90_gwh"] == assessed.energy_yield.exceeded(90, 20)


def test_cables_lose_by_their_current_and_that_counts_in_their_choice():
    wind = omwflo.WindRose([0], [8.0, 15.0], [[0.5, 0.5]])
    layout = [(300.0 * k, 100.0) for k in range(1, 5)]
    case = small_case(wind_rose=wind, layout=layout, substations=[(0.0, 100.0)])
    costs = omwflo.Costs(**BASE, energy_price=20, cables=CABLES)
    assessed = omwflo.assess(case, costs=costs)
    kinds = {cable.start: cable.kind for cable in assessed.appraisal.cables}
    assert [kinds[k] for k in range(4)] == [1, 1, 1, 0]  # the thin one only where little flows

    lost = 0.0
    for watts in (3e6 * (5 / 8) ** 3, 3e6):
        for turbine, kind in kinds.items():
            amperes = (4 - turbine) * watts / (np.sqrt(3) * 20e3)
            lost += 0.5 * 8760e-9 * 3 * amperes**2 * CABLES[kind].resistance * 0.3
    assert assessed.energy_yield.losses["cables"] == pytest.approx(lost, rel=1e-6)
    assert assessed.appraisal.cable_cost == pytest.approx(300 * (3 * 130 + 100))
    free = omwflo.assess(case, costs=replace(costs, energy_price=1e-3))
    assert {cable.kind for cable in free.appraisal.cables} == {0}


def test_the_partials_of_the_sales_and_the_cables_are_exact():
    case = replace(in_modes(), substations=[(500.0, -150.0)])
    case = replace(
        case,
        wind_rose=replace(rose([0, 90, 250], (6.1, 8.2, 10.3, 13.1)), turbulence_intensity=0.1),
    )
    costs = market(cables=CABLES, export_limit=9.0, energy_price=hours(40), fixed_cost=1e6)
    problem = om.Problem(omwflo.WindPlantGroup(case=case, costs=costs), reports=False).setup()
    with problem.model.cables.keeping_network():
        problem.run_model()
        parts = ["sales", "cables", "*total"]
        checked = problem.check_partials(
            out_stream=None, includes=parts, form="central", step=1e-6, step_calc="rel_avg"
        )
    for by_part in checked.values():
        for key in [key for key in by_part if key[1] in ("mode", "deficit")]:
            del by_part[key]  # the first is whole numbers; the totals' test has the second
    assert_check_partials(checked, atol=1e-6, rtol=1e-4)
    assert np.abs(checked["sales"]["revenue", "night_farm_power"]["J_fwd"]).max() > 1
    assert np.abs(checked["cables"]["cable_loss_factor", "rated_power"]["J_fwd"]).max() > 0


def test_a_search_turns_its_back_on_the_wind_that_earns_nothing():
    """The site is a cross. One of its arms lies along the wind that blows most, at no price."""
    directions = np.repeat([0.0, 90.0], [30, 10])
    series = omwflo.PriceSeries(np.full(40, 8.0), directions, 100.0 * (directions > 0))
    wind = omwflo.WindRose([0, 90], [6.0, 8.0, 10.0], [[0, 0.75, 0], [0, 0.25, 0]])
    arms = [[(-8, 0), (8, 0), (8, 1400), (-8, 1400)], [(0, -8), (1400, -8), (1400, 8), (0, 8)]]
    case = replace(real_case(MODEL), wind_rose=wind, site=omwflo.Site(arms))
    case = replace(case, layout=[(300.0 * k, 0.0) for k in range(1, 5)])
    result = omwflo.optimize(
        case,
        objective="npv",
        costs=omwflo.Costs(**BASE, energy_price=series),
        starts=1,
        sweeps=60,
        polish_iterations=0,
        model_sweeps=0,
    )
    assert result.estimate["ranks_moves"] and result.estimate["fit"] > 0.9
    assert (result.layout[:, 1] > 100).sum() >= 3
    assert result.aep_gwh < result.baseline.aep_gwh


def test_a_free_count_overplants_as_far_as_it_pays():
    case = hourly_case(site=omwflo.Site(omwflo.Circle(700, 500, 3000)))
    case = replace(case, wind_rose=case.wind_rose.refined(36))
    costs = market(export_limit=12.0, energy_price=hours(300))
    costs = replace(costs, turbine_cost=1e6, operating_cost=0, stop_below_price=None)
    options = {"objective": "npv", "turbines": (2, 12), "starts": 1, "sweeps": 10, "workers": 1}
    limited, free = (
        omwflo.optimize(case, costs=one, polish_iterations=0, **options)
        for one in (costs, replace(costs, export_limit=None))
    )
    assert 4 < len(limited.layout) < len(free.layout) == 12
    assert limited.appraisal.npv > omwflo.assess(free.design, costs=costs).appraisal.npv


def test_a_series_that_does_not_fit_the_rose_is_named():
    calmer = omwflo.PriceSeries(0.8 * hours().speeds, hours().directions, hours().prices, 10.0)
    with pytest.warns(omwflo.InputWarning) as caught:
        omwflo.assess(small_case(wind_rose=rose(speeds=[10.0])), costs=market(energy_price=calmer))
    said = " ".join(str(warning.message) for warning in caught)
    assert all(text in said for text in ("% of energy against", "at 10 m", "too few speeds"))


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("losses: {availability: 3}", "losses.availability is 3, which would be 300 %. Give a"),
        ("losses: {availability: 0.97}", "such as 0.03 for 3 %"),
        ("losses: 0.03", "give names with fractions"),
        ("export_limit: 90000000", "export_limit is 9e+07; give a value from 0.001 to 20000 MW"),
        ("export_limit: 15000", "export_limit is 15000 MW, for a farm of 53.6 MW. Give it in MW"),
        ("export_limit: 0.05", "for a farm of 53.6 MW"),
        ("stop_below_price: 0", "needs prices by the hour"),
        ("uncertainty: {wind: 0.04}", "Unknown key of uncertainty 'wind'"),
        ("uncertainty: {wind_speed: 4}", "uncertainty.wind_speed is 4"),
        ("cables: [{turbines: 3, price: 9, resistance: 0.1}]", "resistance needs the voltage"),
    ],
)
def test_a_wrong_key_gets_one_message(line, message):
    Path("costs.yaml").write_text("".join(f"{k}: {v}\n" for k, v in BASE.items()) + line)
    outcome = command("aep", "iea37-cs1-16", "--costs", "costs.yaml")
    assert outcome.exit_code == 2 and outcome.stderr.count("Error") == 1
    assert "costs.yaml" in outcome.stderr and message in outcome.stderr


def test_the_report_has_the_losses_the_p90_and_other_wake_models():
    omwflo.save_case(hourly_case(), "farm.yaml")
    keys = BASE | {"losses": {"<b>ice": 0.04}, "uncertainty": {"energy": 0.1}}
    Path("costs.yaml").write_text(json.dumps(keys))
    options = "--costs", "costs.yaml", "--compare-wake", "Jensen", "--json", "--out", "out"
    figures = json.loads(command("aep", "farm.yaml", *options).stdout)
    other = omwflo.assess(hourly_case(wake_model=omwflo.Jensen())).aep_gwh
    assert figures["aep_gwh_by_wake_model"] == {"Jensen": pytest.approx(other)}
    assert figures["p90_gwh"] == pytest.approx(0.96 * figures["aep_gwh"] * (1 - 0.12816))
    page = Path("out/report.html").read_text()
    assert all(
        text in page for text in ("&lt;b&gt;ice", f"{figures['p90_gwh']:.3f}", f"{other:.3f}")
    )


@needs_shared
def test_lillgrund_agrees_with_its_referee():
    judge = referee("yield_referee")
    judge.write("farm")
    case, costs = omwflo.load_case("farm/lillgrund.yaml"), omwflo.load_costs("farm/costs.yaml")
    layout = case.layout[5:35] + np.random.default_rng(0).normal(0, 30, (30, 2))
    figures = omwflo.assess(case, layout, costs=replace(costs, export_limit=50)).figures()
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(judge, "EXPORT_LIMIT", 50e6)
        theirs = judge.year(layout)
    for name in ("net_aep_gwh", "revenue"):
        assert figures[name] == pytest.approx(theirs[name], rel=1e-3)
    lost = omwflo.assess(omwflo.load_case("farm/lillgrund-blockage.yaml")).energy_yield.losses
    assert lost["blockage"] == pytest.approx(404.849 - 403.674, rel=0.02)

    from benchmark_validation import errors

    assert errors(SHARED / "data/measured", "Bastankhah2014")[:2] == ["+4.9", "9.0"]
