"""``omwflo optimize``"""

import json
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from omwflo._cli.aep import show_figures
from omwflo._cli.folder import claim_folder
from omwflo._cli.inputs import parse_settings, read_case
from omwflo._cli.terminal import announcing_compilation, progress_bar, say
from omwflo._errors import NoLayoutError
from omwflo._formats.layout_csv import write_layout_csv
from omwflo._formats.text import replacing, write_text
from omwflo._formats.windio.write import save_case
from omwflo._geometry.repair import check_capacity
from omwflo._geometry.space import Space
from omwflo._optimize import Result, make_driver, optimize
from omwflo._score import with_layout
from omwflo._summary import summary_of
from omwflo.plots import plot_layout

FILES = ("layout.csv", "summary.json", "cases.sql", "layout.png", "system.yaml")


def run(
    method: str,
    settings: tuple[str, ...],
    seed: int,
    time_limit: float | None,
    workers: int | None,
    out: Path | None,
    overwrite: bool,
    **case_arguments: Any,
) -> None:
    options = {
        "seed": seed,
        "time_limit": time_limit,
        "workers": workers,
        **parse_settings(settings),
    }
    make_driver(method, **options)  # refuses a wrong method or option before anything is written
    with announcing_compilation():
        case, layout = read_case(**case_arguments)
        check_capacity(Space.of(with_layout(case, layout)))
        folder = claim_folder(out, f"{case.name}-{method}", FILES, overwrite)
        with progress_bar(method) as show:
            result = optimize(
                case,
                method,
                layout=layout,
                recording=folder / "cases.sql",
                on_progress=show,
                **options,
            )
        write_results(result, folder)
    _summarise(result, folder)
    if not result.feasible:
        raise NoLayoutError("No feasible layout was found. Allow more time, or use fewer turbines.")


def write_results(result: Result, folder: Path) -> None:
    write_layout_csv(folder / "layout.csv", result.layout)
    write_text(folder / "summary.json", json.dumps(summary_of(result), indent=2) + "\n")
    save_case(with_layout(result.case, result.layout), folder / "system.yaml")
    figure = Figure(figsize=(7.0, 6.5), layout="constrained")
    plot_layout(result.case, result.layout, figure.add_subplot())
    with replacing(folder / "layout.png") as temporary:
        figure.savefig(temporary, dpi=130)


def _summarise(result: Result, folder: Path) -> None:
    ending = ", stopped by Ctrl-C" if result.interrupted else ""
    back_end = f" with {result.optimizer}" if result.optimizer else ""
    say(f"{result.case.name}: {result.method}{back_end}, {result.search_seconds:.1f} s{ending}")
    show_figures({"baseline": result.baseline, "final": result})
    say(f"Written to {folder}: {', '.join(name for name in FILES if (folder / name).exists())}")
