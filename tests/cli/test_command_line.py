import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import openmdao.api as om
import pytest
from matplotlib.image import imread
from support import assert_feasible, command

import omwflo
from omwflo._8_commands.folder import exclusive

QUICK = ("optimize", "iea37-cs1-16", "--set", "starts=2", "--set", "sweeps=40")


def modules_after(code):
    script = f"import sys\n{code}\nprint(*sys.modules)"
    return subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    ).stdout.split()


def test_help_loads_no_numerical_package_and_aep_no_openmdao():
    run = "from omwflo._8_commands.grammar import main\nmain({}, standalone_mode=False)"
    assert "numpy" not in modules_after(run.format(["--help"]))
    assert not {"openmdao", "matplotlib", "windIO"} & set(
        modules_after(run.format(["aep", "iea37-cs3"]))
    )


def test_cases_lists_all_five():
    assert command("cases").stdout.count("iea37-cs") == 5


def test_aep_as_json_and_as_text():
    figures = json.loads(command("aep", "iea37-cs4", "--json").stdout)
    assert figures["aep_gwh"] == pytest.approx(2851.096413)
    assert figures["wake_loss_percent"] == pytest.approx(17.276, abs=1e-3)
    assert figures["feasible"] is False  # the study's baseline strays by a few centimetres
    assert "2851.096" in command("aep", "iea37-cs4").stdout


def test_optimize_writes_files_that_agree_with_each_other():
    outcome = command(*QUICK, "--seed", 3, "--out", "run")
    assert outcome.exit_code == 0
    summary = json.loads(Path("run/summary.json").read_text())
    xy = np.loadtxt("run/layout.csv", delimiter=",", skiprows=1)
    assert_feasible(omwflo.load_case("iea37-cs1-16"), xy)
    again = json.loads(
        command("aep", "iea37-cs1-16", "--layout", "run/layout.csv", "--json").stdout
    )
    assert again["aep_gwh"] == summary["aep_gwh"] > 400
    assert (summary["format_version"], summary["method"], summary["seed"]) == (1, "anneal", 3)
    assert summary["options"]["sweeps"] == 40 and summary["turbines_per_region"] == [16]
    assert (om.CaseReader("run/cases.sql").get_case(-1)["x"] == xy[:, 0]).all()
    assert imread("run/layout.png").std() > 0.05
    assert "366.942" in outcome.stdout and f"{summary['aep_gwh']:.3f}" in outcome.stdout
    assert [path.name for path in Path().iterdir()] == ["run"]
    assert not list(Path("run").glob(".*"))


def test_an_earlier_run_is_replaced_only_on_request():
    command(*QUICK)
    command(*QUICK)
    first, second = sorted(Path("results").iterdir())
    assert (first.name, second.name) == ("iea37-cs1-16-anneal", "iea37-cs1-16-anneal-2")
    before = (first / "layout.csv").read_text()
    refused = command(*QUICK, "--seed", 1, "--out", first)
    assert refused.exit_code == 2 and "--overwrite" in refused.stderr
    assert (first / "layout.csv").read_text() == before
    assert command(*QUICK, "--seed", 1, "--out", first, "--overwrite").exit_code == 0
    assert (first / "layout.csv").read_text() != before


def test_turbines_and_min_spacing_change_the_case():
    assert command(*QUICK, "--turbines", 7, "--min-spacing", 9, "--out", "run").exit_code == 0
    summary = json.loads(Path("run/summary.json").read_text())
    assert (summary["turbines"], summary["min_spacing_diameters"], summary["feasible"]) == (
        7,
        9,
        True,
    )


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["aep", "iea37-cs9"], "iea37-cs1-16, iea37-cs1-36"),
        (
            ["aep", "iea37-cs4", "--layout", "[b]missing.csv"],
            "[b]missing.csv: there is no such file",
        ),
        (["aep", "iea37-cs4", "--turbines", 0], "--turbines"),
        (["aep", "iea37-cs4", "--min-spacing", "nan"], "--min-spacing"),
        ([*QUICK, "--method", "magic"], "Choose from: anneal"),
        ([*QUICK, "--set", "speed=3"], "Choose from: seed, time_limit"),
        ([*QUICK, "--set", "sweeps=many"], "sweeps is 'many'; give a whole number"),
        ([*QUICK, "--set", "sweeps"], "OPTION=VALUE"),
        ([*QUICK, "--set", "method=gps"], "Unknown"),
        ([*QUICK, "--time-limit", -1], "time_limit"),
        ([*QUICK, "--turbines", 400], "400 turbines do not fit"),
        ([*QUICK, "--min-spacing", 12], "16 turbines do not fit"),
    ],
)
def test_bad_input_gets_one_message_and_writes_nothing(arguments, message):
    outcome = command(*arguments)
    assert outcome.exit_code == 2
    assert message in outcome.stderr and outcome.stderr.count("Error") == 1
    assert not list(Path().iterdir())


def test_no_feasible_layout_exits_with_1():
    outcome = command(*QUICK, "--turbines", 107)  # within the area bound, but beyond any packing
    assert outcome.exit_code == 1 and "Found no way to place 107" in outcome.stderr


def test_an_unexpected_failure_keeps_the_old_results_and_the_best_layout(monkeypatch):
    def fail_at_last(bridge, with_totals=False):
        recorded.append(True)
        if len(recorded) > 1:
            raise OSError("disk full")

    arguments = "optimize", "iea37-cs1-16", "--set", "starts=1", "--out", "run", "--overwrite"
    command(*arguments)
    before, recorded = Path("run/summary.json").read_text(), []
    monkeypatch.delenv("OMWFLO_TRACEBACK")
    monkeypatch.setattr("omwflo.drivers._problem.bridge.Bridge.record", fail_at_last)
    outcome = command(*arguments)
    assert outcome.exit_code == 3
    assert "disk full. The best layout so far is in run/unfinished/layout.csv" in outcome.stderr
    assert Path("run/summary.json").read_text() == before
    assert len(omwflo.load_layout("run/unfinished/layout.csv")) == 16


@pytest.mark.parametrize("name", ["optimize", "compare"])
def test_two_commands_cannot_share_a_folder(name):
    Path("run").mkdir()
    with exclusive(Path("run")):
        outcome = command(name, "iea37-cs1-16", "--out", "run")
    assert outcome.exit_code == 2 and "Another run is writing" in outcome.stderr


def test_a_recording_that_cannot_be_written_is_refused():
    with pytest.raises(omwflo.InputError, match=r"cases\.sql: cannot be written"):
        omwflo.optimize("iea37-cs1-16", recording="nowhere/cases.sql")
