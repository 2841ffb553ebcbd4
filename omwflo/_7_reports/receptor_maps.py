"""Contours of a level, such as noise, over the site and its receptors."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import BoundaryNorm

from omwflo._0_base.arrays import Floats
from omwflo._1_case.design import Design
from omwflo._3_terms.rule import TOLERANCE
from omwflo._3_terms.rules.kinds.sums import ReceptorRule
from omwflo._7_drawing.labels import Label, Labels
from omwflo._7_drawing.map_elements import add_map_elements
from omwflo._7_drawing.site import draw_background, draw_site, extent_with
from omwflo._7_drawing.turbines import MOST_RECEPTOR_LABELS, RECEPTOR_INK, turbine_labels
from omwflo._7_reports.report import Report

_PIXELS = 130


def draw_levels(ax: Axes, report: Report, rule: ReceptorRule, margins: Floats, unit: str) -> None:
    """``margins`` are those at the receptors. Those nearest to their limits are named."""
    case = report.case
    design = Design.of(case)
    places = rule.receptors.xy
    low, high = extent_with(case, places)
    draw_background(ax, report.background)
    draw_site(ax, case, facecolor="none")
    ax.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]))
    is_over = margins < -TOLERANCE
    for chosen, colour, label in (
        (~is_over, "white", "receptor"),
        (is_over, "red", "over its limit"),
    ):
        if chosen.any():
            ax.plot(*places[chosen].T, "s", color=colour, mec="black", ms=4, zorder=4, label=label)
    labels = turbine_labels(case)
    legend = "turbine"
    if rule.depends_on_modes and case.night is not None:
        legend = "turbine (its mode)"
        modes = zip(labels, case.mode_index, strict=True)
        labels = [label._replace(text=f"{label.text} ({mode})") for label, mode in modes]
    ax.plot(*case.layout.T, "1", color="black", ms=10, zorder=5, label=legend)
    add_map_elements(ax, case, with_contours=not rule.contours)
    if rule.contours:
        _draw_contours(ax, design, rule, unit)
    for k in np.lexsort([-rule.levels(design), margins])[:MOST_RECEPTOR_LABELS].tolist():
        labels.append(Label(places[k], rule.receptors.names[k], RECEPTOR_INK, is_italic=True))
    Labels(ax, labels, np.vstack([case.layout, places]))


def _draw_contours(ax: Axes, design: Design, rule: ReceptorRule, unit: str) -> None:
    """Over all that the map shows. Each limit gets a line."""
    axes = [np.linspace(*ends, _PIXELS) for ends in (ax.get_xlim(), ax.get_ylim())]
    field = rule._levels_for_a_map(design, np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, 2))
    field = field.reshape(_PIXELS, _PIXELS)
    norm = BoundaryNorm(rule.contours, 256, extend="max")
    filled = ax.contourf(
        *axes, field, rule.contours, cmap="YlOrRd", norm=norm, alpha=0.5, extend="max", zorder=0.7
    )
    scale = ax.figure.colorbar(filled, ax=ax, label=unit, shrink=0.8)
    limits = np.unique(rule.limits(design))[:5]
    if crossed := [limit for limit in limits if field.min() < limit < field.max()]:
        lines = ax.contour(*axes, field, crossed, colors="darkred", linewidths=1.2, zorder=2.5)
        ax.clabel(lines, fmt="%g", fontsize=8)
        scale.add_lines(lines)
