"""What one turbine is worth at a point: its energy by the surrogate, less what it costs there."""

from typing import Any, NamedTuple

from omwflo._0_base.arrays import Floats
from omwflo._0_base.compiled.jit import inline, kernel, subkernel
from omwflo._2_geometry import raster, tree
from omwflo._2_physics.wakes.surrogate import kernels as surrogate
from omwflo._4_search.space import loads as sums

STALE = -1  # as the size of a tree that must be grown again


class State(NamedTuple):
    """Worth is in units of the problem's cost, with the opposite sign."""

    surrogate: surrogate.State
    xy: Floats
    has_costs: bool
    place_cost: raster.Raster
    barred: raster.Raster  # above zero where a constraint bars turbines
    tree_price: float
    tree: tree.Tree  # of the turbines that are present
    loads: Any  # ``Loads``, or None without sum rules; numba then compiles their branches away


@inline
def take_out(state: State, turbine: int) -> None:
    surrogate.take_out(state.surrogate, turbine)
    _unload(state.loads, turbine)
    state.tree.size[0] = STALE


@inline
def put(state: State, turbine: int, x: float, y: float) -> None:
    surrogate.put(state.surrogate, turbine, x, y)
    _load(state.loads, turbine, x, y, state.surrogate.weight[turbine])
    state.xy[turbine, 0], state.xy[turbine, 1] = x, y
    state.tree.size[0] = STALE


@inline
def worth(state: State, turbine: int, x: float, y: float) -> float:
    """Of a turbine that has been taken out."""
    energy = surrogate.worth(state.surrogate, turbine, x, y)
    energy -= _penalty(state.loads, turbine, x, y, state.surrogate.weight[turbine])
    return energy - cost(state, x, y) if state.has_costs else energy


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
def cost(state: State, x: float, y: float) -> float:
    total = raster.read(state.place_cost, x, y) + max(raster.read(state.barred, x, y), 0.0)
    if state.tree_price != 0.0:
        if state.tree.size[0] == STALE:
            tree.grow(state.tree, state.xy, state.surrogate.present)
        total += state.tree_price * tree.added_length(state.tree, x, y)
    return total


@kernel
def cost_at_each(state: State, points: Floats, costs: Floats) -> None:
    for index in range(len(points)):
        costs[index] = cost(state, points[index, 0], points[index, 1])
