"""The shape of the ground on a map."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LightSource
from matplotlib.ticker import MaxNLocator

from omwflo._1_case.ground import Ground

_PIXELS = 300
_BROWN = "#8a6d4b"


def draw_relief(ax: Axes, ground: Ground | None, with_contours: bool = True) -> None:
    """Over all that the map shows: shade as from a sun in the north-west, and contour lines."""
    if ground is None:
        return
    box = (*ax.get_xlim(), *ax.get_ylim())
    east, north = np.linspace(*box[:2], _PIXELS), np.linspace(box[3], box[2], _PIXELS)
    nodes = np.stack(np.meshgrid(east, north), axis=-1)
    heights = ground.at(nodes)
    is_known = ground.covers(nodes)
    if not is_known.any() or not np.ptp(heights[is_known]):
        return
    light = LightSource().hillshade(heights, dx=east[1] - east[0], dy=north[0] - north[1])
    shade = np.zeros((*heights.shape, 4))
    shade[..., 3] = 0.3 * (1.0 - light) ** 2 * is_known
    ax.imshow(shade, extent=box, zorder=1.1, interpolation="bilinear")
    if with_contours:
        known = np.ma.masked_array(heights, ~is_known)
        style: dict[str, Any] = {"colors": _BROWN, "linewidths": 0.4, "alpha": 0.7, "zorder": 1.2}
        lines = ax.contour(
            east, north, known, locator=MaxNLocator(9, steps=[1, 2, 2.5, 5]), **style
        )
        step = np.diff(list(lines.levels))[0]
        ax.plot([], [], color=_BROWN, linewidth=0.6, label=f"ground, every {step:g} m")
    ax.set(xlim=box[:2], ylim=box[2:])
