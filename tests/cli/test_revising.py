"""A revision on the command line: names, limits, reports and their differences."""

import csv
import html
import json
import re
from pathlib import Path

import numpy as np
import pytest
from support import command
from user_files import CURVE, ROW, geojson, new, table

import omwflo

pytestmark = pytest.mark.filterwarnings("ignore::omwflo.InputWarning")
BUDGET = "--workers", 1, "--set", "starts=1", "--set", "sweeps=20", "--set", "polish_iterations=3"
NAMES = ["=1+1", "<b>", "$\\frac$", "T1", "T2", "T3"]


def project(names=NAMES, fixed=("yes", "X", "no", "", "FALSE", "0"), radii=(0, "", 50, "", "", "")):
    rows = [(name, *xy, *rest) for name, xy, *rest in zip(names, ROW, fixed, radii, strict=True)]
    Path("project.csv").write_text(table("Name,x,y,Fixed,Max move (m)", rows))
    return "--layout", "project.csv"


def rows_of(path):
    return list(csv.DictReader(Path(path).read_text(encoding="utf-8").splitlines()))


def cells_of(path):
    page = Path(path).read_text(encoding="utf-8")
    assert "<b>" not in page
    return [
        [html.unescape(cell) for cell in re.findall(r"<t[dh][^>]*>(.*?)</t[dh]>", row)]
        for row in re.findall(r"<tr>(.*?)</tr>", page)
    ]


def test_a_revision_keeps_names_as_text_in_every_file():
    new()
    before = command("aep", "farm.yaml", *project(), "--out", "today", "--json")
    figures = json.loads(before.stdout)
    assert figures["turbine_names"] == NAMES and not Path("today/cases.sql").exists()
    assert json.loads(Path("today/summary.json").read_text())["aep_gwh"] == figures["aep_gwh"]
    assert command("aep", "farm.yaml", "--out", "today").exit_code == 2

    revision = "--fix", "T1", "--turbines", 7, "--out", "new"
    assert command("optimize", "farm.yaml", *project(), *revision, *BUDGET).exit_code == 0
    names = [*NAMES, "T4"]
    for name in ("layout.csv", "turbines.csv"):
        rows = rows_of(f"new/{name}")
        assert [row["name"] for row in rows] == ["'=1+1", *names[1:]]
    xy = np.array([(row["x"], row["y"]) for row in rows], float)
    moved = np.hypot(*(xy[:6] - ROW).T)
    assert moved[[0, 1, 3]].tolist() == [0, 0, 0] and 1 < moved[2] <= 50 + 1e-6
    assert [float(row["moved_m"]) for row in rows[:6]] == pytest.approx(moved)
    assert rows[6]["moved_m"] == ""
    for source, layout in (
        ("new/system.yaml", None),
        ("farm.yaml", "new/layout.csv"),
        ("farm.yaml", "new/layout.geojson"),
    ):
        case = omwflo.load_case(source, layout=layout)
        assert list(case.names) == names
        assert case.move_radius.tolist() == [0, 0, 50, 0, np.inf, np.inf, np.inf]
    energies = omwflo.assess(case).turbine_aep_gwh
    assert [float(row["aep_gwh"]) for row in rows] == pytest.approx(energies, rel=1e-5)
    assert [row[0] for row in cells_of("new/report.html")[-7:]] == names

    outcome = command("diff", "today", "new")
    gain = json.loads(Path("new/summary.json").read_text())["aep_gwh"] - figures["aep_gwh"]
    assert outcome.exit_code == 0 and f"({gain:+.3f})" in outcome.stdout
    cells = cells_of("diff.html")
    assert ["fixed turbines", "2", "3"] in cells and "wake model" not in [row[0] for row in cells]
    assert [row[2] for row in cells[-7:]] == [*(f"{metres:.1f}" for metres in moved), "new"]
    assert command("diff", "today", "new").exit_code == 2


def test_names_follow_their_turbines_into_another_order_and_into_a_breach():
    new(layout=table("Name,x,y", [(f"T{k}", *xy) for k, xy in enumerate(ROW, 1)]))
    places = [("Point", ROW[3], {"name": "T4"}), ("Point", ROW[0], {"name": "T1"})]
    places.append(("Point", (ROW[3][0] + 100, ROW[3][1]), {"name": "T6"}))
    outcome = command("aep", "farm.yaml", "--layout", geojson("it.geojson", places), "--out", "o")
    assert "T4 and T6" in outcome.stdout
    moves = {row["name"]: float(row["moved_m"]) for row in rows_of("o/turbines.csv")}
    assert moves == pytest.approx({"T4": 0.0, "T1": 0.0, "T6": 900.0}, abs=1e-6)


@pytest.mark.parametrize(
    ("columns", "options", "message"),
    [
        ({"names": ["A", "B", "A", "C", "D", "E"]}, (), "project.csv: 2 turbines are named 'A'"),
        ({}, ("--fix", "T9"), "--fix: Unknown turbine 'T9'"),
        ({}, ("--turbines", 1), "--turbines: 1 turbines are fewer than the 2 fixed"),
        ({}, ("--max-move", -5), "--max-move is -5"),
        ({"radii": (0, "", -50, "", "", "")}, (), r"project.csv.*Max move \(m\) is -50"),
        ({"fixed": ("yes", "maybe", *["no"] * 4)}, (), "project.csv.*'maybe'; give yes or no"),
        ({}, ("--background", "project.csv"), "project.csv: this is no readable GeoTIFF"),
    ],
)
def test_a_fault_gets_one_message_and_no_folder(columns, options, message):
    new()
    outcome = command("optimize", "farm.yaml", *project(**columns), *options, "--out", "o")
    assert outcome.exit_code == 2 and re.search(message, outcome.stderr), outcome.stderr
    assert outcome.stderr.count("Error") == 1 and not Path("o").exists()


def test_fixed_turbines_that_break_a_rule_are_not_blamed_on_the_search():
    new()
    tight = "--min-spacing", 4, "--out", "o"
    outcome = command("optimize", "farm.yaml", *project(radii=[""] * 6), *tight, *BUDGET)
    assert outcome.exit_code == 1 and "The other turbines are placed" in outcome.stderr
    assert "=1+1 and <b>" in outcome.stderr and Path("o/report.html").exists()


def test_neighbours_of_another_type_need_only_positions_and_a_turbine_file():
    new()
    upwind = [(x - 700, y) for x, y in ROW[:1]]
    Path("others.csv").write_text(table("x,y", upwind))
    Path("theirs.csv").write_text(
        table("Speed (m/s),Power (kW),Ct", [(v, p / 4, c) for v, p, c in CURVE])
    )
    sizes = "--neighbour-rotor-diameter", 70, "--neighbour-hub-height", 80
    others = "--neighbours", "others.csv", "--neighbour-turbine", "theirs.csv", *sizes
    figures = json.loads(command("aep", "farm.yaml", *others, "--json").stdout)
    speeds, power, thrust = np.transpose(CURVE)
    kind = omwflo.Turbine(70, 80, omwflo.Curve(speeds, 250 * power), omwflo.Curve(speeds, thrust))
    case = omwflo.load_case("farm.yaml", neighbours=omwflo.Neighbours(upwind, kind))
    assert figures["lost_to_neighbours_gwh"] > 0.01
    assert figures["aep_gwh"] == pytest.approx(omwflo.assess(case).aep_gwh, rel=1e-9)


def test_diff_refuses_what_is_no_result():
    Path("empty").mkdir()
    assert "at least two" in command("diff", "empty").stderr
    assert "empty holds no summary.json" in command("diff", "empty", "empty").stderr
