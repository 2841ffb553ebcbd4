"""Contours of a level, such as noise, over the site and its receptors."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import BoundaryNorm

from omwflo._0_base.arrays import Floats
from omwflo._1_case.case import Case
from omwflo._1_case.design import Design
from omwflo._3_terms.rule import TOLERANCE
from omwflo._3_terms.rules.kinds.sums import ReceptorRule
from omwflo._7_drawing.site import draw_site, extent

_PIXELS = 130
_AROUND = 1500.0  # m beyond the site in which receptors are shown


def draw_levels(ax: Axes, case: Case, rule: ReceptorRule, levels: Floats, unit: str) -> None:
    """``levels`` are those at the receptors. Each turbine is labelled with its mode."""
    design, places = Design.of(case), rule.receptors.xy
    low, high = extent(case)
    shown = np.vstack([low, high, np.clip(places, low - _AROUND, high + _AROUND)])
    low, high = shown.min(axis=0) - 200.0, shown.max(axis=0) + 200.0
    limits = rule.limits(design)
    if rule.contours:
        axes = np.linspace(low, high, _PIXELS).T
        field = rule.levels_at(design, np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, 2))
        field, norm = (
            field.reshape(_PIXELS, _PIXELS),
            BoundaryNorm(rule.contours, 256, extend="max"),
        )
        filled = ax.contourf(
            *axes, field, rule.contours, cmap="YlOrRd", norm=norm, alpha=0.55, extend="max"
        )
        ax.figure.colorbar(filled, ax=ax, label=unit, shrink=0.8)
        if crossed := [
            limit for limit in np.unique(limits)[:5] if field.min() < limit < field.max()
        ]:
            ax.clabel(ax.contour(*axes, field, crossed, colors="darkred", linewidths=1.2), fmt="%g")
    draw_site(ax, case, facecolor="none")
    is_over = levels > limits + TOLERANCE
    for chosen, colour, label in (
        (~is_over, "white", "receptor"),
        (is_over, "red", "over its limit"),
    ):
        if chosen.any():
            ax.plot(*places[chosen].T, "s", color=colour, mec="black", ms=4, zorder=4, label=label)
    has_modes = rule.depends_on_modes and case.night is not None
    ax.plot(
        *case.layout.T,
        "1",
        color="black",
        ms=10,
        zorder=5,
        label="turbine" + ", with its mode" * has_modes,
    )
    for point, mode in zip(case.layout, case.mode_index if has_modes else [], strict=False):
        ax.annotate(
            str(mode), point, xytext=(4, 3), textcoords="offset points", fontsize=8, zorder=6
        )
    ax.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]))
    ax.legend(fontsize="small")
