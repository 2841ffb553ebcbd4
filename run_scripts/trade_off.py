"""The most energy for each of three bounds on the length of the cables.

python run_scripts/trade_off.py [SECONDS]

The recording and the N2 diagram go to results/trade_off. So does a picture.
"""

import sys
from dataclasses import replace
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import openmdao.api as om

import omwflo

seconds = float(sys.argv[1]) if len(sys.argv) > 1 else 10.0
out = Path("results/trade_off")
out.mkdir(parents=True, exist_ok=True)

case = replace(omwflo.load_case("iea37-cs1-16"), substations=np.array([(-300.0, 200.0)]))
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

problem = om.Problem(driver=omwflo.AnnealDriver(time_limit=seconds / 3), reports=False)
model = problem.model
model.add_subsystem(
    "plant", omwflo.WindPlantGroup(case=case, costs=costs, fused=True), promotes=["*"]
)
model.add_design_var("x")
model.add_design_var("y")
model.add_objective("aep", scaler=-1.0)
model.add_constraint("cable_length", upper=1e5, ref=1e4)  # the trade-off sets this bound
problem.driver.add_recorder(om.SqliteRecorder(out.resolve() / "cases.sql"))
problem.setup()
om.n2(problem, outfile=str(out.resolve() / "n2.html"), show_browser=False)
points = omwflo.model_tradeoff(problem, "cable_length", [8e3, 11e3, 14e3])
for point in points:
    print(f"at most {point.bound:.0f} m: {point.value:.0f} m, {point.objective:.2f} GWh")
omwflo.plots.plot_tradeoff(points, case, ("Cable length, m", "AEP, GWh"))
plt.savefig(out / "tradeoff.png")
problem.cleanup()
