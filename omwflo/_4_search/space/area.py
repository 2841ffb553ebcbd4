"""The ground that some turbines may stand on, and points that cover it."""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np
import shapely

from omwflo._0_base.arrays import Floats, Ints
from omwflo._1_case.site import Site
from omwflo._2_geometry.outline import outline_of, signed_distance

_MOST_GRID_POINTS = 4_000_000


class Area:
    """The union of some sites, less a margin, and within the turbines' bounds.

    lower, upper  (turbines, 2) the bounds of the turbines that move in it
    min_spacing   metres that any two of them keep apart, whatever the direction
    """

    def __init__(
        self, sites: Sequence[Site], lower: Floats, upper: Floats, min_spacing: float, margin: float
    ) -> None:
        self.sites = sites
        self.outline = outline_of(*sites)
        self.min_spacing = min_spacing
        self.turbines = len(lower)
        self._margin = margin
        self._reach = lower.min(axis=0, initial=np.inf), upper.max(axis=0, initial=-np.inf)

    def distance(
        self, xy: Floats, regions: Ints | None = None, smoothing: float = 0.0
    ) -> tuple[Floats, Floats, Ints]:
        """As ``signed_distance``, to the border less the margin."""
        distance, gradient, regions = signed_distance(self.outline, xy, regions, smoothing)
        return distance + self._margin, gradient, regions

    def keep_inside(self, points: Floats) -> Floats:
        low, high = self.extent
        points = points[((points >= low - 1e-7) & (points <= high + 1e-7)).all(axis=1)]
        return points[self.distance(points)[0] <= 2e-7]

    def grid(self, step: float, offset: tuple[float, float] = (0.0, 0.0)) -> Floats:
        """The points of a square grid inside the site. ``offset`` is in steps from its corner."""
        low, high = self.extent
        step = self.affordable_step(step)
        axes = [np.arange(low[k] + offset[k] * step, high[k] + 1e-9, step) for k in range(2)]
        return self.keep_inside(np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(-1, 2))

    def border(self, step: float) -> Floats:
        """The site's corners, and points along its border at most about ``step`` apart."""
        area = self.area
        step = max(step, area.length / _MOST_GRID_POINTS)
        corners = shapely.simplify(area, step / 50)
        points = np.unique(shapely.get_coordinates(shapely.segmentize(corners, step)), axis=0)
        distance, gradient, _ = self.distance(points)
        return self.keep_inside(points - (distance + 1e-7)[:, None] * gradient)

    def affordable_step(self, step: float) -> float:
        low, high = self.extent
        return max(step, math.sqrt(np.prod(high - low) / _MOST_GRID_POINTS))

    @cached_property
    def site(self) -> Site:
        """All the sites together."""
        if len(self.sites) == 1:
            return self.sites[0]
        return Site([polygon for site in self.sites for polygon in site.polygons])

    @cached_property
    def area(self) -> shapely.Geometry:
        """The site, less the margin and whatever no turbine's bounds reach."""
        area = shapely.MultiPolygon(self.site.polygons)
        low, high = np.reshape(area.bounds, (2, 2))
        if self._margin:
            area = area.buffer(-self._margin)
        low = np.maximum(low - abs(self._margin), self._reach[0])
        high = np.minimum(high + abs(self._margin), self._reach[1])
        if not (low < high).all() or shapely.box(*low, *high).covers(area):
            return area
        parts = shapely.get_parts(area.intersection(shapely.box(*low, *high)))
        return shapely.MultiPolygon([part for part in parts if part.area > 0.0])

    @cached_property
    def extent(self) -> tuple[Floats, Floats]:
        low, high = np.reshape(self.area.bounds, (2, 2))
        return low, high

    @cached_property
    def pitch(self) -> float:
        """How far apart the turbines would stand if they were spread evenly."""
        count = max(self.turbines, 1)
        return max(
            math.sqrt(self.area.area / count), self.area.length / (2 * count), self.min_spacing
        )

    @cached_property
    def spots(self) -> Floats:
        """Places to try a turbine: a fine cover of the area, and a finer one of its border."""
        step = min(self.pitch / 10, self.min_spacing / 2)
        step = max(step, self.pitch / 20)
        return np.vstack([self.grid(step, (0.5, 0.5)), self.border(step / 4)])

    @cached_property
    def capacity(self) -> int:
        """A count of turbines that no layout can exceed."""
        spacing = self.min_spacing
        total = 0
        for piece in shapely.get_parts(self.area):
            hull = piece.convex_hull.buffer(0.02)  # covers what a circle's polygon leaves out
            by_oler = 2 * hull.area / (math.sqrt(3) * spacing**2) + hull.length / (2 * spacing) + 1
            by_discs = 1.01 * piece.buffer(spacing / 2).area / (math.pi * spacing**2 / 4)
            total += 0 if piece.is_empty else int(min(by_oler, by_discs))
        return total
