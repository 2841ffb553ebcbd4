"""``omwflo tradeoff``"""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from omwflo import plots
from omwflo._0_base.errors import NoLayoutError
from omwflo._1_case import checks
from omwflo._1_case.case import Case
from omwflo._1_case.objectives import BOUNDED
from omwflo._3_terms.shutdown import objective_of
from omwflo._4_formats.costs import write_cables_csv
from omwflo._4_formats.layout_csv import write_layout_csv
from omwflo._4_formats.text import write_bytes
from omwflo._6_studies.case_tradeoff import check_tradeoff, tradeoff
from omwflo._6_studies.problem import make_driver
from omwflo._6_studies.tradeoff import TradeoffPoint
from omwflo._7_reports.drawing import Drawing
from omwflo._7_reports.page import write_csv
from omwflo._8_commands import ranks
from omwflo._8_commands.folder import claim_folder, locked
from omwflo._8_commands.inputs import check_request, one_design, parse_settings, read_inputs
from omwflo._8_commands.terminal import announcing_compilation, remark, say, show_table

FILES = ("tradeoff.csv", "tradeoff.png")


def run(
    against: str,
    points: int,
    bounds: str | None,
    method: str,
    time_limit: float,
    settings: tuple[str, ...],
    objective: str,
    seed: int,
    workers: int | None,
    out: Path | None,
    overwrite: bool,
    **case_arguments: Any,
) -> None:
    options: dict[str, Any] = {
        "seed": seed,
        "workers": workers,
        "time_limit": time_limit,
    } | parse_settings(settings)
    make_driver(method, **options)  # refuses a wrong method or option before anything is written
    given = None if bounds is None else checks.numbers("--bounds", bounds.split(",")).tolist()
    with announcing_compilation():
        inputs = ranks.on_all(lambda: read_inputs(**case_arguments))
        case = one_design(inputs)
        costs = inputs.costs
        check_request(inputs, objective)
        check_tradeoff(case, against, objective, costs)
        folder = ranks.on_first(
            lambda: claim_folder(out, f"{case.name}-tradeoff", FILES, overwrite)
        )
        with locked(folder):
            remark(f"Searching for {options['time_limit']:g} s.")
            request: dict[str, Any] = {
                "points": points,
                "bounds": given,
                "objective": objective,
                "costs": costs,
            }
            found = tradeoff(case, against, method, **request, **options)
            if not found:
                raise NoLayoutError(
                    "No design met any of the bounds. Loosen them, or allow more time."
                )
            labels = BOUNDED[against], objective_of(case, objective).label
            ranks.on_first(lambda: _write(found, case, labels, folder))
    rows = [
        [number, f"{one.bound:,.3f}", f"{one.value:,.3f}", f"{one.objective:,.3f}"]
        for number, one in enumerate(found, 1)
    ]
    show_table(["point", "bound", *labels], rows)
    say(f"Written to {folder}: {', '.join(FILES)}, and a folder with each point's layout")


def _write(
    points: Sequence[TradeoffPoint], case: Case, labels: tuple[str, str], folder: Path
) -> None:
    for name in ("layout.csv", "cables.csv"):  # of an earlier run, which had more points
        for stale in folder.glob(f"point-*/{name}"):
            stale.unlink()
    for number, point in enumerate(points, 1):
        design = point.design or case
        own = folder / f"point-{number}"
        own.mkdir(exist_ok=True)
        write_layout_csv(own / "layout.csv", design)
        if design.cables:
            write_cables_csv(own / "cables.csv", design)
    rows = [[point.bound, point.value, point.objective] for point in points]
    write_csv(folder / "tradeoff.csv", ["bound", "value", "objective"], rows)
    size = 12.0, 4.5 + 3.0 * math.ceil(len(points) / 6)
    picture = Drawing(lambda figure: plots.plot_tradeoff(points, case, labels, figure), size).png
    write_bytes(folder / "tradeoff.png", picture)
