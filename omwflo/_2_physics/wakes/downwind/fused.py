"""From a layout straight to each turbine's mean power, and back to its derivatives.

One direction is solved and pulled back before the next begins, so no array of deficits is kept.
"""

from typing import NamedTuple

import numpy as np

from omwflo._0_base.arrays import Floats
from omwflo._0_base.compiled.jit import inline, kernel, subkernel
from omwflo._0_base.compiled.memory import accumulate, load, store
from omwflo._0_base.compiled.simd import WIDTH, spread, total
from omwflo._2_physics.wakes.downwind.derivatives import Shadow, pull_back_direction
from omwflo._2_physics.wakes.downwind.field import Field
from omwflo._2_physics.wakes.downwind.kernels import (
    enter_rotor,
    enter_terms,
    sum_wakes_on_front,
    taken,
)
from omwflo._2_physics.wakes.downwind.pairs import face, list_pairs
from omwflo._2_physics.wakes.downwind.stages import DEFICIT, INFLOW


class Yield(NamedTuple):
    """How the power is summed over the wind cases. Neighbours come last, and have no weight."""

    weight: Floats  # (1, directions, speeds) or, on a wind map, (turbines, sectors, speeds)
    rated_from: float  # m/s above which no wake changes any power
    beyond: Floats  # (directions, blocks + 1, kinds) unwaked MW, from each block of speeds on
    seed: Floats  # (turbines,) of the derivatives
    power: Floats  # (directions, turbines) MW
    by_weight: Floats  # on a wind map, the derivatives of the power; else empty
    by_speed: Floats  # (2, turbines, speeds) derivatives of the thrust and the seeded power


@inline
def _enter_turbine(
    field: Field, sums: Yield, direction: int, index: int, place: int, blocks: int
) -> float:
    """Its rotor's table and its power. Gives the share of the wind that its last speed has left."""
    turbine = np.uint64(field.order[np.uint64(index)])
    megawatts = spread(0.0)
    if len(sums.by_weight):
        row = (turbine, np.uint64(field.sector[direction]))
    else:
        row = (np.uint64(0), np.uint64(direction))
    for block in range(blocks):
        deficit, added = taken(field, place, block)
        power, of_power, of_thrust = enter_rotor(field, direction, index, block, deficit, added)
        weight = load(sums.weight, (row[0], row[1], block * WIDTH))
        megawatts += weight * power
        store(sums.by_speed, (0, index, block * WIDTH), of_thrust)
        store(sums.by_speed, (1, index, block * WIDTH), sums.seed[turbine] * weight * of_power)
        if len(sums.by_weight):
            accumulate(sums.by_weight, (row[0], row[1], block * WIDTH), power)
    sums.power[direction, turbine] = total(megawatts)
    return (1.0 - field.rotor[index, blocks - 1, DEFICIT, WIDTH - 1]) * field.traits[
        0, turbine, INFLOW
    ]


@subkernel
def _solve(field: Field, sums: Yield, direction: int) -> tuple[int, int]:
    """Gives the blocks of speeds that were needed, and the number of lists that its pairs took.

    Once the slowest turbine has ``rated_from``, all have their unwaked power at all higher speeds.
    """
    blocks = 1
    most = field.sums.shape[1]
    count = len(field.order)
    while blocks < most and field.free[direction, blocks * WIDTH - 1] < sums.rated_from:
        blocks += 1
    face(field, direction)
    lists = 0
    for blocks in range(blocks, most + 1):  # noqa: B020
        front = 0
        listed = 0
        slowest = np.inf
        lists = 0
        while front < count:
            if front == listed:
                listed = list_pairs(field, direction, front, 1)[0]
                lists = lists + 1
            after = sum_wakes_on_front(field, front, listed, blocks)
            for index in range(front, after):
                slowest = min(
                    slowest, _enter_turbine(field, sums, direction, index, index - front, blocks)
                )
            enter_terms(field, front, after, blocks)
            front = after
        if slowest * field.free[direction, blocks * WIDTH - 1] >= sums.rated_from:
            break
    for turbine in range(count):
        sums.power[direction, turbine] += sums.beyond[direction, blocks, field.kind[turbine]]
    return blocks, lists


@kernel
def mean_power(field: Field, sums: Yield) -> None:
    for direction in field.directions:
        _solve(field, sums, direction)


@kernel
def mean_power_and_adjoint(field: Field, sums: Yield, shadow: Shadow) -> None:
    """Also add the partials of the seeded power to the shadow, which shares ``by_speed``."""
    for direction in field.directions:
        blocks, lists = _solve(field, sums, direction)
        pull_back_direction(field, shadow, direction, blocks, lists, sums.by_weight[:0])
        for place in range(len(field.order)):  # the next direction adds its wakes to these
            for block in range(blocks):
                store(field.sums, (place, block, 0, 0), spread(0.0))
                store(field.sums, (place, block, 1, 0), spread(0.0))
