"""Wakes whose thrust is taken at each turbine's waked speed.

For each direction the turbines are solved from upwind to downwind, and the innermost loop runs
over the wind speeds. Within one direction a turbine is known by its *rank* in that order.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from omwflo._arrays import Floats, Ints
from omwflo._compiled.elementary import accumulate
from omwflo._compiled.jit import inline, kernel
from omwflo._compiled.lanes import (
    WIDTH,
    Lanes,
    absolute,
    lane_bits,
    load,
    spread,
    sqrt,
    store,
    where,
)
from omwflo._physics.curves import Curves, look_up
from omwflo._wakes.base import ABREAST, Deficit, Exposure, Reach, thrust_term, wake_deficit


class Sweep(NamedTuple):
    """A layout in the wind. Speed axes are padded to whole lane blocks."""

    constants: Any  # of the wake model
    squared: bool  # whether deficits add as squares
    expansion: float  # ξ
    reach: Reach
    thrust_curves: Curves  # one for each type
    downwind: Floats  # (directions, 2) unit vectors
    free: Floats  # (directions, speeds) m/s
    turbulence: Floats  # (directions, speeds), or (directions,) if it is the same at all speeds
    kind: Ints  # (turbines,)
    diameter: Floats  # (turbines,) m
    height: Floats  # (turbines,) m
    shear: Floats  # (turbines,)
    xy: Floats
    order: Ints  # (directions, turbines) the turbine of each rank
    thrust: Floats  # (directions, turbines, 3, speeds) the solution, its term and that one's slope
    frame: Floats  # (3, padded turbines) scratch by rank: along the wind, across, diameter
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
def _wakes(sweep: Sweep, down: Lanes, cross: Lanes, diameter: Lanes) -> Lanes:
    """Whether a rotor wakes a point that far down and across the wind from it."""
    reach = sweep.expansion * (sweep.reach.offset * diameter + sweep.reach.slope * down)
    return (down > ABREAST * diameter) & (absolute(cross) < reach)


@inline
def find_sources(sweep: Sweep, rank: int) -> np.uint64:
    """Fill ``sources``, and return how many there are."""
    frame, count = sweep.frame, np.uint64(0)
    along, across = frame[0, rank], frame[1, rank]
    for block in range(0, rank, WIDTH):
        down, cross = along - load(frame, (0, block)), across - load(frame, (1, block))
        found = lane_bits(_wakes(sweep, down, cross, load(frame, (2, block))))
        found &= (1 << min(rank - block, WIDTH)) - 1
        while found:
            sweep.sources[count] = block + trailing_zeros(found)
            count, found = count + np.uint64(1), found & (found - 1)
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
def _turbulence(table: Floats, direction: int, block: int) -> Lanes:
    """If all blocks share it, the compiler takes a wake's geometry out of their loop."""
    if table.ndim == 1:
        return spread(table[direction])
    return load(table, (direction, block))


@inline
def wake_of(sweep: Sweep, direction: int, pair: Pair, block: int) -> Deficit:
    source = sweep.thrust[direction, np.uint64(pair.source)]
    thrust, term = load(source, (0, block)), (load(source, (1, block)), load(source, (2, block)))
    turbulence = _turbulence(sweep.turbulence, direction, block)
    lengths = spread(pair.down), spread(pair.cross), pair.rise, pair.image_rise, pair.radius
    return wake_deficit(sweep.constants, Exposure(*lengths, thrust, term, turbulence))


@inline
def _solve_turbine(sweep: Sweep, direction: int, rank: int) -> None:
    """Leave its deficits in ``row``, and its thrust in the solution."""
    row, target = sweep.row, sweep.order[direction, rank]
    for block in range(0, len(row), WIDTH):
        store(row, block, spread(0.0))
    for source_rank in sweep.sources[: find_sources(sweep, rank)]:
        pair = pair_at(sweep, direction, source_rank, rank)
        for block in range(0, len(row), WIDTH):
            value = pair.ratio * wake_of(sweep, direction, pair, block).value
            accumulate(row, block, value * value if sweep.squared else value)
    for block in range(0, len(row) if sweep.squared else 0, WIDTH):
        store(row, block, sqrt(load(row, block)))
    solution, free = sweep.thrust[direction, target], sweep.free[direction]
    shear, kind = sweep.shear[target], sweep.kind[target]
    for speed in range(len(row)):
        solution[0, speed] = look_up(
            sweep.thrust_curves, kind, shear * free[speed] * (1.0 - row[speed])
        )[0]
    for block in range(0, len(row), WIDTH):
        value, slope = thrust_term(sweep.constants, load(solution, (0, block)))
        store(solution, (1, block), value)
        store(solution, (2, block), slope)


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
    stale: Floats  # (padded turbines,) scratch, by rank: above 0 if to be solved again
    saved: Floats  # (turbines, 3, speeds) scratch: the solution before the move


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
            _copy(thrust[target], ledger.saved[target])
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
                shift += math.fabs(thrust[target, 0, speed] - ledger.saved[target, 0, speed])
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
            if stale[rank] and not keep:
                _copy(ledger.saved[target], thrust[target])
    return gain


@inline
def _mark(
    sweep: Sweep, stale: Floats, first: int, along: float, across: float, diameter: float
) -> None:
    """Mark the ranks that a rotor at this place wakes. None is before ``first``."""
    for block in range(first - first % WIDTH, len(stale), WIDTH):
        down, cross = load(sweep.frame, (0, block)) - along, load(sweep.frame, (1, block)) - across
        waked = _wakes(sweep, down, cross, spread(diameter))
        store(stale, block, where(waked, 1.0, load(stale, block)))


@inline
def _copy(source: Floats, target: Floats) -> None:
    for row in range(len(source)):
        for block in range(0, source.shape[1], WIDTH):
            store(target, (row, block), load(source, (row, block)))
