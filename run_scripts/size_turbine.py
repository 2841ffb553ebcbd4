"""A turbine-sizing discipline drives the farm: rotor, rating and layout are optimised together.

python run_scripts/size_turbine.py [SECONDS]

The cost law is made up.
"""

import sys

import openmdao.api as om

import omwflo

seconds = float(sys.argv[1]) if len(sys.argv) > 1 else 10.0
case = omwflo.load_case("iea37-cs1-16")
sizing = om.ExecComp(
    [
        "hub_height = rotor_diameter / 2 + 45",
        "turbine_cost = 16 * (2e6 + 2.2e6 * (rotor_diameter / 130) ** 3 + 0.5e6 * rated_power)",
    ],
    rotor_diameter={"val": 130.0, "units": "m"},
    rated_power={"val": 3.35, "units": "MW"},
    hub_height={"units": "m"},
    turbine_cost={"units": "USD"},
)

problem = om.Problem(reports=False)
model = problem.model
model.add_subsystem("sizing", sizing, promotes=["*"])
model.add_subsystem("farm", omwflo.WindFarmGroup(case=case), promotes=["*"])
model.add_subsystem("cables", omwflo.CableLengthComp(case=case), promotes=["*"])
model.add_subsystem("finance", omwflo.LCOEComp(case=case), promotes=["*"])
model.add_design_var("x")
model.add_design_var("y")
model.add_design_var("rotor_diameter", lower=100.0, upper=180.0)
model.add_design_var("rated_power", lower=2.0, upper=5.0)
model.add_objective("lcoe")
model.add_constraint("spacing", upper=0.0)
model.add_constraint("boundary", upper=0.0)
problem.driver = omwflo.WECDriver(time_limit=seconds)
problem.setup()

for step, run in (("before", problem.run_model), ("after", problem.run_driver)):
    run()
    diameter, rating, lcoe = (
        problem[name].item() for name in ("rotor_diameter", "rated_power", "lcoe")
    )
    print(f"{step:>6}: {diameter:.1f} m rotor, {rating:.2f} MW, {lcoe:.3f} USD/MWh")
