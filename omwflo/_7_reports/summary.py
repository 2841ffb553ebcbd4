"""``summary.json``: the record of one optimisation."""

import platform
from importlib.metadata import version
from typing import Any

from omwflo._6_studies.optimize import Result

FORMAT_VERSION = 1
_PACKAGES = ("omwflo", "openmdao", "numpy", "scipy", "numba", "shapely", "windIO")


def summary_of(result: Result) -> dict[str, Any]:
    return {
        "format_version": FORMAT_VERSION,
        "case": result.case.name,
        **result.figures(),
        "min_spacing_diameters": result.case.min_spacing,
        "assumptions": result.case.assumptions,
        "baseline": result.baseline.figures(),
        "unseen_gain_gwh": result.unseen_gain_gwh,
        "unseen_aep_gwh": result.unseen_aep_gwh,
        "objective": result.objective,
        "method": result.method,
        "seed": result.options["seed"],
        "options": result.options,
        "evaluator": result.evaluator,
        "optimizer": result.optimizer,
        "estimate": result.estimate,
        "function_calls": result.calls,
        "equivalent_calls": result.equivalent_calls,
        "runs": result.runs,
        **({"best_by_count": result.best_by_count} if result.best_by_count else {}),
        "warnings": result.warnings,
        "search_seconds": result.search_seconds,
        "interrupted": result.interrupted,
        "history": result.history,
        "objective_history": result.objective_history,
        "versions": versions(),
    }


def versions() -> dict[str, str]:
    return {"python": platform.python_version(), **{name: version(name) for name in _PACKAGES}}
