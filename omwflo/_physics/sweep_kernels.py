"""Wakes whose thrust is taken at each turbine's waked speed.

For each direction the turbines are solved from upwind to downwind, and the innermost loop runs
over the wind speeds. Within one direction a turbine is known by its *rank* in that order.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from omwflo._arrays import Bools, Floats, Ints
from omwflo._compiled.elementary import accumulate
from omwflo._compiled.jit import inline, kernel
from omwflo._compiled.lanes import WIDTH, load, spread, sqrt, store, total
from omwflo._physics.curves import Curves, look_up
from omwflo._wakes.base import ABREAST, Deficit, Exposure, Reach, wake_deficit

# Columns of the arrays of changes and slopes, (turbines, 6). The last two are of logarithms: of
# the free speed at the hub, and of the stretch of the turbine's curves.
EAST, NORTH, DIAMETER, HEIGHT, INFLOW, STRETCH = range(6)


class Sweep(NamedTuple):
    """A layout in the wind. Speed axes are padded to whole lane blocks."""

    constants: Any  # of the wake model
    squared: bool  # whether deficits add as squares
    expansion: float  # ξ
    reach: Reach
    thrust_curves: Curves  # one for each type
    downwind: Floats  # (directions, 2) unit vectors
    free: Floats  # (directions, speeds) m/s
    turbulence: Floats  # (directions, speeds)
    kind: Ints  # (turbines,)
    diameter: Floats  # (turbines,) m
    height: Floats  # (turbines,) m
    shear: Floats  # (turbines,)
    xy: Floats
    order: Ints  # (directions, turbines) the turbine of each rank
    thrust: Floats  # (directions, turbines, speeds) the solution
    frame: Floats  # (3, turbines) scratch, by rank: along the wind, across it, and the diameter
    sources: Ints  # (turbines,) scratch: the ranks that wake one target
    row: Floats  # (speeds,) scratch


class _Pair(NamedTuple):
    """A source and its target, with the scalar parts of their ``Exposure``."""

    source: int
    down: float
    cross: float
    rise: float
    image_rise: float
    radius: float
    ratio: float  # of the source's free speed to the target's


@inline
def _face(sweep: Sweep, direction: int) -> None:
    east, north = sweep.downwind[direction]
    for rank, turbine in enumerate(sweep.order[direction]):
        x, y = sweep.xy[turbine]
        sweep.frame[0, rank], sweep.frame[1, rank] = x * east + y * north, y * east - x * north
        sweep.frame[2, rank] = sweep.diameter[turbine]


@inline
def _wakes(sweep: Sweep, down: float, cross: float, diameter: float) -> bool:
    reach = sweep.expansion * (sweep.reach.offset * diameter + sweep.reach.slope * down)
    return (down > ABREAST * diameter) & (abs(cross) < reach)


@inline
def _find_sources(sweep: Sweep, rank: int) -> np.uint64:
    """Fill ``sources``, and return how many there are."""
    frame, count = sweep.frame, np.uint64(0)
    along, across = frame[0, rank], frame[1, rank]
    for source in range(rank):
        sweep.sources[count] = source
        count += np.uint64(
            _wakes(sweep, along - frame[0, source], across - frame[1, source], frame[2, source])
        )
    return count


@inline
def _pair(sweep: Sweep, direction: int, source_rank: int, rank: int) -> _Pair:
    source, target = sweep.order[direction, source_rank], sweep.order[direction, rank]
    unit = 1.0 / sweep.diameter[source]
    return _Pair(
        source,
        (sweep.frame[0, rank] - sweep.frame[0, source_rank]) * unit,
        (sweep.frame[1, rank] - sweep.frame[1, source_rank]) * unit / sweep.expansion,
        (sweep.height[target] - sweep.height[source]) * unit,
        (sweep.height[target] + sweep.height[source]) * unit,
        0.5 * sweep.diameter[target] * unit,
        sweep.shear[source] / sweep.shear[target],
    )


@inline
def _wake(sweep: Sweep, direction: int, pair: _Pair, block: int) -> Deficit:
    thrust = load(sweep.thrust, (direction, pair.source, block))
    turbulence = load(sweep.turbulence, (direction, block))
    down, cross = spread(pair.down), spread(pair.cross)
    exposure = Exposure(down, cross, pair.rise, pair.image_rise, pair.radius, thrust, turbulence)
    return wake_deficit(sweep.constants, exposure)


@kernel
def _solve_turbine(sweep: Sweep, direction: int, rank: int) -> None:
    """Leave its deficits in ``row``, and its thrust in the solution."""
    row, target = sweep.row, sweep.order[direction, rank]
    for speed in range(len(row)):
        row[speed] = 0.0
    for source_rank in sweep.sources[: _find_sources(sweep, rank)]:
        pair = _pair(sweep, direction, source_rank, rank)
        for block in range(0, len(row), WIDTH):
            value = pair.ratio * _wake(sweep, direction, pair, block).value
            accumulate(row, block, value * value if sweep.squared else value)
    for block in range(0, len(row) if sweep.squared else 0, WIDTH):
        store(row, block, sqrt(load(row, block)))
    for speed in range(len(row)):
        waked = sweep.shear[target] * sweep.free[direction, speed] * (1.0 - row[speed])
        sweep.thrust[direction, target, speed] = look_up(
            sweep.thrust_curves, sweep.kind[target], waked
        )[0]


@kernel
def solve(sweep: Sweep, deficit: Floats) -> None:
    """Fill ``deficit`` (turbines, directions, speeds)."""
    for direction in range(len(sweep.order)):
        _face(sweep, direction)
        for rank, target in enumerate(sweep.order[direction]):
            _solve_turbine(sweep, direction, rank)
            for speed in range(deficit.shape[2]):
                deficit[target, direction, speed] = sweep.row[speed]


@inline
def _thrust_slopes(
    sweep: Sweep, direction: int, target: int, speed: int, deficit: float
) -> tuple[float, float]:
    """To the deficit, and to the logarithm of the speed."""
    free = sweep.shear[target] * sweep.free[direction, speed]
    slope = look_up(sweep.thrust_curves, sweep.kind[target], free * (1.0 - deficit))[1]
    return -slope * free, slope * free * (1.0 - deficit)


@inline
def _by_sum(sweep: Sweep, deficit: float) -> float:
    """The factor from the sum of (value times change), or of changes, to the deficit's change."""
    if not sweep.squared:
        return 1.0
    return 1.0 / deficit if deficit > 0.0 else 0.0


