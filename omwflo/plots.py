"""Pictures of a case and a search. Each function draws on ``ax``, or on a new pyplot figure."""

from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import EllipseCollection, LineCollection
from matplotlib.ticker import MaxNLocator
from shapely.plotting import patch_from_polygon

from omwflo._arrays import Floats
from omwflo._case.case import Case
from omwflo._case.plant import cable_paths
from omwflo._case.site import as_polygon
from omwflo._formats.recording import read_recorded_objective
from omwflo._physics.flow_map import wind_speeds
from omwflo._score import assess, with_layout

__all__ = ["plot_cables", "plot_convergence", "plot_layout", "plot_wake_field", "plot_wind_rose"]

_INK = "#35566f"


def plot_layout(
    case: Case, layout: Floats | None = None, ax: Axes | None = None, by_loss: bool = True
) -> Axes:
    """The site over its wind map, and rotors to scale; with ``by_loss``, coloured by wake loss."""
    case, ax = with_layout(case, layout), ax or _new_axes()
    scored = assess(case)
    is_mapped = _draw_wind_map(ax, case, with_scale=by_loss)
    _draw_site(ax, case, facecolor="none" if is_mapped else "#e9f1f7")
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
        facecolors=_INK,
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
    """The turbines over the seabed, with the case's substations and its cables by type."""
    ax, cables = ax or _new_axes(), case.cables or ()
    if case.seabed:
        points, box = _pixels(case, 400)
        depth = case.seabed.at(points.reshape(-1, 2))[0].reshape(points.shape[:2])
        image = ax.imshow(depth, origin="lower", extent=box, cmap="Blues", alpha=0.8)
        ax.figure.colorbar(image, ax=ax, label="Depth (m)", shrink=0.8)
    _draw_site(ax, case, facecolor="none")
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
    """The speed at hub height in one wind; by default the likeliest direction's mean wind."""
    case, ax = with_layout(case, layout), ax or _new_axes()
    rose = case.wind_rose
    likeliest = rose.probability.sum(axis=1).argmax()
    direction = float(rose.directions[likeliest]) if direction is None else direction
    speed = (
        float(np.average(rose.speeds, weights=rose.probability[likeliest]))
        if speed is None
        else speed
    )
    pixels = int(np.clip(np.sqrt(1.2e7 / case.turbine_count), 100, 400))
    grid, box = _pixels(case, pixels)
    field = wind_speeds(case, direction, speed, grid.reshape(-1, 2)).reshape(pixels, pixels)
    image = ax.imshow(
        field,
        origin="lower",
        extent=box,
        cmap="Blues_r",
        interpolation="bilinear",
        vmin=0.45 * field.max(),
    )
    ax.figure.colorbar(image, ax=ax, label="Wind speed (m/s)", shrink=0.8, extend="min")
    _draw_site(ax, case, facecolor="none")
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
    """How often the wind comes from each direction, by speed. ``ax`` must be polar."""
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
    """The best so far against time: of a result, of its ``history``, or of a recording's path."""
    ax, quantity = ax or _new_axes(), "Best AEP (GWh)"
    if isinstance(run, str | PathLike):
        quantity, history = read_recorded_objective(Path(run))
    elif getattr(run, "objective", "aep") == "lcoe":
        quantity, history = "Best LCOE", np.reshape(run.objective_history, (-1, 2))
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


def _extent(case: Case) -> tuple[Floats, Floats]:
    """The corners of a box around the site and the turbines, with a margin."""
    points = np.vstack([shapely.get_coordinates(case.site.polygons), case.layout])
    if case.neighbours:  # those within a site's breadth
        others = case.neighbours.layout
        is_near = (
            np.abs(others - points.mean(axis=0)).max(axis=1) < 1.5 * np.ptp(points, axis=0).max()
        )
        points = np.vstack([points, others[is_near]])
    points = points if case.substations is None else np.vstack([points, case.substations])
    low, high = points.min(axis=0), points.max(axis=0)
    margin = max(0.04 * (high - low).max(), case.largest_diameter)
    return low - margin, high + margin


def _pixels(case: Case, count: int) -> tuple[Floats, tuple[float, float, float, float]]:
    """A square of points over the picture, and its extent as ``imshow`` takes it."""
    low, high = _extent(case)
    points = np.stack(np.meshgrid(*np.linspace(low, high, count).T), axis=-1)
    return points, (low[0], high[0], low[1], high[1])


def _draw_wind_map(ax: Axes, case: Case, with_scale: bool) -> bool:
    """The mean speed at the first type's hub, if the case has a grid."""
    rose, hub = case.wind_rose, np.full(200, case.types[0].hub_height)
    if rose.wind_map is None or not rose.wind_map.is_grid:
        return False
    rows, box = _pixels(case, len(hub))
    speeds = [rose.shear(hub) * rose.wind_map.mean_speed(row, hub) for row in rows]
    image = ax.imshow(speeds, origin="lower", extent=box, cmap="YlGnBu", alpha=0.6)
    if with_scale:
        ax.figure.colorbar(
            image, ax=ax, label="Mean wind speed (m/s)", shrink=0.6, location="bottom"
        )
    return True


def _draw_site(ax: Axes, case: Case, facecolor: str) -> None:
    sites = [zone.site for zone in case.zones] or [case.site]
    for polygon in (polygon for site in sites for polygon in site.polygons):
        ax.add_patch(patch_from_polygon(polygon, facecolor=facecolor, edgecolor=_INK, zorder=1))
    for exclusion in case.site.exclusions:
        style = {"facecolor": "none", "edgecolor": "#b5483a", "hatch": "///", "linewidth": 0.6}
        ax.add_patch(patch_from_polygon(as_polygon(exclusion), zorder=2, **style))
    if case.neighbours:
        ax.plot(*case.neighbours.layout.T, "1", color="dimgrey", zorder=3, label="neighbours")
    low, high = _extent(case)
    ax.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), aspect="equal")
    ax.set(xlabel="East (m)", ylabel="North (m)")
    ax.ticklabel_format(style="plain", useOffset=False)
    ax.locator_params(axis="x", nbins=6)
