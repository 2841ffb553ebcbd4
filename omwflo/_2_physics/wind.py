"""The wind cases as the kernels read them."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from omwflo._0_base.arrays import Floats, Ints
from omwflo._0_base.compiled.simd import WIDTH, padded
from omwflo._1_case.wind_map import WindMap
from omwflo._1_case.wind_rose import WindRose

HOURS_PER_YEAR = 8760.0
GWH_PER_MW = HOURS_PER_YEAR / 1000.0
BINS_PER_TURN = 2048


class Compass(NamedTuple):
    """The rose's directions and their opposites, sorted: its *headings*.

    A wake from one turbine to another at some heading equals the wake back at the opposite one,
    half the list further on. Arrays run on past a full turn, so that no window has to wrap.
    """

    headings: int  # in one turn
    sin: Floats  # (columns,)
    cos: Floats  # (columns,)
    first: Ints  # (2 * BINS_PER_TURN,) the first column at or after each bin's start
    column: Ints  # (directions,) where each direction of the rose is
    direction: Ints  # (columns,) the reverse, or -1 where the rose has no such direction


@dataclass(frozen=True, eq=False)
class Wind:
    """A rose whose free speed in case (d, s) is ``speed_scale[d] * speeds[s]``."""

    directions: Floats  # (directions,) degrees
    speeds: Floats  # (speeds,) m/s
    probability: Floats  # (directions, speeds)
    speed_scale: Floats  # (directions,)
    turbulence: Floats  # (directions, speeds); zero if the rose has none
    wind_map: WindMap | None = None  # with one, the probability is only that of the mean wind
    takes_nearest: bool = False  # a map of single points then serves anywhere, as for neighbours
    is_steered: bool = False  # whether rotors may be yawed to it

    @classmethod
    def of(cls, rose: WindRose, is_steered: bool = False) -> Self:
        turbulence = np.zeros(rose.probability.shape)
        turbulence += 0.0 if rose.turbulence_intensity is None else rose.turbulence_intensity
        scale = np.ones(len(rose.directions))
        table = rose.directions, rose.speeds, rose.probability.copy(), scale, turbulence
        return cls(*table, rose.wind_map, is_steered=is_steered)

    @cached_property
    def downwind(self) -> Floats:
        """(directions, 2) unit vectors, east and north."""
        radians = np.radians(self.directions)
        return -np.column_stack([np.sin(radians), np.cos(radians)])

    @cached_property
    def free_speeds(self) -> Floats:
        """(directions, speeds) m/s"""
        return np.outer(self.speed_scale, self.speeds)

    @cached_property
    def sector(self) -> Ints:
        """Of each direction: the directions of a sector share their local wind."""
        if self.wind_map is None or self.wind_map.blends_sectors:
            return np.arange(len(self.directions)) * (self.wind_map is not None)
        apart = (self.directions[:, None] - self.wind_map.directions + 180.0 + 1e-9) % 360.0 - 180.0
        return np.abs(apart).argmin(axis=1)

    @property
    def turbulence_range(self) -> tuple[float, float]:
        low, high = float(self.turbulence.min()), float(self.turbulence.max())
        if self.wind_map is None or (local := self.wind_map.turbulence_intensity) is None:
            return low, high
        mean = self.wind_map.means["turbulence_intensity"].mean()
        return low * float(np.nanmin(local) / mean), high * float(np.nanmax(local) / mean)

    def uniform(self) -> Self:
        """Without the map."""
        return replace(self, wind_map=None) if self.wind_map else self

    @cached_property
    def compass(self) -> Compass:
        axes, axis = np.unique(np.round(self.directions % 180.0, 10), return_inverse=True)
        count = 2 * len(axes)
        headings = (axes + 180.0 * np.arange(4 + 2 * WIDTH)[:, None]).ravel()
        column = axis + len(axes) * (self.directions >= 180.0)
        direction = np.full(count, -1)
        direction[column] = np.arange(len(column))
        first = np.searchsorted(headings, np.arange(2 * BINS_PER_TURN) * (360.0 / BINS_PER_TURN))
        widest = BINS_PER_TURN // 2 + 3  # bins: half a turn, and a margin for rounding
        columns = np.arange(padded(count + (first[widest:] - first[:-widest]).max() + WIDTH))
        radians = np.radians(headings[columns])
        return Compass(
            count, np.sin(radians), np.cos(radians), first, column, direction[columns % count]
        )

    def sector_shares(self, count: int, offset: float = 0.0) -> Floats:
        """(count, directions): how each direction divides between evenly spaced neighbours."""
        position = np.round((self.directions - offset) * (count / 360.0), 9)
        below = np.floor(position).astype(int)
        shares = np.zeros((count, len(position)))
        np.add.at(shares, (below % count, np.arange(len(position))), 1.0 - (position - below))
        np.add.at(shares, ((below + 1) % count, np.arange(len(position))), position - below)
        return shares

    def reduced(self, directions: int) -> Self:
        """At most that many directions, each with its mean speed alone unless there is a map."""
        angles = self.directions
        probability = self.probability
        if len(angles) > directions:
            angles = np.arange(directions) * (360.0 / directions)
            shares = self.sector_shares(directions)
        else:
            shares = np.eye(len(angles))
        if self.wind_map:
            tables = (
                shares @ probability,
                np.ones(len(angles)),
                shares @ self.turbulence / shares.sum(1)[:, None],
            )
            fewer = type(self)(angles, self.speeds, *tables, self.wind_map)
            if len(angles) >= 2 * len(self.wind_map.directions):
                return fewer
            return self
        total = shares @ probability.sum(axis=1)
        mean_speed, turbulence = (
            shares @ (probability * values).sum(axis=1) / np.maximum(total, 1e-300)
            for values in (self.free_speeds, self.turbulence)
        )
        highest = mean_speed.max(keepdims=True)
        scale = mean_speed / max(highest[0], 1e-300)
        return type(self)(angles, highest, total[:, None], scale, turbulence[:, None])
