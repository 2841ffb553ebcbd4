"""The choice of the number and the types of turbines, against enumeration."""

import itertools
import json
import re
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from permits import modes_of, noise, turbulence, village
from small_searches import SMALL
from support import command, real_turbine, rose

import omwflo

# Six plots that each hold one turbine, so that every design can be listed.
PLOTS = np.array([(0, 0), (330, 60), (640, 190), (90, 380), (420, 470), (760, 560)], float)
KINDS = [
    replace(real_turbine(70.0, 65.0, 1.5e6), name="small"),
    replace(real_turbine(), name="large"),
]
CASE = omwflo.Case(
    omwflo.Site([omwflo.Circle(x, y, 0.05) for x, y in PLOTS]),
    KINDS,
    replace(rose(speeds=(6.0, 8.0, 10.0)), turbulence_intensity=0.08),
    PLOTS[:2],
    omwflo.Bastankhah2014(),
    turbine_types=[0, 0],
)
ANNUITY = (1 - 1.05**-20) / 0.05


def costs(small, large):
    prices = {"small": small, "large": large}
    return omwflo.Costs(
        discount_rate=0.05, lifetime=20, turbine_cost=prices, operating_cost=0, energy_price=50
    )


@cache
def energies():
    """GWh, for each way to leave a plot empty (-1) or give it a type."""
    problem = omwflo.build_problem(
        CASE, objective="npv", costs=costs(0, 0), turbines=(1, 6), choose_types=True
    ).setup()
    problem["x"], problem["y"] = PLOTS.T
    found = {}
    for types in itertools.product((-1, 0, 1), repeat=6):
        if max(types) >= 0:
            problem["turbine_type"] = types
            problem.run_model()
            found[types] = problem["aep"].item()
    return found


def best_by_enumeration(prices, is_allowed):
    def npv(types):
        return ANNUITY * 5e4 * energies()[types] - sum(prices[kind] for kind in types if kind >= 0)

    best = max(filter(is_allowed, energies()), key=npv)
    return npv(best), [best.count(0), best.count(1)]


def searched(case, method="anneal", **request):
    budget = {"sweeps": 300, "polish_iterations": 0} if method == "anneal" else SMALL[method]
    return omwflo.optimize(case, method, starts=1, workers=1, **budget, **request)


@pytest.mark.parametrize("method", ["anneal", "gps", "debo"])
def test_the_best_count(method):
    npv, counts = best_by_enumeration([0, 4.3e6], lambda types: 0 not in types)
    assert 2 < counts[1] < 6
    result = searched(
        replace(CASE, turbine_types=[1, 1]),
        method,
        objective="npv",
        costs=costs(0, 4.3e6),
        turbines=(1, 6),
    )
    assert max(result.best_by_count, key=result.best_by_count.get) == len(result.layout)
    if method == "anneal":
        assert len(result.layout) == counts[1] and len(result.best_by_count) == 6
        assert result.appraisal.npv == pytest.approx(npv, rel=2e-3)
    assert result.appraisal.npv > 0.6 * npv and len(result.layout) > 2


def test_the_best_types():
    prices = 2.0e6, 4.3e6
    npv, counts = best_by_enumeration(prices, lambda types: -1 not in types)
    assert min(counts) > 0
    case = replace(CASE, layout=PLOTS, turbine_types=[0] * 6)
    result = searched(case, objective="npv", costs=costs(*prices), choose_types=True)
    assert list(result.turbines_per_type.values()) == counts
    assert result.appraisal.npv == pytest.approx(npv, rel=1e-3)


@pytest.mark.parametrize("objective", ["npv", "aep"])
def test_the_best_count_and_types_under_a_capacity(objective):
    prices = (1.6e6, 2.8e6) if objective == "npv" else (0, 0)
    npv, counts = best_by_enumeration(
        prices, lambda types: 1.5 * types.count(0) + 3 * types.count(1) <= 10.6
    )
    assert min(counts) > 0
    case = replace(CASE, rules=[omwflo.Capacity(10.6)])
    result = searched(
        case, objective=objective, costs=costs(*prices), turbines=(1, 6), choose_types=True
    )
    assert result.feasible and list(result.turbines_per_type.values()) == counts
    assert result.appraisal.npv == pytest.approx(npv, rel=1e-3)


@pytest.mark.parametrize("method", SMALL)
def test_every_method_fills_a_grid_connection(method):
    case = replace(village(omwflo.Capacity(13)), layout=[(100, 100), (700, 100)])
    result = searched(case, method, turbines=(3, 7))
    assert result.feasible and len(result.layout) == 4 and result.best_by_count.keys() == {3, 4}


