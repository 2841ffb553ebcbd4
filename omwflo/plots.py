"""Pictures of a case and a search. Each function draws on ``ax``, or on a new pyplot figure."""

from typing import Any

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.collections import EllipseCollection
from shapely.plotting import patch_from_polygon

from omwflo._arrays import Floats
from omwflo._case.case import Case
from omwflo._case.site import as_polygon
from omwflo._score import assess, with_layout

__all__ = ["plot_layout"]


def plot_layout(case: Case, layout: Floats | None = None, ax: Axes | None = None) -> Axes:
    """The regions and exclusions, with rotors to scale and coloured by their wake loss."""
    case, ax = with_layout(case, layout), ax or _new_axes()
    scored = assess(case)
    _draw_site(ax, case, facecolor="#e9f1f7")
    diameters = np.array([kind.rotor_diameter for kind in case._types])[case._type_index]
    rotors = EllipseCollection(
        diameters,
        diameters,
        0.0,
        units="xy",
        offsets=case.layout,
        offset_transform=ax.transData,
        array=scored.turbine_wake_loss_percent,
        cmap="plasma",
        edgecolors="black",
        linewidths=0.3,
        zorder=3,
    )
    ax.add_collection(rotors)
    ax.figure.colorbar(rotors, ax=ax, label="Wake loss (%)", shrink=0.8)
    verdict = "" if scored.feasible else ", infeasible"
    figures = f"{scored.aep_gwh:,.3f} GWh, wake loss {scored.wake_loss_percent:.2f} %{verdict}"
    ax.set_title(f"{_shortened(case.name)}\n{figures}", parse_math=False)
    return ax


def _new_axes(**kind: Any) -> Axes:
    import matplotlib.pyplot as plt  # only here: it picks a display back end

    return plt.subplots(figsize=(7.0, 6.5), layout="constrained", subplot_kw=kind)[1]


def _shortened(name: str) -> str:
    return name if len(name) <= 60 else name[:59] + "…"


def _extent(case: Case) -> tuple[Floats, Floats]:
    """The corners of a box around the site and the turbines, with a margin."""
    points = np.vstack([shapely.get_coordinates(case.site.polygons), case.layout])
    low, high = points.min(axis=0), points.max(axis=0)
    margin = max(0.04 * (high - low).max(), case._largest_diameter)
    return low - margin, high + margin


def _draw_site(ax: Axes, case: Case, facecolor: str) -> None:
    for polygon in case.site.polygons:
        ax.add_patch(
            patch_from_polygon(polygon, facecolor=facecolor, edgecolor="#35566f", zorder=1)
        )
    for exclusion in case.site.exclusions:
        style = {"facecolor": "none", "edgecolor": "#b5483a", "hatch": "///", "linewidth": 0.6}
        ax.add_patch(patch_from_polygon(as_polygon(exclusion), zorder=2, **style))
    low, high = _extent(case)
    ax.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), aspect="equal")
    ax.set(xlabel="East (m)", ylabel="North (m)")
    ax.ticklabel_format(style="plain", useOffset=False)
    ax.locator_params(axis="x", nbins=6)
