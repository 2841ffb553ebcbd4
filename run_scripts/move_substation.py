"""The substation is placed together with the turbines.

python run_scripts/move_substation.py [SECONDS]

The recording and the N2 diagram go to results/move_substation. The prices are made up.
"""

import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import openmdao.api as om

import omwflo

seconds = float(sys.argv[1]) if len(sys.argv) > 1 else 10.0
out = Path("results/move_substation")
out.mkdir(parents=True, exist_ok=True)

case = replace(omwflo.load_case("iea37-cs1-16"), substations=np.array([(-900.0, 900.0)]))
costs = omwflo.Costs(
    discount_rate=0.05,
    lifetime=25,
    turbine_cost=5e6,
    operating_cost=1.5e5,
    cables=[
        omwflo.CableType(price=400.0, megawatts=11.0),
        omwflo.CableType(price=600.0, amperes=350, voltage=33),
    ],
)

problem = om.Problem(driver=omwflo.AnnealDriver(time_limit=seconds), reports=False)
model = problem.model
model.add_subsystem(
    "plant", omwflo.WindPlantGroup(case=case, costs=costs, fused=True), promotes=["*"]
)
model.add_design_var("x")
model.add_design_var("y")
model.add_design_var("substations", lower=-1300.0, upper=1300.0)
model.add_objective("lcoe")
problem.driver.add_recorder(om.SqliteRecorder(out.resolve() / "cases.sql"))
problem.setup()
om.n2(problem, outfile=str(out.resolve() / "n2.html"), show_browser=False)
for step, run in (("before", problem.run_model), ("after", problem.run_driver)):
    run()
    lcoe, load = problem["lcoe"].item(), problem["cable_loads"].max()
    place = problem["substations"][0].round()
    print(f"{step:>6}: substation at {place}, LCOE {lcoe:.3f}, at most {load:.1f} MW on a cable")
problem.cleanup()
