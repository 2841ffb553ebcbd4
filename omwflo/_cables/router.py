"""Finds a cheap network by annealing a tree over the links between near neighbours."""

from typing import NamedTuple

import numpy as np
import shapely

from omwflo._arrays import Floats, Ints
from omwflo._cables.collection import Collection
from omwflo._case.plant import Cable
from omwflo._compiled.jit import inline, kernel

_NEIGHBOURS = 10
_CLEARANCE = 2.0  # m that a cable keeps from a turbine that it passes
_HOT, _COLD = 0.35, 0.012  # temperatures, in the cost of a usual link
_FINE = 1.3  # for a crossing or for one turbine too many, likewise, while hot
_STAGES = 60


class Links(NamedTuple):
    """The straight cables that may be laid. Lists of lists are flat, with an array of starts."""

    length: Floats  # (links,) in usual links
    is_blocked: Ints  # (links,) by a turbine in its way
    first_choice: Ints  # (turbines + 1,)
    choice: Ints  # (choices, 2) the node at the other end, and the link
    first_crossing: Ints  # (links + 1,)
    crossing: Ints
    price: Floats  # (turbines + 1,) by the load, in the lowest price
    capacity: int


class Tree(NamedTuple):
    parent: Ints  # (turbines,) nodes below zero are substations
    link: Ints  # (turbines,) to the parent
    load: Ints  # (turbines,)
    crossed: Ints  # (links,) by how many that are laid


def route(
    collection: Collection, xy: Floats, substations: Floats, moves: int, runs: int
) -> list[Cable]:
    """The best of so many runs, of so many moves for each turbine. It depends on nothing else."""
    links, star = _links(collection, xy, substations)
    rng, best, lowest = np.random.default_rng(0), star.parent.copy(), np.inf
    for _ in range(runs):
        tree = Tree(*(part.copy() for part in star))
        for progress in np.linspace(0.0, 1.0, _STAGES):
            fine = _FINE * (1.0 + 20.0 * max(progress - 0.85, 0.0) / 0.15)
            temperature = _HOT * (_COLD / _HOT) ** progress
            lowest = _anneal(
                links, tree, rng, moves * len(xy) // _STAGES + 1, temperature, fine, lowest, best
            )
    return collection.cables_of(best)


def _links(collection: Collection, xy: Floats, substations: Floats) -> tuple[Links, Tree]:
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

    lines = shapely.linestrings(np.stack([nodes[start], nodes[end]], axis=1))
    index = shapely.STRtree(lines)
    one, other = index.query(lines, "crosses")
    passed, line = index.query(shapely.points(nodes[:count]), "dwithin", _CLEARANCE)
    is_blocked = np.isin(range(len(start)), line[(passed != start[line]) & (passed != end[line])])

    owner, link = np.append(start, end), np.tile(np.arange(len(start)), 2)
    order = np.argsort(owner, kind="stable")[(owner < 0).sum() :]
    prices = collection.price_by_load / collection.price_by_load[1]
    links = Links(
        length / max(np.median(distance.min(axis=1)), 1e-9),
        is_blocked.astype(np.int64),
        np.searchsorted(owner[order], np.arange(count + 1)),
        np.column_stack([np.append(end, start), link])[order],
        np.searchsorted(one, np.arange(len(start) + 1)),
        np.ascontiguousarray(other),
        prices[np.minimum(np.arange(count + 1), len(prices) - 1)],
        len(prices) - 1,
    )
    feeders = np.flatnonzero(end < 0)
    feeders = feeders[np.lexsort((length[feeders], start[feeders]))]
    own = feeders[np.unique(start[feeders], return_index=True)[1]]
    crossed = np.bincount(other[np.isin(one, own)], minlength=len(start))
    return links, Tree(end[own], own, np.ones(count, dtype=np.int64), crossed)


@inline
def _cost(links: Links, link: int, load: int, fine: float) -> float:
    return links.length[link] * links.price[load] + fine * max(load - links.capacity, 0)


