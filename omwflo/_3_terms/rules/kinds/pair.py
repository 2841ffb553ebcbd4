"""Rules on the offset between two turbines."""

from abc import abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np

from omwflo._0_base.arrays import Floats, Ints
from omwflo._1_case.design import Design
from omwflo._2_geometry.spacing import all_pairs, closest_pair, near_pairs, separation
from omwflo._3_terms.fast_forms import FastForms
from omwflo._3_terms.rule import Partials, Rule, RuleOutput


class PairRule(Rule):
    """A least distance between any two turbines, which may depend on the direction.

    A subclass needs a ``name`` and ``least_distance``, and a ``metric`` unless the distance is the
    same all round. The larger rotor of a pair counts. There is one row for each pair, in the order
    of SciPy's ``pdist``. Turbines keep the same distance from their neighbours of other farms.
    """

    sizes = ("rotor_diameter",)

    @abstractmethod
    def least_distance(self) -> tuple[float, float]:
        """Give the least distance, in the direction in which it is shortest.

        Returns
        -------
        diameters, metres : float
            The distance is the sum of so many rotor diameters and so many metres.
        """

    def metric(self) -> Floats:
        """Give the matrix by which an offset is multiplied before its length is taken.

        Returns
        -------
        ndarray of shape (2, 2)
            It may shorten an offset, and must not lengthen one. By default it is the identity.
        """
        return np.eye(2)

    def deciding_types(self, design: Design) -> Ints:
        """Say whose rotor diameter sets each turbine's distance.

        Parameters
        ----------
        design : Design
            The turbines.

        Returns
        -------
        ndarray of shape (turbines,)
            Indices of types. By default each turbine's own.
        """
        return design.types

    def turbines_in_rows(self, design: Design) -> Ints:
        return all_pairs(len(design.xy))

    def excess(self, design: Design) -> Floats:
        least = radii(self, design)
        first, second = all_pairs(len(design.xy))
        east, north = (design.xy @ self.metric().T).T
        distance = np.hypot(east[first] - east[second], north[first] - north[second])
        if np.ptp(least):  # the turbine that asks for more decides
            return np.maximum(least[first], least[second]) - distance
        return least[0] - distance

    def worst(self, design: Design, movable: Any = None) -> float:
        return worst_crowding(self.metric(), radii(self, design), design.xy, movable)

    def partials(self, design: Design) -> Partials:
        return pair_partials(self, design, all_pairs(len(design.xy)))

    def _join(self, forms: FastForms) -> None:
        forms.pairs.append(self)

    def _outputs(self, name: str, aggregates_pairs: bool) -> dict[str, RuleOutput]:
        if aggregates_pairs:
            return {name: RuleOutput(Aggregate(self))}
        return {name: RuleOutput(self)}


@dataclass(frozen=True)
class Aggregate(Rule):
    """A pair rule as one row, which is at most zero for exactly the same layouts.

    It is the root of the summed squared shortfalls or, if there are none, the closest pair's value.
    """

    rule: PairRule
    sizes = PairRule.sizes

    def _weighted_pairs(self, design: Design) -> tuple[Ints, Floats, float]:
        metric = self.rule.metric()
        least = radii(self.rule, design)
        xy = design.xy
        pairs = crowded_pairs(metric, least, xy)
        shortfalls = crowding(metric, least, xy, pairs)[0]
        if norm := float(np.linalg.norm(shortfalls)):
            return pairs, shortfalls / norm, norm
        if len(xy) < 2:
            return pairs, shortfalls, -float(least.max(initial=1.0))
        pairs = _nearest_pairs(metric, least, xy)
        excess = crowding(metric, least, xy, pairs)[0]
        return pairs[:, [excess.argmax()]], np.ones(1), float(excess.max())

    def excess(self, design: Design) -> Floats:
        return np.array([self._weighted_pairs(design)[2]])

    def partials(self, design: Design) -> Partials:
        pairs, weights, _ = self._weighted_pairs(design)
        each = pair_partials(self.rule, design, pairs)
        turbines = np.arange(len(design.xy))
        by_xy = np.zeros(design.xy.shape)
        np.add.at(by_xy, each.turbine, weights[each.row, None] * each.by_xy)
        by_diameter = weights @ np.asarray(each.by_diameter)
        if len(turbines) == 1:
            by_diameter[self.rule.deciding_types(design)] = -self.rule.least_distance()[0]
        return Partials(0 * turbines, turbines, by_xy, by_diameter[None])


def radii(rule: PairRule, design: Design) -> Floats:
    """(turbines,) the distance in metres that each asks of the others."""
    diameters, metres = rule.least_distance()
    return diameters * design.rotor_diameter[rule.deciding_types(design)] + metres


def crowding(metric: Floats, least: Floats, xy: Floats, pairs: Ints) -> tuple[Floats, Floats]:
    """Each pair's excess, and its (pairs, 2) gradient with respect to the first turbine."""
    distance, apart = separation(xy @ metric.T, pairs)
    return least[pairs].max(axis=0) - distance, -apart @ metric


def crowded_pairs(metric: Floats, least: Floats, xy: Floats) -> Ints:
    """(2, pairs): those that are closer than they may be."""
    pairs = near_pairs(xy @ metric.T, least.max(initial=0.0))
    if len(least) and np.ptp(least):
        return pairs[:, crowding(metric, least, xy, pairs)[0] > 0.0]
    return pairs


def worst_crowding(metric: Floats, least: Floats, xy: Floats, movable: Any = None) -> float:
    """The largest excess, without a list of all pairs. One far below zero may be given as lower."""
    if len(xy) < 2 or (least.min() == least.max() and (movable is None or movable.all())):
        return float(least.max(initial=0.0) - closest_pair(xy @ metric.T)[0])
    pairs = _nearest_pairs(metric, least, xy)
    if movable is not None:
        pairs = pairs[:, movable[pairs].any(axis=0)]
    return float(crowding(metric, least, xy, pairs)[0].max(initial=-np.inf))


def _nearest_pairs(metric: Floats, least: Floats, xy: Floats) -> Ints:
    """All that are crowded, and enough others to hold the one with the largest excess."""
    closest = closest_pair(xy @ metric.T)[0]
    return near_pairs(xy @ metric.T, float(max(closest + np.ptp(least) + 1e-3, least.max())))


def pair_partials(rule: PairRule, design: Design, pairs: Ints) -> Partials:
    """With one row for each of these pairs."""
    least = radii(rule, design)
    rows = np.arange(pairs.shape[1])
    gradient = crowding(rule.metric(), least, design.xy, pairs)[1]
    larger = np.where(least[pairs[0]] >= least[pairs[1]], *pairs)
    of_type = np.eye(len(design.rotor_diameter))[rule.deciding_types(design)[larger]]
    by_xy = np.vstack([gradient, -gradient])
    return Partials(np.tile(rows, 2), pairs.ravel(), by_xy, rule.least_distance()[0] * of_type)
