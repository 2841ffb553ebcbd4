"""The files of one optimisation."""

import json
import math
from collections.abc import Sequence
from pathlib import Path

from omwflo import plots
from omwflo._1_case.objectives import OBJECTIVES
from omwflo._2_physics.wakes.models.catalogue import described
from omwflo._4_formats.costs import write_cables_csv
from omwflo._4_formats.layout_csv import type_keys, write_layout_csv
from omwflo._4_formats.rules.document import rules_document
from omwflo._4_formats.text import write_bytes, write_text
from omwflo._4_formats.windio.write import save_case
from omwflo._4_formats.yaml_file import yaml_text
from omwflo._6_studies.assessment import side_by_side
from omwflo._6_studies.optimize import Result
from omwflo._7_reports.cost_report import cost_sections
from omwflo._7_reports.count_report import count_sections
from omwflo._7_reports.gis_files import turbine_figures, write_gis_files
from omwflo._7_reports.page import Section, png, write_page
from omwflo._7_reports.rule_report import rule_sections
from omwflo._7_reports.summary import summary_of, versions

_LABELS = {"name": "turbine", "x": "x, m", "y": "y, m", "aep_gwh": "AEP, GWh"}
_LABELS |= {"wake_loss_percent": "wake loss, %", "hub_height_m": "hub, m", "depth_m": "depth, m"}
_LABELS |= {"elevation_m": "ground, m"}
_DIGITS = {
    "x": 1,
    "y": 1,
    "wake_loss_percent": 2,
    "hub_height_m": 1,
    "depth_m": 1,
    "elevation_m": 1,
}


def write_result(result: Result, folder: Path) -> None:
    types = type_keys(result.case, result.turbine_types)
    write_layout_csv(folder / "layout.csv", result.layout, modes=result.modes, types=types)
    if result.appraisal and result.appraisal.cables:
        write_cables_csv(folder / "cables.csv", result.appraisal.cables)
    write_text(folder / "summary.json", json.dumps(summary_of(result), indent=2) + "\n")


def write_report(result: Result, folder: Path) -> None:
    case = result.design
    save_case(case, folder / "system.yaml")
    if case.rules:
        write_text(folder / "rules.yaml", yaml_text(rules_document(case.rules)))
    write_gis_files(result, folder)
    pictures = {
        "Layout": png(lambda figure: plots.plot_layout(case, ax=figure.add_subplot())),
        "Wake field": png(lambda figure: plots.plot_wake_field(case, ax=figure.add_subplot())),
        "Wind rose": png(
            lambda figure: plots.plot_wind_rose(case, figure.add_subplot(polar=True)), (7, 5)
        ),
        "Convergence": png(
            lambda figure: plots.plot_convergence(result, figure.add_subplot()), (7, 5)
        ),
    }
    write_bytes(folder / "layout.png", pictures["Layout"])

    figures = side_by_side({"baseline": result.baseline, "final": result})
    columns = turbine_figures(result)
    turbines = [
        [
            f"{cell:.{_DIGITS.get(name, 3)}f}" if isinstance(cell, float) else cell
            for name, cell in zip(columns, row, strict=True)
        ]
        for row in zip(*columns.values(), strict=True)
    ]
    broken = "".join(f" Not kept: {breach}." for breach in result.breaches)
    broken += "".join(f" {remark}." for remark in result.remarks)
    note = f"A negative margin breaks its rule.{broken} {unseen_gain(result)}"
    sections = [
        Section("Figures and constraint margins", *figures, note=note),
        *count_sections(result),
        *cost_sections(result),
        *rule_sections(result),
        Section("Pictures", pictures=pictures),
        Section("Settings", ["setting", "value"], _settings(result), text_columns=(0, 1)),
        Section(
            "Turbines", [_LABELS.get(name, name.replace("_", " ")) for name in columns], turbines
        ),
    ]
    write_page(folder / "report.html", case.name, headline(result), sections)


def headline(result: Result) -> str:
    back_end = f" with {result.optimizer}" if result.optimizer else ""
    ending = ", stopped by Ctrl-C" if result.interrupted else ""
    of_runs = f", the best of {len(result.runs)} runs" if len(result.runs) > 1 else ""
    how = f"by {result.method}{back_end} in {result.search_seconds:.1f} s{of_runs}{ending}"
    return f"{achieved(result)} {how}"


def achieved(result: Result) -> str:
    objective = OBJECTIVES[result.objective]
    before, after = (
        scored.figures().get(objective.figure, math.nan) for scored in (result.baseline, result)
    )
    change = f"{after - before:+,.0f}" if result.objective == "npv" else f"{after - before:+.3f}"
    count = f" with {len(result.layout)} turbines" * (len(result.best_by_count) > 1)
    return f"{objective.shown.format(after)} ({change}){count}"


def unseen_gain(result: Result) -> str:
    if result.unseen_gain_gwh is None:
        return ""
    return (
        f"The AEP changes by {result.aep_gwh - result.baseline.aep_gwh:+.3f} GWh, and by "
        f"{result.unseen_gain_gwh:+.3f} on directions that the search has not seen, where it is "
        f"{result.unseen_aep_gwh:.3f} GWh."
    )


def _settings(result: Result) -> list[Sequence[object]]:
    case, rose = result.case, result.case.wind_rose
    turbines = [
        f"{t.name}: {t.rotor_diameter:g} m rotor, {t.hub_height:g} m hub, "
        f"{t.rated_power / 1e6:.4g} MW"
        for t in case.types
    ]
    return [
        *(["turbine type", text] for text in turbines),
        ["wake model", described(case.wake_model)],
        ["wind cases", f"{len(rose.directions)} directions × {len(rose.speeds)} speeds"],
        ["minimum spacing", f"{case.min_spacing:g} rotor diameters"],
        *(["assumed", text] for text in case.assumptions),
        ["method", result.method],
        *([name, value] for name, value in result.options.items() if value is not None),
        *(["warning", text] for text in result.warnings),
        ["runs", len(result.runs)],
        ["evaluator", result.evaluator],
        ["calls", ", ".join(f"{count:,} {kind}" for kind, count in result.calls.items() if count)],
        ["versions", ", ".join(f"{name} {version}" for name, version in versions().items())],
    ]
