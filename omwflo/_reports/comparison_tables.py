"""A comparison's tables for people to read, after Tables 2 and 3 of Thomas et al."""

import numpy as np

from omwflo._methods import METHODS
from omwflo._reports.comparison import CALLS, Comparison
from omwflo._reports.page import Section

_MOMENTS = (0.02, 0.1, 0.25, 0.5, 1.0)  # of the time limit
_LEGEND = (
    "Each method's best run. Evaluations and gradients are of the whole farm, moves are exact for "
    "one turbine, and estimates come from a surrogate. Kind: discrete (D) or continuous (C), "
    "gradient-based (GB) or gradient-free (GF)."
)


def tables(comparison: Comparison) -> list[Section]:
    failed = [[run.method, run.seed, run.failure] for run in comparison.runs if run.failure]
    failures = (
        [Section("Failed runs", ["method", "seed", "reason"], failed, (0, 2))] if failed else []
    )
    return [_results(comparison), _regions(comparison), _progress(comparison), *failures]


def _results(comparison: Comparison) -> Section:
    header = ["method", "AEP, GWh"]
    if len({run.seed for run in comparison.runs}) > 1:
        header += ["mean", "worst"]
    if comparison.paper:
        header += ["paper"]
    header += ["gain, %", "loss, %", *CALLS, "kind"]

    aep, loss = comparison.baseline.aep_gwh, comparison.baseline.wake_loss_percent
    entries = [{"method": "baseline", "AEP, GWh": f"{aep:.3f}", "loss, %": f"{loss:.3f}"}]
    for method, run in comparison.best_runs.items():
        energies = [other.aep for other in comparison.successes[method]]
        published = comparison.published(method, "aep_gwh")
        entry = {
            "method": method,
            "AEP, GWh": f"{run.aep:.3f}",
            "mean": f"{np.mean(energies):.3f}",
            "worst": f"{min(energies):.3f}",
            "paper": f"{published:.3f}" if published else "",
            "gain, %": f"{comparison.gain(run):.2f}",
            "loss, %": f"{run.summary['wake_loss_percent']:.3f}",
            "kind": METHODS[method].kind,
        }
        entries.append(
            entry | {kind: _short(run.summary["function_calls"][kind]) for kind in CALLS}
        )
    rows = [[entry.get(column, "") for column in header] for entry in entries]
    return Section("Results", header, rows, (0, len(header) - 1), note=_LEGEND)


def _regions(comparison: Comparison) -> Section:
    header = ["method", *(f"region {n + 1}" for n in range(len(comparison.case.site.polygons)))]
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
        earlier = [_reached(run.summary["history"], moment) for moment in moments[:-1]]
        rows.append([method, *earlier, f"{run.aep:.3f}"])
    return Section("AEP against time, GWh", ["method", *(f"{m:g} s" for m in moments)], rows)


def _reached(history: list[tuple[float, float]], moment: float) -> str:
    energies = [aep for seconds, aep in history if seconds <= moment]
    return f"{max(energies):.3f}" if energies else ""


def _short(count: int) -> str:
    for size, letter in ((1e9, "G"), (1e6, "M"), (1e3, "k")):
        if count >= 10 * size:
            return f"{count / size:.0f}{letter}"
    return str(count)
