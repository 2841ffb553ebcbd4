"""The feasible layouts of a problem."""

import copy
import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Self

import numpy as np
import shapely

from omwflo._arrays import Bools, Floats, Ints, as_index, as_points
from omwflo._case.case import Case
from omwflo._case.plant import Zone, zone_numbers
from omwflo._case.site import Site
from omwflo._geometry.outline import nearest_in, outline_of, signed_distance
from omwflo._geometry.spacing import closest_pair, near_pairs, separation
from omwflo._space import limits as rules

_MOST_GRID_POINTS = 4_000_000


class Space:
    """Where turbines may stand: inside the site and their bounds, and apart from each other.

    A turbine whose bounds are equal is fixed. It is an obstacle to the others, but may itself
    stand anywhere, as a neighbouring farm's would.
    """

    def __init__(
        self,
        zones: Sequence[Zone],
        min_spacing: float,
        lower: Floats,
        upper: Floats,
        setback: float = 0.0,
    ) -> None:
        self.zones = zones
        self.lower, self.upper = np.array(lower, order="C"), np.array(upper, order="C")
        free = np.asarray((self.lower < self.upper).any(axis=1))
        self.movable: Ints = np.flatnonzero(free)
        self.zone_of = zone_numbers(zones)[: len(lower)]  # of each turbine
        outline = outline_of(*(zone.site for zone in zones))
        self.limits = rules.Limits(
            outline,
            float(setback),
            float(min_spacing),
            self.lower,
            self.upper,
            free,
            nearest_in(self.zone_of),
        )

    @classmethod
    def of(cls, case: Case) -> Self:
        """The case's own rules, with every turbine free."""
        unbounded = np.full(case.layout.shape, np.inf)
        return cls(
            case.allowed_zones, case.min_spacing * case.largest_diameter, -unbounded, unbounded
        )

    @cached_property
    def site(self) -> Site:
        """All zones together."""
        if len(self.zones) == 1:
            return self.zones[0].site
        return Site([polygon for zone in self.zones for polygon in zone.site.polygons])

    @cached_property
    def parts(self) -> list["Space"]:
        """Each zone with its own turbines."""
        if len(self.zones) == 1:
            return [self]
        return [
            Space([zone], self.min_spacing, self.lower[own], self.upper[own], self.limits.setback)
            for zone, own in zip(
                self.zones, self.zone_of == np.arange(len(self.zones))[:, None], strict=True
            )
        ]

    def ranges(self, points: list[Floats]) -> Ints:
        """(turbines, 2): where each one's own points begin and end, once the parts' are stacked."""
        ends = np.cumsum([0, *map(len, points)])
        return np.column_stack([ends[self.zone_of], ends[self.zone_of + 1]])

    @property
    def min_spacing(self) -> float:
        """In metres."""
        return self.limits.min_spacing

    def violation(self, xy: Floats) -> float:
        """By how many metres the layout breaks its worst rule; zero if it breaks none."""
        xy = as_points(xy, len(self.lower), finite=False)
        if not np.isfinite(xy).all():
            return math.inf
        outside = self.outside(xy)[0].max(initial=0.0)
        beyond = np.maximum(self.lower - xy, xy - self.upper).max(initial=0.0)
        if len(self.movable) == len(xy):
            closest = closest_pair(xy)[0]
        else:
            closest = separation(xy, self.near_pairs(xy, self.min_spacing))[0].min(initial=np.inf)
        return float(max(outside, beyond, self.min_spacing - closest))

    def legal(self, xy: Floats, turbine: int, points: Floats) -> Bools:
        """Which of ``points`` the turbine may move to while the others stay at ``xy``."""
        legal = np.empty(len(points), dtype=bool)
        xy, turbine = as_points(xy, len(self.lower), False), as_index(turbine, len(self.lower))
        rules.mark_legal(self.limits, xy, turbine, as_points(points, finite=False), legal)
        return legal

    def project(self, turbine: int, points: Floats) -> Floats:
        """Each point moved to the nearest that is inside the site and the turbine's bounds."""
        points = as_points(points, finite=False)
        rules.project_each(self.limits, as_index(turbine, len(self.lower)), points)
        return points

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

    def distance(
        self, xy: Floats, regions: Ints | None = None, smoothing: float = 0.0
    ) -> tuple[Floats, Floats, Ints]:
        """As ``signed_distance``, to the border less the setback."""
        distance, gradient, regions = signed_distance(self.limits.outline, xy, regions, smoothing)
        return distance + self.limits.setback, gradient, regions

    def outside(self, xy: Floats) -> tuple[Floats, Floats, Ints]:
        """Likewise, for each movable turbine of a layout in its own zone."""
        return self.distance(xy[self.movable], self.limits.region[self.movable])

    def near_pairs(self, xy: Floats, within: float) -> Ints:
        pairs = near_pairs(xy, within)
        return pairs[:, self.limits.movable[pairs].any(axis=0)]

    def keep_inside(self, points: Floats) -> Floats:
        low, high = self.extent
        points = points[((points >= low - 1e-7) & (points <= high + 1e-7)).all(axis=1)]
        return points[self.distance(points)[0] <= 2e-7]

    def with_spacing(self, min_spacing: float) -> Self:
        other = copy.copy(self)
        other.limits = self.limits._replace(min_spacing=float(min_spacing))
        return other

    def reshaped(self, change: Callable[[Site], Site]) -> Self:
        zones = [replace(zone, site=change(zone.site)) for zone in self.zones]
        return type(self)(zones, self.min_spacing, self.lower, self.upper, self.limits.setback)

    def fixed_only(self) -> Floats:
        """A layout with the fixed turbines in place and the movable ones at NaN."""
        return np.where(self.limits.movable[:, None], np.nan, self.lower)

    @property
    def _reach(self) -> tuple[Floats, Floats]:
        """The corners of the box that the movable turbines' bounds span."""
        lower, upper = self.lower[self.movable], self.upper[self.movable]
        return lower.min(axis=0, initial=np.inf), upper.max(axis=0, initial=-np.inf)

    @cached_property
    def area(self) -> shapely.Geometry:
        """The site, less the setback and whatever no turbine's bounds reach."""
        area = shapely.MultiPolygon(self.site.polygons)
        low, high = np.reshape(area.bounds, (2, 2))
        if self.limits.setback:
            area = area.buffer(-self.limits.setback)
        low = np.maximum(low - abs(self.limits.setback), self._reach[0])
        high = np.minimum(high + abs(self.limits.setback), self._reach[1])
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
        count = max(len(self.movable), 1)
        return max(
            math.sqrt(self.area.area / count), self.area.length / (2 * count), self.min_spacing
        )

    @cached_property
    def spots(self) -> Floats:
        """Places to try a turbine: a fine cover of the area, and a finer one of its border."""
        if len(self.zones) > 1:
            return np.vstack([part.spots for part in self.parts])
        step = min(self.pitch / 10, self.min_spacing / 2)
        step = max(step, self.pitch / 20)
        return np.vstack([self.grid(step, (0.5, 0.5)), self.border(step / 4)])

    @cached_property
    def spot_ranges(self) -> Ints:
        return self.ranges([part.spots for part in self.parts])

    @cached_property
    def capacity(self) -> int:
        """A count of turbines that no layout can exceed."""
        spacing, total = self.min_spacing, 0
        for piece in shapely.get_parts(self.area):
            hull = piece.convex_hull.buffer(0.02)  # covers what a circle's polygon leaves out
            by_oler = 2 * hull.area / (math.sqrt(3) * spacing**2) + hull.length / (2 * spacing) + 1
            by_discs = 1.01 * piece.buffer(spacing / 2).area / (math.pi * spacing**2 / 4)
            total += 0 if piece.is_empty else int(min(by_oler, by_discs))
        return total
