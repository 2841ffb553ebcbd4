"""Times omwflo beside PyWake on one core, with the layout changing at every call.

    python run_scripts/benchmark_speed.py [ROUNDS]

Each round times every contestant in turn, so a machine whose speed drifts is fair to all. The
table gives the median over the rounds.
"""

import sys
import time
from collections.abc import Callable
from typing import Any

import numpy as np
import openmdao.api as om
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
    problem.setup(mode="rev")

    def group_aep(xy: Any) -> float:
        problem.set_val("x", xy[:, 0])
        problem.set_val("y", xy[:, 1])
        problem.run_model()
        return float(problem.get_val("aep")[0])

    def group_gradient(xy: Any) -> Any:
        group_aep(xy)
        return problem.compute_totals("aep", ["x", "y"], return_format="array").reshape(2, -1).T

    # A race is fair only between programs that give the same answer.
    np.testing.assert_allclose(group_aep(case.layout), pywake.aep(case.layout), rtol=1e-6)
    return {
        "AEP, kernel": (farm.aep, pywake.aep),
        "AEP, Group": (group_aep, pywake.aep),
        "AEP and gradient, kernel": (farm.aep_and_gradient, pywake.gradient),
        "AEP and gradient, Group": (group_gradient, pywake.gradient),
    }


def seconds_per_call(function: Contestant, layout: Any, rng: np.random.Generator) -> float:
    """The median of as many calls as fit in half a second, and of one at least."""
    times: list[float] = []
    while sum(times) < 0.5:
        xy = layout + rng.normal(0.0, 20.0, layout.shape)
        started = time.perf_counter()
        function(xy)
        times.append(time.perf_counter() - started)
    return float(np.median(times))


def race(title: str, case: omwflo.Case, rounds: int) -> None:
    rows, rng = contestants(case), np.random.default_rng(0)
    times: dict[Contestant, list[float]] = {call: [] for pair in rows.values() for call in pair}
    for ours, _ in rows.values():
        ours(np.array(case.layout))  # compiles
    for _ in range(rounds):
        for call, measured in times.items():
            measured.append(seconds_per_call(call, case.layout, rng))
    print(f"\n{title:<40}{'omwflo, ms':>12}{'PyWake, ms':>12}{'ratio':>8}")
    for name, pair in rows.items():
        mine, theirs = (1e3 * np.median(times[call]) for call in pair)
        print(f"{name:<40}{mine:>12.3f}{theirs:>12.0f}{theirs / mine:>8.0f}")


if __name__ == "__main__":
    with threadpool_limits(1):
        race("case 4", omwflo.load_case("iea37-cs4"), int(sys.argv[1]) if sys.argv[1:] else 5)
