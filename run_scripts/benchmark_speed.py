"""Times omwflo beside PyWake on one core, with the layout changing at every call.

Each round times every contestant in turn, so a machine whose speed drifts is fair to all. The
table gives the median over the rounds. FLORIS and foxes join in where they are installed.
"""

import argparse
import time
from collections.abc import Callable
from dataclasses import replace
from importlib.util import find_spec
from typing import Any

import numpy as np
import openmdao.api as om
import shapely
from peer_models import FlorisFarm, FoxesFarm
from py_wake.examples.data import hornsrev1
from pywake_reference import PyWakeFarm, v80
from threadpoolctl import threadpool_limits

import omwflo
from omwflo._physics.farm import Farm

Contestant = Callable[[Any], object]
PEERS: dict[str, Any] = {"FLORIS": FlorisFarm, "foxes": FoxesFarm}
WAKE_MODELS = {
    "Bastankhah2014": omwflo.Bastankhah2014(),
    "Jensen": omwflo.Jensen(),
    "waked, with turbulence": omwflo.Bastankhah2014(
        0.004,
        0.38,
        superposition="linear",
        use_effective_ws=True,
        added_turbulence="CrespoHernandez",
    ),
}


def contestants(case: omwflo.Case) -> dict[str, tuple[Contestant, Contestant]]:
    """For each row of the table, omwflo's call and PyWake's."""
    farm, pywake = Farm(case), PyWakeFarm(case)
    if isinstance(case.wake_model, omwflo.TurbOPark):
        pywake.arguments["wd_chunks"] = 12  # in one piece its gradient takes over 21 GB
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
    has_peers = case.types[0].thrust and not isinstance(case.wake_model, omwflo.TurbOPark)
    peers = [name for name in PEERS if has_peers and find_spec(name.lower())]
    return {
        **{f"AEP, kernel, beside {name}": (farm.aep, PEERS[name](case).aep) for name in peers},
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
    sectors = hornsrev1.Hornsrev1Site().ds.isel(wd=slice(12))
    weibull = sectors.wd, sectors.Sector_frequency, sectors.Weibull_A, sectors.Weibull_k
    rose = omwflo.WindRose.from_weibull(*weibull, np.arange(3.0, 26.0), turbulence_intensity=0.1)
    # Off the exact grid, where turbines abreast of each other fall to either side by rounding.
    layout = np.column_stack([hornsrev1.wt_x, hornsrev1.wt_y]) + np.random.default_rng(0).normal(
        0, 5, (80, 2)
    )
    site = omwflo.Site(shapely.MultiPoint(layout).convex_hull)
    return omwflo.Case(site, v80(), rose.refined(), layout, omwflo.Bastankhah2014())


def race(title: str, case: omwflo.Case, rounds: int, budget: float) -> None:
    rows, rng = contestants(case), np.random.default_rng(0)
    times: dict[Contestant, list[float]] = {call: [] for pair in rows.values() for call in pair}
    for call in times:  # compiles ours, and lets PyWake's heap grow, which nearly doubles its speed
        call(np.array(case.layout))
    for _ in range(rounds):
        for call, measured in times.items():
            measured.append(seconds_per_call(call, case.layout, rng, budget))
    print(f"\n{title:<40}{'omwflo, ms':>12}{'peer, ms':>12}{'ratio':>8}")
    for name, pair in rows.items():
        mine, theirs = (1e3 * np.median(times[call]) for call in pair)
        print(f"{name:<40}{mine:>12.3f}{theirs:>12.0f}{theirs / mine:>8.0f}", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=5)
    parser.add_argument("--quick", action="store_true", help="only show that the script runs")
    parser.add_argument("--plant", help="the 2200-22 plant's system file, to time that instead")
    arguments = parser.parse_args()
    study, real = omwflo.load_case("iea37-cs4"), real_farm()
    if arguments.quick:
        study, real = (replace(case, layout=case.layout[:3]) for case in (study, real))
    races = {"case 4": study}
    races |= {
        f"Horns Rev 1, {name}": replace(real, wake_model=m) for name, m in WAKE_MODELS.items()
    }
    if arguments.plant:
        wakes = omwflo.TurbOPark(averaging="overlap")
        races = {"2200-22": omwflo.load_case(arguments.plant, wake_model=wakes, binning="pywake")}
    rounds, budget = (1, 0.001) if arguments.quick else (arguments.rounds, 0.5)
    with threadpool_limits(1):
        for title, case in races.items():
            race(title, case, rounds, budget)
