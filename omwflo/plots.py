"""Pictures of a case and a search. Each function draws on ``ax``, or on a new pyplot figure."""

from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import EllipseCollection, LineCollection
from matplotlib.ticker import MaxNLocator

from omwflo._0_base.arrays import Floats
from omwflo._1_case.case import Case
from omwflo._1_case.plant import cable_paths
from omwflo._2_physics.flow_map import wind_speeds
from omwflo._4_formats.recording import read_recorded_objective
from omwflo._6_studies.assessment import assess, with_layout
from omwflo._7_drawing.site import INK, draw_lanes, draw_seabed, draw_site, draw_wind_map, pixels

__all__ = ["plot_cables", "plot_convergence", "plot_layout", "plot_wake_field", "plot_wind_rose"]


def plot_layout(
    case: Case, layout: Floats | None = None, ax: Axes | None = None, by_loss: bool = True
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

    Returns
    -------
    matplotlib.axes.Axes
        What was drawn on.
    """
    case, ax = with_layout(case, layout), ax or _new_axes()
    scored = assess(case)
    is_mapped = draw_wind_map(ax, case, with_scale=by_loss)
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
    ax, cables = ax or _new_axes(), case.cables or ()
    draw_seabed(ax, case)
    draw_site(ax, case, facecolor="none")
    ax.plot(*case.layout.T, "o", color="white", markeredgecolor="black", markersize=4, zorder=4)
    if case.substations is None:
        return ax
    ax.plot(*case.substations.T, "s", color="black", zorder=5, label="substation")
    for number, kind in enumerate(case.cable_types):
        paths = cable_paths([c for c in cables if c.kind == number], case.layout, case.substations)
        share = number / max(len(case.cable_types) - 1, 1)
        style = {"colors": colormaps["inferno"](0.75 - 0.6 * share), "linewidths": 1 + 1.2 * share}
        ax.add_collection(
            LineCollection(paths, zorder=3, label=f"up to {kind.turbines} turbines", **style)
        )
    ax.legend(fontsize="small")
    return ax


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
    case, ax = with_layout(case, layout), ax or _new_axes()
    rose = case.wind_rose
    likeliest = rose.probability.sum(axis=1).argmax()
    direction = float(rose.directions[likeliest]) if direction is None else direction
    speed = (
        float(np.average(rose.speeds, weights=rose.probability[likeliest]))
        if speed is None
        else speed
    )
    count = int(np.clip(np.sqrt(1.2e7 / case.turbine_count), 100, 400))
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
    rose, ax = case.wind_rose, ax or _new_axes(projection="polar")
    rose = rose.refined(36) if len(rose.directions) > 72 else rose
    gaps = np.diff(rose.directions, append=rose.directions[0] + 360.0)
    width = np.radians(np.clip(np.median(gaps), 2.0, 30.0)) * 0.9
    band, below = np.minimum(rose.speeds // 4, 5).astype(int), np.zeros(len(rose.directions))
    for index in np.unique(band):
        share = 100.0 * rose.probability[:, band == index].sum(axis=1)
        label = f"{4 * index} to {4 * index + 4}" if index < 5 else "20 and more"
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
    ax, quantity = ax or _new_axes(), "Best AEP (GWh)"
    if isinstance(run, str | PathLike):
        quantity, history = read_recorded_objective(Path(run))
    elif getattr(run, "objective", "aep") != "aep":
        quantity, history = (
            f"Best {run.objective.upper()}",
            np.reshape(run.objective_history, (-1, 2)),
        )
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


def _diameters(case: Case) -> Floats:
    return np.array([kind.rotor_diameter for kind in case.types])[case.type_index]


def _new_axes(**kind: Any) -> Axes:
    import matplotlib.pyplot as plt  # only here: it picks a display back end

    return plt.subplots(figsize=(7.0, 6.5), layout="constrained", subplot_kw=kind)[1]


def _shortened(name: str) -> str:
    return name if len(name) <= 60 else name[:59] + "…"
