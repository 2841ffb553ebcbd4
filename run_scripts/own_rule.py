"""Components of your own that declare what they are, so that the search need not sample them.

A radar keeps turbines out of a circle, and an access road costs more the farther east one stands.
"""

from typing import Any

import numpy as np
import openmdao.api as om

import omwflo

RADAR, RADIUS = np.array([8000.0, 3500.0]), 900.0  # m
ROAD_PRICE = 2e-4  # GWh that a metre to the east is worth


class RadarCircle(omwflo.PlaceRule):
    """Each turbine's row depends on its own place alone."""

    name = "radar"

    def excess(self, design: omwflo.Design) -> Any:
        return RADIUS - np.linalg.norm(design.xy - RADAR, axis=1)


class SiteComp(om.ExplicitComponent):
    """A component as you may have it already. Only ``layout_terms`` is new."""

    def setup(self) -> None:
        self.add_input("x", shape_by_conn=True, units="m")
        self.add_input("y", shape_by_conn=True, units="m")
        self.add_output("radar", copy_shape="x", units="m")
        self.add_output("road_cost")

    def setup_partials(self) -> None:
        self.declare_partials("*", "*", method="cs")

    def compute(self, inputs: Any, outputs: Any) -> None:
        east, north = inputs["x"] - RADAR[0], inputs["y"] - RADAR[1]
        outputs["radar"] = RADIUS - np.sqrt(east**2 + north**2)
        outputs["road_cost"] = ROAD_PRICE * inputs["x"].sum()

    def layout_terms(self) -> dict[str, omwflo.Rule | omwflo.CostTerm]:
        return {
            "radar": RadarCircle(),
            "road_cost": omwflo.CostTerm(by_place=lambda xy: ROAD_PRICE * xy[:, 0]),
        }


case = omwflo.load_case("iea37-cs3", rules=[omwflo.Setback("rotor")])
problem = om.Problem(driver=omwflo.AnnealDriver(starts=1, sweeps=100), reports=False)
model = problem.model
model.add_subsystem("farm", omwflo.WindFarmGroup(case=case), promotes=["*"])
model.add_subsystem("site", SiteComp(), promotes=["*"])
model.add_subsystem(
    "value", om.ExecComp("loss = road_cost - aep", aep={"units": "GW*h"}), promotes=["*"]
)
model.add_design_var("x")
model.add_design_var("y")
model.add_objective("loss")
model.add_constraint("radar", upper=0.0)
problem.setup()
problem.set_val("x", case.layout[:, 0])
problem.set_val("y", case.layout[:, 1])
result = problem.run_driver()

print(f"success: {result.success}, AEP {problem['aep'].item():.1f} GWh")
print(f"nearest to the radar: {RADIUS - problem['radar'].max():.0f} m")
print(f"the estimate holds: {', '.join(result.estimate['terms'])}")
print(f"runs of the model to learn that: {result.calls['wakeless_evaluations']}")
