"""The pair rules of a problem together, for one list of turbines."""

from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np

from omwflo._0_base.arrays import Bools, Floats, Ints
from omwflo._1_case.design import Design
from omwflo._3_terms.rules.kinds import pair


class PairLimits(NamedTuple):
    """A list of pairs is (3, pairs): the first turbine, the second, and the rule."""

    metrics: Floats  # (rules, 2, 2)
    radii: Floats  # (rules, turbines) m
    movable: Bools  # (turbines,); two that are both fixed may stand anywhere

    @classmethod
    def of(cls, rules: Sequence[pair.PairRule], design: Design, movable: Bools) -> Self:
        metrics = np.array([rule.metric() for rule in rules])
        return cls(metrics, np.array([pair.radii(rule, design) for rule in rules]), movable)

    def scaled(self, factor: float) -> Self:
        return self._replace(radii=factor * self.radii)

    @property
    def forms(self) -> Floats:
        """As ``Limits`` takes them."""
        squares = self.metrics.swapaxes(1, 2) @ self.metrics
        return np.column_stack([squares[:, 0, 0], 2 * squares[:, 0, 1], squares[:, 1, 1]])

    def worst(self, xy: Floats) -> float:
        """The largest shortfall in metres."""
        each = zip(self.metrics, self.radii, strict=True)
        return max(pair.worst_crowding(*rule, xy, self.movable) for rule in each)

    def near(self, xy: Floats, factor: float = 1.0) -> Ints:
        """The pairs that are closer than that many times their least distance."""
        if not len(xy):
            return np.empty((3, 0), int)
        found = map(pair.crowded_pairs, self.metrics, factor * self.radii, [xy] * len(self.radii))
        pairs = np.hstack(
            [np.vstack([own, np.full(own.shape[1], k)]) for k, own in enumerate(found)]
        )
        return pairs[:, self.movable[pairs[:2]].any(axis=0)]

    def measure(self, xy: Floats, pairs: Ints) -> tuple[Floats, Floats, Floats]:
        """Each pair's least distance, its distance, and that one's gradient for the first."""
        metrics = self.metrics[pairs[2]]
        offsets = np.einsum("pij,pj->pi", metrics, xy[pairs[0]] - xy[pairs[1]])
        distance = np.hypot(*offsets.T)
        offsets[distance == 0.0, 0] = 1.0  # two on one spot may part any way
        apart = np.einsum("pij,pi->pj", metrics, offsets / np.hypot(*offsets.T)[:, None])
        return self.radii[pairs[2], pairs[:2]].max(axis=0), distance, apart

    def are_clear_of(self, point: Floats, others: Floats) -> Bools:
        """Which of ``others`` are far enough from a point, for turbines of any of the types."""
        offsets = (others - point) @ self.metrics.swapaxes(1, 2)
        distances = np.hypot(offsets[..., 0], offsets[..., 1])
        return np.asarray((distances >= self.radii.max(axis=1)[:, None]).all(axis=0))
