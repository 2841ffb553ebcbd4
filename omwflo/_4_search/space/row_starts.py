"""Starting layouts on a lattice of rows."""

from typing import NamedTuple

import numpy as np
import shapely

from omwflo._0_base.arrays import Floats
from omwflo._2_geometry.rows import angle_between, normals
from omwflo._3_terms.rules.rows import Rows
from omwflo._4_search.space.space import Space

LANE_MARGIN = 0.05  # m on the spacing, which a polish and rounded coordinates may take
_INSET = 1e-3  # m from the site's hull to the outer rows
_EDGE_SHARE = 0.4  # of the bearings that are tried, which follow an edge of the site
_MOST_POINTS = 200_000


class Lattice(NamedTuple):
    """One entry for each orientation."""

    angles: Floats  # radians
    pitch: Floats  # m from row to row
    origin: Floats  # m across the rows, to one of them


class RowStarts:
    def __init__(self, space: Space, rule: Rows, rng: np.random.Generator) -> None:
        self._space = space
        self._rule = rule
        self._rng = rng
        self.most_placed = 0  # in a lattice that had too little room
        self.spacing = rule.spacing + (1e-6 if rule.even else LANE_MARGIN)
        hull = space.area.convex_hull
        self._corners = shapely.get_coordinates(hull)
        outlines = shapely.get_rings(shapely.get_parts([hull, space.area.simplify(0.0)]))
        edges = np.vstack([np.diff(shapely.get_coordinates(ring), axis=0) for ring in outlines])
        self._edge_angles = np.arctan2(*edges.T) % np.pi
        lengths = np.hypot(*edges.T)
        self._edge_shares = lengths**2 / (lengths**2).sum()

    def drawn(self, like: Lattice | None = None) -> Lattice:
        """At random, or else with one orientation as in ``like`` and the other near it."""
        rng = self._rng
        angles = self._angles(like)
        across = self._corners @ normals(angles).T
        low = across.min(axis=0) + _INSET
        breadth = np.ptp(across, axis=0) - 2 * _INSET
        pitch = self.spacing * (1.0 + 0.4 * rng.random(len(angles)) ** 3 * (not self._rule.even))
        # Rows that span the site exactly have its two borders, where turbines lose the least.
        spans = (rng.random(len(angles)) < 0.5) & (breadth >= pitch)
        if not self._rule.even:
            pitch = np.where(spans, breadth / np.maximum(breadth // pitch, 1), pitch)
        origin = low + np.where(
            spans, breadth * rng.integers(2, size=len(angles)), pitch * rng.random(len(angles))
        )
        if len(fixed := self._space.lower[~self._space.pairs.movable]):
            origin = normals(angles) @ fixed[0]
        elif like is not None:
            is_kept = (angles == like.angles) & (rng.random(len(angles)) < 0.6)
            pitch = np.where(is_kept, like.pitch, pitch)
            origin = np.where(is_kept, like.origin, origin)
        return Lattice(angles, pitch, origin)

    def _angles(self, like: Lattice | None) -> Floats:
        rule = self._rule
        rng = self._rng
        if rule.bearings is not None:
            return np.radians(rule.bearings) % np.pi
        count = rule.orientations or 1
        least = np.radians(min(rule.least_angle + 0.01, 90.0))
        of_edges = rng.choice(self._edge_angles, count, p=self._edge_shares)
        angles = np.where(rng.random(count) < _EDGE_SHARE, of_edges, rng.uniform(0.0, np.pi, count))
        if like is not None:
            angles = like.angles + np.radians(rng.normal(0.0, 3.0, count)) * (
                rng.random(count) < 0.6
            )
        if count == 2 and angle_between(*angles) < least:
            angles[1] = angles[0] + rng.uniform(least, np.pi - least)
        return angles % np.pi

    def layout_on(self, lattice: Lattice) -> Floats | None:
        """With the turbines at random places in its rows. None if they do not all fit."""
        space = self._space
        xy = self._space.fixed_only()
        axes = normals(np.append(lattice.angles, lattice.angles[0] + np.pi / 2)[:2])
        pitch = np.append(lattice.pitch, max(1.001 * space.min_spacing, space.pitch / 4))[:2]
        origin = np.append(lattice.origin, self._rng.uniform(0.0, pitch[1]))[:2]
        across = self._corners @ axes.T
        first = (across.min(axis=0) - origin) // pitch
        last = (across.max(axis=0) - origin) // pitch + 1
        steps = np.ceil(np.sqrt(np.prod(last - first) / _MOST_POINTS))
        places = np.meshgrid(
            *(origin[k] + pitch[k] * np.arange(first[k], last[k] + 1, steps) for k in range(2))
        )
        points = space.keep_inside(np.reshape(places, (2, -1)).T @ np.linalg.inv(axes).T)
        fixed = len(xy) - len(space.movable)
        if len(points) < len(space.movable) and fixed + len(points) <= self.most_placed:
            return None
        points = self._rng.permutation(points)
        for placed, turbine in enumerate(space.movable, fixed):
            for batch in (points[:30], points):
                if (is_legal := space.legal(xy, turbine, batch)).any():
                    xy[turbine] = batch[is_legal.argmax()]
                    points = np.delete(points, is_legal.argmax(), axis=0)
                    break
            else:
                self.most_placed = max(self.most_placed, placed)
                return None
        return xy
