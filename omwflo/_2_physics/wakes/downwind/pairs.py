"""Who wakes whom in one direction.

Turbines that follow each other in downwind order, and of which none wakes another are a *front*.
Each step is done for a whole front before the next, so that the processor need not wait for one
turbine's result.
"""

import numpy as np

from omwflo._0_base.arrays import Floats
from omwflo._0_base.compiled.jit import inline, subkernel
from omwflo._0_base.compiled.memory import load
from omwflo._0_base.compiled.routine import call, call_once, enqueue
from omwflo._0_base.compiled.simd import WIDTH, lane_bits, trailing_zeros
from omwflo._1_case.wake_model import ABREAST
from omwflo._2_physics.wakes.downwind.field import (
    ACROSS,
    ALONG,
    BEGINS,
    LEFT,
    RIGHT,
    Field,
    block_of,
    cell,
)
from omwflo._2_physics.wakes.downwind.stages import (
    CROSS,
    DIAMETER,
    DOWN,
    OF_SOURCE,
    OF_TARGET,
    TRAITS,
    Routines,
)
from omwflo._2_physics.wakes.models.reach import Reach

Jobs = tuple[int, int]  # how many are in the wakes' queue, and in the turbulence's


@inline
def face(field: Field, direction: int) -> None:
    """Sort the turbines. The last direction's order is nearly right, so insertion is quickest."""
    east, north = field.downwind[direction, 0], field.downwind[direction, 1]
    order = field.order
    frame = field.frame
    for index in range(len(order)):
        turbine = order[index]
        place = index
        along = field.xy[turbine, 0] * east + field.xy[turbine, 1] * north
        while place and _is_behind(frame[ALONG, place - 1], order[place - 1], along, turbine):
            order[place] = order[place - 1]
            frame[ALONG, place] = frame[ALONG, place - 1]
            place -= 1
        order[place] = turbine
        frame[ALONG, place] = along
    offset, slope = _widest_reach(field)
    for index in range(len(order)):
        turbine = np.uint64(order[index])
        along = frame[ALONG, index]
        diameter = field.traits[0, turbine, DIAMETER]
        across = field.xy[turbine, 1] * east - field.xy[turbine, 0] * north
        half_width = offset * diameter - slope * along
        frame[ACROSS, index], frame[BEGINS, index] = across, along + ABREAST * diameter
        frame[LEFT, index], frame[RIGHT, index] = across + half_width, across - half_width


@inline
def _is_behind(along: float, turbine: int, other_along: float, other: int) -> bool:
    """Ties go by number, so that the order does not depend on the directions before."""
    return along > other_along or (along == other_along and turbine > other)


@inline
def _widest_reach(field: Field) -> tuple[float, float]:
    wake = field.reach
    turbulence = field.turbulence_reach
    return max(wake.offset, turbulence.offset), max(wake.slope, turbulence.slope)


@inline
def enter_traits(field: Field, traits: Floats, pairs: Floats, count: int) -> None:
    for pair in range(count):
        source = field.order[field.source[pair]]
        target = field.order[field.target[pair]]
        for trait in range(TRAITS):
            pairs[pair >> 3, OF_SOURCE + trait, pair & 7] = traits[source, trait]
            pairs[pair >> 3, OF_TARGET + trait, pair & 7] = traits[target, trait]


@subkernel
def list_pairs(field: Field, direction: int, index: int, step: int) -> tuple[int, int]:
    """Who wakes whom, from one index on while there is room, and those pairs' geometry.

    Returns the first index that is left out, and the number of blocks.
    """
    frame = field.frame
    pairs = field.pairs
    count = 0
    slope = _widest_reach(field)[1]
    while 0 <= index < len(field.order) and count + index <= len(field.source):
        along = frame[ALONG, index]
        across = frame[ACROSS, index]
        first = count
        left = across - slope * along
        right = across + slope * along
        for word in range(0, index, 64):
            found = 0
            for start in range(word, min(word + 64, index), WIDTH):
                between = (load(frame, (LEFT, start)) > left) & (
                    load(frame, (RIGHT, start)) < right
                )
                wakes_it = between & (load(frame, (BEGINS, start)) < along)
                found |= lane_bits(wakes_it) << (start - word)
            while found:
                source = np.uint64(word + trailing_zeros(found))
                pair = np.uint64(count)
                block = pair >> np.uint64(3)
                lane = pair & np.uint64(7)
                field.source[pair] = source
                field.target[pair] = index
                pairs[block, DOWN, lane] = along - frame[ALONG, source]
                pairs[block, CROSS, lane] = across - frame[ACROSS, source]
                count = count + 1
                found = found & (found - 1)
        field.first_pair[index, 0], field.first_pair[index, 1] = first, count
        field.nearest[index] = field.source[count - 1] if count > first else -1
        index += step
    if not field.is_uniform:
        enter_traits(field, field.traits[field.sector[direction]], pairs, count)
    blocks = (count + WIDTH - 1) // WIDTH
    call_once(
        field.routines.geometry, blocks, field.queue, (cell(pairs, 0), cell(field.geometry, 0))
    )
    return index, blocks


@inline
def front_from(field: Field, index: int, stop: int, step: int) -> tuple[int, int, int]:
    """The index after a front, short of ``stop``, and where its pairs begin and end."""
    after = index + step
    nearest = field.nearest[index]
    while after != stop:
        nearest = max(nearest, field.nearest[np.uint64(after)])
        if nearest >= min(index, after):
            break
        after += step
    ends = field.first_pair  # the list may run either way
    return (
        after,
        min(ends[index, 0], ends[after - step, 0]),
        max(ends[index, 1], ends[after - step, 1]),
    )


@inline
def _is_within(field: Field, reach: Reach, pair: int) -> bool:
    """Where wakes add turbulence, only the solved source tells how far its wake reaches."""
    source = field.source[pair]
    down, cross = field.pairs[pair >> 3, DOWN, pair & 7], field.pairs[pair >> 3, CROSS, pair & 7]
    slope = reach.slope - reach.per_turbulence * field.calm[source]
    return abs(cross) < reach.offset * field.traits[0, field.order[source], DIAMETER] + slope * down


@inline
def enqueue_pair(field: Field, jobs: Jobs, pair: int, tables: tuple[int, ...]) -> Jobs:
    """For its wake and for its turbulence, where each reaches the target."""
    enqueue(field.queue, jobs[0], tables)
    if not field.routines.turbulence:
        return jobs[0] + 1, 0
    enqueue(field.turbulence_queue, jobs[1], tables)
    wake = field.reach
    turbulence = field.turbulence_reach
    return jobs[0] + _is_within(field, wake, pair), jobs[1] + _is_within(field, turbulence, pair)


@inline
def call_pairs(field: Field, routines: Routines, blocks: int, jobs: Jobs) -> None:
    call(routines.wake, blocks, field.queue, jobs[0])
    if routines.turbulence:
        call(routines.turbulence, blocks, field.turbulence_queue, jobs[1])


@inline
def pair_tables(field: Field, pair: int, front: int) -> tuple[int, int, int]:
    """The addresses of its geometry, its source's terms and its target's sums."""
    source = field.source[np.uint64(pair)]
    target = field.target[np.uint64(pair)]
    sums = block_of(field.sums, abs(target - front))
    return cell(field.geometry, pair), block_of(field.terms, source), sums
