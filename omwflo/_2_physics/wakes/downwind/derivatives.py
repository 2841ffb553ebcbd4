"""The adjoint and the tangent of ``kernels.solve``."""

from typing import NamedTuple

import numpy as np

from omwflo._0_base.arrays import Floats
from omwflo._0_base.compiled.jit import inline, kernel, subkernel
from omwflo._0_base.compiled.memory import load, load_part, store, store_part
from omwflo._0_base.compiled.routine import call, call_once, enqueue
from omwflo._0_base.compiled.simd import WIDTH, Vector, absolute, spread, total, where
from omwflo._2_physics.wakes.downwind.field import FACING, SINE, Field, block_of, cell
from omwflo._2_physics.wakes.downwind.kernels import (
    Index,
    blockage_at,
    enter_rotor,
    enter_terms,
    free_speed,
    prefetch_next,
)
from omwflo._2_physics.wakes.downwind.pairs import (
    call_pairs,
    enqueue_pair,
    enter_traits,
    face,
    front_from,
    list_pairs,
    pair_tables,
)
from omwflo._2_physics.wakes.downwind.stages import (
    ADDED,
    AMBIENT,
    CROSS,
    DEFICIT,
    DOWN,
    EXPANSION,
    INFLOW,
    OF_SOURCE,
    OF_TARGET,
    ROTOR,
    THRUST,
    TRAITS,
    TURBULENCE,
    YAW_SINE,
    Routines,
)

# Further columns of ``traits``: the logarithm of the stretch of a turbine's curves, and its place.
# The first turbine's row also holds what all share: ξ and, in a uniform farm, the traits.
STRETCH, EAST, NORTH, WIDENING = range(TRAITS, COLUMNS := TRAITS + 4)


class Shadow(NamedTuple):
    """For each table of a ``Field``: the partials to it in the adjoint, or its change."""

    routines: Routines
    traits: Floats  # (groups, turbines, COLUMNS)
    pairs: Floats
    geometry: Floats
    rotor: Floats  # of a front
    terms: Floats
    by_speed: Floats  # (2, turbines, speeds) the thrust and the seeded power by the waked speed
    conditions: Floats  # FACING counts by its logarithm


@subkernel
def _recall(
    field: Field, shadow: Shadow, direction: int, blocks: int, deficit: Floats, added: Floats
) -> None:
    """Work one direction's terms out again, which is faster than keeping all of them."""
    face(field, direction)
    for index, turbine in enumerate(field.order):
        prefetch_next(deficit, turbine, direction)
        for block in range(blocks):
            place = turbine, direction, block * WIDTH
            more = load_part(added, place) if len(added) else spread(0.0)
            curves = enter_rotor(field, direction, index, block, load_part(deficit, place), more)
            store(shadow.by_speed, (0, index, block * WIDTH), curves[2])
    enter_terms(field, 0, len(field.order), blocks)


@inline
def _by_sum(field: Field, direction: int, turbine: Index, block: int, deficit: Vector) -> Vector:
    """The deficit's derivative with respect to the sum of the wakes."""
    if field.squared:
        of_wakes = deficit - blockage_at(field.conditions, direction, turbine, block)
        return where(of_wakes > 0.0, 0.5 / of_wakes, 0.0)
    return spread(1.0)


@kernel
def adjoint(field: Field, shadow: Shadow, deficit: Floats, added: Floats, seed: Floats) -> None:
    """Add the partials of ``sum(seed * deficit)`` to the shadow, which starts as zeros.

    ``seed`` may leave out the last turbines.
    """
    for direction in field.directions:
        blocks = _seeded_blocks(seed, direction)
        if blocks > 0:
            _recall(field, shadow, direction, blocks, deficit, added)
            pull_back_direction(field, shadow, direction, blocks, 0, seed)


