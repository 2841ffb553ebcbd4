"""The sum rules in compiled form: tables of one turbine's influence, and the sums of a layout.

A *load* is a sum over its limit, so that a rule is kept while its loads are at most one. A move
then costs one look at a table for each receptor, and two for each turbine nearby.
"""

import math
from typing import NamedTuple

from omwflo._0_base.arrays import Floats, Ints
from omwflo._0_base.compiled.jit import inline, kernel, subkernel

START, RINGS, BEARINGS, FIRST_ROW, STOP_ROW = range(5)  # columns of ``AtReceptors.rules``
STIFFNESS, CEILING = range(2)  # entries of ``Loads.penalty``


class AtReceptors(NamedTuple):
    tables: Floats  # (cells, 1 + modes): the largest influence, and that in each mode
    rules: Ints  # (rules, 5). A rule's cells are ordered by type, ring and bearing.
    rings_per_metre: Floats  # (rules,)
    xy: Floats  # (rows, 2)
    weight: Floats  # (rows,) one over the limit
    background: Floats  # (rows,)
    load: Floats  # (rows,)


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
def _cell(at: AtReceptors, rule: int, row: int, kind: int, x: float, y: float) -> tuple[int, float]:
    """The cell, or -1 beyond the table; and the fraction of the way to the next ring."""
    east, north = at.xy[row, 0] - x, at.xy[row, 1] - y
    ring, rings = (
        math.sqrt(east * east + north * north) * at.rings_per_metre[rule],
        at.rules[rule, RINGS],
    )
    if not ring < rings:
        return -1, 0.0
    bearings = at.rules[rule, BEARINGS]
    cell = (kind * (rings + 1) + int(ring)) * bearings + _bearing(east, north, bearings)
    return at.rules[rule, START] + cell, ring - int(ring)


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
    at, kind, growth = loads.turbines, loads.kind[turbine], 0.0
    table, columns = at.table, len(at.own)
    for column in range(columns):
        at.own[column] = 0.0
    for other in range(len(loads.xy) if columns else 0):
        east, north = loads.xy[other, 0] - x, loads.xy[other, 1] - y
        distance = math.sqrt(east * east + north * north) * at.rings_per_metre
        if not distance < table.shape[1] - 1:
            continue
        ring, outward, its_kind = int(distance), distance % 1.0, loads.kind[other]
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
    at, by_mode, ceiling = loads.receptors, loads.by_mode, loads.penalty[CEILING]
    shared, own = _visit_turbines(loads, turbine, x, y, 0.0), loads.turbines
    for column in range(len(own.own)):
        load = own.background[turbine, column] + own.weight[turbine, column] * own.own[column]
        shared += max(load - ceiling, 0.0) ** 2
    for mode in range(len(by_mode)):
        by_mode[mode] = shared
    for rule in range(len(at.rules)):
        ring = at.rules[rule, BEARINGS]
        for row in range(at.rules[rule, FIRST_ROW], at.rules[rule, STOP_ROW]):
            cell, outward = _cell(at, rule, row, loads.kind[turbine], x, y)
            over, weight = at.load[row] - ceiling, at.weight[row]
            if (
                cell < 0
                or over + weight * _between(at.tables[cell, 0], at.tables[cell + ring, 0], outward)
                <= 0.0
            ):
                continue
            for mode in range(len(by_mode)):
                added = _between(
                    at.tables[cell, 1 + mode], at.tables[cell + ring, 1 + mode], outward
                )
                by_mode[mode] += _growth(over, weight * added)
    least, best = math.inf, loads.mode[turbine]
    for mode in range(len(by_mode)):
        cost = loads.penalty[STIFFNESS] * by_mode[mode] + per_gwh * loads.mode_loss[turbine, mode]
        if cost < least and loads.mode_loss[turbine, mode] < math.inf:
            least, best = cost, mode
    return least, best


@subkernel
def _cast(loads: Loads, turbine: int, x: float, y: float, sign: float) -> None:
    at, column = loads.receptors, 1 + loads.mode[turbine]
    _visit_turbines(loads, turbine, x, y, sign)
    for rule in range(len(at.rules)):
        ring = at.rules[rule, BEARINGS]
        for row in range(at.rules[rule, FIRST_ROW], at.rules[rule, STOP_ROW]):
            cell, outward = _cell(at, rule, row, loads.kind[turbine], x, y)
            if cell >= 0:
                added = _between(at.tables[cell, column], at.tables[cell + ring, column], outward)
                at.load[row] += sign * at.weight[row] * added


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
    loads.mode[turbine], at = mode, loads.turbines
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
