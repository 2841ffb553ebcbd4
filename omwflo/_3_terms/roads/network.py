"""A network of access roads, as straight stretches."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from omwflo._0_base.arrays import Bools, Floats, Ints
from omwflo._3_terms.roads import trees
from omwflo._3_terms.roads.graph import NONE, RoadGraph, graph_of
from omwflo._3_terms.roads.land import Land

_TIGHTENING = (1.0, 0.5, 1.0, 0.25, 1.0, 0.5, 0.25, 0.1)  # shares of the way that each pass tries


class RoadNetwork(NamedTuple):
    """Each vertex has one stretch, which leads towards an existing road. The turbines come first.

    A turbine that no road can reach has a straight one all the same, so that it never seems cheap.
    """

    points: Floats  # (vertices, 2)
    parent: Ints  # (vertices,) the other end of its stretch, or ``NONE``
    is_reached: Bools  # (turbines,)

    def moved_to(self, xy: Floats) -> "RoadNetwork":
        return self._replace(points=np.vstack([xy, self.points[len(xy) :]]))

    def length_and_gradient(self) -> tuple[float, Floats]:
        """In metres, and with respect to each turbine while all other vertices stay."""
        own = np.flatnonzero(self.parent != NONE)
        stretches = self.points[own] - self.points[self.parent[own]]
        lengths = np.hypot(*stretches.T)
        along = stretches / np.maximum(lengths, 1e-9)[:, None]
        gradient = np.zeros(self.points.shape)
        gradient[own] = along
        np.subtract.at(gradient, self.parent[own], along)
        return float(lengths.sum()), gradient[: len(self.is_reached)]

    def lines(self) -> list[Floats]:
        """Of the roads that can be built: from each turbine to where it meets an earlier line."""
        is_drawn = self.parent == NONE
        is_end = np.bincount(self.parent[~is_drawn], minlength=len(is_drawn)) == 0
        lines = []
        for turbine in np.flatnonzero(self.is_reached & is_end[: len(self.is_reached)]):
            way = [turbine]
            while not is_drawn[way[-1]]:
                is_drawn[way[-1]] = True
                way.append(self.parent[way[-1]])
            lines.append(self.points[way])
        return lines


def route(land: Land, xy: Floats, routing: str) -> RoadNetwork:
    """The quick way takes some hundredths of a second. The thorough one is never worse."""
    quick = _route(graph_of(land, "quick"), xy, is_thorough=False)
    if routing == "quick":
        return quick
    thorough = _route(graph_of(land, "thorough"), xy, is_thorough=True)
    return min(
        thorough, quick, key=lambda own: (-own.is_reached.sum(), own.length_and_gradient()[0])
    )


def _route(graph: RoadGraph, xy: Floats, is_thorough: bool) -> RoadNetwork:
    """No vertex depends on a turbine's exact place, so the length's derivative is exact."""
    attached = graph.attach(xy)
    terminals = np.unique(attached[attached != NONE])
    tree = trees.by_voronoi_regions(graph, terminals)
    if is_thorough:
        tree = trees.shortened(graph, tree, terminals)
    network, is_free = _from_tree(graph, tree, xy, attached)
    _straighten(graph.land, network, is_free)
    for share in _TIGHTENING if is_thorough else ():
        _tighten(graph.land, network, is_free, share)
        _straighten(graph.land, network, is_free)
    for _ in ("its own node", "the junction beside it"):
        _lead_through_turbines(graph.land, network)
    return network


def _from_tree(
    graph: RoadGraph, tree: trees.Tree, xy: Floats, attached: Ints
) -> tuple[RoadNetwork, Bools]:
    """Also which vertices are only bends or junctions, and so free to move or to go."""
    points = list(xy)
    parent = [NONE] * len(xy)

    def add(point: Floats, towards: int) -> int:
        points.append(point)
        parent.append(towards)
        return len(points) - 1

    neighbours = trees.neighbours_in(tree)
    waiting = sorted(graph.feet.keys() & {*neighbours, *attached.tolist()})
    vertex = {gate: add(graph.nodes[gate], add(graph.feet[gate], NONE)) for gate in waiting}
    while waiting:
        node = waiting.pop()
        for other in neighbours[node]:
            if other not in vertex:
                vertex[other] = add(graph.nodes[other], vertex[node])
                waiting.append(other)
    for turbine, node in enumerate(attached.tolist()):
        if node == NONE:
            parent[turbine] = add(graph.land.nearest_on_roads(xy[[turbine]])[0], NONE)
        else:
            parent[turbine] = add(graph.nodes[node], vertex[node])  # which leaves that one free
    is_free = np.zeros(len(points), bool)
    is_free[list(vertex.values())] = True

    return RoadNetwork(
        np.reshape(points, (-1, 2)), np.array(parent, int), attached != NONE
    ), is_free


def _every_other(network: RoadNetwork, is_free: Bools) -> Iterator[Ints]:
    """The free vertices in two turns, so that no two of a turn share a stretch."""
    for parity in (0, 1):
        depth = np.zeros(len(is_free), int)
        towards = network.parent.copy()
        while (goes_on := towards != NONE).any():
            depth += goes_on
            towards[goes_on] = network.parent[towards[goes_on]]
        yield np.flatnonzero(is_free & (depth % 2 == parity) & (depth > 0))


def _straighten(land: Land, network: RoadNetwork, is_free: Bools) -> None:
    """In place: leave out each bend that a straight stretch can do without."""
    points, parent, _ = network
    count = None
    while count != (count := (parent != NONE).sum()):
        for turn in _every_other(network, is_free):
            joined = np.flatnonzero(parent != NONE)
            is_bend = np.bincount(parent[joined], minlength=len(parent)) == 1
            before = joined[np.isin(parent[joined], turn) & is_bend[parent[joined]]]
            before = before[land.can_build(points[before], points[parent[parent[before]]])]
            bends = parent[before]
            parent[before] = parent[bends]
            parent[bends] = NONE


def _tighten(land: Land, network: RoadNetwork, is_free: Bools, share: float) -> None:
    """In place: draw each bend and junction towards the geometric median of its neighbours."""
    points, parent, _ = network
    for turn in _every_other(network, is_free):
        joined = np.flatnonzero(parent != NONE)
        own, other = np.hstack([[joined, parent[joined]], [parent[joined], joined]])
        own, other = own[np.isin(own, turn)], other[np.isin(own, turn)]
        median = points.copy()
        for _ in range(10):  # Weiszfeld's iteration
            weight = 1.0 / np.maximum(np.hypot(*(median[own] - points[other]).T), 1.0)
            sums = [np.bincount(own, weight * axis, len(points))[turn] for axis in points[other].T]
            median[turn] = np.transpose(sums) / np.bincount(own, weight, len(points))[turn, None]
        moved = points + share * (median - points)
        allowed = np.setdiff1d(turn, own[~land.can_build(moved[own], points[other])])
        points[allowed] = moved[allowed]


def _lead_through_turbines(land: Land, network: RoadNetwork) -> None:
    """In place: each turbine takes the place of its node, if that is allowed and no longer."""
    points, parent, is_reached = network
    for turbine in np.flatnonzero(is_reached):
        node = parent[turbine]
        others = np.setdiff1d(np.flatnonzero(parent == node), turbine)
        if node < len(is_reached) or parent[node] == NONE:
            continue
        ends = points[[parent[node], *others]]
        before = np.hypot(*(np.vstack([ends, points[turbine]]) - points[node]).T).sum()
        if np.hypot(*(ends - points[turbine]).T).sum() > before + 1e-9:
            continue
        if land.can_build(np.tile(points[turbine], (len(ends), 1)), ends).all():
            parent[turbine] = parent[node]
            parent[others] = turbine
            parent[node] = NONE
