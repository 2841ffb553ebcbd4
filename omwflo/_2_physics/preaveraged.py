"""The pre-averaged model of Tilli (2019): the yearly loss between two turbines, by their offset."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from omwflo._0_base.arrays import Floats
from omwflo._0_base.compiled.elementary import maximum, minimum, rough_bearing
from omwflo._0_base.compiled.jit import kernel
from omwflo._0_base.compiled.memory import load, store
from omwflo._0_base.compiled.simd import WIDTH, floor, padded, sqrt, where
from omwflo._2_physics.farm import Farm
from omwflo._2_physics.sizing import Sizing

TOO_CLOSE = 2.0**16  # GWh: more than any real loss but, unlike infinity, it can be subtracted again


class _Polar(NamedTuple):
    """Rings are evenly spaced in the inverse root of the distance, from the farthest inwards."""

    losses: Floats  # (rings + 1, sectors + 1) GWh over half a turn; the last of each axis is spare
    nearest: float  # m
    first: float  # the root of nearest over farthest
    rings_per_unit: float


class PreAveragedModel:
    """What two turbines cost each other in a year, on a polar grid. Farms add up their pairs."""

    def __init__(
        self, farm: Farm, nearest: float, farthest: float, rings: int, sectors: int
    ) -> None:
        first = math.sqrt(nearest / max(farthest, 2 * nearest))
        distance = nearest / np.linspace(first, 1.0, rings) ** 2
        # Both turbines' losses are counted, so opposite bearings are alike.
        bearing = np.linspace(0.0, np.pi, sectors // 2 + 1)
        offsets = distance[:, None, None] * np.column_stack([np.sin(bearing), np.cos(bearing)])
        losses = _pair_losses(_two_turbines(farm), offsets.reshape(-1, 2)).reshape(rings, -1)
        self._polar = _Polar(
            np.pad(losses, (0, 1), "edge"), nearest, first, (rings - 1) / (1.0 - first)
        )

    def losses(self, point: Floats, positions: Floats) -> Floats:
        """Between a turbine at ``point`` and one at each position, or else ``TOO_CLOSE``."""
        offsets = np.zeros((2, padded(len(positions))))
        np.subtract(positions.T, point[:, None], out=offsets[:, : len(positions)])
        losses = np.empty(offsets.shape[1])
        _interpolate(self._polar, offsets, losses, np.empty(2 * WIDTH))
        return losses[: len(positions)]


def _pair_losses(pair: Farm, offsets: Floats) -> Floats:
    """Exact with one thrust for all speeds.

    With curves that takes seconds; the surrogate does not.
    """
    apart = np.array([(0.0, 0.0), (0.0, 1e3 * np.abs(offsets).max())])
    if moves := pair.moves(apart):
        gains = moves.gains(1, offsets)
        return pair.unwaked_turbine_aep().sum() - pair.aep(apart) - gains
    corner = np.array(pair.case.site.polygons[0].bounds[:2])
    surrogate = pair.surrogate(np.array([corner, (np.nan, np.nan)]))
    return surrogate.turbine_aep.sum() - surrogate.worth(1, corner + offsets)


def _two_turbines(farm: Farm) -> Farm:
    """Of the farm's most common type."""
    kind = np.bincount(farm.power.type_index).argmax()
    case = replace(
        farm.case,
        turbine=farm.case.types[kind],
        turbine_types=None,
        layout=np.zeros((2, 2)),
        zones=(),
        neighbours=None,
        cables=None,
        rules=(),
        turbine_modes=None,
        type_keys=(),
        fixed=None,
        max_move=None,
    )
    return Farm(
        case,
        farm.wind.uniform(),
        Sizing(*(values[[kind]] for values in farm.sizing)),
        farm.expansion,
    )


@kernel
def _interpolate(polar: _Polar, offsets: Floats, losses: Floats, cell: Floats) -> None:
    table = polar.losses
    for block in range(0, len(losses), WIDTH):
        east, north = load(offsets, (0, block)), load(offsets, (1, block))
        distance = sqrt(east * east + north * north)
        closeness = sqrt(polar.nearest / maximum(distance, polar.nearest))
        half_turns = 2.0 * rough_bearing(east, north)
        half_turns = maximum(minimum(half_turns - floor(half_turns), 1.0), 0.0)
        store(cell, 0, maximum(closeness - polar.first, 0.0) * polar.rings_per_unit)
        store(cell, WIDTH, half_turns * (table.shape[1] - 2))
        for lane in range(WIDTH):
            ring = np.uint32(cell[lane])
            sector = np.uint32(cell[WIDTH + lane])
            inward = cell[lane] - ring
            around = cell[WIDTH + lane] - sector
            outer = table[ring]
            inner = table[ring + 1]
            far = outer[sector] + around * (outer[sector + 1] - outer[sector])
            near = inner[sector] + around * (inner[sector + 1] - inner[sector])
            losses[block + lane] = far + inward * (near - far)
        store(losses, block, where(distance < polar.nearest, TOO_CLOSE, load(losses, block)))
