"""Wakes whose thrust is taken at each turbine's waked speed.

For each direction the turbines are solved from upwind to downwind, and the innermost loop runs
over the wind speeds. Within one direction a turbine is known by its *rank* in that order.
"""

from typing import Any, NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from omwflo._arrays import Floats, Ints
from omwflo._compiled.jit import inline, kernel
from omwflo._compiled.lanes import WIDTH, Lanes, absolute, lane_bits, spread, sqrt
from omwflo._compiled.memory import accumulate, load, prefetch, store, store_part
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
    turbulence: Floats  # (directions, speeds)
    varying_turbulence: Floats | None  # the same, or None if it is equal at all speeds
    kind: Ints  # (turbines,)
    diameter: Floats  # (turbines,) m
    height: Floats  # (turbines,) m
    shear: Floats  # (turbines,)
    xy: Floats
    order: Ints  # (directions, turbines) the turbine of each rank
    # The solution, its term and that one's slope. If the first axis is 1, directions take turns.
    thrust: Floats  # (directions or 1, turbines, 3, speeds)
    frame: Floats  # (3, padded turbines) scratch by rank: along the wind, across, diameter
    sources: Ints  # (turbines,) scratch: the ranks that wake one target
    row: Floats  # (speeds,) scratch


class Pair(NamedTuple):
    """A source and its target, with the scalar parts of their ``Exposure``."""

    source: int
    unit: float  # 1 / the source's diameter
    down: float
    cross: float
    rise: float
    image_rise: float
    radius: float
    ratio: float  # of the source's free speed to the target's
    turbulence: float  # at the first speed


@inline
def face(sweep: Sweep, direction: int) -> None:
    east, north = sweep.downwind[direction]
    for rank, turbine in enumerate(sweep.order[direction]):
        x, y = sweep.xy[turbine]
        sweep.frame[0, rank], sweep.frame[1, rank] = x * east + y * north, y * east - x * north
        sweep.frame[2, rank] = sweep.diameter[turbine]


@inline
def wakes(sweep: Sweep, down: Lanes, cross: Lanes, diameter: Lanes) -> Lanes:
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
        found = lane_bits(wakes(sweep, down, cross, load(frame, (2, block))))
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
        unit,
        (sweep.frame[0, rank] - sweep.frame[0, source_rank]) * unit,
        (sweep.frame[1, rank] - sweep.frame[1, source_rank]) * unit / sweep.expansion,
        (sweep.height[target] - sweep.height[source]) * unit,
        (sweep.height[target] + sweep.height[source]) * unit,
        0.5 * sweep.diameter[target] * unit,
        sweep.shear[source] / sweep.shear[target],
        sweep.turbulence[direction, 0],
    )


@inline
def _turbulence(by_speed: Floats | None, direction: int, pair: Pair, block: int) -> Lanes:
    """If all blocks share it, the compiler takes a wake's geometry out of their loop."""
    if by_speed is not None:
        return load(by_speed, (direction, block))
    return spread(pair.turbulence)


@inline
def _slot(sweep: Sweep, direction: int) -> np.uint64:
    return np.uint64(min(direction, len(sweep.thrust) - 1))


@inline
def wake_of(sweep: Sweep, direction: int, pair: Pair, block: int) -> Deficit:
    source = sweep.thrust[_slot(sweep, direction), np.uint64(pair.source)]
    thrust, term = load(source, (0, block)), (load(source, (1, block)), load(source, (2, block)))
    turbulence = _turbulence(sweep.varying_turbulence, direction, pair, block)
    lengths = spread(pair.down), spread(pair.cross), pair.rise, pair.image_rise, pair.radius
    return wake_deficit(sweep.constants, Exposure(*lengths, thrust, term, turbulence))


@inline
def enter_thrust(sweep: Sweep, direction: int, target: int, block: int, deficit: Lanes) -> Lanes:
    """Put the thrust at these deficits into the solution, and return its slope to them."""
    free = sweep.shear[target] * load(sweep.free, (direction, block))
    thrust, slope = look_up(sweep.thrust_curves, sweep.kind[target], free * (1.0 - deficit))
    term, term_slope = thrust_term(sweep.constants, thrust)
    solution = sweep.thrust[_slot(sweep, direction)]
    store(solution, (target, 0, block), thrust)
    store(solution, (target, 1, block), term)
    store(solution, (target, 2, block), term_slope)
    return -slope * free


@inline
def solve_turbine(sweep: Sweep, direction: int, rank: int) -> None:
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
    for block in range(0, len(row), WIDTH):
        enter_thrust(sweep, direction, target, block, load(row, block))


@inline
def prefetch_next(array: Floats, turbine: int, direction: int) -> None:
    """A turbine's next direction. The processor cannot follow a stream for each turbine."""
    for last in range(WIDTH - 1, array.shape[2] + WIDTH, WIDTH):
        prefetch(array, (turbine, direction + 1, last))


@kernel
def solve(sweep: Sweep, deficit: Floats) -> None:
    """Fill ``deficit`` (turbines, directions, speeds)."""
    for direction in range(len(sweep.order)):
        face(sweep, direction)
        for rank, target in enumerate(sweep.order[direction]):
            solve_turbine(sweep, direction, rank)
            for block in range(0, len(sweep.row), WIDTH):
                store_part(deficit, (target, direction, block), load(sweep.row, block))
            prefetch_next(deficit, target, direction)
