"""The part of a report that says what the plant costs."""

import numpy as np
from matplotlib.figure import Figure

from omwflo import plots
from omwflo._1_case.case import Case
from omwflo._1_case.plant import cable_paths
from omwflo._6_studies.appraisal import Appraisal
from omwflo._7_reports.drawing import Drawing
from omwflo._7_reports.page import Section
from omwflo._7_reports.report import Report


def cost_sections(report: Report) -> list[Section]:
    priced = {name: one.appraisal for name, one in report.stages.items() if one.appraisal}
    final = report.scored.appraisal
    if final is None or len(priced) < len(report.stages):
        return []
    if not final.cables:
        return [_lcoe_section(priced)]
    designs = report.cases

    def draw(figure: Figure) -> None:
        for place, (name, case) in enumerate(designs.items(), 1):
            plots.plot_cables(case, figure.add_subplot(1, len(designs), place)).set_title(name)

    routers = (f"{name}, by {one.router}" for name, one in priced.items())
    return [
        _lcoe_section(priced),
        Section(
            "Cables and seabed",
            ["type", "carries, turbines", "price for a metre", *(f"{k}, km" for k in designs)],
            _cable_rows(final, list(designs.values())),
            pictures={
                "The turbines over the seabed, with their cables": Drawing(draw, (13.0, 8.5))
            },
            note=f"Where the cables come from: {'; '.join(routers)}.",
        ),
    ]


def _lcoe_section(priced: dict[str, Appraisal]) -> Section:
    columns = [{**one.lcoe_parts, "LCOE": one.lcoe} for one in priced.values()]
    header = [f"{next(iter(priced.values())).currency or 'cost'}/MWh", *priced]
    rows = [[part, *(f"{column[part]:.3f}" for column in columns)] for part in columns[0]]
    if len(columns) > 1:
        header.append("change")
        for row in rows:
            row.append(f"{columns[1][row[0]] - columns[0][row[0]]:+.3f}")
    return Section("What each part adds to the LCOE", header, rows)


def _cable_rows(priced: Appraisal, designs: list[Case]) -> list[list[object]]:
    def kilometres(case: Case, kind: int) -> str:
        own = [cable for cable in case.cables or () if cable.kind == kind]
        paths = cable_paths(own, case.layout, np.asarray(case.substations))
        return f"{sum(np.hypot(*np.diff(path, axis=0).T).sum() for path in paths) / 1e3:.1f}"

    return [
        [number, kind.turbines, f"{kind.price:g}", *(kilometres(case, number) for case in designs)]
        for number, kind in enumerate(priced.cable_types)
    ]
