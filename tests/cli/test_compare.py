import csv
import json
from pathlib import Path
from unittest import mock

import numpy as np
import pytest
from support import command, small_case

import omwflo
from omwflo._8_commands import compare

QUICK = (
    "compare",
    "iea37-cs1-16",
    "--time-limit",
    0.3,
    "--workers",
    1,
    "--methods",
    "anneal,dpa,pg",
)


def rows(path):
    with Path(path).open() as file:
        return list(csv.DictReader(file))


def test_tables_in_the_terminal_as_csv_and_as_html():
    two_runs_each = ("--set", "starts=2", "--time-limit", 600)  # however slow the machine
    outcome = command(*QUICK, *two_runs_each, "--seeds", 2, "--out", "out")
    assert outcome.exit_code == 0
    table, page = rows("out/comparison.csv"), Path("out/comparison.html").read_text()
    assert [(row["method"], row["seed"]) for row in table] == [
        (m, s) for s in "01" for m in ("anneal", "dpa", "pg")
    ]
    for row in table:
        xy = omwflo.load_layout(f"out/runs/{row['method']}-seed{row['seed']}/layout.csv")
        assert float(row["aep_gwh"]) == omwflo.assess(omwflo.load_case("iea37-cs1-16"), xy).aep_gwh
    best = f"{max(float(row['aep_gwh']) for row in table):.3f}"
    for text in (outcome.stdout, page):
        assert all(
            word in text
            for word in (
                best,
                "gradients",
                "moves",
                "median",
                "Turbines per region",
                "AEP against time",
            )
        )
    for row in table:
        of_it = [
            r
            for r in rows("out/runs.csv")
            if (r["method"], r["seed"]) == (row["method"], row["seed"])
        ]
        best_run = max(float(r["aep_gwh"] or 0) for r in of_it)
        assert len(of_it) == 2 and best_run == pytest.approx(float(row["aep_gwh"]))
        assert int(row["equivalent_calls"]) >= int(row["evaluations"])
    assert {row["turbines"] for row in rows("out/regions.csv")} == {"16"}
    assert len(rows("out/history.csv")) >= 6 and page.count("data:image/png") == 3


def test_the_papers_figures_stand_beside_ours_only_on_its_own_case():
    arguments = ("compare", "iea37-cs4", "--time-limit", 0, "--methods", "debo,anneal")
    assert "2913.221" in command(*arguments).stdout
    assert "2913.221" not in command(*arguments, "--min-spacing", 2.1).stdout


def failing(monkeypatch, errors):
    """Makes methods raise, and returns the list of those that were started."""
    started = []

    def optimize(case, method, **options):
        started.append(method)
        if method in errors:
            raise errors.pop(method)
        return omwflo.optimize(case, method, **options)

    monkeypatch.setattr(compare, "optimize", optimize)
    return started


def test_one_failure_does_not_lose_the_others_and_its_text_stays_text(monkeypatch):
    failing(monkeypatch, {"dpa": omwflo.InputError("=HYPERLINK(<b>)")})
    assert command(*QUICK, "--out", "out").exit_code == 0
    table = rows("out/comparison.csv")
    assert [bool(row["aep_gwh"]) for row in table] == [True, False, True]
    assert table[1]["failure"] == "'=HYPERLINK(<b>)"
    assert "=HYPERLINK(&lt;b&gt;)" in Path("out/comparison.html").read_text()


def test_an_interrupted_comparison_continues_where_it_stopped(monkeypatch):
    started = failing(monkeypatch, {"dpa": KeyboardInterrupt()})
    assert command(*QUICK).exit_code == 130
    (folder,) = Path("results").iterdir()
    assert len(rows(folder / "comparison.csv")) == 1
    assert command(*QUICK).exit_code == 0
    assert started == ["anneal", "dpa", "dpa", "pg"] and len(rows(folder / "comparison.csv")) == 3
    assert json.loads((folder / "plan.json").read_text())["format_version"] == 1

    other = command(*QUICK, "--min-spacing", 3, "--out", folder)
    assert other.exit_code == 2 and "--overwrite" in other.stderr
    assert command(*QUICK, "--min-spacing", 3, "--out", folder, "--overwrite").exit_code == 0
    assert started[4:] == ["anneal", "dpa", "pg"]


def test_wind_maps_that_differ_only_in_the_middle_are_different_cases():
    axis, scale = np.linspace(-100, 1600, 40), np.full((40, 40, 4), 8.0)
    for status, middle in ((0, 8.0), (2, 9.0)):
        scale[5:-5, 5:-5] = middle
        wind_map = omwflo.WindMap(axis, axis, [0, 90, 180, 270], np.full(4, 0.25), scale, 2.0)
        case = small_case(wind_rose=omwflo.WindRose.from_map(wind_map))
        with mock.patch("omwflo._4_formats.windio.write._MOST_IN_YAML", 0):
            omwflo.save_case(case, "farm.yaml")
        options = "--methods", "pg", "--time-limit", 0, "--out", "out"
        assert command("compare", "farm.yaml", *options).exit_code == status
