"""Distances between turbines."""

import numpy as np

from omwflo._0_base.arrays import Floats, Ints, as_points
from omwflo._0_base.compiled.jit import kernel


def all_pairs(count: int) -> Ints:
    """(2, pairs): the first and the second turbine of each pair, in the order of ``pdist``."""
    return np.array(np.triu_indices(count, 1))


def near_pairs(xy: Floats, within: float) -> Ints:
    """(2, pairs): those closer than ``within``, in the order of ``all_pairs``."""
    xy = as_points(xy, finite=False)
    room = 8 * len(xy)
    while True:
        pairs = np.empty((2, room), dtype=np.int64)
        count = _find_near_pairs(xy, float(within), pairs)
        if count <= room:
            return pairs[:, :count]
        room = count


def separation(xy: Floats, pairs: Ints) -> tuple[Floats, Floats]:
    """Each pair's distance, and the (pairs, 2) unit vector from its second turbine to its first.

    Two turbines on one spot are taken to part east and west.
    """
    offset = xy[pairs[0]] - xy[pairs[1]]
    distance = np.hypot(offset[:, 0], offset[:, 1])
    offset[distance == 0.0, 0] = 1.0
    return distance, offset / np.where(distance > 0.0, distance, 1.0)[:, None]


def closest_pair(xy: Floats) -> tuple[float, int, int]:
    """The least distance and its two turbines. It is infinite for a single turbine."""
    return _closest_pair(as_points(xy, finite=False))


def sum_on_turbines(pairs: Ints, vectors: Floats, count: int) -> Floats:
    """(turbines, 2): each pair's vector added to its first turbine and taken from its second."""
    parts = [np.bincount(pairs[0], v, count) - np.bincount(pairs[1], v, count) for v in vectors.T]
    return np.column_stack(parts).astype(float)


@kernel
def _find_near_pairs(xy: Floats, within: float, pairs: Ints) -> int:
    count = 0
    for first in range(len(xy)):
        for second in range(first + 1, len(xy)):
            east, north = xy[first, 0] - xy[second, 0], xy[first, 1] - xy[second, 1]
            if east * east + north * north < within * within:
                if count < pairs.shape[1]:
                    pairs[0, count], pairs[1, count] = first, second
                count += 1
    return count


@kernel
def _closest_pair(xy: Floats) -> tuple[float, int, int]:
    least = np.inf
    pair = (0, 0)
    for first in range(len(xy)):
        for second in range(first + 1, len(xy)):
            east, north = xy[first, 0] - xy[second, 0], xy[first, 1] - xy[second, 1]
            if east * east + north * north < least:
                least = east * east + north * north
                pair = (first, second)
    return np.sqrt(least), pair[0], pair[1]
