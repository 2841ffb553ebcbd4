"""The runs of a comparison, and what is derived from them."""

import math
from dataclasses import dataclass, field
from typing import Any

from omwflo._0_base.arrays import Floats
from omwflo._1_case.case import Case
from omwflo._1_case.objectives import Objective
from omwflo._6_studies.assessment import Assessment


@dataclass(frozen=True)
class Run:
    method: str
    seed: int
    summary: dict[str, Any] = field(default_factory=dict)
    layout: Floats | None = None
    failure: str = ""
    value: float = math.nan  # of the objective

    @property
    def progress(self) -> list[tuple[float, float]]:
        """The seconds and the objective at each improvement."""
        return self.summary.get("objective_history", self.summary["history"])


@dataclass(frozen=True)
class Comparison:
    case: Case
    baseline: Assessment
    time_limit: float
    runs: list[Run]
    paper: dict[str, Any]  # its figures by method, if this is its case
    objective: Objective

    @property
    def successes(self) -> dict[str, list[Run]]:
        """The feasible runs of each method that has one."""
        methods = dict.fromkeys(run.method for run in self.runs)
        good = {m: [r for r in self.runs if r.method == m and not r.failure] for m in methods}
        return {method: runs for method, runs in good.items() if runs}

    @property
    def best_runs(self) -> dict[str, Run]:
        return {
            method: max(runs, key=lambda run: self.merit(run.value))
            for method, runs in self.successes.items()
        }

    @property
    def start(self) -> float:
        """The baseline's objective."""
        return float(self.baseline.figures()[self.objective.figure])

    def merit(self, value: float) -> float:
        return self.objective.sign * value

    def values(self, method: str) -> list[float]:
        """The objective of each feasible run that a method made within its seeds' time limits.

        Summaries of format 1 may lack them, and then only their best is known.
        """
        stored = (run.summary.get("runs") or [run.value] for run in self.successes[method])
        return [value for runs in stored for value in runs if value is not None]

    def gain(self, run: Run) -> float:
        """Over the baseline, in percent."""
        if self.start:
            return 100.0 * self.merit(run.value / self.start - 1.0)
        return 0.0

    def published(self, method: str, figure: str) -> Any:
        return self.paper.get(method, {}).get(figure)
