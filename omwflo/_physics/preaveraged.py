"""The pre-averaged model of Tilli (2019): the yearly loss between two turbines, by their offset."""

import copy
import math
from dataclasses import replace
from typing import NamedTuple, Self

import numpy as np

from omwflo._arrays import Floats
from omwflo._compiled.elementary import maximum, minimum, rough_bearing
from omwflo._compiled.jit import kernel
from omwflo._compiled.lanes import WIDTH, floor, load, padded, sqrt, store, where
from omwflo._physics.farm import Farm
from omwflo._physics.sizing import Sizing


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
        pair = _two_turbines(farm)
        apart = np.array([(0.0, 0.0), (0.0, 1e3 * farthest)])
        gains = pair.moves(apart).gains(1, offsets.reshape(-1, 2)).reshape(rings, -1)
        losses = pair.unwaked_turbine_aep().sum() - pair.aep(apart) - gains
        self._polar = _Polar(
            np.pad(losses, (0, 1), "edge"), nearest, first, (rings - 1) / (1.0 - first)
        )

    def field(self, positions: Floats) -> "LossField":
        return LossField(self._polar, positions)


class LossField:
    """The loss that one more turbine would cause at each of a set of positions."""

    def __init__(self, polar: _Polar, positions: Floats) -> None:
        self._polar, self._count = polar, len(positions)
        self._positions = np.zeros((2, padded(self._count)))
        self._positions[:, : self._count] = positions.T
        self._sums = np.zeros((2, padded(self._count)))  # GWh, and turbines that are too close

    def copy(self) -> Self:
        other = copy.copy(self)
        other._sums = self._sums.copy()
        return other

    def add(self, point: Floats, sign: float = 1.0) -> None:
        _add_turbine(
            self._polar, self._positions, point[0], point[1], sign, self._sums, np.empty(2 * WIDTH)
        )

    def remove(self, point: Floats) -> None:
        self.add(point, -1.0)

    def losses(self) -> Floats:
        """Infinite where a turbine is too close."""
        losses, crowding = self._sums[:, : self._count]
        return np.where(crowding > 0.5, np.inf, losses)


def _two_turbines(farm: Farm) -> Farm:
    """Of the farm's most common type."""
    kind = np.bincount(farm.case._type_index).argmax()
    case = replace(
        farm.case, turbine=farm.case._types[kind], turbine_types=None, layout=np.zeros((2, 2))
    )
    return Farm(
        case, farm.wind, Sizing(*(values[[kind]] for values in farm.sizing)), farm.expansion
    )


@kernel
def _add_turbine(
    polar: _Polar, positions: Floats, x: float, y: float, sign: float, sums: Floats, cell: Floats
) -> None:
    table = polar.losses
    for block in range(0, positions.shape[1], WIDTH):
        east, north = load(positions, (0, block)) - x, load(positions, (1, block)) - y
        distance = sqrt(east * east + north * north)
        closeness = sqrt(polar.nearest / maximum(distance, polar.nearest))
        half_turns = 2.0 * rough_bearing(east, north)
        store(cell, 0, maximum(closeness - polar.first, 0.0) * polar.rings_per_unit)
        store(
            cell,
            WIDTH,
            maximum(minimum(half_turns - floor(half_turns), 1.0), 0.0) * (table.shape[1] - 2),
        )
        crowded = where(distance < polar.nearest, 0.0 * distance + sign, 0.0)
        store(sums, (1, block), load(sums, (1, block)) + crowded)
        for lane in range(WIDTH):
            ring, sector = np.uint32(cell[lane]), np.uint32(cell[WIDTH + lane])
            inward, around = cell[lane] - ring, cell[WIDTH + lane] - sector
            far = table[ring, sector] + around * (table[ring, sector + 1] - table[ring, sector])
            near = table[ring + 1, sector] + around * (
                table[ring + 1, sector + 1] - table[ring + 1, sector]
            )
            sums[0, block + lane] += sign * (far + inward * (near - far))
