"""Exact one-turbine moves, on the thrust that ``kernels`` solves."""

from typing import NamedTuple

from omwflo._arrays import Floats
from omwflo._compiled.jit import inline, kernel
from omwflo._compiled.lanes import WIDTH, absolute, spread, total, where
from omwflo._compiled.memory import load, load_part, store
from omwflo._physics.curves import Curves, look_up
from omwflo._physics.downwind.kernels import Field, face, solve_turbine, wakes


class Solution(NamedTuple):
    """What a one-turbine move needs beside the solved thrust."""

    power_curves: Curves  # MW, one for each type
    probability: Floats  # (directions, speeds)
    power: Floats  # (directions, turbines) MW, each direction's share of the mean
    stale: Floats  # (padded turbines,) scratch, by rank: above 0 if to be solved again
    saved: Floats  # (turbines, 3, speeds) scratch: the solution before the move


@kernel
def move(
    field: Field, solution: Solution, moved: int, old_x: float, old_y: float, keep: bool
) -> float:
    """The mean power gained by a turbine's move to where ``field`` now has it.

    Only turbines in its old or new wake are solved again, and those in the wake of any whose
    thrust changes. Without ``keep`` the solution is then put back. ``moved`` -1 solves all.
    """
    gain, stale = 0.0, solution.stale
    for direction in range(len(field.order)):
        face(field, direction)
        order, thrust = field.order[direction], field.thrust[direction]
        east, north = field.downwind[direction]
        for rank, turbine in enumerate(order):
            stale[rank] = moved in (turbine, -1)
        along, across = old_x * east + old_y * north, old_y * east - old_x * north
        _mark(field, stale, 0, along, across, field.diameter[moved])
        for rank, target in enumerate(order):
            if not stale[rank]:
                continue
            _copy(thrust[target], solution.saved[target])
            solve_turbine(field, direction, rank)
            power, shift = _outcome(field, solution, direction, target)
            gain += power - solution.power[direction, target]
            if keep:
                solution.power[direction, target] = power
            if shift > 1e-10 or target == moved:
                along, across, diameter = field.frame[:, rank]
                _mark(field, stale, rank + 1, along, across, diameter)
        for rank, target in enumerate(order):
            if stale[rank] and not keep:
                _copy(solution.saved[target], thrust[target])
    return gain


@inline
def _outcome(field: Field, solution: Solution, direction: int, target: int) -> tuple[float, float]:
    """Of a turbine that has just been solved: its power, and how far its thrust has shifted."""
    power = shift = spread(0.0)
    for block in range(0, len(field.row), WIDTH):
        free = field.shear[target] * load(field.free, (direction, block))
        waked = free * (1.0 - load(field.row, block))
        megawatts = look_up(solution.power_curves, field.kind[target], waked)[0]
        power += load_part(solution.probability, (direction, block)) * megawatts
        before = load(solution.saved, (target, 0, block))
        shift += absolute(load(field.thrust, (direction, target, 0, block)) - before)
    return total(power), total(shift)


@inline
def _mark(
    field: Field, stale: Floats, first: int, along: float, across: float, diameter: float
) -> None:
    """Mark the ranks that a rotor at this place wakes. None is before ``first``."""
    for block in range(first - first % WIDTH, len(stale), WIDTH):
        down, cross = load(field.frame, (0, block)) - along, load(field.frame, (1, block)) - across
        waked = wakes(field, down, cross, spread(diameter))
        store(stale, block, where(waked, 1.0, load(stale, block)))


@inline
def _copy(source: Floats, target: Floats) -> None:
    for row in range(len(source)):
        for block in range(0, source.shape[1], WIDTH):
            store(target, (row, block), load(source, (row, block)))
