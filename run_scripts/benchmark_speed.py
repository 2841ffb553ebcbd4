"""Times omwflo beside PyWake on one core, with the layout changing at every call.

Each round times every contestant in turn, so a machine whose speed drifts is fair to all. The
table gives the median over the rounds.
"""

import argparse
import time
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import openmdao.api as om
import shapely
from py_wake.examples.data import hornsrev1
from pywake_reference import PyWakeFarm
from threadpoolctl import threadpool_limits

import omwflo
from omwflo._physics.farm import Farm

Contestant = Callable[[Any], object]


def contestants(case: omwflo.Case) -> dict[str, tuple[Contestant, Contestant]]:
    """For each row of the table, omwflo's call and PyWake's."""
    farm, pywake = Farm(case), PyWakeFarm(case)
    problem = om.Problem(reports=False)
    problem.model.add_subsystem("farm", omwflo.WindFarmGroup(case=case), promotes=["*"])
    problem.setup(mode="rev").final_setup()

    def group_aep(xy: Any) -> float:
        problem.set_val("x", xy[:, 0])
        problem.set_val("y", xy[:, 1])
        problem.run_model()
        return float(problem.get_val("aep")[0])

    def group_gradient(xy: Any) -> Any:
        group_aep(xy)
        return problem.compute_totals("aep", ["x", "y"], return_format="array").reshape(2, -1).T

    callback = problem.get_callback("fdfdx", input_vars=["x", "y"], output_vars=["aep"])

    def callback_gradient(xy: Any) -> Any:
        """As drivers get it: OpenMDAO's bookkeeping for the totals is set up only once."""
        return callback(xy.T.ravel())

    # A race is fair only between programs that give the same answer.
    np.testing.assert_allclose(group_aep(case.layout), pywake.aep(case.layout), rtol=1e-6)
    return {
        "AEP, kernel": (farm.aep, pywake.aep),
        "AEP, Group": (group_aep, pywake.aep),
        "AEP and gradient, kernel": (farm.aep_and_gradient, pywake.gradient),
        "AEP and gradient, Group": (group_gradient, pywake.gradient),
        "the same, by get_callback": (callback_gradient, pywake.gradient),
    }


def seconds_per_call(
    function: Contestant, layout: Any, rng: np.random.Generator, budget: float
) -> float:
    """The median of as many calls as fit in the budget, and of one at least."""
    times: list[float] = []
    while sum(times) < budget:
        xy = layout + rng.normal(0.0, 20.0, layout.shape)
        started = time.perf_counter()
        function(xy)
        times.append(time.perf_counter() - started)
    return float(np.median(times))


def real_farm() -> omwflo.Case:
    """Horns Rev 1 as PyWake ships it: 80 turbines with a thrust curve, in 360 × 23 wind cases."""
    (speeds, power), thrust = hornsrev1.power_curve.T, hornsrev1.ct_curve[:, 1]
    turbine = omwflo.Turbine(80.0, 70.0, omwflo.Curve(speeds, power), omwflo.Curve(speeds, thrust))
    sectors = hornsrev1.Hornsrev1Site().ds.isel(wd=slice(12))
    weibull = sectors.wd, sectors.Sector_frequency, sectors.Weibull_A, sectors.Weibull_k
    rose = omwflo.WindRose.from_weibull(*weibull, np.arange(3.0, 26.0), turbulence_intensity=0.1)
    # Off the exact grid, where turbines abreast of each other fall to either side by rounding.
    layout = np.column_stack([hornsrev1.wt_x, hornsrev1.wt_y]) + np.random.default_rng(0).normal(
        0, 5, (80, 2)
    )
    site = omwflo.Site(shapely.MultiPoint(layout).convex_hull)
    return omwflo.Case(site, turbine, rose.refined(), layout, omwflo.Bastankhah2014())


def race(title: str, case: omwflo.Case, rounds: int, budget: float) -> None:
    rows, rng = contestants(case), np.random.default_rng(0)
    times: dict[Contestant, list[float]] = {call: [] for pair in rows.values() for call in pair}
    for call in times:  # compiles ours, and lets PyWake's heap grow, which nearly doubles its speed
        call(np.array(case.layout))
    for _ in range(rounds):
        for call, measured in times.items():
            measured.append(seconds_per_call(call, case.layout, rng, budget))
    print(f"\n{title:<40}{'omwflo, ms':>12}{'PyWake, ms':>12}{'ratio':>8}")
    for name, pair in rows.items():
        mine, theirs = (1e3 * np.median(times[call]) for call in pair)
        print(f"{name:<40}{mine:>12.3f}{theirs:>12.0f}{theirs / mine:>8.0f}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=5)
    parser.add_argument("--quick", action="store_true", help="only show that the script runs")
    arguments = parser.parse_args()
    study, real = omwflo.load_case("iea37-cs4"), real_farm()
    if arguments.quick:
        study, real = (replace(case, layout=case.layout[:3]) for case in (study, real))
    rounds, budget = (1, 0.001) if arguments.quick else (arguments.rounds, 0.5)
    with threadpool_limits(1):
        race("case 4", study, rounds, budget)
        for model in (omwflo.Bastankhah2014(), omwflo.Jensen(), omwflo.TurbOPark()):
            title = f"Horns Rev 1, {type(model).__name__}"
            race(title, replace(real, wake_model=model), rounds, budget)
