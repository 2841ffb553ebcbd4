import json
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import openmdao.api as om
import pytest
from support import command, small_case

import omwflo


def test_layout_accepts_a_recording():
    result = omwflo.optimize("iea37-cs1-16", starts=1, sweeps=30, recording="cases.sql")
    assert (omwflo.load_layout("cases.sql") == result.layout).all()
    assert (omwflo.load_layout("cases.sql", 0) == result.case.layout).all()
    figures = json.loads(command("aep", "iea37-cs1-16", "--layout", "cases.sql", "--json").stdout)
    assert figures["aep_gwh"] == result.aep_gwh


def test_a_recording_of_a_nested_farm_fed_in_kilometres():
    case, problem = small_case(), om.Problem(driver=omwflo.DPADriver(starts=1, iterations=20))
    layout = problem.model.add_subsystem("layout", om.IndepVarComp())
    problem.model.add_subsystem("plant", om.Group()).add_subsystem(
        "farm", omwflo.WindFarmGroup(case=case)
    )
    for name, axis, values in zip(("east", "north"), "xy", case.layout.T, strict=True):
        layout.add_output(name, values / 1000, units="km")
        problem.model.connect(f"layout.{name}", f"plant.farm.{axis}")
        problem.model.add_design_var(f"layout.{name}", indices=[1, 2, 3], ref=5.0)
    problem.model.add_objective("plant.farm.wake_loss")
    problem.driver.add_recorder(om.SqliteRecorder("./cases.sql"))
    problem.setup().run_driver()
    assert omwflo.load_layout("cases.sql") == pytest.approx(
        1000 * np.column_stack([problem["layout.east"], problem["layout.north"]])
    )


def test_a_file_that_is_no_recording_is_refused():
    Path("cases.sql").write_text("x,y\n" * 100)
    with pytest.raises(
        omwflo.InputError, match=r"cases\.sql: this is not a readable OpenMDAO recording"
    ):
        omwflo.load_layout("cases.sql")


def test_a_killed_run_leaves_a_readable_recording_and_its_best_layout():
    case, path = omwflo.load_case("iea37-cs1-16"), Path("run/layout.csv")
    arguments = [
        "-m",
        "omwflo",
        "optimize",
        "iea37-cs1-16",
        "--time-limit",
        "200",
        "--workers",
        "2",
        "--out",
        "run",
    ]
    with subprocess.Popen([sys.executable, *arguments], stdout=subprocess.PIPE) as process:
        while process.poll() is None and not (
            path.exists() and omwflo.assess(case, omwflo.load_layout(path)).aep_gwh > 400
        ):
            time.sleep(0.1)
        process.kill()
        process.communicate(timeout=60)  # the pipe closes only when the workers have gone too
    for file in (path, "run/cases.sql"):
        scored = omwflo.assess(case, omwflo.load_layout(file))
        assert scored.feasible and scored.aep_gwh > 400


def test_a_refused_run_does_not_cost_the_earlier_one():
    quick = ("optimize", "iea37-cs1-16", "--set", "starts=1", "--out", "run")
    command(*quick, "--set", "sweeps=10")
    before = {path.name: path.read_bytes() for path in Path("run").iterdir()}
    assert command(*quick, "--overwrite", "--turbines", 107).exit_code == 1
    assert {path.name: path.read_bytes() for path in Path("run").iterdir()} == before
