"""What a map needs to stand alone: a scale bar, a north arrow, its coordinate system, a legend."""

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.offsetbox import AnchoredOffsetbox, DrawingArea
from matplotlib.patches import Polygon
from matplotlib.text import Text
from mpl_toolkits.axes_grid1.anchored_artists import AnchoredSizeBar

from omwflo._1_case.case import Case
from omwflo._2_geometry.earth import parsed, place_on_earth
from omwflo._7_drawing.relief import draw_relief

_ARROW = np.array([(0.0, 13.0), (6.0, -11.0), (0.0, -6.0), (-6.0, -11.0)])  # points
_BAND = 0.1  # of the map's size, added below it so that the bar and the arrow hide nothing


def add_map_elements(ax: Axes, case: Case, with_contours: bool = True) -> None:
    """After all else is drawn, and the limits are set. The relief fills the map as it then is."""
    bottom, top = ax.get_ylim()
    width = float(np.ptp(ax.get_xlim()))
    ax.set_ylim(bottom - _BAND * max(top - bottom, 0.8 * width), top)
    draw_relief(ax, case.ground, with_contours)
    _add_scale_bar(ax, width)
    place = place_on_earth(case.crs, case.layout.mean(axis=0))
    _add_north_arrow(ax, place[2] if place else 0.0)
    north = "true north" if place else "grid north"
    ax.set_xlabel(f"East (m)\n{_system_name(case.crs)}; the arrow shows {north}", parse_math=False)
    if ax.get_legend_handles_labels()[0]:
        place_of_legend: dict[str, Any] = {"loc": "upper center", "bbox_to_anchor": (0.5, 0.0)}
        ax.legend(fontsize="small", ncols=4, frameon=False, borderaxespad=6.5, **place_of_legend)


def _system_name(crs: str | None) -> str:
    system = parsed(crs) if crs else None
    if system is None:
        return "No known coordinate system"
    code = system.to_authority()
    name = system.name.replace("_", " ")
    if name == "unknown" and system.coordinate_operation:
        name = f"{system.coordinate_operation.method_name}, as system.yaml defines it"
    return f"{name:.60}" + (f" ({':'.join(code)})" if code else "")


def _add_scale_bar(ax: Axes, width: float) -> None:
    power = 10.0 ** math.floor(math.log10(width / 4))
    length = max(factor * power for factor in (1, 2, 5) if factor * power <= width / 4)
    label = f"{length / 1e3:g} km" if length >= 1e3 else f"{length:g} m"
    bar = AnchoredSizeBar(
        ax.transData, length, label, "lower left", pad=0.3, size_vertical=width / 200, sep=3
    )
    bar.patch.set(edgecolor="none", alpha=0.8)
    bar.set_zorder(7)
    ax.add_artist(bar)


def _add_north_arrow(ax: Axes, bearing: float) -> None:
    """``bearing`` is in degrees clockwise from the grid's north."""
    sine, cosine = np.sin(np.radians(bearing)), np.cos(np.radians(bearing))
    area = DrawingArea(32, 28)
    corners = _ARROW @ np.array([(cosine, -sine), (sine, cosine)]) + np.array([22.0, 14.0])
    area.add_artist(Polygon(corners, color="black", linewidth=0.5))
    area.add_artist(Text(2, 10, "N", fontweight="bold"))
    arrow = AnchoredOffsetbox("lower right", child=area, pad=0.2)
    arrow.patch.set(edgecolor="none", alpha=0.8)
    arrow.set_zorder(7)
    ax.add_artist(arrow)