@inline
def _load_path(links: Links, tree: Tree, node: int, added: int, fine: float) -> float:
    """Add to the loads from a node to its substation, and give the change in cost."""
    change = 0.0
    while node >= 0:
        change -= _cost(links, tree.link[node], tree.load[node], fine)
        tree.load[node] += added
        change += _cost(links, tree.link[node], tree.load[node], fine)
        node = tree.parent[node]
    return change


@inline
def _rehang(
    links: Links, tree: Tree, turbine: int, top: int, parent: int, link: int, fine: float
) -> float:
    """Cut the branch below ``top``, and hang it from ``parent`` by ``turbine``, which is in it."""
    size, below = tree.load[top], 0
    change = _load_path(links, tree, tree.parent[top], -size, fine)
    change += _load_path(links, tree, parent, size, fine)
    while True:  # the path from the turbine to the top turns round
        old_parent, old_link, old_load = (
            tree.parent[turbine],
            tree.link[turbine],
            tree.load[turbine],
        )
        tree.parent[turbine], tree.link[turbine], tree.load[turbine] = parent, link, size - below
        change += _cost(links, link, size - below, fine) - _cost(links, old_link, old_load, fine)
        if turbine == top:
            return change
        turbine, parent, link, below = old_parent, turbine, old_link, old_load


@inline
def _lay(links: Links, tree: Tree, link: int, sign: int) -> None:
    for index in range(links.first_crossing[link], links.first_crossing[link + 1]):
        tree.crossed[links.crossing[index]] += sign


@inline
def _crosses(links: Links, link: int, other: int) -> bool:
    found = False
    for index in range(links.first_crossing[link], links.first_crossing[link + 1]):
        found |= links.crossing[index] == other
    return found


@kernel
def _anneal(
    links: Links,
    tree: Tree,
    rng: np.random.Generator,
    moves: int,
    temperature: float,
    fine: float,
    lowest: float,
    best: Ints,
) -> float:
    """Exchange one link at a time. The cheapest network that can be built goes into ``best``."""
    for _ in range(moves):
        top = turbine = int(rng.random() * len(tree.parent))
        first = links.first_choice[turbine]
        choice = first + int(rng.random() * (links.first_choice[turbine + 1] - first))
        parent, link = links.choice[choice, 0], links.choice[choice, 1]
        height = rng.random()
        while height < 0.55 and tree.parent[top] >= 0:
            top, height = tree.parent[top], height / 0.55
        node = parent
        while node >= 0 and node != top:
            node = tree.parent[node]
        old_parent, old_link = tree.parent[top], tree.link[top]
        if node == top or link == old_link or tree.crossed[link] > tree.crossed[old_link] + 2:
            continue
        allowance = temperature * rng.standard_exponential()
        faults = (
            tree.crossed[link]
            + links.is_blocked[link]
            - tree.crossed[old_link]
            - links.is_blocked[old_link]
        )
        change = _rehang(links, tree, turbine, top, parent, link, fine) + fine * faults
        may_uncross = tree.crossed[link] > 0 and change - fine < allowance
        if change - fine * (may_uncross and _crosses(links, link, old_link)) >= allowance:
            _rehang(links, tree, top, turbine, old_parent, old_link, fine)
            continue
        _lay(links, tree, old_link, -1)
        _lay(links, tree, link, 1)
        if temperature < 0.4 * _HOT or lowest == np.inf:
            lowest = _keep_if_best(links, tree, lowest, best)
    return lowest


@inline
def _keep_if_best(links: Links, tree: Tree, lowest: float, best: Ints) -> float:
    cost = 0.0
    for turbine, link in enumerate(tree.link):
        if tree.crossed[link] or tree.load[turbine] > links.capacity:
            return lowest
        cost += links.length[link] * links.price[tree.load[turbine]] + 1e3 * links.is_blocked[link]
    for turbine in range(len(best) if cost < lowest else 0):
        best[turbine] = tree.parent[turbine]
    return min(cost, lowest)
