"""Short trees in a road graph, which join some of its nodes to its gates.

A tree is a set of edges, each a pair of nodes with the lower one first.
"""

from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra, minimum_spanning_tree

from omwflo._0_base.arrays import Ints
from omwflo._3_terms.roads.graph import RoadGraph

Tree = set[tuple[int, int]]
_MOST_EXCHANGES = 300  # searches for a shorter path, so that a large farm takes seconds


def by_voronoi_regions(graph: RoadGraph, terminals: Ints) -> Tree:
    """The spanning tree of the shortest paths, from one search: Mehlhorn (1988)."""
    terminals = np.setdiff1d(terminals, graph.gates)
    if not len(terminals):
        return set()
    distance, previous, source = dijkstra(
        graph.matrix, indices=[*graph.gates, *terminals], return_predecessors=True, min_only=True
    )
    numbers = np.zeros(len(graph.nodes), np.int32)  # all gates are region 0
    numbers[terminals] = 1 + np.arange(len(terminals))
    region = np.where(source < 0, 0, numbers[source.clip(0)])
    crossing = np.flatnonzero(region[graph.edges[0]] != region[graph.edges[1]])
    ends = graph.edges[:, crossing]
    through = distance[ends].sum(axis=0) + graph.lengths[crossing]
    order = np.argsort(through, kind="stable")
    pairs = np.sort(region[ends[:, order]], axis=0)
    size = len(terminals) + 1
    _, first = np.unique(pairs[0] * size + pairs[1], return_index=True)
    # Only the order of the lengths decides the tree, so each pair's weight can be its rank.
    spanning = minimum_spanning_tree(csr_array((first + 1.0, tuple(pairs[:, first])), (size, size)))
    tree: Tree = set()
    for one, other in ends[:, order[spanning.data.astype(int) - 1]].T.tolist():
        tree |= _edges([*_way_back(previous, one)[::-1], *_way_back(previous, other)])
    return tree


def shortened(graph: RoadGraph, tree: Tree, terminals: Ints) -> Tree:
    """Each path between two junctions is replaced while a shorter one joins the same two parts.

    This is the key-path exchange of Verhoeven, Severens and Aarts (1996).
    """
    searches = 0
    has_changed = True
    while has_changed:
        has_changed = False
        for path in list(_key_paths(graph, tree, terminals)):
            if searches == _MOST_EXCHANGES:
                return tree
            if path not in _key_paths(graph, tree, terminals):  # an exchange has changed it
                continue
            searches += 1
            rest = tree - _edges(path)
            sides = [_joined_to(rest, end) for end in (path[0], path[-1])]
            cut_off = next(side for side in sides if side.isdisjoint(graph.feet))
            length = np.hypot(*np.diff(graph.nodes[path], axis=0).T).sum()
            distance, previous, _ = dijkstra(
                graph.matrix,
                indices=sorted(cut_off),
                return_predecessors=True,
                min_only=True,
                limit=length,
            )
            ends = {node for edge in rest for node in edge} | graph.feet.keys()
            targets = np.array(sorted(ends - cut_off))
            nearest = int(targets[distance[targets].argmin()])
            if distance[nearest] < length - 1.0:
                tree = rest | _edges(_way_back(previous, nearest))
                has_changed = True
    return tree


def neighbours_in(tree: Tree) -> dict[int, list[int]]:
    neighbours = defaultdict(list)
    for one, other in sorted(tree):
        neighbours[one].append(other)
        neighbours[other].append(one)
    return neighbours


def _key_paths(graph: RoadGraph, tree: Tree, terminals: Ints) -> Iterator[list[int]]:
    neighbours = neighbours_in(tree)
    junctions = {node for node, own in neighbours.items() if len(own) != 2 or node in graph.feet}
    junctions |= set(terminals.tolist())
    for start in sorted(junctions):
        for second in neighbours[start]:
            path = [start, second]
            while path[-1] not in junctions:
                path.append(next(node for node in neighbours[path[-1]] if node != path[-2]))
            if start < path[-1]:
                yield path


def _joined_to(tree: Tree, start: int) -> set[int]:
    neighbours = neighbours_in(tree)
    found = {start}
    waiting = [start]
    while waiting:
        new = set(neighbours[waiting.pop()]) - found
        found |= new
        waiting += new
    return found


def _way_back(previous: Ints, node: int) -> list[int]:
    path = [node]
    while previous[path[-1]] >= 0:
        path.append(int(previous[path[-1]]))
    return path


def _edges(path: list[int]) -> Tree:
    return {(min(pair), max(pair)) for pair in pairwise(path)}
