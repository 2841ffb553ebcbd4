"""What one turbine is worth at a point: its energy by the surrogate, less what it costs there."""

from typing import NamedTuple

from omwflo._arrays import Floats
from omwflo._compiled.jit import inline, kernel, subkernel
from omwflo._geometry import raster, tree
from omwflo._physics.surrogate import kernels as surrogate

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


@inline
def take_out(state: State, turbine: int) -> None:
    surrogate.take_out(state.surrogate, turbine)
    state.tree.size[0] = STALE


@inline
def put(state: State, turbine: int, x: float, y: float) -> None:
    surrogate.put(state.surrogate, turbine, x, y)
    state.xy[turbine, 0], state.xy[turbine, 1] = x, y
    state.tree.size[0] = STALE


@inline
def worth(state: State, turbine: int, x: float, y: float) -> float:
    """Of a turbine that has been taken out."""
    energy = surrogate.worth(state.surrogate, turbine, x, y)
    return energy - cost(state, x, y) if state.has_costs else energy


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
