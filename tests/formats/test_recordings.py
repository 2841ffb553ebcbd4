import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import openmdao.api as om
import pytest
from permits import noise, village
from support import command, farm_problem, small_case

import omwflo

# The command line, killed at its first case above 400 GWh. It prints the last two AEPs.
KILLED_WHILE_RECORDING = """
import os, runpy, sys
from openmdao.api import SqliteRecorder

moment, record = sys.argv.pop(1), SqliteRecorder.record_iteration_driver

def record_or_die(recorder, driver, *case):
    aeps = [aep for _, aep in driver.result.history]

    def die_if(is_time):
        if is_time and aeps and aeps[-1] > 400:
            print(aeps[-2:], flush=True)
            os.kill(os.getpid(), 9)

    if moment == "before the commit":
        recorder.connection.set_trace_callback(lambda statement: die_if(statement == "COMMIT"))
    record(recorder, driver, *case)
    die_if(moment == "after the commit")

SqliteRecorder.record_iteration_driver = record_or_die
runpy.run_module("omwflo")
"""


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


@pytest.mark.parametrize("moment", ["before the commit", "after the commit"])
def test_a_killed_run_leaves_a_readable_recording_and_its_best_layout(moment):
    options = "--time-limit", "200", "--workers", "2", "--out", "run"
    run = [sys.executable, "-c", KILLED_WHILE_RECORDING, moment, "optimize", "iea37-cs1-16"]
    with subprocess.Popen([*run, *options], stdout=subprocess.PIPE) as process:
        process.wait()
        output, _ = process.communicate(timeout=60)  # the pipe closes once the workers have gone
    before, best = json.loads(output.splitlines()[-1])
    recorded = best if moment == "after the commit" else before
    case = omwflo.load_case("iea37-cs1-16")
    for file, aep in (("run/layout.csv", best), ("run/cases.sql", recorded)):
        scored = omwflo.assess(case, omwflo.load_layout(file))
        assert scored.feasible and scored.aep_gwh == pytest.approx(aep, rel=1e-9)


def test_a_refused_run_does_not_cost_the_earlier_one():
    quick = ("optimize", "iea37-cs1-16", "--set", "starts=1", "--out", "run")
    command(*quick, "--set", "sweeps=10")
    before = {path.name: path.read_bytes() for path in Path("run").iterdir()}
    assert command(*quick, "--overwrite", "--turbines", 107).exit_code == 1
    assert {path.name: path.read_bytes() for path in Path("run").iterdir()} == before


def test_the_last_of_two_runs_into_one_recorder():
    problem = farm_problem(small_case(), omwflo.PGDriver(starts=1))
    problem.driver.add_recorder(om.SqliteRecorder("./twice.sql"))
    problem.setup().run_driver()
    problem.driver.options["time_limit"] = 0.0
    problem["x"], problem["y"] = small_case().layout.T + 3.0
    with pytest.warns(omwflo.InputWarning, match="gained nothing"):
        problem.run_driver()
    problem.cleanup()
    assert (omwflo.load_layout("twice.sql")[:, 0] == problem["x"]).all()


def test_a_recording_gives_its_modes_and_none_of_its_empty_slots():
    omwflo.save_case(village(noise(38.5), omwflo.Capacity(20)), "farm.yaml")
    budget = {"starts": 1, "workers": 1, "sweeps": 20, "polish_iterations": 0}
    result = omwflo.optimize("farm.yaml", turbines=(4, 12), recording="cases.sql", **budget)
    assert len(result.layout) < 12 and result.modes.any()
    figures = json.loads(command("aep", "farm.yaml", "--layout", "cases.sql", "--json").stdout)
    assert figures["modes"] == result.modes.tolist()
    assert figures["aep_gwh"] == pytest.approx(result.aep_gwh)
