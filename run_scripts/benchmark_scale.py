"""How time and memory grow with the farm, what one move costs, and what a second core gains.

The larger farms are case 4's site, enlarged to keep its turbine density, with a square grid on it.
With --real they have thrust curves, a wind map and cables, and the objective is the LCOE. With
--search, the methods lay out 810 turbines.
"""

import argparse
import multiprocessing
import time
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import shapely

import omwflo
from omwflo._physics.farm import Farm
from omwflo.drivers._catalogue import METHODS

COSTS = omwflo.Costs(
    discount_rate=0.06,
    lifetime=25,
    turbine_cost=2e7,
    operating_cost=8e5,
    foundation_cost=4e6,
    cables=[omwflo.CableType(3, 300.0), omwflo.CableType(7, 500.0)],
)


def enlarged(turbines: int, is_real: bool) -> omwflo.Case:
    factor = np.sqrt(turbines / 81)
    regions = omwflo.load_case("iea37-cs4").site.polygons
    site = omwflo.Site([shapely.transform(region, lambda xy: factor * xy) for region in regions])
    case = omwflo.load_case("iea37-cs4", site=site, turbines=turbines)
    if not is_real:
        return case
    axis, speeds = factor * np.linspace(-1e3, 13e3, 100), np.arange(4.0, 26.0)
    scale = 10.0 + np.outer(np.sin(axis / 3e3), np.cos(axis / 4e3))[..., None] * np.ones(12)
    wind_map = omwflo.WindMap(
        axis, axis, np.arange(12) * 30.0, np.full(12, 1 / 12), scale, 2 + 0 * scale
    )
    return replace(
        case,
        turbine=replace(
            case.types[0], thrust=omwflo.Curve(speeds, np.minimum(0.8, 90 / speeds**2))
        ),
        wind_rose=omwflo.WindRose.from_map(wind_map),
        wake_model=omwflo.Bastankhah2014(),
        substations=case.layout[40::81] + 300.0,
    )


def goal(is_real: bool) -> dict[str, Any]:
    return {"objective": "lcoe", "costs": COSTS} if is_real else {"objective": "aep"}


def seconds(function: Callable[[], object], budget: float) -> float:
    """The median over as many calls as fit in the budget, after one to warm up."""
    function()
    times: list[float] = []
    while sum(times) < budget:
        started = time.perf_counter()
        function()
        times.append(time.perf_counter() - started)
    return float(np.median(times))


def measure(turbines: int, is_real: bool, budget: float) -> None:
    """In a process of its own, so that the peak memory is this size's."""
    case, rng = enlarged(turbines, is_real), np.random.default_rng(0)
    farm, problem = Farm(case), omwflo.build_problem(case, **goal(is_real)).setup()

    def shaken() -> Any:
        return case.layout + rng.normal(0.0, 20.0, case.layout.shape)

    def gradient() -> None:
        problem["x"], problem["y"] = shaken().T
        problem.run_model()
        problem.compute_totals(goal(is_real)["objective"], ["x", "y"])

    aep, both = seconds(lambda: farm.aep(shaken()), budget), seconds(gradient, budget)
    turbine = turbines // 2
    points = rng.normal(case.layout[turbine], 200.0, (200, 2))
    moves, surrogate = farm.moves(case.layout), farm.surrogate(case.layout)
    surrogate.take_out(turbine)
    move = seconds(lambda: moves.gains(turbine, points), budget) / len(points) if moves else np.nan
    estimate = seconds(lambda: surrogate.worth(turbine, points), budget) / len(points)
    pairs = turbines * (turbines - 1) / 2
    print(
        f"{turbines:>8} {1e3 * aep:>9.2f} {1e9 * aep / pairs:>9.0f} {1e3 * both:>13.2f} "
        f"{1e9 * both / pairs:>9.0f} {1e6 * move:>9.1f} {1e6 * estimate:>13.2f} "
        f"{peak_megabytes():>9}",
        flush=True,
    )


def peak_megabytes() -> str:
    status = Path("/proc/self/status")
    lines = status.read_text().splitlines() if status.exists() else []
    return next(
        (f"{int(line.split()[1]) / 1024:.0f}" for line in lines if "VmHWM" in line), "unknown"
    )


def second_core(starts: int, rounds: int) -> None:
    def timed(workers: int) -> float:
        return omwflo.optimize(
            "iea37-cs4", starts=starts, sweeps=25 * starts, workers=workers
        ).search_seconds

    alone, together = np.median([(timed(1), timed(2)) for _ in range(rounds)], axis=0)
    print(
        f"\n{starts} starts: {alone:.1f} s, and {together:.1f} s with a second core: "
        f"{alone / together:.2f} times"
    )


def search(methods: list[str], is_real: bool, time_limit: float) -> None:
    case = enlarged(810, is_real)
    print(
        f"\n810 turbines, {time_limit:g} s each. Square grid: {omwflo.assess(case).aep_gwh:.1f} GWh"
    )
    for method in methods:
        try:
            result = omwflo.optimize(case, method, time_limit=time_limit)
        except omwflo.InputError as refusal:
            print(f"{method:>8}: {refusal}")
            continue
        gain = 100 * (result.aep_gwh / result.baseline.aep_gwh - 1)
        verdict = "feasible" if result.feasible else "infeasible"
        print(
            f"{method:>8}: {result.aep_gwh:.1f} GWh, {gain:+.2f} %, {verdict}, "
            f"{result.search_seconds:.1f} s",
            flush=True,
        )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="only show that the script runs")
    parser.add_argument("--real", action="store_true")
    parser.add_argument("--search", type=float, metavar="SECONDS")
    parser.add_argument("--methods", default=",".join(METHODS))
    arguments = parser.parse_args()
    if arguments.search:
        search(arguments.methods.split(","), arguments.real, arguments.search)
    else:
        print(
            "turbines   AEP, ms   ns/pair  gradient, ms   ns/pair  move, us  estimate, us"
            "  peak, MB",
            flush=True,
        )
        if arguments.quick:
            measure(81, arguments.real, 0.01)
        for size in () if arguments.quick else (81, 250, 810, 2000)[: 3 if arguments.real else 4]:
            process = multiprocessing.get_context("spawn").Process(
                target=measure, args=(size, arguments.real, 1.0)
            )
            process.start()
            process.join()
        if not arguments.real:
            second_core(*((2, 1) if arguments.quick else (12, 3)))
