"""The site on a map, with its wind, its seabed, its rows or a picture beneath."""

from itertools import pairwise
from typing import Any

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from shapely.plotting import patch_from_polygon

from omwflo._0_base.arrays import Floats
from omwflo._1_case.case import Case
from omwflo._1_case.design import Design
from omwflo._1_case.site import as_polygon
from omwflo._2_geometry.rows import lane_widths, rows_along
from omwflo._3_terms.fast_forms import FastForms
from omwflo._4_formats.gis.pictures import Picture

_MOST_LABELLED_ROWS = 30
_AROUND = 1500.0  # m beyond the site in which receptors are shown
_BEYOND = 250.0  # m of the map around such a receptor
INK = "#35566f"


def extent(case: Case) -> tuple[Floats, Floats]:
    """The corners of a box around the site and the turbines, with a margin."""
    points = np.vstack([shapely.get_coordinates(case.site.polygons), case.layout])
    if case.neighbours:  # those within a site's breadth
        others = case.neighbours.layout
        is_near = (
            np.abs(others - points.mean(axis=0)).max(axis=1) < 1.5 * np.ptp(points, axis=0).max()
        )
        points = np.vstack([points, others[is_near]])
    if case.substations is not None:
        points = np.vstack([points, case.substations])
    low, high = points.min(axis=0), points.max(axis=0)
    margin = max(0.04 * (high - low).max(), case.largest_diameter)
    return low - margin, high + margin


def map_size(case: Case) -> tuple[float, float]:
    """In inches. More turbines need more room for their names."""
    side = float(np.interp(case.turbine_count, [30, 200], [9.0, 13.0]))
    return side, side


def pixels(case: Case, count: int) -> tuple[Floats, tuple[float, float, float, float]]:
    """A square of points over the picture, and its extent as ``imshow`` takes it."""
    low, high = extent(case)
    points = np.stack(np.meshgrid(*np.linspace(low, high, count).T), axis=-1)
    return points, (low[0], high[0], low[1], high[1])


def draw_wind_map(ax: Axes, case: Case, with_scale: bool) -> bool:
    """The mean speed at the first type's hub, if the case has a grid."""
    rose = case.wind_rose
    hub = np.full(200, case.types[0].hub_height)
    if rose.wind_map is None or not rose.wind_map.is_grid:
        return False
    rows, box = pixels(case, len(hub))
    speeds = [rose.shear(hub) * rose.wind_map.mean_speed(row, hub) for row in rows]
    image = ax.imshow(speeds, origin="lower", extent=box, cmap="YlGnBu", alpha=0.6)
    if with_scale:
        ax.figure.colorbar(
            image, ax=ax, label="Mean wind speed (m/s)", shrink=0.6, location="bottom"
        )
    return True


def extent_with(case: Case, receptors: Floats) -> tuple[Floats, Floats]:
    """As ``extent``, with those receptors that are near."""
    low, high = extent(case)
    near = receptors[((receptors > low - _AROUND) & (receptors < high + _AROUND)).all(axis=1)]
    shown = np.vstack([low, high, near - _BEYOND, near + _BEYOND])
    return shown.min(axis=0), shown.max(axis=0)


def draw_background(ax: Axes, picture: Picture | None) -> bool:
    """It is made paler, so that all which is drawn over it stands out."""
    if picture is not None:
        ax.imshow(picture.colours, extent=picture.box, alpha=0.65, zorder=0)
    return picture is not None


def draw_site(ax: Axes, case: Case, facecolor: str) -> None:
    sites = [zone.site for zone in case.zones] or [case.site]
    for polygon in (polygon for site in sites for polygon in site.polygons):
        ax.add_patch(patch_from_polygon(polygon, facecolor=facecolor, edgecolor=INK, zorder=1))
    # Exclusions are faint, and lie beneath any contours.
    style = {"facecolor": "#55555522", "edgecolor": "#77777788", "linewidth": 0.4, "zorder": 0.5}
    for count, exclusion in enumerate(case.site.exclusions):
        label = "" if count else "excluded"
        ax.add_patch(patch_from_polygon(as_polygon(exclusion), label=label, **style))
    if case.neighbours:
        ax.plot(*case.neighbours.layout.T, "1", color="dimgrey", zorder=3, label="neighbours")
    low, high = extent(case)
    ax.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), aspect="equal")
    ax.set(xlabel="East (m)", ylabel="North (m)")
    ax.ticklabel_format(style="plain", useOffset=False)
    ax.locator_params(axis="x", nbins=6)


def draw_seabed(ax: Axes, case: Case) -> bool:
    """The depth, if the case has one."""
    if case.seabed:
        points, box = pixels(case, 400)
        depth = case.seabed.at(points.reshape(-1, 2))[0].reshape(points.shape[:2])
        image = ax.imshow(depth, origin="lower", extent=box, cmap="Blues", alpha=0.8)
        ax.figure.colorbar(image, ax=ax, label="Depth (m)", shrink=0.8)
    return case.seabed is not None


def draw_lanes(ax: Axes, case: Case) -> None:
    """The rows of a layout that keeps the rule, with each lane's width in metres."""
    rule = next(iter(FastForms.of(case.rules).lattices), None)
    xy = case.layout
    found = rule.figures(Design.of(case))["rows"] if rule else []
    site = shapely.MultiPolygon(case.site.polygons).convex_hull.buffer(case.largest_diameter)
    for one, colour, end in zip(found, ("#2a7f62", "#b5651d"), (0, -1), strict=False):
        assert rule is not None
        angle = np.radians(one["bearing"])
        along = site.length * np.array([np.sin(angle), np.cos(angle)])
        points = xy[[row[0] for row in rows_along(xy, angle, rule.spacing)]]
        lines = [
            shapely.get_coordinates(site & shapely.LineString([p - along, p + along]))
            for p in points
        ]
        label = f"{one['rows']} rows along {one['bearing']:.1f}°"
        label += f", lanes from {one['spacing_m']:,.0f} m" if one["spacing_m"] else ""
        ax.add_collection(
            LineCollection(lines, colors=colour, linewidths=0.7, zorder=2, label=label)
        )
        for width, (before, after) in zip(
            lane_widths(xy, angle, rule.spacing), pairwise(lines), strict=True
        ):
            if len(lines) <= _MOST_LABELLED_ROWS and len(before) and len(after):
                style: dict[str, Any] = {
                    "color": colour,
                    "fontsize": 6,
                    "ha": "center",
                    "va": "center",
                    "clip_on": True,
                }
                ax.annotate(
                    f"{width:.0f}",
                    tuple((before[end] + after[end]) / 2),
                    rotation=90 - one["bearing"],
                    **style,
                )
    if found:
        ax.legend(fontsize="small")
