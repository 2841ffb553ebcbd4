"""The tables and figures of a comparison, after Tables 2 and 3 and Figure 9 of Thomas et al."""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from matplotlib.figure import Figure

from omwflo import plots
from omwflo._arrays import Floats
from omwflo._case.case import Case
from omwflo._formats.text import write_bytes
from omwflo._methods import METHODS
from omwflo._reports.page import Section, png, write_csv, write_page
from omwflo._score import Assessment

FILES = (
    "comparison.html",
    "comparison.csv",
    "regions.csv",
    "history.csv",
    "layouts.png",
    "convergence.png",
)
_CALLS = ("evaluations", "gradients", "moves", "estimates")
_MOMENTS = (0.02, 0.1, 0.25, 0.5, 1.0)  # of the time limit


class Run(NamedTuple):
    method: str
    seed: int
    summary: dict[str, Any] | None = None
    layout: Floats | None = None
    failure: str = ""

    @property
    def aep(self) -> float:
        return self.summary["aep_gwh"] if self.summary and not self.failure else -math.inf


@dataclass
class Comparison:
    case: Case
    baseline: Assessment
    time_limit: float
    runs: list[Run]
    paper: dict[str, Any]  # its figures by method, if this is its case

    @property
    def best_runs(self) -> dict[str, Run]:
        """Of each method that has a feasible run."""
        ranked = sorted((run for run in self.runs if not run.failure), key=lambda run: run.aep)
        best = {run.method: run for run in ranked}
        return {
            method: best[method]
            for method in dict.fromkeys(run.method for run in self.runs)
            if method in best
        }

    def tables(self) -> list[Section]:
        failed = [[run.method, run.seed, run.failure] for run in self.runs if run.failure]
        failures = [Section("Failed runs", ["method", "seed", "reason"], failed, (0, 2))]
        return [self._results(), self._regions(), self._progress(), *(failures if failed else [])]

    def _results(self) -> Section:
        several = len({run.seed for run in self.runs}) > 1
        header = ["method", "AEP, GWh", *["mean", "worst"] * several, *["paper"] * bool(self.paper)]
        header += ["gain, %", "loss, %", *_CALLS, "kind"]
        base = self.baseline
        blanks = [""] * (2 * several + bool(self.paper))
        rows = [
            [
                "baseline",
                f"{base.aep_gwh:.3f}",
                *blanks,
                "",
                f"{base.wake_loss_percent:.3f}",
                *[""] * 5,
            ]
        ]
        for method, run in self.best_runs.items():
            summary, published = run.summary or {}, self.paper.get(method)
            all_seeds = [
                other.aep for other in self.runs if other.method == method and not other.failure
            ]
            rows.append(
                [
                    method,
                    f"{run.aep:.3f}",
                    *[f"{np.mean(all_seeds):.3f}", f"{min(all_seeds):.3f}"] * several,
                    *[f"{published['aep_gwh']:.3f}" if published else ""] * bool(self.paper),
                    f"{self._gain(run.aep):.2f}",
                    f"{summary['wake_loss_percent']:.3f}",
                    *(_short(summary["function_calls"][kind]) for kind in _CALLS),
                    METHODS[method].kind,
                ]
            )
        note = (
            "Each method's best run. Evaluations and gradients are of the whole farm, moves are "
            "exact for one turbine, and estimates come from a surrogate. Kind: discrete or "
            "continuous, gradient-based or gradient-free."
        )
        return Section("Results", header, rows, (0, len(header) - 1), note=note)

    def _regions(self) -> Section:
        regions = [f"region {number + 1}" for number in range(len(self.case.site.polygons))]
        rows = [
            ["baseline", *map(str, self.baseline.turbines_per_region), *[""] * bool(self.paper)]
        ]
        for method, run in self.best_runs.items():
            published = " ".join(
                map(str, self.paper.get(method, {}).get("turbines_per_region", []))
            )
            rows.append(
                [
                    method,
                    *map(str, (run.summary or {})["turbines_per_region"]),
                    *[published] * bool(self.paper),
                ]
            )
        return Section(
            "Turbines per region", ["method", *regions, *["paper"] * bool(self.paper)], rows
        )

    def _progress(self) -> Section:
        moments = [share * self.time_limit for share in _MOMENTS]
        rows = []
        for method, run in self.best_runs.items():
            reached = [
                [aep for seconds, aep in (run.summary or {})["history"] if seconds <= moment]
                for moment in moments[:-1]
            ]
            rows.append(
                [
                    method,
                    *(f"{max(aeps):.3f}" if aeps else "" for aeps in reached),
                    f"{run.aep:.3f}",
                ]
            )
        return Section(
            "AEP against time, GWh", ["method", *(f"{moment:g} s" for moment in moments)], rows
        )

    def _gain(self, aep: float) -> float:
        return 100.0 * (aep / self.baseline.aep_gwh - 1.0) if self.baseline.aep_gwh else 0.0

    def write(self, folder: Path) -> None:
        self._write_tables(folder)
        columns = min(len(self.best_runs) + 1, 5 if len(self.best_runs) > 8 else 3)
        rows = math.ceil((len(self.best_runs) + 1) / columns)
        layouts = png(
            lambda figure: self._draw_layouts(figure, rows, columns), (3.0 * columns, 3.6 * rows)
        )
        convergence = png(self._draw_convergence, (11.0, 5.0))
        write_bytes(folder / "layouts.png", layouts)
        write_bytes(folder / "convergence.png", convergence)
        results, regions, progress, *failures = self.tables()
        sections = [results, regions, Section("Best layouts", pictures={"Layouts": layouts})]
        sections += [progress._replace(pictures={"AEP against time": convergence}), *failures]
        lead = f"{len(self.runs)} runs of {self.time_limit:g} s each, on the same hardware"
        write_page(
            folder / "comparison.html", f"Methods compared on {self.case.name}", lead, sections
        )

    def _write_tables(self, folder: Path) -> None:
        header = [
            "method",
            "seed",
            "aep_gwh",
            "gain_percent",
            "wake_loss_percent",
            "search_seconds",
            *_CALLS,
        ]
        results: list[list[Any]] = []
        regions: list[list[Any]] = []
        history: list[list[Any]] = []
        for method, seed, summary, _, failure in self.runs:
            published = [
                self.paper.get(method, {}).get(key, "") for key in ("aep_gwh", "function_calls")
            ]
            if summary is None or failure:
                results.append([method, seed, *[""] * (len(header) - 2), *published, failure])
                continue
            figures = [
                summary["aep_gwh"],
                self._gain(summary["aep_gwh"]),
                summary["wake_loss_percent"],
                summary["search_seconds"],
            ]
            results.append(
                [
                    method,
                    seed,
                    *figures,
                    *map(summary["function_calls"].get, _CALLS),
                    *published,
                    "",
                ]
            )
            regions += [
                [method, seed, *entry] for entry in enumerate(summary["turbines_per_region"], 1)
            ]
            history += [[method, seed, *entry] for entry in summary["history"]]
        write_csv(
            folder / "comparison.csv",
            [*header, "paper_aep_gwh", "paper_function_calls", "failure"],
            results,
        )
        write_csv(folder / "regions.csv", ["method", "seed", "region", "turbines"], regions)
        write_csv(folder / "history.csv", ["method", "seed", "seconds", "aep_gwh"], history)

    def _draw_layouts(self, figure: Figure, rows: int, columns: int) -> None:
        panels = {"baseline": (self.baseline.layout, self.baseline.aep_gwh)}
        panels |= {
            name: (run.layout, run.aep)
            for name, run in self.best_runs.items()
            if run.layout is not None
        }
        for place, (name, (layout, aep)) in enumerate(panels.items(), 1):
            ax = plots.plot_layout(
                self.case, layout, figure.add_subplot(rows, columns, place), by_loss=False
            )
            ax.set_title(f"{name}\n{aep:,.3f} GWh")
            ax.set_axis_off()

    def _draw_convergence(self, figure: Figure) -> None:
        ax = figure.add_subplot()
        for method, run in self.best_runs.items():
            summary = run.summary or {}
            plots.plot_convergence(
                [*summary["history"], (summary["search_seconds"], run.aep)], ax, label=method
            )
        if self.best_runs:
            ax.legend(loc="center left", bbox_to_anchor=(1.0, 0.5), frameon=False)


def _short(count: int) -> str:
    for size, letter in ((1e9, "G"), (1e6, "M"), (1e3, "k")):
        if count >= 10 * size:
            return f"{count / size:.0f}{letter}"
    return str(count)
