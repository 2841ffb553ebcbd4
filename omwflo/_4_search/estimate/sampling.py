"""Learns the terms of a model from runs without its wakes. It needs no partials."""

import math
import statistics
from contextlib import suppress

import numpy as np
import scipy
import shapely
from scipy.spatial import KDTree, QhullError

from omwflo._0_base.arrays import Floats, Ints
from omwflo._2_geometry.raster import Raster
from omwflo._4_search.estimate.terms import Terms, tree_length
from omwflo._4_search.frozen_wakes import FrozenWakes
from omwflo._4_search.scorer import Scorer
from omwflo._4_search.space.starts import scattered

_TIME_SHARE = 0.2  # of a time limit, for sampling the components that are not omwflo's
_SAMPLES_PER_TURBINE, _MOST_SAMPLES = 40, 40_000  # the second under a time limit alone
_FINEST_RASTER = 512  # nodes along a side
_MOST_ROWS = 24
_STEP = 1e-3  # relative, of a finite difference
_CROSSOVERS = 10
_RESCALINGS = 20
_FEWEST_TO_REFINE = 100


class Rejected(Exception):
    """The model rejects a run that the terms cannot do without."""


class Sampler:
    """Samples the unknown parts once, around one layout. Derivatives can then be taken anywhere."""

    def __init__(
        self, scorer: Scorer, frozen_wakes: FrozenWakes, xy: Floats, energy: Floats
    ) -> None:
        """The model must stand at ``xy``."""
        self._scorer = scorer
        self._frozen_wakes = frozen_wakes
        self._space = scorer.problem.space
        self._rng = np.random.default_rng(0)
        self._ends = _time_to_stop(scorer, _TIME_SHARE)
        self._durations: list[float] = []
        self._take_derivatives(xy, energy)
        self._costs = costs = list(frozen_wakes.known.values())
        # The tree that is sampled comes first. It starts where the first known one does.
        self._roots = next((cost.roots for cost in costs if len(cost.roots)), np.empty((0, 2)))
        trees = {self._roots.tobytes(): self._roots}
        trees |= {cost.roots.tobytes(): cost.roots for cost in costs if cost.tree_price}
        self._all_roots = list(trees.values())
        prices = [
            cost.tree_price * (cost.roots.tobytes() == key) for cost in costs for key in trees
        ]
        self._known_tree_prices = np.reshape(prices, (len(costs), len(trees)))

        low, high = self._space.extent
        is_mapped = frozen_wakes.has_unknown_parts or any(cost.by_place for cost in costs)
        step = max(scorer.problem.farm.diameter / 6, (high - low).max() / _FINEST_RASTER)
        self._raster = Raster.over((low, high), step if is_mapped else (high - low).max())
        blank = self._raster.values
        nodes = np.stack(np.meshgrid(*self._raster.axes, indexing="ij"), axis=-1).reshape(-1, 2)
        self._known_places = np.reshape(
            [cost.by_place(nodes) if cost.by_place else blank.ravel() for cost in costs],
            (-1, *blank.shape),
        )
        is_unknown = np.isnan(self._known_places).any(axis=0)
        for place in self._known_places:
            place[np.isnan(place)] = np.nanmax(place)
        rows = np.flatnonzero(np.append(1, scorer.problem.equalities == 0))
        self._barring = self._map_barred_places()
        self._raster.values[is_unknown] = 1.0
        rows = np.setdiff1d(rows, self._barring)
        if not frozen_wakes.has_unknown_parts:  # a constraint may only share a component with them
            responds = np.count_nonzero(np.hstack([self._by_energy, self._by_known]), axis=1) > 0
            rows = rows[(rows == 0) | responds[rows]]
        nearest_to_binding = rows[1:][np.argsort(-self._base[rows[1:]], kind="stable")]
        self._rows: Ints = np.append(0, nearest_to_binding[:_MOST_ROWS])
        self._tree_price: Floats = np.zeros(len(self._rows))
        self._place: Floats = np.zeros((len(self._rows), *blank.shape))
        if frozen_wakes.has_unknown_parts:
            self._tree_price = self._price_the_tree()
            self._place = self._map_places()

    @property
    def seconds_per_run(self) -> float:
        """The median of the last few, so that a hiccup does not make a quick model seem slow."""
        return statistics.median(self._durations[-5:])

    @property
    def findings(self) -> list[str]:
        """What the terms are made of, for the result."""
        found = {
            "a sampled map": self._place[0].any(),
            "a sampled spanning tree": self._tree_price[0] != 0.0,
            "constraints": len(self._rows) > 1,
            "barred places": self._raster.values.max() > 0.0,
        }
        known = self._frozen_wakes.known
        return ["the surrogate", *known, *(name for name, is_found in found.items() if is_found)]

    def terms(self) -> Terms:
        by_known = self._by_known[self._rows]
        tree_prices = by_known @ self._known_tree_prices
        tree_prices[:, 0] += self._tree_price
        return Terms(
            self._rows,
            np.zeros(len(self._rows)),
            self._by_energy[self._rows],
            self._place + np.tensordot(by_known, self._known_places, 1),
            tree_prices,
            self._all_roots,
            self._raster,
            self._barring,
        ).anchored(self._xy, self._energy, self._base)

    def terms_at(self, xy: Floats, energy: Floats) -> Terms:
        """With fresh derivatives. The model must stand at ``xy``."""
        self._ends = _time_to_stop(self._scorer, _TIME_SHARE / 10)
        self._take_derivatives(xy, energy)
        if self._frozen_wakes.has_unknown_parts and self._affordable(_RESCALINGS) == _RESCALINGS:
            self._rescale()
        return self.terms()

    def routing_noise(self, xy: Floats) -> float:
        """What routed networks add to the cost beyond their declared terms, since the derivatives.

        The model must stand at ``xy``.
        """
        noise = self._frozen_wakes.known_values() - self._known
        for index, (cost, place) in enumerate(zip(self._costs, self._known_places, strict=True)):
            before, after = (
                self._raster.holding(place).at(one).sum()
                + cost.tree_price * tree_length(one, cost.roots)
                for one in (self._xy, xy)
            )
            if cost.tree_price:
                noise[index] = noise[index] - (after - before)
            else:
                noise[index] = 0.0
        return float(self._by_known[0] @ noise)

    def _rescale(self) -> None:
        """What was sampled at another layout keeps its shape, but a ratio or a level shifts it."""
        blank = Terms.of_energy(np.zeros(len(self._energy)))
        sampled = blank._replace(
            level=0.0 * self._tree_price,
            place=self._place,
            tree_prices=self._tree_price[:, None],
            roots=[self._roots],
            raster=self._raster,
        )
        before = sampled.at(self._xy, self._energy)
        predicted = []
        actual = []
        for turbine in self._rng.choice(self._space.movable, _RESCALINGS):
            xy = self._xy.copy()
            xy[turbine] = self._space.project(turbine, self._rng.choice(self._space.spots, 1))[0]
            predicted.append(sampled.at(xy, self._energy) - before)
            actual.append(self._unknown_change(xy)[self._rows])
        agreement, size = (
            np.nansum(np.multiply(predicted, other), axis=0) for other in (actual, predicted)
        )
        factor = np.clip(
            np.where(size > 0.0, agreement, 1.0) / np.where(size > 0.0, size, 1.0), 0.25, 4.0
        )
        self._tree_price = factor * self._tree_price
        self._place = factor[:, None, None] * self._place

    def _take_derivatives(self, xy: Floats, energy: Floats) -> None:
        self._xy, self._energy, self._known = xy, energy, self._frozen_wakes.known_values()
        self._base = self._held(energy, self._known)
        steps = _STEP * np.maximum(np.abs(self._known), 1e-9)
        changes = [self._held(energy, self._known + step) - self._base for step in np.diag(steps)]
        self._by_known = np.reshape(changes, (-1, len(self._base))).T / steps

        def slope(pattern: Floats) -> Floats:
            step = _STEP * max(energy.mean(), 1e-9)
            return (self._held(energy + step * pattern, self._known) - self._base) / step

        count = len(energy)
        self._by_energy = np.outer(slope(np.ones(count)), np.ones(count)) / count
        if self._affordable(count + 1) > count:
            pattern = self._rng.standard_normal(count)
            if not np.allclose(slope(pattern), self._by_energy @ pattern, rtol=0.02, atol=0.0):
                self._by_energy = np.transpose([slope(unit) for unit in np.eye(count)])

    def _held(self, energy: Floats, known: Floats) -> Floats:
        budget = self._scorer.budget
        started = budget.elapsed
        with self._scorer.logbook.counting("wakeless_evaluations"):
            rows = self._frozen_wakes.run_holding_all(self._xy, energy, known)
        self._durations.append(budget.elapsed - started)
        budget.check()
        if rows is None:
            raise Rejected
        return rows

    def _unknown_change(self, xy: Floats) -> Floats:
        """Of all rows, through the unknown parts alone; NaN if the model rejects the layout."""
        self._scorer.budget.check()
        with self._scorer.logbook.counting("wakeless_evaluations"):
            rows = self._frozen_wakes.run(xy, self._energy, self._known)
        if rows is None:
            return np.full(len(self._base), np.nan)
        return (
            rows - self._base - self._by_known @ (self._frozen_wakes.known_values() - self._known)
        )

    def _affordable(self, wanted: int, share: float = 1.0) -> int:
        left = share * (self._ends - self._scorer.budget.elapsed)
        return int(min(wanted, max(left, 0.0) / max(self.seconds_per_run, 1e-9)))

    def _with_movable_at(self, points: Floats) -> Floats:
        xy = self._xy.copy()
        xy[self._space.movable] = points
        return np.clip(xy, self._space.lower, self._space.upper)

    def _cover(self, count: int) -> Floats:
        """About that many points over the site and its border."""
        area = self._space.area
        step = max(math.sqrt(1.2 * area.area / count), 2 * area.length / count, self._raster.step)
        points = np.vstack([self._space.grid(step, (0.5, 0.5)), self._space.border(step)])
        return self._rng.permutation(points)[:count]

    def _map_barred_places(self) -> Ints:
        """Constraints such as a depth limit, which hold for each turbine alike. Gives their rows.

        One run then samples as many places as there are turbines.
        """
        movable = self._space.movable
        families = [
            (rows[np.isin(turbines, movable)], np.intersect1d(turbines, movable))
            for rows, turbines in self._frozen_wakes.per_turbine
            if np.isin(movable, turbines).all() and (np.diff(turbines) > 0).all()
        ]
        if not (families and self._frozen_wakes.has_unknown_parts and self._affordable(1)):
            return np.empty((0, 0), int)
        points = scattered(self._space, self._rng)
        first, rolled = (self._excess_at(p) for p in (points, np.roll(points, 1, axis=0)))
        alike = [rows for rows, _ in families if np.allclose(np.roll(first[rows], 1), rolled[rows])]
        if not alike:
            return np.empty((0, 0), int)
        runs = max(self._affordable(300, share=0.15), 1)
        points = self._cover(runs * len(movable))
        batches = np.resize(points, (-(-len(points) // len(movable)), len(movable), 2))
        excess = np.array([self._excess_at(batch)[np.transpose(alike)] for batch in batches])
        excess = excess.reshape(-1, len(alike))[: len(points)]
        worst = (excess / np.maximum(np.nanstd(excess, axis=0), 1e-300)).max(axis=1)
        self._raster = self._raster.holding(self._spread(points, worst[:, None])[0])
        return np.array(alike)

    def _excess_at(self, points: Floats) -> Floats:
        return self._base + self._unknown_change(self._with_movable_at(points))

    def _price_the_tree(self) -> Floats:
        """Cables are the commonest way for a cost to couple turbines. Find how much of it does.

        When two layouts swap some turbines, costs that go by each turbine's place cancel out.
        """
        price = np.zeros(len(self._rows))
        if self._affordable(100, share=0.7) < 2 * _CROSSOVERS + 2:
            return price

        def both(one: Floats, other: Floats) -> Floats:
            layouts = [self._with_movable_at(points) for points in (one, other)]
            lengths = sum(tree_length(xy, self._roots) for xy in layouts)
            return np.append(lengths, sum(self._unknown_change(xy)[self._rows] for xy in layouts))

        one, other = (scattered(self._space, self._rng) for _ in range(2))
        samples = [both(one, other)]
        for _ in range(_CROSSOVERS):
            # Swapping across a line parts the turbines, which changes the tree's length the most.
            way = self._rng.standard_normal(2)
            swap = ((one - other) @ way > 0.0) ^ (self._rng.random(len(one)) < self._rng.random())
            samples.append(both(*np.where(swap[:, None], [other, one], [one, other])))
        length, *rows = np.transpose(samples) - np.mean(samples, axis=0)[:, None]
        for number, row in enumerate(rows):
            is_noise = np.abs(row).max() < 1e-10 * abs(self._base[self._rows[number]])
            if not is_noise and (row @ length) ** 2 > 0.6 * (row @ row) * (length @ length):
                price[number] = row @ length / (length @ length)
        return price

    def _map_places(self) -> Floats:
        """Half of the samples cover the site. The rest go where those found it cheapest."""
        is_open_ended = self._scorer.budget.is_open_ended
        if is_open_ended:
            wanted = _MOST_SAMPLES
        else:
            wanted = _SAMPLES_PER_TURBINE * len(self._space.movable)
        count = max(self._affordable(wanted, 0.8) // 2, 4)
        points, values = self._sample_places(self._cover(count))
        if len(points) >= _FEWEST_TO_REFINE:
            finer = self._cover(3 * count)
            cost = np.nan_to_num(values[:, 0], nan=np.inf)[KDTree(points).query(finer)[1]]
            more = self._sample_places(finer[cost <= np.sort(cost)[len(cost) // 3]][:count])
            points = np.vstack([points, more[0]])
            values = np.vstack([values, more[1]])
        if np.isnan(values).any():  # places that the model rejects are barred
            rejected = self._spread(points, np.isnan(values[:, :1]) - 0.3)[0]
            self._raster = self._raster.holding(np.maximum(self._raster.values, rejected))
        return self._spread(points, values)

    def _sample_places(self, points: Floats) -> tuple[Floats, Floats]:
        """Move one turbine from place to place, while the others stay."""
        space = self._space
        xy = self._xy.copy()
        room = np.minimum(space.upper - space.lower, 1e9)[space.movable].prod(axis=1)
        turbine = space.movable[room.argmax()]
        points = np.clip(points, space.lower[turbine], space.upper[turbine])
        others = KDTree(np.delete(xy, turbine, axis=0))
        points = points[others.query(points)[0] > 0.3 * space.min_spacing]
        before = tree_length(xy, self._roots)
        samples = []
        for point in points:
            xy[turbine] = point
            cables = self._tree_price * (tree_length(xy, self._roots) - before)
            samples.append(self._unknown_change(xy)[self._rows] - cables)
            if len(samples) >= 4 and not self._affordable(1):
                break
        return points[: len(samples)], np.reshape(samples, (-1, len(self._rows)))

    def _spread(self, points: Floats, values: Floats) -> Floats:
        """From (points, columns) to (columns, eastings, northings)."""
        is_solved = np.asarray(np.isfinite(values).all(axis=1))
        if not is_solved.any():
            return np.zeros((values.shape[1], *self._raster.values.shape))
        # A place that the model rejects is as bad as the worst that it takes.
        values = np.where(is_solved[:, None], values, values[is_solved].max(axis=0))
        nodes = np.stack(np.meshgrid(*self._raster.axes, indexing="ij"), axis=-1)
        spread = scipy.interpolate.NearestNDInterpolator(points, values)(nodes)
        # SciPy searches all triangles for a node outside them, and for any node once it meets a
        # flat one. So only those inside are asked for, and no three points stay on a line.
        hull = shapely.multipoints(points).convex_hull.buffer(-1.0)
        inside = shapely.contains_xy(hull, nodes[..., 0], nodes[..., 1])
        shaken = points + np.random.default_rng(0).uniform(-0.1, 0.1, points.shape)
        with suppress(QhullError):  # too few points
            if inside.any():
                linear = scipy.interpolate.griddata(shaken, values, nodes[inside])
                spread[inside] = np.where(np.isnan(linear), spread[inside], linear)
        return np.ascontiguousarray(np.moveaxis(spread, -1, 0))


def _time_to_stop(scorer: Scorer, share: float) -> float:
    return scorer.budget.elapsed + share * scorer.budget.remaining
