"""Times omwflo beside PyWake on one core, with the layout changing at every call.

Each round times every contestant in turn, so a machine whose speed drifts is fair to all. The
table gives the median over the rounds. pixwake, FLORIS and foxes join in where they are installed.
"""

import argparse
import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from importlib.util import find_spec
from typing import Any

import numpy as np
import openmdao.api as om
import shapely
from benchmark_scale import on_cores
from peer_models import FlorisFarm, FoxesFarm, PixwakeFarm
from py_wake.examples.data import hornsrev1
from pywake_reference import PyWakeFarm, v80
from threadpoolctl import threadpool_limits

import omwflo
from omwflo._2_physics.farm import Farm

Contestant = Callable[[Any], object]
Pairs = dict[str, tuple[Contestant, Contestant]]  # omwflo's call and the peer's
PEERS: dict[str, Any] = {  # the first word of each name is its package
    "pixwake": PixwakeFarm,
    "pixwake in single precision": partial(PixwakeFarm, double_precision=False),
    "FLORIS": FlorisFarm,
    "foxes": FoxesFarm,
}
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


class GroupFarm:
    """A ``WindFarmGroup`` in a Problem, called as a user's script calls it."""

    def __init__(self, case: omwflo.Case, fused: bool) -> None:
        self.problem = om.Problem(reports=False)
        group = omwflo.WindFarmGroup(case=case, fused=fused)
        self.problem.model.add_subsystem("farm", group, promotes=["*"])
        self.problem.setup(mode="rev").final_setup()

    def aep(self, xy: Any) -> float:
        self.problem.set_val("x", xy[:, 0])
        self.problem.set_val("y", xy[:, 1])
        self.problem.run_model()
        return float(self.problem.get_val("aep")[0])

    def gradient(self, xy: Any) -> Any:
        self.aep(xy)
        totals = self.problem.compute_totals("aep", ["x", "y"], return_format="array")
        return totals.reshape(2, -1).T


def beside_pywake(case: omwflo.Case) -> Pairs:
    farm, pywake = Farm(case), PyWakeFarm(case)
    if isinstance(case.wake_model, omwflo.TurbOPark):
        pywake.arguments["wd_chunks"] = 12  # in one piece its gradient takes over 21 GB
    fused, separate = GroupFarm(case, fused=True), GroupFarm(case, fused=False)
    # A race is fair only between programs that give the same answer.
    np.testing.assert_allclose(fused.aep(case.layout), pywake.aep(case.layout), rtol=1e-6)
    return {
        "AEP, kernel": (farm.aep, pywake.aep),
        "AEP, fused Group": (fused.aep, pywake.aep),
        "AEP and gradient, kernel": (farm.aep_and_gradient, pywake.gradient),
        "AEP and gradient, fused Group": (fused.gradient, pywake.gradient),
        "AEP and gradient, Group": (separate.gradient, pywake.gradient),
    }


def beside_peer(case: omwflo.Case, name: str) -> Pairs:
    """Empty if the peer is not installed, or has no model like the case's."""
    is_gaussian = case.wake_model == omwflo.Bastankhah2014()
    has_model = is_gaussian if "pixwake" in name else case.wake_model in WAKE_MODELS.values()
    if not has_model or not find_spec(name.split()[0].lower()):
        return {}
    fused, peer = GroupFarm(case, fused=True), PEERS[name](case)
    pairs: Pairs = {f"AEP, beside {name}": (fused.aep, peer.aep)}
    if hasattr(peer, "gradient"):
        np.testing.assert_allclose(fused.aep(case.layout), peer.aep(case.layout), rtol=1e-3)
        pairs[f"with gradient, beside {name}"] = fused.gradient, peer.gradient
    return pairs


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


def large_plant(system: str) -> omwflo.Case:
    wakes = omwflo.TurbOPark(averaging="overlap")
    return omwflo.load_case(system, wake_model=wakes, binning="pywake")


def race(pairs: Pairs, layout: Any, rounds: int, budget: float = 0.5) -> dict[str, list[float]]:
    """The milliseconds that each pair takes."""
    times: dict[Contestant, list[float]] = {call: [] for pair in pairs.values() for call in pair}
    rng = np.random.default_rng(0)
    with threadpool_limits(1), on_cores(1):
        for call in times:  # this compiles, and PyWake's heap grows, which nearly doubles its speed
            call(np.array(layout))
        for _ in range(rounds):
            for call, measured in times.items():
                measured.append(seconds_per_call(call, layout, rng, budget))
    return {
        name: [1e3 * float(np.median(times[call])) for call in pair] for name, pair in pairs.items()
    }


def print_race(title: str, case: omwflo.Case, rounds: int, budget: float) -> None:
    print(f"\n{title:<50}{'omwflo, ms':>12}{'peer, ms':>12}{'ratio':>8}")
    for pairs in beside_pywake(case), *(beside_peer(case, name) for name in PEERS):
        for name, (ours, theirs) in race(pairs, case.layout, rounds, budget).items():
            print(f"{name:<50}{ours:>12.3f}{theirs:>12.0f}{theirs / ours:>8.0f}", flush=True)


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
        races = {"2200-22": large_plant(arguments.plant)}
    rounds, budget = (1, 0.001) if arguments.quick else (arguments.rounds, 0.5)
    for title, case in races.items():
        print_race(title, case, rounds, budget)
