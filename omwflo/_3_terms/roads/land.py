"""The land around a site, as a road builder sees it."""

import math
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
import shapely

from omwflo._0_base.arrays import Bools, Floats
from omwflo._0_base.errors import InputError
from omwflo._1_case.case import Case
from omwflo._1_case.ground import Ground, elevation_at
from omwflo._1_case.roads import Roads
from omwflo._1_case.site import Site, as_polygon, barred_to_cables
from omwflo._2_geometry.earth import believed, parsed, transformed

_MARGIN = 1000.0  # m around the site in which a road may run, and more to reach one that exists
_FARTHEST = 20e3  # m from the site to that
_PIECE = 15.0  # m; the longest stretch over which a grade is measured


class Land:
    """Roads keep within their steepest grade, on known ground, and out of what bars cables.

    low, high  the corners of the area in which they may run
    existing   the roads in it
    """

    def __init__(self, roads: Roads, site: Site, ground: Ground | None, crs: str | None) -> None:
        self.steepest = roads.steepest
        self.ground = ground
        self.site = shapely.MultiPolygon(site.polygons)
        existing = _in_the_system(roads, believed(crs, np.array(self.site.bounds[:2])))
        if not (away := self.site.distance(existing)) <= _FARTHEST:
            raise InputError(
                f"roads.existing: the nearest is {away / 1e3:,.0f} km from the site. Give roads "
                "in the case's coordinates, or in a file that states its own."
            )
        link = shapely.shortest_line(self.site, existing)
        corners = np.reshape(shapely.GeometryCollection([self.site, link]).bounds, (2, 2))
        self.low, self.high = corners[0] - _MARGIN, corners[1] + _MARGIN
        self.existing = shapely.clip_by_rect(existing, *self.low, *self.high)
        self.barriers = shapely.union_all([as_polygon(one) for one in barred_to_cables(site)])

    @cached_property
    def _inside_barriers(self) -> shapely.Geometry:
        """A turbine on the edge of one may still have its road."""
        inside = self.barriers.buffer(-0.05)
        shapely.prepare(inside)
        return inside

    def heights(self, xy: Floats) -> Floats:
        """NaN where the ground is unknown."""
        heights = elevation_at(self.ground, xy)
        if self.ground is not None and self._has_gaps:
            heights[~self.ground.covers(xy)] = np.nan
        return heights

    @cached_property
    def _has_gaps(self) -> bool:
        assert self.ground is not None
        outline = shapely.box(*self.low, *self.high).exterior.segmentize(200.0)
        reaches_all = self.ground.covers(shapely.get_coordinates(outline)).all()
        return bool(np.isnan(self.ground.elevation).any() or not reaches_all)

    def can_build(self, starts: Floats, ends: Floats) -> Bools:
        """Whether each straight stretch is allowed."""
        allowed = np.ones(len(starts), bool)
        if self.ground is not None and len(starts):
            lengths = np.hypot(*(ends - starts).T)
            pieces = np.maximum(np.ceil(lengths / _PIECE), 1).astype(int)
            stretch = np.repeat(np.arange(len(starts)), pieces + 1)
            step = np.arange(len(stretch)) - (np.cumsum(pieces + 1) - pieces - 1)[stretch]
            share = step / pieces[stretch]
            heights = self.heights(starts[stretch] + share[:, None] * (ends - starts)[stretch])
            most = self.steepest * (lengths / pieces)[stretch[1:]] + 1e-9
            is_too_steep = ~(np.abs(np.diff(heights)) <= most) & (step[1:] > 0)
            allowed[stretch[1:][is_too_steep]] = False
        if not self.barriers.is_empty and allowed.any():
            lines = shapely.linestrings(np.stack([starts[allowed], ends[allowed]], axis=1))
            allowed[allowed] = ~shapely.intersects(self._inside_barriers, lines)
        return allowed

    def nearest_on_roads(self, xy: Floats) -> Floats:
        lines = shapely.shortest_line(shapely.points(xy), self.existing)
        return shapely.get_coordinates(lines)[1::2]

    def cell_for(self, finest: float, most_nodes: int) -> float:
        return max(finest, math.sqrt(np.prod(self.high - self.low) / most_nodes))


def land_of(roads: Roads, case: Case) -> Land:
    return _land(roads, case.site, case.ground, case.crs)


_land = lru_cache(2)(Land)  # a start, a search and its result all ask for the same


def _in_the_system(roads: Roads, crs: str | None) -> Any:
    own = parsed(roads.crs) if roads.crs else None
    if roads.crs and own is None:
        raise InputError(f"roads.existing: its system {roads.crs!r:.60} is unknown; correct it.")
    if own is None:
        return roads.existing
    if crs is not None:
        return shapely.transform(roads.existing, lambda xy: transformed(xy, own, parsed(crs)))
    if own.is_geographic:
        raise InputError(
            "roads.existing is in longitude and latitude, but the case's system is unknown. Make "
            "the case with omwflo new --crs."
        )
    return roads.existing
