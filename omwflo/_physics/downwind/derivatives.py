"""The adjoint and the tangent of ``kernels.solve``."""

from omwflo._arrays import Bools, Floats
from omwflo._compiled.jit import inline, kernel
from omwflo._compiled.lanes import WIDTH, Lanes, absolute, spread, total, where
from omwflo._compiled.memory import accumulate, load, load_part, store, store_part
from omwflo._physics.downwind.kernels import (
    Field,
    Pair,
    enter_thrust,
    face,
    find_sources,
    pair_at,
    prefetch_next,
    wake_of,
)

# Columns of the arrays of changes and slopes, (turbines, 6). The last two are of logarithms: of
# the free speed at the hub, and of the stretch of the turbine's curves.
EAST, NORTH, DIAMETER, HEIGHT, INFLOW, STRETCH = range(6)
# Rows of ``work``, (turbines, 3, speeds), in one direction: the deficit, the thrust's slope to it,
# and the slope to the thrust (in the adjoint) or the thrust's change (in the tangent).
_DEFICIT, _THRUST_BY_DEFICIT, _THRUST = range(3)


@inline
def _recall(field: Field, direction: int, stop: int, deficit: Floats, work: Floats) -> None:
    """Work one direction's thrust out again, which is faster than keeping all of them."""
    face(field, direction)
    for target in range(len(deficit)):
        prefetch_next(deficit, target, direction)
        for block in range(0, stop, WIDTH):
            value = load_part(deficit, (target, direction, block))
            slope = enter_thrust(field, direction, target, block, value)
            store(work, (target, _DEFICIT, block), value)
            store(work, (target, _THRUST_BY_DEFICIT, block), slope)
            store(work, (target, _THRUST, block), spread(0.0))


@inline
def _by_sum(field: Field, deficit: Lanes) -> Lanes:
    """The factor from the sum of (value times change), or of changes, to the deficit's change."""
    return where(deficit > 0.0, 1.0 / deficit, 0.0) if field.squared else spread(1.0)


@kernel
def adjoint(field: Field, deficit: Floats, seed: Floats, work: Floats, by: Floats) -> float:
    """Add the slopes of ``sum(seed * deficit)`` to ``by``, and return its slope to ξ.

    ``by`` has a last axis of lanes, which the caller sums.
    """
    by_log_expansion = spread(0.0)
    for direction in range(len(field.order)):
        stop = _seeded_speeds(seed, direction)
        _recall(field, direction, stop, deficit, work)
        for rank in range(len(field.kind) - 1, -1, -1):
            target = field.order[direction, rank]
            _weigh(field, direction, target, stop, seed, work, by)
            for source_rank in field.sources[: find_sources(field, rank)]:
                pair = pair_at(field, direction, source_rank, rank)
                by_log_expansion += _pull_back(field, direction, pair, target, stop, work, by)
    return total(by_log_expansion) / field.expansion


