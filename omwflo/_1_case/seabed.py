"""The depth of the water."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from omwflo._0_base.arrays import Floats
from omwflo._0_base.errors import InputError
from omwflo._1_case import checks
from omwflo._1_case.grid import bilinear

_GAP = 5.0  # usual edges of the soundings' triangles; a longer one spans a gap


@dataclass(frozen=True, eq=False)
class Seabed:
    """Water depths on a grid or at scattered points, and linear in between.

    In a gap, beyond the data and on land, the depth is unknown.

    Parameters
    ----------
    x, y : array_like
        The axes of the grid or the coordinates of the points, in metres.
    depth : array_like of shape (len(x), len(y)) or (points,)
        In metres, of either sign. NaN marks a gap.
    """

    x: Floats
    y: Floats
    depth: Floats

    def __post_init__(self) -> None:
        x, y = checks.numbers("x", self.x), checks.numbers("y", self.y)
        depth = checks.numbers_with_gaps("depth", self.depth)
        depth = np.where(np.abs(depth) < 9_000.0, depth, np.nan)  # -9999 and the like mark gaps
        if np.isnan(depth).all():
            raise InputError("depth holds no value; give some.")
        depth *= -1.0 if np.nanmedian(depth) < 0.0 else 1.0
        depth[depth < 0.0] = np.nan
        if depth.shape == (len(x), len(y)) and min(depth.shape) > 1:
            x, y, depth = np.sort(x), np.sort(y), depth[np.ix_(np.argsort(x), np.argsort(y))]
            if min(np.diff(x).min(), np.diff(y).min()) == 0.0:
                raise InputError("x or y repeats a value; list each line of the grid once.")
        elif depth.shape == x.shape == y.shape and len(x) >= 3:
            x, y, depth = _on_grid_if_any(x, y, depth)
        else:
            raise InputError(
                f"depth has the shape {depth.shape}; give {(len(x), len(y))} for a grid, or one "
                "value for each of three points or more."
            )
        checks.store(self, x=x, y=y, depth=depth)

    def at(self, xy: Floats) -> tuple[Floats, Floats]:
        """Read the depth.

        Parameters
        ----------
        xy : ndarray of shape (points, 2)
            In metres.

        Returns
        -------
        depth : ndarray of shape (points,)
            In metres, or NaN where it is unknown.
        gradient : ndarray of shape (points, 2)
            In metres for each metre.
        """
        if self.depth.ndim == 2:
            return bilinear(self.x, self.y, self.depth, xy)
        mesh, spans_gap = self._triangles
        local = xy - (self.x[0], self.y[0])
        triangle = mesh.find_simplex(local, tol=1e-9)
        transform = mesh.transform[triangle]
        corners = self.depth[mesh.simplices[triangle]]
        derivatives = np.einsum("pc,pca->pa", corners[:, :2] - corners[:, 2:], transform[:, :2])
        depth = corners[:, 2] + (derivatives * (local - transform[:, 2])).sum(axis=1)
        return np.where((triangle < 0) | spans_gap[triangle], np.nan, depth), derivatives

    def known_at(self, xy: Floats, names: Sequence[str] = ()) -> tuple[Floats, Floats]:
        """Do as ``at`` does, but refuse a position whose depth is unknown.

        Parameters
        ----------
        xy : ndarray of shape (points, 2)
            In metres.
        names : sequence of str, optional
            Of the turbines there, for the message. By default they count from 1.

        Returns
        -------
        depth : ndarray of shape (points,)
            In metres.
        gradient : ndarray of shape (points, 2)
            In metres for each metre.
        """
        depth, derivatives = self.at(xy)
        for turbine in np.flatnonzero(np.isnan(depth)).tolist():
            name = names[turbine] if names else turbine + 1
            raise InputError(
                f"the depth is unknown at turbine {name}, at x = {xy[turbine, 0]:.1f} and y = "
                f"{xy[turbine, 1]:.1f}. Extend the bathymetry, or exclude that place."
            )
        return depth, derivatives

    @cached_property
    def _triangles(self) -> tuple[Any, Any]:
        from scipy.spatial import Delaunay, QhullError

        try:
            mesh = Delaunay(np.column_stack([self.x - self.x[0], self.y - self.y[0]]))
        except QhullError:
            raise InputError("the bathymetry's points lie on one line; give more.") from None
        corners = mesh.points[mesh.simplices]
        longest = np.linalg.norm(corners - np.roll(corners, 1, axis=1), axis=2).max(axis=1)
        return mesh, longest > _GAP * np.median(longest)


def _on_grid_if_any(x: Floats, y: Floats, depth: Floats) -> tuple[Floats, Floats, Floats]:
    """windIO lists even a grid point by point."""
    (east, column), (north, row) = (np.unique(axis, return_inverse=True) for axis in (x, y))
    if min(len(east), len(north)) < 2 or len(east) * len(north) > min(3 * len(x), len(x) ** 2 / 4):
        return x, y, depth
    grid = np.full((len(east), len(north)), np.nan)
    grid[column, row] = depth
    return east, north, grid
