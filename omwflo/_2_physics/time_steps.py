"""The farm's power at any wind, from that in the wind cases of its rose."""

import numpy as np
import scipy

from omwflo._0_base.arrays import Floats, Ints
from omwflo._2_physics.curves import values
from omwflo._2_physics.power import Power

_WAKED = 1.0, 0.9, 0.8  # of the free speed, each for a third of the turbines
_FAINT = 0.01  # of the highest power; below it, a wind case says little of the wakes


def unwaked_farm_power(power: Power, speeds: Floats) -> Floats:
    """MW at these speeds of the rose."""
    kinds, counts = np.unique(power.kind, return_counts=True)
    each = [values(power.pieces[kind], power.shear[kind] * speeds) for kind in kinds]
    return np.tensordot(counts, each, 1)


def usual_farm_power(power: Power, speeds: Floats) -> Floats:
    """Likewise, if its turbines stood in wakes of a usual depth."""
    waked = np.mean([unwaked_farm_power(power, share * speeds) for share in _WAKED], axis=0)
    return waked * (unwaked_farm_power(power, speeds) > 0.0)


def telling_speeds(power: Power) -> Ints:
    """The columns of the rose in which the farm runs, in rising order of their speeds."""
    columns = np.unique(power.wind.speeds, return_index=True)[1]
    unwaked = unwaked_farm_power(power, power.wind.speeds[columns])
    return columns[unwaked >= _FAINT * unwaked.max()]


def interpolation(power: Power, directions: Floats, speeds: Floats) -> "scipy.sparse.csr_array":
    """(winds, wind cases): times the farm's power in each case, it gives that in these winds.

    What is interpolated is its ratio to a usual farm's power. That changes slowly with the speed,
    whereas the power itself bends sharply at cut-in, near rated power and at cut-out.
    """
    wind = power.wind
    around = np.append(wind.directions, wind.directions[0] + 360.0)
    rows, by_direction = _neighbours(around, (directions - around[0]) % 360.0 + around[0])
    rows %= len(wind.directions)

    telling = telling_speeds(power)
    columns, by_speed = _neighbours(wind.speeds[telling], speeds)
    columns = telling[columns]
    at_nodes = np.maximum(usual_farm_power(power, wind.speeds), 1e-300)
    by_speed *= usual_farm_power(power, speeds)[:, None] / at_nodes[columns]

    cases = rows[:, :, None] * len(wind.speeds) + columns[:, None]
    weights = by_direction[:, :, None] * by_speed[:, None]
    steps = np.repeat(np.arange(len(speeds)), 4)
    shape = len(speeds), wind.probability.size
    return scipy.sparse.csr_array((weights.ravel(), (steps, cases.ravel())), shape)


def _neighbours(nodes: Floats, at: Floats) -> tuple[Ints, Floats]:
    """(points, 2): the nodes to each side, and their weights. Beyond the ends, those hold."""
    position = np.interp(at, nodes, np.arange(len(nodes)))
    below = position.astype(np.int64)
    share = position - below
    above = np.minimum(below + 1, len(nodes) - 1)
    return np.column_stack([below, above]), np.column_stack([1.0 - share, share])
