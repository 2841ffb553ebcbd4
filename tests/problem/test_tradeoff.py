"""The best objective for each of several bounds."""

import csv
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from permits import noise, village
from small_searches import CASE, driver_for, with_component
from support import command, farm_problem, plain_turbine_aep

import omwflo
from omwflo._6_studies.tradeoff import best_within

pytestmark = pytest.mark.filterwarnings("ignore::omwflo.InputWarning")
QUICK = {"starts": 1, "workers": 1, "sweeps": 20, "model_sweeps": 2, "polish_iterations": 10}


@pytest.mark.parametrize(("side", "sign"), [("upper", 1), ("lower", -1)])
def test_any_output_of_a_model(side, sign):
    problem = farm_problem(CASE, driver_for("anneal", **QUICK), fused=True)
    with_component(problem, f"north = {sign} * sum(y) / 8").model.add_constraint(
        "north", **{side: 9.0}
    )
    bounds = sign * np.array([400.0, 200.0, 300.0])
    points = omwflo.model_tradeoff(problem.setup(), "north", bounds)
    assert [sign * point.bound for point in points] == [200, 300, 400]
    for point in points:
        assert point.layout[:, 1].mean() == pytest.approx(sign * point.value)
        assert sign * point.bound - 100 < sign * point.value <= sign * point.bound + 1e-6
        assert point.objective == pytest.approx(plain_turbine_aep(CASE, point.layout).sum())
        assert (point.design_variables["x"] == point.layout[:, 0]).all()
    assert (np.diff([point.objective for point in points]) > 0).all()
    assert problem.model.get_constraints()["north"][side] == 9.0
    with pytest.raises(omwflo.InputError, match=r"Unknown constraint 'aep'.*add_constraint"):
        omwflo.model_tradeoff(problem, "aep", bounds)


def test_a_looser_bound_takes_a_tighter_design_that_is_better():
    found = [omwflo.TradeoffPoint(0, value, aep, None) for value, aep in ((2, 7), (3, 6), (4, 9))]
    with pytest.warns(omwflo.InputWarning, match="within the bound 1,"):
        points = best_within(np.arange(1.0, 5.0), found, 1.0, 1)
    assert [(p.bound, p.value, p.objective) for p in points] == [(2, 2, 7), (3, 2, 7), (4, 4, 9)]


def test_the_noise_limit():
    case = village(noise())
    points = omwflo.tradeoff(case, "noise", bounds=[39, 43], **QUICK)
    for point in points:
        scored = omwflo.assess(case, point.layout, modes=point.design.turbine_modes)
        assert max(scored.figures()["noise_db"]) == pytest.approx(point.value)
        assert (
            scored.aep_gwh == pytest.approx(point.objective) and point.value <= point.bound + 1e-6
        )
    assert points[0].objective < points[1].objective and points[1].value > 41.5


def test_the_loss_to_a_neighbour_on_the_command_line():
    case = replace(CASE, neighbours=omwflo.Neighbours([(1700.0, 200.0), (1750.0, 600.0)]))
    omwflo.save_case(case, "farm.yaml")
    budget = [word for key, value in QUICK.items() for word in ("--set", f"{key}={value}")]
    outcome = command(
        "tradeoff",
        "farm.yaml",
        "--against",
        "neighbour_loss",
        "--points",
        3,
        *budget,
        "--out",
        "out",
    )
    assert outcome.exit_code == 0, outcome.output
    rows = list(csv.DictReader(Path("out/tradeoff.csv").read_text().splitlines()))
    assert len(rows) == 3 and Path("out/tradeoff.png").exists()
    for number, row in enumerate(rows, 1):
        scored = omwflo.assess(
            omwflo.load_case("farm.yaml"), omwflo.load_layout(f"out/point-{number}/layout.csv")
        )
        assert scored.feasible and scored.aep_gwh == pytest.approx(float(row["objective"]))
        assert scored.taken_from_neighbours_gwh == pytest.approx(float(row["value"]))
        assert float(row["value"]) <= float(row["bound"]) + 1e-6
    assert float(rows[0]["value"]) < 0.8 * float(rows[2]["value"])


@pytest.mark.parametrize(
    ("against", "message"),
    [
        ("cable_lenght", "Did you mean 'cable_length'"),
        ("cable_length", "needs a substation"),
        ("noise", "needs a rule noise with a limit"),
        ("neighbour_loss", "needs neighbours"),
    ],
)
def test_a_quantity_that_the_case_lacks(against, message):
    outcome = command("tradeoff", "iea37-cs1-16", "--against", against)
    assert outcome.exit_code == 2 and message in outcome.output
