"""What one turbine is worth at a point: its energy by the surrogate, less what it costs there."""

from typing import Any, NamedTuple

from omwflo._0_base.arrays import Floats
from omwflo._0_base.compiled.jit import inline, kernel, subkernel
from omwflo._2_geometry import raster, tree
from omwflo._2_physics.wakes.surrogate import kernels as surrogate
from omwflo._4_search.space import loads as sums

STALE = -1  # as the size of a tree that must be grown again


class TrialState(NamedTuple):
    """Worth is in units of the problem's cost, with the opposite sign."""

    surrogate: surrogate.State
    xy: Floats
    has_costs: bool
    place_cost: raster.Raster
    barred: raster.Raster  # above zero where a constraint bars turbines
    tree_prices: Floats  # (trees,) for a metre
    trees: tree.Tree  # a forest of the turbines that are present
    loads: Any  # ``Loads``, or None without sum rules; numba then compiles their branches away
    further: Any  # likewise, a tuple with the surrogates of further Groups on this layout


@inline
def _outdate_trees(state: TrialState) -> None:
    for index in range(len(state.tree_prices)):
        state.trees.size[index, 0] = STALE


@kernel
def take_out(state: TrialState, turbine: int) -> None:
    surrogate.take_out(state.surrogate, turbine)
    _take_out_of_each(state.further, turbine)
    _unload(state.loads, turbine)
    _outdate_trees(state)


@kernel
def put(state: TrialState, turbine: int, x: float, y: float) -> None:
    surrogate.put(state.surrogate, turbine, x, y)
    _put_in_each(state.further, turbine, x, y)
    _load(state.loads, turbine, x, y, state.surrogate.weight[turbine])
    state.xy[turbine, 0], state.xy[turbine, 1] = x, y
    _outdate_trees(state)


@inline
def worth(state: TrialState, turbine: int, x: float, y: float) -> float:
    """Of a turbine that has been taken out."""
    energy = surrogate.worth(state.surrogate, turbine, x, y)
    energy += _worth_in_each(state.further, turbine, x, y)
    energy -= _penalty(state.loads, turbine, x, y, state.surrogate.weight[turbine])
    if state.has_costs:
        return energy - cost(state, x, y)
    return energy


@inline
def _take_out_of_each(surrogates: Any, turbine: int) -> None:
    if surrogates is not None:
        for own in surrogates:
            surrogate.take_out(own, turbine)


@inline
def _put_in_each(surrogates: Any, turbine: int, x: float, y: float) -> None:
    if surrogates is not None:
        for own in surrogates:
            surrogate.put(own, turbine, x, y)


@inline
def _worth_in_each(surrogates: Any, turbine: int, x: float, y: float) -> float:
    total = 0.0
    if surrogates is not None:
        for own in surrogates:
            total += surrogate.worth(own, turbine, x, y)
    return total


@inline
def _unload(loads: Any, turbine: int) -> None:
    if loads is not None:
        sums.take_out(loads, turbine)


@inline
def _load(loads: Any, turbine: int, x: float, y: float, per_gwh: float) -> None:
    if loads is not None:
        sums.put(loads, turbine, x, y, sums.best_mode(loads, turbine, x, y, 1.0 * per_gwh)[1])


@inline
def _penalty(loads: Any, turbine: int, x: float, y: float, per_gwh: float) -> float:
    if loads is not None:
        return sums.best_mode(loads, turbine, x, y, 1.0 * per_gwh)[0]
    return 0.0


@subkernel
def cost(state: TrialState, x: float, y: float) -> float:
    total = raster.read(state.place_cost, x, y) + max(raster.read(state.barred, x, y), 0.0)
    for index, price in enumerate(state.tree_prices):
        if price != 0.0:
            own = tree.one_of(state.trees, index)
            if own.size[0] == STALE:
                tree.grow(own, state.xy, state.surrogate.present)
            total += price * tree.added_length(own, x, y)
    return total


@kernel
def cost_at_each(state: TrialState, points: Floats, costs: Floats) -> None:
    for index in range(len(points)):
        costs[index] = cost(state, points[index, 0], points[index, 1])


@kernel
def worth_at_each(state: TrialState, turbine: int, points: Floats, worths: Floats) -> None:
    for index in range(len(points)):
        worths[index] = worth(state, turbine, points[index, 0], points[index, 1])
