"""The sum rules in compiled form: tables of one turbine's influence, and the sums of a layout.

A *load* is a sum over its limit, so that a rule is kept while its loads are at most one. A move
then costs one look at a table for each receptor, and two for each turbine nearby.
"""

import math
from typing import NamedTuple

from omwflo._0_base.arrays import Floats, Ints
from omwflo._0_base.compiled.jit import inline, kernel, subkernel
from omwflo._2_geometry import raster

# The columns of ``AtReceptors.rules``, and those of its ``scales``.
START, RISES, RINGS, BEARINGS, CONDITIONS, WIDTH, FIRST_ROW, STOP_ROW, FIRST_LOAD = range(9)
RINGS_PER_METRE, LOWEST_RISE, RISES_PER_METRE = range(3)
_Cell = tuple[int, float, float]  # an index, and the fractions of the way to the next ring and rise
STIFFNESS, CEILING = range(2)  # entries of ``Loads.penalty``


class AtReceptors(NamedTuple):
    """A rule's table goes by type, by the rise of the turbine's ground, by ring and by bearing.

    Each such cell has a run of ``WIDTH`` values for each of the rule's conditions: the largest
    influence and then, if modes matter, that in each mode. Each row has a load for each condition.
    """

    tables: Floats  # all in one
    rules: Ints  # (rules, 9)
    scales: Floats  # (rules, 3)
    xyz: Floats  # (rows, 3) with the ground's elevation
    ground: raster.Raster
    factors: Floats  # (types, rows, columns, rows of ``cells``) on the influence; or of no types
    cells: raster.Raster
    weight: Floats  # (loads,) one over the limit
    background: Floats  # (loads,)
    load: Floats  # (loads,)
    watched: Ints  # (rows,) those that count, from each rule's FIRST_ROW up to its ``watched_stop``
    watched_stop: Ints  # (rules,)


class AtTurbines(NamedTuple):
    table: Floats  # (types, rings + 1, bearings, columns)
    rings_per_metre: float
    weight: Floats  # (turbines, columns); zero for the neighbours
    background: Floats  # (turbines, columns)
    load: Floats  # (turbines, columns)
    own: Floats  # (columns,) on the point that is being tried


class Loads(NamedTuple):
    """The neighbours follow the farm's own turbines, and count only at those."""

    receptors: AtReceptors
    turbines: AtTurbines
    xy: Floats  # (turbines, 2); NaN for those that are taken out
    kind: Ints  # (turbines,)
    mode: Ints  # (own turbines,)
    mode_loss: Floats  # (own turbines, modes) GWh; infinite where a mode is not allowed
    by_mode: Floats  # (modes,) scratch
    penalty: Floats  # it is STIFFNESS times the summed squares of all loads above CEILING


@inline
def _bearing(east: float, north: float, count: int) -> int:
    if count == 1:
        return 0
    return int((math.atan2(east, north) / (2 * math.pi) + 1.0) * count + 0.5) % count


@inline
def _cell(at: AtReceptors, rule: int, row: int, kind: int, x: float, y: float, z: float) -> _Cell:
    """Its index is -1 beyond the table."""
    east, north = at.xyz[row, 0] - x, at.xyz[row, 1] - y
    ring = math.sqrt(east * east + north * north) * at.scales[rule, RINGS_PER_METRE]
    rings = at.rules[rule, RINGS]
    if not ring < rings:
        return -1, 0.0, 0.0
    rises = at.rules[rule, RISES]
    rise = (z - at.xyz[row, 2] - at.scales[rule, LOWEST_RISE]) * at.scales[rule, RISES_PER_METRE]
    rise = max(min(rise, rises - 1.000001), 0.0)
    bearings = at.rules[rule, BEARINGS]
    cell = ((kind * rises + int(rise)) * (rings + 1) + int(ring)) * bearings
    cell += _bearing(east, north, bearings)
    index = at.rules[rule, START] + cell * at.rules[rule, CONDITIONS] * at.rules[rule, WIDTH]
    return index, ring - int(ring), rise - int(rise)


@inline
def _read(at: AtReceptors, rule: int, cell: _Cell, entry: int) -> float:
    index, outward, upward = cell
    index += entry
    ring = at.rules[rule, BEARINGS] * at.rules[rule, CONDITIONS] * at.rules[rule, WIDTH]
    lower = _between(at.tables[index], at.tables[index + ring], outward)
    if upward == 0.0:
        return lower
    index += ring * (at.rules[rule, RINGS] + 1)
    return _between(lower, _between(at.tables[index], at.tables[index + ring], outward), upward)


@inline
def _factor(at: AtReceptors, row: int, kind: int, x: float, y: float) -> float:
    if not len(at.factors):
        return 1.0
    column = min(max(int((x - at.cells.west) / at.cells.step), 0), at.factors.shape[2] - 1)
    line = min(max(int((y - at.cells.south) / at.cells.step), 0), at.factors.shape[3] - 1)
    return 1.0 * at.factors[kind, row, column, line]


@inline
def _between(inner: float, outer: float, outward: float) -> float:
    return inner + outward * (outer - inner)


@inline
def _growth(over: float, added: float) -> float:
    return max(over + added, 0.0) ** 2 - max(over, 0.0) ** 2


