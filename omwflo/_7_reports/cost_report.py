"""The part of a report that says what the plant costs."""

import numpy as np
from matplotlib.figure import Figure

from omwflo import plots
from omwflo._1_case.case import Case
from omwflo._1_case.plant import cable_paths
from omwflo._6_studies.appraisal import Appraisal
from omwflo._6_studies.assessment import with_layout
from omwflo._6_studies.optimize import Result
from omwflo._7_reports.page import Section, png


def cost_sections(result: Result) -> list[Section]:
    before, after = result.baseline.appraisal, result.appraisal
    if before is None or after is None:
        return []
    designs = {
        "baseline": before.applied_to(
            with_layout(result.case, result.baseline.layout), result.baseline.layout
        ),
        "final": result.design,
    }

    def draw(figure: Figure) -> None:
        for place, (name, case) in enumerate(designs.items(), 1):
            plots.plot_cables(case, figure.add_subplot(1, 2, place)).set_title(name)

    old, new = ({**priced.lcoe_parts, "LCOE": priced.lcoe} for priced in (before, after))
    parts = [[k, f"{old[k]:.3f}", f"{new[k]:.3f}", f"{new[k] - old[k]:+.3f}"] for k in old]
    header = [f"{after.currency or 'cost'}/MWh", *designs, "change"]
    lcoe = Section("What each part adds to the LCOE", header, parts)
    if not after.cables:
        return [lcoe]
    return [
        lcoe,
        Section(
            "Cables and seabed",
            ["type", "carries, turbines", "price for a metre", "baseline, km", "final, km"],
            _cable_rows(after, list(designs.values())),
            pictures={"The layouts over the seabed, with their cables": png(draw, (13.0, 7.5))},
            note=f"Cables by {before.router} for the baseline, and by {after.router} after.",
        ),
    ]


def _cable_rows(priced: Appraisal, designs: list[Case]) -> list[list[object]]:
    def kilometres(case: Case, kind: int) -> str:
        own = [cable for cable in case.cables or () if cable.kind == kind]
        paths = cable_paths(own, case.layout, np.asarray(case.substations))
        return f"{sum(np.hypot(*np.diff(path, axis=0).T).sum() for path in paths) / 1e3:.1f}"

    return [
        [number, kind.turbines, f"{kind.price:g}", *(kilometres(case, number) for case in designs)]
        for number, kind in enumerate(priced.cable_types)
    ]
