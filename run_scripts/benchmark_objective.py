"""The lowest LCOE that a driver finds on one core, with no AEP layout to start from.

It takes the system file of the IEA Wind 740-10 plant, and uses its seabed with Gaussian wakes.
With --own the costs are a user's component without partials; --noise adds a limit that binds.
"""

import argparse
from typing import Any

import numpy as np
import openmdao.api as om
import shapely
from scipy.interpolate import RectBivariateSpline
from scipy.sparse.csgraph import minimum_spanning_tree
from scipy.spatial.distance import cdist

import omwflo


def made_up_seabed(case: omwflo.Case) -> Any:
    """It falls from 20 m in the west to 45 m in the east."""
    west, south, east, north = np.array([polygon.bounds for polygon in case.site.polygons]).T
    eastings = np.linspace(west.min(), east.max(), 8)
    northings = np.linspace(south.min(), north.max(), 8)
    depths = np.tile(20.0 + 25.0 * np.linspace(0.0, 1.0, 8)[:, None] ** 2, 8)
    return eastings, northings, depths


def plant_problem(case: omwflo.Case, driver: Any, seabed: Any = None) -> om.Problem:
    """With a spanning tree as its cables, so that a user's component can be the same model."""
    problem = om.Problem(driver=driver, reports=False)
    model = problem.model
    seabed = seabed or made_up_seabed(case)
    model.add_subsystem("farm", omwflo.WindFarmGroup(case=case), promotes=["*"])
    model.add_subsystem("cables", omwflo.CableLengthComp(case=case), promotes=["*"])
    model.add_subsystem(
        "foundations", omwflo.FoundationCostComp(case=case, bathymetry=seabed), ["*"]
    )
    model.add_subsystem("finance", omwflo.LCOEComp(case=case), promotes=["*"])
    model.add_design_var("x")
    model.add_design_var("y")
    model.add_objective("lcoe")
    model.add_constraint("spacing", upper=0.0)
    model.add_constraint("boundary", upper=0.0)
    return problem


class OwnComponent(om.ExplicitComponent):
    """One output, which is a function of the layout and the AEP."""

    def __init__(self, case: omwflo.Case, output: str, function: Any) -> None:
        super().__init__()
        self.layout, self.output, self.function = case.layout, output, function

    def setup(self) -> None:
        self.add_input("x", self.layout[:, 0], units="m")
        self.add_input("y", self.layout[:, 1], units="m")
        self.add_input("aep", units="GW*h")
        self.add_output(self.output, self.function(self.layout, 1.0))

    def compute(self, inputs: Any, outputs: Any) -> None:
        xy = np.column_stack([inputs["x"], inputs["y"]])
        outputs[self.output] = self.function(xy, inputs["aep"].item())


def own_problem(case: omwflo.Case, driver: Any, seabed: Any) -> om.Problem:
    """The prices are the defaults of omwflo's three cost components."""
    depth, centre = RectBivariateSpline(*seabed), shapely.MultiPolygon(case.site.polygons).centroid
    kilowatts = case.turbine_count * case.types[0].rated_power / 1e3

    def lcoe(xy: Any, aep: float) -> float:
        nodes = np.vstack([centre.coords, xy])
        cables = minimum_spanning_tree(cdist(nodes, nodes)).sum()
        capital = 1800.0 * kilowatts + 1e3 * cables + (2e6 + 2e5 * depth.ev(*xy.T)).sum()
        return float(0.07 * capital + 80.0 * kilowatts) / (1e3 * aep)

    problem = om.Problem(driver=driver, reports=False)
    problem.model.add_subsystem("farm", omwflo.WindFarmGroup(case=case), promotes=["*"])
    problem.model.add_subsystem("costs", OwnComponent(case, "lcoe", lcoe), promotes=["*"])
    problem.model.add_design_var("x")
    problem.model.add_design_var("y")
    problem.model.add_objective("lcoe")
    return problem


def limit_noise(problem: om.Problem, case: omwflo.Case) -> None:
    """Three houses stand 500 m outside the site. Each may hear half of what it hears at first."""
    ring = shapely.MultiPolygon(case.site.polygons).convex_hull.buffer(500.0).exterior
    houses = shapely.get_coordinates(ring.interpolate([0.1, 0.4, 0.7], normalized=True))

    def decibels(xy: Any, aep: float) -> Any:
        return 110.0 + 10.0 * np.log10((1 / (2 * np.pi * cdist(houses, xy) ** 2)).sum(axis=1))

    problem.model.add_subsystem("sound", OwnComponent(case, "noise", decibels), promotes=["*"])
    problem.model.add_constraint("noise", upper=decibels(case.layout, 0.0) - 3.0)


def search(system: str, driver: str, seconds: float, own: bool, noise: bool) -> om.Problem:
    """The problem after its run."""
    case = omwflo.load_case(system, binning="pywake", wake_model=omwflo.Bastankhah2014())
    seabed = made_up_seabed(case)
    if case.seabed is not None:
        seabed = case.seabed.x, case.seabed.y, np.nan_to_num(case.seabed.depth, nan=30.0)
    method = getattr(omwflo, driver)(time_limit=seconds, workers=1)
    problem = (own_problem if own else plant_problem)(case, method, seabed)
    if noise:
        limit_noise(problem, case)
    problem.setup().run_driver()
    return problem


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("system", help="such as ROWP_Irregular_System.yaml")
    parser.add_argument("--driver", default="AnnealDriver")
    parser.add_argument("--seconds", type=float, default=60.0)
    parser.add_argument("--own", action="store_true")
    parser.add_argument("--noise", action="store_true")
    problem = search(**vars(parser.parse_args()))
    verdict = "feasible" if problem.driver.result.success else "infeasible"
    print(f"{problem['lcoe'].item():.3f} USD/MWh, {problem['aep'].item():.1f} GWh, {verdict}")
