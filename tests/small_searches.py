"""Drivers on small budgets, and parts of models to try them on."""

import openmdao.api as om
from support import plain_turbine_aep, small_case

from omwflo._6_studies.problem import make_driver

# Budgets that keep a run through the whole model to about a second.
SMALL = {
    "anneal": {"sweeps": 30, "model_sweeps": 25},
    "wec": {"max_iterations": 25, "expansions": (2.0, 1.0), "reduced_directions": 20},
    "gagb": {"generations": 4, "population": 8, "gradient_runs": 2, "max_iterations": 25},
    "gps": {"max_iterations": 12, "drafts": 4, "final_mesh": 0.1},
    "cmaes": {"generations": 50, "population": 10},
    "debo": {"divisions": 2, "shrink": 0.4, "last_neighborhood": 0.3, "max_sweeps": 4},
    "adremog": {"positions": 400, "rings": 16, "sectors": 72, "max_sweeps": 5},
    "pg": {"max_iterations": 15},
    "dpa": {"iterations": 200},
}
GENERAL = {"wec", "gagb", "gps", "cmaes"}
CASE = small_case()
START_AEP = plain_turbine_aep(CASE, CASE.layout).sum()


def driver_for(method, **options):
    return make_driver(method, **{"starts": 1, "workers": 1, **SMALL[method], **options})


def with_component(problem, equation, **variables):
    """Adds an equation of the layout, with ``aep`` in GWh."""
    known = {
        "x": {"val": CASE.layout[:, 0], "units": "m"},
        "y": {"val": CASE.layout[:, 1], "units": "m"},
    }
    known["aep"] = {"units": "GW*h"}
    used = {name: meta for name, meta in known.items() if name in equation}
    problem.model.add_subsystem(
        equation.split()[0] + "_comp", om.ExecComp(equation, **used, **variables), ["*"]
    )
    return problem


class Spy(om.ExplicitComponent):
    """Depends on the layout, and calls ``action`` whenever the model runs."""

    def initialize(self):
        self.options.declare("action", recordable=False)

    def setup(self):
        self.add_input("x", CASE.layout[:, 0], units="m")
        self.add_output("unused")

    def compute(self, inputs, outputs):
        self.options["action"](self.iter_count, inputs["x"])


class OnLayout(om.ExplicitComponent):
    def setup(self):
        self.add_input("x", CASE.layout[:, 0], units="m")
        self.add_input("y", CASE.layout[:, 1], units="m")