@kernel
def adjoint(sweep: Sweep, deficit: Floats, seed: Floats, by_thrust: Floats, by: Floats) -> float:
    """Add the slopes of ``sum(seed * deficit)`` to ``by``, and return its slope to ξ.

    ``by_thrust`` is (turbines, speeds) scratch.
    """
    by_expansion, weight = 0.0, sweep.row
    for direction in range(len(sweep.order)):
        _face(sweep, direction)
        east, north = sweep.downwind[direction]
        by_thrust[:] = 0.0
        weight[:] = 0.0
        for rank in range(len(sweep.kind) - 1, -1, -1):
            target = sweep.order[direction, rank]
            for speed in range(deficit.shape[2]):
                value, pull = deficit[target, direction, speed], by_thrust[target, speed]
                by_deficit, by_log_speed = _thrust_slopes(sweep, direction, target, speed, value)
                weight[speed] = (seed[target, direction, speed] + pull * by_deficit) * _by_sum(
                    sweep, value
                )
                by[target, INFLOW] += pull * by_log_speed
                by[target, STRETCH] += pull * by_log_speed

            for source_rank in sweep.sources[: _find_sources(sweep, rank)]:
                pair = _pair(sweep, direction, source_rank, rank)
                source, slopes = pair.source, _pull_back(sweep, direction, pair, by_thrust)
                by_ratio, by_down, by_cross, by_rise, by_image_rise, by_radius = slopes
                unit = 1.0 / sweep.diameter[source]
                along, across = by_down * unit, by_cross * unit / sweep.expansion
                for turbine, sign in ((target, 1.0), (source, -1.0)):
                    by[turbine, EAST] += sign * (along * east - across * north)
                    by[turbine, NORTH] += sign * (along * north + across * east)
                    by[turbine, HEIGHT] += (by_image_rise + sign * by_rise) * unit
                    by[turbine, INFLOW] -= sign * by_ratio
                by[target, DIAMETER] += 0.5 * by_radius * unit
                by[source, DIAMETER] -= unit * (
                    by_down * pair.down
                    + by_cross * pair.cross
                    + by_rise * pair.rise
                    + by_image_rise * pair.image_rise
                    + by_radius * pair.radius
                )
                by_expansion -= by_cross * pair.cross / sweep.expansion
    return by_expansion


