"""Values on a square grid, linear between its nodes and level beyond them."""

from typing import NamedTuple, Self

import numpy as np

from omwflo._0_base.arrays import Floats, as_points
from omwflo._0_base.compiled.jit import inline, kernel


class Raster(NamedTuple):
    values: Floats  # (eastings, northings), at least two of each
    west: float
    south: float
    step: float

    @classmethod
    def over(cls, extent: tuple[Floats, Floats], step: float) -> Self:
        low, high = extent
        west, south = low.tolist()
        return cls(np.zeros(((high - low) // step).astype(int) + 2), west, south, float(step))

    @property
    def axes(self) -> tuple[Floats, Floats]:
        east, north = (self.step * np.arange(count) for count in self.values.shape)
        return self.west + east, self.south + north

    def holding(self, values: Floats) -> Self:
        return self._replace(values=np.ascontiguousarray(values, dtype=float))

    def raise_around(self, points: Floats, level: float) -> None:
        """In place: the nodes of each point's cell, to at least that level."""
        for column, row in ((points - (self.west, self.south)) // self.step).astype(int).clip(0):
            cell = self.values[column : column + 2, row : row + 2]
            np.maximum(cell, level, out=cell)

    def at(self, points: Floats) -> Floats:
        values = np.empty(len(points))
        _read_each(self, as_points(points, finite=False), values)
        return values


@inline
def read(raster: Raster, x: float, y: float) -> float:
    values = raster.values
    east = min(max((x - raster.west) / raster.step, 0.0), values.shape[0] - 1.000001)
    north = min(max((y - raster.south) / raster.step, 0.0), values.shape[1] - 1.000001)
    column, row = int(east), int(north)
    east, north = east - column, north - row
    near = values[column, row] + north * (values[column, row + 1] - values[column, row])
    far = values[column + 1, row] + north * (values[column + 1, row + 1] - values[column + 1, row])
    return near + east * (far - near)


@kernel
def _read_each(raster: Raster, points: Floats, values: Floats) -> None:
    for index in range(len(points)):
        is_known = np.isfinite(points[index, 0] + points[index, 1])
        if is_known:
            values[index] = read(raster, points[index, 0], points[index, 1])
        else:
            values[index] = 0.0
