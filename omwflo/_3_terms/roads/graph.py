"""All stretches of road that can be built between the nodes of a grid."""

import math
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
import shapely
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from omwflo._0_base.arrays import Floats, Ints
from omwflo._3_terms.roads.land import Land

NONE = -1  # in place of a node
# Each holds for both ways. More headings give straighter roads, and gentler ways across a slope.
_SIXTEEN = [(1, 0), (0, 1), (1, 1), (1, -1), (2, 1), (1, 2), (2, -1), (1, -2)]
_THIRTY_TWO = [*_SIXTEEN, (3, 1), (1, 3), (3, -1), (1, -3), (3, 2), (2, 3), (3, -2), (2, -3)]
_GRIDS = {"quick": (50.0, 30_000, _SIXTEEN), "thorough": (25.0, 120_000, _THIRTY_TWO)}
_PARTS = 4  # of a cell, at which the ground is read
_LONGEST_PIECE = 29.0  # m
_NEARBY = np.array([(i, j) for i in range(-2, 4) for j in range(-2, 4)])  # from a cell's corner


class RoadGraph:
    """
    nodes    (nodes, 2), on a grid of ``shape``, which ``heights`` and ``is_barred`` have
    edges    (2, edges) with their ``lengths``; ``matrix`` has them both ways
    gates    the nodes from which a stub reaches an existing road, at the place in ``feet``
    to_road  (nodes,) metres along the graph; infinite where no road can come
    """

    def __init__(self, land: Land, finest: float, most_nodes: int, headings: Any) -> None:
        self.land = land
        self.cell = land.cell_for(finest, most_nodes)
        self.shape = tuple(((land.high - land.low) // self.cell).astype(int) + 1)
        axes = [
            low + self.cell / _PARTS * np.arange(_PARTS * (count - 1) + 1)
            for low, count in zip(land.low, self.shape, strict=True)
        ]
        points = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1)
        self.nodes = points[::_PARTS, ::_PARTS].reshape(-1, 2)
        heights = np.concatenate([land.heights(part) for part in np.array_split(points, 16)])
        self.heights = heights[::_PARTS, ::_PARTS].copy()
        if not land.barriers.is_empty:  # widened, so that no edge can jump one between two points
            widest = self.cell * max(math.hypot(*heading) for heading in headings) / _PARTS / 2
            barred = land.barriers.buffer(widest, quad_segs=4)
            heights[shapely.contains_xy(barred, points[..., 0], points[..., 1])] = np.nan
        self.is_barred = np.isnan(heights[::_PARTS, ::_PARTS]) & np.isfinite(self.heights)
        self.edges = np.hstack([self._edges_along(heading, heights) for heading in headings])
        self.lengths = np.hypot(*(self.nodes[self.edges[0]] - self.nodes[self.edges[1]]).T)
        both_ways = np.hstack([self.edges, self.edges[::-1]])
        size = len(self.nodes), len(self.nodes)
        self.matrix = csr_array((np.tile(self.lengths, 2), tuple(both_ways)), shape=size)

        beside = land.existing.buffer(0.75 * self.cell, quad_segs=2)
        near = np.flatnonzero(shapely.contains_xy(beside, self.nodes))
        feet = land.nearest_on_roads(self.nodes[near])
        can_join = land.can_build(self.nodes[near], feet)
        self.gates = near[can_join]
        self.feet = dict(zip(self.gates.tolist(), feet[can_join], strict=True))

    def _edges_along(self, heading: tuple[int, int], heights: Floats) -> Ints:
        numbers = np.arange(len(self.nodes), dtype=np.int32).reshape(self.shape)
        starts = [
            range(max(-step, 0), count - max(step, 0))
            for step, count in zip(heading, self.shape, strict=True)
        ]

        def at(part: int) -> Floats:
            """The heights that are so many parts along each edge."""
            east, north = (
                slice(_PARTS * own.start + part * step, _PARTS * own[-1] + part * step + 1, _PARTS)
                for own, step in zip(starts, heading, strict=True)
            )
            return heights[east, north]

        length = self.cell * math.hypot(*heading)
        pieces = next((count for count in (1, 2) if length / count <= _LONGEST_PIECE), _PARTS)
        profile = np.array([at(part) for part in range(_PARTS + 1)])
        rises = np.abs(np.diff(profile[:: _PARTS // pieces], axis=0)).max(axis=0)
        is_allowed = (rises <= self.land.steepest * length / pieces) & np.isfinite(
            profile.sum(axis=0)
        )
        first = numbers[np.ix_(*starts)][is_allowed]
        return np.array([first, first + heading[0] * self.shape[1] + heading[1]], np.int32)

    @cached_property
    def to_road(self) -> Floats:
        if not len(self.gates):
            return np.full(len(self.nodes), np.inf)
        return dijkstra(self.matrix, indices=self.gates, min_only=True)

    def nearby(self, xy: Floats) -> Ints:
        """(points, 36) nodes around each. Off the grid, those at its edge."""
        corners = np.floor((xy - self.land.low) / self.cell).clip(-10, 1e6).astype(int)
        east, north = np.moveaxis(corners[:, None] + _NEARBY, -1, 0)
        return np.ravel_multi_index((east, north), self.shape, mode="clip")

    def attach(self, xy: Floats) -> Ints:
        """The nearest node that roads reach, and from which one can go on to each turbine."""
        nearby = self.nearby(xy)
        distance = np.linalg.norm(self.nodes[nearby] - xy[:, None], axis=2)
        is_open = np.isfinite(self.to_road[nearby]) & (distance < 5 * self.cell)
        turbines, _ = np.nonzero(is_open)
        is_open[is_open] = self.land.can_build(xy[turbines], self.nodes[nearby[is_open]])
        nearest = np.where(is_open, distance, np.inf).argmin(axis=1)
        return np.where(is_open.any(axis=1), nearby[np.arange(len(xy)), nearest], NONE)


@lru_cache(3)
def graph_of(land: Land, routing: str) -> RoadGraph:
    return RoadGraph(land, *_GRIDS[routing])
