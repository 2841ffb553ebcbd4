"""The adjoint and the tangent of ``sweep_kernels.solve``."""

from omwflo._arrays import Bools, Floats
from omwflo._compiled.elementary import accumulate
from omwflo._compiled.jit import inline, kernel
from omwflo._compiled.lanes import WIDTH, load, spread, total
from omwflo._physics.curves import look_up
from omwflo._physics.sweep_kernels import Pair, Sweep, face, find_sources, pair_at, wake_of

# Columns of the arrays of changes and slopes, (turbines, 6). The last two are of logarithms: of
# the free speed at the hub, and of the stretch of the turbine's curves.
EAST, NORTH, DIAMETER, HEIGHT, INFLOW, STRETCH = range(6)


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
        face(sweep, direction)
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

            for source_rank in sweep.sources[: find_sources(sweep, rank)]:
                pair = pair_at(sweep, direction, source_rank, rank)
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
def _pull_back(sweep: Sweep, direction: int, pair: Pair, by_thrust: Floats) -> tuple[float, ...]:
    """With the target's weights in ``row``: the slopes to the ratio's log and to the lengths."""
    ratio = down = cross = rise = image_rise = radius = spread(0.0)
    for block in range(0, len(sweep.row), WIDTH):
        wake = wake_of(sweep, direction, pair, block)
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
        face(sweep, direction)
        for rank, target in enumerate(sweep.order[direction]):
            seeded = d_expansion != 0.0
            for value in change[target]:
                seeded |= value != 0.0
            changed[target] = seeded
            sweep.row[:] = 0.0
            for source_rank in sweep.sources[: find_sources(sweep, rank)]:
                pair = pair_at(sweep, direction, source_rank, rank)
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
    pair: Pair,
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
        wake = wake_of(sweep, direction, pair, block)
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
