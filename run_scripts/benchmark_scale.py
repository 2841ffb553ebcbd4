"""How time and memory grow with the farm, what one move costs, and what a second core gains.

The larger farms are case 4's site, enlarged to keep its turbine density, with a square grid on it.
With --real they have thrust curves, a wind map and cables, and the objective is the LCOE. With
--search, the methods lay out 810 turbines.
"""

import argparse
import multiprocessing
import os
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import shapely

import omwflo
from omwflo._2_physics.farm import Farm
from omwflo.drivers._catalogue import METHODS

HEADER = ["turbines", "AEP, ms", "gradient, ms", "move, µs", "estimate, µs", "memory, MB"]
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


@contextmanager
def on_cores(count: int) -> Iterator[None]:
    """Inside, one evaluation takes no more."""
    usual = os.environ.get("NUMBA_NUM_THREADS")
    os.environ["NUMBA_NUM_THREADS"] = str(count)
    try:
        yield
    finally:
        del os.environ["NUMBA_NUM_THREADS"]
        os.environ.update({"NUMBA_NUM_THREADS": usual} if usual else {})


def seconds(function: Callable[[], object], budget: float) -> float:
    """The median over as many calls as fit in the budget, after one to warm up."""
    function()
    times: list[float] = []
    while sum(times) < budget:
        started = time.perf_counter()
        function()
        times.append(time.perf_counter() - started)
    return float(np.median(times))


def measure(case: omwflo.Case, budget: float = 1.0) -> list[str]:
    """The cells of ``HEADER``. The memory is the peak of the whole process."""
    objective = "aep" if case.substations is None else "lcoe"
    costs, rng = COSTS if objective == "lcoe" else None, np.random.default_rng(0)
    problem = omwflo.build_problem(case, objective=objective, costs=costs, fused=True).setup()
    farm, turbine = Farm(case), case.turbine_count // 2

    def shaken() -> Any:
        return case.layout + rng.normal(0.0, 20.0, case.layout.shape)

    def gradient() -> None:
        problem["x"], problem["y"] = shaken().T
        problem.run_model()
        problem.compute_totals(objective, ["x", "y"])

    aep, both = seconds(lambda: farm.aep(shaken()), budget), seconds(gradient, budget)
    points = rng.normal(case.layout[turbine], 200.0, (200, 2))
    moves, surrogate = farm.moves(case.layout), farm.surrogate(case.layout)
    surrogate.take_out(turbine)
    move = moves and seconds(lambda: moves.gains(turbine, points), budget) / len(points)
    estimate = seconds(lambda: surrogate.worth(turbine, points), budget) / len(points)
    times = 1e3 * aep, 1e3 * both, move and 1e6 * move, 1e6 * estimate
    return [*(rounded(time) if time else "" for time in times), peak_megabytes()]


def print_measures(turbines: int, is_real: bool, budget: float) -> None:
    print_cells([str(turbines), *measure(enlarged(turbines, is_real), budget)])


def print_cells(cells: list[str]) -> None:
    print("".join(f"{cell:>16}" for cell in cells), flush=True)


def rounded(value: float) -> str:
    """To about the digits that a timing has."""
    return f"{value:,.0f}" if value >= 10 else f"{value:.2g}"


def peak_megabytes() -> str:
    status = Path("/proc/self/status")
    lines = status.read_text().splitlines() if status.exists() else []
    return next(
        (f"{int(line.split()[1]) / 1024:.0f}" for line in lines if "VmHWM" in line), "unknown"
    )


def second_core(case: omwflo.Case | str, starts: int = 12, rounds: int = 5) -> tuple[float, float]:
    """The seconds of the same annealing runs, on one core and on two."""

    def timed(workers: int) -> float:
        options = {"starts": starts, "sweeps": 25 * starts, "workers": workers}
        with on_cores(workers):
            return omwflo.optimize(case, **options).search_seconds  # type: ignore[arg-type]

    omwflo.optimize(case, starts=2, sweeps=1)  # so that no round compiles
    alone, together = np.median([(timed(1), timed(2)) for _ in range(rounds)], axis=0)
    return alone, together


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
        print_cells(HEADER)
        if arguments.quick:
            print_measures(81, arguments.real, 0.01)
        for size in () if arguments.quick else (81, 250, 810, 2000)[: 3 if arguments.real else 4]:
            process = multiprocessing.get_context("spawn").Process(
                target=print_measures, args=(size, arguments.real, 1.0)
            )
            process.start()
            process.join()
        if not arguments.real:
            alone, together = second_core("iea37-cs4", *((2, 1) if arguments.quick else ()))
            print(f"\n{alone:.1f} s, and {together:.1f} s with a second core")
