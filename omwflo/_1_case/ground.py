"""The height of the land."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial import polynomial

from omwflo._0_base.arrays import Bools, Floats
from omwflo._0_base.errors import InputError
from omwflo._1_case import checks
from omwflo._1_case.grid import bilinear

LOWEST, HIGHEST = -500.0, 9_000.0  # m on Earth; -9999 and the like mark voids
_DEGREE = 3  # which follows a map projection to millimetres over 50 km
_SCALE = 1e4  # m, so that the powers stay near one


class Transform(NamedTuple):
    """From the site's metres to the axes of a grid in another system, as polynomials."""

    origin: Floats  # (2,)
    coefficients: Floats  # (4, 4, 2) by the powers of x and of y

    @classmethod
    def fitted(cls, on_site: Floats, on_grid: Floats) -> "Transform":
        origin = on_site.mean(axis=0)
        x, y = ((on_site - origin) / _SCALE).T
        powers = polynomial.polyvander2d(x, y, [_DEGREE, _DEGREE])
        coefficients = np.linalg.lstsq(powers, on_grid)[0]
        return cls(origin, coefficients.reshape(_DEGREE + 1, _DEGREE + 1, 2))

    def __call__(self, xy: Floats) -> Floats:
        x, y = (np.vander(axis, _DEGREE + 1, increasing=True) for axis in self._local(xy))
        by_y = (x @ self.coefficients.reshape(_DEGREE + 1, -1)).reshape(-1, _DEGREE + 1, 2)
        return np.einsum("pj,pja->pa", y, by_y)

    def _local(self, xy: Floats) -> Floats:
        return ((xy - self.origin) / _SCALE).T

    def jacobian(self, xy: Floats) -> Floats:
        """(points, the grid's axes, the site's axes)"""
        x, y = self._local(xy)
        by_axis = [polynomial.polyder(self.coefficients, axis=axis) for axis in (0, 1)]
        return np.transpose([polynomial.polyval2d(x, y, own) for own in by_axis]) / _SCALE


@dataclass(frozen=True, eq=False)
class Ground:
    """Elevations on a grid, and bilinear in between.

    In a void and beyond the grid, the nearest elevation holds. ``covers`` says where that is so.

    Parameters
    ----------
    x, y : array_like
        The axes of the grid, in metres east and north.
    elevation : array_like of shape (len(x), len(y))
        In metres above the sea. NaN marks a void.
    transform : object, optional
        omwflo's readers set it for a grid whose axes are in another coordinate system. Such a grid
        keeps its own nodes, since resampling would round off its slopes.
    """

    x: Floats
    y: Floats
    elevation: Floats
    transform: Transform | None = None

    def __post_init__(self) -> None:
        x, y = checks.numbers("x", self.x), checks.numbers("y", self.y)
        try:
            elevation = np.asarray(self.elevation, np.float32)
        except (TypeError, ValueError):
            raise InputError("elevation must be a table of numbers.") from None
        if elevation.shape != (len(x), len(y)) or min(elevation.shape) < 2:
            raise InputError(
                f"elevation has the shape {elevation.shape}; give {(len(x), len(y))}, with two "
                "nodes or more along each axis."
            )
        x, y, elevation = np.sort(x), np.sort(y), elevation[np.ix_(np.argsort(x), np.argsort(y))]
        if min(np.diff(x).min(), np.diff(y).min()) == 0.0:
            raise InputError("x or y repeats a value; list each line of the grid once.")
        elevation[(elevation < LOWEST) | (elevation > HIGHEST)] = np.nan
        if np.isnan(elevation).all():
            raise InputError("elevation holds no value; give some.")
        checks.store(self, x=x, y=y, elevation=elevation)

    def at(self, xy: Floats) -> Floats:
        """Read the elevation.

        Parameters
        ----------
        xy : ndarray of shape (..., 2)
            In metres.

        Returns
        -------
        ndarray of shape (...)
            In metres.
        """
        from scipy.ndimage import map_coordinates

        east, north = self._on_grid(xy).T
        places = [
            np.interp(east, self.x, self._indices[0]),
            np.interp(north, self.y, self._indices[1]),
        ]
        heights = map_coordinates(self._filled, np.nan_to_num(places), float, 1, "nearest")
        return heights.reshape(np.shape(xy)[:-1])

    def gradient_at(self, xy: Floats) -> Floats:
        """Read how the elevation changes towards the east and the north.

        Parameters
        ----------
        xy : ndarray of shape (points, 2)
            In metres.

        Returns
        -------
        ndarray of shape (points, 2)
            In metres for each metre.
        """
        on_grid = self._on_grid(xy)
        inside = on_grid.clip(*self._corners)
        gradient = bilinear(self.x, self.y, self._filled, inside)[1] * (inside == on_grid)
        if self.transform is None:
            return gradient
        return np.einsum("pg,pgs->ps", gradient, self.transform.jacobian(xy))

    def covers(self, xy: Floats) -> Bools:
        """Say whether points are on the grid, and not in a void.

        Parameters
        ----------
        xy : ndarray of shape (..., 2)
            In metres.

        Returns
        -------
        ndarray of shape (...)
            True where the elevation is known.
        """
        values = bilinear(self.x, self.y, self.elevation, self._on_grid(xy))[0]
        return np.isfinite(values).reshape(np.shape(xy)[:-1])

    def _on_grid(self, xy: Any) -> Floats:
        xy = np.reshape(xy, (-1, 2))
        return xy if self.transform is None else self.transform(xy)

    @cached_property
    def _indices(self) -> list[Floats]:
        return [np.arange(len(axis), dtype=float) for axis in (self.x, self.y)]

    @cached_property
    def _corners(self) -> Floats:
        return np.array([(self.x[0], self.y[0]), (self.x[-1], self.y[-1])])

    @cached_property
    def _filled(self) -> Floats:
        is_void = np.isnan(self.elevation)
        if not is_void.any():
            return self.elevation
        from scipy.ndimage import distance_transform_edt

        nearest = distance_transform_edt(is_void, return_distances=False, return_indices=True)
        return self.elevation[tuple(nearest)]


def elevation_at(ground: Ground | None, xy: Floats) -> Floats:
    """Without a ground, the land is flat."""
    if ground is None:
        return np.zeros(np.shape(xy)[:-1])
    return ground.at(xy)


def gradient_at(ground: Ground | None, xy: Floats) -> Floats:
    if ground is None:
        return np.zeros(np.shape(xy))
    return ground.gradient_at(xy)
