"""One layout for two Groups: the highest AEP under the worse of two wake models.

python run_scripts/two_wake_models.py [SECONDS]

The recording and the N2 diagram go to results/two_wake_models.
"""

import sys
from pathlib import Path

import openmdao.api as om

import omwflo

seconds = float(sys.argv[1]) if len(sys.argv) > 1 else 10.0
out = Path("results/two_wake_models")
out.mkdir(parents=True, exist_ok=True)

problem = om.Problem(driver=omwflo.AnnealDriver(time_limit=seconds), reports=False)
model = problem.model
for name, wakes in (("jensen", omwflo.Jensen()), ("gaussian", omwflo.Bastankhah2014())):
    case = omwflo.load_case("iea37-cs1-16", wake_model=wakes, directions=72)
    model.add_subsystem(
        name, omwflo.WindFarmGroup(case=case, fused=True), promotes_inputs=["x", "y"]
    )
    model.connect(f"{name}.aep", f"worst.{name}")
model.add_subsystem("worst", om.ExecComp("aep = minimum(jensen, gaussian)", units="GW*h"))
model.add_design_var("x")
model.add_design_var("y")
model.add_objective("worst.aep", scaler=-1.0)
problem.driver.add_recorder(om.SqliteRecorder(out.resolve() / "cases.sql"))
problem.setup()
om.n2(problem, outfile=str(out.resolve() / "n2.html"), show_browser=False)
for step, run in (("before", problem.run_model), ("after", problem.run_driver)):
    run()
    jensen, gaussian = (problem[f"{name}.aep"].item() for name in ("jensen", "gaussian"))
    print(f"{step:>6}: {jensen:.2f} and {gaussian:.2f} GWh")
problem.cleanup()
