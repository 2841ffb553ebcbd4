"""What differs on Windows, imitated."""

import json
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest
from support import command, small_case

import omwflo
from omwflo._4_formats import text
from omwflo._4_search import search, team
from omwflo.drivers._problem import driver

pytestmark = pytest.mark.filterwarnings("ignore::omwflo.InputWarning")
RUN = "optimize", "iea37-cs1-16", "--set", "starts=1", "--set", "sweeps=20", "--out", "my results"


def test_a_clock_that_does_not_tick_during_a_step(monkeypatch):
    monkeypatch.setattr(time, "perf_counter", lambda: 1000.0)
    result = omwflo.optimize(small_case(), starts=1, sweeps=20, time_limit=1.0, workers=1)
    assert result.aep_gwh > 1.03 * result.baseline.aep_gwh


def test_threads_in_place_of_forks_give_the_same_layout_and_stop_at_ctrl_c(monkeypatch):
    options = {"starts": 4, "sweeps": 20, "workers": 2}
    forked = omwflo.optimize(small_case(), **options)
    for module in (driver, search, team):
        monkeypatch.setattr(module, "CAN_FORK", False)
    assert (omwflo.optimize(small_case(), **options).layout == forked.layout).all()

    def press(progress):
        if (progress.aep or 0) > forked.baseline.aep_gwh and not pressed:
            pressed.append(signal.raise_signal(signal.SIGINT))

    pressed = []
    result = omwflo.optimize(small_case(), **options | {"starts": 10**6}, on_progress=press)
    assert result.interrupted and result.aep_gwh > forked.baseline.aep_gwh


@pytest.mark.parametrize("is_second_run", [False, True])
def test_a_file_that_another_program_has_open_loses_nothing(monkeypatch, is_second_run):
    replace, locked = os.replace, Path("my results/layout.csv")

    def refusing(source, target):
        if Path(target) == locked and locked.exists():
            raise PermissionError(13, "Access is denied")
        replace(source, target)

    if is_second_run:
        command(*RUN, "--seed", 1)
    monkeypatch.setattr(os, "replace", refusing)
    monkeypatch.setattr(text, "_PAUSES", [0.0])
    outcome = command(*RUN, "--overwrite")
    assert outcome.exit_code == 0 and "layout-new.csv" in outcome.stderr and locked.exists()
    scored = command("aep", "iea37-cs1-16", "--layout", "my results/layout-new.csv", "--json")
    summary = json.loads(Path("my results/summary.json").read_text())
    assert json.loads(scored.stdout)["aep_gwh"] == summary["aep_gwh"]


def test_a_file_that_cannot_be_written_deletes_none_that_was(monkeypatch):
    write = Path.write_bytes

    def refusing(path, data):
        if "summary" in path.name:
            raise PermissionError(13, "Access is denied")
        write(path, data)

    monkeypatch.setattr(Path, "write_bytes", refusing)
    outcome = command(*RUN)
    assert outcome.exit_code == 2 and "The best layout so far is in" in outcome.stderr
    assert {"layout.csv", "cases.sql"} <= {path.name for path in Path("my results").iterdir()}


def test_output_in_a_code_page():
    omwflo.save_case(small_case(name="Bałtyk"), "Bałtyk I.yaml")
    arguments = [sys.executable, "-m", "omwflo", "aep", "Bałtyk I.yaml"]
    output = subprocess.check_output(arguments, env=os.environ | {"PYTHONIOENCODING": "cp1252"})
    assert b"Ba\\u0142tyk" in output
