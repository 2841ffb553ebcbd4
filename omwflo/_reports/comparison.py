"""The runs of a comparison, and what is derived from them."""

from dataclasses import dataclass, field
from typing import Any

from omwflo._arrays import Floats
from omwflo._case.case import Case
from omwflo._score import Assessment


@dataclass(frozen=True)
class Run:
    method: str
    seed: int
    summary: dict[str, Any] = field(default_factory=dict)
    layout: Floats | None = None
    failure: str = ""

    @property
    def aep(self) -> float:
        return float(self.summary["aep_gwh"])


@dataclass(frozen=True)
class Comparison:
    case: Case
    baseline: Assessment
    time_limit: float
    runs: list[Run]
    paper: dict[str, Any]  # its figures by method, if this is its case

    @property
    def successes(self) -> dict[str, list[Run]]:
        """The feasible runs of each method that has one."""
        methods = dict.fromkeys(run.method for run in self.runs)
        good = {m: [r for r in self.runs if r.method == m and not r.failure] for m in methods}
        return {method: runs for method, runs in good.items() if runs}

    @property
    def best_runs(self) -> dict[str, Run]:
        return {method: max(runs, key=lambda r: r.aep) for method, runs in self.successes.items()}

    def energies(self, method: str) -> list[float]:
        """The GWh of each feasible run that a method made within its seeds' time limits.

        Summaries of format 1 may lack them, and then only their best is known.
        """
        stored = (run.summary.get("runs") or [run.aep] for run in self.successes[method])
        return [aep for runs in stored for aep in runs if aep is not None]

    def gain(self, run: Run) -> float:
        """Over the baseline, in percent."""
        return 100.0 * (run.aep / self.baseline.aep_gwh - 1.0) if self.baseline.aep_gwh else 0.0

    def published(self, method: str, figure: str) -> Any:
        return self.paper.get(method, {}).get(figure)
