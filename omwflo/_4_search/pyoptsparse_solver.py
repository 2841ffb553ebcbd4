"""Solves a ``Program`` with pyOptSparse, which is optional and so is imported late."""

from collections.abc import Callable, Sequence
from contextlib import redirect_stdout
from typing import Any

import numpy as np

from omwflo._0_base.arrays import Floats
from omwflo._0_base.errors import InputError
from omwflo._4_search.program import Program

# For each optimiser: its options for the tolerance, for the iteration limit, and for no files.
_DIALECTS: dict[str, tuple[tuple[str, ...], str, dict[str, Any]]] = {
    "SNOPT": (
        ("Major optimality tolerance", "Major feasibility tolerance"),
        "Major iterations limit",
        {"iPrint": 0, "iSumm": 0},
    ),
    "IPOPT": (
        ("tol", "constr_viol_tol"),
        "max_iter",
        {"output_file": "", "file_print_level": 0, "print_user_options": "no", "mu_init": 1e-3},
    ),
    "SLSQP": (("ACC",), "MAXIT", {"IPRINT": -1}),
    "PSQP": (("TOLG", "TOLC"), "MIT", {"IPRINT": 0}),
    "NLPQLP": (("accuracy",), "maxIt", {"iPrint": 0}),
    "CONMIN": (("DABFUN",), "ITMAX", {"IPRINT": 0}),
}
OPTIMIZERS = tuple(_DIALECTS)
_REJECTED, _TERMINATE = 1, 2  # pyOptSparse's flags: for a failed point, and for a stop
# The exit codes that say an optimiser could not run: bad input, no storage, internal errors. After
# any other, such as a failed line search, its point is still worth repairing and scoring.
_BROKEN: dict[str, Sequence[int]] = {
    "SNOPT": [*range(80, 93), *range(140, 150)],
    "IPOPT": range(-199, -9),
    "SLSQP": [2],
    "NLPQLP": [5, 6, 9],
    "PSQP": [-10],
}


def is_available(name: str) -> bool:
    try:
        import pyoptsparse

        with redirect_stdout(None):
            pyoptsparse.OPT(name)
    except Exception:  # older versions print and raise an error of their own, not an ImportError
        return False
    return True


def require(name: str, options: dict[str, Any]) -> None:
    if not is_available(name):
        advice = {
            "SNOPT": "SNOPT needs a licence; build pyOptSparse with its source files.",
            "NLPQLP": "NLPQLP needs a licence; build pyOptSparse with its source files.",
            "IPOPT": "Install it with: conda install -c conda-forge pyoptsparse cyipopt",
        }.get(name, "Install it with: conda install -c conda-forge pyoptsparse")
        raise InputError(
            f"The optimizer {name} comes through pyOptSparse and is not installed. {advice} "
            "The optimizers scipy and lbfgs need nothing more."
        )
    import pyoptsparse

    try:
        pyoptsparse.OPT(name, options=options)
    except Exception as error:  # its option checks raise a class of another package
        words = str(error).replace("|", " ").replace("+", " ").replace("--", "").split()
        raise InputError(f"{name} refuses optimizer_options: {' '.join(words)}") from None


def solve(program: Program, name: str, options: dict[str, Any]) -> Floats:
    import pyoptsparse
    from pyoptsparse.pyOpt_MPI import MPI

    rows, columns, values = program.jacobian(program.start)
    shape = [len(program.equalities), len(program.start)]
    stopped: list[BaseException] = []

    def sparse(entries: Floats) -> dict[str, Any]:
        return {"v": {"coo": [rows, columns, entries], "shape": shape}}

    def functions(v: Floats) -> dict[str, Any]:
        return {"cost": program.cost(v), "rows": program.rows(v)}

    def derivatives(v: Floats) -> dict[str, Any]:
        return {"cost": {"v": program.cost_gradient(v)}, "rows": sparse(program.jacobian(v)[2])}

    def guarded(function: Callable[[Floats], Any], at_rest: Any) -> Callable[..., Any]:
        """An exception cannot cross Fortran. Keep it, and show the optimiser a solved problem."""

        def callback(variables: dict[str, Floats], *_: Any) -> tuple[Any, int]:
            try:
                if not stopped:
                    v = np.array(variables["v"])
                    return function(v), _REJECTED * (program.response_at(v) is None)
            except BaseException as error:
                stopped.append(error)
            return at_rest, _TERMINATE

        return callback

    flat = {"cost": 0.0, "rows": np.where(program.equalities, 0.0, -1.0)}
    level = {"cost": {"v": np.zeros(shape[1])}, "rows": sparse(values)}
    # Under MPI each rank solves problems of its own.
    alone = getattr(MPI, "COMM_SELF", None)
    problem = pyoptsparse.Optimization("layout", guarded(functions, flat), comm=alone)
    problem.addVarGroup(
        "v",
        shape[1],
        value=program.start,
        lower=_bounds(program.lower),
        upper=_bounds(program.upper),
    )
    lower = _bounds(np.where(program.equalities, 0.0, -np.inf))
    problem.addConGroup("rows", shape[0], lower=lower, upper=0.0, wrt=["v"], jac=sparse(values))
    problem.addObj("cost")

    tolerances, limit, quiet = _DIALECTS[name]
    ours = {
        **dict.fromkeys(tolerances, float(program.stage.tolerance)),
        limit: int(program.stage.max_iterations),
        **quiet,
    }
    solution = pyoptsparse.OPT(name, options={**ours, **options})(
        problem, sens=guarded(derivatives, level)
    )
    if stopped:
        raise stopped[0]
    if name in _BROKEN:
        check_exit(name, solution.optInform)
    return np.array(solution.xStar["v"])


def check_exit(name: str, inform: Any) -> None:
    is_mapping = isinstance(inform, dict)  # as older releases give it
    if is_mapping:
        code, text = (inform["value"], inform["text"])
    else:
        code, text = (inform.value, inform.message)
    if code in _BROKEN[name]:
        raise InputError(
            f"{name} could not run: exit code {code}, {text}. Check optimizer_options, or set "
            "optimizer to scipy or lbfgs."
        )


def _bounds(values: Floats) -> list[float | None]:
    return [float(value) if np.isfinite(value) else None for value in values]
