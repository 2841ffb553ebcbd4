"""Turbines on a map: their names, which of them must stay, and how they have moved."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Circle

from omwflo._0_base.arrays import Floats
from omwflo._1_case.case import Case
from omwflo._1_case.revision import distances_moved
from omwflo._3_terms.fast_forms import FastForms
from omwflo._3_terms.rule import TOLERANCE
from omwflo._7_drawing.labels import Label
from omwflo._7_drawing.site import INK

RECEPTOR_INK = "#5b3a1a"
MOST_RECEPTOR_LABELS = 60
_MOVED = "#c2410c"


def turbine_labels(case: Case) -> list[Label]:
    return [Label(point, name) for point, name in zip(case.layout, case.names, strict=True)]


def draw_limits(ax: Axes, case: Case) -> None:
    """A square marks each fixed turbine, and a circle the reach of those that may move."""
    is_fixed = case.move_radius == 0.0
    if is_fixed.any():
        ax.plot(*case.layout[is_fixed].T, "s", mfc="none", mec="black", ms=9, label="fixed")
    centres = case.layout
    if case.previous_layout is not None:  # a search has moved them from there
        is_within = distances_moved(case) <= case.move_radius + TOLERANCE
        centres = np.where(is_within[:, None], case.previous_layout, centres)
    for count, turbine in enumerate(np.flatnonzero(case.is_anchored & ~is_fixed)):
        style: dict[str, Any] = {"fill": False, "linestyle": "--", "linewidth": 0.8, "color": INK}
        label = "" if count else "where it may move"
        ax.add_patch(Circle(centres[turbine], case.move_radius[turbine], label=label, **style))


def draw_receptors(ax: Axes, case: Case) -> tuple[Floats, list[Label]]:
    """Gives their places, and labels for those nearest to a turbine."""
    names = {
        tuple(point): name
        for rule in FastForms.of(case.rules).at_receptors
        for point, name in zip(rule.receptors.xy.tolist(), rule.receptors.names, strict=True)
    }
    xy = np.reshape(list(names), (-1, 2))
    if not names:
        return xy, []
    from scipy.spatial import KDTree

    ax.plot(*xy.T, "s", color="white", mec=RECEPTOR_INK, ms=4, zorder=4, label="receptor")
    nearest = KDTree(case.layout).query(xy)[0].argsort()[:MOST_RECEPTOR_LABELS]
    return xy, [Label(xy[k], names[tuple(xy[k])], RECEPTOR_INK, True) for k in nearest]


def draw_moves(ax: Axes, before: Floats, after: Floats, gone: Floats) -> None:
    """``before`` is (turbines, 2) like ``after``, and NaN for new ones. ``gone`` were removed."""
    is_new = np.isnan(before[:, 0])
    has_moved = np.hypot(*(after - before).T) > 0.0
    for points, marker, style, label in (
        (before[has_moved], "o", {"mfc": "white", "mec": "dimgrey"}, "old place"),
        (after[~is_new], "o", {"color": INK}, "turbine"),
        (after[is_new], "D", {"color": "#15803d"}, "new"),
        (gone, "x", {"color": "#b91c1c"}, "removed"),
    ):
        if len(points):
            ax.plot(*points.T, marker, ms=5, zorder=4, label=label, **style)  # type: ignore[arg-type]
    if has_moved.any():
        to_scale: dict[str, Any] = {"angles": "xy", "scale_units": "xy", "scale": 1.0}
        steps = (after - before)[has_moved]
        ax.quiver(*before[has_moved].T, *steps.T, color=_MOVED, width=0.003, zorder=5, **to_scale)
