"""Distances between turbines."""

import numpy as np

from omwflo._arrays import Floats, Ints, as_points
from omwflo._compiled.jit import kernel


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


def distances(xy: Floats, out: Floats) -> None:
    """Fill ``out`` with the distances of ``all_pairs``."""
    _fill_distances(xy[:, 0].copy(), xy[:, 1].copy(), out)


def closest_pair(xy: Floats) -> tuple[float, int, int]:
    """The least distance and its two turbines. It is infinite for a single turbine."""
    return _closest_pair(as_points(xy, finite=False))


def total_crowding(xy: Floats, least: float) -> tuple[float, Floats, float]:
    """The 2-norm of all shortfalls, or else the closest pair's; and its derivatives with respect to
    the arguments.
    """
    if len(xy) == 1:
        return -least, np.zeros((1, 2)), -1.0
    pairs = near_pairs(xy, least)
    if not pairs.size:
        pairs = np.reshape(closest_pair(xy)[1:], (2, 1))
    distance, apart = separation(xy, pairs)
    shortfall = least - distance
    norm = np.linalg.norm(shortfall)
    weights = shortfall / norm if len(shortfall) > 1 and norm > 0.0 else np.ones(len(shortfall))
    by_xy = sum_on_turbines(pairs, -weights[:, None] * apart, len(xy))
    return float(weights @ shortfall), by_xy, float(weights.sum())


def sum_on_turbines(pairs: Ints, vectors: Floats, count: int) -> Floats:
    """(turbines, 2): each pair's vector added to its first turbine and taken from its second."""
    parts = [np.bincount(pairs[0], v, count) - np.bincount(pairs[1], v, count) for v in vectors.T]
    return np.column_stack(parts).astype(float)


@kernel
def _fill_distances(x: Floats, y: Floats, out: Floats) -> None:
    start = 0
    for first in range(len(x)):
        row, later_x, later_y = out[start:], x[first + 1 :], y[first + 1 :]
        for later in range(len(later_x)):
            row[later] = np.sqrt(
                (x[first] - later_x[later]) ** 2 + (y[first] - later_y[later]) ** 2
            )
        start += len(later_x)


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
    least, pair = np.inf, (0, 0)
    for first in range(len(xy)):
        for second in range(first + 1, len(xy)):
            east, north = xy[first, 0] - xy[second, 0], xy[first, 1] - xy[second, 1]
            if east * east + north * north < least:
                least, pair = east * east + north * north, (first, second)
    return np.sqrt(least), pair[0], pair[1]
