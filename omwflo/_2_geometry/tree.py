"""The shortest network that joins a set of points to any of some roots."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple, Self

import numpy as np

from omwflo._0_base.arrays import Bools, Floats, Ints
from omwflo._0_base.compiled.jit import inline, kernel
from omwflo._2_geometry.spacing import separation, sum_on_turbines

ROOT = -1  # in place of a parent
_FAR = 1e7  # m to the root if there is none, which makes it a tree of the points alone


class Tree(NamedTuple):
    """A minimum spanning tree. Its nodes are sorted so that each comes after its parent."""

    roots: Floats  # (roots, 2)
    size: Ints  # (1,) nodes in use
    point: Ints  # (points,) which one each node is
    parent: Ints  # (points,) a node, or ROOT
    x: Floats
    y: Floats
    length: Floats  # of the edge to the parent
    longest: Floats  # (points + 1,) scratch

    @classmethod
    def empty(cls, roots: Floats, count: int) -> Self:
        numbers: list[Any] = [np.zeros(size, dtype=np.int64) for size in (1, count, count)]
        return cls(np.array(roots, float, order="C"), *numbers, *np.zeros((4, count + 1)))


def forest(roots: Sequence[Floats], count: int) -> Tree:
    """Several trees of the same points, along a first axis of each field."""
    most = max(map(len, roots))
    # A root that is farther than ``_FAR`` never counts.
    padded = [np.vstack([own, np.full((most - len(own), 2), 1e3 * _FAR)]) for own in roots]
    fields = zip(*(Tree.empty(own, count) for own in padded), strict=True)
    return Tree._make(map(np.array, fields))


@inline
def one_of(trees: Tree, index: int) -> Tree:
    return Tree(
        trees.roots[index],
        trees.size[index],
        trees.point[index],
        trees.parent[index],
        trees.x[index],
        trees.y[index],
        trees.length[index],
        trees.longest[index],
    )


def spanning_tree(points: Floats, roots: Floats) -> Tree:
    """SciPy's version reads a distance of zero as no edge, and would lose turbines on one spot."""
    tree = Tree.empty(roots, len(points))
    grow(tree, np.array(points, float, order="C"), np.ones(len(points), dtype=bool))
    return tree


def length_and_gradient(points: Floats, root: Floats) -> tuple[float, Floats]:
    """Of the tree from one root. Where two trees tie, the length has a kink."""
    tree = spanning_tree(points, root[None])
    edges = np.array([tree.point, np.append(tree.point, len(points))[tree.parent]])
    lengths, along = separation(np.vstack([points, root]), edges)
    return float(lengths.sum()), sum_on_turbines(edges, along, len(points) + 1)[:-1]


@inline
def _to_root(tree: Tree, x: float, y: float) -> float:
    """Squared."""
    least = _FAR * _FAR
    for root in range(len(tree.roots)):
        least = min(least, (x - tree.roots[root, 0]) ** 2 + (y - tree.roots[root, 1]) ** 2)
    return least


@kernel
def grow(tree: Tree, xy: Floats, present: Bools) -> None:
    """Prim's algorithm. Until a node is joined, ``length`` is its squared distance to the tree."""
    size = 0
    x = tree.x
    y = tree.y
    length = tree.length
    for point in range(len(xy)):
        if present[point]:
            tree.point[size] = point
            tree.parent[size] = ROOT
            x[size] = xy[point, 0]
            y[size] = xy[point, 1]
            length[size] = _to_root(tree, x[size], y[size])
            size += 1
    tree.size[0] = size
    for node in range(size):
        nearest = node
        least = length[node]
        for other in range(node + 1, size):
            if length[other] < least:
                nearest = other
                least = length[other]
        for values in (x, y, length):
            values[node], values[nearest] = values[nearest], values[node]
        for numbers in (tree.point, tree.parent):
            numbers[node], numbers[nearest] = numbers[nearest], numbers[node]
        length[node] = math.sqrt(least)
        for other in range(node + 1, size):
            squared = (x[other] - x[node]) ** 2 + (y[other] - y[node]) ** 2
            if squared < length[other]:
                tree.parent[other] = node
            length[other] = min(squared, length[other])


@inline
def added_length(tree: Tree, x: float, y: float) -> float:
    """What one more point adds, after Chin and Houck (1978).

    The point is joined to every node. From the leaves up, each edge of the tree then closes a
    cycle, whose longest edge goes. ``longest`` is that of each node's path to the point.
    """
    longest = tree.longest
    added = longest[ROOT] = math.sqrt(_to_root(tree, x, y))
    for node in range(tree.size[0]):
        longest[node] = math.sqrt((x - tree.x[node]) ** 2 + (y - tree.y[node]) ** 2)
    for node in range(tree.size[0]):
        added += longest[node]
    for node in range(tree.size[0] - 1, -1, -1):
        below = max(tree.length[node], longest[node])
        above = longest[tree.parent[node]]
        added -= max(below, above)
        longest[tree.parent[node]] = min(below, above)
    return added
