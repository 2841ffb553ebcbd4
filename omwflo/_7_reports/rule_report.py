"""The part of a report that shows how a design keeps its rules, and what they cost."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from omwflo._1_case.case import Case
from omwflo._1_case.design import Design
from omwflo._3_terms.rule import TOLERANCE
from omwflo._3_terms.rules.kinds.sums import ReceptorRule, TurbineSumRule
from omwflo._6_studies.optimize import Result
from omwflo._6_studies.price_of_rules import aep_without_rules
from omwflo._7_reports.page import Section, png
from omwflo._7_reports.receptor_maps import draw_levels

_UNITS = {"dB": "dB(A)", "h": "hours a year"}


def rule_sections(result: Result) -> list[Section]:
    case = result.design
    at_receptors = [rule for rule in case.rules if isinstance(rule, ReceptorRule)]
    return _price(result) + [_receptor_section(result, case, rule) for rule in at_receptors]


def turbine_columns(result: Result) -> dict[str, list[Any]]:
    """What the rules say of each turbine, by the names that the GIS files give it."""
    columns = {} if result.modes is None else {"mode": result.modes.tolist()}
    for rule in result.case.rules:
        if isinstance(rule, TurbineSumRule):
            levels = result.rules[rule.name].figures[rule.figure]
            margins = rule.limits(Design.of(result.design)) - levels
            columns |= {rule.figure: levels, f"{rule.name}_margin": margins.tolist()}
    return columns


def _price(result: Result) -> list[Section]:
    free = aep_without_rules(result.design, result.search_seconds) if result.case.rules else None
    if free is None:
        return []
    free, of_modes = max(free, result.aep_gwh), result.lost_to_modes_gwh
    rows = {"AEP without the rules": free, "AEP with them": result.aep_gwh}
    rows["what they cost"] = free - result.aep_gwh
    if of_modes is not None:
        rows["of that, by quieter modes"] = of_modes
        rows["of that, by the turbines' places"] = free - result.aep_gwh - of_modes
    note = (
        "Without the rules, the same turbines keep only the site and the minimum spacing. That "
        "figure comes from a short search for energy, so the rules cost at least this much."
    )
    if result.objective != "aep":
        note += f" It also holds the energy given up for the {result.objective.upper()}."
    table = [[name, f"{gwh:.3f}", f"{100 * gwh / free:.2f}"] for name, gwh in rows.items()]
    return [Section("What the rules cost in energy", ["", "GWh", "%"], table, note=note)]


def _receptor_section(result: Result, case: Case, rule: ReceptorRule) -> Section:
    before, after = (
        np.array(one.rules[rule.name].figures[rule.figure]) for one in (result.baseline, result)
    )
    limits, unit = rule.limits(Design.of(case)), _UNITS.get(rule.units or "", rule.units or "")
    margins, rows = limits - after, []
    for k in np.lexsort([-after, margins]).tolist():
        has_limit, (x, y) = np.isfinite(limits[k]), rule.receptors.xy[k]
        verdict = (
            "over" if margins[k] < -TOLERANCE else "binds" if margins[k] < 0.005 * limits[k] else ""
        )
        limit = [f"{limits[k]:g}", f"{margins[k]:.2f}", verdict] if has_limit else ["", "", ""]
        rows.append(
            [
                rule.receptors.names[k],
                f"{x:.0f}",
                f"{y:.0f}",
                f"{before[k]:.2f}",
                f"{after[k]:.2f}",
                *limit,
            ]
        )

    def draw(figure: Figure) -> None:
        draw_levels(figure.add_subplot(), case, rule, after, unit)

    title = rule.name.replace("_", " ").capitalize()
    return Section(
        f"{title} at the receptors, in {unit}",
        ["receptor", "x, m", "y, m", "baseline", "final", "limit", "margin", ""],
        rows,
        pictures={f"{title} map": png(draw, (9.0, 8.0))},
        note=rule.caveat,
    )
