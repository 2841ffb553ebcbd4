"""Wakes that do not depend on the wind speed, pair by pair.

Two turbines interact only in a narrow window of headings around the line that joins them, so the
innermost loop runs over that window. One evaluation serves both turbines, at opposite headings.
Positions are in rotor diameters. ``sums`` is (turbines, columns) of squared deficits.
"""

import math
from typing import NamedTuple

import numpy as np

from omwflo._0_base.arrays import Floats
from omwflo._0_base.compiled.elementary import maximum, minimum, rough_bearing
from omwflo._0_base.compiled.jit import inline, kernel
from omwflo._0_base.compiled.memory import accumulate, load, store
from omwflo._0_base.compiled.simd import (
    WIDTH,
    Vector,
    floor,
    lane_numbers,
    spread,
    sqrt,
    total,
    where,
)
from omwflo._1_case.wake_model import ABREAST
from omwflo._2_physics.wakes.models.reach import Reach
from omwflo._2_physics.wakes.pairwise.formula import study_deficit
from omwflo._2_physics.wind import BINS_PER_TURN, Compass


class Pairs(NamedTuple):
    """A layout in the wind, with room for the windows of one turbine."""

    widening: float  # the wake model's own expansion
    thrust: float
    expansion: float  # ξ
    reach: Reach
    compass: Compass
    turbines: int
    x: Floats  # (turbines + WIDTH,)
    y: Floats
    opens: Floats  # (turbines + WIDTH,) compass bins
    closes: Floats


@inline
def find_windows(pairs: Pairs, x: float, y: float, first: int) -> None:
    """The headings at which the point (x, y) wakes each turbine from ``first`` on."""
    slope = pairs.reach.slope * pairs.expansion
    offset = pairs.reach.offset * pairs.expansion / math.sqrt(1.0 + slope * slope)
    spreading = math.atan(slope)
    for other in range(first, pairs.turbines, WIDTH):
        east, north = x - load(pairs.x, other), y - load(pairs.y, other)
        sine = minimum(offset / sqrt(east * east + north * north + 1e-30), 1.0)
        angle = spreading + sine * (1.0 + (math.pi / 2 - 1.0) * sine * sine)  # at least arcsin
        half = minimum(angle * (0.5 / math.pi), 0.25) + 2e-5  # turns; covers the rough bearing
        opens = rough_bearing(east, north) - half
        opens -= floor(opens)
        opens = minimum(maximum(opens, 0.0), 1.0 - 1e-12)  # also makes NaN a safe index
        store(pairs.opens, other, opens * BINS_PER_TURN)
        store(pairs.closes, other, (opens + 2.0 * half) * BINS_PER_TURN + 1.0)


@inline
def window_of(pairs: Pairs, other: int) -> tuple[int, int, int]:
    """The first and the stop column of a window, and the step to the opposite headings."""
    compass = pairs.compass
    start = compass.first[np.uint32(pairs.opens[np.uint64(other)])]
    stop = min(compass.first[np.uint32(pairs.closes[np.uint64(other)])], start + compass.headings)
    half = compass.headings // 2
    return start, stop, -half if start >= half else half


@inline
def squared_deficit(
    pairs: Pairs, east: float, north: float, column: int, stop: int
) -> tuple[Vector, Vector, Vector, Vector]:
    """At a target ``east`` and ``north`` of the source: the value, and its derivatives to both and
    ξ.
    """
    sin, cos = load(pairs.compass.sin, column), load(pairs.compass.cos, column)
    narrowing = 1.0 / pairs.expansion
    down = -east * sin - north * cos
    cross = (east * narrowing) * cos - (north * narrowing) * sin
    value, by_down, by_cross = study_deficit(
        maximum(down, ABREAST), cross, spread(pairs.thrust), spread(pairs.widening)
    )
    value = where((down > ABREAST) & (lane_numbers() < stop - column), value, 0.0)
    by_down, by_cross = 2.0 * value * by_down, (2.0 * narrowing) * value * by_cross
    by_east, by_north = by_cross * cos - by_down * sin, -(by_cross * sin + by_down * cos)
    return value * value, by_east, by_north, -by_cross * cross


@inline
def fold(compass: Compass, row: Floats) -> None:
    """Add what lies beyond one turn of a row to that turn."""
    for start in range(compass.headings, len(row), compass.headings):
        beyond = row[start : start + compass.headings]
        for column in range(len(beyond)):
            row[column] += beyond[column]


