"""``summary.json``: the figures of one design, and the record of its search."""

import platform
from importlib.metadata import version
from typing import Any

from omwflo._4_formats.costs import costs_document
from omwflo._6_studies.result import Result
from omwflo._7_reports.report import Report

FORMAT_VERSION = 1
_PACKAGES = ("omwflo", "openmdao", "numpy", "scipy", "numba", "shapely", "windIO")


def summary_of(report: Report) -> dict[str, Any]:
    priced = report.scored.appraisal
    return {
        "format_version": FORMAT_VERSION,
        "case": report.case.name,
        **report.scored.figures(),
        "min_spacing_diameters": report.case.min_spacing,
        "assumptions": report.case.assumptions,
        **({"costs": costs_document(priced.costs)} if priced and priced.costs else {}),
        **(_of_search(report.search) if report.search else {"method": None}),
        "versions": versions(),
    }


def _of_search(result: Result) -> dict[str, Any]:
    return {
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
    }


def versions() -> dict[str, str]:
    return {"python": platform.python_version(), **{name: version(name) for name in _PACKAGES}}
