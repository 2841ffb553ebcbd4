"""The shortest network that joins a set of points."""

import numpy as np

from omwflo._arrays import Floats, Ints
from omwflo._compiled.jit import kernel


def spanning_tree(points: Floats) -> Ints:
    """(2, points - 1): the two ends of each edge of the minimum spanning tree.

    SciPy's version reads a distance of zero as no edge, and would lose turbines on one spot.
    """
    parent = np.zeros(len(points), dtype=np.int64)
    _grow_tree(np.array(points, float, order="C"), parent, np.full(len(points), np.inf))
    return np.array([np.arange(1, len(points)), parent[1:]])


@kernel
def _grow_tree(points: Floats, parent: Ints, gap: Floats) -> None:
    """Prim's algorithm. ``gap`` is the squared distance to the tree, and -1 for points in it."""
    newest = 0
    for _ in range(len(points) - 1):
        gap[newest], nearest = -1.0, -1
        for point in range(len(points)):
            if gap[point] < 0.0:
                continue
            east, north = points[point, 0] - points[newest, 0], points[point, 1] - points[newest, 1]
            if east * east + north * north < gap[point]:
                gap[point], parent[point] = east * east + north * north, newest
            if nearest < 0 or gap[point] < gap[nearest]:
                nearest = point
        newest = nearest
