"""Exact one-turbine moves, on the summed squared deficits that ``pair_kernels`` builds."""

import math
from typing import NamedTuple

import numpy as np

from omwflo._arrays import Floats
from omwflo._compiled.elementary import accumulate, maximum
from omwflo._compiled.jit import inline, kernel
from omwflo._compiled.lanes import WIDTH, load, sqrt, store
from omwflo._physics.curves import Curves, look_up
from omwflo._physics.pair_kernels import Pairs, find_windows, fold, squared_deficit, window_of


class Ledger(NamedTuple):
    """What a one-turbine move needs to know of the others. Columns repeat beyond one turn."""

    by_direction: Curves  # MW
    inflow: Floats  # (directions,) the argument of those curves without wakes
    sums: Floats  # (turbines, columns)
    power: Floats  # (turbines, columns) MW
    added: Floats  # (2, columns) scratch: the wakes on the turbine, and some turbine's new deficits


@inline
def _power(pairs: Pairs, ledger: Ledger, column: np.uint64, deficit: float) -> float:
    direction = pairs.compass.direction[column]
    if direction < 0:
        return 0.0
    inflow = ledger.inflow[np.uint64(direction)] * (1.0 - deficit)
    return look_up(ledger.by_direction, direction, inflow)[0]


@kernel
def fill_ledger(pairs: Pairs, ledger: Ledger) -> None:
    for turbine in range(pairs.turbines):
        for column in range(ledger.sums.shape[1]):
            ledger.power[turbine, column] = _power(
                pairs, ledger, np.uint64(column), math.sqrt(ledger.sums[turbine, column])
            )


@kernel
def place(
    pairs: Pairs,
    ledger: Ledger,
    turbine: int,
    points: Floats,
    sign: float,
    keep: bool,
    gains: Floats,
) -> None:
    """Fill ``gains`` with the mean power that ``turbine`` adds to the others at each point.

    With ``keep``, the ledger then holds it. With ``sign`` -1 and ``keep`` it is taken out again.
    """
    for index in range(len(points)):
        gains[index] = _place(
            pairs, ledger, turbine, points[index, 0], points[index, 1], sign, keep
        )


@inline
def _place(
    pairs: Pairs, ledger: Ledger, turbine: int, x: float, y: float, sign: float, keep: bool
) -> float:
    own, deficit = ledger.added[0], ledger.added[1]
    own[:] = 0.0
    gain = 0.0
    find_windows(pairs, x, y, 0)
    for other in range(pairs.turbines):
        if other == turbine:
            continue
        east, north = pairs.x[other] - x, pairs.y[other] - y
        start, stop, opposite = window_of(pairs, other)
        for column in range(start, stop, WIDTH):
            squared = squared_deficit(pairs, east, north, column, stop)[0]
            accumulate(own, column + opposite, squared)
            sums = load(ledger.sums, (other, column)) + sign * squared
            store(deficit, column, sqrt(maximum(sums, 0.0)))
        gain += _enter(pairs, ledger, other, start, stop, keep)
    fold(pairs.compass, own)
    for column in range(0, pairs.compass.headings, WIDTH):
        store(deficit, column, sqrt(load(own, column)))
    ledger.power[turbine] = 0.0
    return gain + _enter(pairs, ledger, turbine, 0, pairs.compass.headings, keep)


@inline
def _enter(pairs: Pairs, ledger: Ledger, turbine: int, start: int, stop: int, keep: bool) -> float:
    """The power that a turbine gains by the new deficits of some columns."""
    deficit, before, gain = ledger.added[1], ledger.power[turbine], 0.0
    for column in range(np.uint64(start), np.uint64(stop)):
        gain += _power(pairs, ledger, np.uint64(column), deficit[column]) - before[column]
    for column in range(start, stop if keep else start):
        power = _power(pairs, ledger, np.uint64(column), deficit[column])
        for repeat in range(column % pairs.compass.headings, len(before), pairs.compass.headings):
            ledger.sums[turbine, repeat], before[repeat] = deficit[column] ** 2, power
    return gain
