"""Wakes whose thrust is taken at each turbine's waked speed.

For each direction the turbines are solved from upwind to downwind, with the wind speeds in the
lanes. Within one direction a turbine is known by its *rank* in that order. The physics is in the
routines of ``stages``; these kernels find the pairs, and read the turbines' curves.

Consecutive ranks of which none wakes another are a *front*. Each step is done for a whole front
before the next, so that the processor need not wait for one turbine's result.
"""

from typing import NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from omwflo._arrays import Floats, Ints
from omwflo._compiled.jit import inline, kernel, subkernel
from omwflo._compiled.lanes import WIDTH, Lanes, lane_bits, spread, sqrt, total
from omwflo._compiled.memory import address, load, prefetch, store, store_part
from omwflo._compiled.routine import call, call_once, enqueue
from omwflo._physics.curves import TurbineCurves, look_up_turbine
from omwflo._physics.downwind.stages import (
    ADDED,
    AMBIENT,
    CROSS,
    DEFICIT,
    DIAMETER,
    DOWN,
    INFLOW,
    OF_SOURCE,
    OF_TARGET,
    THRUST,
    TRAITS,
    TURBULENCE,
    Routines,
)
from omwflo._wakes.base import ABREAST
from omwflo._wakes.reach import Reach

Jobs = tuple[int, int]  # how many are in the wakes' queue, and in the turbulence's
Index = int | np.uint64  # an unsigned one spares the test for counting from the end
# Rows of ``frame``: a turbine's place, where its wake begins, and where the two lines that bound
# the wake would cross ALONG = 0.
ALONG, ACROSS, BEGINS, LEFT, RIGHT = range(FRAME := 5)


class Field(NamedTuple):
    """A layout in the wind. Speed axes are padded to whole blocks of lanes."""

    routines: Routines
    squared: bool  # whether deficits add as squares
    reach: Reach  # with ξ applied, as the next
    turbulence_reach: Reach
    highest_turbulence: float
    curves: TurbineCurves
    downwind: Floats  # (directions, 2) unit vectors
    free: Floats  # (directions, speeds) m/s
    turbulence: Floats  # (directions, speeds)
    sector: Ints  # (directions,)
    traits: Floats  # (sectors, turbines, TRAITS)
    is_uniform: bool  # whether all have the same traits, which ``pairs`` then holds throughout
    kind: Ints  # (turbines,)
    xy: Floats
    # The rest is scratch. Turbines are by rank.
    order: Ints  # (turbines,) the turbine of each rank
    frame: Floats  # (FRAME, padded turbines)
    first_pair: Ints  # (turbines, 2) where its pairs begin and end
    nearest: Ints  # (turbines,) the last that wakes it, or -1
    source: Ints  # (pairs,)
    target: Ints
    queue: Ints  # of jobs for a routine
    turbulence_queue: Ints
    pairs: Floats  # tables, as routines take them
    geometry: Floats
    sums: Floats  # (turbines of a front, blocks, rows, WIDTH)
    rotor: Floats  # (turbines, blocks, rows, WIDTH)
    terms: Floats  # likewise
    calm: Floats  # (turbines,) how far its turbulence is below the highest


@inline
def face(field: Field, direction: int) -> None:
    """Sort the turbines. The last direction's order is nearly right, so insertion is quickest."""
    east, north = field.downwind[direction, 0], field.downwind[direction, 1]
    order, frame = field.order, field.frame
    for rank in range(len(order)):
        turbine, place = order[rank], rank
        along = field.xy[turbine, 0] * east + field.xy[turbine, 1] * north
        while place and frame[ALONG, place - 1] > along:
            order[place], frame[ALONG, place] = order[place - 1], frame[ALONG, place - 1]
            place -= 1
        order[place], frame[ALONG, place] = turbine, along
    offset, slope = _widest_reach(field)
    for rank in range(len(order)):
        turbine, along = np.uint64(order[rank]), frame[ALONG, rank]
        diameter = field.traits[0, turbine, DIAMETER]
        across = field.xy[turbine, 1] * east - field.xy[turbine, 0] * north
        half_width = offset * diameter - slope * along
        frame[ACROSS, rank], frame[BEGINS, rank] = across, along + ABREAST * diameter
        frame[LEFT, rank], frame[RIGHT, rank] = across + half_width, across - half_width


@inline
def _widest_reach(field: Field) -> tuple[float, float]:
    wake, turbulence = field.reach, field.turbulence_reach
    return max(wake.offset, turbulence.offset), max(wake.slope, turbulence.slope)


@inline
def cell(table: Floats, pair: int) -> int:
    """The address of a pair's column."""
    return address(table, (pair >> 3, 0, pair & 7))