@kernel
def solve(pairs: Pairs, sums: Floats, deficit: Floats) -> None:
    """Fill ``deficit`` (turbines, directions), using ``sums``, which starts as zeros."""
    for turbine in range(pairs.turbines):
        x, y = pairs.x[turbine], pairs.y[turbine]
        find_windows(pairs, x, y, turbine + 1)
        for other in range(turbine + 1, pairs.turbines):
            east, north = pairs.x[other] - x, pairs.y[other] - y
            start, stop, opposite = window_of(pairs, other)
            for column in range(start, stop, WIDTH):
                squared = squared_deficit(pairs, east, north, column, stop)[0]
                accumulate(sums, (other, column), squared)
                accumulate(sums, (turbine, column + opposite), squared)
        fold(pairs.compass, sums[turbine])
        for column in range(0, pairs.compass.headings, WIDTH):
            store(sums, (turbine, column), sqrt(load(sums, (turbine, column))))
        for direction in range(deficit.shape[1]):
            deficit[turbine, direction] = sums[turbine, np.uint64(pairs.compass.column[direction])]


@kernel
def adjoint(pairs: Pairs, deficit: Floats, seed: Floats, weights: Floats, by_xy: Floats) -> float:
    """Add the derivatives of ``sum(seed * deficit)`` to ``by_xy``, and return its slope to ξ.

    ``weights`` starts as zeros, and has one row more than there are turbines.
    """
    compass = pairs.compass
    spare = weights[pairs.turbines]
    for turbine in range(pairs.turbines):
        values = deficit[turbine]
        seeds = seed[turbine]
        row = weights[turbine]
        for direction in range(len(values)):  # apart from the next loop, so that it vectorises
            spare[direction] = (
                0.5 * seeds[direction] / (values[direction] if values[direction] > 0.0 else np.inf)
            )
        for direction in range(len(values)):
            row[np.uint64(compass.column[direction])] = spare[direction]
        for start in range(compass.headings, len(row), compass.headings):
            repeat = row[start : start + compass.headings]
            for column in range(len(repeat)):
                repeat[column] = row[column]

    by_expansion = spread(0.0)
    for turbine in range(pairs.turbines):
        x, y = pairs.x[turbine], pairs.y[turbine]
        find_windows(pairs, x, y, turbine + 1)
        for other in range(turbine + 1, pairs.turbines):
            east, north = pairs.x[other] - x, pairs.y[other] - y
            start, stop, opposite = window_of(pairs, other)
            by_east = by_north = spread(0.0)
            for column in range(start, stop, WIDTH):
                derivatives = squared_deficit(pairs, east, north, column, stop)
                both = load(weights, (other, column)) + load(weights, (turbine, column + opposite))
                by_east += both * derivatives[1]
                by_north += both * derivatives[2]
                by_expansion += both * derivatives[3]
            for axis, slope in enumerate((total(by_east), total(by_north))):
                by_xy[other, axis] += slope
                by_xy[turbine, axis] -= slope
    return total(by_expansion)


@kernel
def tangent(pairs: Pairs, d_xy: Floats, d_expansion: float, d_sums: Floats) -> None:
    """Add to ``d_sums`` the change in the squared sums. Pairs that do not change are skipped."""
    for turbine in range(pairs.turbines):
        x, y = pairs.x[turbine], pairs.y[turbine]
        find_windows(pairs, x, y, turbine + 1)
        for other in range(turbine + 1, pairs.turbines):
            d_east, d_north = d_xy[other, 0] - d_xy[turbine, 0], d_xy[other, 1] - d_xy[turbine, 1]
            if d_east == 0.0 and d_north == 0.0 and d_expansion == 0.0:
                continue
            east, north = pairs.x[other] - x, pairs.y[other] - y
            start, stop, opposite = window_of(pairs, other)
            for column in range(start, stop, WIDTH):
                derivatives = squared_deficit(pairs, east, north, column, stop)
                change = (
                    derivatives[1] * d_east
                    + derivatives[2] * d_north
                    + derivatives[3] * d_expansion
                )
                accumulate(d_sums, (other, column), change)
                accumulate(d_sums, (turbine, column + opposite), change)
        fold(pairs.compass, d_sums[turbine])