@inline
def _pull_back(sweep: Sweep, direction: int, pair: _Pair, by_thrust: Floats) -> tuple[float, ...]:
    """With the target's weights in ``row``: the slopes to the ratio's log and to the lengths."""
    ratio = down = cross = rise = image_rise = radius = spread(0.0)
    for block in range(0, len(sweep.row), WIDTH):
        wake = _wake(sweep, direction, pair, block)
        weight = pair.ratio * load(sweep.row, block)
        if sweep.squared:
            weight *= pair.ratio * wake.value
        accumulate(by_thrust, (pair.source, block), weight * wake.thrust)
        ratio, down, cross = (
            ratio + weight * wake.value,
            down + weight * wake.down,
            cross + weight * wake.cross,
        )
        rise, image_rise = rise + weight * wake.rise, image_rise + weight * wake.image_rise
        radius += weight * wake.radius
    return total(ratio), total(down), total(cross), total(rise), total(image_rise), total(radius)


@kernel
def tangent(
    sweep: Sweep,
    deficit: Floats,
    change: Floats,
    d_expansion: float,
    d_thrust: Floats,
    changed: Bools,
    d_deficit: Floats,
) -> None:
    """Fill ``d_deficit``. Pairs that nothing changes are skipped.

    ``d_thrust`` (turbines, speeds) and ``changed`` (turbines,) are scratch.
    """
    for direction in range(len(sweep.order)):
        _face(sweep, direction)
        for rank, target in enumerate(sweep.order[direction]):
            seeded = d_expansion != 0.0
            for value in change[target]:
                seeded |= value != 0.0
            changed[target] = seeded
            sweep.row[:] = 0.0
            for source_rank in sweep.sources[: _find_sources(sweep, rank)]:
                pair = _pair(sweep, direction, source_rank, rank)
                if seeded or changed[pair.source]:
                    changed[target] = True
                    _push_forward(
                        sweep,
                        direction,
                        pair,
                        change[target],
                        change[pair.source],
                        d_expansion,
                        d_thrust,
                    )
            d_log_speed = change[target, INFLOW] + change[target, STRETCH]
            for speed in range(deficit.shape[2]):
                value = deficit[target, direction, speed]
                by_deficit, by_log_speed = _thrust_slopes(sweep, direction, target, speed, value)
                d_deficit[target, direction, speed] = step = sweep.row[speed] * _by_sum(
                    sweep, value
                )
                d_thrust[target, speed] = by_deficit * step + by_log_speed * d_log_speed


