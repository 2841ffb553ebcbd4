"""The rotor and the rating are designed together with the layout.

python run_scripts/size_turbine.py [SECONDS]

The recording and the N2 diagram go to results/size_turbine. The prices are made up.
"""

import sys
from pathlib import Path

import openmdao.api as om

import omwflo

seconds = float(sys.argv[1]) if len(sys.argv) > 1 else 10.0
out = Path("results/size_turbine")
out.mkdir(parents=True, exist_ok=True)

case = omwflo.load_case("iea37-cs1-16")
costs = omwflo.Costs(discount_rate=0.05, lifetime=25, turbine_cost=0.0, operating_cost=2.7e5)
sizing = om.ExecComp(
    [
        "hub_height = rotor_diameter / 2 + 45",
        "turbine_cost = 16 * (2e6 + 2.2e6 * (rotor_diameter / 130) ** 3 + 0.5e6 * rated_power)",
    ],
    rotor_diameter={"val": 130.0, "units": "m"},
    rated_power={"val": 3.35, "units": "MW"},
    hub_height={"units": "m"},
)

problem = om.Problem(driver=omwflo.AnnealDriver(time_limit=seconds), reports=False)
model = problem.model
model.add_subsystem("sizing", sizing, promotes=["*"])
model.add_subsystem("farm", omwflo.WindFarmGroup(case=case), promotes=["*"])
model.add_subsystem("finance", omwflo.FinanceComp(case=case, costs=costs), promotes=["*"])
model.add_design_var("x")
model.add_design_var("y")
model.add_design_var("rotor_diameter", lower=100.0, upper=180.0)
model.add_design_var("rated_power", lower=2.0, upper=5.0)
model.add_objective("lcoe")
problem.driver.add_recorder(om.SqliteRecorder(out.resolve() / "cases.sql"))
problem.setup()
om.n2(problem, outfile=str(out.resolve() / "n2.html"), show_browser=False)
for step, run in (("before", problem.run_model), ("after", problem.run_driver)):
    run()
    diameter, rating, lcoe = (problem[n].item() for n in ("rotor_diameter", "rated_power", "lcoe"))
    print(f"{step:>6}: {diameter:.1f} m rotor, {rating:.2f} MW, LCOE {lcoe:.3f}")
problem.cleanup()
