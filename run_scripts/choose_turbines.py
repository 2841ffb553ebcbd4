"""A larger model that is optimised for the number and the types of its turbines, and recorded.

The Group has slots, each empty or holding a type. A component of our own rents land for each one.
"""

from dataclasses import replace
from pathlib import Path

import numpy as np
import openmdao.api as om

import omwflo

SLOTS = 24

case = omwflo.load_case("iea37-cs1-16", directions=72)
small = replace(case.types[0], name="small")
large = omwflo.Turbine(170.0, 130.0, omwflo.CubicPower(5.5e6, 4.0, 9.8, 25.0), name="large")
case = replace(
    case,
    turbine=[small, large],
    turbine_types=np.zeros(16, int),
    spacing_by_type=True,
    rules=[omwflo.Capacity(70.0)],
)
costs = omwflo.Costs(
    discount_rate=0.07,
    lifetime=25,
    turbine_cost={"small": 6.5e6, "large": 10.2e6},
    operating_cost={"small": 1.7e5, "large": 2.6e5},
    energy_price=42.0,
)

problem = om.Problem(driver=omwflo.AnnealDriver(starts=1, sweeps=150), reports=False)
model = problem.model
plant = omwflo.WindPlantGroup(case=case, costs=costs, slots=SLOTS)
model.add_subsystem("plant", plant, promotes=["*"])
rent = om.ExecComp(
    "value = npv - 2e5 * sum(minimum(turbine_type + 1, 1))",
    turbine_type=np.where(np.arange(SLOTS) < 16, 0.0, -1.0),
)
model.add_subsystem("rent", rent, promotes=["*"])
model.add_design_var("x")
model.add_design_var("y")
model.add_design_var("turbine_type", lower=-1, upper=1)  # -1 leaves a slot empty
model.add_objective("value", scaler=-1e-6)

recording = Path("fleets.sql").resolve()
problem.driver.add_recorder(om.SqliteRecorder(recording))
problem.setup()
result = problem.run_driver()
problem.cleanup()

for number, recorded in enumerate(om.CaseReader(recording).get_cases("driver")):
    counts = [int((recorded["turbine_type"] == kind).sum()) for kind in (0, 1)]
    value = recorded["value"].item() / 1e6
    print(f"case {number}: {counts[0]} small and {counts[1]} large turbines, {value:.2f} million")
print(f"success: {result.success}")
