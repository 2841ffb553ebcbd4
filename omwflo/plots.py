"""Pictures of a case and a search. Each function draws on ``ax``, or on a new pyplot figure."""

import math
from collections.abc import Sequence
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import EllipseCollection, LineCollection
from matplotlib.ticker import MaxNLocator

from omwflo._0_base.arrays import Floats
from omwflo._1_case.case import Case, counted_cables
from omwflo._1_case.plant import cable_paths
from omwflo._2_physics.flow_map import wind_speeds
from omwflo._4_formats.gis.pictures import Picture, read_picture
from omwflo._4_formats.recording import read_recorded_objective
from omwflo._6_studies.assessment import assess, with_layout
from omwflo._7_drawing.labels import Labels
from omwflo._7_drawing.map_elements import add_map_elements
from omwflo._7_drawing.site import (
    INK,
    draw_background,
    draw_lanes,
    draw_seabed,
    draw_site,
    draw_wind_map,
    extent_with,
    pixels,
)
from omwflo._7_drawing.turbines import draw_limits, draw_receptors, turbine_labels

__all__ = [
    "plot_cables",
    "plot_convergence",
    "plot_layout",
    "plot_tradeoff",
    "plot_wake_field",
    "plot_wind_rose",
]


def plot_layout(
    case: Case,
    layout: Floats | None = None,
    ax: Axes | None = None,
    by_loss: bool = True,
    *,
    annotated: bool = True,
    background: str | PathLike[str] | Picture | None = None,
) -> Axes:
    """Draw the site over its wind map, with the rotors to scale and the lanes between any rows.

    Parameters
    ----------
    case : Case
        Gives the site and the turbines.
    layout : array_like of shape (turbines, 2), optional
        In metres. By default the case's own.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default on a new figure.
    by_loss : bool, default True
        Whether the turbines are coloured by their wake loss.
    annotated : bool, default True
        Whether the map has the receptors, names, a scale bar, a north arrow and its system.
    background : str or path, optional
        A georeferenced picture, which takes the place of the wind map.

    Returns
    -------
    matplotlib.axes.Axes
        What was drawn on.
    """
    case = with_layout(case, layout)
    ax = ax or _new_axes()
    scored = assess(case)
    if isinstance(background, str | PathLike):
        background = read_picture(Path(background), case)
    is_mapped = draw_background(ax, background) or draw_wind_map(ax, case, with_scale=by_loss)
    draw_site(ax, case, facecolor="none" if is_mapped else "#e9f1f7")
    draw_lanes(ax, case)
    diameters = _diameters(case)
    placing: dict[str, Any] = {
        "units": "xy",
        "offsets": case.layout,
        "offset_transform": ax.transData,
    }
    rotors = EllipseCollection(
        diameters,
        diameters,
        0.0,
        **placing,
        facecolors=INK,
        edgecolors="black",
        linewidths=0.3,
        zorder=3,
    )
    ax.add_collection(rotors)
    if by_loss:
        rotors.set(array=scored.turbine_wake_loss_percent, cmap="plasma")
        ax.figure.colorbar(rotors, ax=ax, label="Wake loss (%)", shrink=0.8)
    if annotated:
        draw_limits(ax, case)
        receptors, labels = draw_receptors(ax, case)
        low, high = extent_with(case, receptors)
        ax.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]))
        add_map_elements(ax, case)
        Labels(ax, turbine_labels(case) + labels, np.vstack([case.layout, receptors]))
    verdict = "" if scored.feasible else ", infeasible"
    figures = f"{scored.aep_gwh:,.3f} GWh, wake loss {scored.wake_loss_percent:.2f} %{verdict}"
    ax.set_title(f"{_shortened(case.name)}\n{figures}", parse_math=False)
    return ax


def plot_cables(case: Case, ax: Axes | None = None) -> Axes:
    """Draw the turbines over the seabed, with the substations and the cables by type.

    Parameters
    ----------
    case : Case
        With its cables, such as a result's ``design``.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default on a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        What was drawn on.
    """
    ax = ax or _new_axes()
    draw_seabed(ax, case)
    draw_site(ax, case, facecolor="none")
    ax.plot(*case.layout.T, "o", color="white", markeredgecolor="black", markersize=4, zorder=4)
    if case.substations is not None:
        _draw_network(ax, case, case.substations)
    add_map_elements(ax, case)
    Labels(ax, turbine_labels(case), case.layout)
    return ax


