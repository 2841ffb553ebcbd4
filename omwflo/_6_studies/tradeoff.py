"""The best objective for each of several bounds on another output of a model."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from omwflo._0_base.arrays import Floats
from omwflo._0_base.errors import InputError, unknown, warn
from omwflo._1_case import checks
from omwflo._1_case.case import Case
from omwflo.drivers._problem.driver import LayoutDriver

_ROUNDING = 1e-6  # relative, by which a value may pass its bound


@dataclass(frozen=True, eq=False)
class TradeoffPoint:
    """The best design that was found within one bound.

    Attributes
    ----------
    bound, value : float
        The bound on the quantity, and what the design has of it.
    objective : float
        Of the design, unscaled.
    layout : ndarray of shape (turbines, 2)
        In metres east and north.
    design : Case or None
        From ``tradeoff``: the case with that layout, its modes and its cables.
    design_variables : dict
        From ``model_tradeoff``: the value of each, by its name.
    """

    bound: float
    value: float
    objective: float
    layout: Floats
    design: Case | None = None
    design_variables: dict[str, Floats] = field(default_factory=dict)


def model_tradeoff(problem: Any, output: str, bounds: Sequence[float]) -> list[TradeoffPoint]:
    """Run a problem's driver once for each bound, each time from the design before.

    The tightest bound comes first, so that each later run starts from a feasible design.

    Parameters
    ----------
    problem : openmdao.api.Problem
        It is set up, and has an omwflo driver. Its recorders get each run under a prefix.
    output : str
        The name of one of its constraints, which has either an upper or a lower bound. That bound
        is replaced, and is as it was afterwards.
    bounds : sequence of float
        In the units of that constraint.

    Returns
    -------
    list of TradeoffPoint
        From the tightest bound to the loosest, without those that no design met.
    """
    driver = problem.driver
    checks.instance("the problem's driver", driver, LayoutDriver)
    problem.final_setup()
    side, declared = _declared_bound(problem, output)
    sign = 1.0 if side == "upper" else -1.0
    ordered = sign * np.unique(sign * checks.numbers("bounds", bounds))
    found = []
    was_warm = driver.options["warm_start"]
    try:
        for number, bound in enumerate(ordered.tolist(), 1):
            _set_bound(problem, output, side, bound)
            result = problem.run_driver(case_prefix=f"point{number}")
            if result.success:
                found.append(_point_in(problem, output, bound, sign))
            if result.interrupted:
                ordered = ordered[:number]
                break
            driver.options["warm_start"] = True
    finally:
        driver.options["warm_start"] = was_warm
        _set_bound(problem, output, side, declared)
    (objective,) = problem.model.get_objectives().values()
    is_maximised = objective["total_scaler"] is not None and np.all(objective["total_scaler"] < 0)
    return best_within(ordered, found, sign, 1 if is_maximised else -1)


def _declared_bound(problem: Any, output: str) -> tuple[str, Any]:
    constraints = problem.model.get_constraints()
    if output not in constraints:
        raise InputError(
            f"{unknown('constraint', output, constraints or ['(none)'])} Before setup(), call "
            f"add_constraint({output!r}, upper=...) with any bound."
        )
    declared = constraints[output]
    sides = [
        side
        for side in ("upper", "lower")
        if declared[side] is not None and (np.abs(declared[side]) < 1e29).any()
    ]
    if len(sides) != 1:
        raise InputError(f"The constraint {output} needs either an upper or a lower bound.")
    return sides[0], declared[sides[0]]


def _set_bound(problem: Any, output: str, side: str, bound: Any) -> None:
    """Only the system that declared the constraint can change it, under its own name for it."""
    source = problem.model.get_constraints()[output]["source"]
    for system in problem.model.system_iter(include_self=True, recurse=True):
        for name, declared in system.get_constraints(recurse=False).items():
            if declared["source"] == source and output.endswith(name):
                with suppress(RuntimeError):
                    system.set_constraint_options(name, **{side: bound})
                    return
    raise InputError(f"The bound of {output} cannot be changed; declare it on the top Group.")


def _point_in(problem: Any, output: str, bound: float, sign: float) -> TradeoffPoint:
    driver = problem.driver
    values = driver.get_constraint_values(driver_scaling=False)[output]
    (objective,) = driver.get_objective_values(driver_scaling=False).values()
    variables = driver.get_design_var_values(driver_scaling=False)
    return TradeoffPoint(
        bound,
        sign * float((sign * values).max()),
        objective.item(),
        driver.result.layout,
        design_variables={name: value.copy() for name, value in variables.items()},
    )


def best_within(
    bounds: Floats, found: Sequence[TradeoffPoint], side: float, gain: int
) -> list[TradeoffPoint]:
    """Each bound takes the best of all designs that meet it, so that no point is dominated.

    ``side`` is 1 for upper bounds, and ``gain`` is 1 if the objective is maximised.
    """
    points = []
    for bound in bounds.tolist():
        slack = _ROUNDING * max(abs(bound), 1.0)
        within = [one for one in found if side * (one.value - bound) <= slack]
        if within:
            best = max(within, key=lambda one: (gain * one.objective, -side * one.value))
            points.append(replace(best, bound=bound))
        else:
            warn(f"No design was found within the bound {bound:g}, so that point is left out.")
    return points
