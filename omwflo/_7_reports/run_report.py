"""The folder of one design, and its ``report.html``."""

import json
import math
from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from os import PathLike
from pathlib import Path

from omwflo import plots
from omwflo._0_base.errors import InputError
from omwflo._1_case import checks
from omwflo._1_case.case import Case
from omwflo._1_case.costs import Costs
from omwflo._1_case.steering import Steering
from omwflo._1_case.wake_model import WakeModel
from omwflo._2_physics.wakes.models.catalogue import described
from omwflo._3_terms.shutdown import objective_of
from omwflo._4_formats.costs import write_cables_csv
from omwflo._4_formats.gis.pictures import read_picture
from omwflo._4_formats.layout_csv import write_layout_csv
from omwflo._4_formats.rules.document import rules_document
from omwflo._4_formats.text import write_bytes, write_text
from omwflo._4_formats.windio.write import save_case
from omwflo._4_formats.yaml_file import yaml_text
from omwflo._6_studies.assessment import assess, side_by_side
from omwflo._6_studies.other_wakes import with_other_wakes
from omwflo._6_studies.result import Result
from omwflo._7_drawing.site import map_size
from omwflo._7_reports.cost_report import cost_sections
from omwflo._7_reports.count_report import count_sections
from omwflo._7_reports.drawing import Drawing, SinglePlot, draw_all
from omwflo._7_reports.gis_files import write_gis_files, write_roads
from omwflo._7_reports.moves_map import moves_map
from omwflo._7_reports.page import Section, drawings_in, write_page
from omwflo._7_reports.report import Report
from omwflo._7_reports.road_report import road_sections
from omwflo._7_reports.rule_report import price_sections, receptor_sections
from omwflo._7_reports.steering_report import write_steering
from omwflo._7_reports.summary import summary_of, versions
from omwflo._7_reports.turbine_report import turbine_section, write_turbines_csv
from omwflo._7_reports.yield_report import yield_sections

_GIS = ".geojson", ".kml"
FILES = (
    *("layout.csv", "summary.json", "cases.sql", "layout.png", "system.yaml", "report.html"),
    *("turbines.csv", "cables.csv", "layout.geojson", "layout.kml", "system-wind.nc", "rules.yaml"),
    *("receptors.geojson", "receptors.kml", "roads.geojson", "roads.kml", "system-ground.nc"),
    *("yaw.csv", "yaw.png"),
)


def write_report(
    design: Result | Case,
    folder: str | PathLike[str],
    *,
    costs: Costs | None = None,
    background: str | PathLike[str] | None = None,
    other_wakes: Sequence[WakeModel] = (),
    steering: Steering | None = None,
) -> None:
    """Write a design's files and its ``report.html``, as the commands do.

    Parameters
    ----------
    design : Result or Case
        What a search found, or a case with the design to report on.
    folder : str or path
        It is made if it does not exist. The files of an earlier report in it are replaced.
    costs : Costs, optional
        For a case. A result has those of its search.
    background : str or path, optional
        A georeferenced picture to lay beneath the maps.
    other_wakes : sequence of WakeModel, optional
        The report also gives the AEP under each of these.
    steering : Steering, optional
        For a case: its yaw angles are found and written. A result has those of its search.
    """
    if isinstance(design, Result):
        if costs is not None or steering is not None:
            raise InputError(
                "A result has the costs and the steering of its search. For others, give its "
                "design."
            )
        report = Report.of_search(design)
    else:
        checks.instance("design", design, Case)
        report = Report.of_design(design, assess(design, costs=costs, steering=steering))
    if background is not None:
        report = report._replace(background=read_picture(Path(background), report.case))
    for model in other_wakes:
        checks.instance("other_wakes", model, WakeModel)
        with_other_wakes(report.case, model)  # refuses one that the case cannot have
    report = report._replace(other_wakes={described(model): model for model in other_wakes})
    folder = Path(folder)
    with suppress(OSError):  # the first file says what is wrong
        folder.mkdir(parents=True, exist_ok=True)
        optional = "cables.csv", "rules.yaml", "yaw.csv", "yaw.png"
        for name in (*optional, *(name for name in FILES if name.endswith(_GIS))):
            (folder / name).unlink(missing_ok=True)  # this design may have none
    write_folder(report, folder)


