"""The cost and the constraints as sums of terms that are quick to work out."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from omwflo._0_base.arrays import Floats, Ints
from omwflo._2_geometry.raster import Raster
from omwflo._2_geometry.tree import spanning_tree


class Terms(NamedTuple):
    """Each row is ``level + energy @ GWh + sum(place(xy)) + tree_prices @ tree lengths``.

    The first row is the cost. The others are those constraints that a search steers by.
    """

    rows: Ints  # among those of a ``FrozenWakes``
    level: Floats  # (rows,)
    energy: Floats  # (rows, turbines), and as many columns again for each further Group
    place: Floats  # (rows, eastings, northings) on the raster
    tree_prices: Floats  # (rows, trees)
    roots: Sequence[Floats]  # (roots, 2) of each tree
    raster: Raster  # its values are above zero where a constraint of each turbine is broken
    barring: Ints = np.empty((0, 0), int)  # (constraints, movable turbines) the rows of those

    @classmethod
    def of_energy(cls, derivatives: Floats) -> "Terms":
        """A cost that follows the energy alone."""
        raster = Raster(np.zeros((2, 2)), 0.0, 0.0, 1.0)
        return cls(
            rows=np.zeros(1, int),
            level=np.zeros(1),
            energy=derivatives[None],
            place=raster.values[None],
            tree_prices=np.zeros((1, 1)),
            roots=[np.empty((0, 2))],
            raster=raster,
        )

    @property
    def has_costs(self) -> bool:
        """Beside the energy."""
        return bool(self.tree_prices.any() or self.place.any() or self.raster.values.any())

    def at(self, xy: Floats, energy: Floats) -> Floats:
        rows = self.level + self.energy @ energy
        rows += [self.raster.holding(place).at(xy).sum() for place in self.place]
        for prices, roots in zip(self.tree_prices.T, self.roots, strict=True):
            if prices.any():
                rows += prices * tree_length(xy, roots)
        return rows

    def anchored(self, xy: Floats, energy: Floats, rows: Floats) -> "Terms":
        """With the level at which they give a ``FrozenWakes``'s rows for this layout."""
        return self._replace(level=self.level + rows[self.rows] - self.at(xy, energy))


def tree_length(xy: Floats, roots: Floats) -> float:
    return float(spanning_tree(xy, roots).length.sum())