def test_a_free_fleet_keeps_a_permit_and_is_scored_again_from_its_files():
    modes = {kind.name: modes_of(kind) for kind in KINDS}
    case = replace(
        village(turbulence()), turbine=KINDS, turbine_types=[0, 1] * 4, type_keys=["3", "7"]
    )
    omwflo.save_case(
        case := replace(
            case, rules=[noise(40, modes=modes), turbulence(), omwflo.Setback("rotor")]
        ),
        "farm.yaml",
    )
    Path("costs.yaml").write_text(
        "{discount_rate: 0.05, lifetime: 20, energy_price: 50, operating_cost: 0, "
        "turbine_cost: {small: 1.2e6, 7: 3.5e6}}"
    )
    request = "--costs", "costs.yaml", "--objective", "npv", "--turbines", "4:14", "--choose-types"
    budget = (
        "--set",
        "starts=1",
        "--set",
        "sweeps=60",
        "--set",
        "polish_iterations=5",
        "--workers",
        1,
    )
    outcome = command("optimize", "farm.yaml", *request, *budget, "--out", "out")
    assert outcome.exit_code == 0, outcome.output
    summary, lines = (
        json.loads(Path("out/summary.json").read_text()),
        Path("out/layout.csv").read_text().split(),
    )
    assert lines[0] == "x,y,mode,type" and {line.split(",")[3] for line in lines[1:]} <= {"3", "7"}
    assert summary["turbines"] != 8 and summary["npv"] == pytest.approx(
        max(summary["best_by_count"].values())
    )
    for again in (
        ["out/system.yaml"],
        *(["farm.yaml", "--layout", f"out/{name}"] for name in ("layout.csv", "cases.sql")),
    ):
        figures = json.loads(command("aep", *again, "--costs", "costs.yaml", "--json").stdout)
        for name in ("npv", "noise_db", "turbines_per_type", "spacing_margin_m", "feasible"):
            assert figures[name] == pytest.approx(summary[name]), name
    assert "How many turbines" in Path("out/report.html").read_text(encoding="utf-8")
    with pytest.warns(omwflo.InputWarning) as caught:
        recorded = omwflo.load_layout("out/cases.sql")
    assert "'type'" in " ".join(str(warning.message) for warning in caught)
    assert recorded == pytest.approx(np.loadtxt(lines[1:], delimiter=",")[:, :2])


@pytest.mark.parametrize(
    ("changes", "request_", "message"),
    [
        ({}, {"turbines": (1, 5)}, "AEP grows with every turbine.*capacity"),
        (
            {},
            {"turbines": (1, 5), "objective": "lcoe", "costs": costs(1, 1)},
            "LCOE is least with the fewest",
        ),
        (
            {},
            {"objective": "npv", "costs": replace(costs(1, 1), energy_price=None)},
            "add energy_price",
        ),
        (
            {},
            {"costs": replace(costs(1, 1), turbine_cost={"small": 1})},
            "nothing for the turbine type 'large'",
        ),
        (
            {},
            {"turbines": (7, 9), "objective": "npv", "costs": costs(1, 1)},
            "least number .* 7 turbines do not fit",
        ),
        (
            {},
            {"turbines": (5, 2), "objective": "npv", "costs": costs(1, 1)},
            "give the least and the most",
        ),
        (
            {"turbine_types": [0, 1]},
            {"turbines": (1, 5), "objective": "npv", "costs": costs(1, 1)},
            "--choose-types",
        ),
        (
            {"turbine": KINDS[0], "turbine_types": None},
            {"choose_types": True},
            "only one turbine type",
        ),
        (
            {"rules": [omwflo.Capacity(4)]},
            {"turbines": (3, 5)},
            "3 turbines have 4.5 MW, and the capacity is 4",
        ),
        ({"rules": [omwflo.Capacity(2)]}, {}, "capacity is 2 MW. Use fewer turbines, or a range"),
    ],
)
def test_a_request_without_an_answer(changes, request_, message):
    with pytest.raises(omwflo.InputError) as error:
        omwflo.optimize(replace(CASE, **changes), **request_)
    assert re.search(message, str(error.value))


def test_a_free_count_leaves_the_neighbours_types_alone():
    case = replace(CASE, turbine_types=[1, 1], neighbours=omwflo.Neighbours([(-300.0, -100.0)]))
    result = searched(case, objective="npv", costs=costs(0, 4.3e6), turbines=(2, 3))
    again = omwflo.assess(case, result.layout, types=[1] * len(result.layout))
    assert result.lost_to_neighbours_gwh > 0.01
    assert result.aep_gwh == pytest.approx(again.aep_gwh, rel=1e-9)


def test_another_method_s_result_is_its_own_and_not_the_annealer_s():
    def on_the_first_plots(search):
        search.evaluate(PLOTS[: len(search.start)])

    case = replace(CASE, turbine_types=[1, 1])
    problem = omwflo.build_problem(case, objective="npv", costs=costs(0, 4.3e6), turbines=(2, 3))
    problem.driver = omwflo.ExternalDriver(on_the_first_plots, workers=1)
    found = problem.setup().run_driver().best_by_count
    best, _ = best_by_enumeration([0, 4.3e6], lambda types: 0 not in types and sum(types) == 0)
    assert found.keys() == {2, 3}
    assert found[3] < 0.995 * best
