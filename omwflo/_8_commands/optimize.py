"""``omwflo optimize``"""

from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from omwflo._0_base.errors import NoLayoutError, SaveError
from omwflo._1_case.case import Case
from omwflo._4_formats.layout_csv import type_keys, write_layout_csv
from omwflo._6_studies.assessment import side_by_side
from omwflo._6_studies.optimize import make_driver, optimize
from omwflo._7_reports.run_report import headline, unseen_gain, write_report, write_result
from omwflo._8_commands import ranks
from omwflo._8_commands.folder import claim_folder, locked, workplace
from omwflo._8_commands.inputs import check_request, parse_settings, read_inputs
from omwflo._8_commands.terminal import (
    announcing_compilation,
    progress_bar,
    remark,
    say,
    show_table,
)

FILES = (
    *("layout.csv", "summary.json", "cases.sql", "layout.png", "system.yaml", "report.html"),
    *("cables.csv", "layout.geojson", "layout.kml", "system-wind.nc", "rules.yaml"),
    *("receptors.geojson", "receptors.kml"),
)


def run(
    method: str,
    settings: tuple[str, ...],
    objective: str,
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
        case, layout, costs, choices = inputs = ranks.on_all(lambda: read_inputs(**case_arguments))
        check_request(inputs, objective)
        folder = ranks.on_first(
            lambda: claim_folder(out, f"{case.name}-{method}", FILES, overwrite)
        )
        with locked(folder), workplace(folder, FILES) as place:
            with progress_bar(method, objective) as show:
                saving = _saving_the_best(show, place / "layout.csv", case)
                result = optimize(
                    case,
                    method,
                    layout=layout,
                    objective=objective,
                    costs=costs,
                    recording=place / "cases.sql",
                    on_progress=saving,
                    **choices,
                    **options,
                )
            ranks.on_first(lambda: write_result(result, place))
            ranks.on_first(lambda: write_report(result, place))

    for assumption in result.case.assumptions:
        if assumption not in case.assumptions:
            remark(f"Assumed: {assumption}")
    say(f"{case.name}: {headline(result)}")
    show_table(*side_by_side({"baseline": result.baseline, "final": result}))
    for sentence in result.remarks:
        say(f"{sentence}.")
    if sentence := unseen_gain(result):
        say(sentence)
    say(f"Written to {folder}: {', '.join(name for name in FILES if (folder / name).exists())}")
    if not result.feasible:
        raise NoLayoutError(
            "No feasible layout was found, and the least bad one is kept: "
            f"{'; '.join(result.breaches)}. Allow more time, or loosen that rule."
        )


def _saving_the_best(show: Callable[[Any], None], path: Path, case: Case) -> Callable[[Any], None]:
    """So that even a run that is killed leaves its best layout."""
    saved = None

    def on_progress(state: Any) -> None:
        nonlocal saved
        if state.layout is not saved:
            saved = state.layout
            with suppress(SaveError):  # the next one, or the result, takes its place
                types = type_keys(case, case.turbine_types if state.types is None else state.types)
                write_layout_csv(path, saved, is_interim=True, modes=state.modes, types=types)
        show(state)

    return on_progress
