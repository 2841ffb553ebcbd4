"""The part of a report that shows how a design keeps its rules, and what they cost."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from omwflo._1_case.design import Design
from omwflo._3_terms.fast_forms import FastForms
from omwflo._3_terms.rule import TOLERANCE
from omwflo._3_terms.rules.catalogue import declared_rules
from omwflo._3_terms.rules.kinds.sums import ReceptorRule
from omwflo._6_studies.price_of_rules import aep_without_rules
from omwflo._6_studies.result import Result
from omwflo._7_drawing.site import map_size
from omwflo._7_reports.drawing import SinglePlot
from omwflo._7_reports.page import Section
from omwflo._7_reports.receptor_maps import draw_levels
from omwflo._7_reports.report import Report

_UNITS = {"dB": "dB(A)", "h": "hours a year", "min": "minutes on the worst day"}


def receptor_sections(report: Report) -> list[Section]:
    at_receptors = FastForms.of(declared_rules(report.case)).at_receptors
    return [_receptor_section(report, rule) for rule in at_receptors]


def turbine_columns(report: Report) -> dict[str, list[Any]]:
    """What the rules say of each turbine, by the names that the GIS files give it."""
    columns = {}
    if report.scored.modes is not None:
        columns["mode"] = report.scored.modes.tolist()
    for rule in FastForms.of(report.case.rules).at_turbines:
        levels = report.scored.rules[rule.name].figures[rule.figure]
        margins = rule.limits(Design.of(report.case)) - levels
        columns |= {rule.figure: levels, f"{rule.name}_margin": margins.tolist()}
    for own in report.scored.rules.values():
        if "slope_degrees" in own.figures:
            columns["slope_degrees"] = own.figures["slope_degrees"]
    return columns


def price_sections(result: Result | None) -> list[Section]:
    if result is None or not result.case.rules:
        return []
    free = aep_without_rules(result.design, result.search_seconds)
    if free is None:
        return []
    free = max(free, result.aep_gwh)
    of_modes = result.lost_to_modes_gwh
    kept = result.aep_gwh - (result.lost_to_shutdown_gwh or 0.0)
    rows = {"AEP without the rules": free, "AEP with them": kept, "what they cost": free - kept}
    if result.lost_to_shutdown_gwh is not None:
        rows["of that, by shutdown"] = result.lost_to_shutdown_gwh
    if of_modes is not None:
        rows["of that, by quieter modes"] = of_modes
        rows["of that, by the turbines' places"] = free - result.aep_gwh - of_modes
    note = (
        "Without the rules, the same turbines keep only the site and the minimum spacing. That "
        "figure comes from a short search for energy, so the rules cost at least this much."
    )
    if result.design.is_anchored.any():
        note += " Turbines that may not move freely keep their limits in it."
    if result.objective != "aep":
        note += f" It also holds the energy given up for the {result.objective.upper()}."
    table = [[name, f"{gwh:.3f}", f"{100 * gwh / free:.2f}"] for name, gwh in rows.items()]
    return [Section("What the rules cost in energy", ["", "GWh", "%"], table, note=note)]


def _receptor_section(report: Report, rule: ReceptorRule) -> Section:
    stages = [np.array(one.rules[rule.name].figures[rule.figure]) for one in report.stages.values()]
    after = stages[-1]
    judged, limits = rule._judged(Design.of(report.case))
    unit = _UNITS.get(rule.units or "", rule.units or "")
    margins = limits - judged
    rows = []
    for k in np.lexsort([-after, margins]).tolist():
        has_limit = np.isfinite(limits[k])
        x, y = rule.receptors.xy[k]
        if margins[k] < -TOLERANCE:
            verdict = "over"
        elif margins[k] < 0.005 * limits[k]:
            verdict = "binds"
        else:
            verdict = ""
        if has_limit:
            limit = [f"{limits[k]:g}", f"{margins[k]:.2f}", verdict]
        else:
            limit = ["", "", ""]
        rows.append(
            [
                rule.receptors.names[k],
                f"{x:.0f}",
                f"{y:.0f}",
                *(f"{levels[k]:.2f}" for levels in stages),
                *limit,
            ]
        )

    def draw(ax: Axes) -> None:
        draw_levels(ax, report, rule, margins, unit)

    title = rule.name.replace("_", " ").capitalize()
    return Section(
        f"{title} at the receptors, in {unit}",
        ["receptor", "x, m", "y, m", *report.stages, "limit", "margin", ""],
        rows,
        pictures={f"{title} map": SinglePlot(draw, map_size(report.case))},
        note=rule.caveat,
    )
