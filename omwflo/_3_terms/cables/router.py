"""Finds a cheap network by annealing a tree over the links between near neighbours."""

import math

import numpy as np

from omwflo._0_base.arrays import Floats, Ints
from omwflo._0_base.compiled.jit import inline, kernel
from omwflo._0_base.memo import remembering
from omwflo._1_case.plant import Cable
from omwflo._3_terms.cables.collection import Collection
from omwflo._3_terms.cables.links import CableTree, Links, candidate_links

_HOT, _COLD = 0.35, 0.012  # temperatures, in the cost of a usual link
_FINE = 1.3  # for a crossing, a near miss or a turbine or cable too many, likewise, while hot
_BROKEN = 1e3  # likewise, for each limit that the result would break
_STAGES = 60
_USUAL_TURBINES = 120
_RETRIES = 6  # with higher fines, while no run has ended on a network that can be built
# The fines for a fault and for a breach. Among hundreds of cables some crossing outlasts any
# moderate fine, which would leave a feeder for each turbine. This run never accepts one.
_LAST_RESORT = 1e6, 10 * _FINE


@remembering(8)
def route(
    collection: Collection, xy: Floats, substations: Floats, moves: int, runs: int
) -> list[Cable]:
    """The best of so many runs, of so many moves for each turbine. It depends on nothing else.

    A large farm gets fewer of both, so that it takes no longer than one of a usual size.
    """
    share = min(_USUAL_TURBINES / len(xy), 1.0)
    moves = math.ceil(moves * share)
    runs = math.ceil(runs * share)
    raised = [_FINE * (2 + retry) for retry in range(int(_RETRIES * share))]
    attempts = [(fine, fine) for fine in [_FINE] * runs + raised] + [_LAST_RESORT]
    links, star = candidate_links(collection, xy, substations)
    rng = np.random.default_rng(0)
    best = star.parent.copy()
    lowest = np.inf
    is_buildable = False
    for run, (for_fault, for_breach) in enumerate(attempts):
        if run >= runs and is_buildable:
            break
        tree = CableTree(*(part.copy() for part in star))
        steps = moves * len(xy) // _STAGES + 1
        for progress in np.linspace(0.0, 1.0, _STAGES):
            rise = 1.0 + 3.0 * progress**2
            fines = for_fault * rise, for_breach * rise
            temperature = _HOT * (_COLD / _HOT) ** progress
            lowest = _anneal(links, tree, rng, steps, temperature, fines, lowest, best)
        faults = (
            tree.crossed[tree.link] + links.is_blocked[tree.link] + (tree.load > links.capacity)
        )
        is_buildable |= not faults.any() and not (tree.joined > links.most_joined).any()
    return collection.cables_of(best)


@inline
def _cost(links: Links, link: int, load: int, fine: float) -> float:
    too_many = math.ceil(max(load - links.capacity, 0) * links.turbines_per_load)
    return links.length[link] * links.price[load] + fine * too_many


@inline
def _load_path(links: Links, tree: CableTree, node: int, added: int, fine: float) -> float:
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
    links: Links, tree: CableTree, turbine: int, top: int, parent: int, link: int, fine: float
) -> float:
    """Cut the branch below ``top``, and hang it from ``parent`` by ``turbine``, which is in it."""
    size = tree.load[top]
    below = 0
    change = _load_path(links, tree, tree.parent[top], -size, fine)
    change += _load_path(links, tree, parent, size, fine)
    while True:  # the path from the turbine to the top turns round
        old_parent = tree.parent[turbine]
        old_link = tree.link[turbine]
        old_load = tree.load[turbine]
        tree.parent[turbine] = parent
        tree.link[turbine] = link
        tree.load[turbine] = size - below
        change += _cost(links, link, size - below, fine) - _cost(links, old_link, old_load, fine)
        if turbine == top:
            return change
        turbine, parent, link, below = old_parent, turbine, old_link, old_load


@inline
def _rejoin(links: Links, tree: CableTree, old: tuple[int, int], new: tuple[int, int]) -> int:
    """Count a cable between two other nodes. Gives the change in those that are too many."""
    change = 0
    for node in old:
        change -= tree.joined[node] > links.most_joined[node]
        tree.joined[node] -= 1
    for node in new:
        tree.joined[node] += 1
        change += tree.joined[node] > links.most_joined[node]
    return change


@inline
def _lay(links: Links, tree: CableTree, link: int, sign: int) -> None:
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
    tree: CableTree,
    rng: np.random.Generator,
    moves: int,
    temperature: float,
    fines: tuple[float, float],
    lowest: float,
    best: Ints,
) -> float:
    """Exchange one link at a time. The cheapest network that can be built goes into ``best``.

    The fines are for a fault, which is a crossing or an overload, and for a breach of a limit.
    """
    fine, for_breach = fines
    accepted = 0
    for _ in range(moves):
        top = turbine = int(rng.random() * len(tree.parent))
        first = links.first_choice[turbine]
        choice = first + int(rng.random() * (links.first_choice[turbine + 1] - first))
        parent = links.choice[choice, 0]
        link = links.choice[choice, 1]
        height = rng.random()
        while height < 0.55 and tree.parent[top] >= 0:
            top = tree.parent[top]
            height = height / 0.55
        node = parent
        while node >= 0 and node != top:
            node = tree.parent[node]
        old_parent = tree.parent[top]
        old_link = tree.link[top]
        if node == top or link == old_link or tree.crossed[link] > tree.crossed[old_link] + 2:
            continue
        allowance = temperature * rng.standard_exponential()
        crossings = tree.crossed[link] - tree.crossed[old_link]
        breaches = links.is_blocked[link] - links.is_blocked[old_link]
        breaches += _rejoin(links, tree, (top, old_parent), (turbine, parent))
        change = _rehang(links, tree, turbine, top, parent, link, fine)
        change += fine * crossings + for_breach * breaches
        may_uncross = tree.crossed[link] > 0 and change - fine < allowance
        if change - fine * (may_uncross and _crosses(links, link, old_link)) >= allowance:
            _rehang(links, tree, top, turbine, old_parent, old_link, fine)
            _rejoin(links, tree, (turbine, parent), (top, old_parent))
            continue
        _lay(links, tree, old_link, -1)
        _lay(links, tree, link, 1)
        accepted += 1
        # Looking at the whole tree after each move would take a large farm longer than the moves.
        is_due = accepted % (1 + len(best) // (_USUAL_TURBINES + 1)) ** 2 == 0
        if is_due and (temperature < 0.4 * _HOT or lowest == np.inf):
            lowest = _keep_if_best(links, tree, lowest, best)
    return _keep_if_best(links, tree, lowest, best)  # a small network freezes while it is still hot


@inline
def _keep_if_best(links: Links, tree: CableTree, lowest: float, best: Ints) -> float:
    cost = 0.0
    for turbine, link in enumerate(tree.link):
        if tree.crossed[link] or tree.load[turbine] > links.capacity:
            return lowest
        cost += (
            links.length[link] * links.price[tree.load[turbine]] + _BROKEN * links.is_blocked[link]
        )
    for node in range(len(tree.joined)):
        cost += _BROKEN * max(tree.joined[node] - links.most_joined[node], 0)
    for turbine in range(len(best) if cost < lowest else 0):
        best[turbine] = tree.parent[turbine]
    return min(cost, lowest)