@inline
def block_of(tables: Floats, rank: int) -> int:
    return address(tables, (rank, 0, 0, 0))


@inline
def enter_traits(field: Field, traits: Floats, pairs: Floats, count: int) -> None:
    for pair in range(count):
        source, target = field.order[field.source[pair]], field.order[field.target[pair]]
        for trait in range(TRAITS):
            pairs[pair >> 3, OF_SOURCE + trait, pair & 7] = traits[source, trait]
            pairs[pair >> 3, OF_TARGET + trait, pair & 7] = traits[target, trait]


@subkernel
def list_pairs(field: Field, direction: int, rank: int, step: int) -> tuple[int, int]:
    """Who wakes whom, from one rank on while there is room, and those pairs' geometry.

    Returns the first rank that is left out, and the number of blocks.
    """
    frame, pairs, count = field.frame, field.pairs, 0
    slope = _widest_reach(field)[1]
    while 0 <= rank < len(field.order) and count + rank <= len(field.source):
        along, across, first = frame[ALONG, rank], frame[ACROSS, rank], count
        left, right = across - slope * along, across + slope * along
        for word in range(0, rank, 64):
            found = 0
            for start in range(word, min(word + 64, rank), WIDTH):
                between = (load(frame, (LEFT, start)) > left) & (
                    load(frame, (RIGHT, start)) < right
                )
                wakes_it = between & (load(frame, (BEGINS, start)) < along)
                found |= lane_bits(wakes_it) << (start - word)
            while found:
                source, pair = np.uint64(word + trailing_zeros(found)), np.uint64(count)
                block, lane = pair >> np.uint64(3), pair & np.uint64(7)
                field.source[pair], field.target[pair] = source, rank
                pairs[block, DOWN, lane] = along - frame[ALONG, source]
                pairs[block, CROSS, lane] = across - frame[ACROSS, source]
                count, found = count + 1, found & (found - 1)
        field.first_pair[rank, 0], field.first_pair[rank, 1] = first, count
        field.nearest[rank] = field.source[count - 1] if count > first else -1
        rank += step
    if not field.is_uniform:
        enter_traits(field, field.traits[field.sector[direction]], pairs, count)
    blocks = (count + WIDTH - 1) // WIDTH
    call_once(
        field.routines.geometry, blocks, field.queue, (cell(pairs, 0), cell(field.geometry, 0))
    )
    return rank, blocks


@inline
def front_from(field: Field, rank: int, stop: int, step: int) -> tuple[int, int, int]:
    """The rank after a front, short of ``stop``, and where its pairs begin and end."""
    after, nearest = rank + step, field.nearest[rank]
    while after != stop:
        nearest = max(nearest, field.nearest[np.uint64(after)])
        if nearest >= min(rank, after):
            break
        after += step
    return after, field.first_pair[rank, 0], field.first_pair[after - step, 1]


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
    wake, turbulence = field.reach, field.turbulence_reach
    return jobs[0] + _is_within(field, wake, pair), jobs[1] + _is_within(field, turbulence, pair)


@inline
def call_pairs(field: Field, routines: Routines, blocks: int, jobs: Jobs) -> None:
    call(routines.wake, blocks, field.queue, jobs[0])
    if routines.turbulence:
        call(routines.turbulence, blocks, field.turbulence_queue, jobs[1])


@inline
def free_speed(field: Field, direction: int, turbine: Index, block: int) -> Lanes:
    inflow = field.traits[np.uint64(field.sector[np.uint64(direction)]), turbine, INFLOW]
    return inflow * load(field.free, (direction, block * WIDTH))


@inline
def enter_rotor(
    field: Field, direction: int, rank: int, block: int, deficit: Lanes, added: Lanes
) -> tuple[Lanes, Lanes]:
    """Fill in one block of a rotor's table. Gives its power, and the thrust's slope."""
    turbine = np.uint64(field.order[np.uint64(rank)])
    speed = free_speed(field, direction, turbine, block) * (1.0 - deficit)
    thrust, slope, power, _ = look_up_turbine(field.curves, field.kind[turbine], speed)
    ambient = field.traits[np.uint64(field.sector[np.uint64(direction)]), turbine, AMBIENT]
    store(field.rotor, (rank, block, DEFICIT, 0), deficit)
    store(field.rotor, (rank, block, THRUST, 0), thrust)
    store(field.rotor, (rank, block, ADDED, 0), added)
    turbulence = ambient * load(field.turbulence, (direction, block * WIDTH))
    store(field.rotor, (rank, block, TURBULENCE, 0), turbulence)
    return power, slope


