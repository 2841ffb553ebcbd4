"""Effective turbulence by Frandsen's model, as Annex E of IEC 61400-1:2019 has it."""

from typing import NamedTuple

import numpy as np

from omwflo._0_base.arrays import Floats

HALF_WIDTH = 0.03  # turns: a wake covers 6 % of the compass
REACH = 10.0  # rotor diameters


class Climate(NamedTuple):
    """The wind at each speed that is checked."""

    ambient: Floats  # (speeds,) the representative turbulence intensity
    shares: Floats  # (bins, speeds) of the time from each even bin of directions, from north
    wohler_exponent: float

    def damage(self, distance: Floats, thrust: Floats) -> tuple[Floats, Floats]:
        """What a wake adds to (I / ambient)^m, and its derivative by the distance in diameters.

        ``distance`` gains a last axis of speeds, which the thrust coefficients have.
        """
        root, exponent = np.sqrt(thrust), self.wohler_exponent
        denominator = 1.5 * root + 0.8 * distance[..., None] + 1e-12
        added = (root / denominator / self.ambient) ** 2
        damage = (1.0 + added) ** (exponent / 2)
        derivative = -exponent * damage * added / (1.0 + added) * 0.8 / denominator
        is_near = distance[..., None] < REACH
        return (damage - 1.0) * is_near, derivative * is_near

    def share_before(self, turns: Floats) -> tuple[Floats, Floats]:
        """The share of the time from north up to a direction, and its derivative, at each speed."""
        position = turns * len(self.shares)
        whole_turns, index = np.divmod(np.floor(position).astype(int), len(self.shares))
        before = np.cumsum(self.shares, axis=0) - self.shares
        inside = (position % 1.0)[..., None] * self.shares[index]
        return whole_turns[..., None] + before[index] + inside, self.shares[index] * len(
            self.shares
        )


class Fatigue(NamedTuple):
    """The mean of (I / ambient)^m over the directions, with its derivatives at each speed."""

    mean: Floats  # (targets, speeds)
    by_bearing: Floats  # (targets, sources, speeds) for each turn
    by_distance: Floats  # likewise for each diameter


def fatigue(climate: Climate, bearing: Floats, distance: Floats, thrust: Floats) -> Fatigue:
    """From (targets, sources) bearings in turns and distances in diameters, to each source.

    In each direction the strongest wake counts. Between two edges of wakes that is one and the
    same, so the mean over the directions is an exact sum.
    """
    damage, by_distance = climate.damage(distance, thrust)
    edges = np.hstack([bearing - HALF_WIDTH, bearing + HALF_WIDTH]) % 1.0
    order = np.argsort(edges, axis=1)
    opens = np.take_along_axis(edges, order, axis=1)
    closes = np.hstack([opens[:, 1:], opens[:, :1] + 1.0])
    off_centre = ((opens + closes)[..., None] / 2 - bearing[:, None] + 0.5) % 1.0 - 0.5
    felt = (np.abs(off_centre) < HALF_WIDTH)[..., None] * damage[:, None]
    strongest = felt.max(axis=2)  # (targets, intervals, speeds)
    before, density = climate.share_before(opens)
    shares = np.diff(before, axis=1, append=before[:, :1] + 1.0)

    by_edge = np.empty(strongest.shape)
    np.put_along_axis(
        by_edge, order[..., None], density * (np.roll(strongest, 1, axis=1) - strongest), 1
    )
    counts = (felt == strongest[:, :, None]) & (felt > 0.0)
    return Fatigue(
        1.0 + (shares * strongest).sum(axis=1),
        np.add(*np.split(by_edge, 2, axis=1)),
        np.einsum("tis,tios->tos", shares, counts) * by_distance,
    )
