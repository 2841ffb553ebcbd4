"""Wakes whose thrust is taken at each turbine's waked speed.

For each direction the turbines are solved from upwind to downwind, and the innermost loop runs
over the wind speeds. Within one direction a turbine is known by its *rank* in that order.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from omwflo._arrays import Bools, Floats, Ints
from omwflo._compiled.elementary import accumulate
from omwflo._compiled.jit import inline, kernel
from omwflo._compiled.lanes import WIDTH, load, spread, sqrt, store
from omwflo._physics.curves import Curves, look_up
from omwflo._wakes.base import ABREAST, Deficit, Exposure, Reach, wake_deficit


class Sweep(NamedTuple):
    """A layout in the wind. Speed axes are padded to whole lane blocks."""

    constants: Any  # of the wake model
    squared: bool  # whether deficits add as squares
    expansion: float  # ξ
    reach: Reach
    thrust_curves: Curves  # one for each type
    downwind: Floats  # (directions, 2) unit vectors
    free: Floats  # (directions, speeds) m/s
    turbulence: Floats  # (directions, speeds)
    kind: Ints  # (turbines,)
    diameter: Floats  # (turbines,) m
    height: Floats  # (turbines,) m
    shear: Floats  # (turbines,)
    xy: Floats
    order: Ints  # (directions, turbines) the turbine of each rank
    thrust: Floats  # (directions, turbines, speeds) the solution
    frame: Floats  # (3, turbines) scratch, by rank: along the wind, across it, and the diameter
    sources: Ints  # (turbines,) scratch: the ranks that wake one target
    row: Floats  # (speeds,) scratch


class Pair(NamedTuple):
    """A source and its target, with the scalar parts of their ``Exposure``."""

    source: int
    down: float
    cross: float
    rise: float
    image_rise: float
    radius: float
    ratio: float  # of the source's free speed to the target's


@inline
def face(sweep: Sweep, direction: int) -> None:
    east, north = sweep.downwind[direction]
    for rank, turbine in enumerate(sweep.order[direction]):
        x, y = sweep.xy[turbine]
        sweep.frame[0, rank], sweep.frame[1, rank] = x * east + y * north, y * east - x * north
        sweep.frame[2, rank] = sweep.diameter[turbine]


@inline
def _wakes(sweep: Sweep, down: float, cross: float, diameter: float) -> bool:
    reach = sweep.expansion * (sweep.reach.offset * diameter + sweep.reach.slope * down)
    return (down > ABREAST * diameter) & (abs(cross) < reach)


@inline
def find_sources(sweep: Sweep, rank: int) -> np.uint64:
    """Fill ``sources``, and return how many there are."""
    frame, count = sweep.frame, np.uint64(0)
    along, across = frame[0, rank], frame[1, rank]
    for source in range(rank):
        sweep.sources[count] = source
        count += np.uint64(
            _wakes(sweep, along - frame[0, source], across - frame[1, source], frame[2, source])
        )
    return count


@inline
def pair_at(sweep: Sweep, direction: int, source_rank: int, rank: int) -> Pair:
    source, target = sweep.order[direction, source_rank], sweep.order[direction, rank]
    unit = 1.0 / sweep.diameter[source]
    return Pair(
        source,
        (sweep.frame[0, rank] - sweep.frame[0, source_rank]) * unit,
        (sweep.frame[1, rank] - sweep.frame[1, source_rank]) * unit / sweep.expansion,
        (sweep.height[target] - sweep.height[source]) * unit,
        (sweep.height[target] + sweep.height[source]) * unit,
        0.5 * sweep.diameter[target] * unit,
        sweep.shear[source] / sweep.shear[target],
    )


@inline
def wake_of(sweep: Sweep, direction: int, pair: Pair, block: int) -> Deficit:
    thrust = load(sweep.thrust, (direction, pair.source, block))
    turbulence = load(sweep.turbulence, (direction, block))
    down, cross = spread(pair.down), spread(pair.cross)
    exposure = Exposure(down, cross, pair.rise, pair.image_rise, pair.radius, thrust, turbulence)
    return wake_deficit(sweep.constants, exposure)


@kernel
def _solve_turbine(sweep: Sweep, direction: int, rank: int) -> None:
    """Leave its deficits in ``row``, and its thrust in the solution."""
    row, target = sweep.row, sweep.order[direction, rank]
    for speed in range(len(row)):
        row[speed] = 0.0
    for source_rank in sweep.sources[: find_sources(sweep, rank)]:
        pair = pair_at(sweep, direction, source_rank, rank)
        for block in range(0, len(row), WIDTH):
            value = pair.ratio * wake_of(sweep, direction, pair, block).value
            accumulate(row, block, value * value if sweep.squared else value)
    for block in range(0, len(row) if sweep.squared else 0, WIDTH):
        store(row, block, sqrt(load(row, block)))
    for speed in range(len(row)):
        waked = sweep.shear[target] * sweep.free[direction, speed] * (1.0 - row[speed])
        sweep.thrust[direction, target, speed] = look_up(
            sweep.thrust_curves, sweep.kind[target], waked
        )[0]


@kernel
def solve(sweep: Sweep, deficit: Floats) -> None:
    """Fill ``deficit`` (turbines, directions, speeds)."""
    for direction in range(len(sweep.order)):
        face(sweep, direction)
        for rank, target in enumerate(sweep.order[direction]):
            _solve_turbine(sweep, direction, rank)
            for speed in range(deficit.shape[2]):
                deficit[target, direction, speed] = sweep.row[speed]


class Ledger(NamedTuple):
    """What a one-turbine move needs beside the solved thrust."""

    power_curves: Curves  # MW, one for each type
    probability: Floats  # (directions, speeds)
    power: Floats  # (directions, turbines) MW, each direction's share of the mean
    stale: Bools  # (turbines,) scratch, by rank
    saved: Floats  # (turbines, speeds) scratch: the thrust before the move


@kernel
def move(sweep: Sweep, ledger: Ledger, moved: int, old_x: float, old_y: float, keep: bool) -> float:
    """The mean power gained by a turbine's move to where ``sweep`` now has it.

    Only turbines in its old or new wake are solved again, and those in the wake of any whose
    thrust changes. Without ``keep`` the solution is then put back. ``moved`` -1 solves all.
    """
    gain, stale = 0.0, ledger.stale
    for direction in range(len(sweep.order)):
        face(sweep, direction)
        order, thrust = sweep.order[direction], sweep.thrust[direction]
        east, north = sweep.downwind[direction]
        for rank, turbine in enumerate(order):
            stale[rank] = moved in (turbine, -1)
        _mark(
            sweep,
            stale,
            0,
            old_x * east + old_y * north,
            old_y * east - old_x * north,
            sweep.diameter[moved],
        )
        for rank, target in enumerate(order):
            if not stale[rank]:
                continue
            for speed in range(len(sweep.row)):
                ledger.saved[target, speed] = thrust[target, speed]
            _solve_turbine(sweep, direction, rank)
            power, shift = 0.0, 0.0
            for speed in range(ledger.probability.shape[1]):
                waked = (
                    sweep.shear[target] * sweep.free[direction, speed] * (1.0 - sweep.row[speed])
                )
                power += (
                    ledger.probability[direction, speed]
                    * look_up(ledger.power_curves, sweep.kind[target], waked)[0]
                )
                shift += math.fabs(thrust[target, speed] - ledger.saved[target, speed])
            gain += power - ledger.power[direction, target]
            if keep:
                ledger.power[direction, target] = power
            if shift > 1e-10 or target == moved:
                _mark(
                    sweep,
                    stale,
                    rank + 1,
                    sweep.frame[0, rank],
                    sweep.frame[1, rank],
                    sweep.frame[2, rank],
                )
        for rank, target in enumerate(order):
            for speed in range(len(sweep.row) if stale[rank] and not keep else 0):
                thrust[target, speed] = ledger.saved[target, speed]
    return gain


@inline
def _mark(
    sweep: Sweep, stale: Bools, first: int, along: float, across: float, diameter: float
) -> None:
    """Mark the ranks from ``first`` on that a rotor at this place wakes."""
    for rank in range(first, len(stale)):
        stale[rank] |= _wakes(
            sweep, sweep.frame[0, rank] - along, sweep.frame[1, rank] - across, diameter
        )
