"""Effective turbulence by Frandsen's model, as Annex E of IEC 61400-1:2019 has it."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from omwflo._0_base.arrays import Floats, Ints

HALF_WIDTH = 0.03  # turns: a wake covers 6 % of the compass
REACH = 10.0  # rotor diameters


@dataclass(frozen=True, eq=False)
class FatigueClimate:
    """The wind at each speed that is checked.

    The fatigue of a material grows with the m-th power of the turbulence intensity. Here it is
    relative to that of a turbine in no wake, so that ``damage`` averages to one without any.
    """

    ambient: Floats  # (sectors, speeds) the representative turbulence intensity
    sector_starts: Floats  # (sectors,) turns from north, in rising order
    shares: Floats  # (bins, speeds) of the time from each even bin of directions, from north
    wohler_exponent: float

    @cached_property
    def unwaked(self) -> Floats:
        """(speeds,) the effective turbulence intensity of a turbine in no wake."""
        before = self.share_before(self.sector_starts)[0]
        shares = np.diff(before, axis=0, append=before[:1] + 1.0)
        exponent = self.wohler_exponent
        return (shares * self.ambient**exponent).sum(axis=0) ** (1 / exponent)

    def sector_of(self, turns: Floats) -> Ints:
        return np.searchsorted(self.sector_starts, turns % 1.0, "right") - 1

    def damage(self, sector: Ints, added: Floats | float) -> tuple[Floats, Floats]:
        """(I / unwaked)^m where a wake has ``added`` to I², and its derivative by that."""
        variance = self.ambient[sector] ** 2 + added
        damage = (variance / self.unwaked**2) ** (self.wohler_exponent / 2)
        return damage, self.wohler_exponent / 2 * damage / variance

    def damage_of_one_wake(self, bearing: Floats, distance: Floats, thrust: Floats) -> Floats:
        """(points, speeds): what one turbine, at each bearing and distance, adds to the mean."""
        added = added_variance(distance, thrust)[0]
        total = np.zeros(added.shape)
        starts = np.concatenate([self.sector_starts + turn for turn in (0, 1, 2)])
        opens = (bearing - HALF_WIDTH) % 1.0
        end = opens + 2 * HALF_WIDTH
        while (opens < end).any():  # sector by sector across the wake
            closes = np.minimum(starts[np.searchsorted(starts, opens, "right")], end)
            sector = self.sector_of((opens + closes) / 2)
            share = self.share_before(closes)[0] - self.share_before(opens)[0]
            total += share * (self.damage(sector, added)[0] - self.damage(sector, 0.0)[0])
            opens = closes
        return total

    def share_before(self, turns: Floats) -> tuple[Floats, Floats]:
        """The share of the time from north up to a direction, and its derivative, at each speed."""
        position = turns * len(self.shares)
        whole_turns, index = np.divmod(np.floor(position).astype(int), len(self.shares))
        before = np.cumsum(self.shares, axis=0) - self.shares
        inside = (position % 1.0)[..., None] * self.shares[index]
        return whole_turns[..., None] + before[index] + inside, self.shares[index] * len(
            self.shares
        )


def added_variance(distance: Floats, thrust: Floats) -> tuple[Floats, Floats]:
    """What a wake adds to the square of the intensity, and its derivative by the distance.

    It is 1 / (1.5 + 0.8 d / √Ct)², with d in rotor diameters. ``distance`` gains a last axis of
    speeds, which the thrust coefficients have.
    """
    root = np.sqrt(thrust)
    denominator = 1.5 * root + 0.8 * distance[..., None] + 1e-12
    added = (root / denominator) ** 2 * (distance[..., None] < REACH)
    return added, -1.6 * added / denominator


class Fatigue(NamedTuple):
    """The mean of the damage over the directions, with its derivatives at each speed."""

    mean: Floats  # (targets, speeds)
    by_bearing: Floats  # (targets, sources, speeds) for each turn
    by_distance: Floats  # likewise for each diameter


def fatigue(climate: FatigueClimate, bearing: Floats, distance: Floats, thrust: Floats) -> Fatigue:
    """From (targets, sources) bearings in turns and distances in diameters, to each source.

    In each direction the strongest wake counts. Between two edges, of wakes or of sectors, that
    wake and the ambient turbulence stay the same, so the mean over the directions is an exact sum.
    """
    targets, sources = bearing.shape
    sector_starts = np.tile(climate.sector_starts, (targets, 1))
    edges = np.hstack([bearing - HALF_WIDTH, bearing + HALF_WIDTH, sector_starts]) % 1.0
    order = np.argsort(edges, axis=1)
    opens = np.take_along_axis(edges, order, axis=1)
    middles = (opens + np.hstack([opens[:, 1:], opens[:, :1] + 1.0])) / 2
    before, density = climate.share_before(opens)
    shares = np.diff(before, axis=1, append=before[:, :1] + 1.0)

    added, by_distance = added_variance(distance, thrust)
    off_centre = (middles[..., None] - bearing[:, None] + 0.5) % 1.0 - 0.5
    felt = (np.abs(off_centre) < HALF_WIDTH)[..., None] * added[:, None]
    strongest = felt.max(axis=2)  # (targets, intervals, speeds)
    damage, by_added = climate.damage(climate.sector_of(middles), strongest)

    # An edge that turns hands time from the interval after it to the one before it.
    by_edge = np.empty(damage.shape)
    np.put_along_axis(by_edge, order[..., None], density * (np.roll(damage, 1, axis=1) - damage), 1)
    counts = (felt == strongest[:, :, None]) & (felt > 0.0)
    return Fatigue(
        (shares * damage).sum(axis=1),
        by_edge[:, :sources] + by_edge[:, sources : 2 * sources],
        np.einsum("tis,tios->tos", shares * by_added, counts) * by_distance,
    )
