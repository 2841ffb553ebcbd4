"""TopFarm's and FLORIS's optimisers, as tuned for a case. Each tells ``note`` its layouts."""

import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
from peer_models import FlorisFarm
from py_wake.examples.data.hornsrev1 import V80
from pywake_reference import PyWakeFarm

import omwflo

Note = Callable[[Any], None]
_TYPICAL_SPEED = 9.0  # m/s


class _TimeIsUp(Exception):
    pass


def _at_one_speed(case: Any, directions: int) -> Any:
    """Many more iterations fit in the time, and wakes rank layouts nearly alike."""
    rose = case.wind_rose.refined(directions)
    at_stake = rose.probability[:, np.abs(rose.speeds - _TYPICAL_SPEED) <= 3.0].sum(axis=1)
    turbulence = rose.turbulence_intensity[:, np.abs(rose.speeds - _TYPICAL_SPEED).argmin()]
    one = omwflo.WindRose(
        rose.directions, np.array([_TYPICAL_SPEED]), at_stake / at_stake.sum(), turbulence
    )
    return replace(case, wind_rose=one)


def _smooth(case: Any) -> Any:
    """A wake with a sharp edge has no sideways gradient. A Gaussian did better than its overlap."""
    if not isinstance(case.wake_model, omwflo.Jensen):
        return case
    return replace(case, wake_model=omwflo.Bastankhah2014(0.03))


def _rules(case: Any) -> tuple[Any, float]:
    from topfarm.constraint_components.boundary import XYBoundaryConstraint

    corners = np.array(case.site.polygons[0].exterior.coords)[:-1]
    return XYBoundaryConstraint(corners, "polygon"), case.min_spacing * case.largest_diameter


def _topfarm_problem(
    case: Any, aep: Any, gradient: Any, note: Note, ends: float, **parts: Any
) -> Any:
    from topfarm import TopFarmProblem
    from topfarm.cost_models.cost_model_wrappers import CostModelComponent
    from topfarm.plotting import NoPlot

    def derivatives(x: Any, y: Any, **_: Any) -> Any:
        note(np.column_stack([x, y]))
        if time.monotonic() > ends:
            raise _TimeIsUp
        return list(gradient(np.column_stack([x, y])).T)

    cost = CostModelComponent(
        ["x", "y"],
        case.turbine_count,
        lambda x, y, **_: aep(np.column_stack([x, y])),
        cost_gradient_function=derivatives,
        maximize=True,
    )
    start = dict(zip("xy", np.array(case.layout).T, strict=True))
    return TopFarmProblem(start, cost, plot_comp=NoPlot(), **parts)


def topfarm_sgd(case: Any, seconds: float, note: Note) -> None:
    """Fifty random wind cases for each step, with a schedule that fills the time."""
    from py_wake.utils.gradients import autograd
    from topfarm.constraint_components.constraint_aggregation import DistanceConstraintAggregation
    from topfarm.easy_drivers import EasySGDDriver

    pywake, rose, rng = PyWakeFarm(_smooth(case)), case.wind_rose, np.random.default_rng(0)
    weights = rose.probability * (np.abs(rose.speeds - _TYPICAL_SPEED) <= 4.0)

    def gradient(xy: Any) -> Any:
        picks = rng.choice(weights.size, 50, p=weights.ravel() / weights.sum())
        direction, speed = np.unravel_index(picks, weights.shape)
        wind = {"wd": rose.directions[direction], "ws": rose.speeds[speed], "time": True}
        derivatives = pywake.model.aep_gradients(
            autograd, ["x", "y"], x=xy[:, 0], y=xy[:, 1], **wind
        )
        return 1e6 * np.transpose(derivatives)

    started = time.monotonic()
    for _ in range(10):
        gradient(case.layout)
    per_step = 1.25 * (time.monotonic() - started) / 10
    diameter, (boundary, spacing) = case.largest_diameter, _rules(case)
    driver = EasySGDDriver(
        int(seconds / per_step),
        learning_rate=diameter,
        gamma_min_factor=0.1,
    )
    rules = DistanceConstraintAggregation(boundary, case.turbine_count, spacing, None)
    problem = _topfarm_problem(
        case, lambda xy: 0.0, gradient, note, started + seconds, constraints=rules, driver=driver
    )
    with suppress(_TimeIsUp):
        problem.optimize()


def topfarm_slsqp(case: Any, seconds: float, note: Note) -> None:
    """A smart start and SLSQP, again and again from a more random start while there is time."""
    from topfarm.constraint_components.spacing import SpacingConstraint
    from topfarm.cost_models.py_wake_wrapper import PyWakeAEPCostModelComponent
    from topfarm.easy_drivers import EasyScipyOptimizeDriver

    ends, is_mapped = time.monotonic() + seconds, case.wind_rose.wind_map is not None
    pywake = PyWakeFarm(case if is_mapped else _at_one_speed(_smooth(case), 360))
    if is_mapped:  # one speed would not rank its places
        pywake.arguments = {"wd": np.arange(0.0, 360.0, 3.0), "ws": np.arange(3.0, 26.0)}
        pywake.model.windTurbines = V80()  # whose table has no steps to upset the gradient
    west, south, east, north = case.site.polygons[0].bounds
    grid = np.meshgrid(np.linspace(west, east, 50), np.linspace(south, north, 50))
    worth = PyWakeAEPCostModelComponent(pywake.model, case.turbine_count).get_aep4smart_start(
        [_TYPICAL_SPEED], np.arange(0, 360, 10)
    )
    for seed in range(1000):
        boundary, spacing = _rules(case)
        problem = _topfarm_problem(
            case,
            pywake.aep,
            pywake.gradient,
            note,
            ends,
            constraints=[boundary, SpacingConstraint(spacing)],
            driver=EasyScipyOptimizeDriver(maxiter=400, tol=1e-8, disp=False),
            expected_cost=1e-4,
        )
        try:
            problem.smart_start(*grid, worth, random_pct=min(seed, 3), seed=seed)
            problem.optimize()
        except _TimeIsUp:
            return


def floris_random_search(case: Any, seconds: float, note: Note) -> None:
    """One individual, since there is one core, from FLORIS's own well-spread start."""
    from floris.optimization.layout_optimization.layout_optimization_random_search import (
        LayoutOptimizationRandomSearch,
    )

    ends = time.monotonic() + seconds
    search = LayoutOptimizationRandomSearch(
        FlorisFarm(_at_one_speed(case, 180)).model,
        list(case.site.polygons[0].exterior.coords),
        min_dist_D=case.min_spacing,
        n_individuals=1,
        seconds_per_iteration=seconds / 40,
        total_optimization_seconds=1e-3,  # so each call of optimize is one generation
        max_workers=1,
        grid_step_size=case.largest_diameter,
        relegation_number=0,
        random_seed=0,
    )
    while time.monotonic() < ends:
        note(np.column_stack([search.x_candidate[0], search.y_candidate[0]]))
        search.total_optimization_seconds = 0.05
        search.optimize()
