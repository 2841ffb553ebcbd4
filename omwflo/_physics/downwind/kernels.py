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


class Field(NamedTuple):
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
def face(field: Field, direction: int) -> None:
    east, north = field.downwind[direction]
    for rank, turbine in enumerate(field.order[direction]):
        x, y = field.xy[turbine]
        field.frame[0, rank], field.frame[1, rank] = x * east + y * north, y * east - x * north
        field.frame[2, rank] = field.diameter[turbine]


@inline
def wakes(field: Field, down: Lanes, cross: Lanes, diameter: Lanes) -> Lanes:
    """Whether a rotor wakes a point that far down and across the wind from it."""
    reach = field.expansion * (field.reach.offset * diameter + field.reach.slope * down)
    return (down > ABREAST * diameter) & (absolute(cross) < reach)


@inline
def find_sources(field: Field, rank: int) -> np.uint64:
    """Fill ``sources``, and return how many there are."""
    frame, count = field.frame, np.uint64(0)
    along, across = frame[0, rank], frame[1, rank]
    for block in range(0, rank, WIDTH):
        down, cross = along - load(frame, (0, block)), across - load(frame, (1, block))
        found = lane_bits(wakes(field, down, cross, load(frame, (2, block))))
        found &= (1 << min(rank - block, WIDTH)) - 1
        while found:
            field.sources[count] = block + trailing_zeros(found)
            count, found = count + np.uint64(1), found & (found - 1)
    return count


@inline
def pair_at(field: Field, direction: int, source_rank: int, rank: int) -> Pair:
    source, target = field.order[direction, source_rank], field.order[direction, rank]
    unit = 1.0 / field.diameter[source]
    return Pair(
        source,
        unit,
        (field.frame[0, rank] - field.frame[0, source_rank]) * unit,
        (field.frame[1, rank] - field.frame[1, source_rank]) * unit / field.expansion,
        (field.height[target] - field.height[source]) * unit,
        (field.height[target] + field.height[source]) * unit,
        0.5 * field.diameter[target] * unit,
        field.shear[source] / field.shear[target],
        field.turbulence[direction, 0],
    )


@inline
def _turbulence(by_speed: Floats | None, direction: int, pair: Pair, block: int) -> Lanes:
    """If all blocks share it, the compiler takes a wake's geometry out of their loop."""
    if by_speed is not None:
        return load(by_speed, (direction, block))
    return spread(pair.turbulence)


@inline
def _slot(field: Field, direction: int) -> np.uint64:
    return np.uint64(min(direction, len(field.thrust) - 1))


@inline
def wake_of(field: Field, direction: int, pair: Pair, block: int) -> Deficit:
    source = field.thrust[_slot(field, direction), np.uint64(pair.source)]
    thrust, term = load(source, (0, block)), (load(source, (1, block)), load(source, (2, block)))
    turbulence = _turbulence(field.varying_turbulence, direction, pair, block)
    lengths = spread(pair.down), spread(pair.cross), pair.rise, pair.image_rise, pair.radius
    return wake_deficit(field.constants, Exposure(*lengths, thrust, term, turbulence))


@inline
def enter_thrust(field: Field, direction: int, target: int, block: int, deficit: Lanes) -> Lanes:
    """Put the thrust at these deficits into the solution, and return its slope to them."""
    free = field.shear[target] * load(field.free, (direction, block))
    thrust, slope = look_up(field.thrust_curves, field.kind[target], free * (1.0 - deficit))
    term, term_slope = thrust_term(field.constants, thrust)
    solution = field.thrust[_slot(field, direction)]
    store(solution, (target, 0, block), thrust)
    store(solution, (target, 1, block), term)
    store(solution, (target, 2, block), term_slope)
    return -slope * free


@inline
def solve_turbine(field: Field, direction: int, rank: int) -> None:
    """Leave its deficits in ``row``, and its thrust in the solution."""
    row, target = field.row, field.order[direction, rank]
    for block in range(0, len(row), WIDTH):
        store(row, block, spread(0.0))
    for source_rank in field.sources[: find_sources(field, rank)]:
        pair = pair_at(field, direction, source_rank, rank)
        for block in range(0, len(row), WIDTH):
            value = pair.ratio * wake_of(field, direction, pair, block).value
            accumulate(row, block, value * value if field.squared else value)
    for block in range(0, len(row) if field.squared else 0, WIDTH):
        store(row, block, sqrt(load(row, block)))
    for block in range(0, len(row), WIDTH):
        enter_thrust(field, direction, target, block, load(row, block))


@inline
def prefetch_next(array: Floats, turbine: int, direction: int) -> None:
    """A turbine's next direction. The processor cannot follow a stream for each turbine."""
    for last in range(WIDTH - 1, array.shape[2] + WIDTH, WIDTH):
        prefetch(array, (turbine, direction + 1, last))


@kernel
def solve(field: Field, deficit: Floats) -> None:
    """Fill ``deficit`` (turbines, directions, speeds)."""
    for direction in range(len(field.order)):
        face(field, direction)
        for rank, target in enumerate(field.order[direction]):
            solve_turbine(field, direction, rank)
            for block in range(0, len(field.row), WIDTH):
                store_part(deficit, (target, direction, block), load(field.row, block))
            prefetch_next(deficit, target, direction)
