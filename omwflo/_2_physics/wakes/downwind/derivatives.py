"""The adjoint and the tangent of ``kernels.solve``."""

from typing import NamedTuple

import numpy as np

from omwflo._0_base.arrays import Floats
from omwflo._0_base.compiled.jit import inline, kernel, subkernel
from omwflo._0_base.compiled.memory import load, load_part, store, store_part
from omwflo._0_base.compiled.routine import call, call_once, enqueue
from omwflo._0_base.compiled.simd import WIDTH, Vector, absolute, spread, total, where
from omwflo._2_physics.wakes.downwind.field import Field, block_of, cell
from omwflo._2_physics.wakes.downwind.kernels import (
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
    INFLOW,
    OF_SOURCE,
    OF_TARGET,
    THRUST,
    TRAITS,
    TURBULENCE,
    Routines,
)

# Further columns of ``traits``: the logarithm of the stretch of a turbine's curves, and its place.
STRETCH, EAST, NORTH = range(TRAITS, TRAITS + 3)


class Shadow(NamedTuple):
    """For each table of a ``Field``: the partials to it in the adjoint, or its change."""

    routines: Routines
    traits: Floats  # (sectors, turbines, TRAITS + 3)
    pairs: Floats
    geometry: Floats
    rotor: Floats  # of a front
    terms: Floats
    by_speed: Floats  # (2, turbines, speeds) the thrust and the seeded power by the waked speed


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
def _by_sum(field: Field, deficit: Vector) -> Vector:
    """The deficit's derivative with respect to the sum of the wakes."""
    return where(deficit > 0.0, 0.5 / deficit, 0.0) if field.squared else spread(1.0)


@kernel
def adjoint(field: Field, shadow: Shadow, deficit: Floats, added: Floats, seed: Floats) -> None:
    """Add the partials of ``sum(seed * deficit)`` to the shadow, which starts as zeros.

    ``seed`` may leave out the last turbines. Derivatives that all pairs share stay in
    ``shadow.pairs``.
    """
    for direction in range(len(field.downwind)):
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
        listed, count = -1, field.first_pair[front, 1]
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
    turbine, by_rotor = np.uint64(field.order[np.uint64(index)]), shadow.rotor
    by_log_speed = by_ambient = spread(0.0)
    for block in range(blocks):
        deficit, lane = load(field.rotor, (index, block, DEFICIT, 0)), block * WIDTH
        by_thrust = load(by_rotor, (place, block, THRUST, 0))
        by_speed = by_thrust * load(shadow.by_speed, (0, index, lane))
        by_speed += load(shadow.by_speed, (1, index, lane))
        pull = by_speed * free_speed(field, direction, turbine, block)
        by_deficit = load(by_rotor, (place, block, DEFICIT, 0)) - pull
        if turbine < len(seed):
            by_deficit += load_part(seed, (turbine, direction, lane))
        store(field.sums, (place, block, 0, 0), by_deficit * _by_sum(field, deficit))
        store(field.sums, (place, block, 1, 0), load(by_rotor, (place, block, ADDED, 0)))
        store(field.sums, (place, block, 2, 0), load(field.rotor, (index, block, ADDED, 0)))
        by_log_speed += pull * (1.0 - deficit)
        by_turbulence = load(by_rotor, (place, block, TURBULENCE, 0))
        by_ambient += by_turbulence * load(field.turbulence, (direction, lane))
        for row in range(4):
            store(by_rotor, (place, block, row, 0), spread(0.0))
    if len(seed):
        prefetch_next(seed, turbine, direction)
    sector, stretch = np.uint64(field.sector[direction]), total(by_log_speed)
    shadow.traits[sector, turbine, STRETCH] += stretch
    shadow.traits[sector, turbine, INFLOW] += stretch / field.traits[sector, turbine, INFLOW]
    shadow.traits[sector, turbine, AMBIENT] += total(by_ambient)


@inline
def _share_out(field: Field, shadow: Shadow, direction: int, count: int) -> None:
    """Pass the partials with respect to the listed pairs on to their turbines."""
    east, north = field.downwind[direction, 0], field.downwind[direction, 1]
    by, pairs = shadow.traits[field.sector[direction]], shadow.pairs
    for pair in range(count):
        block, lane = np.uint64(pair >> 3), np.uint64(pair & 7)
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


@kernel
def tangent(
    field: Field, shadow: Shadow, deficit: Floats, added: Floats, d_deficit: Floats
) -> None:
    """Fill ``d_deficit``, from the changes in ``shadow.traits`` and in ξ in ``shadow.pairs``."""
    for direction in range(len(field.downwind)):
        _recall(field, shadow, direction, field.sums.shape[1], deficit, added)
        index = 0
        while index < len(field.order):
            first, (index, pair_blocks) = index, list_pairs(field, direction, index, 1)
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
    change = shadow.traits[field.sector[direction]]
    enter_traits(field, change, shadow.pairs, count)
    for pair in range(count):
        source, target = field.order[field.source[pair]], field.order[field.target[pair]]
        d_east = change[target, EAST] - change[source, EAST]
        d_north = change[target, NORTH] - change[source, NORTH]
        shadow.pairs[pair >> 3, DOWN, pair & 7] = d_east * east + d_north * north
        shadow.pairs[pair >> 3, CROSS, pair & 7] = d_north * east - d_east * north


@inline
def _change_sums(field: Field, shadow: Shadow, index: int) -> None:
    """Leave the change in a turbine's summed wakes in the first table of ``sums``."""
    blocks, jobs = field.sums.shape[1], (0, 0)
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
    turbine, sector, d_rotor = field.order[index], field.sector[direction], shadow.rotor
    change = shadow.traits[sector, turbine]
    d_log_speed = change[STRETCH] + change[INFLOW] / field.traits[sector, turbine, INFLOW]
    for block in range(field.sums.shape[1]):
        deficit, lane = load(field.rotor, (index, block, DEFICIT, 0)), block * WIDTH
        step = load(field.sums, (0, block, 0, 0)) * _by_sum(field, deficit)
        store_part(d_deficit, (turbine, direction, lane), step)
        d_speed = free_speed(field, direction, turbine, block) * (
            (1.0 - deficit) * d_log_speed - step
        )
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
