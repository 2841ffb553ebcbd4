"""The surrogate: a fast estimate of what one turbine adds to a farm at a given point.

It reads wakes from a table over distance and bearing, and energy from one polynomial of the deficit
for each heading, in single precision. It serves every wake model alike, and only ever proposes:
what a driver accepts and reports is scored by the exact kernels or the user's model.
"""

import numpy as np

from omwflo._0_base.arrays import Floats, Ints, as_index, as_points
from omwflo._0_base.compiled.simd import padded
from omwflo._2_geometry.raster import Raster
from omwflo._2_physics.wakes.surrogate import kernels
from omwflo._2_physics.wakes.surrogate.kernels import CELLS, COLUMNS, MARGIN, Maps, State, Tables


class Surrogate:
    """A layout from which turbines can be taken out, tried elsewhere and put back."""

    def __init__(
        self, tables: Tables, maps: Maps, kind: Ints, origin: Floats, xy: Floats, neighbours: Floats
    ) -> None:
        """``kind`` is of the turbines and then of the neighbours, whose energy is worth nothing."""
        count = len(kind)
        sizes = 2 * padded(count), CELLS * count, COLUMNS, 5 * padded(count)
        arrays = (np.zeros(size, np.float32) for size in sizes)
        own = count - len(neighbours)
        weight = (np.arange(count) < own).astype(np.float32)
        local = np.zeros((count, 2), np.float32)
        self.state = State(
            tables, maps, kind.copy(), np.zeros(count, dtype=bool), weight, local, origin, *arrays
        )
        self.weight = weight[:own]
        self._neighbours = neighbours
        self.reset(xy)

    def reset(self, xy: Floats) -> None:
        """Start again from a layout, which also clears the rounding errors of many moves."""
        xy = as_points(xy, len(self.weight), finite=False)
        xy[~np.isfinite(xy).all(axis=1)] = np.nan
        kernels.reset(self.state, np.vstack([xy, self._neighbours]))

    def take_out(self, turbine: int) -> None:
        kernels.take_out(self.state, as_index(turbine, len(self.weight)))

    def put(self, turbine: int, point: Floats) -> None:
        kernels.put(self.state, as_index(turbine, len(self.weight)), *as_points([point])[0])

    def worth(self, turbine: int, points: Floats) -> Floats:
        """The GWh that a turbine which has been taken out would add at each of ``points``."""
        turbine = as_index(turbine, len(self.weight))
        result = np.empty(len(points))
        kernels.worth_at_each(self.state, turbine, as_points(points), result)
        return result

    def unwaked(self, turbine: int, points: Floats) -> Floats:
        """The GWh that it would make at each point, were it alone."""
        tables = self.state.tables
        maps = self.state.maps
        kind = self.state.kind[turbine]
        mean = unwaked_energy(tables)[kind].sum(dtype=float)
        if not len(maps.values):
            return np.full(len(points), mean)
        factor, offset = (Raster(values, *maps[1:]).at(points) for values in maps.values[kind])
        return factor * mean + offset

    @property
    def by_heading(self) -> tuple[Floats, Floats]:
        """(turbines, headings): the GWh in the mean wind and without chains, and the deficits."""
        cells = self.state.cells.reshape(-1, 3, COLUMNS)[: len(self.weight)]
        one_turn = cells[..., MARGIN : MARGIN + self.state.tables.headings]
        return one_turn[:, 1], one_turn[:, 2]

    @property
    def turbine_aep(self) -> Floats:
        """GWh, and zero for those that are taken out."""
        energy, deficit = self.by_heading
        tables = self.state.tables
        count = len(self.weight)
        total = energy.sum(axis=1, dtype=float)
        half = tables.headings // 2
        if tables.is_chained:
            total += (deficit[:, :half] * deficit[:, half:]) @ tables.chain[MARGIN : MARGIN + half]
        factor, offset = self.state.local[:count].T
        return (factor * total + offset) * self.state.present[:count]


def unwaked_energy(tables: Tables) -> Floats:
    """(types, headings) GWh in the mean wind."""
    return tables.energy.reshape(tables.types, -1, COLUMNS)[:, 0, MARGIN : MARGIN + tables.headings]
