"""More than a layout on the IEA Wind 740-10 plant: designed at once, beside designed in steps.

Each function gives the cells of one row.
"""

import csv
import time
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from benchmark_searches import OUT, command, referee

import omwflo

SEEDS = 1, 2, 3
_COSTS = Path(__file__).with_name("costs-740-10.yaml")


def _annealers(seconds: float) -> list[Any]:
    return [omwflo.AnnealDriver(seed=seed, time_limit=seconds, workers=1) for seed in SEEDS]


def sized(shared: Path, at_once: bool) -> list[str]:
    """The LCOE, with the rotor, the hub and the rating as design variables."""
    models = referee(shared, "codesign_benchmark")
    if at_once:
        lcoes = [
            models.lcoe_if_feasible(models.solved(models.sized(one))) for one in _annealers(30)
        ]
    else:
        lcoes = list(map(models.sized_in_steps, _annealers(30)))
    return [f"{lcoe:.3f}" for lcoe in lcoes]


def robust(shared: Path, seconds: float, alone: str = "") -> list[str]:
    """The mean AEP of two wake models, after a search for both or for one ``alone``."""
    models = referee(shared, "codesign_benchmark")
    if alone:
        means = [models.robust_in_steps(one, alone) for one in _annealers(seconds)]
    else:
        means = [
            models.solved(models.robust(one))["mean.aep"].item() for one in _annealers(seconds)
        ]
    return [f"{mean:.2f}" for mean in means]


def substation(shared: Path, moves: bool) -> list[str]:
    """The LCOE. One that moves starts 5 km from the published place, in another way each time."""
    published = omwflo.load_case(shared / "data/plants/740-10/ROWP_Irregular_System.yaml")
    costs = omwflo.load_costs(_COSTS)
    cells = []
    for seed in SEEDS:
        case = published
        if moves:
            away = 5000.0 * np.array([np.sin(2.1 * seed), np.cos(2.1 * seed)])
            case = replace(case, substations=away + np.asarray(case.substations), cables=None)
        options: dict[str, Any] = {"seed": seed, "time_limit": 30.0, "workers": 1}
        result = omwflo.optimize(
            case, objective="lcoe", costs=costs, move_substations=moves, **options
        )
        verdict = referee(shared, "plant_referee").score("iea-740-10", result.layout)
        is_feasible = result.feasible and verdict["feasible"]
        cells.append(f"{result.figures()['lcoe']:.3f}" + ("" if is_feasible else ", infeasible"))
    return cells


def trade_off(plant: Path, seed: int) -> list[str]:
    """The seconds of the whole command, and how many of its points there are and are dominated."""
    folder = OUT / "trade-off"
    started = time.perf_counter()
    command(
        *("tradeoff", plant / "ROWP_Irregular_System.yaml", "--against", "cable_length"),
        *("--costs", _COSTS, "--seed", seed, "--out", folder, "--overwrite"),
    )
    seconds = time.perf_counter() - started
    with (folder / "tradeoff.csv").open(encoding="utf-8-sig", newline="") as file:
        points = {(float(row["value"]), float(row["objective"])) for row in csv.DictReader(file)}
    dominated = sum(
        any(length <= own[0] and aep >= own[1] for length, aep in points - {own}) for own in points
    )
    return [f"{seconds:.0f}", str(len(points)), str(dominated)]
