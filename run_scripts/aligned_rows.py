"""Turbines in straight rows: a component computes the layout, and the driver shapes the grid.

python run_scripts/aligned_rows.py [SECONDS]
"""

import sys
from typing import Any

import numpy as np
import openmdao.api as om

import omwflo


class Grid(om.ExplicitComponent):
    """Six rows of six around the origin. Each row is shifted along itself by ``stagger``."""

    def setup(self) -> None:
        self.add_input("pitch", np.full(2, 500.0), units="m", desc="Along and between the rows")
        self.add_input("stagger", 0.0, desc="In pitches")
        self.add_input("angle", 0.0, units="rad")
        self.add_output("x", np.zeros(36), units="m")
        self.add_output("y", np.zeros(36), units="m")
        self.declare_partials("*", "*", method="cs")

    def compute(self, inputs: Any, outputs: Any) -> None:
        place, row = np.mgrid[-2.5:3, -2.5:3].reshape(2, -1)
        along, across = (place + inputs["stagger"] * row, row) * inputs["pitch"][:, None]
        cos, sin = np.cos(inputs["angle"]), np.sin(inputs["angle"])
        outputs["x"], outputs["y"] = along * cos - across * sin, along * sin + across * cos


seconds = float(sys.argv[1]) if len(sys.argv) > 1 else 10.0
problem = om.Problem(driver=omwflo.WECDriver(time_limit=seconds), reports=False)
model = problem.model
model.add_subsystem("grid", Grid(), promotes=["*"])
model.add_subsystem("farm", omwflo.WindFarmGroup(case=omwflo.load_case("iea37-cs1-36")), ["*"])
model.add_design_var("pitch", lower=260.0, upper=800.0)
model.add_design_var("stagger", lower=-0.5, upper=0.5)
model.add_design_var("angle", lower=0.0, upper=np.pi)
model.add_objective("aep", scaler=-1.0)
problem.setup().run_model()
before = problem["aep"].item()
result = problem.run_driver()
print(f"From {before:.1f} to {problem['aep'].item():.1f} GWh, feasible: {result.success}")
print(f"Pitch {problem['pitch'].round()} m, at {np.degrees(problem['angle']).item():.1f}°")