@inline
def _seeded_speeds(seed: Floats, direction: int) -> int:
    """Where the blocks begin whose seeds are all zero, as they are at rated power."""
    for block in range((seed.shape[2] - 1) // WIDTH * WIDTH, -1, -WIDTH):
        size = spread(0.0)
        for target in range(len(seed)):
            size += absolute(load_part(seed, (target, direction, block)))
        if total(size) != 0.0:
            return block + WIDTH
    return 0


@inline
def _weigh(
    field: Field, direction: int, target: int, stop: int, seed: Floats, work: Floats, by: Floats
) -> None:
    """Fill ``row`` with the slopes to a target's summed wakes, also by way of its own thrust."""
    by_log_speed, own = spread(0.0), work[target]
    for block in range(0, stop, WIDTH):
        deficit = load(own, (_DEFICIT, block))
        pull = load(own, (_THRUST, block)) * load(own, (_THRUST_BY_DEFICIT, block))
        by_deficit = load_part(seed, (target, direction, block)) + pull
        store(field.row, block, by_deficit * _by_sum(field, deficit))
        by_log_speed += pull * (deficit - 1.0)
    accumulate(by, (target, INFLOW, 0), by_log_speed)
    accumulate(by, (target, STRETCH, 0), by_log_speed)
    prefetch_next(seed, target, direction)


@inline
def _pull_back(
    field: Field, direction: int, pair: Pair, target: int, stop: int, work: Floats, by: Floats
) -> Lanes:
    """Pass the slopes in ``row`` on through one wake. Returns the slope to the logarithm of ξ."""
    ratio = down = cross = rise = image_rise = radius = spread(0.0)
    for block in range(0, stop, WIDTH):
        wake = wake_of(field, direction, pair, block)
        weight = pair.ratio * load(field.row, block)
        if field.squared:
            weight *= pair.ratio * wake.value
        accumulate(work, (pair.source, _THRUST, block), weight * wake.thrust)
        ratio += weight * wake.value
        down += weight * wake.down
        cross += weight * wake.cross
        rise += weight * wake.rise
        image_rise += weight * wake.image_rise
        radius += weight * wake.radius

    east, north = field.downwind[direction, 0], field.downwind[direction, 1]
    along, across = down * pair.unit, cross * (pair.unit / field.expansion)
    for turbine, sign in ((target, 1.0), (pair.source, -1.0)):
        accumulate(by, (turbine, EAST, 0), sign * (along * east - across * north))
        accumulate(by, (turbine, NORTH, 0), sign * (along * north + across * east))
        accumulate(by, (turbine, HEIGHT, 0), (image_rise + sign * rise) * pair.unit)
        accumulate(by, (turbine, INFLOW, 0), -sign * ratio)
    lengths = down * pair.down + cross * pair.cross + radius * pair.radius
    lengths += rise * pair.rise + image_rise * pair.image_rise
    accumulate(by, (target, DIAMETER, 0), (0.5 * pair.unit) * radius)
    accumulate(by, (pair.source, DIAMETER, 0), -pair.unit * lengths)
    return -cross * pair.cross


@kernel
def tangent(
    field: Field,
    deficit: Floats,
    change: Floats,
    d_expansion: float,
    work: Floats,
    changed: Bools,
    d_deficit: Floats,
) -> None:
    """Fill ``d_deficit``. Pairs that nothing changes are skipped.

    ``changed`` is (turbines,) scratch.
    """
    for direction in range(len(field.order)):
        _recall(field, direction, len(field.row), deficit, work)
        for rank, target in enumerate(field.order[direction]):
            seeded = d_expansion != 0.0
            for value in change[target]:
                seeded |= value != 0.0
            changed[target] = seeded
            field.row[:] = 0.0
            for source_rank in field.sources[: find_sources(field, rank)]:
                pair = pair_at(field, direction, source_rank, rank)
                if seeded or changed[pair.source]:
                    changed[target] = True
                    both = change[target], change[pair.source]
                    _push_forward(field, direction, pair, both, d_expansion, work)
            d_log_speed = change[target, INFLOW] + change[target, STRETCH]
            for block in range(0, len(field.row), WIDTH):
                value = load(work, (target, _DEFICIT, block))
                step = load(field.row, block) * _by_sum(field, value)
                store_part(d_deficit, (target, direction, block), step)
                slope = load(work, (target, _THRUST_BY_DEFICIT, block))
                store(work, (target, _THRUST, block), slope * (step + (value - 1.0) * d_log_speed))


@inline
def _push_forward(
    field: Field,
    direction: int,
    pair: Pair,
    changes: tuple[Floats, Floats],
    d_expansion: float,
    work: Floats,
) -> None:
    """Add to ``row`` what the changes of a target and a source do to the wake between them."""
    east, north = field.downwind[direction]
    (target, source), unit = changes, pair.unit
    growth = source[DIAMETER] * unit
    d_east, d_north = (target[EAST] - source[EAST]) * unit, (target[NORTH] - source[NORTH]) * unit
    d_down = d_east * east + d_north * north - pair.down * growth
    d_cross = (d_north * east - d_east * north - pair.cross * d_expansion) / field.expansion
    d_cross -= pair.cross * growth
    d_rise = (target[HEIGHT] - source[HEIGHT]) * unit - pair.rise * growth
    d_image_rise = (target[HEIGHT] + source[HEIGHT]) * unit - pair.image_rise * growth
    d_radius = 0.5 * target[DIAMETER] * unit - pair.radius * growth
    for block in range(0, len(field.row), WIDTH):
        wake = wake_of(field, direction, pair, block)
        step = pair.ratio * (
            wake.value * (source[INFLOW] - target[INFLOW])
            + wake.down * d_down
            + wake.cross * d_cross
            + wake.rise * d_rise
            + wake.image_rise * d_image_rise
            + wake.radius * d_radius
            + wake.thrust * load(work, (pair.source, _THRUST, block))
        )
        accumulate(field.row, block, step * pair.ratio * wake.value if field.squared else step)