def _draw_network(ax: Axes, case: Case, substations: Floats) -> None:
    cables = case.cables or ()
    ax.plot(*substations.T, "s", color="black", zorder=5, label="substation")
    for number, kind in enumerate(counted_cables(case, case.cable_types)):
        paths = cable_paths([c for c in cables if c.kind == number], case.layout, substations)
        share = number / max(len(case.cable_types) - 1, 1)
        style = {"colors": colormaps["inferno"](0.75 - 0.6 * share), "linewidths": 1 + 1.2 * share}
        ax.add_collection(
            LineCollection(paths, zorder=3, label=f"up to {kind.turbines} turbines", **style)
        )


def plot_wake_field(
    case: Case,
    layout: Floats | None = None,
    direction: float | None = None,
    speed: float | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw the wind speed at hub height in one wind.

    Parameters
    ----------
    case : Case
        Gives the site, the turbines and the wake model.
    layout : array_like of shape (turbines, 2), optional
        In metres. By default the case's own.
    direction : float, optional
        Where the wind comes from, in degrees. By default the likeliest direction.
    speed : float, optional
        In m/s. By default the mean speed of that direction.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default on a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        What was drawn on.
    """
    case = with_layout(case, layout)
    ax = ax or _new_axes()
    rose = case.wind_rose
    likeliest = rose.probability.sum(axis=1).argmax()
    if direction is None:
        direction = float(rose.directions[likeliest])
    if speed is None:
        speed = float(np.average(rose.speeds, weights=rose.probability[likeliest]))
    count = int(np.clip(np.sqrt(1.2e7 / case.turbine_count), 100, 300))
    grid, box = pixels(case, count)
    field = wind_speeds(case, direction, speed, grid.reshape(-1, 2)).reshape(count, count)
    image = ax.imshow(
        field,
        origin="lower",
        extent=box,
        cmap="Blues_r",
        interpolation="bilinear",
        vmin=0.45 * field.max(),
    )
    ax.figure.colorbar(image, ax=ax, label="Wind speed (m/s)", shrink=0.8, extend="min")
    draw_site(ax, case, facecolor="none")
    blade = np.outer(
        _diameters(case) / 2, [np.cos(np.radians(direction)), -np.sin(np.radians(direction))]
    )
    ax.add_collection(
        LineCollection(
            list(np.stack([case.layout - blade, case.layout + blade], axis=1)), colors="black"
        )
    )
    add_map_elements(ax, case)
    Labels(ax, turbine_labels(case), case.layout)
    ax.set_title(f"Wind from {direction:g}° at {speed:.1f} m/s")
    return ax


def plot_wind_rose(case: Case, ax: Any = None) -> Axes:
    """Draw how often the wind comes from each direction, by speed.

    Parameters
    ----------
    case : Case
        Gives the wind rose.
    ax : matplotlib.projections.PolarAxes, optional
        Where to draw. By default on a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        What was drawn on.
    """
    rose = case.wind_rose
    ax = ax or _new_axes(projection="polar")
    rose = rose.refined(36) if len(rose.directions) > 72 else rose
    gaps = np.diff(rose.directions, append=rose.directions[0] + 360.0)
    width = np.radians(np.clip(np.median(gaps), 2.0, 30.0)) * 0.9
    band = np.minimum(rose.speeds // 4, 5).astype(int)
    below = np.zeros(len(rose.directions))
    for index in np.unique(band):
        share = 100.0 * rose.probability[:, band == index].sum(axis=1)
        if index < 5:
            label = f"{4 * index} to {4 * index + 4}"
        else:
            label = "20 and more"
        ax.bar(
            np.radians(rose.directions),
            share,
            width,
            below,
            color=colormaps["viridis"](index / 5),
            label=label,
        )
        below += share
    ax.set_theta_zero_location("N")
    ax.set_theta_direction("clockwise")
    ax.set_thetagrids(np.arange(0, 360, 45), ["N", "NE", "E", "SE", "S", "SW", "W", "NW"])
    ax.yaxis.set_major_formatter("{x:g} %")
    ax.yaxis.set_major_locator(MaxNLocator(4))
    ax.legend(title="m/s", loc="center left", bbox_to_anchor=(1.08, 0.5), frameon=False)
    ax.set_title("Where the wind comes from")
    return ax


def plot_convergence(run: Any, ax: Axes | None = None, label: str | None = None) -> Axes:
    """Draw the best objective so far against the time in seconds.

    Parameters
    ----------
    run : Result, list of pairs, str or path
        A result, its ``history``, or the path of a recording.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default on a new figure.
    label : str, optional
        Of the line, for a legend.

    Returns
    -------
    matplotlib.axes.Axes
        What was drawn on.
    """
    ax = ax or _new_axes()
    quantity = "Best AEP (GWh)"
    if isinstance(run, str | PathLike):
        quantity, history = read_recorded_objective(Path(run))
    elif getattr(run, "objective", "aep") != "aep":
        quantity = f"Best {run.objective.upper()}"
        history = np.reshape(run.objective_history, (-1, 2))
    else:
        history = np.reshape(getattr(run, "history", run), (-1, 2))
    if len(history) and hasattr(run, "search_seconds"):
        history = np.vstack([history, [run.search_seconds, history[-1, 1]]])
    ax.step(*history.T, where="post", marker=".", label=label)
    ax.set_ylabel(quantity, parse_math=False)
    ax.set_xlabel("Seconds")
    ax.ticklabel_format(axis="y", useOffset=False)
    ax.grid(visible=True, alpha=0.3)
    return ax


def plot_tradeoff(
    points: Sequence[Any], case: Case, labels: tuple[str, str] = ("", ""), figure: Any = None
) -> Axes:
    """Draw the curve of a trade-off, and below it each point's layout.

    Parameters
    ----------
    points : sequence of TradeoffPoint
        As ``tradeoff`` or ``model_tradeoff`` gives them.
    case : Case
        Gives the site.
    labels : pair of str, optional
        Of the bounded quantity and of the objective.
    figure : matplotlib.figure.Figure, optional
        An empty one to draw on. By default a new one.

    Returns
    -------
    matplotlib.axes.Axes
        Those of the curve.
    """
    columns = min(max(len(points), 1), 6)
    rows = math.ceil(len(points) / columns)
    figure = figure or _new_figure((12.0, 4.5 + 3.0 * rows))
    grid = figure.add_gridspec(1 + rows, columns, height_ratios=[1.5] + [1.0] * rows)
    ax = figure.add_subplot(grid[0, :])
    curve = [(point.value, point.objective) for point in points]
    ax.plot(*np.reshape(curve, (-1, 2)).T, "o-", color=INK)
    for place in dict.fromkeys(curve):  # several bounds may have one design
        numbers = ", ".join(str(k) for k, own in enumerate(curve, 1) if own == place)
        ax.annotate(numbers, place, xytext=(6, -12), textcoords="offset points")
    ax.set_xlabel(labels[0], parse_math=False)
    ax.set_ylabel(labels[1], parse_math=False)
    ax.ticklabel_format(style="plain", useOffset=False)
    ax.grid(visible=True, alpha=0.3)
    for index, point in enumerate(points):
        small = figure.add_subplot(grid[1 + index // columns, index % columns])
        draw_site(small, case, facecolor="#e9f1f7")
        if point.design and point.design.cables:
            paths = cable_paths(point.design.cables, point.layout, point.design.substations)
            small.add_collection(LineCollection(paths, colors="#b5651d", linewidths=0.8))
        small.plot(*point.layout.T, ".", color="black", markersize=4)
        small.set_title(f"{index + 1}: {point.value:,.6g}")
        small.set_axis_off()
    return ax


def _diameters(case: Case) -> Floats:
    return np.array([kind.rotor_diameter for kind in case.types])[case.type_index]


def _new_figure(size: tuple[float, float]) -> Any:
    import matplotlib.pyplot as plt  # only here: it picks a display back end

    return plt.figure(figsize=size, layout="constrained")


def _new_axes(**kind: Any) -> Axes:
    return _new_figure((7.0, 6.5)).add_subplot(**kind)


def _shortened(name: str) -> str:
    return name if len(name) <= 60 else name[:59] + "…"
