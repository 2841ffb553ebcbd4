"""Who takes how much energy from whom, read from the surrogate.

Pseudo-gradients are built on it.
"""

from typing import NamedTuple

import numpy as np

from omwflo._0_base.arrays import Floats
from omwflo._0_base.compiled.elementary import maximum
from omwflo._0_base.compiled.jit import kernel
from omwflo._0_base.compiled.memory import load
from omwflo._0_base.compiled.simd import WIDTH, spread, total
from omwflo._2_physics.wakes.surrogate.kernels import (
    CELLS,
    COLUMNS,
    DEGREE,
    ENERGY,
    MARGIN,
    State,
    look_from,
    table_start,
    wake_in,
    window_of,
)
from omwflo._2_physics.wakes.surrogate.surrogate import Surrogate


class LossShares(NamedTuple):
    """Each (turbines, 2): sums of vectors that are a share of a wake loss long, in GWh.

    A turbine's loss in each direction is shared among those that wake it, in proportion to
    their squared deficits (to their deficits, if the model adds those).
    """

    downwind: Floats  # along the wind, summed on the waked turbine
    away: Floats  # from the source to the waked turbine, summed on the latter
    back: Floats  # the opposite, summed on the source
    cross: Floats  # the part of ``away`` that is across the wind


def loss_shares(surrogate: Surrogate, xy: Floats) -> LossShares:
    """For the layout ``xy``, which the surrogate must hold."""
    tables = surrogate.state.tables
    angle = 2 * np.pi * (tables.first_heading + (np.arange(COLUMNS) - MARGIN) / tables.headings)
    downwind = -np.array([np.sin(angle), np.cos(angle)], np.float32)
    vectors = np.zeros((4, len(xy), 2))
    _share_losses(surrogate.state, np.array(xy, order="C"), downwind, vectors)
    return LossShares(*vectors)


@kernel
def _share_losses(state: State, xy: Floats, downwind: Floats, vectors: Floats) -> None:
    tables = state.tables
    for source in range(len(xy)):
        look_from(state, xy[source, 0] - state.origin[0], xy[source, 1] - state.origin[1])
        for target in range(len(xy)):
            east, north = xy[target, 0] - xy[source, 0], xy[target, 1] - xy[source, 1]
            distance = np.sqrt(east * east + north * north)
            if distance == 0.0:
                continue
            east, north = east / distance, north / distance
            window = window_of(state, target)
            kind = state.kind[target]
            first = table_start(tables, state.kind[source], kind) + window.entry
            shares = along_x = along_y = across_x = across_y = spread(np.float32(0.0))
            for step in range(0, window.length, WIDTH):
                column = window.column + step
                cell = target * CELLS + column
                unwaked = load(tables.energy, kind * ((DEGREE + 1) * COLUMNS) + column)
                loss = maximum(unwaked - load(state.cells, cell + ENERGY), 0.0)
                share = (
                    loss
                    * wake_in(tables, window, first + step)
                    / maximum(load(state.cells, cell), 1e-7)
                )
                wind_x, wind_y = load(downwind, (0, column)), load(downwind, (1, column))
                sideways = share * (east * wind_y - north * wind_x)
                shares += share
                along_x, along_y = along_x + share * wind_x, along_y + share * wind_y
                across_x, across_y = across_x + sideways * wind_y, across_y - sideways * wind_x
            for axis, (unit, along, across) in enumerate(
                ((east, along_x, across_x), (north, along_y, across_y))
            ):
                vectors[0, target, axis] += total(along)
                vectors[1, target, axis] += total(shares) * unit
                vectors[2, source, axis] -= total(shares) * unit
                vectors[3, target, axis] += total(across)
