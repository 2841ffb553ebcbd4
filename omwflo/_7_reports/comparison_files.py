"""A comparison as CSV, as pictures after Figure 9 of Thomas et al., and as one page."""

import math
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from omwflo import plots
from omwflo._4_formats.text import write_bytes
from omwflo._4_search.logbook import CALLS
from omwflo._7_reports.comparison import Comparison, Run
from omwflo._7_reports.comparison_tables import tables
from omwflo._7_reports.drawing import Drawing
from omwflo._7_reports.page import Section, write_csv, write_page

FILES = (
    "comparison.html",
    "comparison.csv",
    "regions.csv",
    "history.csv",
    "runs.csv",
    "layouts.png",
    "convergence.png",
)
_FIGURES = ("aep_gwh", "gain_percent", "wake_loss_percent", "search_seconds")
_RELEASED_CALLS = (
    "evaluations",
    "gradients",
    "moves",
    "estimates",
)  # their columns keep their places
_LATER = ("equivalent_calls", *(kind for kind in CALLS if kind not in _RELEASED_CALLS), "lcoe")
_PUBLISHED = ("aep_gwh", "function_calls")


def write_comparison(comparison: Comparison, folder: Path) -> None:
    _write_tables(comparison, folder)
    layouts = _layouts_picture(comparison)
    convergence = _convergence_picture(comparison)
    write_bytes(folder / "layouts.png", layouts.png)
    write_bytes(folder / "convergence.png", convergence.png)
    results, calls, regions, progress, *failures = tables(comparison)
    spread = {"The result of every run": _spread_picture(comparison)}
    sections = [
        results._replace(pictures=spread),
        calls,
        regions,
        Section("Best layouts", pictures={"Layouts": layouts}),
    ]
    sections += [progress._replace(pictures={"Progress against time": convergence}), *failures]
    title = f"Methods compared on {comparison.case.name}"
    lead = (
        f"{len(comparison.runs)} searches of {comparison.time_limit:g} s each, on the same hardware"
    )
    write_page(folder / "comparison.html", title, lead, sections)


def _write_tables(comparison: Comparison, folder: Path) -> None:
    header = ["method", "seed", *_FIGURES, *_RELEASED_CALLS]
    header += [*(f"paper_{name}" for name in _PUBLISHED), "failure", *_LATER]
    write_csv(folder / "comparison.csv", header, [_row(comparison, run) for run in comparison.runs])
    regions = []
    history = []
    runs = []
    for run in (run for run in comparison.runs if not run.failure):
        counts = enumerate(run.summary["turbines_per_region"], 1)
        regions += [[run.method, run.seed, *entry] for entry in counts]
        history += [[run.method, run.seed, *entry] for entry in run.summary["history"]]
        runs += [[run.method, run.seed, *entry] for entry in enumerate(run.summary.get("runs", []))]
    write_csv(folder / "runs.csv", ["method", "seed", "run", comparison.objective.figure], runs)
    write_csv(folder / "regions.csv", ["method", "seed", "region", "turbines"], regions)
    write_csv(folder / "history.csv", ["method", "seed", "seconds", "aep_gwh"], history)


def _row(comparison: Comparison, run: Run) -> list[Any]:
    figures = {}
    if not run.failure:
        figures = (
            run.summary | run.summary["function_calls"] | {"gain_percent": comparison.gain(run)}
        )
    published = (comparison.published(run.method, name) for name in _PUBLISHED)
    first = map(figures.get, (*_FIGURES, *_RELEASED_CALLS))
    return [run.method, run.seed, *first, *published, run.failure, *map(figures.get, _LATER)]


def _layouts_picture(comparison: Comparison) -> Drawing:
    panels = [("baseline", comparison.baseline.layout, comparison.start)]
    runs = comparison.best_runs.values()
    panels += [(run.method, run.layout, run.value) for run in runs if run.layout is not None]
    columns = min(len(panels), 5 if len(panels) > 9 else 3)
    rows = math.ceil(len(panels) / columns)

    def draw(figure: Figure) -> None:
        for place, (name, layout, value) in enumerate(panels, 1):
            ax = figure.add_subplot(rows, columns, place)
            case = comparison.case  # only the positions are drawn, whatever their types and modes
            types = np.resize(case.type_index, len(layout))
            bare: dict[str, Any] = dict.fromkeys(("turbine_modes", "cables", "fixed", "max_move"))
            case = replace(case, layout=layout, turbine_types=types, rules=(), **bare)
            plots.plot_layout(case, ax=ax, by_loss=False, annotated=False)
            ax.set_title(f"{name}\n{comparison.objective.shown.format(value)}")
            ax.set_axis_off()

    return Drawing(draw, (3.0 * columns, 3.6 * rows))


def _spread_picture(comparison: Comparison) -> Drawing:
    def draw(figure: Figure) -> None:
        ax = figure.add_subplot()
        methods = list(comparison.successes)
        for place, values in enumerate(map(comparison.values, methods)):
            ax.plot(place + np.linspace(-0.25, 0.25, len(values) + 2)[1:-1], values, ".", alpha=0.5)
            ax.hlines(np.median(values or np.nan), place - 0.35, place + 0.35, color="black")
        ax.set_xticks(range(len(methods)), methods)
        ax.set(ylabel=comparison.objective.label, title="Every run, and the median")
        ax.ticklabel_format(axis="y", useOffset=False)

    return Drawing(draw, (11.0, 4.5))


def _convergence_picture(comparison: Comparison) -> Drawing:
    def draw(figure: Figure) -> None:
        ax = figure.add_subplot()
        for method, run in comparison.best_runs.items():
            end = run.summary["search_seconds"], run.value
            plots.plot_convergence([*run.progress, end], ax, label=method)
        ax.set_ylabel(comparison.objective.label)
        if comparison.best_runs:
            ax.legend(loc="center left", bbox_to_anchor=(1.0, 0.5), frameon=False)

    return Drawing(draw, (11.0, 5.0))