@inline
def enter_terms(field: Field, first: int, stop: int, blocks: int) -> None:
    for rank in range(first, stop):
        tables = block_of(field.rotor, rank), block_of(field.terms, rank)
        enqueue(field.queue, rank - first, tables)
    call(field.routines.terms, blocks, field.queue, stop - first)
    for rank in range(first, stop if field.routines.turbulence else first):
        highest = 0.0
        for block in range(blocks):
            for lane in range(WIDTH):
                highest = max(highest, field.terms[rank, block, 0, lane])
        field.calm[rank] = field.highest_turbulence - highest


@inline
def pair_tables(field: Field, pair: int, front: int) -> tuple[int, int, int]:
    """The addresses of its geometry, its source's terms and its target's sums."""
    source, target = field.source[np.uint64(pair)], field.target[np.uint64(pair)]
    sums = block_of(field.sums, abs(target - front))
    return cell(field.geometry, pair), block_of(field.terms, source), sums


@inline
def prefetch_next(array: Floats, turbine: Index, direction: int) -> None:
    """A turbine's next direction. The processor cannot follow a stream for each turbine."""
    for last in range(WIDTH - 1, array.shape[2] + WIDTH, WIDTH):
        prefetch(array, (turbine, direction + 1, last))


@inline
def _taken(field: Field, place: int, block: int) -> tuple[Lanes, Lanes]:
    """A turbine's deficit and added turbulence. Its sums are left as zeros for the next front."""
    wakes, more = load(field.sums, (place, block, 0, 0)), load(field.sums, (place, block, 1, 0))
    store(field.sums, (place, block, 0, 0), spread(0.0))
    store(field.sums, (place, block, 1, 0), spread(0.0))
    return sqrt(wakes) if field.squared else wakes, more


@subkernel
def solve_direction(
    field: Field,
    direction: int,
    blocks: int,
    deficit: Floats,
    added: Floats,
    weight: Floats,
    power: Floats,
) -> float:
    """Fill in those of the three results that are not empty, for the first blocks of speeds.

    ``deficit`` and ``added`` are (turbines, directions, speeds). ``power`` is each turbine's,
    summed with ``weight`` (directions, speeds). Returns the least waked speed of the last lane.
    """
    face(field, direction)
    front, listed, slowest = 0, 0, np.inf
    while front < len(field.order):
        if front == listed:
            listed = list_pairs(field, direction, front, 1)[0]
        after, first_pair, stop_pair = front_from(field, front, listed, 1)
        jobs = 0, 0
        for pair in range(first_pair, stop_pair):
            jobs = enqueue_pair(field, jobs, pair, pair_tables(field, pair, front))
        call_pairs(field, field.routines, blocks, jobs)
        for target in range(front, after):
            turbine, megawatts = field.order[np.uint64(target)], spread(0.0)
            for block in range(blocks):
                value, more = _taken(field, target - front, block)
                here = enter_rotor(field, direction, target, block, value, more)[0]
                if len(deficit):
                    store_part(deficit, (turbine, direction, block * WIDTH), value)
                if len(added):
                    store_part(added, (turbine, direction, block * WIDTH), more)
                if len(power):
                    megawatts += here * load(weight, (direction, block * WIDTH))
            if len(deficit):
                prefetch_next(deficit, turbine, direction)
            if len(power):
                power[np.uint64(turbine)] = total(megawatts)
                remaining = 1.0 - field.rotor[target, blocks - 1, DEFICIT, WIDTH - 1]
                slowest = min(slowest, remaining * field.traits[0, turbine, INFLOW])
        enter_terms(field, front, after, blocks)
        front = after
    return slowest * field.free[direction, blocks * WIDTH - 1]


@kernel
def solve(field: Field, deficit: Floats, added: Floats) -> None:
    for direction in range(len(field.downwind)):
        solve_direction(
            field, direction, field.sums.shape[1], deficit, added, field.free, field.calm[:0]
        )


@kernel
def mean_power(
    field: Field, weight: Floats, rated_from: float, beyond: Floats, nothing: Floats, power: Floats
) -> None:
    """Fill in (directions, turbines) MW, without solving speeds at which no wake can matter.

    Once the slowest turbine has ``rated_from`` m/s, all have their unwaked power at all higher
    speeds. ``beyond`` (directions, blocks + 1, types) is that power, from each block on.
    """
    fewest = 1
    while fewest < field.sums.shape[1] and field.free[0, fewest * WIDTH - 1] < rated_from:
        fewest += 1
    for direction in range(len(field.downwind)):
        blocks = fewest
        while (
            solve_direction(field, direction, blocks, nothing, nothing, weight, power[direction])
            < rated_from
            and blocks < field.sums.shape[1]
        ):
            blocks += 1
        for turbine in range(len(field.kind)):
            power[direction, turbine] += beyond[direction, blocks, field.kind[turbine]]
