"""Wakes whose thrust is taken at each turbine's waked speed.

For each direction the turbines are solved front by front, with the wind speeds in SIMD vectors. The
physics is in the routines of ``stages``; these kernels call them, and read the turbines' curves.
"""

import numpy as np

from omwflo._0_base.arrays import Floats
from omwflo._0_base.compiled.jit import inline, kernel
from omwflo._0_base.compiled.memory import load, load_part, prefetch, store, store_part
from omwflo._0_base.compiled.routine import call, enqueue
from omwflo._0_base.compiled.simd import WIDTH, Vector, spread, sqrt
from omwflo._2_physics.curves import look_up_turbine
from omwflo._2_physics.wakes.downwind.field import BLOCKAGE, FACING, SINE, Field, block_of
from omwflo._2_physics.wakes.downwind.pairs import (
    call_pairs,
    enqueue_pair,
    face,
    front_from,
    list_pairs,
    pair_tables,
)
from omwflo._2_physics.wakes.downwind.stages import (
    ADDED,
    AMBIENT,
    DEFICIT,
    INFLOW,
    THRUST,
    TURBULENCE,
    YAW_SINE,
)

Index = int | np.uint64  # an unsigned one spares the test for counting from the end


@inline
def free_speed(field: Field, direction: int, turbine: Index, block: int) -> Vector:
    inflow = field.traits[np.uint64(field.sector[np.uint64(direction)]), turbine, INFLOW]
    speed = inflow * load(field.free, (direction, block * WIDTH))
    if len(field.conditions):
        speed *= load_part(field.conditions, (FACING, turbine, direction, block * WIDTH))
    return speed


@inline
def blockage_at(conditions: Floats, direction: int, turbine: Index, block: int) -> Vector:
    if len(conditions):
        return load_part(conditions, (BLOCKAGE, turbine, direction, block * WIDTH))
    return spread(0.0)


@inline
def enter_rotor(
    field: Field, direction: int, index: int, block: int, deficit: Vector, added: Vector
) -> tuple[Vector, Vector, Vector]:
    """Fill in one block of a rotor's table. Gives its power, and both curves' derivatives."""
    turbine = np.uint64(field.order[np.uint64(index)])
    speed = free_speed(field, direction, turbine, block) * (1.0 - deficit)
    thrust, of_thrust, power, of_power = look_up_turbine(field.curves, field.kind[turbine], speed)
    ambient = field.traits[np.uint64(field.sector[np.uint64(direction)]), turbine, AMBIENT]
    store(field.rotor, (index, block, DEFICIT, 0), deficit)
    store(field.rotor, (index, block, THRUST, 0), thrust)
    store(field.rotor, (index, block, ADDED, 0), added)
    turbulence = ambient * load(field.turbulence, (direction, block * WIDTH))
    store(field.rotor, (index, block, TURBULENCE, 0), turbulence)
    if len(field.conditions):
        sine = load_part(field.conditions, (SINE, turbine, direction, block * WIDTH))
        store(field.rotor, (index, block, YAW_SINE, 0), sine)
    return power, of_power, of_thrust


@inline
def enter_terms(field: Field, first: int, stop: int, blocks: int) -> None:
    for index in range(first, stop):
        tables = block_of(field.rotor, index), block_of(field.terms, index)
        enqueue(field.queue, index - first, tables)
    call(field.routines.terms, blocks, field.queue, stop - first)
    for index in range(first, stop if field.routines.turbulence else first):
        highest = 0.0
        for block in range(blocks):
            for lane in range(WIDTH):
                highest = max(highest, field.terms[index, block, 0, lane])
        field.calm[index] = field.highest_turbulence - highest


@inline
def prefetch_next(array: Floats, turbine: Index, direction: int) -> None:
    """A turbine's next direction. The processor cannot follow a stream for each turbine."""
    for last in range(WIDTH - 1, array.shape[2] + WIDTH, WIDTH):
        prefetch(array, (turbine, direction + 1, last))


@inline
def taken(field: Field, place: int, block: int) -> tuple[Vector, Vector]:
    """A turbine's deficit and added turbulence. Its sums are left as zeros for the next front."""
    wakes = load(field.sums, (place, block, 0, 0))
    more = load(field.sums, (place, block, 1, 0))
    store(field.sums, (place, block, 0, 0), spread(0.0))
    store(field.sums, (place, block, 1, 0), spread(0.0))
    return sqrt(wakes) if field.squared else wakes, more


@inline
def sum_wakes_on_front(field: Field, front: int, listed: int, blocks: int) -> int:
    """Gives the index after the front that begins at ``front``."""
    after, first_pair, stop_pair = front_from(field, front, listed, 1)
    jobs = 0, 0
    for pair in range(first_pair, stop_pair):
        jobs = enqueue_pair(field, jobs, pair, pair_tables(field, pair, front))
    call_pairs(field, field.routines, blocks, jobs)
    return after


@kernel
def solve(field: Field, deficit: Floats, added: Floats) -> None:
    """Fill in these two (turbines, directions, speeds), of which ``added`` may be empty."""
    blocks = field.sums.shape[1]
    for direction in field.directions:
        face(field, direction)
        front = 0
        listed = 0
        while front < len(field.order):
            if front == listed:
                listed = list_pairs(field, direction, front, 1)[0]
            after = sum_wakes_on_front(field, front, listed, blocks)
            for target in range(front, after):
                turbine = field.order[np.uint64(target)]
                for block in range(blocks):
                    value, more = taken(field, target - front, block)
                    value += blockage_at(field.conditions, direction, turbine, block)
                    enter_rotor(field, direction, target, block, value, more)
                    store_part(deficit, (turbine, direction, block * WIDTH), value)
                    if len(added):
                        store_part(added, (turbine, direction, block * WIDTH), more)
                prefetch_next(deficit, turbine, direction)
            enter_terms(field, front, after, blocks)
            front = after
