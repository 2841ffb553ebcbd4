"""How time and memory grow with the farm, what one move costs, and what a second core gains.

The larger farms are case 4's site, enlarged to keep its turbine density, with a square grid on it.
With --search, the methods also lay out 810 turbines.
"""

import argparse
import multiprocessing
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import shapely

import omwflo
from omwflo._methods import METHODS
from omwflo._physics.farm import Farm


def enlarged(turbines: int) -> omwflo.Case:
    factor = np.sqrt(turbines / 81)
    regions = omwflo.load_case("iea37-cs4").site.polygons
    site = omwflo.Site([shapely.transform(region, lambda xy: factor * xy) for region in regions])
    return omwflo.load_case("iea37-cs4", site=site, turbines=turbines)


def seconds(function: Callable[[], object], budget: float) -> float:
    """The median over as many calls as fit in the budget, after one to warm up."""
    function()
    times: list[float] = []
    while sum(times) < budget:
        started = time.perf_counter()
        function()
        times.append(time.perf_counter() - started)
    return float(np.median(times))


def measure(turbines: int, budget: float) -> None:
    """In a process of its own, so that the peak memory is this size's."""
    case, rng = enlarged(turbines), np.random.default_rng(0)
    farm, problem = Farm(case), omwflo.build_problem(case).setup()

    def shaken() -> Any:
        return case.layout + rng.normal(0.0, 20.0, case.layout.shape)

    def gradient() -> None:
        problem["x"], problem["y"] = shaken().T
        problem.run_model()
        problem.compute_totals("aep", ["x", "y"])

    aep, both = seconds(lambda: farm.aep(shaken()), budget), seconds(gradient, budget)
    turbine = turbines // 2
    points = rng.normal(case.layout[turbine], 200.0, (200, 2))
    moves, screen = farm.moves(case.layout), farm.screen(case.layout)
    screen.take_out(turbine)
    move = seconds(lambda: moves.gains(turbine, points), budget) / len(points)
    estimate = seconds(lambda: screen.worth(turbine, points), budget) / len(points)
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


def search(methods: list[str], time_limit: float) -> None:
    case = enlarged(810)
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
            f"{result.search_seconds:.0f} s",
            flush=True,
        )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="only show that the script runs")
    parser.add_argument("--search", type=float, metavar="SECONDS")
    parser.add_argument("--methods", default=",".join(METHODS))
    arguments = parser.parse_args()
    if arguments.search:
        search(arguments.methods.split(","), arguments.search)
    else:
        print(
            "turbines   AEP, ms   ns/pair  gradient, ms   ns/pair  move, us  estimate, us"
            "  peak, MB",
            flush=True,
        )
        if arguments.quick:
            measure(81, 0.01)
        for size in () if arguments.quick else (81, 250, 810, 2000):
            process = multiprocessing.get_context("spawn").Process(target=measure, args=(size, 1.0))
            process.start()
            process.join()
        second_core(*((2, 1) if arguments.quick else (12, 3)))