def write_figures(report: Report, folder: Path) -> None:
    """The layout comes first, in case the disk fills up."""
    write_layout_csv(folder / "layout.csv", report.case)
    if report.scored.appraisal and report.scored.appraisal.cables:
        write_cables_csv(folder / "cables.csv", report.case)
    write_text(folder / "summary.json", json.dumps(summary_of(report), indent=2) + "\n")


def write_folder(report: Report, folder: Path) -> None:
    case = report.case
    write_figures(report, folder)
    save_case(case, folder / "system.yaml")
    if case.rules:
        write_text(folder / "rules.yaml", yaml_text(rules_document(case.rules)))
    write_turbines_csv(folder / "turbines.csv", report)
    write_gis_files(report, folder)
    write_roads(report, folder)
    steering = write_steering(report, folder)
    layout = SinglePlot(
        lambda ax: plots.plot_layout(case, ax=ax, background=report.background), map_size(case)
    )
    before_rules = [
        _figures_section(report),
        Section("Layout", pictures={"Layout": layout}),
        *_moves(report),
        *(count_sections(report.search) if report.search else []),
        *steering,
        *yield_sections(report),
        *cost_sections(report),
        *road_sections(report),
    ]
    the_rest = [
        *receptor_sections(report),
        Section("Pictures", pictures=_pictures(report)),
        Section("Settings", ["setting", "value"], _settings(report), text_columns=(0, 1)),
        turbine_section(report),
    ]
    drawings = drawings_in(before_rules + the_rest)
    [price] = draw_all(drawings, partial(price_sections, report.search))  # which is a search
    lead = f"{report.scored.aep_gwh:.3f} GWh from {case.turbine_count} turbines as they were given"
    if report.search:
        lead = headline(report.search)
    write_page(folder / "report.html", case.name, lead, before_rules + price + the_rest)
    write_bytes(folder / "layout.png", layout.png)


def _figures_section(report: Report) -> Section:
    sentences = ["A negative margin breaks its rule."]
    sentences += [f"Not kept: {breach}." for breach in report.scored.breaches]
    sentences += [f"{remark}." for remark in report.scored.remarks]
    if report.search:
        sentences.append(unseen_gain(report.search))
    table = side_by_side(report.stages)
    return Section("Figures and constraint margins", *table, note=" ".join(sentences))


def _moves(report: Report) -> list[Section]:
    """Only in a revision. After a free search, the arrows would say nothing."""
    if report.search is None or not report.case.is_anchored.any():
        return []
    title = "What has moved"
    picture = moves_map(report.case, report.cases["baseline"], title, report.background)
    return [Section(title, pictures={title: picture})]


def _pictures(report: Report) -> dict[str, Drawing]:
    case = report.case
    pictures: dict[str, Drawing] = {
        "Wake field": SinglePlot(lambda ax: plots.plot_wake_field(case, ax=ax), (7.5, 7.5)),
        "Wind rose": SinglePlot(partial(plots.plot_wind_rose, case), (7.0, 5.5), is_polar=True),
    }
    if report.search:
        pictures["Convergence"] = SinglePlot(
            partial(plots.plot_convergence, report.search), (7.5, 5.5)
        )
    return pictures


def headline(result: Result) -> str:
    back_end = f" with {result.optimizer}" if result.optimizer else ""
    ending = ", stopped by Ctrl-C" if result.interrupted else ""
    if len(result.runs) > 1:
        of_runs = f", the best of {len(result.runs)} runs"
    else:
        of_runs = ""
    how = f"by {result.method}{back_end} in {result.search_seconds:.1f} s{of_runs}{ending}"
    return f"{achieved(result)} {how}"


def achieved(result: Result) -> str:
    objective = objective_of(result.case, result.objective)
    figure = objective.figure
    before, after = (scored.figures().get(figure, math.nan) for scored in (result.baseline, result))
    if result.objective == "npv":
        change = f"{after - before:+,.0f}"
    else:
        change = f"{after - before:+.3f}"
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


def _settings(report: Report) -> list[Sequence[object]]:
    case = report.case
    rose = case.wind_rose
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
        *(_settings_of_search(report.search) if report.search else []),
        ["versions", ", ".join(f"{name} {version}" for name, version in versions().items())],
    ]


def _settings_of_search(result: Result) -> list[Sequence[object]]:
    return [
        ["method", result.method],
        *([name, value] for name, value in result.options.items() if value is not None),
        *(["warning", text] for text in result.warnings),
        ["runs", len(result.runs)],
        ["evaluator", result.evaluator],
        ["calls", ", ".join(f"{count:,} {kind}" for kind, count in result.calls.items() if count)],
    ]
