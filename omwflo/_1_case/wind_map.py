"""A wind resource that varies over the site."""

from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import shapely

from omwflo._0_base.arrays import Bools, Floats
from omwflo._0_base.errors import InputError
from omwflo._1_case import checks
from omwflo._1_case.grid import bilinear, covered_area, locate

_LIMITS = {  # of each variable
    "weibull_a": (0.01, 100.0),
    "weibull_k": (0.1, 50.0),
    "probability": (0.0, 100.0),
    "speed_up": (0.01, 10.0),
    "turbulence_intensity": (1e-4, 1.0),
}
_SAME_PLACE = 1.0  # m


class Local(NamedTuple):
    """One variable at some points."""

    values: Floats  # (points, sectors)
    derivatives: Floats  # (points, sectors, 3) to x, y and the height


@dataclass(frozen=True, eq=False)
class WindMap:
    """Each sector's probability and Weibull A and k, on a grid or only at the turbines.

    A *table* has the shape (x, y, sectors) on a grid, or else (points, sectors). With ``heights``
    it has that axis before the sectors. Values are linear in between, and NaN marks a node without
    data.

    Parameters
    ----------
    x, y : array_like
        The axes of the grid or the coordinates of the points, in metres.
    directions : array_like of shape (sectors,)
        The centres of the sectors, in degrees.
    probability, weibull_a, weibull_k : table
        A is in m/s.
    heights : array_like of shape (heights,), optional
        In metres above the ground.
    speed_up : table, optional
        The free speed over the rose's. By default A over its sector's mean A.
    turbulence_intensity : table, optional
        As a fraction.
    elevation : array_like of shape (x, y) or (points,), optional
        Of the ground, in metres. It is reported, and wakes follow it.
    blends_sectors : bool, default False
        Whether values are linear between the sectors' centres, or else hold across each sector.
    """

    x: Floats
    y: Floats
    directions: Floats
    probability: Floats
    weibull_a: Floats
    weibull_k: Floats
    _: KW_ONLY
    heights: Floats | None = None
    speed_up: Floats | None = None
    turbulence_intensity: Floats | None = None
    elevation: Floats | None = None
    blends_sectors: bool = False

    def __post_init__(self) -> None:
        axes = {name: checks.numbers(name, getattr(self, name)) for name in ("x", "y")}
        axes["directions"] = checks.numbers("directions", self.directions, 1, -360, 720) % 360.0
        if self.heights is not None:
            axes["heights"] = checks.numbers("heights", self.heights, 1, 0.1, 1000.0, "m")
        is_grid = np.ndim(self.weibull_a) == len(axes)
        order = {
            name: np.argsort(axis) if is_grid or name not in "xy" else None
            for name, axis in axes.items()
        }
        for name, axis in axes.items():
            if order[name] is not None and len(np.unique(axis)) < max(
                len(axis), 2 * (name in "xy")
            ):
                raise InputError(f"{name} repeats a value or has too few; list each line once.")
        if not is_grid and len(axes["x"]) != len(axes["y"]):
            raise InputError(
                "weibull_a has no axes for x and y; give it the shape (x, y, sectors)."
            )
        names = ["x", *["y"] * is_grid, *["heights"] * ("heights" in axes), "directions"]
        for name in [*_LIMITS, "elevation"]:
            if (given := getattr(self, name)) is not None:
                own = names[: 1 + is_grid] if name == "elevation" else names
                table = _checked(name, given, tuple(len(axes[axis]) for axis in own))
                for number, along in enumerate(own):
                    if (sorting := order[along]) is not None and (np.diff(sorting) != 1).any():
                        table = table.take(sorting, number)
                checks.store(self, **{name: table})
        checks.store(self, **{k: a if order[k] is None else np.sort(a) for k, a in axes.items()})
        if not self.has_data.any():
            raise InputError("the wind map holds no data; give some.")
        if np.nanmedian(self.probability.sum(axis=-1)) > 10.0:
            checks.store(self, probability=self.probability / 100.0)
        if (total := np.nanmax(self.probability.sum(axis=-1))) > 1.05:
            raise InputError(f"probability sums to {total:.4g} somewhere; make it sum to 1.")

    @property
    def is_grid(self) -> bool:
        """Whether the values lie on a grid, or else only at the turbines."""
        return self.weibull_a.ndim - (self.heights is not None) == 3

    @property
    def variables(self) -> dict[str, Floats]:
        """The tables that the map has, by their names."""
        return {name: getattr(self, name) for name in _LIMITS if getattr(self, name) is not None}

    @cached_property
    def has_data(self) -> Bools:
        """Of each node."""
        places = self.weibull_a.shape[: 1 + self.is_grid]
        finite = (np.isfinite(v).reshape(*places, -1).all(axis=-1) for v in self.variables.values())
        return np.logical_and.reduce(list(finite))

    @cached_property
    def coverage(self) -> shapely.Geometry:
        """Of a grid: the cells that have data at all four corners."""
        shapely.prepare(area := covered_area(self.x, self.y, self.has_data))
        return area

    @cached_property
    def means(self) -> dict[str, Floats]:
        """Of each variable in each sector."""
        return {
            name: table[self.has_data].reshape(-1, len(self.directions)).mean(axis=0)
            for name, table in self.variables.items()
        }

    def covers(self, xy: Floats) -> Bools:
        """Say where the map has data.

        Parameters
        ----------
        xy : ndarray of shape (points, 2)
            In metres.

        Returns
        -------
        ndarray of bool, of shape (points,)
            True where it has.
        """
        if self.is_grid:
            return shapely.dwithin(self.coverage, shapely.points(xy), 0.01)
        return np.hypot(*(xy - self._points[self._nearest(xy)]).T) <= _SAME_PLACE

    def at(self, xy: Floats, heights: Floats) -> dict[str, Local]:
        """Read all tables. Beyond the data, the nearest values hold.

        Parameters
        ----------
        xy : ndarray of shape (points, 2)
            In metres.
        heights : ndarray of shape (points,)
            In metres above the ground.

        Returns
        -------
        dict
            By each table's name, its ``values`` of shape (points, sectors) with their derivatives.
        """
        found = {}
        for name, table in self._without_gaps.items():
            values, by_xy = self._read(table, xy)
            both = np.concatenate([values[..., None], by_xy], axis=-1)
            if self.heights is None or len(self.heights) == 1:
                both = both.reshape(len(xy), -1, 3)
                by_height = np.zeros((len(xy), table.shape[-1]))
            else:
                within = np.clip(heights, self.heights[0], self.heights[-1])
                level, up, slope = locate(self.heights, within)
                low, high = (both[np.arange(len(xy)), level + step] for step in (0, 1))
                both = low + up[:, None, None] * (high - low)
                by_height = (high - low)[..., 0] * (slope * (within == heights))[:, None]
            found[name] = Local(both[..., 0], np.dstack([both[..., 1:], by_height]))
        return found

    def mean_speed(self, xy: Floats, heights: Floats) -> Floats:
        """Give the mean wind speed over all sectors.

        Parameters
        ----------
        xy, heights
            As for ``at``.

        Returns
        -------
        ndarray of shape (points,)
            In m/s, or NaN where there is no data.
        """
        from scipy.special import gamma

        local = {name: variable.values for name, variable in self.at(xy, heights).items()}
        by_sector = local["weibull_a"] * gamma(1.0 + 1.0 / local["weibull_k"])
        return np.where(self.covers(xy), (local["probability"] * by_sector).sum(axis=1), np.nan)

    def ground_at(self, xy: Floats) -> Floats | None:
        """Read the elevation of the ground.

        Parameters
        ----------
        xy : ndarray of shape (points, 2)
            In metres.

        Returns
        -------
        ndarray of shape (points,), or None
            In metres, if the map has an ``elevation``.
        """
        if self.elevation is None:
            return None
        return self._read(self.elevation, xy)[0]

    def _read(self, table: Floats, xy: Floats) -> tuple[Floats, Floats]:
        if not self.is_grid:
            values = table[self._nearest(xy)]
            return values, np.zeros((*values.shape, 2))
        within = np.clip(xy, (self.x[0], self.y[0]), (self.x[-1], self.y[-1]))
        values, derivatives = bilinear(self.x, self.y, table, within)
        return values, derivatives * (within == xy).reshape(len(xy), *[1] * (table.ndim - 2), 2)

    @cached_property
    def _points(self) -> Floats:
        return np.column_stack([self.x, self.y])

    def _nearest(self, xy: Floats) -> Any:
        away = np.linalg.norm(xy[:, None] - self._points, axis=2)
        return np.where(self.has_data, away, np.inf).argmin(axis=1)

    @cached_property
    def _without_gaps(self) -> dict[str, Floats]:
        """A gradient step may cross a gap, or end in one before it is repaired."""
        if not self.is_grid or self.has_data.all():
            return self.variables
        from scipy.ndimage import distance_transform_edt

        nearest = distance_transform_edt(
            ~self.has_data, return_distances=False, return_indices=True
        )
        return {name: table[tuple(nearest)] for name, table in self.variables.items()}


def _checked(name: str, given: Any, shape: tuple[int, ...]) -> Floats:
    table = checks.numbers_with_gaps(name, given)
    try:
        table = np.broadcast_to(table, shape)
    except ValueError:
        raise InputError(f"{name} has the shape {table.shape}; give {shape}.") from None
    low, high = _LIMITS.get(name, (-1e4, 1e4))
    for index in np.argwhere((table < low) | (table > high))[:1]:
        checks.number(
            f"{name}{index.tolist()}", table[tuple(index)], low, high, "(or NaN for a gap)"
        )
    return table
