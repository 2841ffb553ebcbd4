"""The cables that a router may choose from, and which of them cross."""

from typing import NamedTuple

import numpy as np

from omwflo._0_base.arrays import Bools, Floats, Ints
from omwflo._0_base.compiled.jit import inline, kernel
from omwflo._3_terms.cables.collection import Collection
from omwflo._3_terms.rules.cables import clearance_of, structures

_NEIGHBOURS = 10
_LINKS_AT_ONCE = 64
_Ends = tuple[float, float, float, float]
_MARGIN = 1e-3  # m on the clearance


class Links(NamedTuple):
    """The straight cables that may be laid. Lists of lists are flat, with an array of starts."""

    length: Floats  # (links,) in usual links
    is_blocked: Ints  # (links,) by a structure within its clearance
    first_choice: Ints  # (turbines + 1,)
    choice: Ints  # (choices, 2) the node at the other end, and the link
    first_crossing: Ints  # (links + 1,)
    crossing: Ints
    price: Floats  # by the load, in the lowest price
    capacity: int
    turbines_per_load: float
    most_joined: Ints  # (nodes,) cables that may meet at each, with the substations last


class CableTree(NamedTuple):
    parent: Ints  # (turbines,) nodes below zero are substations
    link: Ints  # (turbines,) to the parent
    load: Ints  # (turbines,)
    crossed: Ints  # (links,) by how many that are laid
    joined: Ints  # (nodes,) cables that meet at each


def candidate_links(
    collection: Collection, xy: Floats, substations: Floats
) -> tuple[Links, CableTree]:
    """Also the network in which every turbine has a cable of its own."""
    count = len(xy)
    zone = collection.zone_of
    nodes = np.vstack([xy, substations[::-1]]) - xy[0]
    distance = np.linalg.norm(nodes[:count, None] - nodes, axis=2)
    is_allowed = np.hstack(
        [(zone[:, None] == zone) & ~np.eye(count, dtype=bool), collection.serves[zone, ::-1]]
    )
    distance[~is_allowed] = np.inf
    near = distance[:, :count].argsort(axis=1).argsort(axis=1) < _NEIGHBOURS
    is_allowed[:, :count] &= np.triu(near | near.T)
    start, end = np.nonzero(is_allowed)
    length = distance[start, end]
    end = np.where(end < count, end, end - len(nodes))

    ends = np.hstack([nodes[start], nodes[end]])
    is_blocked = np.zeros(len(start), np.int64)
    case = collection.case
    limits = collection.limits
    clearance = clearance_of(limits, case) + _MARGIN
    _mark_blocked(ends, structures(case, xy, substations) - xy[0], clearance, is_blocked)
    one, other = _crossings(ends)
    owner = np.append(start, end)
    link = np.tile(np.arange(len(start)), 2)
    order = np.argsort(owner, kind="stable")[(owner < 0).sum() :]
    prices = collection.price_by_load / collection.price_by_load[collection.weight.min()]
    links = Links(
        length / max(np.median(distance.min(axis=1)), 1e-9),
        is_blocked,
        np.searchsorted(owner[order], np.arange(count + 1)),
        np.column_stack([np.append(end, start), link])[order],
        np.searchsorted(one, np.arange(len(start) + 1)),
        np.ascontiguousarray(other),
        prices[np.minimum(np.arange(collection.weight.sum() + 1), len(prices) - 1)],
        len(prices) - 1,
        1.0 / collection.weight.min(),
        np.repeat(
            [limits.most_at_a_turbine or count + 1, limits.most_feeders or count],
            [count, len(substations)],
        ),
    )
    feeders = np.flatnonzero(end < 0)
    feeders = feeders[np.lexsort((length[feeders], start[feeders]))]
    own = feeders[np.unique(start[feeders], return_index=True)[1]]
    crossed = np.bincount(other[np.isin(np.arange(len(start)), own)[one]], minlength=len(start))
    joined = np.bincount(np.append(start[own], end[own] % len(nodes)), minlength=len(nodes))
    return links, CableTree(end[own], own, collection.weight.copy(), crossed, joined)


def _crossings(ends: Floats) -> Ints:
    """(2, crossings): each in both orders, sorted by the first link."""
    columns = np.ascontiguousarray(ends.T)
    found = []
    for first in range(0, len(ends), _LINKS_AT_ONCE):
        links = ends[first : first + _LINKS_AT_ONCE]
        crosses = np.empty((len(links), len(ends)), bool)
        _mark_crossings(links, columns, crosses)
        found.append(np.flatnonzero(crosses) + first * len(ends))
    return np.array(np.divmod(np.concatenate(found), len(ends)))


@inline
def _side(link: _Ends, x: float, y: float) -> float:
    """Exactly zero at either end of the link. It has no branch, so that loops can be vectorised."""
    side = (link[2] - link[0]) * (y - link[1]) - (link[3] - link[1]) * (x - link[0])
    return side * ((x != link[2]) | (y != link[3]))


@inline
def _parts(link: _Ends, other: _Ends) -> bool:
    return _side(link, other[0], other[1]) * _side(link, other[2], other[3]) < 0.0


@kernel
def _mark_crossings(links: Floats, columns: Floats, crosses: Bools) -> None:
    for one in range(len(links)):
        link = links[one, 0], links[one, 1], links[one, 2], links[one, 3]
        for k in range(columns.shape[1]):
            other = columns[0, k], columns[1, k], columns[2, k], columns[3, k]
            crosses[one, k] = _parts(link, other) & _parts(other, link)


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