@inline
def _push_forward(
    sweep: Sweep,
    direction: int,
    pair: _Pair,
    target: Floats,
    source: Floats,
    d_expansion: float,
    d_thrust: Floats,
) -> None:
    """Add to ``row`` what the changes of a target and a source do to the wake between them."""
    east, north = sweep.downwind[direction]
    unit = 1.0 / sweep.diameter[pair.source]
    growth = source[DIAMETER] * unit
    d_east, d_north = (target[EAST] - source[EAST]) * unit, (target[NORTH] - source[NORTH]) * unit
    d_down = d_east * east + d_north * north - pair.down * growth
    d_cross = (d_north * east - d_east * north - pair.cross * d_expansion) / sweep.expansion
    d_cross -= pair.cross * growth
    d_rise = (target[HEIGHT] - source[HEIGHT]) * unit - pair.rise * growth
    d_image_rise = (target[HEIGHT] + source[HEIGHT]) * unit - pair.image_rise * growth
    d_radius = 0.5 * target[DIAMETER] * unit - pair.radius * growth
    for block in range(0, len(sweep.row), WIDTH):
        wake = _wake(sweep, direction, pair, block)
        step = pair.ratio * (
            wake.value * (source[INFLOW] - target[INFLOW])
            + wake.down * d_down
            + wake.cross * d_cross
            + wake.rise * d_rise
            + wake.image_rise * d_image_rise
            + wake.radius * d_radius
            + wake.thrust * load(d_thrust, (pair.source, block))
        )
        accumulate(sweep.row, block, step * pair.ratio * wake.value if sweep.squared else step)


class Ledger(NamedTuple):
    """What a one-turbine move needs beside the solved thrust."""

    power_curves: Curves  # MW, one for each type
    probability: Floats  # (directions, speeds)
    power: Floats  # (directions, turbines) MW, each direction's share of the mean
    stale: Bools  # (turbines,) scratch, by rank
    saved: Floats  # (turbines, speeds) scratch: the thrust before the move


@kernel
def move(sweep: Sweep, ledger: Ledger, moved: int, old_x: float, old_y: float, keep: bool) -> float:
    """The mean power gained by a turbine's move to where ``sweep`` now has it.

    Only turbines in its old or new wake are solved again, and those in the wake of any whose
    thrust changes. Without ``keep`` the solution is then put back. ``moved`` -1 solves all.
    """
    gain, stale = 0.0, ledger.stale
    for direction in range(len(sweep.order)):
        _face(sweep, direction)
        order, thrust = sweep.order[direction], sweep.thrust[direction]
        east, north = sweep.downwind[direction]
        for rank, turbine in enumerate(order):
            stale[rank] = moved in (turbine, -1)
        _mark(
            sweep,
            stale,
            0,
            old_x * east + old_y * north,
            old_y * east - old_x * north,
            sweep.diameter[moved],
        )
        for rank, target in enumerate(order):
            if not stale[rank]:
                continue
            for speed in range(len(sweep.row)):
                ledger.saved[target, speed] = thrust[target, speed]
            _solve_turbine(sweep, direction, rank)
            power, shift = 0.0, 0.0
            for speed in range(ledger.probability.shape[1]):
                waked = (
                    sweep.shear[target] * sweep.free[direction, speed] * (1.0 - sweep.row[speed])
                )
                power += (
                    ledger.probability[direction, speed]
                    * look_up(ledger.power_curves, sweep.kind[target], waked)[0]
                )
                shift += math.fabs(thrust[target, speed] - ledger.saved[target, speed])
            gain += power - ledger.power[direction, target]
            if keep:
                ledger.power[direction, target] = power
            if shift > 1e-10 or target == moved:
                _mark(
                    sweep,
                    stale,
                    rank + 1,
                    sweep.frame[0, rank],
                    sweep.frame[1, rank],
                    sweep.frame[2, rank],
                )
        for rank, target in enumerate(order):
            for speed in range(len(sweep.row) if stale[rank] and not keep else 0):
                thrust[target, speed] = ledger.saved[target, speed]
    return gain


@inline
def _mark(
    sweep: Sweep, stale: Bools, first: int, along: float, across: float, diameter: float
) -> None:
    """Mark the ranks from ``first`` on that a rotor at this place wakes."""
    for rank in range(first, len(stale)):
        stale[rank] |= _wakes(
            sweep, sweep.frame[0, rank] - along, sweep.frame[1, rank] - across, diameter
        )
