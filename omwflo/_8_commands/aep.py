"""``omwflo aep``"""

import json
from collections.abc import Callable
from pathlib import Path
from typing import Any

from omwflo._0_base.errors import InputError
from omwflo._1_case.case import Case
from omwflo._1_case.wake_model import WakeModel
from omwflo._4_formats.yaw_table import read_yaw_table
from omwflo._6_studies.assessment import Assessment, assess, side_by_side
from omwflo._6_studies.other_wakes import aep_under
from omwflo._8_commands import ranks
from omwflo._8_commands.folder import claim_folder, locked, workplace, written_to
from omwflo._8_commands.inputs import (
    one_design,
    other_wake_models,
    read_inputs_and_options,
    steering_from,
)
from omwflo._8_commands.terminal import announcing_compilation, remark, say, show_table


def run(
    as_json: bool,
    out: Path | None,
    overwrite: bool,
    background: Path | None,
    compare_wake: tuple[str, ...],
    steer: bool,
    yaw: Path | None,
    **arguments: Any,
) -> None:
    if background and not (out or steer):
        raise InputError("--background is for the report's maps; add --out DIR.")
    steering = steering_from(steer, yaw, arguments)
    with announcing_compilation():
        inputs, options = read_inputs_and_options(**arguments, yaw=yaw)
        case = one_design(inputs)
        other_wakes = other_wake_models(case, compare_wake)
        angles = None
        if steering and yaw:
            choices = options.of("yaw", yaw)
            angles = read_yaw_table(yaw, case, steering.yaw_limit, choices)

        def score() -> Assessment:
            scored = assess(case, costs=inputs.costs, steering=steering, yaw=angles)
            others = {name: aep_under(case, model) for name, model in other_wakes.items()}
            _show(case, scored, others, as_json)
            return scored

        if out or steer:
            _report(case, score, out, overwrite, background, other_wakes)
        else:
            score()


def _show(case: Case, scored: Assessment, others: dict[str, float], as_json: bool) -> None:
    """``others`` is the AEP under further wake models."""
    if as_json:
        under_others = {"aep_gwh_by_wake_model": others} if others else {}
        say(json.dumps({"case": case.name, **scored.figures(), **under_others}))
        for sentence in scored.remarks:
            remark(f"{sentence}.")
        return
    say(f"{case.name}: {len(scored.layout)} turbines")
    header, rows = side_by_side({"": scored})
    rows += [(f"AEP by {name}, GWh", f"{aep:.3f}") for name, aep in others.items()]
    show_table(header, rows)
    for sentence in scored.remarks:
        say(f"{sentence}.")
    for breach in scored.breaches:
        say(f"Not kept: {breach}.")


def _report(
    case: Case,
    score: Callable[[], Assessment],
    out: Path | None,
    overwrite: bool,
    background: Path | None,
    other_wakes: dict[str, WakeModel],
) -> None:
    """The folder is claimed before the work, and the figures are shown before the drawing."""
    # Only here, since the drawing is slow to import.
    from omwflo._4_formats.gis.pictures import read_picture
    from omwflo._7_reports.report import Report
    from omwflo._7_reports.run_report import FILES, write_folder

    picture = read_picture(background, case) if background else None
    folder = ranks.on_first(lambda: claim_folder(out, f"{case.name}-steered", FILES, overwrite))
    with locked(folder), workplace(folder, FILES) as place:
        report = Report.of_design(case, score(), picture)._replace(other_wakes=other_wakes)
        ranks.on_first(lambda: write_folder(report, place))
    remark(written_to(folder, FILES))
