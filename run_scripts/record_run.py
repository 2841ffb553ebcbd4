"""Runs any driver with a recorder. It also runs under mpiexec, and ``openmdao n2`` can draw it."""

import argparse
from pathlib import Path

import openmdao.api as om

import omwflo

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--case", default="iea37-cs4")
parser.add_argument("--driver", default="AnnealDriver", help="such as WECDriver or DEBODriver")
parser.add_argument("--seconds", type=float, default=10.0)
parser.add_argument("--recording", type=Path, default="cases.sql")
arguments = parser.parse_args()
if arguments.recording.exists():  # the recorder would delete it
    parser.error(f"{arguments.recording} exists; choose another file with --recording.")

problem = om.Problem(reports=False)
farm = omwflo.WindFarmGroup(case=omwflo.load_case(arguments.case))
problem.model.add_subsystem("farm", farm, promotes=["*"])
problem.model.add_design_var("x")
problem.model.add_design_var("y")
problem.model.add_objective("aep", scaler=-1.0)
problem.model.add_constraint("spacing", upper=0.0)
problem.model.add_constraint("boundary", upper=0.0)

problem.driver = getattr(omwflo, arguments.driver)(seed=1, time_limit=arguments.seconds)
# With a bare file name, OpenMDAO would put the recording into the problem's output folder.
problem.driver.add_recorder(om.SqliteRecorder(arguments.recording.resolve()))
problem.driver.recording_options["includes"] = ["wake_loss", "turbine_aep"]

problem.setup()
result = problem.run_driver()
problem.cleanup()
if problem.comm.rank == 0:
    print(
        f"{problem['aep'].item():.3f} GWh, {result.exit_status}, "
        f"{result.iter_count} cases in {arguments.recording}"
    )
