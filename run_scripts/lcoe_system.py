"""The wind farm as one discipline of a plant: cables, foundations and finance give the LCOE.

The script lays the farm out for the most energy, and for the lowest LCOE, and compares.
The seabed and the prices are made up.
"""

import argparse
from dataclasses import replace
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import openmdao.api as om
import shapely

import omwflo

COSTS = omwflo.Costs(
    discount_rate=0.05,
    lifetime=25,
    turbine_cost=18e6,
    operating_cost=8e5,
    foundation_cost=([20.0, 45.0], [6e6, 11e6]),
    currency="USD",
)


def at_sea(case: omwflo.Case) -> omwflo.Case:
    """With a substation to the north, and a seabed that falls from 20 m to 45 m in the east."""
    west, south, east, north = shapely.MultiPolygon(case.site.polygons).buffer(1000.0).bounds
    depths = np.tile(20.0 + 25.0 * np.linspace(0.0, 1.0, 8)[:, None] ** 2, 8)
    seabed = omwflo.Seabed(np.linspace(west, east, 8), np.linspace(south, north, 8), depths)
    return replace(case, seabed=seabed, substations=np.array([((west + east) / 2, north)]))


def plant_problem(case: omwflo.Case, driver: Any) -> om.Problem:
    problem = om.Problem(driver=driver, reports=False)
    model = problem.model
    cables = omwflo.CollectionComp(case=case, cable_types=[omwflo.CableType(5, 1000.0)])
    model.add_subsystem("farm", omwflo.WindFarmGroup(case=case), promotes=["*"])
    model.add_subsystem("cables", cables, promotes=["*"])
    model.add_subsystem("foundations", omwflo.FoundationsComp(case=case, costs=COSTS), ["*"])
    model.add_subsystem("finance", omwflo.FinanceComp(case=case, costs=COSTS), promotes=["*"])
    model.add_design_var("x")
    model.add_design_var("y")
    model.add_objective("lcoe")
    model.add_constraint("spacing", upper=0.0)
    model.add_constraint("boundary", upper=0.0)
    return problem


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--case", default="iea37-cs3")
    parser.add_argument("--driver", default="AnnealDriver")
    parser.add_argument("--seconds", type=float, default=10.0, help="for each of the two layouts")
    parser.add_argument("--out", type=Path, default="results/lcoe", help="a new folder")
    arguments = parser.parse_args()
    if (arguments.out / "cases.sql").exists():
        parser.error(f"{arguments.out} holds an earlier run; choose another folder with --out.")
    arguments.out.mkdir(parents=True, exist_ok=True)

    case = at_sea(omwflo.load_case(arguments.case))
    problem = plant_problem(case, getattr(omwflo, arguments.driver)(time_limit=arguments.seconds))
    problem.driver.add_recorder(om.SqliteRecorder(arguments.out.resolve() / "cases.sql"))
    most_energy = omwflo.optimize(case, time_limit=arguments.seconds).layout
    problem.setup().run_driver()
    layouts = {
        "baseline": case.layout,
        "most energy": most_energy,
        "lowest LCOE": np.column_stack([problem["x"], problem["y"]]),
    }
    if problem.comm.rank > 0:
        return

    figure, axes = plt.subplots(1, 3, figsize=(15, 6), layout="constrained")
    print("layout        AEP, GWh  cables, km  mean depth, m  LCOE, USD/MWh")
    for ax, (name, xy) in zip(axes, layouts.items(), strict=True):
        problem["x"], problem["y"] = xy.T
        problem.run_model()
        aep, cables, depth, lcoe = (
            problem[key].mean() for key in ("aep", "cable_length", "depth", "lcoe")
        )
        print(f"{name:<12}{aep:>10.3f}{cables / 1e3:>12.2f}{depth:>15.2f}{lcoe:>15.3f}")
        omwflo.plots.plot_layout(case, xy, ax).set_title(f"{name}: {lcoe:.2f} USD/MWh")
    figure.savefig(arguments.out / "layouts.png")
    problem.cleanup()


if __name__ == "__main__":
    main()
