"""Exact one-turbine moves, on the summed squared deficits that ``kernels`` builds."""

from typing import NamedTuple

from omwflo._0_base.arrays import Floats
from omwflo._0_base.compiled.elementary import maximum
from omwflo._0_base.compiled.jit import inline, kernel
from omwflo._0_base.compiled.memory import accumulate, load, store
from omwflo._0_base.compiled.simd import WIDTH, Vector, lane_numbers, spread, sqrt, total, where
from omwflo._2_physics.curves import DirectionCurves, look_up_directions
from omwflo._2_physics.wakes.pairwise.kernels import (
    Pairs,
    find_windows,
    fold,
    squared_deficit,
    window_of,
)


class Solution(NamedTuple):
    """What a one-turbine move needs to know of the others. Columns repeat beyond one turn."""

    by_heading: DirectionCurves  # MW
    inflow: Floats  # (columns,) the argument of those curves without wakes
    sums: Floats  # (turbines, columns)
    power: Floats  # (turbines, columns) MW
    added: Floats  # (3, columns) scratch: the wakes on the turbine; one's new sums and power


@inline
def _power(solution: Solution, column: int, sums: Vector) -> Vector:
    at = load(solution.inflow, column) * (1.0 - sqrt(sums))
    return look_up_directions(solution.by_heading, column, at)[0]


@kernel
def fill_solution(pairs: Pairs, solution: Solution) -> None:
    for turbine in range(pairs.turbines):
        for column in range(0, solution.sums.shape[1], WIDTH):
            power = _power(solution, column, load(solution.sums, (turbine, column)))
            store(solution.power, (turbine, column), power)


@kernel
def place(
    pairs: Pairs,
    solution: Solution,
    turbine: int,
    points: Floats,
    sign: float,
    keep: bool,
    gains: Floats,
) -> None:
    """Fill ``gains`` with the mean power that ``turbine`` adds to the others at each point.

    With ``keep``, the solution then holds it. With ``sign`` -1 and ``keep`` it is taken out again.
    """
    for index in range(len(points)):
        gains[index] = _place(
            pairs, solution, turbine, points[index, 0], points[index, 1], sign, keep
        )


@inline
def _place(
    pairs: Pairs, solution: Solution, turbine: int, x: float, y: float, sign: float, keep: bool
) -> float:
    own = solution.added[0]
    sums = solution.added[1]
    own[:] = 0.0
    gain = spread(0.0)
    find_windows(pairs, x, y, 0)
    for other in range(pairs.turbines):
        if other == turbine:
            continue
        east, north = pairs.x[other] - x, pairs.y[other] - y
        start, stop, opposite = window_of(pairs, other)
        for column in range(start, stop, WIDTH):
            squared = squared_deficit(pairs, east, north, column, stop)[0]
            accumulate(own, column + opposite, squared)
            store(sums, column, maximum(load(solution.sums, (other, column)) + sign * squared, 0.0))
        gain += _enter(pairs, solution, other, sums, start, stop, keep)
    fold(pairs.compass, own)
    solution.power[turbine] = 0.0
    return total(gain + _enter(pairs, solution, turbine, own, 0, pairs.compass.headings, keep))


@inline
def _enter(
    pairs: Pairs, solution: Solution, turbine: int, sums: Floats, start: int, stop: int, keep: bool
) -> Vector:
    """The power that a turbine gains by the new sums of some columns."""
    before = solution.power[turbine]
    after = solution.added[2]
    gain = spread(0.0)
    for column in range(start, stop, WIDTH):
        power = _power(solution, column, load(sums, column))
        store(after, column, power)
        gain += where(lane_numbers() < stop - column, power - load(before, column), 0.0)
    for column in range(start, stop if keep else start):
        for repeat in range(column % pairs.compass.headings, len(before), pairs.compass.headings):
            solution.sums[turbine, repeat] = sums[column]
            before[repeat] = after[column]
    return gain
