"""Lillgrund's revenue and its wake steering, scored by that farm's referee."""

import time
from dataclasses import replace
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np
from benchmark_scale import on_cores
from benchmark_searches import OUT, referee
from threadpoolctl import threadpool_limits

import omwflo

_COUNTS = 20, 70
_SEEDS = range(3)
_STEERING = omwflo.Steering(direction_spread=0.0)  # as the referee scores it


@cache
def _lillgrund(shared: Path) -> tuple[Any, omwflo.Case, omwflo.Costs]:
    judge, folder = referee(shared, "yield_referee"), OUT / "lillgrund"
    judge.write(folder)
    case = omwflo.load_case(folder / "lillgrund.yaml")
    return judge, case, omwflo.load_costs(folder / "costs.yaml")


def agreement(shared: Path, ours: bool) -> list[str]:
    """The AEP, the loss to blockage, the net energy and the revenue of the real layout."""
    judge, case, costs = _lillgrund(shared)
    if ours:
        blocked = replace(case.wake_model, blockage="SelfSimilarityDeficit2020")
        figures = omwflo.assess(case, costs=costs).figures()
        with_blockage = omwflo.assess(replace(case, wake_model=blocked)).aep_gwh
    else:
        figures = judge.year(case.layout) | {"aep_gwh": judge.aep(case.layout)}
        with_blockage = judge.aep(case.layout, blockage=True)
    aep = figures["aep_gwh"]
    values = aep, aep - with_blockage, figures["net_aep_gwh"], figures["revenue"] / 1e6
    return [f"{value:.3f}" for value in values]


def overplanting(shared: Path, by_the_hour: bool) -> list[str]:
    """The count that a search for the NPV finds, what that earns, and the time of a move."""
    judge, case, costs = _lillgrund(shared)
    searched = costs
    if not by_the_hour:
        mean = float(np.mean(costs.energy_price.prices))  # type: ignore[union-attr]
        searched = replace(costs, energy_price=mean, export_limit=None, stop_below_price=None)
    result = omwflo.optimize(
        case, objective="npv", costs=searched, turbines=_COUNTS, time_limit=60.0
    )
    count = len(result.layout)
    revenue = judge.year(result.layout)["revenue"]
    spent = count * (5.5e6 + 150e3 / costs.recovery_factor)
    npv = f"{(revenue / costs.recovery_factor - spent) / 1e6:.2f}"
    moves = result.calls["estimates"] * count / result.search_seconds
    return [str(count), npv + ("" if result.feasible else ", infeasible"), f"{moves / 1e6:.0f}"]


def _angles(case: omwflo.Case) -> Any:
    steered = omwflo.assess(case, steering=_STEERING).steered
    return steered and steered.yaw


def _by_the_referee(judge: Any, xy: Any, table: Any) -> str:
    return f"{judge.aep(xy, table[:, :, 1:]):.2f}"  # the case's first speed is a calm


def yaw_table(shared: Path) -> list[str]:
    """The AEP without and with steering, and the seconds that the table takes on one core."""
    judge, case, _ = _lillgrund(shared)
    _angles(replace(case, layout=case.layout[:3]))  # which compiles
    with threadpool_limits(1), on_cores(1):
        started = time.process_time()
        table = _angles(case)
        seconds = time.process_time() - started
    steered = _by_the_referee(judge, case.layout, table)
    return [f"{judge.aep(case.layout):.2f}", steered, f"{seconds:.1f}"]


def floris_table(shared: Path) -> list[str]:
    """Likewise by FLORIS's serial refinement, on its own Gaussian model with the same turbine.

    It is given only every tenth direction, to which the whole year is shared out.
    """
    if not find_spec("floris"):
        return ["not installed", "", ""]
    from floris.optimization.yaw_optimization.yaw_optimizer_sr import YawOptimizationSR
    from peer_models import FlorisFarm

    _, case, _ = _lillgrund(shared)
    rose = case.wind_rose
    pooled = rose.probability[:, 1:].reshape(-1, 10, len(rose.speeds) - 1).sum(axis=1)
    running = omwflo.WindRose(rose.directions[4::10], rose.speeds[1:], pooled, 0.048)
    model = FlorisFarm(replace(case, wind_rose=running), steers=True).model
    model.run()
    before = model.get_farm_AEP()
    with threadpool_limits(1):
        started = time.process_time()
        found = YawOptimizationSR(model, -25.0, 25.0).optimize(print_progress=False)
        seconds = time.process_time() - started
    model.set(yaw_angles=np.vstack(found["yaw_angles_opt"]))
    model.run()
    gwh = running.probability.sum() / 1e9  # FLORIS scales a rose to sum to one
    return [f"{gwh * before:.2f}", f"{gwh * model.get_farm_AEP():.2f}", f"{seconds:.0f}"]


def steered_layouts(shared: Path, together: bool) -> list[str]:
    """For each seed: the AEP with steering, and in brackets that without."""
    judge, case, _ = _lillgrund(shared)
    cells = []
    for seed in _SEEDS:
        result = omwflo.optimize(
            case, seed=seed, time_limit=60.0, steering=_STEERING if together else None
        )
        table = result.steered.yaw if result.steered else _angles(result.design)
        cell = f"{_by_the_referee(judge, result.layout, table)} ({judge.aep(result.layout):.2f})"
        cells.append(cell + ("" if result.feasible else ", infeasible"))
    return cells