@inline
def _visit_turbines(loads: Loads, turbine: int, x: float, y: float, sign: float) -> float:
    """Gather the others' influence in ``own``, and add its own to theirs with that sign.

    With a sign of zero, give instead by how much their squares would grow.
    """
    at = loads.turbines
    kind = loads.kind[turbine]
    growth = 0.0
    table = at.table
    columns = len(at.own)
    for column in range(columns):
        at.own[column] = 0.0
    for other in range(len(loads.xy) if columns else 0):
        east, north = loads.xy[other, 0] - x, loads.xy[other, 1] - y
        distance = math.sqrt(east * east + north * north) * at.rings_per_metre
        if not distance < table.shape[1] - 1:
            continue
        ring = int(distance)
        outward = distance % 1.0
        its_kind = loads.kind[other]
        there = _bearing(east, north, table.shape[2])
        back = (there + table.shape[2] // 2) % table.shape[2]
        for column in range(columns):
            at.own[column] += _between(
                table[its_kind, ring, back, column],
                table[its_kind, ring + 1, back, column],
                outward,
            )
            added = at.weight[other, column] * _between(
                table[kind, ring, there, column], table[kind, ring + 1, there, column], outward
            )
            if sign == 0.0:
                growth += _growth(at.load[other, column] - loads.penalty[CEILING], added)
            else:
                at.load[other, column] += sign * added
    return growth


@subkernel
def best_mode(loads: Loads, turbine: int, x: float, y: float, per_gwh: float) -> tuple[float, int]:
    """The least penalty and mode loss of a turbine that has been taken out, and that mode."""
    at = loads.receptors
    by_mode = loads.by_mode
    ceiling = loads.penalty[CEILING]
    shared = _visit_turbines(loads, turbine, x, y, 0.0)
    own = loads.turbines
    for column in range(len(own.own)):
        load = own.background[turbine, column] + own.weight[turbine, column] * own.own[column]
        shared += max(load - ceiling, 0.0) ** 2
    for mode in range(len(by_mode)):
        by_mode[mode] = 0.0
    kind = loads.kind[turbine]
    z = raster.read(at.ground, x, y) if len(at.rules) and math.isfinite(x + y) else 0.0
    for rule in range(len(at.rules)):
        conditions, width = at.rules[rule, CONDITIONS], at.rules[rule, WIDTH]
        for row in at.watched[at.rules[rule, FIRST_ROW] : at.watched_stop[rule]]:
            cell = _cell(at, rule, row, kind, x, y, z)
            first = at.rules[rule, FIRST_LOAD] + (row - at.rules[rule, FIRST_ROW]) * conditions
            for condition in range(conditions if cell[0] >= 0 else 0):
                over = at.load[first + condition] - ceiling
                weight = at.weight[first + condition] * _factor(at, row, kind, x, y)
                most = weight * _read(at, rule, cell, condition * width)
                if over + most <= 0.0:
                    continue
                if width == 1:
                    shared += _growth(over, most)
                for mode in range(width - 1):
                    added = _read(at, rule, cell, condition * width + 1 + mode)
                    by_mode[mode] += _growth(over, weight * added)
    least = math.inf
    best = loads.mode[turbine]
    for mode in range(len(by_mode)):
        penalty = loads.penalty[STIFFNESS] * (shared + by_mode[mode])
        cost = penalty + per_gwh * loads.mode_loss[turbine, mode]
        if cost < least and loads.mode_loss[turbine, mode] < math.inf:
            least = cost
            best = mode
    return least, best


@subkernel
def _cast(loads: Loads, turbine: int, x: float, y: float, sign: float) -> None:
    at = loads.receptors
    kind = loads.kind[turbine]
    _visit_turbines(loads, turbine, x, y, sign)
    z = raster.read(at.ground, x, y) if len(at.rules) and math.isfinite(x + y) else 0.0
    for rule in range(len(at.rules)):
        conditions, width = at.rules[rule, CONDITIONS], at.rules[rule, WIDTH]
        column = min(1 + loads.mode[turbine], width - 1)
        for row in at.watched[at.rules[rule, FIRST_ROW] : at.watched_stop[rule]]:
            cell = _cell(at, rule, row, kind, x, y, z)
            first = at.rules[rule, FIRST_LOAD] + (row - at.rules[rule, FIRST_ROW]) * conditions
            for condition in range(conditions if cell[0] >= 0 else 0):
                added = _factor(at, row, kind, x, y) * _read(
                    at, rule, cell, condition * width + column
                )
                at.load[first + condition] += sign * at.weight[first + condition] * added


@kernel
def take_out(loads: Loads, turbine: int) -> None:
    x, y = loads.xy[turbine, 0], loads.xy[turbine, 1]
    if not math.isnan(x):
        loads.xy[turbine, 0] = math.nan
        _cast(loads, turbine, x, y, -1.0)
    for column in range(len(loads.turbines.own)):
        loads.turbines.load[turbine, column] = 0.0


@kernel
def put(loads: Loads, turbine: int, x: float, y: float, mode: int) -> None:
    """Place a turbine that has been taken out."""
    loads.mode[turbine] = mode
    at = loads.turbines
    _cast(loads, turbine, x, y, 1.0)
    for column in range(len(at.own)):
        at.load[turbine, column] = (
            at.background[turbine, column] + at.weight[turbine, column] * at.own[column]
        )
    loads.xy[turbine, 0], loads.xy[turbine, 1] = x, y


@kernel
def cost_at_each(
    loads: Loads, turbine: int, points: Floats, per_gwh: float, costs: Floats, modes: Ints
) -> None:
    for index in range(len(points)):
        costs[index], modes[index] = best_mode(
            loads, turbine, points[index, 0], points[index, 1], per_gwh
        )
