"""A comparison's tables for people to read, after Tables 2 and 3 of Thomas et al."""

import numpy as np

from omwflo._4_search.logbook import CALLS
from omwflo._7_reports.comparison import Comparison
from omwflo._7_reports.page import Section
from omwflo.drivers._catalogue import METHODS

_MOMENTS = (0.02, 0.1, 0.25, 0.5, 1.0)  # of the time limit
_RESULTS = (
    "Each method fills its time with runs. Its best stands beside their median and "
    "their worst. Kind: discrete (D) or continuous (C), gradient-based (GB) or gradient-free (GF)."
)
_CALLS = (
    "Evaluations and gradients are of the whole farm, on the full rose or a reduced one. Moves are "
    "exact for one turbine, estimates come from the surrogate, and look-ups from a table. "
    "Equivalent calls are all of these as full evaluations, by their time, as Thomas et al. count "
    "them."
)


def tables(comparison: Comparison) -> list[Section]:
    sections = [table(comparison) for table in (_results, _calls, _regions, _progress)]
    failed = [[run.method, run.seed, run.failure] for run in comparison.runs if run.failure]
    warned = [
        [run.method, run.seed, text]
        for run in comparison.runs
        for text in run.summary.get("warnings", [])
    ]
    for title, rows in (("Failed runs", failed), ("Warnings", warned)):
        sections += [Section(title, ["method", "seed", "reason"], rows, (0, 2))] if rows else []
    return sections


def _results(comparison: Comparison) -> Section:
    label = comparison.objective.label
    header = ["method", label, "runs", "median", "worst"]
    header += ["paper"] * bool(comparison.paper) + ["gain, %", "loss, %", "kind"]
    start = comparison.start
    loss = comparison.baseline.wake_loss_percent
    entries = [{"method": "baseline", label: f"{start:.3f}", "loss, %": f"{loss:.3f}"}]
    for method, run in comparison.best_runs.items():
        values = comparison.values(method) or [run.value]
        published = comparison.published(method, "aep_gwh")
        entry = {
            "method": method,
            label: f"{run.value:.3f}",
            "runs": str(len(values)),
            "median": f"{np.median(values):.3f}",
            "worst": f"{min(values, key=comparison.merit):.3f}",
            "paper": f"{published:.3f}" if published else "",
            "gain, %": f"{comparison.gain(run):.2f}",
            "loss, %": f"{run.summary['wake_loss_percent']:.3f}",
            "kind": METHODS[method].kind,
        }
        entries.append(entry)
    rows = [[entry.get(column, "") for column in header] for entry in entries]
    return Section("Results", header, rows, (0, len(header) - 1), note=_RESULTS)


def _calls(comparison: Comparison) -> Section:
    header = ["method", *(kind.replace("_", " ") for kind in CALLS), "equivalent", "for each run"]
    rows = []
    for method, run in comparison.best_runs.items():
        counts = [run.summary["function_calls"].get(kind) for kind in CALLS]
        equivalent = run.summary.get("equivalent_calls")
        counts += [equivalent, equivalent and equivalent // max(len(run.summary["runs"]), 1)]
        counts += [comparison.published(method, "function_calls")] if comparison.paper else []
        rows.append([method, *map(_short, counts)])
    return Section("Calls", header + ["paper"] * bool(comparison.paper), rows, note=_CALLS)


def _regions(comparison: Comparison) -> Section:
    header = [
        "method",
        *(f"region {n + 1}" for n in range(len(comparison.baseline.turbines_per_region))),
    ]
    counts = {"baseline": comparison.baseline.turbines_per_region}
    counts |= {
        name: run.summary["turbines_per_region"] for name, run in comparison.best_runs.items()
    }
    rows = [[name, *map(str, turbines)] for name, turbines in counts.items()]
    if comparison.paper:
        header.append("paper")
        for row in rows:
            row.append(
                " ".join(map(str, comparison.published(row[0], "turbines_per_region") or []))
            )
    return Section("Turbines per region", header, rows)


def _progress(comparison: Comparison) -> Section:
    moments = [share * comparison.time_limit for share in _MOMENTS]
    rows = []
    for method, run in comparison.best_runs.items():
        earlier = [_reached(run.progress, moment) for moment in moments[:-1]]
        rows.append([method, *earlier, f"{run.value:.3f}"])
    return Section(
        f"{comparison.objective.label.partition(',')[0]} against time",
        ["method", *(f"{m:g} s" for m in moments)],
        rows,
    )


def _reached(history: list[tuple[float, float]], moment: float) -> str:
    values = [value for seconds, value in history if seconds <= moment]
    return f"{values[-1]:.3f}" if values else ""


def _short(count: int | None) -> str:
    if count is None:
        return ""
    for size, letter in ((1e9, "G"), (1e6, "M"), (1e3, "k")):
        if count >= 10 * size:
            return f"{count / size:.0f}{letter}"
    return str(count)
