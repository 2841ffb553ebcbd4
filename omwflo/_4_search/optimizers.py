"""The gradient back end: which optimiser runs a ``Program``."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from scipy.optimize import Bounds, minimize

from omwflo._0_base.arrays import Bools, Floats
from omwflo._0_base.errors import InputError
from omwflo._4_search import pyoptsparse_solver
from omwflo._4_search.context import SearchContext
from omwflo._4_search.evaluator import Evaluator
from omwflo._4_search.gradient import Solver
from omwflo._4_search.gradient_check import doubt_about_gradient
from omwflo._4_search.lagrangian import solve_first_order
from omwflo._4_search.program import Program, Stage
from omwflo._4_search.settings import Settings, setting
from omwflo._4_search.space.space import Space

_SLSQP_BY_DEFAULT = 120  # turbines; the cost of its iterations grows with their cube
_SLSQP_AT_MOST = 300


@dataclass(frozen=True, kw_only=True)
class GradientSettings(Settings):
    optimizer: str = setting(
        "auto",
        "auto takes SNOPT if installed, else scipy (SciPy's SLSQP), or lbfgs for large farms. "
        "Names in capitals are pyOptSparse's.",
        choices=("auto", "scipy", "lbfgs", *pyoptsparse_solver.OPTIMIZERS),
    )
    optimizer_options: dict[str, Any] | None = setting(
        None, "Passed on to SciPy's or pyOptSparse's optimiser."
    )
    max_iterations: int = setting(150, "Iterations of each gradient optimisation.", low=1)
    cost_scale: float = setting(
        10.0, "Factor on the objective; more makes bolder first steps.", 1e-3, 1e3
    )
    smoothing: float = setting(
        0.005, "Width of the boundary's soft maximum, in rotor diameters; 0 is exact.", 0.0, 1.0
    )

    def stage(
        self,
        search: SearchContext,
        evaluator: Evaluator,
        space: Space,
        tolerance: float,
        expired: Callable[[], bool],
    ) -> Stage:
        smoothing = self.smoothing * search.farm.diameter
        return Stage(
            evaluator, space, tolerance, self.max_iterations, expired, smoothing, self.cost_scale
        )


def choose_solver(search: SearchContext, settings: GradientSettings) -> Solver:
    """The solver that the settings ask for. Its name goes into the search's notes."""
    if reason := search.problem.why_no_gradients:
        raise InputError(
            f"This method needs derivatives, but {reason}. GPSDriver and CMAESDriver need none."
        )
    if doubt := doubt_about_gradient(search.scorer):
        search.logbook.warn(doubt)
    name = settings.optimizer
    options = dict(settings.optimizer_options or {})
    turbines = len(search.space.movable)
    if name == "auto" and pyoptsparse_solver.is_available("SNOPT"):
        name = "SNOPT"
    elif name == "auto":
        name = "scipy" if turbines <= _SLSQP_BY_DEFAULT else "lbfgs"
    elif name == "SLSQP" and not pyoptsparse_solver.is_available(name):
        name = "scipy"
    if name in ("scipy", "SLSQP") and turbines > _SLSQP_AT_MOST:
        raise InputError(
            f"SLSQP is dense and limited to {_SLSQP_AT_MOST} turbines, and this farm has "
            f"{turbines}. Set optimizer to lbfgs, IPOPT or SNOPT."
        )
    if name == "scipy":
        search.logbook.notes["optimizer"] = "SciPy SLSQP"
        return partial(_solve_with_slsqp, options=options)
    if name == "lbfgs":
        if options:
            raise InputError("The lbfgs optimizer takes no optimizer_options; remove them.")
        search.logbook.notes["optimizer"] = "L-BFGS augmented Lagrangian"
        return solve_first_order
    pyoptsparse_solver.require(name, options)
    search.logbook.notes["optimizer"] = f"pyOptSparse {name}"
    return partial(pyoptsparse_solver.solve, name=name, options=options)


def own_solver(turbines: int) -> Solver:
    """The better one at this size of the two that are always installed."""
    if turbines > _SLSQP_BY_DEFAULT:
        return solve_first_order
    return partial(_solve_with_slsqp, options={})


def _solve_with_slsqp(program: Program, options: dict[str, Any]) -> Floats:
    def constraint(kind: str, chosen: Bools) -> dict[str, Any]:
        def jacobian(v: Floats) -> Floats:
            rows, columns, values = program.jacobian(v)
            dense = np.zeros((len(chosen), len(v)))
            dense[rows, columns] = -values
            return dense[chosen]

        return {"type": kind, "fun": lambda v: -program.rows(v)[chosen], "jac": jacobian}

    kinds = {"eq": program.equalities, "ineq": ~program.equalities}
    stage = program.stage
    return minimize(
        program.cost,
        program.start,
        jac=program.cost_gradient,
        method="SLSQP",
        bounds=Bounds(program.lower, program.upper),
        constraints=[constraint(kind, chosen) for kind, chosen in kinds.items() if chosen.any()],
        options={"maxiter": stage.max_iterations, "ftol": stage.tolerance, **options},
    ).x