@subkernel
def pull_back_direction(
    field: Field, shadow: Shadow, direction: int, blocks: int, lists: int, seed: Floats
) -> None:
    """From the last turbine to the first. Pairs that took one of the ``lists`` are still there."""
    front = len(field.order) - 1
    while front >= 0:
        listed = -1
        count = field.first_pair[front, 1]
        if lists != 1:
            listed = list_pairs(field, direction, front, -1)[0]
            count = field.first_pair[listed + 1, 1]
        while front > listed:
            front = _pull_back_front(field, shadow, direction, blocks, front, listed, seed)
        tables = cell(field.pairs, 0), cell(shadow.geometry, 0), cell(shadow.pairs, 0)
        call_once(shadow.routines.geometry, (count + WIDTH - 1) // WIDTH, field.queue, tables)
        _share_out(field, shadow, direction, count)


@inline
def _pull_back_front(
    field: Field, shadow: Shadow, direction: int, blocks: int, front: int, stop: int, seed: Floats
) -> int:
    after, first_pair, stop_pair = front_from(field, front, stop, -1)
    for index in range(front, after, -1):
        own = block_of(field.rotor, index), block_of(shadow.terms, index)
        enqueue(field.queue, front - index, (*own, block_of(shadow.rotor, front - index)))
    call(shadow.routines.terms, blocks, field.queue, front - after)
    for index in range(front, after, -1):
        _weigh(field, shadow, direction, index, front - index, blocks, seed)
    jobs = 0, 0
    for pair in range(first_pair, stop_pair):
        partials = (
            cell(shadow.geometry, pair),
            block_of(shadow.terms, field.source[np.uint64(pair)]),
        )
        jobs = enqueue_pair(field, jobs, pair, pair_tables(field, pair, front) + partials)
    call_pairs(field, shadow.routines, blocks, jobs)
    return after


@inline
def _seeded_blocks(seed: Floats, direction: int) -> int:
    """Where the blocks begin whose seeds are all zero, as they are at rated power."""
    for block in range((seed.shape[2] - 1) // WIDTH, -1, -1):
        size = spread(0.0)
        for target in range(len(seed)):
            size += absolute(load_part(seed, (target, direction, block * WIDTH)))
        if total(size) != 0.0:
            return block + 1
    return 0


@inline
def _weigh(
    field: Field, shadow: Shadow, direction: int, index: int, place: int, blocks: int, seed: Floats
) -> None:
    """Fill ``sums`` with the partials to a turbine's summed wakes, also by way of its own wake."""
    turbine = np.uint64(field.order[np.uint64(index)])
    by_rotor = shadow.rotor
    by_log_speed = by_ambient = spread(0.0)
    for block in range(blocks):
        deficit = load(field.rotor, (index, block, DEFICIT, 0))
        lane = block * WIDTH
        by_thrust = load(by_rotor, (place, block, THRUST, 0))
        by_speed = by_thrust * load(shadow.by_speed, (0, index, lane))
        by_speed += load(shadow.by_speed, (1, index, lane))
        pull = by_speed * free_speed(field, direction, turbine, block)
        by_deficit = load(by_rotor, (place, block, DEFICIT, 0)) - pull
        if turbine < len(seed):
            by_deficit += load_part(seed, (turbine, direction, lane))
        by_sum = by_deficit * _by_sum(field, direction, turbine, block, deficit)
        store(field.sums, (place, block, 0, 0), by_sum)
        store(field.sums, (place, block, 1, 0), load(by_rotor, (place, block, ADDED, 0)))
        store(field.sums, (place, block, 2, 0), load(field.rotor, (index, block, ADDED, 0)))
        by_log_speed += pull * (1.0 - deficit)
        by_turbulence = load(by_rotor, (place, block, TURBULENCE, 0))
        by_ambient += by_turbulence * load(field.turbulence, (direction, lane))
        if len(field.conditions):
            by_sine = load(by_rotor, (place, block, YAW_SINE, 0))
            for row, partial in enumerate((by_deficit, by_sine, pull * (1.0 - deficit))):
                store_part(shadow.conditions, (row, turbine, direction, lane), partial)
        for row in range(ROTOR):
            store(by_rotor, (place, block, row, 0), spread(0.0))
    if len(seed):
        prefetch_next(seed, turbine, direction)
    sector = np.uint64(field.sector[direction])
    group = np.uint64(field.group[direction])
    stretch = total(by_log_speed)
    shadow.traits[group, turbine, STRETCH] += stretch
    shadow.traits[group, turbine, INFLOW] += stretch / field.traits[sector, turbine, INFLOW]
    shadow.traits[group, turbine, AMBIENT] += total(by_ambient)


@inline
def _share_out(field: Field, shadow: Shadow, direction: int, count: int) -> None:
    """Pass the partials with respect to the listed pairs on to their turbines."""
    east, north = field.downwind[direction, 0], field.downwind[direction, 1]
    by = shadow.traits[field.group[direction]]
    pairs = shadow.pairs
    by[0, WIDENING] += _taken_row(pairs, EXPANSION, count)
    for trait in range(TRAITS if field.is_uniform else 0):
        by[0, trait] += _taken_row(pairs, OF_SOURCE + trait, count)
    for pair in range(count):
        block = np.uint64(pair >> 3)
        lane = np.uint64(pair & 7)
        source = np.uint64(field.order[np.uint64(field.source[pair])])
        target = np.uint64(field.order[np.uint64(field.target[pair])])
        down, cross = pairs[block, DOWN, lane], pairs[block, CROSS, lane]
        pairs[block, DOWN, lane] = pairs[block, CROSS, lane] = 0.0
        by_east, by_north = down * east - cross * north, down * north + cross * east
        by[target, EAST] += by_east
        by[target, NORTH] += by_north
        by[source, EAST] -= by_east
        by[source, NORTH] -= by_north
        for trait in range(0 if field.is_uniform else TRAITS):
            by[source, trait] += pairs[block, OF_SOURCE + trait, lane]
            by[target, trait] += pairs[block, OF_TARGET + trait, lane]
            pairs[block, OF_SOURCE + trait, lane] = pairs[block, OF_TARGET + trait, lane] = 0.0


@inline
def _taken_row(pairs: Floats, row: int, count: int) -> float:
    """Its sum over so many pairs. It is left as zeros."""
    lanes = spread(0.0)
    for block in range((count + WIDTH - 1) // WIDTH):
        lanes += load(pairs, (block, row, 0))
        store(pairs, (block, row, 0), spread(0.0))
    return total(lanes)


@kernel
def tangent(
    field: Field, shadow: Shadow, deficit: Floats, added: Floats, d_deficit: Floats
) -> None:
    """Fill ``d_deficit``, from the changes in ``shadow.traits`` and in ξ in ``shadow.pairs``."""
    for direction in field.directions:
        _recall(field, shadow, direction, field.sums.shape[1], deficit, added)
        index = 0
        while index < len(field.order):
            first = index
            index, pair_blocks = list_pairs(field, direction, index, 1)
            _gather(field, shadow, direction, field.first_pair[index - 1, 1])
            listed = cell(field.pairs, 0), cell(shadow.pairs, 0), cell(shadow.geometry, 0)
            call_once(shadow.routines.geometry, pair_blocks, field.queue, listed)
            for target in range(first, index):
                _change_sums(field, shadow, target)
                _change_rotor(field, shadow, direction, target, d_deficit)


@inline
def _gather(field: Field, shadow: Shadow, direction: int, count: int) -> None:
    """The opposite of ``_share_out``."""
    east, north = field.downwind[direction, 0], field.downwind[direction, 1]
    change = shadow.traits[field.group[direction]]
    enter_traits(field, change, shadow.pairs, count)
    for pair in range(count):
        source = field.order[field.source[pair]]
        target = field.order[field.target[pair]]
        d_east = change[target, EAST] - change[source, EAST]
        d_north = change[target, NORTH] - change[source, NORTH]
        shadow.pairs[pair >> 3, DOWN, pair & 7] = d_east * east + d_north * north
        shadow.pairs[pair >> 3, CROSS, pair & 7] = d_north * east - d_east * north


@inline
def _change_sums(field: Field, shadow: Shadow, index: int) -> None:
    """Leave the change in a turbine's summed wakes in the first table of ``sums``."""
    blocks = field.sums.shape[1]
    jobs = (0, 0)
    for block in range(blocks):
        store(field.sums, (0, block, 0, 0), spread(0.0))
        store(field.sums, (0, block, 1, 0), spread(0.0))
        store(field.sums, (0, block, 2, 0), load(field.rotor, (index, block, ADDED, 0)))
    for pair in range(field.first_pair[index, 0], field.first_pair[index, 1]):
        geometry, terms, sums = pair_tables(field, pair, index)
        changes = cell(shadow.geometry, pair), block_of(shadow.terms, field.source[pair])
        jobs = enqueue_pair(field, jobs, pair, (geometry, terms, changes[0], changes[1], sums))
    call_pairs(field, shadow.routines, blocks, jobs)


@inline
def _change_rotor(
    field: Field, shadow: Shadow, direction: int, index: int, d_deficit: Floats
) -> None:
    """From the change in a turbine's summed wakes, to that in its deficit and its terms."""
    turbine = field.order[index]
    sector = field.sector[direction]
    d_rotor = shadow.rotor
    change = shadow.traits[field.group[direction], turbine]
    d_log_inflow = change[STRETCH] + change[INFLOW] / field.traits[sector, turbine, INFLOW]
    for block in range(field.sums.shape[1]):
        deficit = load(field.rotor, (index, block, DEFICIT, 0))
        lane = block * WIDTH
        step = load(field.sums, (0, block, 0, 0))
        step *= _by_sum(field, direction, turbine, block, deficit)
        step += blockage_at(shadow.conditions, direction, turbine, block)
        store_part(d_deficit, (turbine, direction, lane), step)
        d_log_speed = spread(d_log_inflow)
        if len(field.conditions):
            d_log_speed += load_part(shadow.conditions, (FACING, turbine, direction, lane))
            d_sine = load_part(shadow.conditions, (SINE, turbine, direction, lane))
            store(d_rotor, (0, block, YAW_SINE, 0), d_sine)
        free = free_speed(field, direction, turbine, block)
        d_speed = free * ((1.0 - deficit) * d_log_speed - step)
        store(d_rotor, (0, block, DEFICIT, 0), step)
        store(d_rotor, (0, block, THRUST, 0), load(shadow.by_speed, (0, index, lane)) * d_speed)
        store(d_rotor, (0, block, ADDED, 0), load(field.sums, (0, block, 1, 0)))
        store(
            d_rotor,
            (0, block, TURBULENCE, 0),
            change[AMBIENT] * load(field.turbulence, (direction, lane)),
        )
    tables = block_of(field.rotor, index), block_of(d_rotor, 0), block_of(shadow.terms, index)
    call_once(shadow.routines.terms, field.sums.shape[1], field.queue, tables)
