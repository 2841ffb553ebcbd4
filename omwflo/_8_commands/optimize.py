"""``omwflo optimize``"""

from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from omwflo._0_base.errors import DiskFullError, NoLayoutError, SaveError
from omwflo._1_case.case import Case
from omwflo._3_terms.shutdown import objective_of
from omwflo._4_formats.gis.pictures import read_picture
from omwflo._4_formats.layout_csv import write_layout_csv
from omwflo._6_studies.assessment import breaches_of_fixed_turbines, side_by_side
from omwflo._6_studies.optimize import optimize
from omwflo._6_studies.problem import make_driver
from omwflo._6_studies.result import Result
from omwflo._7_reports.report import Report
from omwflo._7_reports.run_report import FILES, headline, unseen_gain, write_folder
from omwflo._7_reports.steering_report import lost_without_steering
from omwflo._8_commands import ranks
from omwflo._8_commands.folder import claim_folder, locked, workplace, written_to
from omwflo._8_commands.inputs import (
    check_request,
    other_wake_models,
    parse_settings,
    read_inputs,
    steering_from,
)
from omwflo._8_commands.terminal import (
    announcing_compilation,
    progress_bar,
    remark,
    say,
    show_table,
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
    background: Path | None,
    compare_wake: tuple[str, ...],
    steer: bool,
    **case_arguments: Any,
) -> None:
    options = {
        "seed": seed,
        "time_limit": time_limit,
        "workers": workers,
        **parse_settings(settings),
    }
    make_driver(method, **options)  # refuses a wrong method or option before anything is written
    steering = steering_from(steer, None, case_arguments)
    with announcing_compilation():
        case, layout, costs, choices = inputs = ranks.on_all(lambda: read_inputs(**case_arguments))
        check_request(inputs, objective)
        other_wakes = other_wake_models(case, compare_wake)
        picture = ranks.on_all(lambda: read_picture(background, case) if background else None)
        folder = ranks.on_first(
            lambda: claim_folder(out, f"{case.name}-{method}", FILES, overwrite)
        )
        with locked(folder), workplace(folder, FILES) as place:
            with progress_bar(method, objective_of(case, objective)) as show:
                saving = _saving_the_best(show, place / "layout.csv")
                result = optimize(
                    case,
                    method,
                    layout=layout,
                    objective=objective,
                    costs=costs,
                    recording=place / "cases.sql",
                    on_progress=saving,
                    steering=steering,
                    **choices,
                    **options,
                )
            _show(case, result)
            report = Report.of_search(result, picture)._replace(other_wakes=other_wakes)
            ranks.on_first(lambda: write_folder(report, place))

    say(written_to(folder, FILES))

    if not result.feasible and result.history and breaches_of_fixed_turbines(result.design):
        raise NoLayoutError(
            "The other turbines are placed, but the fixed ones break a rule among themselves: "
            f"{'; '.join(result.breaches)}. Free one of them, or loosen that rule."
        )
    if not result.feasible:
        raise NoLayoutError(
            "No feasible layout was found, and the least bad one is kept: "
            f"{'; '.join(result.breaches)}. Allow more time, or loosen that rule."
        )


def _show(case: Case, result: Result) -> None:
    for assumption in result.case.assumptions:
        if assumption not in case.assumptions:
            remark(f"Assumed: {assumption}")
    say(f"{case.name}: {headline(result)}")
    show_table(*side_by_side({"baseline": result.baseline, "final": result}))
    for sentence in result.remarks:
        say(f"{sentence}.")
    for sentence in filter(None, (unseen_gain(result), lost_without_steering(result))):
        say(sentence)


def _saving_the_best(show: Callable[[Any], None], path: Path) -> Callable[[Any], None]:
    """So that even a run that is killed leaves its best layout, or else the least bad one."""
    saved = None

    def on_progress(state: Any) -> None:
        nonlocal saved
        layout = state.least_bad if state.layout is None else state.layout
        if layout is not saved:
            saved = layout
            with suppress(SaveError, DiskFullError):  # the next one, or the result, takes its place
                write_layout_csv(path, state.design(), is_interim=True)
        show(state)

    return on_progress
