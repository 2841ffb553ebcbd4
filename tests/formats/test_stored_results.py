"""What a released omwflo wrote still opens.

format-1.tar.xz is the output of commit c758e49 for:

omwflo optimize farm.yaml --set starts=1 --set sweeps=20 --out run
omwflo compare iea37-cs1-16 --methods pg,dpa --time-limit 0.2 --workers 1 --out comparison

format-1-with-cables.tar.xz is that of commit 960090a for ``omwflo new farm.yaml``, and then:

omwflo optimize farm.yaml --objective lcoe --costs costs.yaml --set starts=1 --out run
omwflo compare farm.yaml --costs costs.yaml --methods pg --time-limit 0.2 --workers 1

format-1-with-rules.tar.xz is that of commit 0541c0a, for a farm with a seabed and the turbine types
"small" and "large":

omwflo optimize farm.yaml --rules rules.yaml --set starts=1 --out run
omwflo compare farm.yaml --rules rules.yaml --methods pg --time-limit 0.2 --workers 1
"""

import json
import tarfile
from pathlib import Path

import pytest
from support import ROOT, command

import omwflo

pytestmark = pytest.mark.filterwarnings("ignore::omwflo.InputWarning")


def unpack(name):
    with tarfile.open(ROOT / f"tests/formats/{name}.tar.xz") as archive:
        archive.extractall(filter="data")


def test_the_files_of_a_run_open_and_score_as_they_did():
    unpack("format-1")
    summary = json.loads(Path("run/summary.json").read_text())
    case = omwflo.load_case("run/system.yaml")
    assert omwflo.assess(case).aep_gwh == pytest.approx(summary["aep_gwh"], rel=1e-9)
    for name in ("layout.csv", "cases.sql", "system.yaml"):
        assert (omwflo.load_layout(f"run/{name}") == case.layout).all()
    assert omwflo.plots.plot_convergence("run/cases.sql").lines[0].get_ydata()[-1] == pytest.approx(
        summary["aep_gwh"]
    )
    command("optimize", "run/system.yaml", "--set", "starts=1", "--set", "sweeps=5", "--out", "new")
    assert summary.keys() <= json.loads(Path("new/summary.json").read_text()).keys()


def test_a_comparison_goes_on_with_its_stored_runs():
    unpack("format-1")
    stored = Path("comparison/runs/pg-seed0/summary.json").read_text()
    options = "--time-limit", 0.2, "--workers", 1, "--out", "comparison"
    outcome = command("compare", "iea37-cs1-16", "--methods", "pg,dpa,gps", *options)
    assert outcome.exit_code == 0 and "Continuing" in outcome.stderr
    assert Path("comparison/runs/pg-seed0/summary.json").read_text() == stored
    assert f"{json.loads(stored)['aep_gwh']:.3f}" in outcome.stdout


def test_a_case_its_costs_and_its_cables_score_as_they_did():
    unpack("format-1-with-cables")
    summary, costs = (
        json.loads(Path("run/summary.json").read_text()),
        omwflo.load_costs("costs.yaml"),
    )
    start = omwflo.assess(omwflo.load_case("farm.yaml"))
    assert start.aep_gwh == pytest.approx(summary["baseline"]["aep_gwh"], rel=1e-9)
    scored = omwflo.assess(omwflo.load_case("run/system.yaml"), costs=costs)
    for name in ("aep_gwh", "lcoe", "cable_cost", "lost_to_neighbours_gwh", "spacing_margin_m"):
        assert scored.figures()[name] == pytest.approx(summary[name], rel=1e-9)
    rows = [line.split(",")[:3] for line in Path("run/cables.csv").read_text().splitlines()[1:]]
    assert scored.feasible and [list(map(str, c[:3])) for c in scored.appraisal.cables] == rows
    assert (omwflo.load_layout("run/cases.sql") == scored.layout).all()


def test_a_comparison_with_costs_goes_on():
    unpack("format-1-with-cables")
    stored = Path("comparison/runs/pg-seed0/summary.json").read_text()
    options = "--costs", "costs.yaml", "--time-limit", 0.2, "--workers", 1, "--out", "comparison"
    assert "Continuing" in command("compare", "farm.yaml", "--methods", "pg", *options).stderr
    assert Path("comparison/runs/pg-seed0/summary.json").read_text() == stored


@pytest.mark.parametrize("layout", [(), ("--layout", "run/layout.csv")])
def test_rules_modes_and_types_score_as_they_did(layout):
    unpack("format-1-with-rules")
    summary = json.loads(Path("run/summary.json").read_text())
    assert any(summary["modes"]) and ",large" in Path("run/layout.csv").read_text()
    figures = json.loads(command("aep", "run/system.yaml", *layout, "--json").stdout)
    for name in ("aep_gwh", "modes", "noise_db", "turbulence_ratio", "rule_margins"):
        assert figures[name] == pytest.approx(summary[name], rel=1e-9)


def test_a_comparison_with_rules_goes_on():
    unpack("format-1-with-rules")
    options = "--rules", "rules.yaml", "--time-limit", 0.2, "--workers", 1, "--out", "comparison"
    assert "Continuing" in command("compare", "farm.yaml", "--methods", "pg", *options).stderr


@pytest.mark.parametrize("name", ["format-1", "format-1-with-cables", "format-1-with-rules"])
def test_a_stored_result_stands_beside_a_new_one(name):
    unpack(name)
    assert command("aep", "run/system.yaml", "--min-spacing", 1.5, "--out", "now").exit_code == 0
    outcome = command("diff", "run", "now")
    aep = json.loads(Path("run/summary.json").read_text())["aep_gwh"]
    assert f"{aep:.3f} (+0.000)" in outcome.stdout and not outcome.stderr
    differing = outcome.stdout.partition("Settings that differ")[2].splitlines()[2:-2]
    labels = {line.split("  ")[0] for line in differing}
    assert labels == {"minimum spacing", "method"} | ({"objective"} & labels)
