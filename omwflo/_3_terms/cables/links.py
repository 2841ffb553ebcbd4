"""The cables that a router may choose from, and which of them cross."""

from typing import NamedTuple

import numpy as np

from omwflo._0_base.arrays import Floats, Ints
from omwflo._0_base.compiled.jit import inline, kernel
from omwflo._3_terms.cables.collection import Collection
from omwflo._3_terms.rules.cables import clearance_of, structures

_NEIGHBOURS = 10
_MARGIN = 1e-3  # m on the clearance


class Links(NamedTuple):
    """The straight cables that may be laid. Lists of lists are flat, with an array of starts."""

    length: Floats  # (links,) in usual links
    is_blocked: Ints  # (links,) by a structure within its clearance
    first_choice: Ints  # (turbines + 1,)
    choice: Ints  # (choices, 2) the node at the other end, and the link
    first_crossing: Ints  # (links + 1,)
    crossing: Ints
    price: Floats  # (turbines + 1,) by the load, in the lowest price
    capacity: int
    most_joined: Ints  # (nodes,) cables that may meet at each, with the substations last


class Tree(NamedTuple):
    parent: Ints  # (turbines,) nodes below zero are substations
    link: Ints  # (turbines,) to the parent
    load: Ints  # (turbines,)
    crossed: Ints  # (links,) by how many that are laid
    joined: Ints  # (nodes,) cables that meet at each


def candidate_links(collection: Collection, xy: Floats, substations: Floats) -> tuple[Links, Tree]:
    """Also the network in which every turbine has a cable of its own."""
    count, zone = len(xy), collection.zone_of
    nodes = np.vstack([xy, substations[::-1]]) - xy[0]
    distance = np.linalg.norm(nodes[:count, None] - nodes, axis=2)
    is_allowed = np.hstack(
        [(zone[:, None] == zone) & ~np.eye(count, dtype=bool), collection.serves[zone, ::-1]]
    )
    distance[~is_allowed] = np.inf
    near = distance[:, :count].argsort(axis=1).argsort(axis=1) < _NEIGHBOURS
    is_allowed[:, :count] &= np.triu(near | near.T)
    start, end = np.nonzero(is_allowed)
    length, end = distance[start, end], np.where(end < count, end, end - len(nodes))

    ends, is_blocked = np.hstack([nodes[start], nodes[end]]), np.zeros(len(start), np.int64)
    case, limits = collection.case, collection.limits
    clearance = clearance_of(limits, case) + _MARGIN
    _mark_blocked(ends, structures(case, xy, substations) - xy[0], clearance, is_blocked)
    one, other = _crossings(ends)
    owner, link = np.append(start, end), np.tile(np.arange(len(start)), 2)
    order = np.argsort(owner, kind="stable")[(owner < 0).sum() :]
    prices = collection.price_by_load / collection.price_by_load[1]
    links = Links(
        length / max(np.median(distance.min(axis=1)), 1e-9),
        is_blocked,
        np.searchsorted(owner[order], np.arange(count + 1)),
        np.column_stack([np.append(end, start), link])[order],
        np.searchsorted(one, np.arange(len(start) + 1)),
        np.ascontiguousarray(other),
        prices[np.minimum(np.arange(count + 1), len(prices) - 1)],
        len(prices) - 1,
        np.repeat(
            [limits.most_at_a_turbine or count + 1, limits.most_feeders or count],
            [count, len(substations)],
        ),
    )
    feeders = np.flatnonzero(end < 0)
    feeders = feeders[np.lexsort((length[feeders], start[feeders]))]
    own = feeders[np.unique(start[feeders], return_index=True)[1]]
    crossed = np.bincount(other[np.isin(one, own)], minlength=len(start))
    joined = np.bincount(np.append(start[own], end[own] % len(nodes)), minlength=len(nodes))
    return links, Tree(end[own], own, np.ones(count, dtype=np.int64), crossed, joined)


def _crossings(ends: Floats) -> Ints:
    """(2, crossings): each in both orders, sorted by the first link."""
    pairs = np.empty((2, 0), np.int64)
    while (count := _find_crossings(ends, pairs)) > pairs.shape[1]:
        pairs = np.empty((2, count), np.int64)
    return pairs


@inline
def _side(link: Floats, x: float, y: float) -> float:
    """Exactly zero at either end of the link."""
    if x == link[2] and y == link[3]:
        return 0.0
    return (link[2] - link[0]) * (y - link[1]) - (link[3] - link[1]) * (x - link[0])


@inline
def _parts(link: Floats, other: Floats) -> bool:
    return _side(link, other[0], other[1]) * _side(link, other[2], other[3]) < 0.0


@kernel
def _find_crossings(ends: Floats, pairs: Ints) -> int:
    count = 0
    for one in range(len(ends)):
        for other in range(len(ends)):
            if _parts(ends[one], ends[other]) and _parts(ends[other], ends[one]):
                if count < pairs.shape[1]:
                    pairs[0, count], pairs[1, count] = one, other
                count += 1
    return count


@kernel
def _mark_blocked(ends: Floats, xy: Floats, clearance: float, is_blocked: Ints) -> None:
    for number, link in enumerate(ends):
        east, north = link[2] - link[0], link[3] - link[1]
        for structure in range(len(xy)):
            x, y = xy[structure, 0] - link[0], xy[structure, 1] - link[1]
            along = min(max((x * east + y * north) / (east * east + north * north), 0.0), 1.0)
            is_joined = (x == 0.0 and y == 0.0) or (x == east and y == north)
            is_near = (x - along * east) ** 2 + (y - along * north) ** 2 < clearance**2
            is_blocked[number] |= is_near and not is_joined
