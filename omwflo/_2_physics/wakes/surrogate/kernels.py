"""The compiled part of the surrogate. Arrays are flat, with fixed row lengths where possible:
in loops this short, computing addresses would otherwise cost more than the arithmetic.
"""

import math
from typing import NamedTuple

import numpy as np

from omwflo._0_base.arrays import Bools, Floats, Ints
from omwflo._0_base.compiled.elementary import maximum, minimum, rough_bearing
from omwflo._0_base.compiled.jit import inline, kernel, subkernel
from omwflo._0_base.compiled.memory import accumulate, load, store
from omwflo._0_base.compiled.simd import (
    WIDTH,
    Vector,
    floor,
    lane_numbers,
    padded,
    spread,
    sqrt,
    total,
    where,
)
from omwflo._2_geometry.raster import Raster, read

MOST_HEADINGS = 360
RINGS = 128  # of the wake table, evenly spaced in the inverse root of the distance
DEGREE = 5  # of the energy polynomials
DEEPEST = 0.55  # the largest deficit that they cover
MARGIN = WIDTH  # columns before heading 0, so that a block can straddle it
COLUMNS = padded(MARGIN + MOST_HEADINGS + MOST_HEADINGS // 2 + 3 * WIDTH)
SUMS, ENERGY, DEFICIT, CELLS = range(0, 4 * COLUMNS, COLUMNS)  # a turbine's rows, and their size


class Tables(NamedTuple):
    """Columns are evenly spaced headings. They repeat beyond one turn, so no window wraps."""

    wakes: Floats  # flat (source types, target types, RINGS + 1, phases + 1, span)
    half_window: Ints  # (RINGS,) columns to each side of the bearing at each distance
    energy: Floats  # flat (types, DEGREE + 1, COLUMNS) GWh
    chain: Floats  # (COLUMNS,) GWh for each deficit times that at the opposite heading
    is_chained: bool
    types: int
    headings: int
    phases: int  # table rows between two headings
    span: int  # columns in the widest window
    first_heading: float  # turns
    innermost: float  # m, the distance of the last ring
    squared: bool  # whether wakes add as squares


class Maps(NamedTuple):
    """On a wind map, a turbine's energy is a factor times that in the mean wind, plus an offset."""

    values: Floats  # (types, 2, eastings, northings); no types where there is no map
    west: float
    south: float
    step: float


class State(NamedTuple):
    tables: Tables
    maps: Maps
    kind: Ints  # (turbines,) types
    present: Bools  # (turbines,)
    weight: Floats  # (turbines,) what a GWh of each is worth
    local: Floats  # (turbines, 2) the factor and the offset where each stands
    origin: Floats  # (2,) keeps single precision fine enough at map coordinates
    position: Floats  # flat (turbine blocks, 2, WIDTH) relative to the origin
    cells: Floats  # flat (turbines, CELLS): the summed wakes on each, its GWh and its deficit
    own: Floats  # (COLUMNS,) the wakes on the point being tried
    sight: Floats  # flat (turbine blocks, 5, WIDTH): how each turbine is seen from that point


class Window(NamedTuple):
    """The headings at which a point and one turbine wake each other."""

    entry: int  # in the wake table of one pair of types
    column: int  # at which the turbine is waked
    opposite: int  # at which the point is
    length: int
    outward: float  # fraction of the way to the next ring
    around: float  # fraction of the way to the next phase


@inline
def _slot(turbine: int, rows: int) -> np.uint64:
    return np.uint64((turbine // WIDTH) * (rows * WIDTH) + turbine % WIDTH)


@inline
def look_from(state: State, x: float, y: float) -> None:
    tables = state.tables
    for block in range(len(state.position) // (2 * WIDTH)):
        east = x - load(state.position, 2 * block * WIDTH)
        north = y - load(state.position, (2 * block + 1) * WIDTH)
        closeness = sqrt(tables.innermost / sqrt(east * east + north * north + 1e-12))
        ring = minimum(closeness * RINGS, RINGS - 1e-3)
        turns = rough_bearing(east, north) - tables.first_heading
        column = maximum(minimum(turns - floor(turns), 0.999999), 0.0) * tables.headings
        phase = minimum((column - floor(column)) * tables.phases, tables.phases - 1e-3)
        row = floor(ring) * (tables.phases + 1) + floor(phase)
        for index, part in enumerate((ring, row, column, ring - floor(ring), phase - floor(phase))):
            store(state.sight, (5 * block + index) * WIDTH, part)
    for column in range(0, MARGIN + tables.headings + tables.span + WIDTH, WIDTH):
        store(state.own, column, spread(np.float32(0.0)))


@inline
def window_of(state: State, other: int) -> Window:
    tables = state.tables
    sight = state.sight[_slot(other, 5) :]
    half = tables.half_window[np.uint64(int(sight[0]))]
    column = int(sight[2 * WIDTH]) - half + 1
    column += tables.headings if column < 0 else 0
    turn = tables.headings >> 1
    opposite = column - turn if column >= turn else column + turn
    entry = int(sight[WIDTH]) * tables.span + (tables.span >> 1) - half
    return Window(
        entry, MARGIN + column, MARGIN + opposite, 2 * half, sight[3 * WIDTH], sight[4 * WIDTH]
    )


@inline
def table_start(tables: Tables, source: int, target: int) -> int:
    return (source * tables.types + target) * ((RINGS + 1) * (tables.phases + 1) * tables.span)


@inline
def wake_in(tables: Tables, window: Window, at: int) -> Vector:
    next_ring = at + (tables.phases + 1) * tables.span
    far = load(tables.wakes, at)
    near = load(tables.wakes, next_ring)
    far += window.around * (load(tables.wakes, at + tables.span) - far)
    near += window.around * (load(tables.wakes, next_ring + tables.span) - near)
    return far + window.outward * (near - far)


@inline
def _deficit(tables: Tables, sums: Vector) -> Vector:
    sums = maximum(sums, 0.0)
    return minimum(sqrt(sums) if tables.squared else sums, DEEPEST)


@inline
def _local(maps: Maps, kind: int, x: float, y: float) -> tuple[float, float]:
    if not len(maps.values):
        return 1.0, 0.0
    factor = read(Raster(maps.values[kind, 0], maps.west, maps.south, maps.step), x, y)
    return factor, read(Raster(maps.values[kind, 1], maps.west, maps.south, maps.step), x, y)


@inline
def _energy(tables: Tables, kind: int, column: int, deficit: Vector) -> Vector:
    first = kind * ((DEGREE + 1) * COLUMNS) + column
    energy = load(tables.energy, first + DEGREE * COLUMNS)
    for order in range(DEGREE - 1, -1, -1):
        energy = energy * deficit + load(tables.energy, first + order * COLUMNS)
    return energy


@inline
def _fold_own(state: State) -> None:
    for column in range(MARGIN, MARGIN + state.tables.span, WIDTH):
        accumulate(state.own, column, load(state.own, column + state.tables.headings))


@inline
def _loss_to_others(state: State, kind: int, general: bool) -> Vector:
    """Also gathers the others' wakes in ``own``. Inlining makes a leaner loop for plain farms."""
    tables = state.tables
    gain = spread(np.float32(0.0))
    for other in range(len(state.kind)):
        if not state.present[other]:
            continue
        its_kind = state.kind[other] if general else 0
        window = window_of(state, other)
        step = 0
        cells = other * CELLS
        if general:
            weight = state.weight[other] * state.local[other, 0]
        else:
            weight = state.weight[other]
        while step < window.length:
            wake = wake_in(
                tables, window, table_start(tables, kind, its_kind) + window.entry + step
            )
            column = window.column + step
            deficit = _deficit(tables, load(state.cells, cells + column) + wake)
            change = _energy(tables, its_kind, column, deficit) - load(
                state.cells, cells + ENERGY + column
            )
            if general:
                deeper = deficit - load(state.cells, cells + DEFICIT + column)
                behind = load(state.cells, cells + DEFICIT + window.opposite + step)
                change += load(tables.chain, column) * deeper * behind
            gain += weight * change
            if its_kind != kind:
                wake = wake_in(
                    tables, window, table_start(tables, its_kind, kind) + window.entry + step
                )
            accumulate(state.own, window.opposite + step, wake)
            step += WIDTH
    return gain


@subkernel
def worth(state: State, turbine: int, x: float, y: float) -> float:
    """The turbine's own energy at (x, y), less what its wake takes from those present."""
    tables = state.tables
    kind = state.kind[turbine]
    look_from(state, x - state.origin[0], y - state.origin[1])
    if tables.types > 1 or tables.is_chained or len(state.maps.values):
        gain = _loss_to_others(state, kind, True)
    else:
        gain = _loss_to_others(state, 0, False)
    _fold_own(state)
    own = spread(np.float32(0.0))
    half = tables.headings >> 1
    for step in range(0, half, WIDTH):
        one = MARGIN + step
        opposite = MARGIN + step + half
        deficit = _deficit(tables, load(state.own, one))
        behind = _deficit(tables, load(state.own, opposite))
        energy = _energy(tables, kind, one, deficit) + _energy(tables, kind, opposite, behind)
        energy += load(tables.chain, one) * deficit * behind
        own += where(lane_numbers() < half - step, energy, 0.0)
    factor, offset = _local(state.maps, kind, x, y)
    return total(gain) + state.weight[turbine] * (factor * total(own) + offset)


@inline
def _set_cell(state: State, turbine: int, kind: int, column: int, sums: Vector) -> None:
    cell = turbine * CELLS + column
    deficit = _deficit(state.tables, sums)
    store(state.cells, cell, sums)
    store(state.cells, cell + ENERGY, _energy(state.tables, kind, column, deficit))
    store(state.cells, cell + DEFICIT, deficit)


@subkernel
def _cast_wake(state: State, turbine: int, sign: float) -> None:
    """Add a turbine's wake to those present or remove it, and gather theirs on it in ``own``."""
    tables = state.tables
    kind = state.kind[turbine]
    position = state.position[_slot(turbine, 2) :]
    look_from(state, position[0], position[WIDTH])
    for other in range(len(state.kind)):
        if not state.present[other]:
            continue
        its_kind = state.kind[other]
        window = window_of(state, other)
        step = 0
        while step < window.length:
            wake = felt = wake_in(
                tables, window, table_start(tables, kind, its_kind) + window.entry + step
            )
            if its_kind != kind:
                felt = wake_in(
                    tables, window, table_start(tables, its_kind, kind) + window.entry + step
                )
            accumulate(state.own, window.opposite + step, felt)
            column = window.column + step
            column -= tables.headings if column > tables.headings else 0
            while column < MARGIN + tables.headings + tables.span:  # each repeat of these headings
                sums = load(state.cells, other * CELLS + column) + sign * wake
                _set_cell(state, other, its_kind, column, sums)
                column += tables.headings
            step += WIDTH


@kernel
def take_out(state: State, turbine: int) -> None:
    if state.present[turbine]:
        state.present[turbine] = False
        _cast_wake(state, turbine, -1.0)


@kernel
def put(state: State, turbine: int, x: float, y: float) -> None:
    """Place a turbine that has been taken out."""
    position = state.position[_slot(turbine, 2) :]
    tables = state.tables
    position[0], position[WIDTH] = x - state.origin[0], y - state.origin[1]
    state.local[turbine, 0], state.local[turbine, 1] = _local(state.maps, state.kind[turbine], x, y)
    _cast_wake(state, turbine, 1.0)
    _fold_own(state)
    for column in range(MARGIN, MARGIN + tables.span, WIDTH):
        store(state.own, column + tables.headings, load(state.own, column))
    for column in range(MARGIN, MARGIN + tables.headings + tables.span, WIDTH):
        _set_cell(state, turbine, state.kind[turbine], column, load(state.own, column))
    state.present[turbine] = True


@kernel
def reset(state: State, xy: Floats) -> None:
    for turbine in range(len(xy)):
        state.present[turbine] = False
    for turbine in range(len(xy)):
        if not math.isnan(xy[turbine, 0]):
            put(state, turbine, xy[turbine, 0], xy[turbine, 1])


@kernel
def worth_at_each(state: State, turbine: int, points: Floats, result: Floats) -> None:
    for index in range(len(points)):
        result[index] = worth(state, turbine, points[index, 0], points[index, 1])
